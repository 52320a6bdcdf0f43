"""`exhaustive`: every matching with every way to place the pairs.

Channels do not interact, so each cluster (a user, a channel and a set of pairs) is scored once, over all its levels.
An allocation is worth the sum of its clusters or, for the max-min rate, the least of them.

That fails where a pair's channels share a budget or a rate, and for proportional fairness. `in_full` serves those.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations, product
from math import perm

import numpy as np

from d2d_instances import Allocation, Network
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array
from d2d_instances.problems.rate import SumRate

from ...base import Result, Status
from ...support.deadline import Deadline
from ...support.enumeration import TIE, Best, digits, enumerated, too_large, tuples
from .. import checker_only
from ..links import Links, holders
from ..start import exact_method, nobody_admitted, simple_bound
from .efficiency import most_efficient

STEPS_PER_CALL = 8000  # what one round of NumPy calls costs, in array entries
STEPS_PER_VALUE = 1500  # and one call of `value_of`
UNCOUNTED = 1e300  # the least rate of a cluster in which no link counts


def priced(problem: SumRate, deadline: Deadline, seed: int, is_max_min: bool = False) -> Result:
    return too_large(_steps(problem.network), deadline) or _enumerate(problem, deadline, seed, is_max_min=is_max_min)


max_min_rate = partial(priced, is_max_min=True)


def energy_efficiency(problem: SumRate, deadline: Deadline, seed: int) -> Result:
    refusal = too_large(4 * _steps(problem.network), deadline)  # about four prices are tried
    return refusal or most_efficient(problem, lambda at_a_price, _: priced(at_a_price, deadline, seed), None)


@exact_method
def in_full(problem: SumRate, links: Links, deadline: Deadline, seed: int) -> Result:
    """Any of our objectives, with any field: every allocation is tested, and each that passes is scored."""
    network, best = problem.network, nobody_admitted(problem)
    if refusal := too_large(checker_only.count_allocations(problem) * STEPS_PER_VALUE, deadline):
        return refusal
    choices = checker_only.choices_of_a_pair(problem)
    least = np.inf if best is None else problem.shortfall(problem.objective(problem.complete(best)), 0)
    for holder in _matchings(network):
        for chosen in tuples(len(choices), network.num_pairs):
            if deadline.expired():
                return enumerated(problem, best, False, simple_bound(problem))
            for power, rates, powers in zip(*_feasible(links.for_bounds(), holder, choices[chosen]), strict=True):
                cost = problem.shortfall(problem.value_of(rates, powers, powers > 0), 0)
                if cost + TIE * abs(cost) < least:
                    allocation = checker_only.Trial(problem, links.cellular_channel(holder), power).allocation()
                    best, least = (allocation, cost) if problem.check(allocation).feasible else (best, least)
    return enumerated(problem, best, True, np.inf)


def _feasible(links: Links, holder: Array, power: Array) -> tuple[Array, Array, Array]:
    """Those of these powers (N, K, Q) that keep the constraints or nearly, with each link's total rate and power."""
    pairs, spent, is_on = np.arange(len(links.must_admit)), power.sum(axis=2), power > 0
    of_pairs, of_users = np.zeros(spent.shape), np.zeros((len(power), len(links.snr)))
    fits = (is_on.sum(axis=1) <= links.max_pairs).all(axis=1) & (spent <= links.budget).all(axis=1)
    for channel, user in enumerate(holder):
        of_user, sinr = links.sinr(user, channel, pairs, power[..., channel])
        fits &= (of_user >= links.user_floor[user]) & ((sinr >= links.pair_floor) | ~is_on[..., channel]).all(axis=1)
        of_pairs, of_users[:, user] = of_pairs + links.rate(sinr), links.rate(of_user)
    fits &= np.where(spent > 0, of_pairs >= links.min_rate, ~links.must_admit).all(axis=1)
    sent = np.full(of_users.shape, links.user_power)
    return power[fits], np.hstack([of_pairs, of_users])[fits, :-1], np.hstack([spent, sent])[fits, :-1]


def _steps(network: Network) -> int:
    pairs, users, channels = network.num_pairs, network.num_cellular, network.num_channels
    is_fixed = network.fixed_cellular_channel is not None
    matchings, subproblems = (1, channels) if is_fixed else (perm(channels, users), (users + 1) * channels)
    scoring = subproblems * ((len(network.power_levels) + 1) ** pairs * 3 * pairs + 2**pairs * STEPS_PER_CALL)
    return scoring + (channels + 1) ** pairs * channels * (pairs + matchings) + matchings * STEPS_PER_CALL


@exact_method
def _enumerate(problem: SumRate, links: Links, deadline: Deadline, seed: int, is_max_min: bool) -> Result:
    best, is_feasible = nobody_admitted(problem), True
    try:
        for allocation in _ever_better(problem.network, links.for_bounds(), deadline, is_max_min):
            if is_feasible := problem.check(allocation).feasible:
                best = allocation
    except TimeoutError:
        return enumerated(problem, best, False, simple_bound(problem))
    if not is_feasible:  # the best misses a floor by rounding, and only the checker can tell which others do
        result = checker_only.exhaustive(problem, deadline, seed)
        if result.status in (Status.OPTIMAL, Status.INFEASIBLE):
            return result
    return enumerated(problem, best, is_feasible, simple_bound(problem))


def _ever_better(network: Network, links: Links, deadline: Deadline, is_max_min: bool) -> Iterator[Allocation]:
    pairs, channels, best = network.num_pairs, np.arange(network.num_channels), Best()
    value, levels = _score_clusters(links, _least_rate if is_max_min else Links.value, deadline)
    for placing in tuples(len(channels) + 1, pairs):
        pair_channel = placing + NOT_ADMITTED  # (batch, K)
        is_out = pair_channel == NOT_ADMITTED
        breaks, starves = (is_out[:, wanted].any(axis=1) for wanted in (links.must_admit, links.pair_weight > 0))
        subsets = np.stack([(pair_channel == channel) @ 2 ** np.arange(pairs) for channel in channels], axis=1)
        for holder in _matchings(network):
            if deadline.expired():
                raise TimeoutError
            parts = value[holder, channels, subsets]
            total = np.minimum(parts.min(axis=1), np.where(starves, 0, np.inf)) if is_max_min else parts.sum(axis=1)
            if (index := best.offer(np.where(breaks, -np.inf, total), np.zeros(len(total)))) is not None:
                pair_level = np.zeros(pairs, dtype=np.int64)
                for channel, subset in enumerate(subsets[index]):
                    pair_level[pair_channel[index] == channel] = levels[holder[channel], channel, subset]
                yield links.allocation(holder, pair_channel[index], pair_level)


def _least_rate(links: Links, user: int, channel: int, pairs: Array, power: Array) -> Array:
    """As `Links.value`, with the least weighted rate of the links that count."""
    weight = np.append(links.user_weight[user], links.pair_weight[pairs])
    rates = weight * links.rate(np.column_stack(links.sinr(user, channel, pairs, power)))
    least = rates.min(axis=1, where=weight > 0, initial=UNCOUNTED)
    return np.where(links.value(user, channel, pairs, power) > -np.inf, least, -np.inf)


def _score_clusters(
    links: Links, score: Callable[..., Array], deadline: Deadline
) -> tuple[Array, dict[tuple[int, int, int], Array]]:
    """The best value (−inf if infeasible) and its levels, by user, channel and subset of pairs."""
    pairs = len(links.pair_weight)
    value, levels = np.full((*links.snr.shape, 2**pairs), -np.inf), {}
    for (user, channel), subset in product(np.argwhere(links.may_hold), range(2**pairs)):
        members, cluster = np.flatnonzero(digits(subset, 2, pairs)), (user, channel, subset)
        for level in tuples(len(links.levels), len(members)):
            if deadline.expired():
                raise TimeoutError
            values = score(links, user, channel, members, links.levels[level])
            if values.max() > value[cluster]:
                value[cluster], levels[cluster] = values.max(), level[values.argmax()].copy()
    return value, levels


def _matchings(network: Network) -> Iterator[Array]:
    fixed, channels = network.fixed_cellular_channel, network.num_channels
    for channel in permutations(range(channels), network.num_cellular) if fixed is None else [fixed]:
        yield holders(np.array(channel), channels)
