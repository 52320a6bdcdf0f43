"""Exact pricing and enumeration for `total`, by the search of `clusters.search`.

An item is a pair at one level, whose cost is its dual plus the price of its power. Where the pairs fare the same
whoever holds the channel, as on the downlink, one search serves a group of users.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.pricing import UNLIMITED, Clusters
from ...clusters.search.depth_first import excess, next_cluster
from ...clusters.search.root import offer_item, restart
from ...clusters.search.state import LN2, Search
from ...support.compiled import inlined, lean_kernel
from .hill_climbing import BestClusters
from .links import Links, Members, utility_of_pairs

PRECISION = 1e-9  # covers rounding in a cluster's profit
FAILED = -1


class Round(NamedTuple):
    """What is asked of every subproblem of a user and a channel."""

    duals: Array  # (K,)
    is_open: Array  # (L, Q)
    allowed: Array  # (L, Q, K)
    least: Array  # (L, Q) the profit to exceed
    slack: Array  # (L, Q) in an enumeration, from `least` up to a bound on the profit; otherwise 0
    members: Members  # scratch
    profit: Array  # (L,) scratch: of the cluster at hand, with each user of the group


@inlined
def _least_sinr(links: Links, level: int, price: float, cost: float) -> float:
    """A floor on a pair's SINR in a cluster with the best levels, where it pays for this cost and for its harm.

    Harm is concave in power. So if raising the power by the ratio ρ gains nothing in all, then
    harm ≥ (the pair's own gain from that) / (ρ − 1).
    """
    if level + 1 == len(links.levels) or cost > 600:
        return 0.0
    power, ratio = links.levels[level], links.levels[level + 1] / links.levels[level]
    sinr = max(np.exp(cost) - 1, 0.0)  # under `shannon`, the gain is least at the least SINR
    gain = np.log1p((ratio - 1) * (sinr / (1 + sinr) if links.shannon else 1.0)) - price * power * (ratio - 1)
    return np.exp(cost + gain / (ratio - 1) - 1e-9) - links.shannon if gain > 0 else 0.0


@inlined
def _next_group(links: Links, search: Search, asked: Round, channel: int, user: int, budget: int) -> int:
    """Set up a search for the open users from this one on, or just the first. Returns the next user to consider."""
    users, slack = 0, 0.0
    while user < len(asked.is_open) and (links.is_shared or not users):
        if asked.is_open[user, channel]:
            one, slack = search.user[users], max(slack, asked.slack[user, channel])
            one["user"], one["snr"], one["least"] = user, links.snr[user, channel], asked.least[user, channel]
            one["weight"] = LN2
            users += 1
        user += 1
    restart(search, users, slack, budget)
    first = search.user[0]["user"]
    for pair, dual in enumerate(asked.duals[: len(asked.duals) if users else 0]):
        is_allowed = False
        for place in range(users):
            where = search.user[place]["user"], channel, pair
            search.to_user[pair, place] = links.to_user[where] if asked.allowed[where] else np.inf
            is_allowed |= asked.allowed[where]
        for level in range(len(links.levels) if is_allowed else 0):
            item, power = search.item[search.control[0]["items"]], links.levels[level]
            item["pair"], item["level"], item["power"], item["weight"] = pair, level, power, LN2
            item["per_noise"] = links.per_noise[first, channel, pair]
            item["signal"] = item["least_signal"] = power * links.cross[channel, pair, pair] * item["per_noise"]
            item["cost"] = dual + links.price[first, pair] * power
            item["floor"] = _least_sinr(links, level, links.price[first, pair], item["cost"] - slack)
            offer_item(search)
    return user


@inlined
def _score(links: Links, search: Search, asked: Round, channel: int) -> None:
    """Set `asked.profit`, which is −inf for a user that may not be beside all the members."""
    members, size, of_pairs = asked.members, search.control[0]["depth"], 0.0
    for index in range(size):
        item = search.item[search.chosen[index + 1]]
        members.pair[index], members.power[index] = item["pair"], item["power"]
        of_pairs -= asked.duals[item["pair"]]
    for place, one in enumerate(search.user[: search.control[0]["users"]]):
        noise = 1.0
        for index in range(size):
            noise += members.power[index] * search.to_user[members.pair[index], place]
        asked.profit[place] = np.log(links.shannon + one["snr"] / noise) if noise < np.inf else -np.inf
    of_pairs += utility_of_pairs(links, search.user[0]["user"], channel, members, size)
    for place in range(search.control[0]["users"]):
        asked.profit[place] += of_pairs


@inlined
def _keep_best(search: Search, asked: Round, best: BestClusters, channel: int, tolerance: float) -> None:
    depth = search.control[0]["depth"]
    for place, one in enumerate(search.user[: search.control[0]["users"]]):
        if asked.profit[place] > one["least"]:
            best.profit[one["user"], channel], level = asked.profit[place], best.level[one["user"], channel]
            one["least"] = asked.profit[place] + tolerance
            for pair in range(len(level)):
                level[pair] = NOT_ADMITTED
            for index in search.chosen[1 : depth + 1]:
                level[search.item[index]["pair"]] = search.item[index]["level"]


@lean_kernel
def bound_profits(
    links: Links, search: Search, asked: Round, best: BestClusters, tolerance: float, budget: int
) -> tuple[bool, int]:
    """Raise `asked.least` to a bound on each open subproblem's profit, and keep in `best` any cluster that exceeds it.

    Returns whether every search was complete, and their nodes.
    """
    is_complete, nodes = True, 0
    for channel in range(len(links.cross)):
        user = 0
        while user < len(asked.is_open):
            user = _next_group(links, search, asked, channel, user, budget)
            while search.control[0]["users"] and next_cluster(search, links.cross[channel]):
                _score(links, search, asked, channel)
                _keep_best(search, asked, best, channel, tolerance)
            for one in search.user[: search.control[0]["users"]]:
                asked.least[one["user"], channel] = one["least"] + excess(search) + PRECISION
                is_complete &= search.control[0]["allowance"] == 0
            nodes += search.control[0]["nodes"]
    return is_complete, nodes


@inlined
def _append(search: Search, asked: Round, clusters: Clusters, channel: int, count: int) -> int:
    """List the cluster at hand for each user with whom its profit is high enough. Returns the new count."""
    depth = search.control[0]["depth"]
    for place, one in enumerate(search.user[: search.control[0]["users"]]):
        if asked.profit[place] > one["least"]:
            end, utility = np.int64(clusters.start[count]), asked.profit[place]
            if count == len(clusters.user) or end + depth > len(clusters.pair):
                return FAILED
            for index in search.chosen[1 : depth + 1]:
                item = search.item[index]
                clusters.pair[end], clusters.level[end] = item["pair"], item["level"]
                utility, end = utility + asked.duals[item["pair"]], end + 1
            clusters.user[count], clusters.channel[count], clusters.utility[count] = one["user"], channel, utility
            count += 1
            clusters.start[count] = end
    return count


@lean_kernel
def enumerate_clusters(links: Links, search: Search, asked: Round, clusters: Clusters) -> int:
    """List every cluster whose profit exceeds `asked.least`. Returns how many, or FAILED if room or time ran out."""
    count = 0
    for channel in range(len(links.cross)):
        user = 0
        while user < len(asked.is_open):
            user = _next_group(links, search, asked, channel, user, UNLIMITED)
            if search.control[0]["users"]:
                while count != FAILED and next_cluster(search, links.cross[channel]):
                    _score(links, search, asked, channel)
                    count = _append(search, asked, clusters, channel, count)
                if count == FAILED or search.control[0]["allowance"]:
                    return FAILED
    return count
