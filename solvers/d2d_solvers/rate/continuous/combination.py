"""The most profitable clusters of one user on one channel.

A pair whose weighted rate is below its dual is better left out, so each dual is a floor. Few clusters meet those
floors. They are listed, and those that may be the best get their powers from the search for one channel. Where noise
matters most the floors exclude little, and that search takes the whole channel with its duals.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.deadline import Deadline
from .annealing import BEST, NOW, Walk, anneal
from .clusters import DEPTH, LISTED, WORK, Sieve, Stack, list_some, plant
from .incumbent import Incumbent
from .known import Key, Known
from .links import Cluster, gather
from .search import Goal, Search, loudness

PRECISION = 5e-6  # of a cluster's value, as a share of a channel's
QUIET = 3.0  # in `loudness`: up to here a channel is searched whole
FAINT = 0.2  # an s below which a user without a floor counts as silent
WALKS, HEAT = 3, (0.05, 0.01)  # of annealing, with temperatures as shares of a link's mean rate
SPARE = 0.05  # as such a share: how far the duals may move before a cluster's bound must be found again


class Combination(NamedTuple):
    user: int
    channel: int
    pairs: Array  # that it may hold
    duals: Array  # (K,)

    def cost(self, key: Key) -> float:
        return float(self.duals[list(key[2])].sum())

    def key(self, pairs: Array) -> Key:
        return self.user, self.channel, tuple(sorted(pairs.tolist()))


class Pricing:
    """Prices one combination after another, and collects the clusters that it meets in `met`."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.channels, pairs = incumbent, incumbent.channels, len(incumbent.gains.must_admit)
        self.deadline: Deadline = incumbent.deadline
        self.search, self.stack = Search(pairs, self.deadline.stop), Stack.room_for(pairs)
        self.room, self.known = Cluster.room_for(pairs), Known(self.channels, self.search, incumbent.room)
        self.walk = Walk.room_for(incumbent.gains, incumbent.walk.bonus)._replace(is_free=False)
        self.walk.tag[:] = incumbent.random.integers(2**62, size=len(self.walk.tag))
        self.scale = incumbent.mean_rate
        self.met: dict[Key, None] = {}  # in order, so that a seed repeats its answer
        self.visits = np.zeros(pairs)  # how many clusters of the listings held each pair
        self._work = 0

    @property
    def work(self) -> int:
        return self._work + self.known.work

    @property
    def precision(self) -> float:
        return PRECISION * max(self.incumbent.value, 1.0) / len(self.walk.holder[NOW])

    def price(self, task: Combination, best: float, goal: Goal, lift: float = 1.0) -> tuple[float, float]:
        """The greatest profit found, from one that is known, and a bound on every profit.

        With a `lift` on the duals' floors it follows only members that raise the profit, and its bound is none.
        """
        links, bound, last = self._links(task), -np.inf, self.work + goal.budget
        if loudness(links) < QUIET:
            return self._price_whole(task, links, best, goal)
        for case, bonus in self._cases(task, 0.0, lift):
            plant(case, self.stack, 0.0)
            rest = np.inf
            while rest > -np.inf and self.work < last and not self.deadline.expired():
                threshold = max(goal.enough, best + goal.absolute)
                sieve = Sieve(float(threshold - bonus), 0.0, 0.0 if lift > 1 else -np.inf, last)
                rest = self._list_some(case, sieve) + bonus
                for key, relaxed in self._listed(task):
                    cost, threshold = task.cost(key), max(goal.enough, best + goal.absolute)
                    if relaxed + bonus > threshold:
                        aim = Goal(threshold + cost, self.precision, 0.0, max(last - self.work, 1))
                        found, self.met[key] = self.known.solved(key, aim, SPARE * self.scale), None
                        best, bound = (
                            max(best, found.value - cost),
                            max(bound, min(found.bound - cost, relaxed + bonus)),
                        )
            bound = max(bound, rest)
            self.visits[task.pairs] += self.stack.visits[1 : case.size]
        return best, max(bound, goal.enough, best + goal.absolute)

    def all_above(self, task: Combination, needed: float, slack: float, budget: int, most: int) -> list[Key] | None:
        """Every cluster whose profit may exceed `needed`, given that none exceeds it by more than `slack`.

        None if they are more than `most`, or the budget of work or the time runs out.
        """
        keys, last = {task.key(task.pairs[:0])}, self.work + budget
        for case, bonus in self._cases(task, -slack, 1.0):
            plant(case, self.stack, -slack)
            while self.stack.state[DEPTH]:
                self._list_some(case, Sieve(needed - bonus, -slack, -np.inf, last))
                keys.update(key for key, _ in self._listed(task))
                if self.work >= last or len(keys) > most or self.deadline.expired():
                    return None
        return sorted(keys)

    def anneal(self, task: Combination, steps: int) -> float:
        """The greatest profit of a few walks, each from one of the combination's best known clusters."""
        walk, best, known = self.walk._replace(only=task.channel), -np.inf, self.known
        walk.dual[:] = np.inf
        walk.dual[task.pairs] = task.duals[task.pairs]
        duals, place = walk.dual.tolist(), (task.user, task.channel)

        def profit(key: Key, value: float) -> float:
            return value - sum(duals[pair] for pair in key[2]) if key[:2] == place else -np.inf

        gains = self.channels.gains
        known.keep((*place, ()), gains.user_weight[task.user] * gains.rate(gains.snr[place]), np.ones(1))
        for key in known.best(WALKS, profit):
            walk.channel[NOW], walk.holder[NOW], walk.value[:] = NOT_ADMITTED, task.user, 0.0
            walk.answer(NOW).place(task.channel, np.array(key[2], dtype=np.int64), known.found[key].power)
            walk.value[NOW, task.channel], walk.value[BEST] = known.found[key].value, -np.inf
            heat = HEAT[0] * self.scale, HEAT[1] * self.scale
            anneal(self.channels, walk, known.room, self.search.scratch, steps, heat)
            if (value := walk.value[BEST, task.channel]) > -np.inf:
                pairs = np.flatnonzero(walk.channel[BEST] != NOT_ADMITTED)
                key, power = task.key(pairs), np.append(walk.user_power[BEST, task.channel], walk.power[BEST, pairs])
                best, self.met[key] = max(best, profit(key, known.keep(key, value, power).value)), None
        return best

    def _price_whole(self, task: Combination, links: Cluster, best: float, goal: Goal) -> tuple[float, float]:
        links.required[1:] = False
        found = self.search.run(links, goal._replace(enough=max(goal.enough, best + goal.absolute)))
        self._work += found.work
        if found.value > best:
            key = task.key(task.pairs[found.power[1:] >= 0])
            self.known.keep(key, found.value + task.cost(key), found.power[found.power >= 0])
            self.met[key] = None
        return max(best, found.value), found.bound

    def _links(self, task: Combination) -> Cluster:
        links = gather(self.channels, task.user, task.channel, task.pairs, self.room)
        links.dual[1 : links.size] = task.duals[task.pairs]
        return links

    def _cases(self, task: Combination, least_gain: float, lift: float) -> Iterator[tuple[Cluster, float]]:
        """The links with the floors that the duals make, and a bonus on their profit. The cases cover every cluster.

        A user that may fall silent has no secant. So either its s is at least FAINT, or its rate is at most the bonus.
        """
        links = self._links(task)
        weight, dual, floor = (row[1 : links.size] for row in (links.weight, links.dual, links.floor))
        rate = np.divide(np.clip(dual + least_gain, 0, 300 * weight), weight, out=np.zeros(len(dual)), where=weight > 0)
        np.maximum(floor, lift * np.expm1(rate), out=floor)
        if links.least[0] > 0 or links.floor[0] > 0 or links.weight[0] == 0:
            yield links, 0.0
            return
        if links.noise[0] * FAINT < 1:
            links.floor[0] = FAINT
            yield links, 0.0
        bonus = float(links.weight[0] * np.log1p(min(FAINT, 1 / links.noise[0])))
        links.floor[0] = links.weight[0] = 0.0
        yield links, bonus

    def _list_some(self, links: Cluster, sieve: Sieve) -> float:
        """As `list_some`, with the budget as a limit on `work`."""
        self.stack.state[WORK] = 0
        rest = list_some(links, self.stack, sieve._replace(budget=sieve.budget - self.work), self.search.scratch)
        self._work += int(self.stack.state[WORK])
        return rest

    def _listed(self, task: Combination) -> Iterator[tuple[Key, float]]:
        """The last batch of clusters with their bounds, greatest first."""
        stack = self.stack
        for row in np.argsort(-stack.listed_bound[: stack.state[LISTED]]):
            yield task.key(task.pairs[stack.listed[row, 1 : 1 + stack.listed[row, 0]] - 1]), stack.listed_bound[row]
