"""`round-robin`: time division. One link sends in each slot, in the order of their indices, at full power.

Departures. A link that has no weight, and is not required, gets no turn. A link stops at `max_channels_per_pair` slots,
and spreads a budget evenly over its turns. `spreading` has the rest.
"""

import numpy as np

from ...support.deadline import Deadline
from .scope import baseline, slots
from .spreading import Spreading, spread_by


@baseline(slots)
@spread_by
def solve(spreading: Spreading, deadline: Deadline) -> None:
    links, count = spreading.links, len(spreading.holder)
    pairs = [pair for pair in spreading.turns if links.pair_weight[pair] > 0 or links.must_admit[pair]]
    for first, pair in enumerate(pairs[:count]):
        turns = np.arange(first, count, len(pairs))[: links.max_channels]
        if not links.continuous:
            turns = turns[np.arange(1, len(turns) + 1) * links.levels[0] <= links.budget[pair]]
        power = spreading.allowed(links.budget[pair] / max(len(turns), 1), *spreading.limits(pair))
        spreading.power[pair, turns] = power[turns]
