"""Small steps that several solvers take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from d2d_instances import Allocation, Problem
from d2d_instances.fields import Array
from d2d_instances.links import cluster_gains, equilibrium_powers
from d2d_instances.problems import SLACK
from d2d_instances.problems.load import QosJoint

#: Covers the rounding in a capacity, and is a thousandth of the checker's slack.
CAPACITY_MARGIN = 1e-12
BATCH = 1 << 14


def paper_allocation(problem: Problem) -> Allocation:
    """The paper's matching and clustering, with equilibrium powers."""
    powers = equilibrium_powers(problem.network, problem.clustering)
    return Allocation.from_users(problem.matching, problem.clustering, powers)


def at_lowest_power(problem: Problem, cellular_channel: Array, pair_user: Array) -> Allocation:
    return Allocation.from_users(cellular_channel, pair_user, problem.network.power_levels[0])


def best_matching(worth: Array) -> Array | None:
    """(L,) the channels of greatest total worth, or None if entries of −inf leave no matching."""
    try:
        return linear_sum_assignment(worth, maximize=True)[1]
    except ValueError:
        return None


def capacities(problem: Problem, *, relaxed: bool) -> Array:
    """(L, Q) the load that each user bears on each channel, and −1 where it may not go.

    Relaxed capacities admit all that the checker admits, and the others nothing that it refuses.
    They are capped at the user's total weight, so that they are finite.
    """
    assert isinstance(problem, QosJoint)
    network = problem.network
    capacity = problem.capacities(CAPACITY_MARGIN if relaxed else -CAPACITY_MARGIN)
    usable = ~(network.utility(network.cellular_snr) < network.min_utility[:, None] - SLACK)
    if problem.fixed_matching:
        usable &= problem.matching[:, None] == np.arange(network.num_cellular)
    everything = network.load_weight.sum(axis=0)[:, None] * (1 + SLACK)
    return np.where(usable, np.clip(capacity, 0, everything), -1.0)


def usable_matching(capacity: Array, worth: Array) -> Array | None:
    """The best matching in which every user meets its requirement when alone."""
    return best_matching(np.where(capacity >= 0, worth, -np.inf))


def roomy_matching(problem: Problem, capacity: Array) -> Array | None:
    """The paper's matching if every user meets its requirement on it; otherwise the best by the same measure."""
    if (capacity[np.arange(len(capacity)), problem.matching] >= 0).all():
        return problem.matching
    return usable_matching(capacity, problem.network.utility(problem.network.cellular_snr))


def filled_worth(weight: Array, profit: Array, capacity: Array) -> tuple[Array, Array, Array]:
    """Each user alone takes pairs by profit for weight, until one does not fit.

    Returns the profit (L, Q) and the number of pairs (L, Q) on each channel, and each user's order (K, L).
    """
    order = np.argsort(np.where(profit > 0, weight / np.where(profit > 0, profit, 1), np.inf), axis=0, kind="stable")
    load = np.take_along_axis(np.where(profit > 0, weight, np.inf), order, axis=0).cumsum(axis=0)
    earned = np.vstack([np.zeros(len(capacity)), np.take_along_axis(profit, order, axis=0).cumsum(axis=0)])
    count = np.array([np.searchsorted(load[:, user], room, side="right") for user, room in enumerate(capacity)])
    return np.take_along_axis(earned.T, count, axis=1), count, order


def tuples(base: int, length: int) -> Iterator[Array]:
    """Every tuple of `length` digits below `base`, as batches of rows."""
    count = base**length
    for start in range(0, count, BATCH):
        yield digits(np.arange(start, min(start + BATCH, count)), base, length)


def digits(number: Array | int, base: int, length: int) -> Array:
    return np.asarray(number)[..., None] // base ** np.arange(length) % base


@dataclass(frozen=True)
class Cluster:
    """The pairs that share one channel. Methods take powers of shape (..., n)."""

    problem: Problem
    pairs: Array
    own: Array
    cross: Array
    price: Array

    @classmethod
    def of(cls, problem: Problem, user: int, channel: int, pairs: Array) -> "Cluster":
        network = problem.network
        return cls(problem, pairs, *cluster_gains(network, user, channel, pairs), network.price[pairs, user])

    def sinr(self, power: Array) -> Array:
        return power * self.own / (1 + power @ self.cross)

    def utility(self, power: Array) -> Array:
        return (self.problem.network.utility(self.sinr(power)) - self.price * power).sum(axis=-1)

    def falls_short(self, power: Array) -> Array:
        return self.sinr(power) < self.problem.network.min_sinr[self.pairs] * (1 - SLACK)

    def raise_until_met(self, level: Array) -> Array | None:
        """The least levels at or above `level` that meet every min_sinr, or None if there are none.

        Whoever falls short must rise in any solution above the present levels, so no step overshoots.
        """
        levels, level = self.problem.network.power_levels, level.copy()
        while (short := self.falls_short(levels[level])).any():
            level += short
            if level.max() >= len(levels):
                return None
        return level


def paper_clusters(problem: Problem) -> list[Cluster]:
    """The clusters of the paper's matching and clustering that hold any pair."""
    return [
        Cluster.of(problem, user, int(problem.matching[user]), np.flatnonzero(problem.clustering == user))
        for user in np.unique(problem.clustering).tolist()
    ]


def on_paper_channels(problem: Problem, clusters: list[Cluster], levels: list[Array]) -> Allocation:
    """The allocation that gives each cluster these level indices."""
    power = np.empty(problem.network.num_pairs)
    for cluster, level in zip(clusters, levels, strict=True):
        power[cluster.pairs] = problem.network.power_levels[level]
    return Allocation.from_users(problem.matching, problem.clustering, power)


def least_powers(problem: Problem) -> Allocation | None:
    """The optimum of `min-power`, or None if it is infeasible."""
    clusters = paper_clusters(problem)
    found = [cluster.raise_until_met(np.zeros(len(cluster.pairs), dtype=np.int64)) for cluster in clusters]
    levels = [level for level in found if level is not None]
    return on_paper_channels(problem, clusters, levels) if len(levels) == len(clusters) else None
