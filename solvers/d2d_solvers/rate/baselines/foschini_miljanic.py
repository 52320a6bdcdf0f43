"""`foschini-miljanic`: Foschini and Miljanic, "A simple distributed autonomous power control algorithm and its
convergence" (1993).

At each step every link scales its own power so that it would just meet its floor, if the others kept theirs:

    p_i ← p_i · floor_i / SINR_i

If any powers meet all the floors, this tends to the least of them.

Departures. The paper has no limit on power: here each step is cut to the link's range, as by Grandhi, Zander and Yates
(1994). It starts at full power, so the powers only fall, and once they meet the floors they keep them. It stops after
`steps`, or when no power falls by more than the share `tolerance`. `power_control` sets the channels.
"""

import numpy as np

from d2d_instances.problems.rate import SumRate

from ...base import Result, searched, unproven
from ...support.deadline import Deadline
from ..least_powers import floors_of
from ..links import Links
from ..objectives.methods import greedy
from ..start import heuristic
from .power_control import NO_ROOM, channels_from


@heuristic
def solve(problem: SumRate, links: Links, deadline: Deadline, seed: int, steps: int, tolerance: float) -> Result:
    channels = channels_from(links, greedy(problem, deadline, seed).allocation, links.must_admit, deadline)
    if channels is None:
        return unproven(None, NO_ROOM)
    powers = []
    for channel in channels.each:
        power, floor = channel.high, floors_of(links)[channel.link]
        for _ in range(steps):
            last, power = power, np.clip(floor * (channel.noise + channel.cross @ power), channel.low, channel.high)
            if (power >= (1 - tolerance) * last).all() or deadline.expired():
                break
        powers.append(power)
    if broken := problem.check(answer := channels.allocation(powers)).violations:
        return unproven(None, f"it stopped before the powers had settled: {broken[0]}")
    return searched(answer, deadline)
