"""A bound for a channel with too many links to search: split the pairs into groups that do not hear each other.

Less interference only helps, so the sum of the groups' optima is a bound. The user is in every group, with its floor,
and its terms count in the first.
"""

import numpy as np

from ...outcome import Goal
from ...support.deadline import Deadline
from ..links import Links
from ..regions import split
from .cluster import Cluster, gather
from .search import Search

SIZES = (2, 4, 6, 8, 10, 12, 14, 16, 18, 21, 25)
TIME_SHARE = 0.15  # of the time that is left: after it no larger size is begun
GOAL, BUDGET = Goal(relative=5e-3, absolute=1e-3), 1_000_000


def bound_by_groups(links: Links, user: int, search: Search, deadline: Deadline) -> float:
    """The least bound over growing sizes of group, or inf if time ends first."""
    least, room, last = np.inf, Cluster.room_for(2 * max(SIZES)), (1 - TIME_SHARE) * deadline.remaining()
    each = np.arange(len(links.must_admit))
    for count in sorted({-(-len(each) // size) for size in SIZES}, reverse=True):
        total = 0.0
        for place, pairs in enumerate(split(links.cross[0], each, count)):
            if deadline.expired():
                return least
            part = gather(links, user, 0, pairs, room)
            part.required[1 : part.size] = links.must_admit[pairs]
            if place:
                part.weight[0] = part.price[0] = 0.0
            total += search.run(part, GOAL, BUDGET).bound
        least = min(least, total)
        if deadline.remaining() < last:
            break
    return least
