"""Simulated annealing by ruin and recreation (Schrimpf et al. 2000), over one cluster or one for each channel.

A step forces a pair into a cluster, or swaps two users; takes out the pairs that no longer fit, and a few more; and
puts each back where it gains most. A step that loses Δ is kept with probability e^(−Δ / temperature).
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ..links import Links
from .cluster import Layout, append, copy_row, insert, loosen, make_feasible, remove, retune, save, score

SWAP_SHARE = 0.15  # of the steps, where the matching is free
TOURNAMENT = 3  # channels drawn for a pair, of which it tries the most promising


class Walk(NamedTuple):
    """A layout's search, and the best state that it has seen."""

    rows: Array  # (n,) 0 to n − 1
    changed: Array  # (n,) scratch: rows
    user: Array  # (n,) of each row, in the best state
    row: Array  # (K,) of each pair, or NOT_ADMITTED
    level: Array  # (K,)
    profit: Array  # (1,)
    swap_share: float
    stop: Array

    @classmethod
    def of_size(cls, clusters: int, pairs: int, swaps_users: bool, stop: Array) -> "Walk":
        changed, user = np.zeros((2, clusters), dtype=np.int64)
        row, level = np.full((2, pairs), NOT_ADMITTED)
        share = SWAP_SHARE if swaps_users and clusters > 1 else 0.0
        return cls(np.arange(clusters), changed, user, row, level, np.full(1, -np.inf), share, stop)


@inlined
def _draw(count: int) -> int:
    return int(np.random.random() * count)


@lean_kernel
def keep(layout: Layout, walk: Walk) -> float:
    """Accept the changes, and note the state if it is the best so far. Returns its profit."""
    profit = 0.0
    for row in walk.rows:
        profit += layout.cluster[row]["profit"]
        layout.cluster[row]["is_saved"] = 0
    if profit > walk.profit[0]:
        walk.profit[0] = profit
        for pair in range(len(walk.row)):
            walk.row[pair], walk.level[pair] = layout.home[pair], NOT_ADMITTED
        for row in walk.rows:
            walk.user[row] = layout.cluster[row]["user"]
            for index in range(1, layout.cluster[row]["size"]):
                walk.level[layout.link[row, index]["pair"]] = layout.link[row, index]["level"]
    return profit


@inlined
def _undo(layout: Layout, changed: Array) -> None:
    for row in changed:
        for index in range(1, layout.cluster[row]["size"]):
            layout.home[layout.link[row, index]["pair"]] = NOT_ADMITTED
    for row in changed:
        copy_row(layout, row + len(layout.cluster) // 2, row)
        for index in range(1, layout.cluster[row]["size"]):
            layout.home[layout.link[row, index]["pair"]] = row


@inlined
def _list_changed(layout: Layout, walk: Walk) -> int:
    """Write the changed rows to the start of `walk.changed`. Returns their number."""
    count = 0
    for row in walk.rows:
        walk.changed[count] = row
        count += layout.cluster[row]["is_saved"]
    return count


@inlined
def _ruin(layout: Layout, row: int, expected: float) -> None:
    """Take out each pair by chance, `expected` of them on average."""
    save(layout, row)
    size = layout.cluster[row]["size"]
    for index in range(size - 1, 0, -1):
        if np.random.random() * size < expected:
            loosen(layout, row, index)


@inlined
def _swap_users(links: Links, layout: Layout, rows: int) -> bool:
    first, second = _draw(rows), _draw(rows)
    one, other = layout.cluster[first], layout.cluster[second]
    fits = links.may_hold[one["user"], other["channel"]] and links.may_hold[other["user"], one["channel"]]
    if one["user"] == other["user"] or not fits:
        return False
    expected = 4 * np.random.random() ** 2
    for row in (first, second):
        _ruin(layout, row, expected)
    one["user"], other["user"] = other["user"], one["user"]
    return True


@inlined
def _force_in(links: Links, layout: Layout, rows: int, pair: int) -> None:
    """Move a pair to a promising cluster, at a random level that its user could bear."""
    home, target, best, top = layout.home[pair], 0, -1.0, 0.0
    for _ in range(min(rows, TOURNAMENT)):
        row = _draw(rows)
        user, channel = layout.cluster[row]["user"], layout.cluster[row]["channel"]
        power = links.levels[-1]
        room, at_user = links.snr[user, channel] - links.user_floor[user], links.to_user[user, channel, pair]
        if power * at_user * links.user_floor[user] > room:
            power = room / (at_user * links.user_floor[user])
        promise = power * links.cross[channel, pair, pair] * links.per_noise[user, channel, pair]
        promise = 0.0 if row == home or power < links.levels[0] else promise
        if promise > best:
            target, best, top = row, promise, power
    if home != NOT_ADMITTED:
        save(layout, home)
        index = 1
        while layout.link[home, index]["pair"] != pair:
            index += 1
        remove(layout, home, index)
        _ruin(layout, home, np.random.random() ** 2)
    _ruin(layout, target, 3 * np.random.random() ** 2)
    levels = len(links.levels)
    while levels > 1 and links.levels[levels - 1] > top:
        levels -= 1
    append(layout, target, pair, _draw(levels))


@lean_kernel
def recreate(links: Links, layout: Layout, walk: Walk, candidates: Array, held: int) -> None:
    """Mend the changed clusters, insert the loose pairs, and let the `candidates` without a cluster into any gaps."""
    for row in walk.changed[: _list_changed(layout, walk)]:
        make_feasible(links, layout, row, held)
        if held != NOT_ADMITTED and layout.home[held] == row:
            retune(links, layout, row, held)
    loose = layout.loose[: layout.loose[-1]]
    for index in range(1, len(loose)):
        other = _draw(index + 1)
        loose[index], loose[other] = loose[other], loose[index]
    if len(walk.rows) > 1:
        insert(links, layout, loose, walk.rows)
    changed, first = walk.changed[: _list_changed(layout, walk)], _draw(len(candidates))
    insert(links, layout, candidates[first:], changed)
    insert(links, layout, candidates[:first], changed)
    layout.loose[-1] = 0
    for row in changed:
        retune(links, layout, row, np.int64(NOT_ADMITTED))  # type: ignore[arg-type]  # a literal would compile it twice
    insert(links, layout, layout.loose[: layout.loose[-1]], walk.rows)
    layout.loose[-1] = 0


@lean_kernel
def anneal(links: Links, layout: Layout, walk: Walk, candidates: Array, steps: int, heat: tuple[float, float]) -> None:
    """Take `steps` from the layout, moving the pairs in `candidates`. `heat` is the first and the last temperature."""
    profit, rows = keep(layout, walk), len(walk.rows)
    for step in range(steps if len(candidates) else 0):
        if walk.stop[0]:
            return
        held: int = np.int64(NOT_ADMITTED)  # type: ignore[assignment]  # likewise
        if not (np.random.random() < walk.swap_share and _swap_users(links, layout, rows)):
            held = candidates[_draw(len(candidates))]
            _force_in(links, layout, rows, held)
        recreate(links, layout, walk, candidates, held)
        trial, temperature = 0.0, heat[0] + (heat[1] - heat[0]) * step / steps
        for row in walk.rows:
            trial += layout.cluster[row]["profit"]
        if trial >= profit + temperature * np.log(1 - np.random.random()):
            profit = keep(layout, walk)
        else:
            _undo(layout, walk.changed[: _list_changed(layout, walk)])


@lean_kernel
def load(links: Links, layout: Layout, user: Array, channel: Array, level: Array) -> None:
    """Lay out n clusters from their users (n,), channels (n,) and levels (n, K), marking each as changed.

    A pair that several hold stays in the first.
    """
    layout.loose[-1] = 0
    for pair in range(len(layout.home)):
        layout.home[pair] = NOT_ADMITTED
    for row in range(len(user)):
        cluster = layout.cluster[row]
        cluster["user"], cluster["channel"], cluster["size"], cluster["is_saved"] = user[row], channel[row], 1, 1
        for pair in range(len(layout.home)):
            if level[row, pair] != NOT_ADMITTED and layout.home[pair] == NOT_ADMITTED and layout.cost[pair] < np.inf:
                append(layout, row, pair, level[row, pair])
        score(links, layout, row)
