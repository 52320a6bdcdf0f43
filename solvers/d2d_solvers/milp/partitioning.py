"""Set partitioning over a list of clusters, for the general solvers.

    maximise Σ value[c] · x[c]:  each channel and each user in one chosen cluster, and each pair in one, or at most one

Nearly all such columns are dominated. For any duals π of the pairs, Σπ plus the best matching of users to channels,
each with its cluster of greatest value less duals, bounds every allocation. Forcing one column in lowers that bound by
its reduced cost, and a column that takes it below the incumbent is dropped. The library receives the columns of
least reduced cost first, and then ever more of the rest.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.fields import Array

from ..base import Result
from ..support.allocations import best_matching
from ..support.compiled import lean_kernel
from ..support.deadline import Deadline
from .model import Formulation, LinearModel
from .solver import CORE_GROWTH, MAX_COLUMNS, Backend, Incumbent, Part, concluded, growing_cores, optimised, solve_parts

DUAL_STEPS = 200
DUAL_SHARE = 0.25  # of the time that is left, at most
MOMENTUM = 0.6
END = -1  # fills a row of `members`


@dataclass(frozen=True)
class Clusters:
    """N columns, in order of user and then channel. User L stands for no user, and holds the spare channels."""

    value: Array  # (N,) negated if the problem minimises
    user: Array  # (N,)
    channel: Array  # (N,)
    members: Array  # (N, n) int16: the pairs in rising order, then END
    required: Array  # (K,) whether each pair must be in some cluster
    allocation: Callable[[Array], Allocation]  # from the column (Q,) of each channel
    is_relative: bool = False  # the values have no natural unit, so the model takes that of the best known


def solve_clusters(
    best: Incumbent, build: Callable[[], Clusters], bound: float, backend: Backend, deadline: Deadline, seed: int
) -> Result:
    """`best` holds the start. `build` may raise TimeoutError, and `bound` is what is known without it."""
    parts: list[Part]
    sign = 1 if best.problem.maximise else -1
    try:
        clusters = build()
        column_bound = column_bounds(best.problem, clusters, sign * best.value, deadline)
        usable = np.flatnonzero(column_bound > -np.inf)
        model = partial(_formulation, best, clusters, deadline)
        cores = growing_cores(best, sign * column_bound[usable], lambda is_kept: model(usable[is_kept]))
        parts = [(sign * min(sign * bound, sign * of_core), core) for of_core, core in cores]
    except TimeoutError:
        parts = [(bound, _too_late)]
    return solve_parts(best.problem, parts, backend, deadline, seed, best)


def solve_bottleneck(
    best: Incumbent,
    build: Callable[[], Clusters],
    counted: Array,
    bound: float,
    backend: Backend,
    deadline: Deadline,
    seed: int,
) -> Result:
    """As `solve_clusters`, for the greatest least value of a column; it is 0 if a `counted` (K,) pair is left out.

    Bisect on the columns' values: do those from a threshold up hold a partition? (Garfinkel and Nemhauser, 1970)
    """
    is_solved = False
    with suppress(TimeoutError):
        clusters = build()
        value = np.minimum(clusters.value, bound)
        thresholds = np.unique(np.append(value, 0.0))
        thresholds = thresholds[thresholds > best.value * (1 + 1e-12)]
        low, high = 0, len(thresholds)  # those below `low` are reached, and those from `high` on are refuted
        while low < high and not deadline.expired():
            # The small models first, since a threshold near the top keeps few columns.
            middle = max(
                (low + high) // 2, min(high - 1, len(thresholds) - CORE_GROWTH * (len(thresholds) - high + 25))
            )
            kept, required = np.flatnonzero(value >= thresholds[middle]), counted & (thresholds[middle] > 0)
            asked = replace(clusters, value=np.zeros(len(value)), required=clusters.required | required)
            unstarted = Incumbent(best.problem)
            formulation = _formulation(unstarted, asked, deadline, kept)
            outcome = optimised(formulation, unstarted, backend, deadline, seed)
            is_solved |= not formulation.model.impossible
            if outcome.bound == np.inf:
                high = middle
            elif outcome.chosen is not None and best.offer(formulation.decode(outcome.chosen)):
                low = max(middle + 1, int(np.searchsorted(thresholds, best.value * (1 + 1e-12), side="right")))
            else:
                break
            bound = thresholds[high - 1] if high else best.value
        bound = thresholds[high - 1] if high else best.value
    return concluded(best, max(bound, best.value), backend, is_solved)


def _too_late() -> Formulation:
    raise TimeoutError


def column_bounds(problem: Problem, clusters: Clusters, known: float, deadline: Deadline) -> Array:
    """(N,) a bound on the allocations that use each column. `known`, a value or −inf, only steers the duals."""
    users, channels = problem.network.num_cellular, problem.network.num_channels
    if len(clusters.value) == 0:
        return np.zeros(0)
    rows = np.minimum(np.arange(channels), users)
    group = clusters.user * channels + clusters.channel
    profit, leader = np.empty(len(group)), np.empty((users + 1) * channels, dtype=np.int64)

    def relax(dual: Array) -> tuple[Array, Array | None]:
        """The best profit (Q, Q) of each user on each channel, and their best matching."""
        _find_leaders(clusters.value, clusters.members, group, dual, profit, leader)
        worth = np.where(leader >= 0, profit[leader], -np.inf).reshape(users + 1, channels)[rows]
        return worth, best_matching(worth)

    dual, direction = np.zeros((2, len(clusters.required)))
    best, least, length, failures = dual, np.inf, 1.0, 0
    share = Deadline(DUAL_SHARE * deadline.remaining())
    for _ in range(DUAL_STEPS):
        worth, matching = relax(dual)
        if matching is None:
            return np.full(len(group), -np.inf)
        bound = dual.sum() + worth[np.arange(channels), matching].sum()
        taken = clusters.members[leader[rows * channels + matching]]
        excess = np.bincount(taken[taken != END], minlength=len(dual)) - 1
        excess = np.where(clusters.required | (dual > 0), excess, np.maximum(excess, 0))
        failures += 1
        if bound < least:
            best, least, failures = dual, bound, 0
        if not excess.any() or least <= known or share.expired():
            break
        if failures == 5:
            length, failures = 0.6 * length, 0
        direction = excess + MOMENTUM * direction
        gap = bound - known if known > -np.inf else 0.1 * abs(least) + 1e-3 * abs(clusters.value).max()
        dual = dual + length * gap / float(max(direction @ direction, excess @ excess)) * direction  # Polyak's step
        dual = np.where(clusters.required, dual, np.maximum(dual, 0))

    if deadline.expired():
        raise TimeoutError
    worth, matching = relax(best)
    assert matching is not None
    rounding = 1e-12 * (abs(best).sum() + channels * abs(clusters.value).max())
    without = _rest_of_matching(worth, matching)[clusters.user, clusters.channel]
    return best.sum() + without + profit + rounding


def _rest_of_matching(worth: Array, matching: Array) -> Array:
    """(Q, Q) the most that the other users earn when one takes this channel, from the best `matching` (Q,).

    Its holder moves on, and so on until one takes the channel that was freed: a shortest path (Floyd and Warshall).
    """
    held = worth[np.arange(len(worth)), matching]
    loss = held[:, None] - worth[:, matching]  # when a user takes another's channel
    for middle in range(len(loss)):
        loss = np.minimum(loss, loss[:, [middle]] + loss[[middle]])
        np.fill_diagonal(loss, 0)  # rounding must not make a cycle pay
    return (held.sum() - held[:, None] - loss.T)[:, np.argsort(matching)]


@lean_kernel
def _find_leaders(value: Array, members: Array, group: Array, dual: Array, profit: Array, leader: Array) -> None:
    """Each column's value less its duals, and the best column of each group; −1 for a group that has none."""
    for index in range(len(leader)):
        leader[index] = -1
    for column in range(len(value)):
        earned = value[column]
        for pair in members[column]:
            if pair == END:
                break
            earned -= dual[pair]
        profit[column] = earned
        if leader[group[column]] < 0 or earned > profit[leader[group[column]]]:
            leader[group[column]] = column


def _formulation(best: Incumbent, clusters: Clusters, deadline: Deadline, kept: Array) -> Formulation:
    """The model over these columns and the incumbent's."""
    if len(kept) > MAX_COLUMNS:
        raise TimeoutError  # no library would finish
    network, model = best.problem.network, LinearModel(deadline)
    if best.allocation is not None:
        kept = np.union1d(kept, _columns_of(clusters, np.arange(len(clusters.value)), best.allocation))
        kept = kept[kept >= 0]
    unit, largest = 1.0, abs(clusters.value[kept]).max(initial=0)
    if clusters.is_relative and largest:
        unit = max(abs(best.value), 1e-6 * largest) if best.allocation is not None and best.value else largest
    model.add_binaries(-clusters.value[kept] / unit)
    user, channel, members = clusters.user[kept], clusters.channel[kept], clusters.members[kept]
    model.exactly_one([np.flatnonzero(channel == index) for index in range(network.num_channels)])
    model.exactly_one([np.flatnonzero(user == index) for index in range(network.num_cellular)])
    column, place = np.nonzero(members != END)
    pair = members[column, place]
    by_pair = np.split(column[np.argsort(pair, kind="stable")], np.bincount(pair, minlength=network.num_pairs).cumsum())
    for columns, is_required in zip(by_pair, clusters.required, strict=False):
        model.add_row(columns, 1, 1, equal=bool(is_required))

    def decode(chosen: Array) -> Allocation:
        return clusters.allocation(kept[chosen][np.argsort(channel[chosen])])

    def give_up(allocation: Allocation) -> None:
        """A column missed a floor by rounding. Its pairs may fit at other levels, so the bound must stay."""
        raise TimeoutError

    return Formulation(
        model,
        decode,
        -unit if best.problem.maximise else unit,
        encode=partial(_columns_of, clusters, kept),
        cut_off=give_up,
    )


def _columns_of(clusters: Clusters, among: Array, allocation: Allocation) -> Array:
    """(Q,) where in `among`, a rising list of columns, each cluster of an allocation is; −1 if it is not there."""
    users, channels = len(allocation.cellular_channel), clusters.channel.max() + 1
    holder = np.full(channels, users)
    holder[allocation.cellular_channel] = np.arange(users)
    group, found = (clusters.user * channels + clusters.channel)[among], np.full(channels, -1)
    for channel, user in enumerate(holder):
        places = np.arange(*np.searchsorted(group, user * channels + channel + np.arange(2)))
        wanted = np.append(np.flatnonzero(allocation.pair_channel == channel), END)
        for index, pair in enumerate(wanted[: clusters.members.shape[1]]):
            places = places[clusters.members[among[places], index] == pair]
        found[channel] = places[0] if len(places) else -1
    return found
