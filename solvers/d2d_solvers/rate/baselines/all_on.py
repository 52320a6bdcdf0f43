"""`all-on`: every link at p_max, which is what scheduling has to beat ("all active" in Cui, Shen and Yu, 2019)."""

import numpy as np

from d2d_instances import Problem

from ...base import Result, unproven
from ...support.deadline import Deadline
from .priority import at_full_power
from .scope import interference_channel, made_for


@made_for(interference_channel)
def solve(problem: Problem, deadline: Deadline, seed: int) -> Result:
    return unproven(at_full_power(problem.network, np.ones(problem.network.num_pairs, dtype=bool)))
