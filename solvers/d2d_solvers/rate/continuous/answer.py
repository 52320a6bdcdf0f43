"""An allocation with continuous powers, in the form that the methods here build."""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array
from d2d_instances.problems.base import SLACK

from ...outcome import Outcome
from ...support.deadline import Deadline
from ..links import ROUNDING, Links
from .ascent import ascend
from .cluster import Cluster, gather, value_of
from .floors import ANSWER_MARGIN, repair
from .scratch import Scratch

#: Takes a floor with the checker's slack back to the floor as it was given, with room for rounding.
WITHOUT_SLACK = ANSWER_MARGIN / (1 - SLACK - ROUNDING)
MOST_POLISHED = 150  # pairs on a channel: the clock cannot stop the last step


class Answer(NamedTuple):
    """Powers are shares of the greatest."""

    holder: Array  # (Q,) int64: each channel's user
    user_power: Array  # (Q,) by channel
    channel: Array  # (K,) int64: each pair's, or NOT_ADMITTED
    power: Array  # (K,)

    @classmethod
    def of_users(cls, links: Links, holder: Array) -> Self:
        """The users alone, at full power."""
        pairs = len(links.must_admit)
        return cls(holder.astype(np.int64), np.ones(len(holder)), np.full(pairs, NOT_ADMITTED), np.zeros(pairs))

    def cluster(self, channel: int) -> tuple[Array, Array]:
        """The n pairs on a channel, and the powers (n + 1,) of its user and of them."""
        pairs = np.flatnonzero(self.channel == channel)
        return pairs, np.append(self.user_power[channel], self.power[pairs])

    def place(self, channel: int, pairs: Array, power: Array) -> None:
        """The reverse of `cluster`. A pair whose power is NOT_ADMITTED is left out."""
        self.user_power[channel], self.power[pairs] = power[0], np.maximum(power[1:], 0)
        self.channel[pairs] = np.where(power[1:] < 0, NOT_ADMITTED, channel)

    def outcome(self, links: Links, deadline: Deadline, bound: float = np.inf, message: str = "") -> Outcome:
        """Polished in place, and in the network's units."""
        value, cellular_channel, user_power = (
            self._polish(links, deadline.stop),
            links.cellular_channel(self.holder),
            None,
        )
        if links.least_user_power < links.user_power:
            user_power = np.maximum(links.user_power * self.user_power[cellular_channel], links.least_user_power)
        allocation = Allocation(cellular_channel, self.channel.copy(), links.levels[-1] * self.power, user_power)
        return Outcome(allocation, value, bound, message=message)

    def _polish(self, links: Links, stop: Array) -> float:
        """Climb to the last digits, and give back the checker's slack where that costs little. Returns the value."""
        most, total = int(np.bincount(self.channel + 1, minlength=2)[1:].max()), 0.0
        room, scratch = Cluster.room_for(most), Scratch.room_for(most, stop)
        unstopped, may_leave = scratch._replace(stop=np.zeros_like(stop)), ~links.must_admit & (links.pair_reward <= 0)
        self.channel[(self.power == 0) & may_leave] = NOT_ADMITTED
        for channel, user in enumerate(self.holder.tolist()):
            pairs, power = self.cluster(channel)
            cluster, trial = gather(links, user, channel, pairs, room), power.copy()
            value = value_of(cluster, power, scratch)
            if len(pairs) <= MOST_POLISHED:
                if not stop[0] and (climbed := ascend(cluster, trial, 1e-9 * abs(value), scratch)) > value:
                    value, power = climbed, trial
                power[1:][(power[1:] == 0) & may_leave[pairs]] = NOT_ADMITTED
                if repair(cluster, trial := power.copy(), WITHOUT_SLACK, unstopped):
                    power = trial if value_of(cluster, trial, scratch) >= value - 2e-6 * abs(value) else power
                self.place(channel, pairs, power)
            total += value_of(cluster, power, scratch)
        return total
