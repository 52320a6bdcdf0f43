"""The relaxation of `total`: column generation at each node, and how it branches."""

from typing import NamedTuple

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.fields import Array

from ..deadline import Deadline
from .matching import find_regrets, match
from .total_climb import climb_all
from .total_draft import cluster_utilities
from .total_guide import T, Guide
from .total_links import ABSENT
from .total_master import Master, Solution
from .total_search import Search, search_all
from .tree import Relaxation

T.update(box=0.05, budget=2000, tail=0.05, mw=2.0, ann=200, primal=1, grow=2.0, log=0)
import time


class Branch(NamedTuple):
    wanted: Array  # (L, Q) may user l hold channel q
    with_user: Array  # (L, K) may pair k be beside user l
    on_channel: Array  # (Q, K) may pair k use channel q
    price: Array  # (K,) to start from


class TotalRelaxation(Relaxation[Branch]):
    def __init__(self, problem: Problem, deadline: Deadline, seed: int) -> None:
        self.problem, self.deadline, self.guide = problem, deadline, Guide(problem, deadline, seed)
        self.pairs, self.users = pairs, users = problem.network.num_pairs, problem.network.num_cellular
        self.node_bytes = users**2 + 2 * users * pairs + 8 * pairs + 1000
        self.master, self.search = Master(pairs, users), Search.of_size(pairs, len(problem.network.power_levels))
        self.ceiling = np.zeros((users, users))  # on each combination's worth
        self.budget = T["budget"]
        self.expanded = 0

    @property
    def value(self) -> float:
        return self.guide.value

    def allocation(self) -> Allocation:
        return self.guide.allocation()

    def root(self) -> Branch:
        guide = self.guide
        guide.find_prices(min(20 + 2 * self.pairs, T["steps"]))
        guide.anneal(T["ann"] * max(0, self.pairs - 15))
        anywhere = np.ones((self.users, self.pairs), dtype=bool)
        return Branch(np.ones((self.users, self.users), dtype=bool), anywhere, anywhere.copy(), guide.price)

    def _add(self, user: Array, channel: Array, level: Array) -> int:
        utility = np.zeros(len(user))
        cluster_utilities(self.guide.links, self.guide.draft, user, channel, level, utility)
        return self.master.add(user, channel, level, utility)

    def _add_offers(self, chosen: Array) -> int:
        user, channel = np.nonzero(chosen)
        return self._add(user.copy(), channel.copy(), self.guide.offers.level[user, channel])

    def _seed_master(self) -> None:
        """The guide's clusters, and every empty one, with which any matching has a solution."""
        user, channel = np.indices((self.users, self.users)).reshape(2, -1)
        self._add(user, channel, np.full((len(user), self.pairs), ABSENT, dtype=np.int16))
        channels, levels = zip(self.guide.best_clusters(), *self.guide.chosen, strict=True)
        self._add(np.tile(self.guide.users, len(channels)), np.concatenate(channels), np.concatenate(levels))

    def _prove(self, node: Branch, allowed: Array, price: Array, enough: Array) -> tuple[float, bool]:
        """A valid bound at these prices, and whether it is the best they give. Drops the combinations that it can."""
        guide = self.guide
        complete = search_all(
            guide.links, guide.offers, self.search, price, node.wanted, allowed, enough, self.budget, self.ceiling, guide.stop
        )  # fmt: skip
        if np.isposinf(self.ceiling).any():
            return np.inf, False
        bound = match(self.ceiling, guide.matching) + price.sum()
        if bound > self.cutoff:
            find_regrets(self.ceiling, guide.matching)
            node.wanted[bound - guide.matching.regret <= self.cutoff] = False
        return bound, complete

    def expand(self, node: Branch, bound: float) -> list[tuple[float, Branch]]:
        guide, master = self.guide, self.master
        self.expanded += 1
        if self.expanded == 1:
            self._seed_master()
        elif self.expanded in (2**4, 2**6, 2**8, 2**10):
            guide.anneal(2000 * self.expanded)
        if match(np.where(node.wanted, 0.0, -np.inf), guide.matching) < 0:
            return []
        allowed = node.with_user[:, None] & node.on_channel
        master.restrict(node.wanted, allowed)
        centre, width, least, rounds = node.price, T["box"], np.inf, 0
        while True:
            solution = master.solve(centre, width, self.deadline, primal=bool(rounds and T["primal"]))
            if solution is None:
                self.unresolved = max(self.unresolved, bound)
                return []
            rounds += 1
            price, threshold = solution.price, solution.threshold + 0.1 * (self.cutoff - self.value) / self.users
            climb_all(guide.links, guide.offers, price, node.wanted, allowed, guide.stop)
            if guide.stop[0]:
                return [(bound, node)]
            estimate = match(guide.offers.worth, guide.matching) + price.sum()  # the bound, if climbing missed nothing
            added = self._add_offers(guide.offers.worth > threshold)
            room = solution.value - self.cutoff
            is_near = estimate - solution.value <= max(T["tail"] * room, 0)
            if T["log"]: print(f"{time.process_time():.2f} n{self.expanded} r{rounds} lp {solution.value:.4f} est {estimate:.4f} bound {bound:.4f} val {self.value:.4f} w {width} box {solution.is_boxed} cols {len(master.user)} add {added} open {node.wanted.sum()} b {self.budget}")
            if not solution.is_boxed and (is_near or not added):
                self._round(solution)
                room = solution.value - self.cutoff
            if estimate <= self.cutoff or (not solution.is_boxed and (is_near or not added)):
                enough = solution.threshold - max(room, 0)
                proved, complete = self._prove(node, allowed, price, enough)
                bound = min(bound, proved)
                if bound <= self.cutoff:
                    return []
                added += self._add_offers(guide.offers.worth > threshold)
                if match(np.where(node.wanted, 0.0, -np.inf), guide.matching) < 0:
                    return []
                master.restrict(node.wanted, allowed)
                if not solution.is_boxed and (proved - solution.value <= 2 * T["tail"] * room or (complete and not added)):
                    return self._split(node._replace(price=price), solution, bound)
                if not complete and not added:
                    self.budget *= 4
            if estimate < least:
                centre, least = price, estimate
            if solution.is_boxed and (not added or estimate - solution.value < 0.1 * width):
                centre, width = price, T["grow"] * width

    def _round(self, solution: Solution) -> None:
        """Offer the heaviest cluster of each combination on the heaviest matching."""
        guide, order = self.guide, np.argsort(solution.weight)
        heaviest = np.zeros((self.users, self.users), dtype=np.int64)
        heaviest[solution.user[order], solution.channel[order]] = order
        match(solution.shares()[0], guide.matching)
        guide.offer(guide.matching.channel, solution.level[heaviest[guide.users, guide.matching.channel]])

    def _split(self, node: Branch, solution: Solution, bound: float) -> list[tuple[float, Branch]]:
        """On the most fractional choice: a user's channel, a pair's channel, or a pair's user."""
        best = (-np.inf, 0, 0, 0)
        for kind, share in enumerate(solution.shares()):
            is_open = node[kind]
            doubt = np.where(is_open & (is_open.sum(axis=0) > 1), share * (1 - share) + 1e-9 * share, -np.inf)
            if doubt.size:
                row, column = divmod(int(doubt.argmax()), doubt.shape[1])
                best = max(best, (doubt[row, column] * (T["mw"], T.get("uw", 0.9), 1)[kind], kind, row, column))
        doubt, kind, row, column = best
        if doubt == -np.inf:
            self.unresolved = max(self.unresolved, bound)
            return []
        without, only = (Branch(*map(np.copy, node)) for _ in range(2))
        without[kind][row, column] = only[kind][:, column] = False
        if kind == 0:
            only.wanted[row] = False
        only[kind][row, column] = True
        return [(bound, without), (bound, only)]
