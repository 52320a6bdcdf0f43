"""`require_feasible`: drawing a network again until its cellular users can meet their floors."""

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..network import Network

MAX_REDRAWS = 1000


def first_feasible(draw: Callable[[int], Network]) -> tuple[Network, int]:
    """The first of draw(0), draw(1), ... in which every user meets its floor alone, and how many came before it."""
    for redraws in range(MAX_REDRAWS):
        network = draw(redraws)
        if _users_meet_their_floors(network):
            return network, redraws
    raise InputError(
        f"require_feasible: in each of {MAX_REDRAWS:,} draws of {network.name}, a user misses its floor even with no "
        "pair on its channel. Lower min_cellular_sinr, or leave out require_feasible"
    )


def _users_meet_their_floors(network: Network) -> bool:
    """On their fixed channels, or else on some choice of distinct ones."""
    from scipy.optimize import linear_sum_assignment

    if not network.has("min_cellular_sinr"):
        return True
    meets = network.cellular_snr >= network.min_cellular_sinr[:, None]  # (L, Q)
    channels = network.fixed_cellular_channel
    if channels is None:
        channels = linear_sum_assignment(meets, maximize=True)[1]
    return bool(meets[np.arange(network.num_cellular), channels].all())
