"""The random baseline."""

from dataclasses import dataclass

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.problems.load import Fairness

from .base import BuiltIn, Result, unproven
from .common import capacities, on_paper_channels, paper_clusters, usable_matching
from .deadline import Deadline


@dataclass(frozen=True)
class Random(BuiltIn):
    """Uniform channels and powers; under constraints, random among what fits."""

    name = "random"

    attempts: int = 2000  # draws before giving up on `fairness` or a cluster of `min-power`

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        network, random, deadline = problem.network, np.random.default_rng(seed), Deadline(time_limit)
        if problem.name == "min-power":
            return unproven(self._meeting_sinr(problem, random, deadline))
        power = random.choice(network.power_levels, network.num_pairs)
        if not problem.admits_all:
            return unproven(_admitted(problem, random, power))
        channel = problem.matching if problem.fixed_matching else random.permutation(network.num_cellular)
        if problem.fixed_clustering:
            return unproven(Allocation.from_users(channel, problem.clustering, power))
        pairs = np.arange(network.num_pairs)
        for _ in range(self.attempts):
            user = random.integers(network.num_cellular, size=network.num_pairs)
            load = np.bincount(user, network.load_weight[pairs, user], network.num_cellular)
            if not isinstance(problem, Fairness) or load.min() >= problem.least_ratio * load.max():
                return unproven(Allocation.from_users(channel, user, power))
            if deadline.expired():
                break
        return unproven(None, "no draw was balanced")

    def _meeting_sinr(self, problem: Problem, random: np.random.Generator, deadline: Deadline) -> Allocation | None:
        """Random levels, raised where they fall short. Each retry leaves more pairs to start at the lowest."""
        clusters, levels = paper_clusters(problem), []
        for cluster in clusters:
            size, level = len(cluster.pairs), None
            for attempt in range(self.attempts):
                start = random.integers(len(problem.network.power_levels), size=size)
                start *= random.random(size) < 0.9**attempt
                level = cluster.raise_until_met(start)
                if level is not None or deadline.expired() or 0.9**attempt * size < 1e-3:
                    break
            if level is None:
                return None
            levels.append(level)
        return on_paper_channels(problem, clusters, levels)


def _admitted(problem: Problem, random: np.random.Generator, power: np.ndarray) -> Allocation | None:
    """Pairs in random order, each beside a random user that still has room."""
    network, capacity = problem.network, capacities(problem, relaxed=False)
    channel = usable_matching(capacity, random.random(capacity.shape))
    if channel is None:
        return None
    room = capacity[np.arange(network.num_cellular), channel]
    user = np.full(network.num_pairs, -1)
    for pair in random.permutation(network.num_pairs):
        fitting = np.flatnonzero(network.load_weight[pair] <= room)
        if len(fitting):
            user[pair] = random.choice(fitting)
            room[user[pair]] -= network.load_weight[pair, user[pair]]
    return Allocation.from_users(channel, user, power)
