"""`coalition`: Li, Jin, Yuan and Han, "Coalitional games for resource allocation in the device-to-device uplink
underlaying cellular networks" (2014).

A coalition is the pairs of one channel. From a random partition, a random pair tries another coalition at random, and
stays if the sum rate of the two rises. It ends after 10 K refusals in a row, so a change that helps may remain.

Departures. Here a partition must keep the constraints, so the pairs that are out form one more coalition, worth
0, and the first partition puts each pair on a random channel among those where it fits, the pairs of `must_admit`
first. No switch that lowers the sum is ever accepted. `sharing` sets the powers.
"""

from typing import Any

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import lean_kernel
from .scope import baseline, several_channels
from .sharing import NOBODY, Sharing, admit, channel_search, switch

BATCH = 1024  # random draws at a time


@baseline(several_channels)
@channel_search
def solve(sharing: Sharing, seed: int, patience: int) -> None:
    random = np.random.default_rng(seed)
    channels, pairs = map(int, sharing.power.shape)
    order = np.lexsort((random.random(pairs), ~sharing.links.must_admit))
    _partition(sharing, order, random.random((pairs, channels)).argsort())
    refusals, limit = 0, min(patience * pairs, 2**62)
    while refusals < limit and not sharing.stop[0]:
        movers, shifts = random.integers(pairs, size=BATCH), random.integers(1, channels + 1, size=BATCH)
        refusals = _try_switches(sharing, movers, shifts, refusals, limit)


@lean_kernel
def _partition(sharing: Sharing, order: Array, choices: Array) -> None:
    for pair in order:
        for channel in choices[pair]:
            if sharing.stop[0] or admit(sharing, pair, channel):
                break


@lean_kernel
def _try_switches(sharing: Sharing, movers: Array, shifts: Array, refusals: int, limit: int) -> int:
    """Each mover tries the coalition that is its shift further round the Q + 1. Returns the refusals in a row."""
    nobody: Any = np.int64(NOBODY)  # as a literal, it would have `switch` compiled once more
    for index, pair in enumerate(movers):
        if refusals == limit or sharing.stop[0]:
            break
        target = (sharing.channel[pair] + 1 + shifts[index]) % (len(sharing.holder) + 1) - 1
        refusals = 0 if switch(sharing, pair, target, nobody) else refusals + 1
    return refusals
