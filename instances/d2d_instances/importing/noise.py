"""A noise for each receiver. Dividing all that a receiver hears by one number leaves its SINR as it is."""

import numpy as np

from ..errors import InputError
from ..files.shapes import Shape
from ..network.fields import FIELDS, OBSERVED, Array


def receivers_shape(found: Shape, pairs: int, users: int) -> Shape:
    """The pairs' receivers, and then the cellular links', or the base station alone."""
    counts = dict.fromkeys((pairs + users, pairs + 1)) if users else [pairs]
    if len(found) == 1 and found[0] in counts:
        return found
    order = ": the pairs', and then the users' or the base station's" if users else ""
    raise InputError(
        f"noise: found shape {found}; expected a single number, or {' or '.join(map(str, counts))}, "
        f"one for each receiver{order}"
    )


def with_one_noise(fields: dict[str, Array], pairs: int) -> dict[str, Array]:
    """The greatest noise stands for all, and the gains into each receiver are scaled to match."""
    noise = fields["noise"]
    scale = noise.max() / noise
    scaled = {"noise": noise.max()}
    for name, gains in fields.items():
        if FIELDS[name].gain:
            axis = 0 if OBSERVED.get(name, name) == "cellular_gain" else 1
            factors = scale[:pairs] if FIELDS[name].axes[axis] == "K" else scale[pairs:]
            scaled[name] = gains * np.expand_dims(factors, [other for other in range(gains.ndim) if other != axis])
    return fields | scaled
