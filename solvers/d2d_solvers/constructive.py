"""The obvious constructive baselines."""

import numpy as np

from d2d_instances.fields import Array


def balanced_greedily(weight: Array) -> tuple[Array, Array]:
    """Heaviest pair first, each to the user whose load then stays least. Returns the users (K,) and loads (L,)."""
    user, load = np.zeros(len(weight), dtype=np.int64), np.zeros(weight.shape[1])
    for pair in np.argsort(-weight.min(axis=1), kind="stable"):
        user[pair] = (load + weight[pair]).argmin()
        load[user[pair]] += weight[pair, user[pair]]
    return user, load
