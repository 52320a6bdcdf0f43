"""The exact method for one channel: local search, bounds from ever larger regions, and then the search of the whole.

A depth-first search that is stopped knows little more than the root's bound, which is why the regions come first. Each
bound by regions also fixes links, so that fewer regions will do, and often leaves the last search little to decide.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..alone import values_alone
from ..discrete.heuristics import local_search
from ..engine import LEAST_GAP
from ..links import Links
from ..regions import split
from .lagrangian import Decomposition
from .region import Region
from .tree import Search

ANNEALING_SHARE = 0.15  # of the time, at most
FIRST_WORK = 10**7  # nodes × links², for the search of the whole before any regions
FIRST_SIZE, SECOND_SIZE, GROWTH = 14, 22, 1.2  # of regions, in links that are free to be on or off
SMALL_GAP = 0.05  # in the engine's unit: fixing links closes this more cheaply than better multipliers do
NODES_PER_GUESS = 40  # about as much work
LEAST_STEPS, MOST_STEPS, FIRST_STEPS = 200, 2000, 30  # of the multipliers between exact searches; and at FIRST_SIZE
MOST_ROUNDS = 12  # of exact searches, with one set of regions
PRECISION = 0.03  # of the regions' searches, as a share of the gap
LEAST_PROGRESS = 0.15  # the share of the gap that one more round of those must promise to close
NEAR = 200  # the whole goes first if its estimate, which is mostly far too high, is within this factor of the regions'


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    with Deadline(ANNEALING_SHARE * deadline.remaining()) as share:
        found = local_search(links, holder, goal, share, seed, steps=1 + len(links.must_admit) ** 3 // 100).allocation
    if goal.absolute <= LEAST_GAP:  # each node allows for its own rounding, so even a tiny optimum gets its proof
        goal = replace(goal, absolute=0.0)
    proof = Proof(links.for_bounds(), goal, deadline)
    if found is not None:
        is_on = found.pair_channel != NOT_ADMITTED
        proof.accept(np.where(is_on, 1 + np.searchsorted(links.levels, found.pair_power), 0))
    with suppress(TimeoutError):
        proof.run()
    if proof.bound == -np.inf:
        return Outcome.infeasible("the pairs that must be admitted cannot all keep their floors")
    best = links.allocation(holder, np.where(proof.level, 0, NOT_ADMITTED), proof.level - 1)
    return Outcome(best if proof.value > -np.inf else None, proof.value, proof.bound, message=f"{proof.nodes} nodes")


class Proof:
    """The incumbent, the bound, and the ranges (2, K) of levels in which any better allocation must lie."""

    def __init__(self, links: Links, goal: Goal, deadline: Deadline) -> None:
        self.links, self.goal, self.deadline = links, goal, deadline
        may_gain = links.must_admit | (values_alone(links)[0] > 0)  # any other link is as well off
        self.ranges = np.array([links.must_admit, may_gain * len(links.levels)], dtype=np.int32)
        self.level, self.value, self.bound, self.nodes = self.ranges[0], -np.inf, np.inf, 0

    @property
    def cutoff(self) -> float:
        return self.goal.cutoff(self.value)

    @property
    def is_over(self) -> bool:
        return self.bound <= self.cutoff or not self.search.state["waiting"] or self.deadline.expired()

    def accept(self, level: Array) -> None:
        """Keep these feasible levels (K,), if they are the best so far."""
        on = np.flatnonzero(level)
        if (value := float(self.links.value(0, 0, on, self.links.levels[level[on] - 1]))) > self.value:
            self.level, self.value = level, value

    def run(self) -> None:
        self.restart()
        size, work, last = float(FIRST_SIZE), 0, (0, 0.0)
        while not self.is_over and self.value > -np.inf:
            low, high = self.ranges
            sizes = np.where(high > low, 1 + np.log2(np.maximum(high - low, 1)), 0.1)
            regions = round(sizes[high > low].sum() / size)
            if regions < 2:
                break
            if last != (last := (regions, sizes.sum())):
                self.try_whole(max(5 * work, regions * 100 * NODES_PER_GUESS))
                if not self.is_over:
                    work = self.decompose(regions, sizes, size > FIRST_SIZE)
            size = max(GROWTH * size, SECOND_SIZE)
        if not self.is_over:
            self.search_whole(self.deadline)

    def restart(self) -> None:
        """Begin the search of the whole, without the links that are fixed off."""
        self.whole = Region(self.links, np.flatnonzero(self.ranges[1]), self.ranges, self.deadline, size=1)
        self.polish(self.level)
        self.search = Search(self.whole.channel, self.whole.ranges, self.goal, self.value)
        self.search_whole(self.deadline, 1 + FIRST_WORK // (1 + len(self.whole.pairs) ** 2))

    def polish(self, level: Array) -> None:
        """Local search from these levels (K,), which need not be feasible."""
        if self.whole.guess(1, level[self.whole.pairs]) > self.value:
            self._accept_of_whole(self.whole.level)

    def _accept_of_whole(self, found: Array) -> None:
        level = np.zeros_like(self.level)
        level[self.whole.pairs] = found
        self.accept(level)

    def search_whole(self, deadline: Deadline, nodes: int = 2**62) -> None:
        search, before = self.search, self.search.nodes
        search.raise_to(self.value)
        self.bound = min(self.bound, search.run(deadline.stop, nodes))
        self.nodes += search.nodes - before
        if search.level is not None:
            self._accept_of_whole(search.level)

    def try_whole(self, work: int) -> None:
        """Before regions that will take about this many nodes, go on with the whole if it may end soon."""
        with Deadline(self.deadline.remaining() / 2) as share:
            for _ in range(5):
                if not self.is_over and self.search.nodes_left() < NEAR * work:
                    self.search_whole(share, work)

    def decompose(self, regions: int, sizes: Array, is_thorough: bool) -> int:
        """Bound by so many regions, and then fix links. Returns about how many nodes that took."""
        parts = split(self.links.cross[0], self.whole.pairs, regions, sizes)
        dual = Decomposition(self.links, parts, self.ranges, self.level, self.deadline)
        bound, multipliers, work, nodes = np.inf, dual.multipliers, 0, 0
        for turn in range(MOST_ROUNDS if is_thorough else 1):
            steps = (
                int(np.clip(nodes / regions / NODES_PER_GUESS / 2, LEAST_STEPS, MOST_STEPS))
                if is_thorough
                else FIRST_STEPS
            )
            steps = self.take_steps(dual, steps, 0.5 if turn else 2.0)
            estimate, work = dual.estimate(), work + regions * steps * NODES_PER_GUESS
            if turn and bound - estimate < LEAST_PROGRESS * (bound - self.cutoff):
                dual.pay(multipliers)
                break
            bound, multipliers = dual.bound(PRECISION * max(estimate - self.cutoff, SMALL_GAP)), dual.multipliers
            self.bound, nodes = min(self.bound, max(bound, self.cutoff)), sum(region.nodes for region in dual.regions)
            self.nodes, work = self.nodes + nodes, work + nodes
            self.polish(dual.levels())
            if self.is_over or bound - self.cutoff < SMALL_GAP:
                break
        if not self.is_over and ((ranges := dual.narrowed(bound - self.cutoff)) != self.ranges).any():
            self.ranges = ranges
            self.restart()
        return work

    def take_steps(self, dual: Decomposition, steps: int, pace: float) -> int:
        """Move the multipliers by ever shorter steps, in at most a third of the time. Returns how many it took."""
        share = Deadline(self.deadline.remaining() / 3)
        for step in range(steps):
            done = max(step / steps, 1 - share.remaining() / (share.seconds + 1e-9))
            if done >= 1 or not dual.step(self.cutoff, pace / 30**done):
                return step
            if step % 10 == 0:
                self.polish(dual.levels())
        return steps
