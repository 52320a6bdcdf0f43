"""`wmmse`: Shi, Razaviyayn, Luo and He, "An iteratively weighted MMSE approach to distributed sum-utility
maximization for a MIMO interfering broadcast channel" (2011), with one antenna.

It starts at full power and stops after 100 steps, or one that gains under 1e-3 bit/s/Hz, as in the public code of Sun
et al. (2018).

Departures. The paper has no Γ: here each link's own gain is divided by it, so that the steps climb the problem's
objective. The least gain is for a greatest weight of 1. A link of `must_admit` keeps its channel even at power 0.
"""

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.allocation import NOT_ADMITTED

from ...base import Result, searched
from ...support.deadline import Deadline
from ..links import Links
from ..start import heuristic
from .fractional import climb
from .scope import interference_channel, made_for


@made_for(interference_channel)
@heuristic
def solve(problem: Problem, gains: Links, deadline: Deadline, seed: int, steps: int, tolerance: float) -> Result:
    power = gains.levels[-1] * climb(gains, np.ones(len(gains.must_admit)), steps, deadline, gains.sinr_gap, tolerance)
    channel = np.where((power > 0) | gains.must_admit, 0, NOT_ADMITTED)
    return searched(Allocation(pair_channel=channel, pair_power=power), deadline)
