"""`wmmse`: Shi, Razaviyayn, Luo and He, "An iteratively weighted MMSE approach to distributed sum-utility
maximization for a MIMO interfering broadcast channel" (2011), with one antenna.

It starts at full power and stops after 100 steps, or one that gains under 1e-3 bit/s/Hz, as in the public code of Sun
et al. (2018).

Departures. The paper has neither Γ nor `max_sinr`. Here each link's own gain is divided by Γ, and a power is cut back
to what reaches `max_sinr`, so that the steps climb the sum rate as it is scored. The least gain is for a greatest
weight of 1. A link of `must_admit` keeps its channel even at power 0.
"""

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED

from ...base import Result, searched
from ...support.deadline import Deadline
from ..links import Links
from .fractional import climb
from .scope import baseline, interference_channel


@baseline(interference_channel)
def solve(links: Links, deadline: Deadline, seed: int, steps: int, tolerance: float) -> Result:
    power = links.levels[-1] * climb(links, np.ones(len(links.must_admit)), steps, deadline, tolerance)
    channel = np.where((power > 0) | links.must_admit, 0, NOT_ADMITTED)
    return searched(Allocation(pair_channel=channel, pair_power=power), deadline)
