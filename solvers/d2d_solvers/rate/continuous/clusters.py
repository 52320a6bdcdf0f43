"""Lists, depth first, the clusters of one channel whose profit may exceed a threshold.

Each member needs s ≥ its floor. The least powers that give that are kept up to date by block elimination, and with them
the greatest s that each candidate could reach beside the members. A candidate's gain is its rate there less its dual.
More pairs never help the members, so

    profit(members and some candidates) ≤ a bound on profit(members) + Σ gain,

and `concave` gives that bound from the secants of ln(1 + eᵗ), as in `ranges`.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from .balancing import S_HIGH, S_LOW, X_LOW, balance
from .concave import BASE, HIGH, LOW, MEMBERS, MULTIPLIER, SLOPE, X, maximise
from .links import Cluster, Scratch

MOST_MEMBERS = 48
BATCH = 64  # clusters that are listed before the caller is asked to look at them
SURE = 1 - 1e-11  # the floors are lowered by this, which covers the rounding of the elimination
#: Of `Stack.candidate`: I at the least powers, what a unit of the candidate's power adds to its own I as the members
#: answer it, its greatest s, and its gain.
HEARD, ECHO, TOP, GAIN = range(4)
#: Of `Stack.member`: the least power, the greatest s, where the relaxation ended, and the secant.
LEAST, CEILING, POINT, EXCESS, AT_HIGH, T_LOW, T_HIGH, SECANT, MEMBER_FIELDS = range(9)
COUNT, NEXT, CHOSEN = range(3)  # of `Stack.place`
BOUND, DUALS = range(2)  # of `Stack.total`
DEPTH, WORK, LISTED = range(3)  # of `Stack.state`


class Stack(NamedTuple):
    """By depth, which is the number of members. The user is the first, and also keeps slot 0 among the candidates."""

    link: Array  # (D, N) int64, by slot
    order: Array  # (D, N) int64: the slots, from the second on by falling gain
    candidate: Array  # (D, N, 4) by slot
    rise: Array  # (D, N, D) of each member's least power, for a unit of a candidate's
    member: Array  # (D, D, MEMBER_FIELDS)
    place: Array  # (D, 3) int64: the slots in use, the next in `order`, and the link that was chosen
    total: Array  # (D, 2): the bound on the members' profit, and their duals
    state: Array  # (3,) int64
    listed: Array  # (BATCH, D) int64: the number of pairs, and their links
    listed_bound: Array  # (BATCH,)
    visits: Array  # (N,) the clusters met so far that hold each link

    @classmethod
    def room_for(cls, pairs: int) -> "Stack":
        size, depth = pairs + 1, min(pairs, MOST_MEMBERS) + 2
        link, order = np.empty((2, depth, size), dtype=np.int64)
        tables = np.empty((depth, size, 4)), np.empty((depth, size, depth)), np.zeros((depth, depth, MEMBER_FIELDS))
        counts = np.zeros((depth, 3), dtype=np.int64), np.zeros((depth, 2)), np.zeros(3, dtype=np.int64)
        return cls(
            link, order, *tables, *counts, np.zeros((BATCH, depth), dtype=np.int64), np.zeros(BATCH), np.zeros(size)
        )


class Sieve(NamedTuple):
    """Which clusters to list."""

    threshold: float
    least_gain: float  # a candidate that gains no more is dropped
    least_step: float  # a member must raise the bound by this much; anything but −inf makes the list a guess
    budget: int  # of work


@lean_kernel
def plant(links: Cluster, stack: Stack, least_gain: float) -> None:
    """Start a listing, at the user alone."""
    for link in range(links.size):
        heard = links.noise[link] + (links.least[0] * links.cross[0, link] if _is_held(links) else 0.0)
        stack.link[0, link], stack.order[0, link], stack.visits[link] = link, link, 0.0
        stack.candidate[0, link, HEARD], stack.candidate[0, link, ECHO] = heard, 0.0
    stack.candidate[0, 0, TOP] = 1 / links.noise[0]
    stack.place[0, COUNT], stack.total[0, DUALS] = links.size, 0.0
    _add_member(links, stack, 0, 0, least_gain)
    stack.total[1, BOUND] = links.weight[0] * np.log1p(1 / links.noise[0])
    stack.member[1, 0, POINT] = 1.0
    stack.state[DEPTH], stack.state[WORK] = 1, 0


@lean_kernel
def list_some(links: Cluster, stack: Stack, sieve: Sieve, scratch: Scratch) -> float:
    """Go on until the batch is full, or the listing, budget or time ends.

    Returns a bound on the clusters that it has not yet come to: −inf if there are none. The threshold may rise
    between calls.
    """
    state, place, total = stack.state, stack.place, stack.total
    depth, state[LISTED], threshold = state[DEPTH], 0, sieve.threshold
    while depth > 0 and state[LISTED] < BATCH and state[WORK] < sieve.budget and not scratch.stop[0]:
        if place[depth, NEXT] == place[depth, COUNT] or total[depth, BOUND] + _gains(links, stack, depth) <= threshold:
            depth -= 1
            continue
        if depth + 1 == len(place):
            state[WORK] = sieve.budget
            break
        bound = total[depth, BOUND] + stack.candidate[depth, stack.order[depth, place[depth, NEXT]], GAIN]
        _add_member(links, stack, depth, place[depth, NEXT], sieve.least_gain)
        place[depth, NEXT] += 1
        state[WORK] += 1
        for member in range(1, depth + 1):
            stack.visits[place[member, CHOSEN]] += 1
        needed = max(threshold - _gains(links, stack, depth + 1), total[depth, BOUND] + sieve.least_step)
        if bound > needed:
            bound = min(bound, _relax(links, stack, depth + 1, (needed, threshold), scratch))
        if bound <= needed:
            continue
        depth += 1
        total[depth, BOUND] = bound
        if bound > threshold:
            stack.listed[state[LISTED], 0], stack.listed_bound[state[LISTED]] = depth - 1, bound
            for member in range(1, depth):
                stack.listed[state[LISTED], member] = place[member, CHOSEN]
            state[LISTED] += 1
    state[DEPTH], rest = depth, -np.inf
    for level in range(1, depth + 1):
        if place[level, NEXT] < place[level, COUNT]:
            rest = max(rest, total[level, BOUND] + _gains(links, stack, level))
    return rest


@inlined
def _is_held(links: Cluster) -> bool:
    """The user sends at least its least power, and at least what its floor needs. Only one of these is used."""
    return links.least[0] > min(4 * links.floor[0] * links.noise[0], 0.5)


@inlined
def _gains(links: Cluster, stack: Stack, depth: int) -> float:
    """The most that the candidates still to be tried can add, as many as the cap leaves room for."""
    first, total = stack.place[depth, NEXT], 0.0
    for position in range(first, min(stack.place[depth, COUNT], first + links.cap - depth)):
        total += max(stack.candidate[depth, stack.order[depth, position], GAIN], 0.0)
    return total


@lean_kernel
def _add_member(links: Cluster, stack: Stack, depth: int, position: int, least_gain: float) -> None:
    """Fill the next depth: the candidate at this position joins, and those after it stay if they still fit."""
    slot, child, cross = stack.order[depth, position], depth + 1, links.cross
    new, old, members = stack.link[depth, slot], stack.candidate[depth], stack.member[child]
    floor, first = SURE * links.floor[new], 1 if _is_held(links) else 0  # a held user answers nobody
    answer = floor / max(1 - floor * old[slot, ECHO], 1e-13)  # in power, to a unit of interference
    power = answer * old[slot, HEARD]
    for member in range(depth):
        for field in range(MEMBER_FIELDS):
            members[member, field] = stack.member[depth, member, field]
        members[member, LEAST] += power * stack.rise[depth, slot, member]
    members[depth, LEAST], members[depth, CEILING] = power, old[slot, TOP]
    members[depth, POINT] = members[depth, EXCESS] = 0.0
    stack.place[depth, CHOSEN], stack.total[child, DUALS] = new, stack.total[depth, DUALS] + links.dual[new]

    count, last = 0, stack.place[depth, COUNT] if child < links.cap else position + 1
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
        top, gain = 1 / (heard * crowding + echo), np.inf
        if count == 0:  # for the user, this is power beyond the least
            top = (links.least[0] + 1 / crowding) / heard if first else links.floor[0] + top
            members[0, CEILING] = min(top, 1 / heard)
        elif top < SURE * links.floor[link]:
            continue
        else:
            gain = links.weight[link] * np.log1p(top) - links.dual[link]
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
def _relax(links: Cluster, stack: Stack, depth: int, cutoffs: tuple[float, float], scratch: Scratch) -> float:
    """A bound on the members' profit. A rough one is held against the first cutoff, a tight one the second."""
    rows, chosen, members = scratch.rows, scratch.indices[MEMBERS], stack.member[depth]
    constant, count, loudest = -stack.total[depth, DUALS], 0, links.noise[0]
    for member in range(1, depth):
        loudest += links.cross[stack.place[member, CHOSEN], 0]
    for member in range(depth):
        link, row = stack.place[member, CHOSEN], members[member]
        s_low, weight = SURE * max(links.floor[link], links.least[link] / loudest), links.weight[link]
        if member == 0 or member == depth - 1:  # the others keep their secants
            row[CEILING] = max(row[CEILING], s_low) * (1 + 1e-6)
            row[AT_HIGH], row[T_LOW], row[T_HIGH] = weight * np.log1p(row[CEILING]), np.log(s_low), np.log(row[CEILING])
            row[SECANT] = (row[AT_HIGH] - weight * np.log1p(s_low)) / (row[T_HIGH] - row[T_LOW])
        if s_low == 0:
            constant += row[AT_HIGH]
            continue
        chosen[count], rows[BASE, count] = link, row[AT_HIGH] - row[SECANT] * row[T_HIGH]
        rows[SLOPE, count], rows[LOW, count], rows[HIGH, count] = row[SECANT], row[T_LOW], row[T_HIGH]
        rows[S_LOW, count], rows[S_HIGH, count] = s_low, row[CEILING]
        rows[X_LOW, count] = min(max(row[LEAST], links.least[link], s_low * links.noise[link]), 1.0)
        rows[X, count], rows[MULTIPLIER, count] = (
            max(row[POINT], rows[X_LOW, count]),
            max(row[SECANT] + row[EXCESS], 0.0),
        )
        count += 1
    bound = constant + balance(links, count, cutoffs[0] - constant, scratch)
    if bound > max(cutoffs):
        bound = min(bound, constant + maximise(links, count, cutoffs[1] - constant, 1e-4, scratch))
    count = 0
    for member in range(depth):
        if members[member, T_LOW] > -np.inf:
            members[member, POINT] = rows[X, count]
            members[member, EXCESS] = rows[MULTIPLIER, count] - rows[SLOPE, count]
            count += 1
    return bound
