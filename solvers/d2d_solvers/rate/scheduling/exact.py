"""The exact method for one channel: local search, bounds from ever larger groups, and then the search of the whole.

A depth-first search that is stopped knows little more than the root's bound, which is why the groups come first. The
nodes grow exponentially with the links, so the groups cost next to nothing where the whole can be searched.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..alone import bound_without_interference
from ..discrete.heuristics import local_search
from ..links import Links
from .groups import bound_by_groups
from .links import Channel
from .tree import ANY_NODES, search

FIRST_GROUP, GROUP_GROWTH = 10, 1.25  # links
SEARCH_SHARE = 0.3  # of the time, at most, for local search


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    pairs = np.arange(len(links.must_admit))
    with Deadline(SEARCH_SHARE * deadline.remaining()) as share:
        found = local_search(links, holder, goal, share, seed, steps=1 + len(pairs) ** 3 // 100)
    best, value, links = found.allocation, found.value, links.for_bounds()
    bound, count = bound_without_interference(links), len(pairs) // FIRST_GROUP
    while count > 1:
        bound, count = min(bound, bound_by_groups(links, count, deadline)), int(count / GROUP_GROWTH)
    try:
        finding = search(Channel.of(links, pairs, deadline), value, ANY_NODES, deadline.stop)
    except TimeoutError:
        message = "stopped at the time limit"
    else:
        bound, message = min(bound, finding.bound), f"{finding.nodes} nodes"
        if (level := finding.level) is not None:
            best = links.allocation(holder, np.minimum(level, 1) - 1, level - 1)
            value = float(links.value(0, 0, pairs[level > 0], links.levels[level[level > 0] - 1]))
    if bound < 0:
        return Outcome.infeasible("the pairs of must_admit cannot all keep their floors")
    return Outcome(best, value, bound + 1e-10 * bound + 1e-15 * links.pair_weight.sum(), message=message)
