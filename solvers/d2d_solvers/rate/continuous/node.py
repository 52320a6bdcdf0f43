"""A node of the search on one channel: who is admitted, a range of each power, and a range of each s = SINR / Γ.

`tighten` narrows the ranges by the floors, and by the first-order conditions that every maximum meets.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from . import floors
from .links import NODE_ROWS, Cluster, Scratch, copy, interference

#: A node is an array (FIELDS, N). POINT and EXCESS are where its parent's relaxation ended, and only serve as a start.
X_LOW, X_HIGH, S_LOW, S_HIGH, ADMITTED, UNDECIDED, POINT, EXCESS, FIELDS = range(9)
#: Rows of the scratch. `tighten` leaves the range of each link's I in the first two.
I_LOW, I_HIGH, FIRST, SECOND, THIRD, FOURTH, CANDIDATE = range(NODE_ROWS, NODE_ROWS + 7)
DOWN, UP = 1 - 1e-13, 1 + 1e-13  # every derived end is rounded outwards


@lean_kernel
def fill_root(links: Cluster, node: Array) -> None:
    for link in range(links.size):
        node[X_LOW, link], node[X_HIGH, link] = links.least[link], 1.0
        node[S_LOW, link], node[S_HIGH, link] = 0.0, UP / links.noise[link]
        node[ADMITTED, link], node[UNDECIDED, link], node[POINT, link], node[EXCESS, link] = 0.0, 1.0, 0.0, 0.0
        is_free = links.floor[link] == 0 and links.dual[link] <= 0 and links.cap >= links.size
        if links.required[link] or is_free:
            admit(links, node, link)
        if links.weight[link] == 0 and links.floor[link] == 0:
            node[X_HIGH, link] = links.least[link]


@inlined
def admit(links: Cluster, node: Array, link: int) -> None:
    node[ADMITTED, link], node[UNDECIDED, link] = 1.0, 0.0
    node[S_LOW, link] = max(node[S_LOW, link], links.floor[link])


@inlined
def leave_out(node: Array, link: int) -> None:
    node[X_HIGH, link] = node[S_HIGH, link] = node[UNDECIDED, link] = 0.0


@inlined
def places_left(links: Cluster, node: Array) -> int:
    left = links.cap
    for link in range(links.size):
        left -= node[ADMITTED, link] > 0
    return left


@lean_kernel
def tighten(links: Cluster, node: Array, scratch: Scratch) -> bool:
    """False if the node holds no maximum, or time is up."""
    rows, size = scratch.rows, links.size
    x_low, x_high, s_low, s_high = node[X_LOW], node[X_HIGH], node[S_LOW], node[S_HIGH]
    i_low, i_high, target = rows[I_LOW], rows[I_HIGH], rows[FIRST]
    left = places_left(links, node)
    for link in range(size):
        target[link] = DOWN * s_low[link]
        if left == 0 and not node[ADMITTED, link]:
            leave_out(node, link)
    if left < 0 or not floors.raise_to(links, target, x_low, scratch):
        return False
    copy(rows[floors.HEARD], i_low, size)
    if not _keep_others_in_range(links, node, scratch):
        return False
    interference(links, x_high, i_high)
    for link in range(size):
        x_high[link] = min(x_high[link], UP * s_high[link] * i_high[link])
        s_low[link] = max(s_low[link], DOWN * x_low[link] / i_high[link])
        s_high[link] = min(s_high[link], UP * x_high[link] / i_low[link])
    _keep_stationary(links, node, scratch)
    for link in range(size):
        s_high[link] = min(s_high[link], UP * x_high[link] / i_low[link])
        if x_low[link] > x_high[link] or s_low[link] > s_high[link]:
            return False
        if node[UNDECIDED, link] and (s_high[link] < links.floor[link] or (s_high[link] == 0 <= links.dual[link])):
            leave_out(node, link)
    return True


@inlined
def _keep_others_in_range(links: Cluster, node: Array, scratch: Scratch) -> bool:
    """No link sends so much that another, at its highest power, falls below its range."""
    per_room = scratch.rows[FIRST]
    for link in range(links.size):
        per_room[link] = 0.0
        if node[S_LOW, link] > 0:
            room = UP * node[X_HIGH, link] / node[S_LOW, link] - scratch.rows[I_LOW, link]
            if room <= 0:
                return False
            per_room[link] = 1 / room
    for sender in range(links.size):
        if node[X_HIGH, sender] > node[X_LOW, sender]:
            crowding = 0.0
            for link in range(links.size):
                crowding = max(crowding, links.cross[sender, link] * per_room[link])
            node[X_HIGH, sender] = min(node[X_HIGH, sender], UP * (node[X_LOW, sender] + 1 / crowding))
    return True


@inlined
def _keep_stationary(links: Cluster, node: Array, scratch: Scratch) -> None:
    """The sum's derivative in x[k] is weight / (I + x) − harm, with harm = Σ cross · weight · s / (1 + s) / I.

    At a maximum it is not negative if x[k] could be lowered, and not positive if it could be raised.
    """
    rows = scratch.rows
    i_low, i_high, least_cost, most_cost, mutual = rows[I_LOW], rows[I_HIGH], rows[FIRST], rows[SECOND], rows[THIRD]
    may_raise = True  # no floor can stand in the way
    for link in range(links.size):
        low, high, weight = node[S_LOW, link], node[S_HIGH, link], links.weight[link]
        share = weight * low / (1 + low)
        least_cost[link], mutual[link] = share / i_high[link], share * low
        most_cost[link] = weight * high / ((1 + high) * i_low[link])
        may_raise &= links.floor[link] == 0 or high == 0 or low > links.floor[link]
    for sender in range(links.size):
        weight, floor = links.weight[sender], links.floor[sender]
        if node[X_HIGH, sender] <= links.least[sender]:
            continue
        least_harm = most_harm = relative_harm = 0.0
        for link in range(links.size):
            cross = links.cross[sender, link]
            least_harm += cross * least_cost[link]
            most_harm += cross * most_cost[link]
            # I[k] / I[i] ≥ cross[i, k] · s[i] holds however all the powers are scaled.
            relative_harm += cross * max(links.cross[link, sender] * mutual[link], i_low[sender] * least_cost[link])
        highest = UP * weight / least_harm - i_low[sender] if least_harm > 0 else 1.0
        highest = max(highest, links.least[sender], UP * floor * i_high[sender])
        node[X_HIGH, sender] = min(node[X_HIGH, sender], highest)
        if links.least[sender] == 0:
            highest = UP * weight / relative_harm - 1 if relative_harm > 0 else np.inf
            node[S_HIGH, sender] = min(node[S_HIGH, sender], max(highest if weight else 0.0, UP * floor))
        if may_raise and weight > 0 and node[ADMITTED, sender]:
            lowest = min(DOWN * weight / most_harm - i_high[sender], 1.0)
            node[X_LOW, sender] = max(node[X_LOW, sender], lowest)


@inlined
def copy_node(links: Cluster, node: Array, other: Array) -> None:
    for field in range(FIELDS):
        for link in range(links.size):
            other[field, link] = node[field, link]
