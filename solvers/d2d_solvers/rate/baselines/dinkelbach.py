"""`dinkelbach`: Dinkelbach, "On nonlinear fractional programming" (1967), around a local solver, as in Zappone and
Jorswieck, "Energy efficiency in wireless networks via fractional programming theory" (2015).

From λ = 0, maximise  weighted sum rate − λ · power consumed,  set λ to the efficiency of those powers, and repeat.

Departures. The paper needs each maximum to be global, and `sca` finds a local one, so the result is not proven. Zappone
and Jorswieck nest the two loops the other way round. `sca` starts afresh at each λ, since it cannot wake a link that it
has silenced. It stops after `steps`, or when λ rises by less than the share `tolerance`, and keeps the best powers.
`power_control` sets the channels, and adds each pair that has no floor.
"""

import numpy as np

from d2d_instances.problems.rate import SumRate

from ...base import Result, searched, skipped, unproven
from ...support.deadline import Deadline
from ..links import Links
from ..objectives.methods import greedy
from ..start import heuristic
from .power_control import NO_ROOM, channels_from
from .sca import TOO_LARGE, ascend, is_too_large
from .solvers import Sca


@heuristic
def solve(problem: SumRate, links: Links, deadline: Deadline, seed: int, steps: int, tolerance: float) -> Result:
    channels = channels_from(links, greedy(problem, deadline, seed).allocation, links.pair_floor == 0, deadline)
    if channels is None:
        return unproven(None, NO_ROOM)
    if is_too_large(channels):
        return skipped(TOO_LARGE)
    best, efficiency = channels.allocation(channels.least), 0.0
    unit = np.max(problem.link_terms.weight, initial=0) or 1.0  # the links' greatest weight is 1
    for _ in range(steps):
        price = efficiency / unit / problem.network.amplifier_efficiency
        answer = channels.allocation(ascend(channels, price, deadline, Sca.steps, Sca.tolerance))
        last, efficiency = efficiency, problem.objective(answer)
        best = answer if efficiency > last else best
        if efficiency <= (1 + tolerance) * last or deadline.expired():
            break
    return searched(best, deadline)
