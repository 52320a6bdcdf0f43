"""A bound on what a node's candidates can add together, from the longest path through them.

Put the candidates in any order, and count the interference only between those of a cluster that follow each other. A
candidate loses at least as much to both its neighbours as to either alone. So for the sets that end with k,

    unharmed[k] = gain[k] + max(0, max_j<k through[j, k]),   through[j, k] = min(path[j], unharmed[j] − loss(k → j))
    path[k]     = gain[k] + max(0, max_j<k through[j, k] − loss(j → k))

bound the total without and with k's own loss; j runs over those that can share a channel with k. Only a candidate whose
path exceeds what is needed has to be branched on. With losses of 0 or ∞, this is the longest-path form of the colouring
bound for cliques of greatest weight (Balas and Xue, 1991). The order here always takes next the shortest path.
"""

from ...support.compiled import inlined
from ...support.lanes import (
    WIDTH,
    Lanes,
    any_of,
    counting_from,
    entry,
    least,
    load,
    log2_from_below,
    maximum,
    minimum,
    spread,
    store,
    where,
)
from . import state as row
from .candidates import COLUMNS, PATHS
from .state import Search

PLACED = 1e30  # as the path of a candidate that is in the order, or takes no part in it


@inlined
def _loss(weight: Lanes | float, damping: Lanes | float, rise: Lanes) -> Lanes:
    """At most what a candidate loses when its noise and interference grow by the factor 1 + rise."""
    return weight * log2_from_below((1 + rise) / (1 + rise * damping))


@inlined
def _start_paths(search: Search, top: int, offered: int) -> tuple[Lanes, Lanes]:
    """Each candidate that gains is a path. Returns each lane's shortest, and its column."""
    tables, shortest, leader = search.tables, spread(PLACED), spread(0)
    for column in range(0, offered, WIDTH):
        gain, heard = load(tables, top + row.GAIN, column), load(tables, top + row.CHILD_INTERFERENCE, column)
        damping, path = load(tables, top + row.DAMPING, column), where(gain > 0, gain, PLACED)
        store(
            tables, top + row.PER_NOISE, column, where(heard < load(tables, top + row.KNEE, column), 0, 1 / (1 + heard))
        )
        store(tables, top + row.ROOM, column, load(tables, top + row.LIMIT, column) - heard)
        store(tables, top + row.CHILD_DAMPING, column, damping * (1 + heard) / (1 + heard * damping))
        store(tables, top + row.PATH, column, path)
        store(tables, top + row.UNHARMED, column, path)
        shortest, leader = minimum(path, shortest), where(path < shortest, counting_from(column), leader)
    return shortest, leader


@inlined
def _extend_paths(search: Search, depth: int, placed: int, length: float, first: int, end: int) -> tuple[Lanes, Lanes]:
    """Lengthen the paths of the columns `first` to `end` by one that has been placed. Returns as `_start_paths`."""
    tables, above, shortest, leader = search.tables, search.node[depth - 1], spread(PLACED), spread(0)
    top, sends, hears = above["top"], above["sends"] + placed, above["hears"] + placed
    weight, damping = entry(tables, top + row.WEIGHT, placed), entry(tables, top + row.CHILD_DAMPING, placed)
    per_noise, room = entry(tables, top + row.PER_NOISE, placed), entry(tables, top + row.ROOM, placed)
    unharmed = entry(tables, top + row.UNHARMED, placed)
    for column in range(first, end, WIDTH):
        sent, heard, place = load(tables, sends, column), load(tables, hears, column), counting_from(column)
        through = minimum(unharmed - _loss(weight, damping, heard * per_noise), length)
        can_share = (sent <= load(tables, top + row.ROOM, column)) & (heard <= room)
        through = where(can_share, through + load(tables, top + row.GAIN, column), -PLACED)
        rise = sent * load(tables, top + row.PER_NOISE, column)
        lost = _loss(load(tables, top + row.WEIGHT, column), load(tables, top + row.CHILD_DAMPING, column), rise)
        path = where(place == placed, PLACED, maximum(through - lost, load(tables, top + row.PATH, column)))
        store(tables, top + row.UNHARMED, column, maximum(through, load(tables, top + row.UNHARMED, column)))
        store(tables, top + row.PATH, column, path)
        shortest, leader = minimum(path, shortest), where(path < shortest, place, leader)
    return shortest, leader


@inlined
def order_by_paths(search: Search, depth: int, offered: int, most_before: float) -> tuple[int, float]:
    """Write the candidates that gain, and their paths, to `search.order`. Returns their number, and the longest path.

    `most_before` bounds what a set's other candidates add, before its last.
    """
    tables, top = search.tables, search.node[depth - 1]["top"]
    shortest, leader = _start_paths(search, top, offered)
    count, longest, first = 0, 0.0, 0
    while True:
        length = least(shortest)
        if length > PLACED / 2 or search.stop[0]:
            return count, longest
        placed = int(least(where(shortest == length, leader, PLACED)))
        length = min(length, entry(tables, top + row.GAIN, placed) + most_before)
        search.order[COLUMNS, count], search.order[PATHS, count] = placed, length
        count, longest = count + 1, max(longest, length)
        while not any_of(load(tables, top + row.PATH, first) < PLACED / 2):
            first += WIDTH
        shortest, leader = _extend_paths(search, depth, placed, length, first, offered)
