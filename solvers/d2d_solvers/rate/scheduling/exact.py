"""The exact method for one channel: local search, bounds from ever larger regions, and then the search of the whole.

A depth-first search that is stopped knows little more than the root's bound, which is why the regions come first. Each
bound by regions also fixes links, so that fewer regions will do, and often leaves the last search little to decide.
"""

from collections.abc import Iterable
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

ANNEALING_SHARE, MOST_ANNEALING = 0.15, 100_000  # of the time, and steps
FIRST_WORK = 10**7  # nodes × links², for the search of the whole before any regions
FIRST_SIZE, SECOND_SIZE, LARGE_SIZE, GROWTH = 14, 22, 32, 1.2  # of regions, in links that are free to be on or off
FIXED_SIZE = 0.1  # what a link that is fixed counts towards that
FEW_NODES = 100  # for each region: if they took no more, and are far too small, the next have LARGE_SIZE
WORK_GROWTH = 5  # about how many times the nodes of the last regions the next ones take
#: In the engine's unit, in which the best link alone is worth about 16. Fixing links closes a small gap more cheaply
#: than better multipliers do.
SMALL_GAP, LARGE_GAP = 0.05, 4.0
NEAR = 200  # how many times too high the estimate of the whole search may be
NODES_PER_GUESS = 40  # about as much work
QUICK_STEPS, LEAST_STEPS, MOST_STEPS = 30, 200, 2000  # of the multipliers, before a round of exact searches
MOST_ROUNDS = 12  # of exact searches, with one set of regions
PRECISION = 0.03  # of those searches, as a share of the gap
LEAST_PROGRESS = 0.15  # the share of the gap that one more round must promise to close


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    with Deadline(ANNEALING_SHARE * deadline.remaining()) as share:
        steps = min(1 + len(links.must_admit) ** 3 // 100, MOST_ANNEALING)
        found = local_search(links, holder, goal, share, seed, steps).allocation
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
        alone = values_alone(links)[0]
        may_gain = links.must_admit | (alone > 0)  # any other link is as well off
        self.alone = np.sort(alone[may_gain])[::-1]
        self.ranges = np.array([links.must_admit, may_gain * len(links.levels)], dtype=np.int32)
        self.level, self.value, self.bound, self.nodes = self.ranges[0], -np.inf, np.inf, 0
        self.stages, self.last_nodes = 0, 0  # the sets of regions so far, and the nodes that their last searches took

    @property
    def cutoff(self) -> float:
        return self.goal.cutoff(self.value)

    @property
    def is_over(self) -> bool:
        return self.bound <= self.cutoff or not self.search.state["waiting"] or self.deadline.expired()

    @property
    def is_far(self) -> bool:
        """Whether the gap is so large that regions may not suit the network."""
        return self.bound - self.cutoff > max(LARGE_GAP, 0.1 * abs(self.cutoff))

    def accept(self, level: Array) -> None:
        """Keep these feasible levels (K,), if they are the best so far."""
        on = np.flatnonzero(level)
        if (value := float(self.links.value(0, 0, on, self.links.levels[level[on] - 1]))) > self.value:
            self.level, self.value = level, value

    def run(self) -> None:
        """Raises TimeoutError if the deadline passes while a search is set up."""
        self.restart()
        size, last = float(FIRST_SIZE), (0, 0.0)
        while not self.is_over and self.value > -np.inf:
            low, high = self.ranges
            sizes = np.where(high > low, 1 + np.log2(np.maximum(high - low, 1)), FIXED_SIZE)
            free = sizes[high > low].sum()
            regions = max(round(free / size), 2)
            if free < 1.5 * min(size, SECOND_SIZE) or last == (2, free):
                break
            # A region can silence its neighbours and earn its best link alone. No multipliers get far below that.
            by_silence = self.alone[:regions].sum() if not low.any() else -np.inf
            if last != (regions, free):
                is_quick = size == FIRST_SIZE or by_silence > 1.2 * self.cutoff
                self.try_whole(regions, is_quick)
                if not self.is_over:
                    self.decompose(split(self.links.cross[0], self.whole.pairs, regions, sizes), is_quick)
            is_dense = by_silence > 3 * self.cutoff and self.last_nodes < FEW_NODES * regions
            size, last = max(GROWTH * size, LARGE_SIZE if is_dense else SECOND_SIZE), (regions, free)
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

    def try_whole(self, regions: int, is_quick: bool) -> None:
        """Go on with the whole, for a few times the work of these regions, while it may end soon.

        That keeps the regions cheap beside a proof to which they add nothing.
        """
        search, steps = self.search, QUICK_STEPS if is_quick else 2 * LEAST_STEPS
        work = regions * steps * NODES_PER_GUESS + WORK_GROWTH * self.last_nodes
        near, last = work * (NEAR if self.is_far else 1), search.nodes + 5 * work
        with Deadline(self.deadline.remaining() * (1 if self.stages > 1 else 0.5)) as share:  # some bound is needed
            while not (self.is_over or share.expired()):
                if search.nodes_left() > (near if search.nodes < last else (2 if self.is_far else 0.3) * search.nodes):
                    break
                self.search_whole(share, work)

    def decompose(self, parts: Iterable[Array], is_quick: bool) -> None:
        """Bound by these regions, and then fix links. If quick, it takes few steps and one round."""
        dual = Decomposition(self.links, parts, self.ranges, self.level, self.deadline)
        bound, multipliers, before = np.inf, dual.multipliers, self.nodes
        for turn in range(1 if is_quick else MOST_ROUNDS):
            affordable = self.last_nodes // (2 * len(dual.regions) * NODES_PER_GUESS)
            steps = QUICK_STEPS if is_quick else min(max(affordable, LEAST_STEPS), MOST_STEPS)
            self.take_steps(dual, steps, 0.5 if turn else 2.0)
            estimate = dual.estimate(1 if is_quick else 4)
            if turn and bound - estimate < LEAST_PROGRESS * (bound - self.cutoff):
                dual.pay(multipliers)
                break
            bound, multipliers = dual.bound(PRECISION * max(estimate - self.cutoff, SMALL_GAP)), dual.multipliers
            self.last_nodes = sum(region.nodes for region in dual.regions)
            self.bound, self.nodes = min(self.bound, max(bound, self.cutoff)), self.nodes + self.last_nodes
            self.polish(dual.levels())
            if self.is_over or bound - self.cutoff < SMALL_GAP or (turn >= 2 and self.is_far):
                break
        self.last_nodes, self.stages = self.nodes - before, self.stages + 1
        if self.is_over or bound - self.cutoff > 2 * abs(self.alone[0]):  # too wide a gap to fix anything
            return
        if ((ranges := dual.narrowed(bound - self.cutoff)) != self.ranges).any():
            self.ranges = ranges
            if self.search.nodes_left() > self.search.nodes:
                self.restart()

    def take_steps(self, dual: Decomposition, steps: int, pace: float) -> None:
        """Move the multipliers by ever shorter steps, in at most a third of the time."""
        share = Deadline(self.deadline.remaining() / 3)
        for step in range(steps):
            done = max(step / steps, 1 - share.remaining() / (share.seconds + 1e-9))
            if done >= 1 or not dual.step(self.cutoff, pace / 30**done):
                return
            if step % 20 == 0:
                self.polish(dual.levels())
            elif step % 4 == 0:  # the incumbent, with one region's answer in it
                region, level = dual.regions[step // 4 % len(dual.regions)], self.level.copy()
                level[region.senders] = region.level
                self.polish(level)
