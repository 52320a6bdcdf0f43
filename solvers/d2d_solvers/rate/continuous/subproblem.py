"""The subproblem of one user on one channel: the clusters of greatest reduced cost, their value less their duals.

A pair whose terms do not pay for its dual is better left out, so each dual is a floor. Few sets of pairs meet those
floors. They are enumerated, and those that may be the best get their powers from the search for one channel. Where
the floors exclude little, as when noise matters most, that search takes the whole channel with its duals.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...outcome import Goal
from .annealer import Annealer
from .annealing import BEST, NOW, Walk, anneal
from .cluster import Cluster, gather
from .enumeration import DEPTH, FOUND, WORK, Stack, Wanted, begin, enumerate_some
from .known import Key, Known
from .search import QUIET, Search, loudness

LEAST_SHARING, MOST_WHOLE = 4, 20  # pairs for each channel, and in all: in between, large clusters are searched whole
FAINT = 0.2  # an s below which a user without a floor counts as silent
WALKS, HEAT = 3, (0.05, 0.01)  # of annealing, with temperatures as shares of `Annealer.scale`
SPARE = 0.05  # as such a share: how far the duals may move before a cluster's bound must be found again


class Subproblem(NamedTuple):
    user: int
    channel: int
    pairs: Array  # that it may hold
    duals: Array  # (K,)

    def cost(self, key: Key) -> float:
        return float(self.duals[list(key[2])].sum())

    def key(self, pairs: Array) -> Key:
        return self.user, self.channel, tuple(sorted(pairs.tolist()))


class SubproblemSolver:
    """Solves one after another, and collects the clusters that it meets in `met`."""

    def __init__(self, annealer: Annealer, goal: Goal) -> None:
        self.annealer, self.links, self.deadline, self.goal = annealer, annealer.links, annealer.deadline, goal
        pairs, self.scale = len(self.links.must_admit), annealer.scale
        self.search, self.stack = Search(pairs, self.deadline.stop), Stack.room_for(pairs)
        self.room, self.known = Cluster.room_for(pairs), Known(self.links, self.search, annealer.room)
        self.walk = Walk.room_for(self.links, annealer.walk.bonus)._replace(is_free=False)
        self.walk.tag[:], self.walk.required[:] = annealer.random.integers(2**62, size=len(self.walk.tag)), False
        is_shared = LEAST_SHARING * len(self.links.cross) <= pairs <= MOST_WHOLE
        self.has_large_clusters = is_shared and not self.links.pair_floor.any()
        self.met: dict[Key, None] = {}  # in order, so that a seed repeats its answer

    @property
    def precision(self) -> float:
        """Of a cluster's value: over all channels, a tenth of the gap that may be left."""
        value = self.annealer.value
        return 0.1 * self.goal.margin(value if value > -np.inf else self.scale) / len(self.links.cross)

    def solve(self, task: Subproblem, best: float, goal: Goal, budget: int, lift: float = 1.0) -> tuple[float, float]:
        """The greatest reduced cost found, from one that is known, and a bound on all.

        With a `lift` on the duals' floors it follows only members that raise the reduced cost, and its bound is none.
        """
        cluster, known, precision = self._cluster(task), self.known, self.precision
        self._raise_floors(cluster, 0.0, lift)
        if self.links.pair_weight.any() and (loudness(cluster) < QUIET or (lift == 1 and self.has_large_clusters)):
            return self._search_whole(task, cluster, best, Goal(0.0, goal.absolute, goal.cutoff(best)), budget)
        bound, last = -np.inf, known.work + budget
        for bonus in self._cases(cluster, 0.0):
            rest = np.inf
            while rest > -np.inf and known.work < last and not self.deadline.expired():
                wanted = Wanted(float(goal.cutoff(best) - bonus), 0.0, 0.0 if lift > 1 else -np.inf, precision, last)
                rest, batch = self._enumerate(task, cluster, wanted)
                for relaxed, key in batch:
                    if relaxed + bonus <= (cutoff := goal.cutoff(best)):
                        break
                    cost, self.met[key] = task.cost(key), None
                    aim, left = Goal(0.0, precision, cutoff + cost), max(last - known.work, 1)
                    found = known.solved(key, aim, left, SPARE * self.scale)
                    best, bound = max(best, found.value - cost), max(bound, min(found.bound - cost, relaxed + bonus))
            bound = max(bound, rest + bonus)
        return best, max(bound, goal.cutoff(best))

    def all_above(self, task: Subproblem, needed: float, slack: float, last: int, most: int) -> list[Key] | None:
        """Every cluster whose reduced cost may exceed `needed`, given that none exceeds it by more than `slack`.

        None if they are more than `most`, the work reaches `last`, or the time runs out.
        """
        keys, cluster = {task.key(task.pairs[:0])}, self._cluster(task)
        self._raise_floors(cluster, -slack, 1.0)
        for bonus in self._cases(cluster, -slack):
            while self.stack.state[DEPTH]:
                batch = self._enumerate(task, cluster, Wanted(needed - bonus, -slack, -np.inf, self.precision, last))[1]
                keys.update(key for _, key in batch)
                if self.known.work >= last or len(keys) > most or self.deadline.expired():
                    return None
        return sorted(keys)

    def anneal(self, task: Subproblem, steps: int) -> float:
        """The greatest reduced cost of a few walks, each from one of the subproblem's best known clusters."""
        walk, best, known = self.walk._replace(only=task.channel), -np.inf, self.known
        walk.dual[:] = np.inf
        walk.dual[task.pairs] = task.duals[task.pairs]
        duals, heat = walk.dual.tolist(), (HEAT[0] * self.scale, HEAT[1] * self.scale)

        def reduced_cost(key: Key, value: float) -> float:
            return value - sum(duals[pair] for pair in key[2])

        known.solved(task.key(task.pairs[:0]), Goal(0.0, self.precision), steps)
        for key in known.best(WALKS, reduced_cost, known.keys[task[:2]]):
            walk.channel[NOW], walk.holder[NOW], walk.value[:] = NOT_ADMITTED, task.user, 0.0
            walk.answer(NOW).place(task.channel, np.array(key[2], dtype=np.int64), known.found[key].power)
            walk.value[NOW, task.channel], walk.value[BEST] = known.found[key].value, -np.inf
            anneal(self.links, walk, known.room, self.search.scratch, steps, heat, np.inf)
            if (value := walk.value[BEST, task.channel]) > -np.inf:
                pairs, power = walk.answer(BEST).cluster(task.channel)
                key = task.key(pairs)
                best, self.met[key] = max(best, reduced_cost(key, known.keep(key, value, power).value)), None
        return best

    def _search_whole(
        self, task: Subproblem, cluster: Cluster, best: float, goal: Goal, budget: int
    ) -> tuple[float, float]:
        cluster.required[1:] = False
        found = self.search.run(cluster, goal, budget)
        self.known.work += found.work
        if found.value > best:
            key = task.key(task.pairs[found.power[1:] >= 0])
            self.known.keep(key, found.value + task.cost(key), found.power[found.power >= 0])
            self.met[key] = None
        return max(best, found.value), found.bound

    def _cluster(self, task: Subproblem) -> Cluster:
        cluster = gather(self.links, task.user, task.channel, task.pairs, self.room)
        cluster.reward[1 : cluster.size] -= task.duals[task.pairs]
        return cluster

    def _raise_floors(self, cluster: Cluster, least_gain: float, lift: float) -> None:
        """To where each pair's terms can reach `least_gain`, times `lift`."""
        pairs = slice(1, cluster.size)
        weight, floor = cluster.weight[pairs], cluster.floor[pairs]
        owed = np.clip(least_gain - cluster.reward[pairs] + np.minimum(cluster.price[pairs], 0), 0, 300 * weight)
        sinr = lift * np.expm1(np.divide(owed, weight, out=np.zeros(len(owed)), where=weight > 0))
        np.maximum(floor, np.minimum(sinr, cluster.max_sinr), out=floor)

    def _cases(self, cluster: Cluster, least_gain: float) -> Iterator[float]:
        """Begins an enumeration for each case, and yields a bonus on its values.

        A user that may fall silent has no secant. So either its s is at least FAINT, or its rate is at most the bonus.
        """
        bonus, has_trade = 0.0, self.links.pair_weight.any() or cluster.price[: cluster.size].any()
        if cluster.least[0] == 0 == cluster.floor[0] and cluster.weight[0] > 0 and has_trade:
            if cluster.noise[0] * FAINT < 1:
                cluster.floor[0] = FAINT
                begin(cluster, self.stack, least_gain)
                yield 0.0
            bonus = float(cluster.weight[0] * np.log1p(min(FAINT, 1 / cluster.noise[0])))
            cluster.floor[0] = cluster.weight[0] = 0.0
        begin(cluster, self.stack, least_gain)
        yield bonus

    def _enumerate(
        self, task: Subproblem, cluster: Cluster, wanted: Wanted
    ) -> tuple[float, Iterator[tuple[float, Key]]]:
        """`enumerate_some`, with the budget as a limit on all work. Also the bounds and sets found, best first."""
        stack, wanted = self.stack, wanted._replace(budget=wanted.budget - self.known.work)
        rest = enumerate_some(cluster, stack, wanted, self.search.scratch)
        self.known.work += int(stack.state[WORK])
        order, found = np.argsort(-stack.found_bound[: stack.state[FOUND]]), stack.found
        return rest, (
            (stack.found_bound[row], task.key(task.pairs[found[row, 1 : 1 + found[row, 0]] - 1])) for row in order
        )
