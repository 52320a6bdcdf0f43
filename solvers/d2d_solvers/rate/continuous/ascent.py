"""Better powers for the admitted links of one channel. These are local methods, and prove nothing.

Each maximises a function that lies under the value and touches it at the present powers. One power at a time: the
others' rates are convex in it, so their tangent serves (Huang, Berry and Honig 2006). All at once, which can slide
along a floor: ln(1 + s) lies above its tangent in ln s (SCALE, by Papandriopoulos and Evans 2009).
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import lean_kernel
from .cluster import Cluster, copy, interference, value_of
from .concave import BASE, HIGH, LOW, MEMBERS, MULTIPLIER, PRICE, SLOPE, TILT, Y_HIGH, Y_LOW, X, Y, maximise
from .floors import ANSWER_MARGIN, repair
from .scratch import Scratch, owned

(HEARD, TRIAL), (), () = owned(__name__)
MOST_NEWTON_LINKS = 40  # a Newton step takes their cube
MOST_ROUNDS = 200
SPAN = 20.0  # how far ln x or ln s may move in one round


@lean_kernel
def ascend(cluster: Cluster, power: Array, precision: float, scratch: Scratch) -> float:
    """Make `power` meet the floors, and improve it until a round gains less than `precision`.

    Returns its value, or −inf if the admitted links cannot meet their floors.
    """
    is_free = False  # some link gains by sending more than its floor needs
    for link in range(cluster.size):
        if cluster.weight[link] > 0 or cluster.price[link] < 0:
            is_free |= power[link] >= 0 and cluster.least[link] < 1
        else:
            power[link] = min(power[link], 0.0)
    if not repair(cluster, power, ANSWER_MARGIN, scratch):
        return -np.inf
    value, trial = value_of(cluster, power, scratch), scratch.rows[TRIAL]
    sending, has_floor, has_kink = 0, False, False
    for link in range(cluster.size):
        if power[link] > 0:
            sending += 1
            has_floor |= cluster.floor[link] > 0
            has_kink |= cluster.max_sinr * cluster.noise[link] < 1
        scratch.rows[MULTIPLIER, link] = 0.0
    for done in range(MOST_ROUNDS if is_free else 0):
        before = value
        for is_joint in range(2):
            copy(power, trial, cluster.size)
            if not is_joint:
                _sweep(cluster, trial, scratch)
            elif sending <= MOST_NEWTON_LINKS and (has_floor or has_kink or done % 8 == 7):
                _joint_step(cluster, trial, 0.3 * precision, scratch)
            else:
                continue
            if not has_floor or repair(cluster, trial, ANSWER_MARGIN, scratch):
                reached = value_of(cluster, trial, scratch)
                if reached > value:
                    value = reached
                    copy(trial, power, cluster.size)
        if value - before <= precision or scratch.stop[0]:
            break
    return value


@lean_kernel
def _sweep(cluster: Cluster, power: Array, scratch: Scratch) -> None:
    """Move each admitted link's power in turn, within the floors. Where power is free, then scale all up."""
    heard, top, is_priced = scratch.rows[HEARD], 0.0, False
    interference(cluster, power, heard)
    for sender in range(cluster.size):
        if power[sender] < 0:
            continue
        harm, crowding = cluster.price[sender], 1e-300
        is_priced |= harm > 0
        for link in range(cluster.size):
            signal = power[link] if 0 < power[link] < 1.001 * cluster.max_sinr * heard[link] else 0.0
            harm += cluster.cross[sender, link] * cluster.weight[link] * signal / (heard[link] * (heard[link] + signal))
        wanted = min(cluster.weight[sender] / (harm + 1e-300) - heard[sender], cluster.max_sinr * heard[sender], 1.0)
        wanted = 1.0 if harm < 0 else wanted
        if wanted > power[sender]:
            for link in range(cluster.size):
                floor = ANSWER_MARGIN * cluster.floor[link]
                if floor > 0 and power[link] > 0:
                    room = max(power[link] / floor - heard[link], 1e-300)
                    crowding = max(crowding, cluster.cross[sender, link] / room)
            wanted = min(wanted, power[sender] + 1 / crowding)
        wanted = min(max(wanted, cluster.least[sender], ANSWER_MARGIN * cluster.floor[sender] * heard[sender]), 1.0)
        change, power[sender], top = wanted - power[sender], wanted, max(top, wanted)
        if change != 0:
            for link in range(cluster.size):
                heard[link] = max(heard[link] + change * cluster.cross[sender, link], cluster.noise[link])
    for link in range(cluster.size):
        if power[link] > 0 and not is_priced:
            power[link] = min(power[link] / top, 1.0)


@lean_kernel
def _joint_step(cluster: Cluster, power: Array, precision: float, scratch: Scratch) -> None:
    """One round of SCALE. It starts from the last round's multipliers."""
    rows, members, heard = scratch.rows, scratch.indices[MEMBERS], scratch.rows[HEARD]
    interference(cluster, power, heard)
    count = 0
    for link in range(cluster.size):
        if power[link] > 0:
            sinr, price = min(power[link] / heard[link], cluster.max_sinr), cluster.price[link]
            t, y = np.log(sinr), np.log(power[link])
            members[count], rows[BASE, count], rows[SLOPE, count] = link, 0.0, cluster.weight[link] * sinr / (1 + sinr)
            rows[PRICE, count], rows[TILT, count] = max(price, 0.0), max(-price, 0.0) * power[link]
            rows[LOW, count] = np.log(cluster.floor[link]) if cluster.floor[link] > 0 else t - SPAN
            rows[HIGH, count] = max(min(t + SPAN, np.log(cluster.max_sinr)), rows[LOW, count])
            rows[Y_LOW, count] = np.log(cluster.least[link]) if cluster.least[link] > 0 else y - SPAN
            rows[Y_HIGH, count], rows[Y, count] = 0.0, y
            rows[MULTIPLIER, count] = max(rows[MULTIPLIER, count], rows[SLOPE, count])
            count += 1
    maximise(cluster, count, -np.inf, precision, scratch)
    for place in range(count):
        if rows[X, place] > 0:
            power[members[place]] = max(rows[X, place], cluster.least[members[place]])
