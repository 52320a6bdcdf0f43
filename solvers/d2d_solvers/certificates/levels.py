"""Splits for the verifier's bound on boxes of power levels."""

import numpy as np

from d2d_instances.network.fields import Array
from d2d_verify.channel import Levels
from d2d_verify.tree import LEAF

from .secants import Gains, seek
from .tree import Bounded, Prover

BATCH_ENTRIES = 16_000  # nodes × links
HARM_EXPONENT = 0.07  # of two links with as much at stake, the more harmful one is split


class LevelProver(Prover):
    """Splits the link with most at stake: on or off first, and then its range of levels in halves."""

    precision = np.float16

    def __init__(self, method: Levels, cutoff: float) -> None:
        self.channel = self.method = method
        self.cutoff, self.batch, self.gains = cutoff, max(BATCH_ENTRIES // method.size, 1), Gains.of(method)
        self.start = np.repeat([0.0, 1.0], method.size).astype(np.float32)

    def bounded(self, low: Array, high: Array, start: Array) -> Bounded:
        channel, steps, each = self.channel, self.channel.steps[1:], np.arange(len(low))
        bound, multipliers, harm = seek(self.gains, low, high, start, self.cutoff)
        if channel.cap < channel.size:
            bound = np.minimum(bound, channel.simple_bound(low, high))
        stake = channel.weight * np.log1p((high - low) * channel.own / (1 + low @ channel.cross + low * channel.own))
        harm = harm / start[:, channel.size :]
        link = np.where(high > low, stake * (harm + 1e-9 * stake) ** HARM_EXPONENT, -1).argmax(axis=1)
        first, last = np.searchsorted(steps, (low[each, link], high[each, link]))
        middle = np.where(first > 0, (first + last) // 2, 0)
        cut = (steps[middle] + steps[middle + 1]) / 2
        return Bounded(bound, multipliers.astype(self.precision), np.where(last > first, link, LEAF), cut, start)
