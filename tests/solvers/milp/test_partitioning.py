"""The general solvers on the problems whose columns are clusters."""

from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import Allocation, generate, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.milp import solver as loop
from d2d_solvers.milp.model import ModelResult
from d2d_solvers.milp.partitioning import END, column_bounds
from d2d_solvers.rate.discrete.linear_model import undominated
from d2d_solvers.rate.links import Links
from d2d_solvers.support.deadline import Deadline
from d2d_solvers.utility import linear_model
from d2d_solvers.utility.objective import TOTAL
from networks import GENERAL, assert_valid_bound, case, small_networks, value_of
from rate_networks import KNOWN, rate_case, small_rate_networks

LISTED = [row for row in KNOWN if row["problem"] == "sum-rate" and row["method"] == "enumeration"]


@pytest.mark.parametrize("solver", GENERAL)
@pytest.mark.parametrize("row", LISTED, ids=lambda row: row["network"])
def test_known_sum_rates(row, solver):
    problem = make_problem("sum-rate", rate_case(row["network"]))
    result = make_solver(solver).solve(problem)
    assert result.status == row["status"]
    assert value_of(problem, result) == (pytest.approx(float(row["at_least"]), rel=1e-6) if row["at_least"] else None)


@pytest.mark.parametrize("solver", GENERAL)
@settings(max_examples=80)
@given(network=small_rate_networks(), first_core=st.sampled_from([1, 200]))
def test_sum_rate_matches_enumeration(solver, network, first_core):
    """A first core of one column makes the proof run through several models."""
    problem = make_problem("sum-rate", network)
    best = value_of(problem, make_solver("exhaustive").solve(problem))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loop, "FIRST_CORE", first_core)
        result = make_solver(solver).solve(problem)
    assert result.status is (Status.INFEASIBLE if best is None else Status.OPTIMAL)
    if best is not None:
        assert problem.reaches(value_of(problem, result), best)
        assert_valid_bound(problem, result.bound, best)


@settings(max_examples=100)
@given(small_rate_networks(max_pairs=4))
def test_each_feasible_cluster_is_listed_or_dominated(network):
    gains, pairs = Links.of(network).for_answers(), np.arange(network.num_pairs)
    clusters = undominated(gains, Deadline(60))
    holds = (clusters.members[:, :, None] == pairs).any(axis=1)
    for (user, channel), level in product(
        np.argwhere(gains.may_hold), np.ndindex(*[len(gains.levels) + 1] * len(pairs))
    ):
        is_in = np.array(level, dtype=int) > 0
        value = gains.value(user, channel, pairs[is_in], gains.levels[np.array(level, dtype=int)[is_in] - 1])
        stands_in = (clusters.user == user) & (clusters.channel == channel) & (holds <= is_in).all(axis=1)
        stands_in &= (holds == is_in)[:, gains.must_admit].all(axis=1)
        assert clusters.value[stands_in].max(initial=-np.inf) >= value - 1e-9


@settings(max_examples=40)
@given(small_networks(max_pairs=4), st.sampled_from([-np.inf, -1e3, 0.0]))
def test_a_column_bounds_every_allocation_that_uses_it(network, known):
    problem, users = make_problem("total", network), network.num_cellular
    clusters = linear_model.every_cluster(TOTAL, problem, Deadline(60))
    bound = column_bounds(problem, clusters, known, Deadline(60))
    sets = (frozenset(row[row != END]) for row in clusters.members)
    column = {key: index for index, key in enumerate(zip(clusters.user, clusters.channel, sets, strict=True))}
    for matching, placing in product(permutations(range(users)), np.ndindex(*[users] * network.num_pairs)):
        used = [column[u, q, frozenset(np.flatnonzero(np.array(placing) == u))] for u, q in enumerate(matching)]
        assert bound[used].min() >= clusters.value[used].sum() - 1e-9


def test_nearly_all_columns_are_dropped():
    problem = make_problem("total", case("unit-12x5"))
    bound = column_bounds(problem, linear_model.every_cluster(TOTAL, problem, Deadline(60)), 40.0, Deadline(60))
    assert 5 <= np.count_nonzero(bound >= 42.261984) < 0.01 * len(bound)


def test_a_backend_that_finds_nothing_leaves_the_start_and_says_so():
    problem, starts = make_problem("total", generate("paper", 7, 3)), []

    def idle(model, deadline, seed, threads):
        starts.append(-model.cost @ model.start)
        return ModelResult()

    result = linear_model.total(problem, Deadline(60), 0, loop.Backend(idle))
    greedy, best = (value_of(problem, make_solver(name).solve(problem)) for name in ("greedy", "exhaustive"))
    assert (result.status, result.caveat) == (Status.FEASIBLE, "start not improved")
    assert "never improved" in result.message
    assert value_of(problem, result) == greedy <= min(starts) + 1e-9
    assert best - 1e-9 <= result.bound <= 1.05 * best


@pytest.mark.parametrize("solver", GENERAL)
@pytest.mark.parametrize(("name", "family"), [("cellular", "paper"), ("total", "paper"), ("sum-rate", "underlay")])
def test_with_no_time_there_is_still_an_allocation_and_a_bound(solver, name, family):
    problem = make_problem(name, generate(family, 12, 5))
    result = make_solver(solver).solve(problem, 1e-6)
    assert isinstance(result.allocation, Allocation)
    assert value_of(problem, result) < value_of(problem, make_solver("exact").solve(problem)) < result.bound


def test_a_model_that_does_not_fit_is_skipped():
    result = make_solver("highs").solve(make_problem("sum-rate", rate_case("square-30-1")))
    assert result.status is Status.SKIPPED
    assert "too large" in result.message
