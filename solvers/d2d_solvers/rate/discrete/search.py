"""Exact pricing and enumeration for `sum-rate`, by the search of `clusters.search`.

An item is a pair in a *band* of levels: it hears itself at the top of the band, and others hear it at the bottom. That
overstates a cluster's profit, so `levels.best_levels` settles the levels of each cluster that could matter. With few
levels, each is a band of its own.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...clusters.search.depth_first import excess, next_cluster
from ...clusters.search.root import offer_item, restart
from ...clusters.search.state import Search, record
from ...support.compiled import inlined, lean_kernel
from ..links import Links
from .found import EMPTY, Found, find_slot, store
from .levels import BETTER, HIGH, LOW, Ranges, best_levels

MAX_BANDS = 4

#: One search, for profits above `least`. It raises that to `tolerance` above each one found, unless it has a `slack`:
#: it then lists them all. It sets `bound`, and `nodes` and `is_complete`.
TASK = record("user channel budget is_complete nodes", "least tolerance slack bound")


class Workspace(NamedTuple):
    search: Search
    ranges: Ranges
    band: Array  # (B, 2) the first and the last level of each

    @classmethod
    def of(cls, links: Links, stop: Array) -> "Workspace":
        parts = np.array_split(np.arange(len(links.levels)), min(MAX_BANDS, len(links.levels)))
        search = Search.of_size(len(links.pair_weight), len(parts), 1, links.max_pairs, stop)
        search.control["offset"] = 1.0
        ranges = Ranges.of_size(len(search.chosen) - 1, links, stop)
        return cls(search, ranges, np.array([part[[0, -1]] for part in parts]))


@inlined
def _set_up(links: Links, space: Workspace, task: np.void, duals: Array, allowed: Array) -> None:
    """A link that may be at its cap may lose nothing to interference: its least signal is 0."""
    search, user, channel, per_gap = space.search, task["user"], task["channel"], 1 / links.sinr_gap
    one, snr = search.user[0], links.snr[user, channel]
    one["snr"], one["floor"], one["least"] = snr * per_gap, links.user_floor[user] * per_gap, task["least"]
    one["weight"], one["cost"] = links.user_weight[user], links.user_price[user] * links.user_power
    one["knee"] = max(snr / links.max_sinr - 1, 0.0)
    restart(search, 1, task["slack"], task["budget"])
    for pair, dual in enumerate(duals):
        search.to_user[pair, 0] = links.to_user[user, channel, pair]
        per_noise, price = links.per_noise[user, channel, pair], links.pair_price[pair]
        for band in range(len(space.band) if allowed[pair] else 0):
            item, own = search.item[search.control[0]["items"]], links.cross[channel, pair, pair] * per_noise
            bottom, top = links.levels[space.band[band, LOW]], links.levels[space.band[band, HIGH]]
            item["signal"], item["knee"] = top * own * per_gap, max(top * own / links.max_sinr - 1, 0.0)
            item["pair"], item["level"], item["power"], item["per_noise"] = pair, band, bottom, per_noise
            item["least_signal"] = 0.0 if item["knee"] else bottom * own * per_gap
            item["weight"], item["floor"] = links.pair_weight[pair], links.pair_floor[pair] * per_gap
            item["cost"] = dual - links.pair_reward[pair] + min(price * bottom, price * top)
            offer_item(search)


@inlined
def _settle(links: Links, space: Workspace, task: np.void, duals: Array, found: Found) -> bool:
    """Find the best levels of the cluster at hand, and keep it if it is good enough. False if there is no room."""
    search, ranges, user, channel = space.search, space.ranges, task["user"], task["channel"]
    size, charged = search.control[0]["depth"] + 1, 0.0
    for index in range(1, size):
        item = search.item[search.chosen[index]]
        ranges.link[index]["pair"], charged = item["pair"], charged + duals[item["pair"]]
        for end in (LOW, HIGH):
            ranges.stack[0, index, end] = space.band[item["level"], end]
    slot = find_slot(found, ranges, user, channel, size)
    ranges.utility[0] = search.user[0]["least"] + charged
    if found.slot[slot] != EMPTY:
        ranges.utility[0] = max(ranges.utility[0], found.clusters.utility[found.slot[slot] - 1])
    if best_levels(links, ranges, user, channel, size) != BETTER:
        return True
    if task["slack"] == 0:
        search.user[0]["least"] = ranges.utility[0] - charged + task["tolerance"]
    return store(found, slot, ranges, user, channel, size)


@lean_kernel
def run_tasks(links: Links, space: Workspace, tasks: Array, duals: Array, allowed: Array, found: Found) -> None:
    """Search each task at the (K,) duals, among the (R, Q, K) allowed pairs. Enumeration ends if one fails."""
    search, control = space.search, space.search.control[0]
    for task in tasks:
        _set_up(links, space, task, duals, allowed[task["user"], task["channel"]])
        while next_cluster(search, links.cross[task["channel"]]):
            has_room = _settle(links, space, task, duals, found)
            if task["slack"] and (not has_room or control["allowance"]):
                return
        task["bound"], task["nodes"] = search.user[0]["least"] + excess(search), control["nodes"]
        task["is_complete"] = control["allowance"] == 0
        if search.stop[0]:  # it may have cut short the search for levels
            task["bound"], task["is_complete"] = np.inf, False
        if search.stop[0] or (task["slack"] and not task["is_complete"]):
            return
