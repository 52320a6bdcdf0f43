"""Enumeration: the method that the others are tested against.

Channels do not interact, so every cluster (a user, a channel and a set of pairs) is scored once, over all its powers.
Then every matching is combined with every way to place the pairs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, product
from math import factorial

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.fields import Array
from d2d_instances.problems import SLACK
from d2d_instances.problems.load import Fairness

from .base import BuiltIn, Result, Status, bounded, skipped
from .bounds import simple_bound
from .common import Cluster, digits, on_paper_channels, paper_clusters, tuples
from .deadline import Deadline

STEPS_PER_SECOND = 1e8  # a rough rate, used only to decide what to skip
STEPS_PER_CLUSTER = 3000
ALWAYS_TRIED = 5.0  # seconds of estimated work that are attempted under any limit
TIE = 1e-12


@dataclass(frozen=True)
class Exhaustive(BuiltIn):
    """Enumeration. On `cellular`, ties go to the greater utility of the pairs."""

    name = "exhaustive"

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        if _steps(problem) > STEPS_PER_SECOND * max(min(time_limit, 1e6), ALWAYS_TRIED):
            return skipped(f"too large to enumerate in {time_limit:g} s")
        deadline = Deadline(time_limit)
        search = _over_powers if problem.fixed_clustering else _over_channels
        allocation, finished = search(problem, deadline)
        if not finished:
            return bounded(problem, allocation, simple_bound(problem), "stopped at the time limit")
        if allocation is None:
            return Result(Status.INFEASIBLE)
        return Result(Status.OPTIMAL, allocation, problem.check(allocation).value)


def _steps(problem: Problem) -> int:
    network = problem.network
    pairs, users, levels = network.num_pairs, network.num_cellular, len(network.power_levels)
    if problem.fixed_clustering:
        return sum(2 * size * levels**size for size in np.bincount(problem.clustering).tolist())
    matchings = factorial(users) if _searches_matchings(problem) else 1
    steps = (users + (not problem.admits_all)) ** pairs * users * (pairs + matchings) + matchings * STEPS_PER_CLUSTER
    steps += users**2 * 2**pairs * STEPS_PER_CLUSTER
    return steps + (users**2 * (levels + 1) ** pairs * pairs if problem.name in ("cellular", "total") else 0)


def _searches_matchings(problem: Problem) -> bool:
    return problem.maximise and not problem.fixed_matching  # loads do not depend on the channel


class _Best:
    """The best candidate so far, by score and then by a second score."""

    def __init__(self) -> None:
        self.score, self.tie_break = -np.inf, -np.inf

    def offer(self, score: Array, tie_break: Array) -> int | None:
        """The index of a candidate that takes the lead, if there is one."""
        top = score.max()
        if top == -np.inf:
            return None
        margin = TIE * abs(top)
        index = np.where(score >= top - margin, tie_break, -np.inf).argmax()
        if top > self.score + margin or (top >= self.score - margin and tie_break[index] > self.tie_break):
            self.score, self.tie_break = max(top, self.score), tie_break[index]
            return int(index)
        return None


def _over_powers(problem: Problem, deadline: Deadline) -> tuple[Allocation | None, bool]:
    clusters, levels = paper_clusters(problem), problem.network.power_levels
    chosen, finished = [], True
    for cluster in clusters:
        best, leader = _Best(), None
        for number, batch in enumerate(tuples(len(levels), len(cluster.pairs))):
            if number and deadline.expired():
                finished = False
                break
            power = levels[batch]
            if problem.maximise:
                score = cluster.utility(power)
            else:
                score = np.where(cluster.falls_short(power).any(axis=1), -np.inf, -power.sum(axis=1))
            if (index := best.offer(score, score)) is not None:
                leader = batch[index]
        if leader is None:
            return None, finished
        chosen.append(leader)
    return on_paper_channels(problem, clusters, chosen), finished


def _over_channels(problem: Problem, deadline: Deadline) -> tuple[Allocation | None, bool]:
    network = problem.network
    users, pairs = np.arange(network.num_cellular), network.num_pairs
    scores = np.zeros((2, len(users), len(users), 2**pairs))  # score and tie-break, by user, channel and subset
    powers = {}
    for user, channel, subset in product(range(len(users)), range(len(users)), range(2**pairs)):
        if _searches_matchings(problem) or channel == problem.matching[user]:
            members = np.flatnonzero(digits(subset, 2, pairs))
            *both, powers[user, channel, subset] = _score_cluster(problem, user, channel, members, deadline)
            scores[:, user, channel, subset] = both
            if deadline.expired():
                return None, False

    best, leader = _Best(), None
    for placing in tuples(len(users) + (not problem.admits_all), pairs):  # the digit L means not admitted
        subsets = np.stack([(placing == user) @ 2 ** np.arange(pairs) for user in users])  # (L, batch)
        for matching in _matchings(problem):
            if deadline.expired():
                return leader, False
            score, tie_break = scores[:, users[:, None], matching[:, None], subsets]
            if (index := best.offer(_combine(problem, score), tie_break.sum(axis=0))) is not None:
                power = np.zeros(pairs)
                for user in range(len(users)):
                    power[placing[index] == user] = powers[user, matching[user], subsets[user, index]]
                pair_user = np.where(placing[index] == len(users), -1, placing[index])
                leader = Allocation.from_users(matching, pair_user, power)
    return leader, True


def _matchings(problem: Problem) -> Iterator[Array]:
    if _searches_matchings(problem):
        return map(np.array, permutations(range(problem.network.num_cellular)))
    return iter([problem.matching])


def _combine(problem: Problem, score: Array) -> Array:
    """(L, batch) cluster scores to (batch,) objectives, where more is better and −inf is infeasible."""
    if isinstance(problem, Fairness):
        return np.where(score.min(axis=0) >= problem.least_ratio * score.max(axis=0), -score.sum(axis=0), -np.inf)
    return -score.max(axis=0) if problem.name == "minmax" else score.sum(axis=0)


def _score_cluster(
    problem: Problem, user: int, channel: int, members: Array, deadline: Deadline
) -> tuple[float, float, Array]:
    """A cluster's score, its tie-break, and the powers that reach them."""
    network = problem.network
    levels, snr = network.power_levels, network.cellular_snr[user, channel]
    load, leader = network.load_weight[members, user].sum(), np.full(len(members), levels[0])
    if problem.name == "bound":
        return network.utility(snr) - load, 0, leader
    if not problem.maximise:
        return load, 0, leader
    if not problem.admits_all:
        fits = network.utility(snr / (1 + load)) >= network.min_utility[user] - SLACK
        return network.admission_value[members, user].sum() if fits else -np.inf, 0, leader

    # pair_to_pair is optional for `cellular`, and without it there is no tie-break.
    knows_pairs = network.has("pair_to_pair") and network.has("cellular_to_pair")
    cluster, best = Cluster.of(problem, user, channel, members) if knows_pairs else None, _Best()
    for batch in tuples(len(levels), len(members)):
        power = levels[batch]
        of_user = network.utility(snr / (1 + power @ network.pair_to_cellular[members, user, channel] / network.noise))
        of_pairs = cluster.utility(power) if cluster else np.zeros(len(batch))
        if (index := best.offer(of_user + of_pairs if problem.name == "total" else of_user, of_pairs)) is not None:
            leader = power[index]
        if deadline.expired():
            break
    return best.score, best.tie_break, leader
