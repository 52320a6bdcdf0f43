"""A user's subclass of a sum rate gets every solver that can serve it, and no claim that was not earned."""

import numpy as np
import pytest
from hypothesis import given, settings

from d2d_instances import generate
from d2d_instances.problems.rate import SumRate, SumRateContinuous
from d2d_solvers import SOLVERS, Result, Status, make_solver, methods, register_method
from rate_networks import optimum_by_checker, small_rate_networks

BASELINES = [name for name, place in SOLVERS.items() if place.startswith("rate.baselines")]
PROVERS = ("exact", "branch-price", "cbc", "cpsat", "highs")
CELL, LINKS = generate("underlay", 4, 2, seed=1), generate("square", 6, 0)


class Geometric(SumRate):
    name = "geometric"

    def objective(self, allocation):
        return np.log(0.1 + np.concatenate(self.link_rates(allocation))).sum()


class GeometricContinuous(Geometric, SumRateContinuous):
    pass


class CheapestTwo(SumRate):
    """Its own direction and constraint, which nobody admitted does not meet."""

    name, maximise = "cheapest-two", False

    def objective(self, allocation):
        return allocation.pair_power @ np.arange(1, 1 + self.network.num_pairs)

    def violations(self, allocation, first):
        yield from super().violations(allocation, first)
        if (allocation.pair_channel >= 0).sum() != 2:
            yield "exactly two pairs must send"


class Unconstrained(SumRate):
    """It drops its parent's floors and fixed channels, so the parent's causes of infeasibility do not hold."""

    def violations(self, allocation, first):
        yield from ()


class Everybody(Geometric):
    admits_all = True


class Admitted(SumRate):
    def terms(self):
        return {"pair_weight": 0, "cellular_weight": 0, "pair_reward": 1}


def solve(solver, problem, **options):
    options = {"attempts": 20} | options if solver == "random" else options
    result = make_solver(solver, **options).solve(problem, 600, 0)
    score = problem.check(result.allocation) if result.allocation else None
    assert score is None or score.feasible, solver
    return result, score and score.value


@pytest.mark.parametrize("kind", [Geometric, GeometricContinuous, CheapestTwo, Everybody])
def test_every_heuristic_runs_where_it_runs_on_the_parent_and_claims_nothing(kind):
    parent = SumRateContinuous if kind.continuous else SumRate
    for network in (CELL, LINKS):
        for solver in (*BASELINES, "random", "greedy"):
            (result, _), (usual, _) = solve(solver, kind(network)), solve(solver, parent(network))
            assert result.bound is None
            assert result.status in (Status.FEASIBLE, Status.NO_SOLUTION) or usual.status is Status.SKIPPED, solver
            if solver in BASELINES and issubclass(kind, Geometric) and not kind.admits_all and usual.allocation:
                assert result.allocation == usual.allocation, solver


def test_a_baseline_that_breaks_an_own_constraint_says_so_and_gives_no_answer():
    result = solve("all-on", CheapestTwo(LINKS))[0]
    assert (result.status, result.allocation) == (Status.NO_SOLUTION, None)
    assert "exactly two pairs" in result.message


@pytest.mark.parametrize("solver", PROVERS)
def test_a_solver_that_proves_skips_and_says_how_to_state_the_objective(solver):
    for kind in (Geometric, CheapestTwo, Unconstrained):
        result = solve(solver, kind(CELL))[0]
        assert (result.status, result.applies) == (Status.SKIPPED, False)
        assert "weights, prices and rewards" in result.message


@pytest.mark.parametrize("kind", [Geometric, CheapestTwo, Unconstrained, Everybody])
@settings(max_examples=15)
@given(network=small_rate_networks(max_pairs=3, max_channels=2, levels=2))
def test_exhaustive_finds_the_optimum_and_no_heuristic_beats_it(kind, network):
    problem = kind(network)
    best = optimum_by_checker(kind(network.replace(fixed_cellular_channel=None)) if kind is Unconstrained else problem)
    result, value = solve("exhaustive", problem)
    assert result.status is (Status.INFEASIBLE if best is None else Status.OPTIMAL)
    assert value == result.bound == (best and pytest.approx(best))
    for solver, options in (("random", {"attempts": 5}), ("greedy", {}), ("local-search", {"steps": 100})):
        result, value = solve(solver, problem, **options)
        assert result.bound is None
        assert result.status is Status.NO_SOLUTION or problem.shortfall(value, best) > -1e-9


@pytest.mark.parametrize("kind", [Geometric, CheapestTwo])
def test_local_search_finds_a_small_optimum(kind):
    for network in (LINKS, generate("underlay", 3, 2).replace(fixed_cellular_channel=None)):
        assert solve("local-search", kind(network), steps=1500)[1] == pytest.approx(
            solve("exhaustive", kind(network))[1]
        )
        assert solve("greedy", kind(network))[0].status is solve("random", kind(network))[0].status is Status.FEASIBLE


def test_with_continuous_power_the_levels_prove_nothing_and_local_search_leaves_them():
    problem = GeometricContinuous(generate("underlay", 3, 2).replace(min_cellular_power=0))
    result, on_levels = solve("exhaustive", problem)
    assert (result.status, result.bound) == (Status.FEASIBLE, None)
    assert solve("local-search", problem)[1] > on_levels


def test_exhaustive_skips_what_is_too_large_and_claims_nothing_when_stopped():
    assert solve("exhaustive", Geometric(generate("underlay", 30, 10)))[0].status is Status.SKIPPED
    for solver in ("exhaustive", "local-search", "greedy", "random"):
        result = make_solver(solver).solve(Geometric(generate("underlay", 5, 2)), 1e-3, 0)
        assert (result.status in (Status.FEASIBLE, Status.NO_SOLUTION), result.bound) == (True, None)


@pytest.mark.parametrize("solver", [*PROVERS, "exhaustive"])
def test_an_objective_stated_by_its_terms_is_proven(solver):
    result, value = solve(solver, Admitted(CELL))
    assert (result.status, value) == (Status.OPTIMAL, optimum_by_checker(Admitted(CELL)))


def test_baselines_keep_the_networks_weights_where_the_terms_have_none():
    assert solve("fplinq", Admitted(LINKS))[0].allocation == solve("fplinq", SumRate(LINKS))[0].allocation


def test_a_registered_method_wins_and_serves_its_own_class_alone(monkeypatch):
    class Child(Geometric):
        pass

    monkeypatch.setitem(methods.tables(), Geometric, methods.Methods({}))  # so that it is removed afterwards
    register_method(Geometric, "greedy", lambda *_: Result(Status.NO_SOLUTION, message="mine"))
    assert solve("greedy", Geometric(CELL))[0].message == "mine"
    assert solve("greedy", Child(CELL))[0].status is solve("random", Geometric(CELL))[0].status is Status.FEASIBLE
