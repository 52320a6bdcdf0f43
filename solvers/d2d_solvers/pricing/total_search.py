"""The best cluster for one user and channel under `total`, by depth-first search, with a bound if it is cut short.

An item is a candidate pair at one level. Two facts prune the search:

- A pair whose own utility does not cover its price can leave at no loss. So each item has a ceiling on its interference.
- A receiver's utility is convex in its interference, so its secant, up to the most that it can get, lies above it.
  The harm to those inside is then at least linear in the newcomers, and each newcomer adds at most its own utility
  under the present interference, less its price and that harm.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.fields import Array

from ..compiled import lean_kernel
from .total_climb import Offers
from .total_links import ABSENT, Links

MAX_DEPTH = 128
PRECISION = 1e-10  # covers rounding in a cluster's worth


class Search(NamedTuple):
    """Candidates are numbered from 0 to n − 1, and receiver n is the cellular user. Floors start at 1."""

    pair: Array  # (n,) of each candidate
    reach: Array  # (n + 1, n) [receiver, candidate]: interference for a unit of power
    owner: Array  # (items,) the candidate
    level: Array
    signal: Array
    cost: Array  # power's price and the pair's
    ceiling: Array  # on the item's floor
    # By depth. Depth d holds the user and d pairs.
    chosen: Array  # the item that was added to reach it
    worth: Array
    floor: Array  # (depth, n + 1)
    count: Array  # of open items
    item: Array  # (depth, items) the open items, with those of one candidate side by side
    own: Array  # (depth, items) their own utility less cost
    gain: Array  # (items,) scratch: own, less the harm
    top_power: Array  # (n,) scratch: each candidate's highest open level
    harm: Array  # (n,) scratch: for a unit of power
    best_gain: Array  # (n,) scratch

    @classmethod
    def of_size(cls, pairs: int, levels: int) -> "Search":
        items, depth = pairs * levels, min(pairs, MAX_DEPTH) + 2

        def whole(*shape: int) -> Array:
            return np.zeros(shape, dtype=np.int64)

        return cls(
            whole(pairs), np.zeros((pairs + 1, pairs)), whole(items), whole(items), *np.zeros((3, items)),
            whole(depth), np.zeros(depth), np.zeros((depth, pairs + 1)), whole(depth), whole(depth, items),
            np.zeros((depth, items)), np.zeros(items), *np.zeros((3, pairs)),
        )  # fmt: skip


@lean_kernel
def _prepare(links: Links, search: Search, user: int, channel: int, price: Array, allowed: Array) -> int:
    """List the items that could pay their way, as depth 0. Returns the number of candidates."""
    cross, per_floor, candidates, items = links.cross[channel], links.per_floor[user, channel], 0, 0
    for pair in range(len(price)):
        if not allowed[pair] or links.alone[user, channel, pair] + PRECISION <= price[pair]:
            continue
        for level, power in enumerate(links.levels):
            signal, cost = power * cross[pair, pair] * per_floor[pair], links.price[user, pair] * power + price[pair]
            own = np.log(links.shannon + signal) - cost
            if own > 0:
                needed = np.expm1(cost) if links.shannon else np.exp(cost)  # SINR
                search.owner[items], search.level[items], search.signal[items] = candidates, level, signal
                search.cost[items], search.ceiling[items] = cost, signal / needed if needed > 0 else np.inf
                search.item[0, items], search.own[0, items], items = items, own, items + 1
        search.pair[candidates], candidates = pair, candidates + 1
    for sender in range(candidates):
        for receiver in range(candidates):
            pair = search.pair[receiver]
            search.reach[receiver, sender] = cross[search.pair[sender], pair] * per_floor[pair]
        search.reach[sender, sender] = 0
        search.reach[candidates, sender] = links.to_user[user, channel, search.pair[sender]]
    for receiver in range(candidates + 1):
        search.floor[0, receiver] = 1
    search.count[0], search.worth[0] = items, np.log(links.shannon + links.snr[user, channel])
    return candidates


@lean_kernel
def _optimism(links: Links, search: Search, depth: int, candidates: int, snr: float) -> float:
    """The most that the open items can add. Fills in `gain` and `best_gain`."""
    items, top_power, harm, best_gain = search.item[depth], search.top_power, search.harm, search.best_gain
    for candidate in range(candidates):
        top_power[candidate] = harm[candidate] = best_gain[candidate] = 0
    for item in items[: search.count[depth]]:
        top_power[search.owner[item]] = links.levels[search.level[item]]
    for inside in range(depth + 1):
        item = search.chosen[inside]
        receiver = search.owner[item] if inside else candidates
        reach, floor, rise = search.reach[receiver], search.floor[depth, receiver], 0.0
        for candidate in range(candidates):
            rise += top_power[candidate] * reach[candidate]
        if inside:
            rise = min(rise, search.ceiling[item] - floor)
        if rise > 0:
            signal = search.signal[item] if inside else snr
            # e^loss − 1 = rise · signal / (floor · (signal + shannon · (floor + rise))), under both rates
            secant = np.log1p(rise / floor * (signal / (signal + links.shannon * (floor + rise)))) / rise
            for candidate in range(candidates):
                harm[candidate] += secant * reach[candidate]
    for index in range(search.count[depth]):
        owner = search.owner[items[index]]
        search.gain[index] = search.own[depth, index] - links.levels[search.level[items[index]]] * harm[owner]
        best_gain[owner] = max(best_gain[owner], search.gain[index])
    total = 0.0
    for candidate in range(candidates):
        total += best_gain[candidate]
    return total


@lean_kernel
def _add(links: Links, search: Search, depth: int, item: int, candidates: int, snr: float) -> bool:
    """Fill in the next depth, with one more item. False if that pushes anybody past their ceiling."""
    owner, power, below = search.owner[item], links.levels[search.level[item]], depth + 1
    floor = search.floor[below]
    for receiver in range(candidates + 1):
        floor[receiver] = search.floor[depth, receiver] + power * search.reach[receiver, owner]
    search.chosen[below] = item
    worth, product = 0.0, links.shannon + snr / floor[candidates]
    for inside in search.chosen[1 : below + 1]:
        if floor[search.owner[inside]] >= search.ceiling[inside]:
            return False
        if not 1e-50 < product < 1e50:
            worth, product = worth + np.log(product), 1.0
        product *= links.shannon + search.signal[inside] / floor[search.owner[inside]]
        worth -= search.cost[inside]
    search.worth[below] = worth + np.log(product)
    count = 0
    for other in search.item[depth, : search.count[depth]]:
        candidate = search.owner[other]
        fits = candidate != owner and floor[candidate] < search.ceiling[other]
        for inside in search.chosen[1 : below + 1]:
            if fits:
                added = links.levels[search.level[other]] * search.reach[search.owner[inside], candidate]
                fits = floor[search.owner[inside]] + added < search.ceiling[inside]
        if fits:
            search.item[below, count] = other
            search.own[below, count] = np.log(links.shannon + search.signal[other] / floor[candidate]) - search.cost[other]
            count += 1
    search.count[below] = count
    return True


@lean_kernel
def _close(search: Search, depth: int, bound: float, needed: float) -> tuple[int, float]:
    """Close the items that cannot be in a cluster worth over `needed`, and the best one, which is to be tried next.

    Returns that best item, or ABSENT, and a bound on the clusters that were given up.
    """
    leader, lead, given_up, kept = ABSENT, -np.inf, -np.inf, 0
    for index in range(search.count[depth]):
        if search.gain[index] > lead:
            leader, lead = search.item[depth, index], search.gain[index]
    for index in range(search.count[depth]):
        item = search.item[depth, index]
        with_item = bound - search.best_gain[search.owner[item]] + search.gain[index]
        if with_item <= needed:
            given_up, leader = max(given_up, with_item), ABSENT if item == leader else leader
        elif item != leader:
            search.item[depth, kept], search.own[depth, kept], kept = item, search.own[depth, index], kept + 1
    search.count[depth] = kept
    return leader, given_up


@lean_kernel
def best_cluster(
    links: Links, offers: Offers, search: Search, user: int, channel: int, price: Array, allowed: Array,
    enough: float, budget: int, stop: Array,
) -> tuple[float, int]:  # fmt: skip
    """Improve the offer, and return a bound on any cluster's worth and the nodes visited.

    The bound is the offer's worth, unless that is below `enough` or the budget of nodes ran out. Past the budget the
    search gives up on ever larger improvements, so that it ends soon with a bound that is still close.
    """
    candidates, snr = _prepare(links, search, user, channel, price, allowed), links.snr[user, channel]
    best, given_up, allowance, depth, nodes, entered = offers.worth[user, channel], -np.inf, 0.0, 0, 0, True
    while depth >= 0:
        if entered and search.worth[depth] > best:
            best, level = search.worth[depth], offers.level[user, channel]
            for pair in range(len(level)):
                level[pair] = ABSENT
            for item in search.chosen[1 : depth + 1]:
                level[search.pair[search.owner[item]]] = search.level[item]
        nodes += 1
        if nodes > budget and nodes % (budget // 8 + 1) == 0:
            allowance = 1.4 * allowance + 0.02
        needed, entered = max(best, enough) + allowance, False
        bound = search.worth[depth] + _optimism(links, search, depth, candidates, snr)
        if bound <= needed or search.count[depth] == 0 or depth >= MAX_DEPTH or stop[0]:
            given_up, depth = max(given_up, bound), depth - 1
            continue
        item, closed = _close(search, depth, bound, needed)
        given_up = max(given_up, closed)
        if item != ABSENT and _add(links, search, depth, item, candidates, snr):
            depth, entered = depth + 1, True
    offers.worth[user, channel] = best
    return max(best, given_up) + PRECISION, nodes


@lean_kernel
def search_all(
    links: Links, offers: Offers, search: Search, price: Array, wanted: Array, allowed: Array,
    enough: Array, budget: int, bound: Array, stop: Array,
) -> bool:  # fmt: skip
    """After `climb_all` at these prices: fill in `bound` (L, Q). Returns whether every search kept to its budget."""
    complete = True
    for user in range(len(wanted)):
        for channel in range(len(wanted)):
            bound[user, channel] = np.inf if wanted[user, channel] else -np.inf
            if wanted[user, channel] and not stop[0]:
                bound[user, channel], nodes = best_cluster(
                    links, offers, search, user, channel, price, allowed[user, channel], enough[user, channel], budget, stop
                )
                complete &= nodes <= budget
    return complete
