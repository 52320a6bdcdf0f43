"""`fplinq`: Shen and Yu, "FPLinQ: a cooperative spectrum sharing strategy for D2D communications" (2017).

Relax on or off to a power, take 100 steps of fractional programming from full power, and switch on the links whose
amplitude is above half the most: p > p_max / 4. The count and the rounding are those of the public code of Cui, Shen
and Yu (2019), against which learned schedulers are reported. As there, the steps leave Γ out, and only the score has
it.

Departures. Further steps improve the powers but sink them under that fixed threshold. So each step past the 100th is
rounded too, and the best schedule is kept, with a message. The links of `must_admit` are switched on at the end.
"""

import numpy as np

from d2d_instances import Problem
from d2d_instances.network.fields import Array

from ...base import Result, searched, unproven
from ...support.deadline import Deadline
from ..links import Links
from ..start import heuristic
from .fractional import climb
from .priority import at_full_power
from .scope import interference_channel, made_for

PUBLISHED_STEPS = 100


@made_for(interference_channel)
@heuristic
def solve(problem: Problem, gains: Links, deadline: Deadline, seed: int, steps: int) -> Result:
    share = climb(gains, np.ones(problem.network.num_pairs), min(steps, PUBLISHED_STEPS), deadline)
    schedules = {PUBLISHED_STEPS: (last := rounded(gains, share))}  # by the step at which each appeared
    for step in range(PUBLISHED_STEPS + 1, steps + 1):
        if deadline.expired():
            break
        if ((is_on := rounded(gains, climb(gains, share, 1, deadline))) != last).any():
            schedules[step] = last = is_on
    if len(schedules) == 1:
        return searched(at_full_power(problem.network, last), deadline)
    best = max(schedules, key=lambda step: problem.objective(at_full_power(problem.network, schedules[step])))
    answer = at_full_power(problem.network, schedules[best])
    if schedules[best] is last or deadline.expired():
        return searched(answer, deadline)
    return unproven(answer, f"kept the schedule of step {best}: later powers round to worse ones")


def rounded(gains: Links, share: Array) -> Array:
    """(K,) which links are on, from their shares of p_max."""
    return (share > 1 / 4) | gains.must_admit
