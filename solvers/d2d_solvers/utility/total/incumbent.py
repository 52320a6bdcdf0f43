"""The best allocation so far for `total`, and the heuristics that lead to a better one."""

from time import perf_counter

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.deadline import Deadline
from ...support.random_numbers import seed_kernels
from .annealing import BEST, States, anneal, repair
from .hill_climbing import BestClusters, climb_all
from .links import Links

HEAT = (1.0, 0.0)  # nats: the first and the last temperature


class Incumbent:
    """Raises TimeoutError if the deadline passes while it reads the gains."""

    def __init__(self, problem: Problem, deadline: Deadline, seed: int) -> None:
        self.network = network = problem.network
        pairs, users, channels = network.num_pairs, network.num_cellular, network.num_channels
        self.stop, self.random, self.users = deadline.stop, np.random.default_rng(seed), np.arange(users)
        self.links, self.states = Links.of(network, deadline), States.of_size(pairs, users, channels)
        self.clusters = BestClusters.of_size(pairs, users, channels, self.stop)
        self.regret = np.zeros((users, channels))  # how unpromising each user is on each channel
        self.seconds_per_step = 1e-5  # of the last annealing

        # A start that costs nothing, so that there is an answer however soon time is up.
        level = np.where(self.users[:, None] == np.arange(pairs) % users, 0, NOT_ADMITTED).astype(np.int16)
        self.offer(problem.matching, level, sweeps=0)
        self.offer(problem.matching, np.full_like(level, NOT_ADMITTED))

    @property
    def value(self) -> float:
        return float(self.states.utility[BEST].sum())

    def allocation(self) -> Allocation:
        power = self.network.power_levels[self.states.level[BEST]]
        return Allocation(np.argsort(self.states.user[BEST]), self.states.channel[BEST], power)

    def by_user(self) -> tuple[Array, Array]:
        """Each user's channel (L,), and the levels (L, K) of its cluster."""
        channel = np.argsort(self.states.user[BEST])
        level = np.where(self.states.channel[BEST] == channel[:, None], self.states.level[BEST], NOT_ADMITTED)
        return channel, level.astype(np.int16)

    def offer(self, channel: Array, level: Array, sweeps: int = 10) -> None:
        """Make an allocation from a cluster for each user, whether or not they cover every pair once."""
        repair(self.links, self.states, channel, level, sweeps, self.stop)

    def anneal(self, steps: int, heat: tuple[float, float] = HEAT) -> None:
        started = perf_counter()
        seed_kernels(self._seed())
        anneal(self.links, self.states, self.regret, steps, heat, self.stop)
        self.seconds_per_step = (perf_counter() - started + 1e-5) / (steps + 1)
        self.offer(*self.by_user())

    def climb(self, duals: Array, wanted: Array, allowed: Array, restarts: int) -> None:
        """Bring `clusters` up to date with these duals."""
        self.clusters.duals[:] = duals
        climb_all(self.links, self.clusters, wanted, allowed, restarts, self._seed())

    def _seed(self) -> int:
        return int(self.random.integers(2**32))
