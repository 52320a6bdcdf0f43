"""`random`, `greedy`, `local-search` and `exhaustive` for any objective and constraints on links.

They learn about a problem only by scoring allocations, so they have no bound until an enumeration has ended.
"""

from collections.abc import Iterator
from itertools import combinations, permutations, product
from math import comb, perm
from typing import NamedTuple

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.allocation import NOT_ADMITTED, spread_over_channels
from d2d_instances.network.fields import Array
from d2d_instances.problems.rate import SumRate

from ..base import Result, searched, unproven
from ..support.deadline import Deadline
from ..support.enumeration import enumerated, too_large
from .links import Links
from .start import heuristic

STEPS_PER_SCORE = 6000  # what scoring one allocation costs, in array entries
FIRST_HEAT, LAST_HEAT = 0.3, 1e-4  # the temperature, as a share of the mean loss of a move
ESCAPE = 0.02  # the chance of breaking more constraints, while nothing feasible is known


class Trial(NamedTuple):
    """An allocation in the form that is easy to change."""

    problem: SumRate
    matching: Array  # (L,) each user's channel
    power: Array  # (K, Q), with 0 where a pair is silent
    user_power: Array | None = None

    def allocation(self) -> Allocation:
        if self.problem.network.max_channels_per_pair > 1:
            return spread_over_channels(self.matching, self.power, self.user_power)
        power = self.power.max(axis=1)
        channel = np.where(power > 0, self.power.argmax(axis=1), NOT_ADMITTED)
        return Allocation(self.matching, channel, power, self.user_power)

    def sending(self, pair: int, channel: int, power: float) -> "Trial":
        """With this power there. A pair that is then on too many channels leaves the one on which it sends least."""
        changed = self.power.copy()
        changed[pair, channel] = 0
        if power and len(held := np.flatnonzero(changed[pair])) == self.problem.network.max_channels_per_pair:
            changed[pair, held[changed[pair, held].argmin()]] = 0
        changed[pair, channel] = power
        return self._replace(power=changed)

    def rank(self) -> tuple[int, float, int]:
        """Lower is better: the constraints broken, the value as a cost, and on a tie more pairs admitted."""
        score, admitted = self.problem.check(allocation := self.allocation()), int(self.power.any(axis=1).sum())
        if score.value is None:  # pairs are missing, and the checker has stopped before the floors
            return len((*score.violations, *SumRate.violations(self.problem, allocation, 0))), np.inf, -admitted
        cost = self.problem.shortfall(score.value, 0) if score.feasible and not np.isnan(score.value) else np.inf
        return len(score.violations), cost, -admitted

    def fairness(self) -> float:
        """Σ log rate. It breaks ties, which are the rule under an objective such as a count or a minimum."""
        rates = np.concatenate(self.problem.link_rates(self.allocation()))
        return np.log(rates[rates > 0]).sum()

    def result(self, deadline: Deadline) -> Result:
        if broken := self.problem.check(self.allocation()).violations:
            return unproven(None, f"found nothing feasible; in its last try, {broken[0]}")
        return searched(self.allocation(), deadline)


@heuristic
def random(problem: SumRate, links: Links, deadline: Deadline, seed: int, attempts: int) -> Result:
    """Each pair in random order takes uniform choices among those that break no more constraints."""
    draw, levels, most = np.random.default_rng(seed), links.levels, problem.network.max_channels_per_pair
    for _ in range(attempts):
        answer = _users_alone(problem, links, links.best_holders(draw.random(links.snr.shape)))
        broken = answer.rank()[0]
        for pair in np.tile(np.lexsort((draw.random(len(links.must_admit)), ~links.must_admit)), most):
            is_missed = bool(links.must_admit[pair] and not answer.power[pair].any())
            channels = draw.permutation(np.arange(0 if is_missed else NOT_ADMITTED, len(links.cross)))
            powers = draw.uniform(0, levels[-1], 3) if problem.continuous else draw.permutation(levels)
            for channel, power in product(channels, powers):
                if channel == NOT_ADMITTED or deadline.expired():
                    break
                if (count := (trial := answer.sending(pair, channel, power)).rank()[0]) <= broken - is_missed:
                    answer, broken = trial, count
                    break
        if not broken or deadline.expired():
            break
    return answer.result(deadline)


@heuristic
def greedy(problem: SumRate, links: Links, deadline: Deadline, seed: int) -> Result:
    return _built_greedily(problem, links, deadline).result(deadline)


@heuristic
def local_search(problem: SumRate, links: Links, deadline: Deadline, seed: int, steps: int | None) -> Result:
    """Simulated annealing from the greedy allocation."""
    size = problem.network.num_pairs * problem.network.max_channels_per_pair + len(links.snr)
    draw, steps = np.random.default_rng(seed), steps or min(400 * size, 8000)
    best = answer = _built_greedily(problem, links, deadline)
    least = rank = answer.rank()
    losses, count = 0.0, 0
    for step in range(steps):
        if deadline.expired():
            break
        new = (trial := _neighbour(answer, links, draw)).rank()
        if new[0] > rank[0]:
            is_taken = bool(least[0]) and draw.random() < ESCAPE
        elif new[0] == rank[0] and 0 < (loss := new[1] - rank[1]) < np.inf:
            losses, count, heat = losses + loss, count + 1, FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** (step / steps)
            is_taken = loss < heat * losses / count * draw.exponential()
        else:
            is_taken = new <= rank or rank[0] > 0
        if is_taken:
            answer, rank = trial, new
            best, least = (answer, rank) if rank < least else (best, least)
    return best.result(deadline)


def exhaustive(problem: SumRate, deadline: Deadline, seed: int) -> Result:
    """Every allocation on the power levels."""
    if refusal := too_large(count_allocations(problem) * STEPS_PER_SCORE, deadline):
        return refusal
    best, least, choices, kind = None, (1, np.inf, 0), choices_of_a_pair(problem), type(problem)
    has_plain_value = (kind.check, kind.complete) == (Problem.check, Problem.complete)  # which is quicker than a check
    for matching in matchings(problem)[1]:
        for chosen in product(range(len(choices)), repeat=problem.network.num_pairs):
            if deadline.expired():
                return searched(best, deadline)
            allocation = (trial := Trial(problem, np.array(matching), choices[list(chosen)])).allocation()
            if best and has_plain_value and problem.shortfall(problem.objective(allocation), 0) >= least[1]:
                continue
            if (rank := trial.rank()) < least and not rank[0]:
                best, least = allocation, rank
    return enumerated(problem, best, True, np.inf)


def count_allocations(problem: SumRate) -> int:
    network = problem.network
    levels, channels = len(network.power_levels), network.num_channels
    sizes = range(problem.admits_all, min(network.max_channels_per_pair, 64) + 1)  # which is far too many already
    return matchings(problem)[0] * sum(comb(channels, size) * levels**size for size in sizes) ** network.num_pairs


def choices_of_a_pair(problem: SumRate) -> Array:
    """(N, Q) every way for one pair to send on the levels."""
    network, rows = problem.network, []
    for size in range(problem.admits_all, network.max_channels_per_pair + 1) if network.num_pairs else ():
        for held, powers in product(
            combinations(range(network.num_channels), size), product(network.power_levels, repeat=size)
        ):
            rows.append(np.bincount(np.array(held, dtype=int), powers, network.num_channels))
    return np.array(rows, dtype=float).reshape(-1, network.num_channels)


def matchings(problem: SumRate) -> tuple[int, Iterator[tuple[int, ...]]]:
    """How many ways the users can take channels, and those ways. A subclass may have freed the fixed channels."""
    network, fixed = problem.network, problem.network.fixed_cellular_channel
    if fixed is not None and network.num_cellular and network.num_channels > 1:
        power = np.outer(np.full(network.num_pairs, network.power_levels[0]), np.arange(network.num_channels) == 0)
        shifted = Trial(problem, (fixed + 1) % network.num_channels, power).allocation()
        complaint = next(SumRate.violations(problem, shifted, 0))
        if complaint in problem.violations(shifted, 0):
            return 1, iter([tuple(fixed)])
    sizes = network.num_channels, network.num_cellular
    return perm(*sizes), permutations(range(sizes[0]), sizes[1])


def _users_alone(problem: SumRate, links: Links, holder: Array | None) -> Trial:
    network, silent = problem.network, np.zeros((len(links.must_admit), len(links.cross)))
    channel = network.fixed_cellular_channel if holder is None else links.cellular_channel(holder)
    return Trial(problem, np.arange(network.num_cellular) if channel is None else channel, silent)


def _built_greedily(problem: SumRate, links: Links, deadline: Deadline) -> Trial:
    """Each pair in turn takes its best channel and level, or none: the required first, then the strongest.

    There is a round for each channel that a pair may have.
    """
    answer = _users_alone(problem, links, links.best_holders())
    turns = np.lexsort((-links.cross.diagonal(axis1=1, axis2=2).max(axis=0), ~links.must_admit))
    for pair in np.tile(turns, problem.network.max_channels_per_pair):
        trials = [(answer.rank(), answer)]
        for channel, power in product(range(len(links.cross)), links.levels):
            if deadline.expired():
                return answer
            trials.append(((trial := answer.sending(pair, channel, power)).rank(), trial))
        least = min(rank for rank, _ in trials)
        answer = max((trial for rank, trial in trials if rank == least), key=Trial.fairness)
    return answer


def _neighbour(answer: Trial, links: Links, draw: np.random.Generator) -> Trial:
    """A user changes its channel or power, a pair changes either or both, or two pairs change places."""
    (pairs, channels), users, levels, kind = answer.power.shape, len(answer.matching), links.levels, draw.random()
    factor = np.exp(draw.normal() * 10 ** draw.uniform(-2, 0.5))  # on a continuous power: coarse and fine steps
    if users and (kind < 0.2 or not pairs):
        user = draw.integers(users)
        if links.least_user_power < links.user_power and kind < 0.15:
            sent = np.full(users, links.user_power) if answer.user_power is None else answer.user_power.copy()
            sent[user] = np.clip(factor * sent[user], links.least_user_power, links.user_power)
            return answer._replace(user_power=sent)
        if answer.problem.network.fixed_cellular_channel is None:  # two channels trade users, and often pairs too
            both, renamed = [answer.matching[user], draw.integers(channels)], np.arange(channels)
            renamed[both] = both[::-1]
            power = answer.power[:, renamed] if draw.random() < 0.5 else answer.power
            return answer._replace(matching=renamed[answer.matching], power=power)
    if not pairs:
        return answer
    (pair, other), kind, level = draw.integers(pairs, size=2), draw.random(), levels[draw.integers(len(levels))]
    if kind < 0.2:
        power = answer.power.copy()
        power[[pair, other]] = power[[other, pair]]
        return answer._replace(power=power)
    if len(held := np.flatnonzero(answer.power[pair])) and kind < 0.85:
        channel = held[draw.integers(len(held))]
        if kind < 0.55 and (links.continuous or len(levels) > 1):
            scaled = min(factor * answer.power[pair, channel], levels[-1])
            return answer.sending(pair, channel, scaled if links.continuous else level)
        left = answer.sending(pair, channel, 0)
        return left if kind < 0.62 else left.sending(pair, int(draw.integers(channels)), answer.power[pair, channel])
    return answer.sending(pair, int(draw.integers(channels)), level * min(1, factor**3 if links.continuous else 1))
