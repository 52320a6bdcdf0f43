"""`power-balancing`: Zander, "Performance of optimum transmitter power control in cellular radio systems" (1992).

On given channels, the least SINR is greatest when all links that share a channel have the same SINR.

Departures. The paper has no noise and no limit on power, and takes an eigenvector. With those, and with weights and
floors, this bisects on the common weighted rate t: link i needs the SINR Γ · (2^(t / w_i) − 1), or its floor if that is
higher, and a linear system says whether powers in range give it. The paper's removal of links is left out.
`power_control` sets the channels.
"""

from functools import partial

from d2d_instances.problems.rate import SumRate

from ...base import Result, searched, unproven
from ...support.deadline import Deadline
from ..least_powers import allocation_of, balanced
from ..links import Links
from ..objectives.max_min import floors_for_rate
from ..objectives.methods import greedy
from ..start import heuristic, simple_bound
from .power_control import NO_ROOM, channels_from

LEAST_SHARE = 1e-20  # of the rate without interference, at which the bisection starts


@heuristic
def solve(problem: SumRate, links: Links, deadline: Deadline, seed: int) -> Result:
    channels = channels_from(links, greedy(problem, deadline, seed).allocation, links.pair_weight > 0, deadline)
    if channels is None:
        return unproven(None, NO_ROOM)
    answer = allocation_of(links, channels.holder, channels.each, channels.least)
    if most := simple_bound(problem):
        floors_at = partial(floors_for_rate, problem.link_terms.weight, links.sinr_gap)
        answer = balanced(links, answer, floors_at, LEAST_SHARE * most, most)
    return searched(answer, deadline)
