"""`exhaustive`: every matching, placing and choice of levels. On `cellular`, ties go to the pairs' utility."""

from functools import partial

import numpy as np

from d2d_instances import Problem
from d2d_instances.network.fields import Array

from ..base import Result
from ..clusters.enumeration import Scoring, best_partition, partition_steps
from ..power.cluster import Cluster
from ..support.deadline import Deadline
from ..support.enumeration import Best, enumerated, too_large, tuples
from . import bounds


def bound(problem: Problem, deadline: Deadline, seed: int) -> Result:
    return _solve(problem, Scoring(_estimated_utility), 0, bounds.bound(problem), deadline)


def cellular(problem: Problem, deadline: Deadline, seed: int) -> Result:
    scoring = Scoring(partial(_true_utility, counts_pairs=False))
    return _solve(problem, scoring, _power_steps(problem), bounds.cellular(problem), deadline)


def total(problem: Problem, deadline: Deadline, seed: int) -> Result:
    scoring = Scoring(partial(_true_utility, counts_pairs=True))
    return _solve(problem, scoring, _power_steps(problem), bounds.total(problem), deadline)


def _solve(problem: Problem, scoring: Scoring, power_steps: int, ceiling: float, deadline: Deadline) -> Result:
    declined = too_large(partition_steps(problem, scoring) + power_steps, deadline)
    return declined or enumerated(problem, *best_partition(problem, scoring, deadline), ceiling)


def _power_steps(problem: Problem) -> int:
    network = problem.network
    subproblems = network.num_cellular * network.num_channels
    return subproblems * (len(network.power_levels) + 1) ** network.num_pairs * network.num_pairs


def _estimated_utility(
    problem: Problem, user: int, channel: int, members: Array, deadline: Deadline
) -> tuple[float, float, Array]:
    network = problem.network
    utility = network.utility(network.cellular_snr[user, channel]) - network.load_weight[members, user].sum()
    return utility, 0, np.full(len(members), network.power_levels[0])


def _true_utility(
    problem: Problem, user: int, channel: int, members: Array, deadline: Deadline, *, counts_pairs: bool
) -> tuple[float, float, Array]:
    """A cluster's score at its best levels, the pairs' utility there, and those levels."""
    network = problem.network
    levels, snr = network.power_levels, network.cellular_snr[user, channel]
    leader = np.full(len(members), levels[0])
    # pair_to_pair is optional for `cellular`, and without it there is no tie-break.
    knows_pairs = network.has("pair_to_pair") and network.has("cellular_to_pair")
    cluster, best = Cluster.of(problem, user, channel, members) if knows_pairs else None, Best()
    for batch in tuples(len(levels), len(members)):
        power = levels[batch]
        of_user = network.utility(snr / (1 + power @ network.pair_to_cellular[members, user, channel] / network.noise))
        of_pairs = cluster.utility(power) if cluster else np.zeros(len(batch))
        if (index := best.offer(of_user + of_pairs if counts_pairs else of_user, of_pairs)) is not None:
            leader = power[index]
        if deadline.expired():
            break
    return best.score, best.tie_break, leader
