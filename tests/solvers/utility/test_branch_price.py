"""Branch and price against the dynamic programme, on networks that are awkward on purpose."""

import time
import tracemalloc
from functools import partialmethod

import numpy as np
import pytest
from hypothesis import given, settings

from d2d_instances import generate, load_network, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.clusters import pool
from d2d_solvers.clusters.column_generation import ColumnGeneration
from d2d_solvers.clusters.pricing import Request
from d2d_solvers.outcome import Goal
from d2d_solvers.support.deadline import Deadline
from d2d_solvers.utility.cellular.relaxation import CellularRelaxation
from d2d_solvers.utility.cellular.subgradient import Plan, tighten
from d2d_solvers.utility.total import pricer as total_pricer
from d2d_solvers.utility.total.incumbent import Incumbent
from d2d_solvers.utility.total.pricer import TotalPricer
from d2d_solvers.utility.total.subgradient import estimate_duals
from networks import KINDS, assert_valid_bound, random_network, small_networks, value_of
from programs import outside_rows

both_problems = pytest.mark.parametrize("name", ["cellular", "total"])
LARGE, BRACKETED = outside_rows("D2DBENCH_LARGE_CASES", "references.csv")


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
    for seed in range(150):
        problem = make_problem(name, random_network(seed, 7 + seed % 3, 2 + seed % 4, KINDS[seed % len(KINDS)]))
        best = value_of(problem, make_solver("subset-dp").solve(problem))
        result = make_solver("branch-price").solve(problem, seed=seed)
        assert result.status is Status.OPTIMAL, seed
        assert problem.reaches(value_of(problem, result), best), seed
        branched += nodes_of(result) > 1
        for nodes in range(1, min(nodes_of(result), 4) + 1):
            early = make_solver("branch-price", nodes=nodes).solve(problem, seed=seed)
            assert_valid_bound(problem, early.bound, best)
    assert branched >= 5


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


@pytest.fixture
def without_heuristics(monkeypatch):
    """A heuristic that finds the optimum hides a bound that would have cut it off."""

    def first_duals(incumbent, channel, most_steps):
        return incumbent.links.alone[incumbent.users, channel].max(axis=0) - 1, []

    monkeypatch.setattr(total_pricer, "estimate_duals", first_duals)
    monkeypatch.setattr(total_pricer, "RESTARTS", (0, 0))
    monkeypatch.setattr(Incumbent, "anneal", lambda *arguments: None)
    monkeypatch.setattr(Incumbent, "offer", partialmethod(Incumbent.offer, sweeps=0))


def test_pricing_that_is_cut_short_keeps_a_valid_bound(without_heuristics, monkeypatch):
    monkeypatch.setattr(TotalPricer, "first_budget", 1)
    monkeypatch.setattr(TotalPricer, "first_raise", 0)
    for seed in range(40):
        problem = make_problem("total", random_network(seed, 10, 3, KINDS[seed % len(KINDS)], levels=2))
        best = value_of(problem, make_solver("subset-dp").solve(problem))
        assert_valid_bound(problem, make_solver("branch-price", nodes=2).solve(problem).bound, best)


@pytest.mark.parametrize(("most_clusters", "widest_gap"), [(1_000_000, np.inf), (40, np.inf), (1_000_000, 0)])
def test_total_finds_the_optimum_by_branching_alone(without_heuristics, monkeypatch, most_clusters, widest_gap):
    """With listed clusters, with too little room for them, and without."""
    monkeypatch.setattr(pool, "MAX_CLUSTERS", most_clusters)
    monkeypatch.setattr(TotalPricer, "enumeration_gap", widest_gap)
    branched = 0
    for seed in range(60):
        problem = make_problem("total", random_network(seed, 9, 3 + seed % 3, KINDS[seed % len(KINDS)]))
        result = make_solver("branch-price").solve(problem)
        assert result.status is Status.OPTIMAL, seed
        assert problem.reaches(value_of(problem, result), value_of(problem, make_solver("subset-dp").solve(problem)))
        branched += nodes_of(result) > 1
    assert branched >= 5


def test_raised_duals_alone_give_a_valid_and_useful_bound(without_heuristics):
    for seed in range(10):
        problem, deadline = make_problem("total", generate("paper", 10, 3, seed=seed, uplink=seed > 4)), Deadline(600)
        best, pricer = value_of(problem, make_solver("subset-dp").solve(problem)), TotalPricer(problem, deadline, 0)
        relaxation = ColumnGeneration(pricer, Goal.to_prove(problem), deadline)
        root, duals = relaxation.root(), estimate_duals(pricer.incumbent, problem.matching, 100)[0]
        request = Request(duals, root.is_open, root.allowed(), relaxation.empty_utility, relaxation.empty)
        bounds = [relaxation._raised_pass(request, amount, 10**9)[0] for amount in (2, 0.5, 0.1)]
        assert best <= min(bounds) and bounds[2] < bounds[0]
        assert bounds[2] < 1.1 * best


def test_cellular_keeps_every_allocation_that_beats_a_poor_incumbent():
    """Its descents cannot be turned off, so the cutoff is put under the optimum, which must then survive."""
    for seed in range(60):
        problem = make_problem("cellular", random_network(seed, 9, 2 + seed % 3, KINDS[seed % len(KINDS)]))
        optimum = make_solver("subset-dp").solve(problem).allocation
        best, relaxation = problem.check(optimum).value, CellularRelaxation(problem, Deadline(600), 0)
        where = np.arange(problem.network.num_cellular), optimum.cellular_channel
        heard = (relaxation.gains.gain[where] * (optimum.pair_channel == where[1][:, None])).sum(axis=1)

        def holds_it(node, where=where, heard=heard):
            return (node.low[where] <= heard * (1 + 1e-9)).all() and (heard * (1 - 1e-9) <= node.high[where]).all()

        node, plan = relaxation.root(), Plan(-1e-3, 25, 2.0, 0.5)
        for _ in range(6):
            arguments = relaxation.gains, node, relaxation.work, relaxation.state, plan, relaxation.stop
            assert_valid_bound(problem, tighten(*arguments), best)
            assert holds_it(node), seed
            node = next(filter(holds_it, relaxation._split(node)))


@pytest.mark.slow
@both_problems
@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize("time_limit", [0.05, 0.4, 2])
def test_time_limits_are_kept_at_200_pairs(name, uplink, time_limit):
    problem = make_problem(name, generate("paper", 200, 20, uplink=uplink))
    problem.load()
    for solver in map(make_solver, ("exact", "local-search")):
        solver.warm_up(name)
        started = time.process_time()  # which a busy machine does not stretch
        result = solver.solve(problem, time_limit)
        assert time.process_time() - started <= 1.1 * time_limit + 0.1
        assert value_of(problem, result) <= (np.inf if result.bound is None else result.bound)


@pytest.mark.slow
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
