"""Column enumeration: the sets of pairs whose value on one channel may exceed a threshold, depth first.

Each member needs s ≥ its floor. The least powers that give that are kept up to date by block elimination, and with them
the greatest s that each candidate could reach beside the members. A candidate's gain is the most that its terms can
add, less the price of the power with which the members must answer it. More pairs never help the members, so

    value(members and some candidates) ≤ a bound on value(members) + Σ gain,

and `concave` gives that bound from the secants of ln(1 + eᵗ), as in `ranges`.
"""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from .balancing import S_HIGH, S_LOW, X_LOW, balance
from .cluster import Cluster, best_of_link
from .concave import BASE, HIGH, LOW, MEMBERS, MULTIPLIER, PRICE, SLOPE, X, maximise
from .scratch import Scratch

MOST_MEMBERS = 48
BATCH = 64  # sets that are found before the caller is asked to look at them
SURE = 1 - 1e-11  # the floors are lowered by this, which covers the rounding of the elimination
#: Of `Stack.candidate`: I at the least powers, what a unit of the candidate's power adds to its own I as the members
#: answer it, the s past which it gains nothing, and its gain.
HEARD, ECHO, TOP, GAIN = range(4)
#: Of `Stack.member`: the least power, that same s, where the relaxation ended, and the secant.
LEAST, HIGHEST, POINT, EXCESS, AT_HIGH, T_LOW, T_HIGH, SECANT, MEMBER_FIELDS = range(9)
COUNT, NEXT, CHOSEN = range(3)  # of `Stack.place`
DEPTH, WORK, FOUND, CHARGES_RISE = range(4)  # of `Stack.state`


class Stack(NamedTuple):
    """By depth, which is the number of members. The user is the first, and also keeps slot 0 among the candidates."""

    link: Array  # (D, N) int64, by slot
    order: Array  # (D, N) int64: the slots, from the second on by falling gain
    candidate: Array  # (D, N, 4) by slot
    rise: Array  # (D, N, D) of each member's least power, for a unit of a candidate's
    member: Array  # (D, D, MEMBER_FIELDS)
    place: Array  # (D, 3) int64: the slots in use, the next in `order`, and the link that was chosen
    bound: Array  # (D,) on the members' value
    state: Array  # (4,) int64
    found: Array  # (BATCH, D) int64: the number of pairs, and their links
    found_bound: Array  # (BATCH,)

    @classmethod
    def room_for(cls, pairs: int) -> Self:
        size, depth = pairs + 1, min(pairs, MOST_MEMBERS) + 2
        link, order = np.empty((2, depth, size), dtype=np.int64)
        tables = np.empty((depth, size, 4)), np.empty((depth, size, depth)), np.zeros((depth, depth, MEMBER_FIELDS))
        counts = np.zeros((depth, 3), dtype=np.int64), np.zeros(depth), np.zeros(4, dtype=np.int64)
        return cls(link, order, *tables, *counts, np.zeros((BATCH, depth), dtype=np.int64), np.zeros(BATCH))


class Wanted(NamedTuple):
    """Which sets to enumerate."""

    threshold: float
    least_gain: float  # a candidate that gains no more is dropped
    least_step: float  # a member must raise the bound by this much; anything but −inf makes the enumeration a heuristic
    precision: float  # of a set's bound
    budget: int  # of work


@lean_kernel
def begin(cluster: Cluster, stack: Stack, least_gain: float) -> None:
    """Start an enumeration, at the user alone."""
    lowest = highest = 0.0  # of the prices
    for link in range(cluster.size):
        heard = cluster.noise[link] + (cluster.least[0] * cluster.cross[0, link] if _is_held(cluster) else 0.0)
        stack.link[0, link], stack.order[0, link] = link, link
        stack.candidate[0, link, HEARD], stack.candidate[0, link, ECHO] = heard, 0.0
        lowest, highest = min(lowest, cluster.price[link]), max(highest, cluster.price[link])
    # A user that has a least power, and is not held at it, may have no need to answer.
    stack.state[CHARGES_RISE] = lowest == 0 < highest and (cluster.least[0] == 0 or _is_held(cluster))
    stack.place[0, COUNT], stack.state[DEPTH] = cluster.size, 1
    _add_member(cluster, stack, 0, 0, least_gain)
    ranges, noise = (cluster.floor[0], 1 / cluster.noise[0], cluster.least[0], 1.0), cluster.noise[0]
    stack.bound[1] = best_of_link(cluster.weight[0], cluster.price[0], cluster.max_sinr, noise, ranges)[0]
    stack.member[1, 0, POINT] = 1.0


@lean_kernel
def enumerate_some(cluster: Cluster, stack: Stack, wanted: Wanted, scratch: Scratch) -> float:
    """Go on until the batch is full, or the enumeration, budget or time ends.

    Returns a bound on the sets that it has not yet come to: −inf if there are none. The threshold may rise between
    calls.
    """
    state, place, bounds, threshold = stack.state, stack.place, stack.bound, wanted.threshold
    depth, state[FOUND], state[WORK] = state[DEPTH], 0, 0
    while depth > 0 and state[FOUND] < BATCH and state[WORK] < wanted.budget and not scratch.stop[0]:
        if place[depth, NEXT] == place[depth, COUNT] or bounds[depth] + _gains(cluster, stack, depth) <= threshold:
            depth -= 1
            continue
        if depth + 1 == len(place):
            state[WORK] = wanted.budget
            break
        bound = bounds[depth] + stack.candidate[depth, stack.order[depth, place[depth, NEXT]], GAIN]
        _add_member(cluster, stack, depth, place[depth, NEXT], wanted.least_gain)
        place[depth, NEXT] += 1
        state[WORK] += 1
        needed = max(threshold - _gains(cluster, stack, depth + 1), bounds[depth] + wanted.least_step)
        if bound > needed:
            bound = min(bound, _relax(cluster, stack, depth + 1, needed, wanted, scratch))
        if bound <= needed:
            continue
        depth += 1
        bounds[depth] = bound
        if bound > threshold:
            stack.found[state[FOUND], 0], stack.found_bound[state[FOUND]] = depth - 1, bound
            for member in range(1, depth):
                stack.found[state[FOUND], member] = place[member, CHOSEN]
            state[FOUND] += 1
    state[DEPTH], rest = depth, -np.inf
    for level in range(1, depth + 1):
        if place[level, NEXT] < place[level, COUNT]:
            rest = max(rest, bounds[level] + _gains(cluster, stack, level))
    return rest


@inlined
def _is_held(cluster: Cluster) -> bool:
    """The user sends at least its least power, and at least what its floor needs. Only one of these is used."""
    return cluster.least[0] > min(4 * cluster.floor[0] * cluster.noise[0], 0.5)


@inlined
def _gains(cluster: Cluster, stack: Stack, depth: int) -> float:
    """The most that the candidates still to be tried can add, as many as there is room for."""
    first, total = stack.place[depth, NEXT], 0.0
    for position in range(first, min(stack.place[depth, COUNT], first + cluster.max_links - depth)):
        total += max(stack.candidate[depth, stack.order[depth, position], GAIN], 0.0)
    return total


@lean_kernel
def _add_member(cluster: Cluster, stack: Stack, depth: int, position: int, least_gain: float) -> None:
    """Fill the next depth: the candidate at this position joins, and those after it stay if they still fit."""
    slot, child, cross = stack.order[depth, position], depth + 1, cluster.cross
    new, old, members = stack.link[depth, slot], stack.candidate[depth], stack.member[child]
    floor, first = SURE * cluster.floor[new], 1 if _is_held(cluster) else 0  # a held user answers nobody
    answer = floor / max(1 - floor * old[slot, ECHO], 1e-13)  # in power, to a unit of interference
    power = answer * old[slot, HEARD]
    for member in range(depth):
        for field in range(MEMBER_FIELDS):
            members[member, field] = stack.member[depth, member, field]
        members[member, LEAST] += power * stack.rise[depth, slot, member]
    members[depth, LEAST], members[depth, HIGHEST] = power, old[slot, TOP]
    members[depth, POINT] = members[depth, EXCESS] = 0.0
    stack.place[depth, CHOSEN] = new

    count, last = 0, stack.place[depth, COUNT] if child < cluster.max_links else position + 1
    for later in range(position, last):
        other = stack.order[depth, later] if later > position else 0
        link = stack.link[depth, other]
        to_new, from_new = cross[link, new], cross[new, link] if depth >= first else 0.0
        for member in range(first, depth):
            to_new += stack.rise[depth, other, member] * cross[stack.place[member, CHOSEN], new]
            from_new += stack.rise[depth, slot, member] * cross[stack.place[member, CHOSEN], link]
        rise = stack.rise[child, count, depth] = answer * to_new
        crowding = max(1.0, rise / max(1 - power, 1e-13))
        for member in range(depth):
            risen = stack.rise[child, count, member] = (
                stack.rise[depth, other, member] + rise * stack.rise[depth, slot, member]
            )
            crowding = max(crowding, risen / max(1 - members[member, LEAST], 1e-13))
        heard, echo = old[other, HEARD] + power * from_new, old[other, ECHO] + rise * from_new
        top, low, price = 1 / (heard * crowding + echo), SURE * cluster.floor[link], cluster.price[link]
        if count == 0:  # for the user, this is power beyond the least
            top = (cluster.least[0] + 1 / crowding) / heard if first else cluster.floor[0] + top
            top, quietest = min(top, 1 / heard), heard
        elif top < low:
            continue
        else:
            quietest = heard / max(1 - low * echo, 1e-13)
            for member in range(first, child if stack.state[CHARGES_RISE] else 0):
                price += cluster.price[stack.place[member, CHOSEN]] * stack.rise[child, count, member]
        ranges = low, top, cluster.least[link], 1.0
        gain, top = best_of_link(cluster.weight[link], price, cluster.max_sinr, quietest, ranges)
        gain += cluster.reward[link]
        if count == 0:
            members[0, HIGHEST], gain = top, np.inf
        if gain <= least_gain:
            continue
        stack.link[child, count], row = link, stack.candidate[child, count]
        row[HEARD], row[ECHO], row[TOP], row[GAIN] = heard, echo, top, gain
        before = count
        while before > 0 and stack.candidate[child, stack.order[child, before - 1], GAIN] < gain:
            stack.order[child, before], before = stack.order[child, before - 1], before - 1
        stack.order[child, before], count = count, count + 1
    stack.place[child, COUNT], stack.place[child, NEXT] = count, 1


@lean_kernel
def _relax(cluster: Cluster, stack: Stack, depth: int, needed: float, wanted: Wanted, scratch: Scratch) -> float:
    """A bound on the members' value. A rough one is held against what is `needed`, a tight one the threshold."""
    rows, chosen, members = scratch.rows, scratch.indices[MEMBERS], stack.member[depth]
    constant, at_tops, count, loudest, max_sinr = 0.0, 0.0, 0, cluster.noise[0], cluster.max_sinr * (1 + 1e-6)
    has_pair_rate = has_price = False
    for member in range(1, depth):
        loudest += cluster.cross[stack.place[member, CHOSEN], 0]
    for member in range(depth):
        link, row = stack.place[member, CHOSEN], members[member]
        s_low, weight = SURE * max(cluster.floor[link], cluster.least[link] / loudest), cluster.weight[link]
        if member == 0 or member == depth - 1:  # the others keep their secants
            row[HIGHEST] = max(row[HIGHEST], s_low) * (1 + 1e-6)
            row[AT_HIGH] = weight * np.log1p(min(row[HIGHEST], max_sinr))
            row[T_LOW], row[T_HIGH] = np.log(s_low), np.log(row[HIGHEST])
            row[SECANT] = (row[AT_HIGH] - weight * np.log1p(min(s_low, max_sinr))) / (row[T_HIGH] - row[T_LOW])
        constant += cluster.reward[link] - min(cluster.price[link], 0.0)
        if s_low == 0:
            constant += row[AT_HIGH]
            continue
        price = rows[PRICE, count] = max(cluster.price[link], 0.0)
        at_tops += row[AT_HIGH] - price * max(row[LEAST], cluster.least[link])
        has_pair_rate, has_price = has_pair_rate | (member > 0 and row[SECANT] > 0), has_price | (price > 0)
        chosen[count], rows[BASE, count] = link, row[AT_HIGH] - row[SECANT] * row[T_HIGH]
        rows[SLOPE, count], rows[LOW, count], rows[HIGH, count] = row[SECANT], row[T_LOW], row[T_HIGH]
        rows[S_LOW, count], rows[S_HIGH, count] = s_low, row[HIGHEST]
        rows[X_LOW, count] = min(max(row[LEAST], cluster.least[link], s_low * cluster.noise[link]), 1.0)
        rows[X, count], rows[MULTIPLIER, count] = max(row[POINT], rows[X_LOW, count]), max(row[SECANT] + row[EXCESS], 0)
        count += 1
    bound = constant + at_tops
    if bound <= needed or not (has_pair_rate or (has_price and members[0, SECANT] > 0)):
        return bound  # in the second case nothing is traded against anything else
    bound = min(bound, constant + balance(cluster, count, needed - constant, scratch))
    if bound > max(needed, wanted.threshold):
        bound = min(bound, constant + maximise(cluster, count, wanted.threshold - constant, wanted.precision, scratch))
    count = 0
    for member in range(depth):
        if members[member, T_LOW] > -np.inf:
            members[member, POINT] = rows[X, count]
            members[member, EXCESS] = rows[MULTIPLIER, count] - rows[SLOPE, count]
            count += 1
    return bound
