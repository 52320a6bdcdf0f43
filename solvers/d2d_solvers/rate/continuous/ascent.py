"""Better powers for the admitted links of one channel. These are local methods, and prove nothing.

Each maximises a function that lies under the sum rate and touches it at the present powers. One power at a time: the
others' rates are convex in it, so their tangent serves (Huang, Berry and Honig 2006). All at once, which can slide
along a floor: ln(1 + s) lies above its tangent in ln s (SCALE, by Papandriopoulos and Evans 2009).
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import lean_kernel
from .concave import BASE, HIGH, LOW, MEMBERS, MULTIPLIER, SLOPE, Y_HIGH, Y_LOW, X, Y, maximise
from .floors import ANSWER_MARGIN, repair
from .links import ASCENT_ROWS, Cluster, Scratch, copy, interference, profit

HEARD, TRIAL = range(ASCENT_ROWS, ASCENT_ROWS + 2)
MOST_NEWTON_LINKS = 40  # a Newton step takes their cube
MOST_ROUNDS = 200
SPAN = 20.0  # how far ln x or ln s may move in one round


@lean_kernel
def ascend(links: Cluster, power: Array, precision: float, scratch: Scratch) -> float:
    """Make `power` meet the floors, and improve it until a round gains less than `precision`.

    Returns its profit, or −inf if the admitted links cannot meet their floors.
    """
    if not repair(links, power, ANSWER_MARGIN, scratch):
        return -np.inf
    heard, trial = scratch.rows[HEARD], scratch.rows[TRIAL]
    value, sending, has_floor = profit(links, power, heard), 0, False
    for link in range(links.size):
        sending += power[link] > 0
        has_floor |= power[link] > 0 and links.floor[link] > 0
        scratch.rows[MULTIPLIER, link] = 0.0
    for done in range(MOST_ROUNDS):
        before = value
        for is_joint in range(2):
            copy(power, trial, links.size)
            if not is_joint:
                sweep(links, trial, scratch)
            elif sending <= MOST_NEWTON_LINKS and (has_floor or done % 8 == 7):
                _joint_step(links, trial, 0.3 * precision, scratch)
            else:
                continue
            if not has_floor or repair(links, trial, ANSWER_MARGIN, scratch):
                reached = profit(links, trial, heard)
                if reached > value:
                    value = reached
                    copy(trial, power, links.size)
        if value - before < precision or scratch.stop[0]:
            break
    return value


@lean_kernel
def sweep(links: Cluster, power: Array, scratch: Scratch) -> None:
    """Move each admitted link's power in turn, within the floors, and then scale all up as far as they go."""
    heard, top = scratch.rows[HEARD], 0.0
    interference(links, power, heard)
    for sender in range(links.size):
        if power[sender] < 0:
            continue
        harm = crowding = 0.0
        for link in range(links.size):
            signal, cross = max(power[link], 0.0), links.cross[sender, link]
            harm += cross * links.weight[link] * signal / (heard[link] * (heard[link] + signal))
        wanted = min(links.weight[sender] / (harm + 1e-300) - heard[sender], 1.0)
        if wanted > power[sender]:
            for link in range(links.size):
                floor = ANSWER_MARGIN * links.floor[link]
                if floor > 0 and power[link] > 0:
                    room = max(power[link] / floor - heard[link], 1e-300)
                    crowding = max(crowding, links.cross[sender, link] / room)
            wanted = min(wanted, power[sender] + 1 / crowding)
        wanted = min(max(wanted, links.least[sender], ANSWER_MARGIN * links.floor[sender] * heard[sender]), 1.0)
        change, power[sender], top = wanted - power[sender], wanted, max(top, wanted)
        if change != 0:
            for link in range(links.size):
                heard[link] = max(heard[link] + change * links.cross[sender, link], links.noise[link])
    for link in range(links.size):
        if power[link] > 0:
            power[link] = min(power[link] / top, 1.0)


@lean_kernel
def _joint_step(links: Cluster, power: Array, precision: float, scratch: Scratch) -> None:
    """One round of SCALE. It starts from the last round's multipliers."""
    rows, members, heard = scratch.rows, scratch.indices[MEMBERS], scratch.rows[HEARD]
    interference(links, power, heard)
    count = 0
    for link in range(links.size):
        if power[link] > 0:
            sinr = power[link] / heard[link]
            t, y = np.log(sinr), np.log(power[link])
            members[count], rows[BASE, count], rows[SLOPE, count] = link, 0.0, links.weight[link] * sinr / (1 + sinr)
            rows[LOW, count] = np.log(links.floor[link]) if links.floor[link] > 0 else t - SPAN
            rows[Y_LOW, count] = np.log(links.least[link]) if links.least[link] > 0 else y - SPAN
            rows[HIGH, count], rows[Y_HIGH, count], rows[Y, count] = t + SPAN, 0.0, y
            rows[MULTIPLIER, count] = max(rows[MULTIPLIER, count], rows[SLOPE, count])
            count += 1
    maximise(links, count, -np.inf, precision, scratch)
    for place in range(count):
        if rows[X, place] > 0:
            power[members[place]] = max(rows[X, place], links.least[members[place]])
