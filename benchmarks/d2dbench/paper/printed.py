"""Figures printed in Maghsudi and Stańczak, arXiv:1502.04539. Users, pairs and channels count from 1, as there."""

import numpy as np

from d2d_instances import Network

CELLULAR_POWER = 7
POWER_LEVELS = (2, 4)
MIN_UTILITY = 3.5
SHARING_LOSS = 0.15

#: Gains from the base station, by user and channel.
TABLE_I = (
    (0.04, 0.01, 0.27, 0.12, 0.04),
    (0.29, 0.06, 0.15, 0.18, 0.26),
    (0.31, 0.46, 0.24, 0.19, 0.06),
    (0.12, 0.06, 0.29, 0.34, 0.16),
    (0.24, 0.08, 0.23, 0.41, 0.07),
)

#: Each user's channel, which is the same in all three parts of Table II.
TABLE_II_CHANNELS = (3, 5, 2, 4, 1)

#: The pairs on channels 1 to 5 in Table II(b), under quality of service.
TABLE_II_B = ((3, 9), (1, 2, 11, 12), (8, 10), (6,), (4,))

#: Rewards of three pairs, by their powers.
TABLE_III: dict[tuple[float, ...], tuple[float, ...]] = {
    (2, 2, 2): (2.60, 2.36, 2.10),
    (2, 4, 2): (1.80, 3.36, 1.30),
    (4, 2, 2): (3.58, 1.56, 1.28),
    (2, 2, 4): (1.80, 1.56, 3.08),
    (4, 4, 2): (2.80, 2.54, 0.30),
    (2, 4, 4): (1.22, 2.54, 2.28),
    (4, 2, 4): (2.80, 0.98, 2.28),
    (4, 4, 4): (2.20, 1.98, 1.90),
}


def table_i_network(noise: float = 1.0) -> Network:
    """Table I's users, with no pairs: the paper does not give their positions."""
    return Network(
        name="table-i",
        cellular_power=CELLULAR_POWER,
        power_levels=POWER_LEVELS,
        noise=noise,
        cellular_gain=TABLE_I,
        pair_to_cellular_path=np.zeros((0, len(TABLE_I))),
        min_utility=MIN_UTILITY,
    )
