"""`pf-fplinq`: proportional-fair scheduling, as in Shen and Yu (2017) and Cui, Shen and Yu (2019).

In each slot `fplinq` chooses the links, with the weights w / R̄. The mean rate R̄ starts at 1, and after each slot

    R̄ ← memory · R̄ + (1 − memory) · the rate in that slot.

Departures. The sources have w = 1, and no limits over the slots. Here a link that has used its budget or its
`max_channels_per_pair` slots takes no further part. `spreading` has the rest.
"""

import numpy as np

from d2d_instances import generate
from d2d_instances.problems.rate import SumRate

from ...support.deadline import Deadline
from . import fplinq
from .scope import baseline, free_slots
from .spreading import Spreading, spread_by


@baseline(free_slots)
@spread_by
def solve(spreading: Spreading, deadline: Deadline, memory: float, steps: int) -> None:
    links, pairs = spreading.links, np.arange(len(spreading.power))
    mean, top = np.ones(len(pairs)), links.levels[-1]
    turns = np.minimum(links.max_channels, np.floor(links.budget / top + 1e-12))  # that each link has left
    for slot in range(len(spreading.holder)):
        if deadline.expired():
            return
        weight = links.pair_weight * (turns > 0) / np.maximum(mean, 1e-100)
        in_slot = links._replace(
            cross=links.cross[slot : slot + 1],
            pair_weight=weight / (weight.max(initial=0) or 1),
            must_admit=np.zeros(len(pairs), dtype=bool),
        )
        is_on = fplinq.schedule(in_slot, 1.0 * (turns > 0), steps, deadline)
        spreading.power[:, slot], turns = top * is_on, turns - is_on
        mean = memory * mean + (1 - memory) * links.rate(links.sinr(0, slot, pairs, top * is_on)[1])


def warm_up(kind: type[SumRate]) -> None:
    fplinq.solve(SumRate(generate("square", 3)), Deadline(600), 0, steps=1)
