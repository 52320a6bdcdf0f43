"""A bound over ranges of t = ln s, which is tight where interference matters, and on floors.

ln(1 + eᵗ) is convex, so it lies under its secant on a range, and `concave` bounds a weighted sum of the t. A link whose
range starts at s = 0 has no secant: it counts at the top of its range, and as silent.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from .concave import BASE, GRADIENT, HIGH, LOW, MEMBERS, MULTIPLIER, SLOPE, Y_HIGH, Y_LOW, T, X, Y, maximise
from .links import OUT, Cluster, Scratch
from .node import (
    ADMITTED,
    CANDIDATE,
    DOWN,
    EXCESS,
    FIRST,
    I_LOW,
    POINT,
    S_HIGH,
    S_LOW,
    SECOND,
    THIRD,
    UNDECIDED,
    UP,
    X_HIGH,
    X_LOW,
    admit,
    copy_node,
    leave_out,
    places_left,
)

ERROR, CUT, SORTED = FIRST, SECOND, THIRD  # by link: how far the relaxation overrates it, and where to split it
FIRST_CUT = 1.0
CUT_RATIO = 0.2  # a range that starts at 0 is cut at this share of its top, and at FIRST_CUT at most
MOST_PLACED = 60  # members: a good start for all of them takes their cube


@lean_kernel
def bound_ranges(links: Cluster, node: Array, cutoff: float, precision: float, scratch: Scratch) -> tuple[float, float]:
    """A bound on a tightened node, and about what the point that it leaves in CANDIDATE is worth.

    It narrows the node to what may beat `cutoff`.
    """
    rows, members = scratch.rows, scratch.indices[MEMBERS]
    count = undecided = 0
    constant = at_tops = 0.0
    for link in range(links.size):
        top = links.weight[link] * np.log1p(node[S_HIGH, link]) if node[S_HIGH, link] > 0 else 0.0
        rows[CANDIDATE, link], rows[ERROR, link] = 0.0 if node[ADMITTED, link] else OUT, top
        rows[CUT, link] = min(FIRST_CUT, CUT_RATIO * node[S_HIGH, link])
        if node[UNDECIDED, link]:
            rows[ERROR, link] = rows[SORTED, undecided] = max(top - links.dual[link], 0.0)
            undecided += 1
        elif node[ADMITTED, link]:
            constant -= links.dual[link]
            if node[S_LOW, link] > 0 and node[X_HIGH, link] > 0:
                members[count] = link
                count += 1
                at_tops += top
            else:
                constant += top
    left = places_left(links, node)
    constant += _sum_of_greatest(rows[SORTED], undecided, left)
    if constant + at_tops <= cutoff:
        return constant + at_tops, -np.inf

    _fill_programme(links, node, count, scratch)
    bound = constant + maximise(links, count, cutoff - constant, precision, scratch)
    if bound <= cutoff:
        return bound, -np.inf
    value = _read_point(links, node, count, scratch)
    if bound - cutoff < np.inf:
        _narrow_members(node, count, bound - cutoff, scratch)
    least = min(bound, constant + at_tops)
    for link in range(links.size):
        lacking = rows[ERROR, link] - (least - cutoff)
        if node[S_LOW, link] == 0 and lacking > 0 and (node[ADMITTED, link] or undecided <= left):
            needed = lacking + links.dual[link] * node[UNDECIDED, link]
            node[S_LOW, link] = DOWN * np.expm1(needed / links.weight[link]) if needed > 0 else 0.0
            admit(links, node, link)
            rows[ERROR, link] = np.inf  # so that the node is bounded again before it is split
    return least, value


@inlined
def _sum_of_greatest(values: Array, size: int, count: int) -> float:
    total = 0.0
    for place in range(min(size, count)):
        if count < size:
            for other in range(place + 1, size):
                if values[other] > values[place]:
                    values[place], values[other] = values[other], values[place]
        total += values[place]
    return total


@inlined
def _fill_programme(links: Cluster, node: Array, count: int, scratch: Scratch) -> None:
    rows, members = scratch.rows, scratch.indices[MEMBERS]
    for place in range(count):
        link = members[place]
        s_low, s_high = node[S_LOW, link], node[S_HIGH, link]
        low, high, at_low = np.log(s_low), np.log(s_high), links.weight[link] * np.log1p(s_low)
        # No slope of ln(1 + eᵗ) on the range exceeds the one at its top, which serves for a very short range.
        slope = links.weight[link] * s_high / (1 + s_high)
        if high - low > 1e-6:
            slope = max(rows[ERROR, link] - at_low, 0.0) / (high - low)
        rows[BASE, place], rows[SLOPE, place] = at_low - slope * low, slope
        rows[LOW, place], rows[HIGH, place] = low, high
        rows[Y_HIGH, place] = np.log(node[X_HIGH, link]) if node[X_HIGH, link] < 1 else 0.0
        x_low = max(node[X_LOW, link], DOWN * s_low * rows[I_LOW, link])
        rows[Y_LOW, place] = min(np.log(x_low), rows[Y_HIGH, place])
        rows[MULTIPLIER, place] = max(slope + node[EXCESS, link], 0.0)
        start = node[POINT, link]
        if start == 0:
            start = _first_power(links, node, link, slope, count, scratch) if count <= MOST_PLACED else x_low
        rows[Y, place] = np.log(start)


@inlined
def _first_power(links: Cluster, node: Array, sender: int, slope: float, count: int, scratch: Scratch) -> float:
    """For a new member: where its gain would balance its harm, if the others stayed at the parent's point."""
    members = scratch.indices[MEMBERS]
    harm, own = 1e-300, 0.0
    for place in range(count):
        link = members[place]
        heard = links.noise[link]
        for other in range(count):
            heard += node[POINT, members[other]] * links.cross[members[other], link]
        harm += links.weight[link] * links.cross[sender, link] / heard
        own = heard if link == sender else own
    return min(max(slope / harm, node[S_LOW, sender] * own), node[S_HIGH, sender] * own)


@inlined
def _read_point(links: Cluster, node: Array, count: int, scratch: Scratch) -> float:
    """Keep the relaxation's point, and set each member's ERROR and CUT. Returns the point's profit, floors aside."""
    rows, members, value = scratch.rows, scratch.indices[MEMBERS], 0.0
    for link in range(links.size):
        value -= links.dual[link] * node[ADMITTED, link]
    for place in range(count):
        link, low, high, slope = members[place], rows[LOW, place], rows[HIGH, place], rows[SLOPE, place]
        rows[CANDIDATE, link] = node[POINT, link] = rows[X, place]
        node[EXCESS, link] = rows[MULTIPLIER, place] - slope
        t = min(max(rows[T, place], low), high)
        rate = links.weight[link] * np.log1p(np.exp(t))
        value += rate
        # The width counts a little, so that the ranges shrink to points whatever the relaxation's point is.
        rows[ERROR, link] = rows[BASE, place] + slope * t - rate + 1e-7 * slope * (high - low)
        rows[CUT, link] = -1.0
    return value


@inlined
def _narrow_members(node: Array, count: int, gap: float, scratch: Scratch) -> None:
    """By reduced cost: the bound counts each t and y at one end of its range, and falls linearly away from it."""
    rows, members = scratch.rows, scratch.indices[MEMBERS]
    for place in range(count):
        link, excess, gradient = members[place], rows[MULTIPLIER, place] - rows[SLOPE, place], rows[GRADIENT, place]
        if abs(excess) * (rows[HIGH, place] - rows[LOW, place]) > gap:
            if excess > 0:
                node[S_HIGH, link] = UP * np.exp(rows[LOW, place] + gap / excess)
            else:
                node[S_LOW, link] = DOWN * np.exp(rows[HIGH, place] + gap / excess)
        if abs(gradient) * (rows[Y_HIGH, place] - rows[Y_LOW, place]) > gap:
            if gradient > 0:
                node[X_LOW, link] = DOWN * np.exp(rows[Y_HIGH, place] - gap / gradient)
            else:
                node[X_HIGH, link] = min(UP * np.exp(rows[Y_LOW, place] - gap / gradient), 1.0)


@lean_kernel
def split_ranges(links: Cluster, node: Array, other: Array, scratch: Scratch) -> int:
    """Split the link that the relaxation overrates most. Returns the number of parts: 0 if the ranges are points."""
    rows, chosen, greatest = scratch.rows, -1, 0.0
    for link in range(links.size):
        if rows[ERROR, link] > greatest:
            chosen, greatest = link, rows[ERROR, link]
    if greatest == np.inf:
        return 1
    if chosen < 0 or not (node[UNDECIDED, chosen] or node[S_HIGH, chosen] > node[S_LOW, chosen] * (1 + 1e-9) + 1e-30):
        return 0
    copy_node(links, node, other)
    low, high = node[S_LOW, chosen], node[S_HIGH, chosen]
    if node[UNDECIDED, chosen]:
        leave_out(node, chosen)
        admit(links, other, chosen)
        return 2
    cut = rows[CUT, chosen]
    if low > 0:
        # Where the secant is farthest above the curve, or halfway if rounding hides that point.
        slope = np.log((1 + high) / (1 + low)) / np.log(high / low)
        cut = slope / (1 - slope)
        if not low * 1.001 < cut < high / 1.001:
            cut = np.sqrt(low * high)
    node[S_HIGH, chosen] = other[S_LOW, chosen] = cut
    return 2
