"""Branch and price against the dynamic programme, on networks that are awkward on purpose."""

import csv
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from d2d_instances import generate, load_network, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.deadline import Deadline
from networks import KINDS, assert_valid_bound, random_network, small_networks, value_of

both_problems = pytest.mark.parametrize("name", ["cellular", "total"])
LARGE = Path(os.environ.get("D2DBENCH_LARGE_CASES", Path(__file__).parents[2] / "shared" / "cases" / "large"))
BRACKETED = list(csv.DictReader((LARGE / "references.csv").read_text().splitlines())) if LARGE.exists() else []


def nodes_of(result):
    return int(result.message.split()[0])


@both_problems
@settings(max_examples=150)
@given(small_networks(max_pairs=6))
def test_it_agrees_with_enumeration(name, network):
    problem = make_problem(name, network)
    result, best = (
        make_solver("branch-price").solve(problem),
        value_of(problem, make_solver("exhaustive").solve(problem)),
    )
    assert result.status is Status.OPTIMAL
    assert problem.reaches(value_of(problem, result), best)
    assert_valid_bound(problem, result.bound, best)


@both_problems
def test_it_agrees_with_the_dynamic_programme_after_any_number_of_nodes(name):
    branched = 0
    for seed in range(300):
        problem = make_problem(name, random_network(seed, 7 + seed % 3, 2 + seed % 4, KINDS[seed % len(KINDS)]))
        best = value_of(problem, make_solver("subset-dp").solve(problem))
        result = make_solver("branch-price").solve(problem, seed=seed)
        assert result.status is Status.OPTIMAL, seed
        assert problem.reaches(value_of(problem, result), best), seed
        branched += nodes_of(result) > 1
        for nodes in range(1, min(nodes_of(result), 4) + 1):
            early = make_solver("branch-price", nodes=nodes).solve(problem, seed=seed)
            assert_valid_bound(problem, early.bound, best)
    assert branched >= 10


@both_problems
def test_a_stop_between_any_two_steps_keeps_a_valid_bound(name, monkeypatch):
    """The clock runs out at its nth reading, wherever that falls."""
    readings_left = 0

    def expired(deadline):
        nonlocal readings_left
        readings_left -= 1
        deadline.stop[0] = readings_left < 0
        return readings_left < 0

    statuses = set()
    for seed in range(12):
        problem = make_problem(name, random_network(seed, 9, 4, "crowded"))
        best = value_of(problem, make_solver("subset-dp").solve(problem))
        with monkeypatch.context() as patch:
            patch.setattr(Deadline, "expired", expired)
            patch.setattr(Deadline, "remaining", lambda deadline: 0.0 if expired(deadline) else 60.0)
            for readings in (*range(12), 16, 24, 40):
                readings_left = readings
                result = make_solver("branch-price").solve(problem)
                assert_valid_bound(problem, result.bound, best)
                assert problem.reaches(best, value_of(problem, result))
                statuses.add(result.status)
    assert statuses == {Status.FEASIBLE, Status.OPTIMAL}


@pytest.mark.parametrize(("name", "pairs", "users"), [("cellular", 150, 15), ("total", 30, 6)])
def test_a_stop_inside_a_kernel_keeps_a_valid_bound(name, pairs, users):
    problem = make_problem(name, generate("p1411", pairs, users))
    best = value_of(problem, make_solver("branch-price").solve(problem))
    for time_limit in np.geomspace(1e-4, 0.3, 16):
        assert_valid_bound(problem, make_solver("branch-price").solve(problem, time_limit).bound, best)


def test_pricing_that_is_cut_short_keeps_a_valid_bound(monkeypatch):
    monkeypatch.setattr("d2d_solvers.pricing.total.FIRST_BUDGET", 1)
    monkeypatch.setattr("d2d_solvers.pricing.total.KICKS", (0,))
    for seed in range(40):
        problem = make_problem("total", random_network(seed, 10, 3, KINDS[seed % len(KINDS)], levels=2))
        best = value_of(problem, make_solver("subset-dp").solve(problem))
        assert_valid_bound(problem, make_solver("branch-price", nodes=2).solve(problem).bound, best)


@pytest.mark.skipif(not BRACKETED, reason="set D2DBENCH_LARGE_CASES to a folder of networks with references.csv")
@pytest.mark.parametrize("row", BRACKETED or [None], ids=lambda row: row and row["network"])
def test_large_optima_lie_where_another_program_put_them(row):
    problem = make_problem(row["problem"], load_network(LARGE / f"{row['network']}.npz"))
    result = make_solver("exact").solve(problem, 120)
    assert result.status is Status.OPTIMAL
    assert problem.reaches(value_of(problem, result), float(row["best_value"]))
    assert value_of(problem, result) <= float(row["upper_bound"]) + 1e-7


def test_cellular_never_builds_the_gains_between_pairs():
    solver = make_solver("branch-price", nodes=1)
    solver.warm_up("cellular")
    tracemalloc.start()
    try:
        solver.solve(make_problem("cellular", generate("macro", 1000, 10)), 1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1000 * 1000 * 10 * 8 / 4
