"""Pricing: the best powers on one channel, within a range for each link, by the engine for one channel."""

from contextlib import suppress
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...outcome import Goal
from ...support.deadline import Deadline
from ..continuous.cluster import Cluster, gather
from ..continuous.search import Search as PowerSearch
from ..discrete.incumbent import Incumbent
from ..links import PAIR_TERMS, ROUNDING, Links
from ..scheduling.channel import Channel
from ..scheduling.descent import Pool, guess
from ..scheduling.exact import Proof
from ..scheduling.tree import Search
from .model import FAINT, Model

DECOMPOSED = 30  # pairs, from which on annealing guesses too, and a thorough search is by regions
GUESSED, POOL_SIZE = 16, 64  # pairs, from which on local search finds good levels sooner than the search does


class Prices(NamedTuple):
    """The terms of each link (K + L + 1,) at the master's duals."""

    weight: Array
    price: Array
    reward: Array  # (M, K) for being on the channel at each level; with continuous power, (1, K)


class Subproblem(NamedTuple):
    """A user on a channel. Ranges have the K pairs, then the user. A pair may be off if, and only if, its low is 0."""

    user: int
    channel: int
    low: Array
    high: Array


class LevelPricer:
    """The user is one more link to schedule, which must send at the top level."""

    first_budget = 400  # nodes

    def __init__(self, model: Model, deadline: Deadline) -> None:
        self.model, self.deadline, self.turn = model, deadline, 0
        self.pools: dict[tuple[int, int], Pool] = {}
        self.power, self.links = np.append(0.0, model.links.levels), cache(self._links)
        self.channel = cache(lambda *where: Channel.of(self.links(*where), np.arange(model.pairs + 1), Deadline(1e9)))

    def _links(self, user: int, channel: int) -> Links:
        """The channel as a network of K + 1 pairs, without terms."""
        links, each, size = self.model.links, self.model.interference(user, channel), self.model.pairs + 1
        cross = np.ascontiguousarray((each.cross.T + np.eye(size)) / each.noise)
        cross[-1] *= each.high[-1] / links.levels[-1]
        cross.flags.writeable = False
        nothing = dict.fromkeys(PAIR_TERMS, np.zeros(size)) | dict.fromkeys(("user_weight", "user_price"), np.zeros(1))
        return links._replace(
            cross=cross[None],
            per_noise=np.ones((1, 1, size)),
            to_user=np.zeros((1, 1, size)),
            snr=np.zeros((1, 1)),
            may_hold=np.ones((1, 1), dtype=bool),
            pair_floor=np.append(links.pair_floor, links.user_floor[user]),
            user_floor=np.zeros(1),
            max_pairs=links.max_pairs + 1,
            max_channels=1,
            **dict[str, Any](nothing),
        )

    def solve(self, task: Subproblem, prices: Prices, goal: Goal, budget: int) -> tuple[Array | None, float, float]:
        """Powers (K + 1,) that beat the goal's target, or None; their value; and a bound."""
        model, channel, top = self.model, self.channel(task.user, task.channel), len(self.power) - 1
        link, pairs = model.pairs + task.user, model.pairs
        weight, reward = np.zeros_like(channel.weight), np.zeros_like(channel.reward)
        weight[:pairs], weight[pairs] = prices.weight[:pairs], prices.weight[link]
        reward[1:, :pairs] = prices.reward - np.outer(self.power[1:], prices.price[:pairs])
        reward[top, pairs] = -prices.price[link] * model.links.user_power
        ranges = np.array([self.power.searchsorted(task.low), self.power.searchsorted(task.high, "right") - 1])
        ranges[:, -1] = top
        channel = channel._replace(weight=weight, reward=reward)
        level, known = self._guess(task, channel, ranges) if pairs >= GUESSED else (None, -np.inf)
        links = None
        if pairs >= DECOMPOSED and top == 1:
            terms = {"pair_weight": weight[: pairs + 1], "pair_reward": reward[top, : pairs + 1]}
            links = self.links(task.user, task.channel)._replace(must_admit=ranges[0] > 0, **dict[str, Any](terms))
            level, known = max((level, known), self._annealed(links, ranges), key=itemgetter(1))
        if links and budget > self.first_budget:
            proof = Proof(links, goal, self.deadline)
            proof.ranges[1] = np.minimum(proof.ranges[1], ranges[1])
            if level is not None and known > -np.inf:
                proof.accept(level)
            with suppress(TimeoutError):
                proof.run()
            level, known, bound = proof.level, proof.value, proof.bound
        else:
            search = Search(channel, ranges, goal, known)
            bound = search.run(self.deadline.stop, budget)
            if search.level is not None:
                level, known = search.level, float(search.state["value"])
        if level is None or known <= goal.target:
            return None, -np.inf, bound
        return np.append(self.power[level[:-1]], model.interference(task.user, task.channel).high[-1]), known, bound

    def _annealed(self, links: Links, ranges: Array) -> tuple[Array | None, float]:
        """With one level. Annealing knows no ranges, so its answer may have to be thrown away."""
        strict = links._replace(pair_floor=links.pair_floor * (1 + 4 * ROUNDING))
        search = Incumbent(strict, np.zeros(1, dtype=np.int64), self.deadline, self.turn)
        search.insert_greedily()
        search.anneal(ranges.shape[1] ** 2 // 2)
        on = np.flatnonzero(level := search.walk.level + 1)
        if not ((ranges[0] <= level) & (level <= ranges[1])).all():
            return None, -np.inf
        return level, float(links.value(0, 0, on, self.power[level[on]]))

    def _guess(self, task: Subproblem, channel: Channel, ranges: Array) -> tuple[Array | None, float]:
        """By local search, from the levels that were good at earlier prices."""
        key = task.user, task.channel
        if key not in self.pools or (self.pools[key].ranges != ranges).any():
            self.pools[key] = Pool.of(channel, ranges.astype(np.int32), ranges.shape[1], POOL_SIZE)
            self.pools[key].level[:, : ranges.shape[1]] = ranges[0]
        pool, self.turn = self.pools[key], self.turn + 1
        row = guess(channel, pool, False, self.turn, 2 * ranges.shape[1], self.deadline.stop)
        return pool.level[row, : ranges.shape[1]].copy(), pool.value[row]


class PowerPricer:
    """With continuous power. A link's range is scaled so that it ends at 1."""

    first_budget = 2000  # in the search's units of work

    def __init__(self, model: Model, deadline: Deadline) -> None:
        self.model, self.room, self.search = (
            model,
            Cluster.room_for(model.pairs),
            PowerSearch(model.pairs, deadline.stop),
        )

    def solve(self, task: Subproblem, prices: Prices, goal: Goal, budget: int) -> tuple[Array | None, float, float]:
        """As `LevelPricer.solve`."""
        model, links, pairs = self.model, self.model.links, np.flatnonzero(task.high[:-1])
        cluster, size = gather(links, task.user, task.channel, pairs, self.room), len(pairs) + 1
        place, link = np.append(-1, pairs), np.append(model.pairs + task.user, pairs)  # there the user comes first
        low, high, is_real = task.low[place], task.high[place], task.user < model.users
        share = high / np.where(place < 0, links.user_power, links.levels[-1])
        cluster.noise[:size] /= share
        cluster.cross[:size, :size] *= share[:, None] / share
        cluster.weight[:size], cluster.price[:size] = prices.weight[link] / np.log(2), prices.price[link] * high
        cluster.reward[1:size], cluster.required[1:size] = prices.reward[0, pairs], low[1:] > 0
        cluster.least[:size] = np.where(low > 2 * FAINT * links.levels[-1], low / high, 0)
        cluster.least[0] *= is_real
        found = self.search.run(cluster, goal, budget)
        if found.value <= goal.target:
            return None, -np.inf, found.bound
        power = np.zeros(model.pairs + 1)
        power[place] = (found.power >= 0) * np.clip(found.power * high, np.maximum(low, FAINT * links.levels[-1]), high)
        power[-1] *= is_real
        return power, found.value, found.bound
