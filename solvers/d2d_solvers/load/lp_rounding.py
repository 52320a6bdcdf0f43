"""The 2-approximation for `minmax` of Lenstra, Shmoys and Tardos (1990)."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from d2d_instances import Problem
from d2d_instances.network.fields import Array

from ..base import Result, unproven
from ..methods import BuiltIn
from ..milp.highs import load_model, quiet_highs, run_until
from ..support.allocations import at_lowest_power
from ..support.deadline import Deadline
from . import bounds
from .greedy import balanced_greedily
from .linear_model import minmax


@dataclass(frozen=True)
class LpRounding(BuiltIn):
    """Rounds a vertex of the linear programme at the least workable threshold: at most twice the optimum."""

    name = "lp-rounding"
    information = "limited"


def solve(problem: Problem, deadline: Deadline, seed: int) -> Result:
    weight = problem.network.load_weight
    user, message = problem.clustering, ""
    if bounds.minmax(problem) > 0:
        share = _least_vertex(problem, deadline)
        if share is None:
            user, message = balanced_greedily(weight)[0], "stopped at the time limit; the answer is greedy's"
        else:
            user = _rounded(share)
    return unproven(at_lowest_power(problem, problem.matching, user), message)


def _least_vertex(problem: Problem, deadline: Deadline) -> Array | None:
    """(K, L) shares, using only weights up to a threshold, for which max(threshold, heaviest load) is least.

    The optimum is no less than that. The load falls as the threshold rises, so bisection finds where they cross.
    """
    weight, formulation = problem.network.load_weight, minmax(problem)
    highs = quiet_highs(solver="simplex")
    load_model(highs, formulation.model, scale=1)
    has_column = weight <= balanced_greedily(weight)[1].max() * (1 + 1e-9)
    weights = weight[has_column]
    thresholds = np.unique(weights[weights >= weight.min(axis=1).max()])
    columns = np.arange(len(weights), dtype=np.int32)
    low, high, best, least = 0, len(thresholds) - 1, None, np.inf
    middle = int(np.clip(np.searchsorted(thresholds, formulation.unit), low, high))
    while low <= high:
        highs.changeColsBounds(
            len(columns), columns, np.zeros(len(columns)), np.where(weights <= thresholds[middle], np.inf, 0)
        )
        run_until(highs, deadline)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        load = highs.getObjectiveValue() * formulation.unit
        if max(load, thresholds[middle]) < least:
            least, best = max(load, thresholds[middle]), np.zeros(weight.shape)
            best[has_column] = highs.getSolution().col_value[: len(weights)]
        if load > thresholds[middle]:  # no lower threshold helps, nor any above this load
            low, high = middle + 1, min(high, int(np.searchsorted(thresholds, load)))
        else:  # no higher one helps, and every lower one has at least this load
            low, high = max(low, int(np.searchsorted(thresholds, load)) - 1), middle - 1
        middle = (low + high) // 2
    return best


def _rounded(share: Array) -> Array:
    """At a vertex the split pairs can be matched to distinct users, so each user gains at most one of them."""
    user, is_used = share.argmax(axis=1), share > 1e-9
    split = np.flatnonzero(is_used.sum(axis=1) > 1)
    matched = maximum_bipartite_matching(csr_array(is_used[split]), perm_type="column")
    user[split] = np.where(matched >= 0, matched, user[split])
    return user
