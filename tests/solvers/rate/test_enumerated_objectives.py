"""`exhaustive` and the general solvers on every objective with levels, against known optima and enumeration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import Network, generate, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.base import unproven
from d2d_solvers.milp import solver as milp
from d2d_solvers.milp.model import ModelResult
from d2d_solvers.rate.discrete import linear_model
from d2d_solvers.support.deadline import Deadline
from networks import value_of
from objective_networks import KNOWN, objective_case, optimum_by_hand, priced, random_terms, with_new_fields
from rate_networks import optimum_by_checker, small_rate_networks

SOLVERS = ("exhaustive", "cbc", "cpsat", "highs")
OBJECTIVES = ("sum-rate", "max-min-rate", "energy-efficiency", "sum-power")
SEEDS = st.integers(0, 2**32)


def posed(name, network, seed):
    network = with_new_fields(network, seed)
    return priced(network, random_terms(network, seed)) if name == "priced" else make_problem(name, network)


def assert_proves(problem, result, best):
    assert result.status is (Status.INFEASIBLE if best is None else Status.OPTIMAL)
    if best is not None:
        assert value_of(problem, result) == pytest.approx(best, rel=1e-6, abs=1e-14)
        assert problem.shortfall(best, result.bound) >= -1e-9 * abs(best)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_known_optima(solver):
    rows = [row for row in KNOWN if row["problem"] in OBJECTIVES]
    assert len(rows) == 32
    for row in rows:
        problem = make_problem(row["problem"], objective_case(row["network"]))
        best = float(row["at_least"]) if row["status"] == "optimal" else None
        assert_proves(problem, make_solver(solver).solve(problem), best)


@pytest.mark.parametrize("name", [*OBJECTIVES, "priced"])
@settings(max_examples=40)
@given(small_rate_networks(max_pairs=4), SEEDS)
def test_each_matches_enumeration_without_a_start(name, network, seed):
    """The greedy start is often optimal on such small networks, and would hide a model that cuts the optimum off."""
    problem = posed(name, network, seed)
    best = optimum_by_hand(problem)
    assert_proves(problem, make_solver("highs").solve(problem), best)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linear_model, "greedy", lambda *_: unproven(None))
        for solver in SOLVERS:
            assert_proves(problem, make_solver(solver).solve(problem), best)


@pytest.mark.parametrize("name", [*OBJECTIVES, "priced"])
@settings(max_examples=12)
@given(small_rate_networks(max_pairs=3, max_channels=2), SEEDS)
def test_exhaustive_matches_enumeration_by_the_checker(name, network, seed):
    problem = posed(name, network, seed)
    assert_proves(problem, make_solver("exhaustive").solve(problem), optimum_by_checker(problem))


@pytest.mark.parametrize("name", OBJECTIVES)
def test_a_stop_after_any_number_of_solves_keeps_a_valid_bound(name, monkeypatch):
    from d2d_solvers.milp.highs import run_highs

    monkeypatch.setattr(linear_model, "greedy", lambda *_: unproven(None))
    problem = make_problem(name, generate("underlay", 5, 2, floors="low").replace(circuit_power=0.05))
    best, method = optimum_by_hand(problem), getattr(linear_model, name.replace("-", "_"), linear_model.priced)
    results = [make_solver(solver).solve(problem, 1e-9) for solver in ("exhaustive", "highs")]
    for count in range(8):
        left = list(range(count))
        backend = milp.Backend(lambda *given, left=left: (left.pop(), run_highs(*given))[1] if left else ModelResult())
        results.append(method(problem, Deadline(600), 0, backend=backend))
    assert results[2].status is not Status.OPTIMAL
    for result in results:
        assert np.isfinite(result.bound)
        assert problem.shortfall(best, result.bound) >= -1e-12 * best


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("beyond", [-5e-13, 5e-13])
def test_a_floor_within_rounding_of_the_checkers_slack_leaves_a_valid_bound(solver, beyond):
    """At power 1 the SINR is 3, which the floor just allows or just forbids. Power 2 always does."""
    network = Network(power_levels=[1, 2], pair_to_pair=[[[3.0]]], min_sinr=3 / (1 - 1e-9) * (1 + beyond))
    problem, best = make_problem("sum-power", network), 1 if beyond < 0 else 2
    result = make_solver(solver).solve(problem)
    assert result.bound <= best == value_of(problem, result)
