"""At most one pair on a channel, and no choice of users: one assignment of pairs to channels (Feng et al. 2013).

    gain[q, k] = the cluster's value with pair k at its best level − that of the channel's user alone,

and the Hungarian method maximises the total gain.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...outcome import Outcome
from ...support.deadline import Deadline
from ..links import Links

ROUNDING = 1e-10  # for each channel, whose values are about 16
NO_ASSIGNMENT = "the pairs of must_admit cannot all meet every floor with one pair on a channel"


def applies(links: Links) -> bool:
    return links.max_pairs == 1 and bool((links.may_hold.sum(axis=0) == 1).all())


def solve(links: Links, holder: Array, deadline: Deadline) -> Outcome:
    """`holder` (Q,) is the user of each channel."""
    try:
        relaxed, found = (_assign(each, holder, deadline) for each in (links.for_bounds(), links.for_answers()))
    except TimeoutError:
        pairs = np.full(len(links.must_admit), NOT_ADMITTED)
        allocation = None if links.must_admit.any() else links.allocation(holder, pairs, pairs)
        return Outcome(allocation, message="stopped at the time limit")
    if relaxed is None:
        return Outcome.infeasible(NO_ASSIGNMENT)
    bound = relaxed[0] + ROUNDING * len(holder)
    return Outcome(links.allocation(holder, *found[1:]), found[0], bound) if found else Outcome(bound=bound)


def _assign(links: Links, holder: Array, deadline: Deadline) -> tuple[float, Array, Array] | None:
    """The optimum, with each pair's channel and level (K,); None if a required pair is left out."""
    value, level, alone = _best_levels(links, holder, deadline)
    gain = value - alone[:, None]
    bonus = 1 + 2 * np.abs(gain, where=gain > -np.inf, out=np.zeros_like(gain)).max(axis=1).sum()
    weight = np.maximum(gain + bonus * links.must_admit, 0)  # so that the required pairs come first
    channel, pair = linear_sum_assignment(weight, maximize=True)
    channel, pair = (index[weight[channel, pair] > 0] for index in (channel, pair))
    pair_channel, pair_level = np.full(gain.shape[1], NOT_ADMITTED), np.zeros(gain.shape[1], dtype=np.int64)
    pair_channel[pair], pair_level[pair] = channel, level[channel, pair]
    if (pair_channel[links.must_admit] == NOT_ADMITTED).any():
        return None
    return alone.sum() + gain[channel, pair].sum(), pair_channel, pair_level


def _best_levels(links: Links, holder: Array, deadline: Deadline) -> tuple[Array, Array, Array]:
    """(Q, K) the value of each cluster with one pair, or −inf, and its level; (Q,) that of each user alone."""
    channels = np.arange(len(holder))
    own, to_user, snr = links.own(holder, channels), links.to_user[holder, channels], links.snr[holder, channels, None]
    floor = links.user_floor[holder, None]
    best, chosen = np.full(own.shape, -np.inf), np.zeros(own.shape, dtype=np.int64)
    for level, power in enumerate(links.levels):
        if level and deadline.expired():
            raise TimeoutError
        of_user, of_pair = snr / (1 + power * to_user), power * own
        value = links.user_value(holder[:, None], of_user) + links.pair_value(slice(None), of_pair, power)
        is_better = (of_user >= floor) & (of_pair >= links.pair_floor) & (value > best)
        best[is_better], chosen[is_better] = value[is_better], level
    return best, chosen, links.user_value(holder, snr[:, 0])
