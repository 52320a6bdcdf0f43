"""`exhaustive`: every matching with every way to place the pairs.

Channels do not interact, so each cluster (a user, a channel and a set of pairs) is scored once, over all its levels.
"""

from collections.abc import Iterator
from itertools import permutations, product
from math import perm

import numpy as np

from d2d_instances import Allocation, Network
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array
from d2d_instances.problems.rate import SumRate

from ...base import Result
from ...support.deadline import Deadline
from ...support.enumeration import Best, digits, enumerated, too_large, tuples
from ..links import Links, holders
from ..start import exact_method, nobody_admitted, simple_bound

STEPS_PER_CALL = 8000  # what one round of NumPy calls costs, in array entries


def solve(problem: SumRate, deadline: Deadline, seed: int) -> Result:
    return too_large(_steps(problem.network), deadline) or _enumerate(problem, deadline, seed)


def _steps(network: Network) -> int:
    pairs, users, channels = network.num_pairs, network.num_cellular, network.num_channels
    is_fixed = network.fixed_cellular_channel is not None
    matchings, combinations = (1, channels) if is_fixed else (perm(channels, users), (users + 1) * channels)
    scoring = combinations * ((len(network.power_levels) + 1) ** pairs * 3 * pairs + 2**pairs * STEPS_PER_CALL)
    return scoring + (channels + 1) ** pairs * channels * (pairs + matchings) + matchings * STEPS_PER_CALL


@exact_method
def _enumerate(problem: SumRate, gains: Links, deadline: Deadline, seed: int) -> Result:
    best = nobody_admitted(problem)
    try:
        for allocation in _ever_better(problem.network, gains.for_answers(), deadline):
            best = allocation
    except TimeoutError:
        return enumerated(problem, best, False, simple_bound(problem))
    return enumerated(problem, best, True, np.inf)


def _ever_better(network: Network, gains: Links, deadline: Deadline) -> Iterator[Allocation]:
    pairs, channels = network.num_pairs, np.arange(network.num_channels)
    value, levels = _score_clusters(gains, deadline)
    best = Best()
    for placing in tuples(len(channels) + 1, pairs):
        pair_channel = placing + NOT_ADMITTED  # (batch, K)
        admits_required = (pair_channel[:, gains.must_admit] != NOT_ADMITTED).all(axis=1)
        subsets = np.stack([(pair_channel == channel) @ 2 ** np.arange(pairs) for channel in channels], axis=1)
        for holder in _matchings(network):
            if deadline.expired():
                raise TimeoutError
            total = np.where(admits_required, value[holder, channels, subsets].sum(axis=1), -np.inf)
            if (index := best.offer(total, np.zeros(len(total)))) is not None:
                pair_level = np.zeros(pairs, dtype=np.int64)
                for channel, subset in enumerate(subsets[index]):
                    pair_level[pair_channel[index] == channel] = levels[holder[channel], channel, subset]
                yield gains.allocation(holder, pair_channel[index], pair_level)


def _score_clusters(gains: Links, deadline: Deadline) -> tuple[Array, dict[tuple[int, int, int], Array]]:
    """The best value (−inf if infeasible) and its levels, by user, channel and subset of pairs."""
    pairs = len(gains.pair_weight)
    value, levels = np.full((*gains.snr.shape, 2**pairs), -np.inf), {}
    for (user, channel), subset in product(np.argwhere(gains.may_hold), range(2**pairs)):
        members = np.flatnonzero(digits(subset, 2, pairs))
        for level in tuples(len(gains.levels), len(members)):
            if deadline.expired():
                raise TimeoutError
            values = gains.value(user, channel, members, gains.levels[level])
            if values.max() > value[user, channel, subset]:
                value[user, channel, subset], levels[user, channel, subset] = (
                    values.max(),
                    level[values.argmax()].copy(),
                )
    return value, levels


def _matchings(network: Network) -> Iterator[Array]:
    fixed, channels = network.fixed_cellular_channel, network.num_channels
    for channel in permutations(range(channels), network.num_cellular) if fixed is None else [fixed]:
        yield holders(np.array(channel), channels)
