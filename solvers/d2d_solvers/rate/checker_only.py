"""`random`, `greedy`, `local-search` and `exhaustive` for any objective and constraints on links.

They learn about a problem only by scoring allocations, so they have no bound until an enumeration has ended.
"""

from collections.abc import Iterator
from itertools import permutations, product
from math import perm

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.allocation import NOT_ADMITTED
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


@heuristic
def random(problem: SumRate, links: Links, deadline: Deadline, seed: int, attempts: int) -> Result:
    """Each pair in random order takes a uniform choice among those that break no more constraints."""
    draw, levels = np.random.default_rng(seed), links.levels
    for _ in range(attempts):
        answer = _users_alone(problem, links, links.best_holders(draw.random(links.snr.shape)))
        broken = _rank(problem, answer)[0]
        for pair in np.lexsort((draw.random(len(links.must_admit)), ~links.must_admit)):
            first = 0 if links.must_admit[pair] or problem.admits_all else NOT_ADMITTED
            powers = draw.uniform(0, levels[-1], 3) if problem.continuous else draw.permutation(levels)
            for channel, power in product(draw.permutation(np.arange(first, len(links.cross))), powers):
                if channel == NOT_ADMITTED or deadline.expired():
                    break
                if (count := _rank(problem, trial := _moved(answer, pair, channel, power))[0]) <= broken - (first == 0):
                    answer, broken = trial, count
                    break
        if not broken or deadline.expired():
            break
    return _result(problem, answer, deadline)


@heuristic
def greedy(problem: SumRate, links: Links, deadline: Deadline, seed: int) -> Result:
    return _result(problem, _built_greedily(problem, links, deadline), deadline)


@heuristic
def local_search(problem: SumRate, links: Links, deadline: Deadline, seed: int, steps: int | None) -> Result:
    """Simulated annealing from the greedy allocation."""
    draw, steps = np.random.default_rng(seed), steps or min(400 * (problem.network.num_pairs + len(links.snr)), 8000)
    best = answer = _built_greedily(problem, links, deadline)
    least = rank = _rank(problem, answer)
    losses, count = 0.0, 0
    for step in range(steps):
        if deadline.expired():
            break
        new = _rank(problem, trial := _neighbour(problem, answer, draw))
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
    return _result(problem, best, deadline)


def exhaustive(problem: SumRate, deadline: Deadline, seed: int) -> Result:
    """Every allocation on the power levels."""
    network, kind = problem.network, type(problem)
    places = [
        *product(range(network.num_channels), network.power_levels),
        *[(NOT_ADMITTED, 0.0)] * (not problem.admits_all),
    ]
    count, matchings = _matchings(problem)
    if refusal := too_large(count * len(places) ** network.num_pairs * STEPS_PER_SCORE, deadline):
        return refusal
    best, least = None, (1, np.inf, 0)
    has_plain_value = (kind.check, kind.complete) == (Problem.check, Problem.complete)  # which is quicker than a check
    for matching in matchings:
        for placed in product(places, repeat=network.num_pairs):
            if deadline.expired():
                return searched(best, deadline)
            trial = Allocation(matching, [channel for channel, _ in placed], [power for _, power in placed])
            if best and has_plain_value and problem.shortfall(problem.objective(trial), 0) >= least[1]:
                continue
            if (rank := _rank(problem, trial)) < least and not rank[0]:
                best, least = trial, rank
    return enumerated(problem, best, True, np.inf)


def _matchings(problem: SumRate) -> tuple[int, Iterator[tuple[int, ...]]]:
    """How many ways the users can take channels, and those ways. A subclass may have freed the fixed channels."""
    network, fixed = problem.network, problem.network.fixed_cellular_channel
    if fixed is not None and network.num_cellular and network.num_channels > 1:
        zeros = np.zeros(network.num_pairs)
        shifted = Allocation((fixed + 1) % network.num_channels, zeros, zeros + network.power_levels[0])
        complaint = next(SumRate.violations(problem, shifted, 0))
        if complaint in problem.violations(shifted, 0):
            return 1, iter([tuple(fixed)])
    sizes = network.num_channels, network.num_cellular
    return perm(*sizes), permutations(range(sizes[0]), sizes[1])


def _rank(problem: SumRate, allocation: Allocation) -> tuple[int, float, int]:
    """Lower is better: the constraints broken, the value as a cost, and on a tie more pairs admitted."""
    score, admitted = problem.check(allocation), int(np.count_nonzero(allocation.pair_channel != NOT_ADMITTED))
    if score.value is None:  # pairs are missing, and the checker has stopped before the floors
        return len(score.violations) + sum(1 for _ in SumRate.violations(problem, allocation, 0)), np.inf, -admitted
    cost = problem.shortfall(score.value, 0) if score.feasible and not np.isnan(score.value) else np.inf
    return len(score.violations), cost, -admitted


def _result(problem: SumRate, allocation: Allocation, deadline: Deadline) -> Result:
    if broken := problem.check(allocation).violations:
        return unproven(None, f"found nothing feasible; in its last try, {broken[0]}")
    return searched(allocation, deadline)


def _users_alone(problem: SumRate, links: Links, holder: Array | None) -> Allocation:
    network, pairs = problem.network, len(links.must_admit)
    channel = network.fixed_cellular_channel if holder is None else links.cellular_channel(holder)
    return Allocation(
        np.arange(network.num_cellular) if channel is None else channel, [NOT_ADMITTED] * pairs, [0] * pairs
    )


def _built_greedily(problem: SumRate, links: Links, deadline: Deadline) -> Allocation:
    """Each pair in turn takes its best channel and level, or stays out: the required first, then the strongest."""

    def fairness(trial: Allocation) -> float:
        """Σ log rate breaks ties, which are the rule under an objective such as a count or a minimum."""
        rates = np.concatenate(problem.link_rates(trial) or ())
        return np.log(rates[rates > 0]).sum()

    answer = _users_alone(problem, links, links.best_holders())
    for pair in np.lexsort((-links.cross.diagonal(axis1=1, axis2=2).max(axis=0), ~links.must_admit)):
        trials = [(_rank(problem, answer), answer)]
        for channel, power in product(range(len(links.cross)), links.levels):
            if deadline.expired():
                return answer
            trials.append((_rank(problem, trial := _moved(answer, pair, channel, power)), trial))
        least = min(rank for rank, _ in trials)
        answer = max((trial for rank, trial in trials if rank == least), key=fairness)
    return answer


def _moved(answer: Allocation, pair: int | Array, channel: int | Array, power: float | Array) -> Allocation:
    channels, powers = answer.pair_channel.copy(), answer.pair_power.copy()
    channels[pair], powers[pair] = channel, power
    return Allocation(answer.cellular_channel, channels, powers, answer.cellular_power)


def _neighbour(problem: SumRate, answer: Allocation, draw: np.random.Generator) -> Allocation:
    """A user changes its channel or power, a pair changes either or both, or two pairs change places."""
    network, channel, power = problem.network, answer.pair_channel, answer.pair_power
    levels, is_continuous, kind = network.power_levels, problem.continuous, draw.random()
    factor = np.exp(draw.normal() * 10 ** draw.uniform(-2, 0.5))  # on a continuous power: coarse and fine steps
    if network.num_cellular and (kind < 0.2 or not len(channel)):
        user, holds, sends = draw.integers(network.num_cellular), answer.cellular_channel, answer.cellular_power
        if is_continuous and network.min_cellular_power < network.cellular_power and kind < 0.15:
            sends = np.full(len(holds), network.cellular_power) if sends is None else sends.copy()
            sends[user] = np.clip(factor * sends[user], network.min_cellular_power, network.cellular_power)
            return Allocation(holds, channel, power, sends)
        if network.fixed_cellular_channel is None:  # two channels trade users, and half of the time pairs too
            both, renamed = [holds[user], draw.integers(network.num_channels)], np.arange(network.num_channels)
            renamed[both] = both[::-1]
            followed = np.append(renamed, NOT_ADMITTED)[channel] if draw.random() < 0.5 else channel
            return Allocation(renamed[holds], followed, power, sends)
    if not len(channel):
        return answer
    two, kind = draw.integers(len(channel), size=2), draw.random()
    pair, level = two[0], levels[draw.integers(len(levels))]
    if kind < 0.25:
        return _moved(answer, two, channel[two[::-1]], np.where(power[two] > 0, power[two], level))
    if kind < 0.65 and channel[pair] != NOT_ADMITTED and (is_continuous or len(levels) > 1):
        return _moved(answer, pair, channel[pair], min(factor * power[pair], levels[-1]) if is_continuous else level)
    power = (power[pair] or level) if kind < 0.8 else level * min(1, factor**3 if is_continuous else 1)
    return _moved(answer, pair, int(draw.integers(NOT_ADMITTED, network.num_channels)), power)
