"""A node's members: their interference, their limits, and what more interference would cost them.

A rate is convex in its interference. So a member loses at least its *tangent* at the limit for each unit from any one
item, and at least its *secant*, over all that it may yet hear, for each unit from all the newcomers together.
"""

import numpy as np

from ...support.compiled import inlined
from ...support.lanes import (
    WIDTH,
    any_of,
    counting_from,
    entry,
    greatest,
    load,
    maximum,
    minimum,
    spread,
    store,
    total,
    where,
)
from . import state as row
from .limits import further_loss, limit_of, loss
from .root import damping_of
from .state import LN2, NO_LIMIT, Search


@inlined
def _set_tangents(search: Search, depth: int) -> None:
    members = search.members
    for column in range(0, depth + 1, WIDTH):
        limit = load(search.limit, depth, column)
        share = load(members, row.LEAST_KEPT, column) / (1 + limit * load(members, row.LEAST_DAMPING, column))
        tangent = load(members, row.WEIGHT, column) * share / (LN2 * (1 + limit))
        store(members, row.TANGENT, column, where(limit < NO_LIMIT, tangent, 0))


@inlined
def join(search: Search, depth: int, candidate: int) -> None:
    """Make a candidate of the node above into member number `depth`."""
    tables, members, above, items = search.tables, search.members, search.node[depth - 1], search.node[-1]
    top = above["top"]
    index = search.chosen[depth] = int(entry(tables, top + row.ITEM_INDEX, candidate))
    for fixed in range(row.FIXED_ROWS):
        members[fixed, depth] = entry(tables, top + fixed, candidate)
    least = damping_of(search.item[index]["least_signal"], search.control[0]["offset"])
    members[row.LEAST_DAMPING, depth], members[row.LEAST_KEPT, depth] = least
    for member in range(depth):
        added = members[row.AT_MEMBER + member, depth] = entry(tables, top + row.AT_MEMBER + member, candidate)
        members[row.AT_MEMBER + depth, member] = entry(tables, items["hears"] + index, search.chosen[member])
        search.interference[depth, member] = entry(search.interference, depth - 1, member) + added
        search.limit[depth, member] = entry(search.limit, depth - 1, member)
    members[row.AT_MEMBER + depth, 0] = members[row.AT_MEMBER + depth, depth] = 0.0
    search.interference[depth, depth] = entry(tables, top + row.INTERFERENCE, candidate)
    search.limit[depth, depth] = entry(search.tables, top + row.OWN_LIMIT, candidate)
    for column in range(0, search.control[0]["users"], WIDTH):
        heard = load(search.users, row.FIXED_ROWS + depth - 1, column) + load(search.at_users, index, column)
        store(search.users, row.FIXED_ROWS + depth, column, heard)
    for column in range(0, candidate, WIDTH):
        store(tables, top + row.AT_MEMBER + depth, column, load(tables, above["hears"] + candidate, column))


@inlined
def lower_limits(search: Search, depth: int) -> bool:
    """Each member's harm lowers its limit, which raises the harm of the others. False if one is over its limit."""
    members = search.members
    _set_tangents(search, depth)
    for column in range(0, depth + 1, WIDTH):
        harm, place = spread(0), counting_from(column)
        for victim in range(depth + 1):
            harm = harm + entry(members, row.TANGENT, victim) * load(members, row.AT_MEMBER + victim, column)
        limit = minimum(limit_of(members, 0, column, harm), load(search.limit, depth, column))
        room = limit - load(search.interference, depth, column)
        if any_of((room < 0) & (place <= depth)):
            return False
        store(search.limit, depth, column, limit)
        store(members, row.MEMBER_ROOM, column, room)
    _set_tangents(search, depth)
    return True


@inlined
def margin_of(search: Search, depth: int) -> float:
    """At least the most by which the node's cluster exceeds any user's `least`."""
    of_pairs, of_users, users = spread(0), spread(-np.inf), search.control[0]["users"]
    for column in range(0, depth + 1, WIDTH):
        lost = loss(search.members, 0, column, load(search.interference, depth, column))
        place = counting_from(column)
        of_pairs = of_pairs + where(
            (place > 0) & (place <= depth), load(search.members, row.GAIN_ALONE, column) - lost, 0
        )
    for column in range(0, users, WIDTH):
        heard = load(search.users, row.FIXED_ROWS + depth, column)
        gain = load(search.users, row.GAIN_ALONE, column) - loss(search.users, 0, column, heard)
        of_users = maximum(of_users, where((counting_from(column) < users) & (heard < NO_LIMIT), gain, -np.inf))
    return total(of_pairs) + greatest(of_users)


@inlined
def set_secants(search: Search, depth: int) -> None:
    """From the row HEARD. Any longer span is valid too. A member at its cap may lose nothing."""
    members = search.members
    for column in range(0, depth + 1, WIDTH):
        span = maximum(minimum(load(members, row.HEARD, column), load(members, row.MEMBER_ROOM, column)), 1e-12)
        heard = load(search.interference, depth, column)
        slope = further_loss(members, column, heard, span) / span
        store(members, row.SECANT, column, where(heard < load(members, row.KNEE, column), 0, slope))
