"""An exact dynamic programme over subsets of users and of pairs."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from d2d_instances import Problem
from d2d_instances.network.fields import Array

from ..base import Result, bounded, skipped
from ..methods import BuiltIn
from ..paper.hungarian import paper_allocation
from ..support.compiled import kernel
from ..support.deadline import Deadline
from .objective import CELLULAR, TOTAL, Objective
from .subset_table import SubsetTable, table_steps

MAX_ENTRIES = 1 << 26  # in the table and the programme together: about 1 GB
ALWAYS_TRIED = 5.0  # seconds of estimated work that are attempted under any limit


def estimated_seconds(objective: Objective, problem: Problem) -> float:
    """A rough forecast of the runtime; infinite if the tables would not fit in memory."""
    pairs, users = problem.network.num_pairs, problem.network.num_cellular
    if (2**users + 2 * users**2) * 2**pairs > MAX_ENTRIES or table_steps(problem, objective.counts_pairs) > 1e15:
        return np.inf
    return 1e-8 * table_steps(problem, objective.counts_pairs) + users * 2 ** (users - 1) * (2e-10 * 3**pairs + 1e-8)


@dataclass(frozen=True)
class SubsetDP(BuiltIn):
    """Exact dynamic programme, channel by channel, over the users and pairs placed so far."""

    name = "subset-dp"


def solve(objective: Objective, problem: Problem, deadline: Deadline, seed: int) -> Result:
    if estimated_seconds(objective, problem) >= max(2 * deadline.seconds, ALWAYS_TRIED):
        return skipped("too large for the dynamic programme within the time limit")
    users = problem.network.num_cellular
    channel, subsets = np.zeros(users, dtype=np.int64), np.zeros(users, dtype=np.int64)
    table = SubsetTable(problem, objective.counts_pairs, deadline)
    optimum = _combine(table.utility, channel, subsets, deadline.stop) if table.complete else np.nan
    if np.isnan(optimum):
        message = "stopped at the time limit; the answer is the paper's scheme"
        return bounded(problem, paper_allocation(problem), objective.simple_bound(problem), message)
    return bounded(problem, table.allocation(channel, subsets), optimum)


cellular, total = partial(solve, CELLULAR), partial(solve, TOTAL)


@kernel
def _best_split(before: Array, cluster: Array, pairs: int) -> tuple[float, int]:
    """The best way to divide a set of pairs between the earlier channels and one more."""
    best, chosen, subset = before[pairs] + cluster[0], 0, pairs
    while subset:
        value = before[pairs ^ subset] + cluster[subset]
        if value > best:
            best, chosen = value, subset
        subset = (subset - 1) & pairs
    return best, chosen


@kernel
def _combine(utility: Array, channel_of: Array, subset_of: Array, stop: Array) -> float:
    """The optimum, or NaN if stopped. Fills in each user's channel and subset.

    best[U, S] is the most that the users in U, on the first |U| channels, can make with exactly the pairs in S.
    """
    users, subsets = len(utility), utility.shape[2]
    everyone = (1 << users) - 1
    best = np.empty((everyone + 1, subsets))
    for pairs in range(subsets):
        best[0, pairs] = -np.inf if pairs else 0.0
    for placed in range(1, everyone + 1):
        channel = -1
        for user in range(users):
            channel += placed >> user & 1
        for pairs in range(subsets - 1 if placed == everyone else 0, subsets):
            best[placed, pairs] = -np.inf
        for user in range(users):
            if placed >> user & 1:
                before, cluster = best[placed ^ 1 << user], utility[user, channel]
                for pairs in range(subsets - 1 if placed == everyone else 0, subsets):
                    value = _best_split(before, cluster, pairs)[0] if channel else cluster[pairs]
                    best[placed, pairs] = max(best[placed, pairs], value)
                    if stop[0]:
                        return np.nan

    placed, pairs = everyone, subsets - 1
    for channel in range(users - 1, -1, -1):
        top, chosen = -np.inf, 0
        for user in range(users):
            if placed >> user & 1:
                value, subset = _best_split(best[placed ^ 1 << user], utility[user, channel], pairs)
                if value > top:
                    top, chosen, subset_of[user] = value, user, subset
        channel_of[chosen] = channel
        placed, pairs = placed ^ 1 << chosen, pairs ^ subset_of[chosen]
    return best[everyone, subsets - 1]
