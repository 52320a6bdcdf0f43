"""What the baselines that only set powers share: the channels, which their sources take as given.

They are those that `greedy` chose. It keeps to the power levels, so it may leave out a pair that fits with continuous
power. Such a pair, if the baseline wants it, joins the channel that is best for it alone among those where it fits.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.deadline import Deadline
from ..least_powers import Interference, allocation_of, floors_of
from ..links import Links, holders

NO_ROOM = "found no channels on which the users and the required pairs all meet their floors"


class Channels(NamedTuple):
    """Links on their channels, where some powers meet every floor."""

    links: Links
    holder: Array  # (Q,) each channel's user
    each: list[Interference]
    least: list[Array]  # the least such powers

    def allocation(self, powers: list[Array]) -> Allocation:
        """A silent pair is left out, unless it is required."""
        answer = allocation_of(self.links, self.holder, self.each, powers)
        channel = np.where((answer.pair_power > 0) | self.links.must_admit, answer.pair_channel, NOT_ADMITTED)
        return Allocation(answer.cellular_channel, channel, answer.pair_power, answer.cellular_power)


def channels_from(links: Links, greedy: Allocation | None, wanted: Array, deadline: Deadline) -> Channels | None:
    """With as many of the `wanted` (K,) pairs as fit; None if a required one does not."""
    count, floor = len(links.cross), floors_of(links)
    if (holder := holders(greedy.cellular_channel, count) if greedy else links.best_holders()) is None:
        return None
    channel = greedy.pair_channel.copy() if greedy else np.full(len(wanted), NOT_ADMITTED)

    def least(index: int, pairs: Array) -> tuple[Interference, Array | None]:
        shared = Interference.of(links, holder[index], index, pairs)
        return shared, shared.least_powers(floor[shared.link])

    missing, own = (wanted | links.must_admit) & (channel == NOT_ADMITTED), links.own(holder, np.arange(count))
    for pair in sorted(np.flatnonzero(missing), key=lambda pair: not links.must_admit[pair]):
        for index in () if deadline.expired() else np.argsort(-own[:, pair], kind="stable"):
            pairs = np.append(np.flatnonzero(channel == index), pair)
            if len(pairs) <= links.max_pairs and (floor[pair] == 0 or least(index, pairs)[1] is not None):
                channel[pair] = index
                break
    each, powers = zip(*(least(index, np.flatnonzero(channel == index)) for index in range(count)), strict=True)
    if (channel[links.must_admit] == NOT_ADMITTED).any() or any(power is None for power in powers):
        return None
    return Channels(links, holder, list(each), list(powers))
