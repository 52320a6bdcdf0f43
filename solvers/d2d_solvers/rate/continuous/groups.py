"""A bound for a channel with too many links to search: split the pairs into groups that do not hear each other.

Less interference only helps, so the sum of the groups' optima is a bound. The user is in every group, with its floor,
and its terms count in the first.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...outcome import Goal
from ...support.deadline import Deadline
from ..links import Links
from .cluster import Cluster, gather
from .search import Search

SIZES = (2, 4, 6, 8, 10, 12, 14, 16, 18)
TIME_SHARE = 0.15  # of the time that is left: after it no larger size is begun
NEIGHBOURS = 12  # of each pair, with which it may be joined
GOAL, BUDGET = Goal(relative=5e-3, absolute=1e-3), 1_000_000


def bound_by_groups(links: Links, user: int, cluster: Cluster, search: Search, deadline: Deadline) -> float:
    """The least bound over growing sizes of group, or inf if time ends first. `cluster` is the whole channel."""
    least, room, last = np.inf, Cluster.room_for(max(SIZES)), (1 - TIME_SHARE) * deadline.remaining()
    couples = _closest_couples(cluster)
    for size in SIZES:
        total = 0.0
        for place, pairs in enumerate(_groups(couples, cluster.size - 1, size)):
            if deadline.expired():
                return least
            part = gather(links, user, 0, pairs, room)
            part.required[1 : part.size] = cluster.required[pairs + 1]
            if place:
                part.weight[0] = part.price[0] = 0.0
            total += search.run(part, GOAL, BUDGET).bound
        least = min(least, total)
        if deadline.remaining() < last:
            break
    return least


def _closest_couples(cluster: Cluster) -> list[list[int]]:
    """Couples of pairs, from those that disturb each other most."""
    cross = cluster.cross[1 : cluster.size, 1 : cluster.size]
    coupling, count = cross * cross.T, min(NEIGHBOURS, len(cross))
    other = np.argpartition(coupling, -count, axis=1)[:, -count:].ravel()
    one = np.repeat(np.arange(len(cross)), count)
    return np.column_stack([one, other])[np.argsort(-coupling[one, other])].tolist()


def _groups(couples: list[list[int]], pairs: int, size: int) -> list[Array]:
    """Join the groups of each couple in turn, while they fit in `size`."""
    group = [[pair] for pair in range(pairs)]
    for one, other in couples:
        if group[one] is not group[other] and len(joined := group[one] + group[other]) <= size:
            for pair in joined:
                group[pair] = joined
    return [np.array(members) for pair, members in enumerate(group) if members[0] == pair]
