"""One subproblem: the links of a region, which earn their values, and the outsiders that it hears."""

import numpy as np

from d2d_instances.network.fields import Array

from ...outcome import Goal
from ...support.deadline import Deadline
from ..links import Links
from .channel import NOBODY, Channel
from .descent import Pool, guess
from .tree import Search

POOL = 48  # answers
LEAST_NODES = 100  # for a probe, beside as many as the last exact search took
ANY_ANSWER = 1e300  # a gap so wide that the first answer ends a search


class Region:
    """It chooses the levels of the `pairs` and of the `outsiders`, within the `ranges` (2, K) of all links."""

    def __init__(
        self, links: Links, pairs: Array, ranges: Array, deadline: Deadline, outsiders: Array = NOBODY, size: int = POOL
    ) -> None:
        self.pairs, self.senders, self.stop = pairs, np.append(pairs, outsiders), deadline.stop
        self.channel = Channel.of(links, pairs, deadline, outsiders)
        self.ranges = np.ascontiguousarray(ranges[:, self.senders])
        self.pool = Pool.of(self.channel, self.ranges, len(pairs), size)
        self.level, self.value = self.ranges[0], -np.inf  # (N,) the best answer at the present rewards
        self.bound, self.nodes, self.turn = np.inf, 0, 0  # of the last exact search; and the guesses so far

    def guess(self, tries: int, offer: Array | None = None) -> float:
        """Look for a better answer by so many descents, the first from the levels on `offer` (N,)."""
        if offer is not None:
            self.pool.level[-1, : len(offer)] = np.clip(offer, *self.ranges)
        self.turn += 1
        row = guess(self.channel, self.pool, offer is not None, self.turn, tries, self.stop)
        self.level, self.value = self.pool.level[row, : len(self.senders)], self.pool.value[row]
        return self.value

    def search(self, gap: float) -> float:
        """A bound that is within `gap` of the best answer, unless time runs out."""
        search = Search(self.channel, self.ranges, Goal(0.0, gap), self.guess(1))
        self.bound, self.nodes = search.run(self.stop), search.nodes
        self.guess(1, search.level)
        return self.bound

    def probe(self, target: float) -> None:
        """Close the levels of its own links that no answer worth more than `target` has."""
        self.guess(1)
        level = self.level.copy()
        seen = np.array([level, level])  # the least and the greatest level of each link in such answers
        for link in np.argsort(self.channel.own[: len(self.pairs)])[::-1]:
            if self.stop[0]:
                return
            low, high = self.ranges[:, link]
            if seen[1, link] < high and self._rules_out(link, seen[1, link] + 1, high, target, level, seen):
                self.ranges[1, link] = seen[1, link]
            if seen[0, link] > low and self._rules_out(link, low, seen[0, link] - 1, target, level, seen):
                self.ranges[0, link] = seen[0, link]

    def _rules_out(self, link: int, low: int, high: int, target: float, level: Array, seen: Array) -> bool:
        """Whether it is proven that no answer with the link in this range beats the target. One that does is `seen`."""
        forced = self.ranges.copy()
        forced[:, link] = low, high
        pool = Pool.of(self.channel, forced, len(self.pairs), 1)
        pool.level[-1, : len(level)] = np.clip(level, *forced)
        guess(self.channel, pool, True, 0, 2, self.stop)
        found: Array | None = pool.level[0, : len(level)]
        if pool.value[0] <= target:
            search = Search(self.channel, forced, Goal(0.0, ANY_ANSWER, target), -np.inf)
            if search.run(self.stop, self.nodes + LEAST_NODES) <= target:
                return True
            found = search.level
        if found is not None:
            seen[:] = np.minimum(seen[0], found), np.maximum(seen[1], found)
        return False
