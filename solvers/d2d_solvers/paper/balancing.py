"""`hungarian` on `fairness`: the paper's clustering, changed until its loads are balanced.

The paper states this problem, and gives no algorithm for it. This is our reading: keep its matching, start from its
clustering, and move or swap pairs until every load lies in one window. It is a descent, and may end with no answer.
"""

import numpy as np

from d2d_instances.network.fields import Array
from d2d_instances.problems.load import Fairness

from ..base import Result, unproven
from ..support.allocations import at_lowest_power
from ..support.deadline import Deadline

GROWTH = 1.1  # of the window, each time that the loads cannot be brought into it
MAX_WINDOWS = 500  # 20 orders of magnitude


def solve(problem: Fairness, deadline: Deadline, seed: int) -> Result:
    weight, ratio, user = problem.network.load_weight, problem.least_ratio, problem.clustering
    users, least = weight.shape[1], weight.min(axis=1)
    # Some user carries the heaviest pair, some user the mean load, and every user at least one pair.
    top = max(least.max(initial=0), least.sum() / users, weight.min(axis=0).max() if len(user) else 0)
    for _ in range(MAX_WINDOWS):
        allocation = at_lowest_power(problem, problem.matching, user)
        if problem.check(allocation).feasible:
            return unproven(allocation)
        if deadline.expired() or ratio * top > weight.sum(axis=0).min():
            break
        user = _towards_window(weight / top, ratio, problem.clustering, deadline)
        top *= GROWTH
    return unproven(None, "no sequence of moves and swaps balanced the loads")


def _towards_window(weight: Array, low: float, start: Array, deadline: Deadline) -> Array:
    """(K,) users, by steepest descent on the summed distance of the loads from the window [low, 1]."""

    def distance(load: Array) -> Array:
        return np.maximum(low - load, 0) + np.maximum(load - 1, 0)

    user, pairs = start.copy(), np.arange(len(start))
    while not deadline.expired():
        carried = weight[pairs, user]
        load = np.bincount(user, carried, weight.shape[1])
        now, without = distance(load), load[user] - carried  # (L,), and (K,) the load of each pair's user without it
        move = (distance(without) - now[user])[:, None] + distance(load + weight) - now  # [k, l]: k goes to l
        move[pairs, user] = 0
        replaced = distance(without + weight[:, user]) - now[user]  # [j, k]: j takes the place of k
        swap = np.where(user[:, None] == user, 0, replaced + replaced.T)
        if min(move.min(), swap.min()) > -1e-9 * (1 + now.sum()):
            break
        if move.min() <= swap.min():
            pair, target = np.unravel_index(move.argmin(), move.shape)
            user[pair] = target
        else:
            first, second = np.unravel_index(swap.argmin(), swap.shape)
            user[first], user[second] = user[second], user[first]
    return user
