"""A node of the search on one channel: who is admitted, a range of each power, and a range of each s = SINR / Γ.

`tighten` narrows the ranges by the floors, and by the first-order conditions that every maximum meets.
"""

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from . import floors
from .cluster import Cluster, copy, interference
from .scratch import Scratch, owned

#: A node is an array (FIELDS, N). POINT and EXCESS are where its parent's relaxation ended, and only serve as a start.
X_LOW, X_HIGH, S_LOW, S_HIGH, ADMITTED, UNDECIDED, POINT, EXCESS, FIELDS = range(9)
#: `tighten` leaves the range of each link's I in the first two. A relaxation leaves powers to try in CANDIDATE.
(I_LOW, I_HIGH, CANDIDATE, TARGET, PER_ROOM, LEAST_COST, MOST_COST, MUTUAL), (), () = owned(__name__)
DOWN, UP = 1 - 1e-13, 1 + 1e-13  # every derived end is rounded outwards


@lean_kernel
def fill_root(cluster: Cluster, node: Array) -> None:
    for link in range(cluster.size):
        node[X_LOW, link], node[X_HIGH, link] = cluster.least[link], 1.0
        node[S_LOW, link], node[S_HIGH, link] = 0.0, UP / cluster.noise[link]
        node[ADMITTED, link], node[UNDECIDED, link], node[POINT, link], node[EXCESS, link] = 0.0, 1.0, 0.0, 0.0
        is_free = cluster.floor[link] == 0 and cluster.reward[link] >= 0 and cluster.max_links >= cluster.size
        if cluster.required[link] or is_free:
            admit(cluster, node, link)
        if cluster.weight[link] == 0 and cluster.floor[link] == 0 and cluster.price[link] >= 0:
            node[X_HIGH, link] = cluster.least[link]


@inlined
def admit(cluster: Cluster, node: Array, link: int) -> None:
    node[ADMITTED, link], node[UNDECIDED, link] = 1.0, 0.0
    node[S_LOW, link] = max(node[S_LOW, link], cluster.floor[link])


@inlined
def leave_out(node: Array, link: int) -> None:
    node[X_HIGH, link] = node[S_HIGH, link] = node[UNDECIDED, link] = 0.0


@inlined
def places_left(cluster: Cluster, node: Array) -> int:
    left = cluster.max_links
    for link in range(cluster.size):
        left -= node[ADMITTED, link] > 0
    return left


@lean_kernel
def tighten(cluster: Cluster, node: Array, scratch: Scratch) -> bool:
    """False if the node holds no maximum, or time is up."""
    rows, size = scratch.rows, cluster.size
    x_low, x_high, s_low, s_high = node[X_LOW], node[X_HIGH], node[S_LOW], node[S_HIGH]
    i_low, i_high, target = rows[I_LOW], rows[I_HIGH], rows[TARGET]
    left = places_left(cluster, node)
    for link in range(size):
        target[link] = DOWN * s_low[link]
        if left == 0 and not node[ADMITTED, link]:
            leave_out(node, link)
    if left < 0 or not floors.raise_to(cluster, target, x_low, scratch):
        return False
    copy(rows[floors.HEARD], i_low, size)
    if not _keep_others_in_range(cluster, node, scratch):
        return False
    interference(cluster, x_high, i_high)
    for link in range(size):
        x_high[link] = min(x_high[link], UP * s_high[link] * i_high[link])
        s_low[link] = max(s_low[link], DOWN * x_low[link] / i_high[link])
        s_high[link] = min(s_high[link], UP * x_high[link] / i_low[link])
    _keep_stationary(cluster, node, scratch)
    for link in range(size):
        s_high[link] = min(s_high[link], UP * x_high[link] / i_low[link])
        if x_low[link] > x_high[link] or s_low[link] > s_high[link]:
            return False
        if node[UNDECIDED, link] and (
            s_high[link] < cluster.floor[link] or (s_high[link] == 0 >= cluster.reward[link])
        ):
            leave_out(node, link)
    return True


@inlined
def _keep_others_in_range(cluster: Cluster, node: Array, scratch: Scratch) -> bool:
    """No link sends so much that another, at its highest power, falls below its range."""
    per_room = scratch.rows[PER_ROOM]
    for link in range(cluster.size):
        per_room[link] = 0.0
        if node[S_LOW, link] > 0:
            room = UP * node[X_HIGH, link] / node[S_LOW, link] - scratch.rows[I_LOW, link]
            if room <= 0:
                return False
            per_room[link] = 1 / room
    for sender in range(cluster.size):
        if node[X_HIGH, sender] > node[X_LOW, sender]:
            crowding = 1e-300
            for link in range(cluster.size):
                crowding = max(crowding, cluster.cross[sender, link] * per_room[link])
            node[X_HIGH, sender] = min(node[X_HIGH, sender], UP * (node[X_LOW, sender] + 1 / crowding))
    return True


@inlined
def _keep_stationary(cluster: Cluster, node: Array, scratch: Scratch) -> None:
    """The value's derivative in x[k] is weight / (I + x) − price − Σ cross · weight · s / (1 + s) / I.

    At a maximum it is not negative if x[k] could be lowered, and not positive if it could be raised. A rate at
    `max_sinr` adds no term.
    """
    rows, max_sinr = scratch.rows, cluster.max_sinr
    i_low, i_high, least_cost, most_cost = rows[I_LOW], rows[I_HIGH], rows[LEAST_COST], rows[MOST_COST]
    may_raise, mutual = True, rows[MUTUAL]  # no floor can stand in the way
    for link in range(cluster.size):
        low, high, weight = node[S_LOW, link], node[S_HIGH, link], cluster.weight[link]
        share = DOWN * weight * low / (1 + low) if high < max_sinr else 0.0
        least_cost[link], mutual[link] = share / i_high[link], share * low
        most_cost[link] = UP * weight * high / ((1 + high) * i_low[link])
        may_raise &= cluster.floor[link] == 0 or high == 0 or low > cluster.floor[link]
    for sender in range(cluster.size):
        weight, price, floor = cluster.weight[sender], cluster.price[sender], UP * cluster.floor[sender]
        if node[X_HIGH, sender] <= cluster.least[sender]:
            continue
        least_harm = most_harm = price
        relative_harm = price * (i_low[sender] if price >= 0 else UP * i_high[sender])
        for link in range(cluster.size):
            cross = cluster.cross[sender, link]
            least_harm += cross * least_cost[link]
            most_harm += cross * most_cost[link]
            # I[k] / I[i] ≥ cross[i, k] · s[i] holds however all the powers are scaled.
            relative_harm += cross * max(cluster.cross[link, sender] * mutual[link], i_low[sender] * least_cost[link])
        if least_harm >= 0:
            highest = min(UP * weight / (least_harm + 1e-300) - i_low[sender], UP * max_sinr * i_high[sender])
            node[X_HIGH, sender] = min(
                node[X_HIGH, sender], max(highest, cluster.least[sender], floor * i_high[sender])
            )
        if relative_harm >= 0 and cluster.least[sender] == 0:
            highest = min(UP * weight / (relative_harm + 1e-300) - 1, UP * max_sinr)
            node[S_HIGH, sender] = min(node[S_HIGH, sender], max(highest, floor))
        if may_raise and node[ADMITTED, sender] and (weight > 0 or most_harm < 0):
            lowest = min(DOWN * weight / most_harm - i_high[sender], DOWN * max_sinr * i_low[sender], 1.0)
            node[X_LOW, sender] = max(node[X_LOW, sender], 1.0 if most_harm < 0 else lowest)


@inlined
def copy_node(cluster: Cluster, node: Array, other: Array) -> None:
    for field in range(FIELDS):
        for link in range(cluster.size):
            other[field, link] = node[field, link]
