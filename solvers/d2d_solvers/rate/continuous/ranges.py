"""A bound over ranges of t = ln s, which is tight where interference matters, and on floors.

ln(1 + eᵗ) is convex, so it lies under its secant on a range, and `concave` bounds a weighted sum of the t. A link whose
range starts at s = 0 has no secant: it counts as silent, and earns its best less the least harm that it does.
"""

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from . import node as nodes
from .cluster import Cluster, best_of_link
from .concave import (
    BASE,
    GRADIENT,
    HIGH,
    LOW,
    MEMBERS,
    MULTIPLIER,
    PRICE,
    SLOPE,
    TILT,
    Y_HIGH,
    Y_LOW,
    T,
    X,
    Y,
    maximise,
)
from .node import ADMITTED, CANDIDATE, DOWN, EXCESS, I_HIGH, I_LOW, POINT, S_HIGH, S_LOW, UNDECIDED, UP, X_HIGH, X_LOW
from .scratch import Scratch, owned

#: By link: how far the relaxation overrates it, and how much of that is due to a negative price; and what its
#: harm takes off its best.
(ERROR, PRICE_ERROR, CHARGE, SORTED), (), () = owned(__name__)
FIRST_CUT, CUT_RATIO = 1.5, 0.15  # a range that starts at 0 is cut at this s, or at this share of its top if less
MEMBER_FIRST = 3.5  # on a secant's error, when choosing a split: a narrower range also lowers the other links' tops
MOST_PLACED = 60  # members: a good start for all of them takes their cube


@lean_kernel
def bound_ranges(
    cluster: Cluster, node: Array, cutoff: float, precision: float, scratch: Scratch
) -> tuple[float, float]:
    """A bound on a tightened node, and about what the point that it leaves in CANDIDATE is worth.

    It narrows the node to what may beat `cutoff`.
    """
    rows, members = scratch.rows, scratch.indices[MEMBERS]
    count = undecided = 0
    constant, at_tops, is_linear = 0.0, 0.0, True
    for link in range(cluster.size):
        weight, price, low, top = cluster.weight[link], cluster.price[link], node[S_LOW, link], 0.0
        if node[S_HIGH, link] > 0:
            ranges = max(low, cluster.floor[link]), node[S_HIGH, link], node[X_LOW, link], node[X_HIGH, link]
            top = best_of_link(weight, price, cluster.max_sinr, rows[I_LOW, link], ranges)[0]
        rows[CANDIDATE, link] = node[X_LOW, link] if node[ADMITTED, link] else NOT_ADMITTED
        rows[ERROR, link] = rows[PRICE_ERROR, link] = 0.0
        if node[UNDECIDED, link]:
            rows[ERROR, link] = rows[SORTED, undecided] = max(top + cluster.reward[link], 0.0)
            undecided += 1
        elif node[ADMITTED, link]:
            constant += cluster.reward[link]
            if low > 0 and node[X_HIGH, link] > 0:
                members[count], count, at_tops = link, count + 1, at_tops + top
                is_linear &= price >= 0 and (weight == 0 or low >= cluster.max_sinr)
            else:
                constant, rows[ERROR, link] = constant + top, top
    left = nodes.places_left(cluster, node)
    constant += _sum_of_greatest(rows[SORTED], undecided, left)
    bound, value = constant + at_tops, np.inf
    if bound > cutoff and not is_linear:  # otherwise the members are best at their least powers, as `at_tops` has them
        _fill_programme(cluster, node, count, scratch)
        room = cutoff - constant + _charge_harm(cluster, node, count, scratch)  # as far as the first multipliers tell
        relaxed = constant + maximise(cluster, count, room, precision, scratch)
        relaxed -= _charge_harm(cluster, node, count, scratch)
        if relaxed <= cutoff:
            return relaxed, -np.inf
        for link in range(cluster.size):
            rows[ERROR, link] -= rows[CHARGE, link]
        bound, value = min(bound, relaxed), _read_point(cluster, node, count, scratch)
        if relaxed - cutoff < np.inf:
            _narrow_members(node, count, relaxed - cutoff, scratch)
    for link in range(cluster.size if bound > cutoff else 0):
        lacking = rows[ERROR, link] - (bound - cutoff)
        if node[S_LOW, link] == 0 and lacking > 0 and (node[ADMITTED, link] or undecided <= left):
            rate = (
                lacking
                - cluster.reward[link] * node[UNDECIDED, link]
                + min(cluster.price[link], 0) * node[X_HIGH, link]
            )
            if rate > 0 and cluster.weight[link] > 0:
                node[S_LOW, link] = DOWN * np.expm1(rate / cluster.weight[link])
            if node[S_LOW, link] > 0 or node[UNDECIDED, link]:
                nodes.admit(cluster, node, link)
                rows[ERROR, link] = np.inf  # so that the node is bounded again before it is split
    return bound, value


@lean_kernel
def _charge_harm(cluster: Cluster, node: Array, count: int, scratch: Scratch) -> float:
    """A link k that counts as silent takes at least cross[k, i] · x[k] / I[i] off each member's t, at the price α."""
    rows, members, total = scratch.rows, scratch.indices[MEMBERS], 0.0
    for link in range(cluster.size):
        rows[CHARGE, link], price, heard = 0.0, cluster.price[link], rows[I_LOW, link]
        if node[S_LOW, link] == 0 and node[ADMITTED, link] and rows[ERROR, link] > 0 and price >= 0:
            for place in range(count):
                member = members[place]
                per_heard = max(cluster.cross[member, link] * node[S_LOW, member] / heard, 1 / rows[I_HIGH, member])
                price += DOWN * rows[MULTIPLIER, place] * cluster.cross[link, member] * per_heard
            ranges = 0.0, node[S_HIGH, link], 0.0, 1.0
            best = best_of_link(cluster.weight[link], price, cluster.max_sinr, heard, ranges)[0]
            rows[CHARGE, link] = rows[ERROR, link] - best if best < rows[ERROR, link] else 0.0
            total += rows[CHARGE, link]
    return total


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
def _fill_programme(cluster: Cluster, node: Array, count: int, scratch: Scratch) -> None:
    rows, members = scratch.rows, scratch.indices[MEMBERS]
    for place in range(count):
        link = members[place]
        s_low, price, x_high = node[S_LOW, link], cluster.price[link], node[X_HIGH, link]
        s_high, weight = max(min(node[S_HIGH, link], cluster.max_sinr), s_low), cluster.weight[link]
        low, high, at_low = np.log(s_low), np.log(s_high), weight * np.log1p(min(s_low, cluster.max_sinr))
        # No slope of ln(1 + eᵗ) on the range exceeds the one at its top, which serves for a very short range.
        slope = weight * s_high / (1 + s_high) if s_low < cluster.max_sinr else 0.0
        if high - low > 1e-6:
            slope = max(weight * np.log1p(s_high) - at_low, 0.0) / (high - low)
        x_low = min(max(node[X_LOW, link], DOWN * s_low * rows[I_LOW, link]), x_high)
        y_low, y_high = np.log(x_low), np.log(x_high) if x_high < 1 else 0.0
        # A negative price makes a convex term, which lies under its secant too.
        bonus = max(-price, 0.0)
        tilt = bonus * (x_high - x_low) / (y_high - y_low) if y_high - y_low > 1e-9 else 0.0
        rows[BASE, place], rows[SLOPE, place] = at_low - slope * low + bonus * x_high - tilt * y_high, slope
        rows[PRICE, place], rows[TILT, place] = max(price, 0.0), tilt
        rows[LOW, place], rows[HIGH, place], rows[Y_LOW, place], rows[Y_HIGH, place] = low, high, y_low, y_high
        rows[MULTIPLIER, place] = max(slope + node[EXCESS, link], 0.0)
        start = node[POINT, link]
        if start == 0:
            start = _first_power(cluster, node, link, slope, count, scratch) if count <= MOST_PLACED else x_low
        rows[Y, place] = np.log(start)


@inlined
def _first_power(cluster: Cluster, node: Array, sender: int, slope: float, count: int, scratch: Scratch) -> float:
    """For a new member: where its gain would balance its harm, if the others stayed at the parent's point."""
    members = scratch.indices[MEMBERS]
    harm, own = max(cluster.price[sender], 1e-300), 0.0
    for place in range(count):
        link = members[place]
        heard = cluster.noise[link]
        for other in range(count):
            heard += node[POINT, members[other]] * cluster.cross[members[other], link]
        harm += cluster.weight[link] * cluster.cross[sender, link] / heard
        own = heard if link == sender else own
    return min(max(slope / harm, node[S_LOW, sender] * own), node[S_HIGH, sender] * own)


@inlined
def _read_point(cluster: Cluster, node: Array, count: int, scratch: Scratch) -> float:
    """Keep the relaxation's point, and set each member's errors. Returns the point's value, floors aside."""
    rows, members, value = scratch.rows, scratch.indices[MEMBERS], 0.0
    for link in range(cluster.size):
        value += cluster.reward[link] * node[ADMITTED, link]
    for place in range(count):
        link, low, high, slope = members[place], rows[LOW, place], rows[HIGH, place], rows[SLOPE, place]
        power = rows[CANDIDATE, link] = node[POINT, link] = rows[X, place]
        node[EXCESS, link] = rows[MULTIPLIER, place] - slope
        t, price, tilt = min(max(rows[T, place], low), high), cluster.price[link], rows[TILT, place]
        rate = cluster.weight[link] * np.log1p(min(np.exp(t), cluster.max_sinr))
        value += rate - price * power
        # The widths count a little, so that the ranges shrink to points whatever the relaxation's point is.
        width = tilt * (rows[Y_HIGH, place] - rows[Y_LOW, place])
        error = min(price, 0.0) * (power - node[X_HIGH, link]) + tilt * (rows[Y, place] - rows[Y_HIGH, place])
        rows[PRICE_ERROR, link] = error + 1e-7 * width if tilt > 0 else 0.0
        error = rows[BASE, place] + slope * t + tilt * rows[Y, place] + min(price, 0.0) * power - rate
        rows[ERROR, link] = error + 1e-7 * (slope * (high - low) + width) if high > low else rows[PRICE_ERROR, link]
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
def split_ranges(cluster: Cluster, node: Array, other: Array, scratch: Scratch) -> int:
    """Split the link that the relaxation overrates most. Returns the number of parts: 0 if the ranges are points."""
    rows, chosen, greatest = scratch.rows, -1, 0.0
    for link in range(cluster.size):
        error = rows[ERROR, link] * (MEMBER_FIRST if node[S_LOW, link] > 0 else 1.0)
        if error > greatest:
            chosen, greatest = link, error
    if greatest == np.inf:
        return 1
    if chosen < 0:
        return 0
    nodes.copy_node(cluster, node, other)
    low, high = node[S_LOW, chosen], min(node[S_HIGH, chosen], cluster.max_sinr if node[S_LOW, chosen] else np.inf)
    if node[UNDECIDED, chosen]:
        nodes.leave_out(node, chosen)
        nodes.admit(cluster, other, chosen)
    elif 2 * rows[PRICE_ERROR, chosen] > rows[ERROR, chosen]:
        node[X_HIGH, chosen] = other[X_LOW, chosen] = 0.5 * (node[X_LOW, chosen] + node[X_HIGH, chosen])
    elif high > low * (1 + 1e-9) + 1e-30 / max(cluster.noise[chosen], 1):
        cut = min(FIRST_CUT, CUT_RATIO * min(high, cluster.max_sinr))
        if low > 0:
            # Where the secant is farthest above the curve, or halfway if rounding hides that point.
            slope = np.log((1 + high) / (1 + low)) / np.log(high / low)
            cut = slope / (1 - slope)
            if not low * 1.001 < cut < high / 1.001:
                cut = np.sqrt(low * high)
        node[S_HIGH, chosen] = other[S_LOW, chosen] = cut
    else:
        return 0
    return 2
