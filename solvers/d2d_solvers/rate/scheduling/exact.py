"""The exact method for one channel: local search, bounds from ever larger regions, and then the search of the whole.

A depth-first search that is stopped knows little more than the root's bound, which is why the regions come first.
Silencing the others lowers no rate and breaks no floor, so the optima of the regions, each alone, add up to a bound.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..discrete.heuristics import local_search
from ..engine import LEAST_GAP
from ..links import Links
from ..regions import split
from .channel import Box, Channel
from .tree import Search

FIRST_REGION, GROWTH = 10, 1.25  # links
FIRST_WORK = 10**7  # nodes × links², for the search of the whole before any regions
SEARCH_SHARE = 0.3  # of the time, at most, for local search


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    pairs = np.arange(len(links.must_admit))
    with Deadline(SEARCH_SHARE * deadline.remaining()) as share:
        best = local_search(links, holder, goal, share, seed, steps=1 + len(pairs) ** 3 // 100).allocation
    links, value = links.for_bounds(), -np.inf
    if best is not None:  # scored again, since the annealer's sum loses digits where required pairs have a large bonus
        on = np.flatnonzero(best.pair_channel != NOT_ADMITTED)
        value = float(links.value(0, 0, on, best.pair_power[on]))
    if goal.absolute <= LEAST_GAP:  # each node allows for its own rounding, so even a tiny optimum gets its proof
        goal = replace(goal, absolute=0.0)

    def search_of(some: Array, goal: Goal, known: float) -> Search:
        channel = Channel.of(links, some, deadline)
        return Search(channel, Box.whole(channel, links.must_admit[some]), goal, known)

    bound, count, message = np.inf, len(pairs) // FIRST_REGION, "stopped at the time limit"
    with suppress(TimeoutError):
        whole = search_of(pairs, goal, value)
        bound = whole.run(deadline.stop, FIRST_WORK // (1 + len(pairs) ** 2))
        while count > 1 and whole.state["waiting"] and not deadline.expired():
            regions = takewhile(lambda _: not deadline.expired(), split(links.cross[0], pairs, count))
            total = sum(search_of(region, Goal(goal.relative), -np.inf).run(deadline.stop) for region in regions)
            bound, count = bound if deadline.expired() else min(bound, total), int(count / GROWTH)
        bound, message = min(bound, whole.run(deadline.stop)), f"{whole.state['nodes']} nodes"
        if whole.state["value"] > value:
            level, value = whole.path.incumbent[pairs], float(whole.state["value"])
            best = links.allocation(holder, np.where(level, 0, NOT_ADMITTED), level - 1)
    if bound == -np.inf:
        return Outcome.infeasible("the pairs that must be admitted cannot all keep their floors")
    return Outcome(best, value, bound, message=message)
