"""A bound over a box of powers, which is tight where noise matters.

A link's rate is concave in its own power, so it lies under its tangent at any m in the power's range:

    ln(1 + x / I) ≤ ρ(x, I) = ln(1 + m / I) + (x − m) / (I + m).

ρ is linear in x and convex in I. So Σ (weight · ρ − price · x) is convex in each power alone, and greatest at a corner
of the box. The corners are searched depth first. With z ∈ {0, 1} for the two ends and any slope a,
h(I) = max over z of (ρ − a · z) lies under its secant on the range of I, which makes the sum linear in z.
"""

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from .cluster import Cluster, interference
from .node import ADMITTED, CANDIDATE, EXCESS, POINT, S_LOW, UNDECIDED, X_HIGH, X_LOW, admit, copy_node, leave_out
from .scratch import Scratch, owned

_ROWS, (LOWS, HIGHS, SLOPES), () = owned(__name__)  # the matrices are by depth and link
#: By link: m; the least I; the ranges of x and I; the link's term at I's ends for z = 0, and what z = 1 adds; and the
#: secant's slope. BOUND is by depth.
TOUCH, HEARD, WIDTH, SPREAD, QUIET, QUIET_RISE, LOUD, LOUD_RISE, SECANT, HARM, BOUND = _ROWS
ROUNDS = 3  # in which each slope moves towards the harm that its link does
DAMPING = 0.7


@lean_kernel
def bound_box(cluster: Cluster, node: Array, cutoff: float, budget: int, scratch: Scratch) -> tuple[float, int]:
    """A bound on a node, and the work that it took. It stops at the first corner above `cutoff`, left in CANDIDATE."""
    rows, stack = scratch.rows, scratch.matrices
    for link in range(cluster.size):
        low, high = node[X_LOW, link], node[X_HIGH, link]
        stack[LOWS, 0, link], stack[HIGHS, 0, link], stack[SLOPES, 0, link] = low, high, node[EXCESS, link]
        rows[TOUCH, link] = 0.25 * (low + high) + 0.5 * min(max(node[POINT, link], low), high)
    rows[BOUND, 0], depth, work = np.inf, 0, 0
    while work == 0 or (work < budget and not scratch.stop[0]):
        work += 1
        low, high, slope = stack[LOWS, depth], stack[HIGHS, depth], stack[SLOPES, depth]
        _fill_ends(cluster, node, low, high, scratch)
        bound = _bound_corners(cluster, slope, cutoff, rows)
        if bound <= cutoff:
            if depth == 0:
                return cutoff, work
            depth -= 1
            continue
        rows[BOUND, depth] = min(rows[BOUND, depth], bound)
        chosen, greatest, is_corner = -1, -1.0, True
        for link in range(cluster.size):
            if work == 1:
                node[EXCESS, link] = slope[link]
            if high[link] > low[link]:
                reduced_cost, is_corner = slope[link] - rows[HARM, link], False
                if reduced_cost > bound - cutoff:
                    low[link] = high[link]
                elif -reduced_cost > bound - cutoff:
                    high[link] = low[link]
                elif rows[HARM, link] > greatest:
                    chosen, greatest = link, rows[HARM, link]
        if is_corner:
            break
        if chosen >= 0:
            for link in range(cluster.size):
                for field in (LOWS, HIGHS, SLOPES):
                    stack[field, depth + 1, link] = stack[field, depth, link]
            is_high_first = 2 * node[POINT, chosen] > low[chosen] + high[chosen]
            first, second = (high[chosen], low[chosen]) if is_high_first else (low[chosen], high[chosen])
            low[chosen] = high[chosen] = second
            stack[LOWS, depth + 1, chosen] = stack[HIGHS, depth + 1, chosen] = first
            rows[BOUND, depth + 1] = rows[BOUND, depth]
            depth += 1
    for link in range(cluster.size):
        power = node[POINT, link] = stack[LOWS, depth, link]
        rows[CANDIDATE, link] = power if power > 0 or node[ADMITTED, link] else NOT_ADMITTED
    return rows[BOUND, 0], work


@inlined
def _fill_ends(cluster: Cluster, node: Array, low: Array, high: Array, scratch: Scratch) -> None:
    rows = scratch.rows
    interference(cluster, low, rows[HEARD])
    for link in range(cluster.size):
        rows[WIDTH, link], rows[SPREAD, link] = high[link] - low[link], 0.0
    for sender in range(cluster.size):
        width = rows[WIDTH, sender]
        if width > 0:
            for link in range(cluster.size):
                rows[SPREAD, link] += width * cluster.cross[sender, link]
    for link in range(cluster.size):
        weight, touch, heard = cluster.weight[link], rows[TOUCH, link], rows[HEARD, link]
        fixed = cluster.reward[link] * (node[ADMITTED, link] + node[UNDECIDED, link]) - cluster.price[link] * low[link]
        if node[S_LOW, link] >= cluster.max_sinr:
            weight, fixed = 0.0, fixed + weight * np.log1p(cluster.max_sinr)
        least = 0.0 if node[UNDECIDED, link] else -np.inf
        for row, rise_row in (QUIET, QUIET_RISE), (LOUD, LOUD_RISE):
            rise = weight / (heard + touch)
            at_low = weight * np.log1p(touch / heard) + (low[link] - touch) * rise + fixed
            rows[row, link] = max(at_low, least)
            rows[rise_row, link] = (
                max(at_low + rows[WIDTH, link] * (rise - cluster.price[link]), least) - rows[row, link]
            )
            heard += rows[SPREAD, link]


@inlined
def _bound_corners(cluster: Cluster, slope: Array, cutoff: float, rows: Array) -> float:
    """Σ h(I_low) + Σ max(a − harm, 0), where a link's harm is what its z = 1 takes off the others' secants."""
    bound = 0.0
    for done in range(ROUNDS):
        bound = 0.0
        for link in range(cluster.size):
            moved = slope[link] + DAMPING * (rows[HARM, link] - slope[link]) if done else slope[link]
            moved = slope[link] = min(max(moved, rows[LOUD_RISE, link]), rows[QUIET_RISE, link])
            most = rows[QUIET, link] + (rows[QUIET_RISE, link] - moved)
            least = rows[LOUD, link] + max(rows[LOUD_RISE, link] - moved, 0.0)
            rows[SECANT, link] = max(most - least, 0.0) / (rows[SPREAD, link] + 1e-200)
            bound += most
        for sender in range(cluster.size):
            harm = 0.0
            if rows[WIDTH, sender] > 0:
                for link in range(cluster.size):
                    harm += cluster.cross[sender, link] * rows[SECANT, link]
            rows[HARM, sender] = harm * rows[WIDTH, sender]
            bound += max(slope[sender] - rows[HARM, sender], 0.0)
        if bound <= cutoff:
            break
    return bound


@lean_kernel
def split_box(cluster: Cluster, node: Array, other: Array, margin: float, scratch: Scratch) -> int:
    """Decide, or halve the range of, the link that ρ overrates most. Returns the number of parts: 0 for a point."""
    rows, chosen, greatest = scratch.rows, -1, 0.0
    for link in range(cluster.size):
        power, touch, heard = node[POINT, link], rows[TOUCH, link], rows[HEARD, link]
        ratio, width = (power - touch) / (heard + touch), node[X_HIGH, link] - node[X_LOW, link]
        error = cluster.weight[link] * (ratio - np.log1p(max(ratio, 1e-15 - 1)))
        if node[UNDECIDED, link]:
            error = max(error, 1e-200) if power == 0 or cluster.reward[link] else np.inf
        elif width > 1e-10 * node[X_HIGH, link] + 1e-100:
            error = max(error, 0.0) + (0.2 * margin + 1e-100) * width  # the box must shrink where a floor is broken too
        else:
            continue
        if error > greatest:
            chosen, greatest = link, error
    if chosen < 0:
        return 0
    copy_node(cluster, node, other)
    if node[UNDECIDED, chosen]:
        leave_out(node, chosen)
        admit(cluster, other, chosen)
    else:
        node[X_HIGH, chosen] = other[X_LOW, chosen] = 0.5 * (node[X_LOW, chosen] + node[X_HIGH, chosen])
    return 2
