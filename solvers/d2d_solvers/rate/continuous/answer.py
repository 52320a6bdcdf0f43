"""An allocation with continuous powers, in the form that the methods here build."""

from typing import NamedTuple

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array
from d2d_instances.problems.base import SLACK

from ..links import ROUNDING, Links
from .ascent import ascend
from .floors import ANSWER_MARGIN, repair
from .links import Channels, Cluster, Scratch, gather, profit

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
    def of_users(cls, gains: Links, holder: Array) -> "Answer":
        """The users alone, at full power."""
        pairs = len(gains.pair_weight)
        return cls(holder.astype(np.int64), np.ones(len(holder)), np.full(pairs, NOT_ADMITTED), np.zeros(pairs))

    def copy(self) -> "Answer":
        return Answer._make(part.copy() for part in self)

    def place(self, channel: int, pairs: Array, power: Array) -> None:
        """Put n pairs on a channel. `power` (n + 1,) begins with the user's, and is negative for a pair left out."""
        self.user_power[channel], self.power[pairs] = power[0], np.maximum(power[1:], 0)
        self.channel[pairs] = np.where(power[1:] < 0, NOT_ADMITTED, channel)

    def allocation(self, channels: Channels, stop: Array) -> Allocation:
        """Polished, and in the network's units. A silent pair is left out unless it must be admitted."""
        gains, answer = channels.gains, self.copy()
        answer.channel[(answer.power == 0) & ~gains.must_admit] = NOT_ADMITTED
        answer._polish(channels, stop)
        cellular_channel, user_power = gains.cellular_channel(self.holder), None
        if (least := gains.least_user_power) < gains.user_power:
            user_power = np.maximum(gains.user_power * answer.user_power[cellular_channel], least)
        channel = np.where((answer.power > 0) | gains.must_admit, answer.channel, NOT_ADMITTED)
        return Allocation(cellular_channel, channel, gains.levels[-1] * answer.power, user_power)

    def _polish(self, channels: Channels, stop: Array) -> None:
        """Climb to the last digits, and then give back the checker's slack wherever that costs next to nothing."""
        sizes = np.bincount(self.channel + 1, minlength=len(self.holder) + 1)[1:]
        most = min(int(sizes.max()), MOST_POLISHED)
        room, scratch = Cluster.room_for(most), Scratch.room_for(most, stop)
        unstopped, heard = scratch._replace(stop=np.zeros_like(stop)), np.empty(most + 1)
        for channel in np.flatnonzero((sizes > 0) & (sizes <= most)).tolist():
            pairs = np.flatnonzero(self.channel == channel)
            links = gather(channels, self.holder[channel], channel, pairs, room)
            power = np.append(self.user_power[channel], self.power[pairs])
            value, trial = profit(links, power, heard), power.copy()
            if not stop[0] and (climbed := ascend(links, trial, 1e-9 * value, scratch)) > value:
                value, power = climbed, trial.copy()
            trial[:] = power
            if (
                repair(links, trial, WITHOUT_SLACK, unstopped)
                and profit(links, trial, heard) >= value * (1 - 2e-6) - 1e-8
            ):
                power = trial
            self.place(channel, pairs, power)
