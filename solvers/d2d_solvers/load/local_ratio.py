"""The approximation for generalized assignment of Cohen, Katzir and Raz (2006), which the paper cites."""

from dataclasses import dataclass

import numpy as np

from d2d_instances import Problem
from d2d_instances.network.fields import Array

from ..base import Result, unproven
from ..methods import BuiltIn
from ..support.allocations import at_lowest_power
from ..support.deadline import Deadline
from .capacity import capacities, filled_worth, roomy_matching, usable_matching

MAX_STATES = 5000  # of the knapsack's front, before it is thinned
THINNING = 1e-3  # the share of its optimum that a thinned knapsack may lose


@dataclass(frozen=True)
class LocalRatio(BuiltIn):
    """User by user, a knapsack over what each pair would gain by moving there: at least half the optimum of `qos`.

    On `qos-joint` it also tries the best matching for users filled one by one, with no guarantee across matchings.
    """

    name = "local-ratio"
    information = "limited"


def solve(problem: Problem, deadline: Deadline, seed: int) -> Result:
    return _admitted(problem, deadline, tries_another_matching=not problem.fixed_matching)


def after_matching(problem: Problem, deadline: Deadline, seed: int) -> Result:
    """The paper's own way to admit pairs: the Hungarian method first, then this approximation."""
    return _admitted(problem, deadline, tries_another_matching=False)


def _admitted(problem: Problem, deadline: Deadline, *, tries_another_matching: bool) -> Result:
    network, capacity = problem.network, capacities(problem, relaxed=False)
    first = roomy_matching(problem, capacity)
    if first is None:
        return unproven(None, "some user misses its min_utility even alone")
    matchings = [first, _knapsack_matching(problem, capacity)] if tries_another_matching else [first]
    best, best_value, message = None, -1.0, ""
    for channel in matchings:
        user, earned = np.full(network.num_pairs, -1), np.zeros(network.num_pairs)
        for index, room in enumerate(capacity[np.arange(len(channel)), channel]):
            if deadline.expired():
                message = "stopped at the time limit, so the guarantee may not hold"
                break
            moved = knapsack(network.load_weight[:, index], network.admission_value[:, index] - earned, room, deadline)
            user[moved], earned[moved] = index, network.admission_value[moved, index]
        if earned.sum() > best_value:
            best, best_value = at_lowest_power(problem, channel, user), earned.sum()
    return unproven(best, message)


def _knapsack_matching(problem: Problem, capacity: Array) -> Array:
    network = problem.network
    channel = usable_matching(capacity, filled_worth(network.load_weight, network.admission_value, capacity)[0])
    assert channel is not None
    return channel


def knapsack(weight: Array, profit: Array, capacity: float, deadline: Deadline) -> Array:
    """The items of the most profitable set that fits, by Nemhauser and Ullmann's front of undominated sets."""
    items = np.flatnonzero((profit > 0) & (weight <= capacity))
    loads, profits, history = np.zeros(1), np.zeros(1), []
    for item in items:
        if deadline.expired():
            break
        fitting = np.searchsorted(loads + weight[item], capacity, side="right")
        before = len(loads)
        loads, profits = (
            np.append(loads, loads[:fitting] + weight[item]),
            np.append(profits, profits[:fitting] + profit[item]),
        )
        order = np.lexsort((-profits, loads))
        score = profits[order]
        if len(order) > MAX_STATES:
            score = np.floor(score / (THINNING * score.max() / len(items)))
        kept = order[np.append(True, score[1:] > np.maximum.accumulate(score)[:-1])]
        loads, profits = loads[kept], profits[kept]
        history.append((item, before, kept.astype(np.int32)))
    chosen, state = [], len(loads) - 1
    for item, before, origin in reversed(history):
        took, state = divmod(origin[state], before)
        chosen += [item] * took
    return np.array(chosen, dtype=np.int64)
