"""`all-on`: every link at p_max, which is what scheduling has to beat ("all active" in Cui, Shen and Yu, 2019)."""

import numpy as np

from ...base import Result, unproven
from ...support.deadline import Deadline
from ..links import Links
from .priority import at_full_power
from .scope import baseline, interference_channel


@baseline(interference_channel)
def solve(links: Links, deadline: Deadline, seed: int) -> Result:
    return unproven(at_full_power(links, np.ones(len(links.must_admit), dtype=bool)))
