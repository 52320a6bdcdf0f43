"""`three-step`: Feng et al., "Device-to-device communications underlaying cellular networks" (2013).

1. Admission: find which pair can share with which user, with both floors met.
2. Power: for each such couple, find the powers that give the greatest sum rate.
3. Matching: give each channel at most one pair, by the Hungarian method on what each couple gains over the user alone.

With fixed channels and `max_pairs_per_channel` 1 this is the optimum.

Departures. Step 1 reads the gains, where the paper derives a least distance. On `sum-rate` step 2 tries each level,
with the user at full power. Rates are weighted, a pair that gains nothing stays out unless `must_admit` names it, and
users whose channels are not fixed first take those that are best for them alone.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...base import Result, searched, unproven
from ...support.deadline import Deadline
from ..links import Links
from .scope import baseline, cellular_users
from .sharing import NO_CHANNELS


@baseline(cellular_users)
def solve(links: Links, deadline: Deadline, seed: int) -> Result:
    if (holder := links.best_holders()) is None:
        return unproven(None, NO_CHANNELS)
    gain, level = _best_levels(links, holder, deadline)
    if (channel := match_pairs(gain, links.must_admit)) is None:
        return unproven(None, "found no channel of its own for each pair of must_admit")
    return searched(links.allocation(holder, channel, level[channel, np.arange(len(channel))]), deadline)


def _best_levels(links: Links, holder: Array, deadline: Deadline) -> tuple[Array, Array]:
    """(Q, K) what each pair adds to each channel's sum rate, or −inf if it does not fit, and at which level."""
    channels = np.arange(len(holder))
    own, to_user, snr = links.own(holder, channels), links.to_user[holder, channels], links.snr[holder, channels, None]
    best, best_level = np.full(own.shape, -np.inf), np.zeros(own.shape, dtype=np.int64)
    for level, power in enumerate(links.levels):
        of_pair, of_user = power * own, snr / (1 + power * to_user)
        fits = (of_pair >= links.pair_floor) & (of_user >= links.user_floor[holder, None])
        loss = links.user_weight[holder, None] * (links.rate(snr) - links.rate(of_user))
        gain = links.pair_weight * links.rate(of_pair) - loss
        is_better = fits & (gain > best)
        best[is_better], best_level[is_better] = gain[is_better], level
        if deadline.expired():
            break
    return best, best_level


def match_pairs(gain: Array, must_admit: Array) -> Array | None:
    """(K,) each pair's channel, or NOT_ADMITTED; None if a required pair gets none."""
    # Each required pair earns more than any two matchings differ by, so as many as possible are matched.
    bonus = 4 * np.abs(gain).max(axis=1, initial=0, where=np.isfinite(gain)).sum() or 1.0
    worth = np.maximum(gain + bonus * must_admit, 0)
    channels, pairs = linear_sum_assignment(worth, maximize=True)
    channel = np.full(len(must_admit), NOT_ADMITTED)
    channel[pairs] = np.where(worth[channels, pairs] > 0, channels, NOT_ADMITTED)
    return None if (channel[must_admit] == NOT_ADMITTED).any() else channel
