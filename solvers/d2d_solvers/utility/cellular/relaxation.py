"""The Lagrangian relaxation of `cellular`, and how it branches: on a user's channel, or on a range of interference."""

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.fields import Array

from ...clusters.tree import Relaxation
from ...outcome import Goal
from ...support.allocations import at_lowest_power
from ...support.deadline import Deadline
from .annealing import anneal
from .descent import Gains, State, descend
from .subgradient import LEAST_DUAL, Node, Plan, Work, tighten

NODE_STEPS = 25
MATCHING_WEIGHT = 5.0  # of a split on the matching against one on interference


class CellularRelaxation(Relaxation[Node]):
    def __init__(self, problem: Problem, deadline: Deadline, seed: int) -> None:
        self.problem, self.stop, self.random = problem, deadline.stop, np.random.default_rng(seed)
        self.goal = Goal.to_prove(problem)
        self.pairs, self.users = pairs, users = problem.network.num_pairs, problem.network.num_cellular
        channels = problem.network.num_channels
        self.node_bytes = 8 * (2 * users * channels + pairs) + 1000
        self.gains = Gains.of(problem.network)
        self.work, self.state = Work.of_size(pairs, users, channels), State.of_size(pairs, users)
        self.regret = np.zeros((users, channels))
        self.expanded = 0
        self.state.channel[:] = problem.matching
        descend(self.gains, self.state, -np.inf, 0.0)

    @property
    def value(self) -> float:
        return float(self.state.best_value[0])

    def allocation(self) -> Allocation:
        return at_lowest_power(self.problem, self.state.best_channel, self.state.best_user)

    def root(self) -> Node:
        everything = self.gains.gain.sum(axis=2) * (1 + 1e-9)
        return Node(np.zeros_like(everything), everything, np.maximum(self.state.cost, LEAST_DUAL))

    def bound_root(self, root: Node) -> float:
        """Find duals from scratch, and with them allocations and each subproblem's regret. Returns their bound."""
        bound = self._tighten(root, min(40 + 2 * self.pairs, 600), 2.0, 0.1)
        self.regret = np.minimum(self.work.matching.regret, 1)
        return bound

    def anneal(self, steps: int) -> None:
        seed = int(self.random.integers(2**32))
        anneal(self.gains, self.state, self.regret, steps, seed, self.stop)

    def _tighten(self, node: Node, steps: int, first_pace: float, last_pace: float) -> float:
        plan = Plan(float(self.cutoff - self.value), steps, first_pace, last_pace)
        return tighten(self.gains, node, self.work, self.state, plan, self.stop)

    def expand(self, node: Node, bound: float) -> list[tuple[float, Node]]:
        self.expanded += 1
        if self.expanded == 1:
            bound = min(bound, self.bound_root(node))
            if bound > self.cutoff and self.pairs > 30:  # a better allocation also gives better steps
                self.anneal(10 * self.pairs)
                bound = min(bound, self._tighten(node, min(self.pairs, 600), 2.0, 0.1))
        else:
            if self.expanded in (2**7, 2**9, 2**11, 2**13):
                self.anneal(40 * self.expanded)
            # A pace that varies keeps a child from repeating the steps on which its parent stalled.
            bound = min(bound, self._tighten(node, NODE_STEPS, self.random.uniform(2, 4), 0.5))
        if bound <= self.cutoff:
            return []
        return [(bound, child) for child in ([node] if self.stop[0] else self._split(node))]

    def _split(self, node: Node) -> list[Node]:
        """Where the recent steps disagree most: on a user's channel, or on whether a user or channel is crowded."""
        is_open = node.low <= node.high
        share, logs, noises = self.work.usage * is_open
        undecided = is_open & (is_open.sum(axis=1, keepdims=True) > 1)
        doubt = np.where(undecided, MATCHING_WEIGHT * (1 - share) * logs + 1e-9 * share, -1)

        def by_line(values: Array) -> Array:  # users, then channels
            return np.concatenate([values.sum(axis=1), values.sum(axis=0)]) + 1e-300

        weight = by_line(share)
        mean_log = by_line(logs) / weight
        spread = np.log(by_line(noises) / weight) - mean_log  # Jensen's gap: what mixing loads gains the bound
        first, second = (Node(*map(np.copy, node)) for _ in range(2))
        if doubt.max() >= max(spread.max(), 0) or (spread.max() < 1e-9 and undecided.any()):
            user, channel = np.unravel_index(doubt.argmax(), doubt.shape)
            first.high[user, channel] = second.high[user, :] = second.high[:, channel] = -np.inf
            second.high[user, channel] = node.high[user, channel]
            return [first, second]

        index = int(spread.argmax())
        threshold = mean_log[index] + spread[index] / 2
        if spread[index] < 1e-9:  # the steps agree and yet the bound is open: halve the widest range
            low, high = (np.log1p(np.where(is_open, end, 0)) for end in (node.low, node.high))
            widest = (high - low).argmax()
            index, threshold = int(widest // is_open.shape[1]), (low + high).flat[widest] / 2
        line = np.s_[index, :] if index < self.users else np.s_[:, index - self.users]
        first.high[line] = np.minimum(node.high[line], np.expm1(threshold))
        second.low[line] = np.maximum(node.low[line], np.expm1(threshold))
        return [first, second]


def load_kernels(problem: Problem) -> None:
    """Call every kernel once, on a tiny problem."""
    relaxation = CellularRelaxation(problem, Deadline(600), 0)
    relaxation.bound_root(relaxation.root())
    relaxation.anneal(1)
