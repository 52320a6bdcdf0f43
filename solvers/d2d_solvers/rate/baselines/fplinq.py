"""`fplinq`: Shen and Yu, "FPLinQ: a cooperative spectrum sharing strategy for D2D communications" (2017).

Relax on or off to a power, take 100 steps of fractional programming from full power, and switch on the links whose
amplitude is above half the most: p > p_max / 4. The count and the rounding are those of the public code of Cui, Shen
and Yu (2019), against which learned schedulers are reported. As there, the steps leave out Γ and `max_sinr`, which
only the score has.

Departures. Further steps improve the powers but sink them under that fixed threshold. So each step past the 100th is
rounded too, and the best schedule is kept, with a message. The links of `must_admit` are switched on at the end.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...base import Result, searched, unproven
from ...support.deadline import Deadline
from ..links import Links
from .fractional import climb
from .priority import at_full_power
from .scope import baseline, interference_channel

PUBLISHED_STEPS = 100


@baseline(interference_channel)
def solve(links: Links, deadline: Deadline, seed: int, steps: int) -> Result:
    share = np.ones(len(links.must_admit))
    last = schedule(links, share, min(steps, PUBLISHED_STEPS), deadline)
    schedules = {PUBLISHED_STEPS: last}  # by the step at which each appeared
    for step in range(PUBLISHED_STEPS + 1, steps + 1):
        if deadline.expired():
            break
        if ((is_on := schedule(links, share, 1, deadline)) != last).any():
            schedules[step] = last = is_on
    if len(schedules) == 1:
        return searched(at_full_power(links, last), deadline)
    pairs = {step: np.flatnonzero(is_on) for step, is_on in schedules.items()}
    best = max(pairs, key=lambda step: float(links.value(0, 0, pairs[step], links.levels[[-1] * len(pairs[step])])))
    answer = at_full_power(links, schedules[best])
    if schedules[best] is last or deadline.expired():
        return searched(answer, deadline)
    return unproven(answer, f"kept the schedule of step {best}: later powers round to worse ones")


def schedule(links: Links, share: Array, steps: int, deadline: Deadline) -> Array:
    """(K,) which links are on after `steps` more steps on their `share` (K,) of p_max."""
    return (climb(links._replace(sinr_gap=1.0, max_sinr=np.inf), share, steps, deadline) > 1 / 4) | links.must_admit
