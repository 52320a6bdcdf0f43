"""The candidates that may still join a node's members.

Interference only lowers rates. So with gain_c a candidate's rate among the members alone, less its cost and its harm to
them along their secants,

    profit of any cluster below the node ≤ the members' profit + Σ_c max(gain_c, 0).

A node works in the scratch rows of its parent's table, on the columns before its own. Only a node with children writes
a table of its own.
"""

import numpy as np

from ...support.compiled import inlined
from ...support.lanes import WIDTH, counting_from, entry, gather, greatest, load, maximum, spread, store, total, where
from . import state as row
from .limits import limit_of, loss
from .members import set_secants
from .state import Search

COLUMNS, PATHS, ALL_COLUMNS = range(3)  # the rows of `order`: see `paths`, and `write_table`


@inlined
def sift(search: Search, depth: int, offered: int) -> None:
    """Set the interference and limit of the first `offered` columns. The limit is −1 for those that do not fit."""
    tables, members, above = search.tables, search.members, search.node[depth - 1]
    top = above["top"]
    for column in range(0, offered, WIDTH):
        heard, harm, fits = load(tables, top + row.INTERFERENCE, column), spread(0), counting_from(column) < offered
        if depth:
            heard = heard + load(tables, above["sends"] + offered, column)
        for member in range(depth + 1):
            added = load(tables, top + row.AT_MEMBER + member, column)
            harm = harm + entry(members, row.TANGENT, member) * added
            fits = fits & (added <= entry(members, row.MEMBER_ROOM, member))
        limit = limit_of(tables, top, column, harm)
        store(tables, top + row.CHILD_INTERFERENCE, column, heard)
        store(tables, top + row.LIMIT, column, where(fits & (heard <= limit), limit, -1))


@inlined
def weigh(search: Search, depth: int, offered: int) -> tuple[float, float]:
    """Set the sifted candidates' gains, and −inf elsewhere. Returns the sum of the positive ones, and the greatest."""
    tables, members, top = search.tables, search.members, search.node[depth - 1]["top"]
    for member in range(depth + 1):
        heard = spread(0)
        for column in range(0, offered, WIDTH):
            fits = load(tables, top + row.LIMIT, column) > -1
            heard = heard + where(fits, load(tables, top + row.AT_MEMBER + member, column), 0)
        members[row.HEARD, member] = total(heard)
    set_secants(search, depth)
    positive, best = spread(0), spread(-np.inf)
    for column in range(0, offered, WIDTH):
        heard = load(tables, top + row.CHILD_INTERFERENCE, column)
        gain = load(tables, top + row.GAIN_ALONE, column) - loss(tables, top, column, heard)
        for member in range(depth + 1):
            gain = gain - entry(members, row.SECANT, member) * load(tables, top + row.AT_MEMBER + member, column)
        gain = where(load(tables, top + row.LIMIT, column) > -1, gain, -np.inf)
        store(tables, top + row.GAIN, column, gain)
        positive, best = positive + maximum(gain, 0), maximum(gain, best)
    return total(positive), greatest(best)


@inlined
def write_table(search: Search, depth: int, offered: int, ordered: int) -> bool:
    """Give a node its own table: first the candidates that gain nothing, then the `ordered` ones. False if no room."""
    tables, order, above, node = search.tables, search.order, search.node[depth - 1], search.node[depth]
    source, top, count = above["top"], above["hears"] + above["count"], 0
    if top + row.AT_MEMBER + depth + 2 + 2 * offered > len(tables):
        return False
    for column in range(offered):
        gain = entry(tables, source + row.GAIN, column)
        order[ALL_COLUMNS, count], tables[top + row.BOUND, count] = column, gain
        count += (gain <= 0) & (gain > -np.inf)
    for place in range(0, ordered, WIDTH):
        store(order, ALL_COLUMNS, count + place, load(order, COLUMNS, place))
        store(tables, top + row.BOUND, count + place, load(order, PATHS, place))
    count += ordered
    sends = top + row.AT_MEMBER + depth + 2
    node["top"], node["sends"], node["hears"], node["count"], node["last"] = top, sends, sends + count, count, count
    for column in range(0, count, WIDTH):
        old = load(order, ALL_COLUMNS, column)
        for fixed in range(row.FIXED_ROWS):
            store(tables, top + fixed, column, gather(tables, source + fixed, old))
        store(tables, top + row.INTERFERENCE, column, gather(tables, source + row.CHILD_INTERFERENCE, old))
        store(tables, top + row.OWN_LIMIT, column, gather(tables, source + row.LIMIT, old))
        for member in range(row.AT_MEMBER, row.AT_MEMBER + depth + 1):
            store(tables, top + member, column, gather(tables, source + member, old))
        for place in range(count):
            other = int(entry(order, ALL_COLUMNS, place))
            store(tables, sends + place, column, gather(tables, above["sends"] + other, old))
            store(tables, sends + count + place, column, gather(tables, above["hears"] + other, old))
    return True
