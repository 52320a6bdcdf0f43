"""Pricing: the best powers on one channel, within a range for each link, by the engine for one channel."""

from functools import cache
from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...outcome import Goal
from ...support.deadline import Deadline
from ..links import Links
from .model import FAINT, Model

ANNEALED = 16  # pairs, from which on annealing finds good levels sooner than the search does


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

    def __init__(self, model: Model, deadline: Deadline, seed: int) -> None:
        from ..scheduling.channel import Channel

        self.model, self.deadline, self.random = model, deadline, np.random.default_rng(seed)
        self.power, self.alone = np.append(0.0, model.links.levels), cache(self._alone)
        self.channel = cache(lambda *where: Channel.of(self.alone(*where), np.arange(model.pairs + 1), Deadline(1e9)))

    def _alone(self, user: int, channel: int) -> Links:
        """The channel as a network of K + 1 pairs, without terms."""
        links, each, size = self.model.links, self.model.interference(user, channel), self.model.pairs + 1
        cross = np.ascontiguousarray((each.cross.T + np.eye(size)) / each.noise)
        cross[-1] *= each.high[-1] / links.levels[-1]
        cross.flags.writeable = False
        nothing = dict.fromkeys(("pair_weight", "pair_price", "pair_reward", "min_rate"), np.zeros(size))
        nothing |= dict.fromkeys(("user_weight", "user_price", "user_floor"), np.zeros(1))
        return links._replace(
            cross=cross[None],
            per_noise=np.ones((1, 1, size)),
            to_user=np.zeros((1, 1, size)),
            snr=np.zeros((1, 1)),
            may_hold=np.ones((1, 1), dtype=bool),
            pair_floor=np.append(links.pair_floor, links.user_floor[user]),
            must_admit=np.arange(size) == size - 1,
            max_pairs=links.max_pairs + 1,
            max_channels=1,
            **nothing,  # type: ignore[arg-type]
        )

    def solve(self, task: Subproblem, prices: Prices, goal: Goal, budget: int) -> tuple[Array | None, float, float]:
        """Powers (K + 1,) that beat the goal's target, or None; their value; and a bound."""
        from ..scheduling.tree import Search

        model, channel, top = self.model, self.channel(task.user, task.channel), len(self.power) - 1
        link, pairs = model.pairs + task.user, model.pairs
        weight, reward = np.zeros_like(channel.weight), np.zeros_like(channel.reward)
        weight[:pairs], weight[pairs] = prices.weight[:pairs], prices.weight[link]
        reward[1:, :pairs] = prices.reward - np.outer(self.power[1:], prices.price[:pairs])
        reward[top, pairs] = -prices.price[link] * model.links.user_power
        ranges = np.array([self.power.searchsorted(task.low), self.power.searchsorted(task.high, "right") - 1])
        ranges[:, -1] = top
        level, known = None, -np.inf
        if pairs >= ANNEALED and top == 1 and task.user == model.users:
            level, known = self._annealed(task, weight[: pairs + 1], reward[top, : pairs + 1], ranges)
        search = Search(channel._replace(weight=weight, reward=reward), ranges, goal, known)
        bound = search.run(self.deadline.stop, budget)
        if search.level is not None:
            level, known = search.level, float(search.state["value"])
        if level is None or known <= goal.target:
            return None, -np.inf, bound
        return np.append(self.power[level[:-1]], model.interference(task.user, task.channel).high[-1]), known, bound

    def _annealed(self, task: Subproblem, weight: Array, reward: Array, ranges: Array) -> tuple[Array | None, float]:
        from ..discrete.incumbent import Incumbent

        links = self.alone(task.user, task.channel)
        links = links._replace(
            pair_weight=weight * ranges[1],
            pair_reward=np.where(ranges[1], reward, -1.0),
            must_admit=ranges[0] > 0,
            pair_floor=links.pair_floor * (1 + 1e-11),
        )
        search = Incumbent(links, np.zeros(1, dtype=np.int64), self.deadline, int(self.random.integers(2**32)))
        search.insert_greedily()
        search.anneal(4 * len(weight))
        level = search.walk.level + 1
        if not ((ranges[0] <= level) & (level <= ranges[1])).all():
            return None, -np.inf
        return level, float(links.value(0, 0, np.flatnonzero(level), self.power[level[level > 0]]))


class PowerPricer:
    """With continuous power. A link's range is scaled so that it ends at 1."""

    first_budget = 2000  # in the search's units of work

    def __init__(self, model: Model, deadline: Deadline, seed: int) -> None:
        from ..continuous.cluster import Cluster
        from ..continuous.search import Search

        self.model, self.room, self.search = model, Cluster.room_for(model.pairs), Search(model.pairs, deadline.stop)

    def solve(self, task: Subproblem, prices: Prices, goal: Goal, budget: int) -> tuple[Array | None, float, float]:
        """As `LevelPricer.solve`."""
        from ..continuous.cluster import gather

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
