"""`generate`: one network, from a family of ours or from a user's function."""

from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np

import d2d_instances
from d2d_instances import Network

from .generating import is_own_family, own_family


@wraps(d2d_instances.generate, assigned=("__doc__",))
def generate(family: str, pairs: int, cellular: int = 0, *, seed: int = 0, **settings: Any) -> Network:
    if not is_own_family(family):
        return d2d_instances.generate(family, pairs, cellular, seed=seed, **settings)
    given = settings | {"pairs": pairs, "cellular": cellular, "seed": seed}
    given = {key: value.item() if isinstance(value, np.generic) else value for key, value in given.items()}
    seed = given.pop("seed")
    with own_family(family, Path()) as own:
        return own.network(given, seed)[0]
