"""Guarantees, and the quality of the baseline."""

import numpy as np
import pytest
from hypothesis import given, settings

from d2d_instances import Network, generate, make_problem
from d2d_instances.families.parameters import PAPER_FAMILIES
from d2d_instances.library import find_reference
from d2d_instances.problems import relative_gap
from d2d_solvers import make_solver
from networks import small_networks, value_of


def values(name, network, solver):
    problem = make_problem(name, network)
    return [value_of(problem, make_solver(method).solve(problem)) for method in (solver, "exhaustive")]


@settings(max_examples=200)
@given(small_networks(max_pairs=7))
def test_local_ratio_admits_at_least_half_the_optimum(network):
    found, best = values("qos", network, "local-ratio")
    assert found is None if best is None else found >= best / 2 - 1e-12


@settings(max_examples=200)
@given(small_networks(max_pairs=7))
def test_lp_rounding_loads_at_most_twice_the_optimum(network):
    found, best = values("minmax", network, "lp-rounding")
    assert found <= 2 * best * (1 + 1e-6)


@pytest.mark.parametrize("name", ["cellular", "total", "qos", "qos-joint", "fairness", "minmax"])
def test_steps_and_a_seed_repeat_a_local_search(name):
    problem = make_problem(name, generate("p1411", 60, 8))
    first, second = (make_solver("local-search", steps=300).solve(problem, limit, 5) for limit in (60, 600))
    assert first.allocation == second.allocation
    assert "time limit" not in first.message


@pytest.mark.parametrize("name", ["cellular", "total"])
def test_local_search_is_within_a_thousandth_in_the_median(name):
    problems = [make_problem(name, generate(family, 50, 10)) for family in PAPER_FAMILIES]
    found = [value_of(problem, make_solver("local-search").solve(problem)) for problem in problems]
    assert np.median(list(map(relative_gap, found, [find_reference(problem).value for problem in problems]))) < 1e-3


@settings(max_examples=100)
@given(small_networks(max_pairs=7))
def test_the_papers_heuristic_under_constraints(network):
    found, best = values("qos", network, "hungarian")
    assert found is None if best is None else best / 2 - 1e-12 <= found <= best * (1 + 1e-9)
    found, best = values("fairness", network, "hungarian")
    assert found is None or found >= best * (1 - 1e-9)


def test_hungarian_balances_by_the_one_move_that_does():
    """All four pairs load user 0 least. Moving the last gives loads 3 and 3, and no other split is balanced."""
    path = np.array([[1, 9], [1, 9], [1, 9], [2, 3]])
    network = Network(cellular_power=1, power_levels=[1], cellular_gain=np.ones((2, 2)), pair_to_cellular_path=path)
    assert values("fairness", network, "hungarian") == [6, 6]
