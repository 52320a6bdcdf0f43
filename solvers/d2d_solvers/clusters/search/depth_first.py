"""A depth-first search through the clusters of one channel, which stops at each one of high profit.

A node's child adds one candidate, and may later add only those before it in the node's order (Carraghan and Pardalos,
1990). The caller sets up a `Search` with `root.restart` and `root.offer_item`, and then calls `next_cluster` until that
is False. Of the clusters that the limits allow, it has then seen every one whose

    profit with a user > that user's `least` + `excess`.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ...support.lanes import entry
from .candidates import sift, weigh, write_table
from .members import join, lower_limits, margin_of
from .paths import order_by_paths
from .root import write_tables, write_users
from .state import BOUND, Search

NODE_PAIRINGS = 512  # a node counts once more for each so many pairings of its candidates


@inlined
def _expand(search: Search, depth: int, offered: int) -> None:
    """Find the node's children, among the first `offered` of its parent's candidates."""
    control, node = search.control[0], search.node[depth]
    node["first"] = node["last"] = 0
    needed, places = control["allowance"] / control["scale"] - node["margin"], control["cap"] - depth
    if places == 0:
        return
    sift(search, depth, offered)
    positive, best = weigh(search, depth, offered)
    most_before = (places - 1) * max(best, 0.0)
    if best == -np.inf or min(positive, best + most_before) <= needed:
        return
    ordered, longest = order_by_paths(search, depth, offered, most_before)
    control["nodes"] += ordered * offered // NODE_PAIRINGS
    if longest > needed and not (depth < len(search.chosen) - 1 and write_table(search, depth, offered, ordered)):
        control["allowance"] = (node["margin"] + longest) * control["scale"]


@inlined
def _next_child(search: Search, depth: int) -> int:
    """The column of the node's next child, or −1.

    The longest path goes first, since it leads to good clusters. At the root it goes last, so that a search which runs
    out of its budget needs the allowance only where it has most effect.
    """
    control, node = search.control[0], search.node[depth]
    needed = control["allowance"] / control["scale"] - node["margin"]
    while node["first"] < node["last"]:
        if depth:
            column = node["last"] = node["last"] - 1
        else:
            column, node["first"] = node["first"], node["first"] + 1
        if entry(search.tables, node["top"] + BOUND, column) > needed:
            return column
    return -1


@lean_kernel
def next_cluster(search: Search, cross: Array) -> bool:
    """Go on to the next cluster that may exceed a user's `least`: `chosen[1 : depth + 1]`. False at the end.

    `cross` (K, K) has the gains between the pairs, transmitter first.
    """
    control = search.control[0]
    depth, is_resumed = control["depth"], not control["is_fresh"]
    if is_resumed:
        write_users(search)
    elif write_tables(search, cross):
        control["is_fresh"], control["offered"] = 0, control["items"]
    else:
        control["allowance"] = np.inf
        return False
    while not search.stop[0]:
        node = search.node[depth]
        node["first"] = node["last"] = 0
        if is_resumed or lower_limits(search, depth):
            node["margin"] = margin_of(search, depth)
            if node["margin"] > 0 and not is_resumed:
                control["depth"] = depth
                return True
            _expand(search, depth, control["offered"])
        control["nodes"], is_resumed = control["nodes"] + 1, False
        if control["nodes"] > control["budget"]:
            control["allowance"] = 1.25 * control["allowance"] + control["step"]
            control["budget"] += control["budget"] // 12 + 1
        while True:
            column = _next_child(search, depth)
            if column >= 0:
                break
            depth -= 1
            if depth < 0:
                control["allowance"] = np.inf if search.stop[0] else control["allowance"]
                return False
        depth, control["offered"] = depth + 1, column
        join(search, depth, column)
    control["allowance"] = np.inf
    return False


@inlined
def excess(search: Search) -> float:
    """At the end: by how much an unseen cluster may exceed a `least`. The allowance is 0 if the search is complete."""
    return search.control[0]["allowance"] + search.control[0]["dropped"]
