"""`strongest-links`: the "strongest links first" of Cui, Shen and Yu, "Spatial deep learning for wireless scheduling"
(2019). A `share` of the links is on: those with the greatest own gains, whatever they interfere with.

Departures. The source takes the share that FPLinQ turns on, averaged over its drops. Without the option, this turns on
as many as `fplinq` does on the same network, and so pays for running it. Weights rank the links by weighted rate alone.
"""

import numpy as np

from d2d_instances import Problem

from ...base import Result, searched
from ...support.deadline import Deadline
from ..links import Links
from ..start import heuristic
from .fplinq import PUBLISHED_STEPS, rounded
from .fractional import climb
from .priority import at_full_power, priority
from .scope import interference_channel, made_for


@made_for(interference_channel)
@heuristic
def solve(problem: Problem, gains: Links, deadline: Deadline, seed: int, share: float | None) -> Result:
    network = problem.network
    if share is None:
        count = rounded(gains, climb(gains, np.ones(network.num_pairs), PUBLISHED_STEPS, deadline)).sum()
    else:
        count = max(1, round(share * network.num_pairs))
    place = np.argsort(priority(network, "strongest", seed))
    return searched(at_full_power(network, place < count), deadline)
