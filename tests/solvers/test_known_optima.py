"""Exact solvers against results that were computed independently."""

import numpy as np
import pytest

from assignment_networks import assignment_network
from d2d_instances import make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.registry import solver_class
from networks import EXACT, GENERAL, KNOWN, case
from programs import outside_rows

# OR-Library's gap1 to gap12 (Beasley; Cattrysse, Salomon and Van Wassenhove 1994; Osman 1995) are not ours to ship.
ORLIB, PUBLISHED = outside_rows("D2DBENCH_ORLIB_GAP", "optima.csv")


@pytest.mark.parametrize(
    ("row", "solver"),
    [
        pytest.param(row, solver, id=f"{row['network']}-{row['problem']}-{solver}")
        for row in KNOWN
        for solver in EXACT
        if row["problem"] in solver_class(solver).problems
    ],
)
def test_known_results(row, solver):
    problem = make_problem(row["problem"], case(row["network"]))
    result = make_solver(solver).solve(problem, 120)
    if result.status is Status.SKIPPED:
        assert (solver, problem.network.num_pairs) == ("exhaustive", 12)
        return
    assert result.status == row["status"]
    if not row["value"]:
        assert result.allocation is None
        return
    score, optimum = problem.check(result.allocation), float(row["value"])
    assert score.feasible
    assert score.value == pytest.approx(optimum, rel=1e-6)
    assert problem.reaches(score.value, result.bound)
    assert problem.shortfall(result.bound, optimum) <= 1e-8 * abs(optimum)  # the file has nine digits


@pytest.mark.skipif(not PUBLISHED, reason="set D2DBENCH_ORLIB_GAP to a folder with OR-Library's gap instances")
@pytest.mark.parametrize("solver", ["exact", *(pytest.param(name, marks=pytest.mark.slow) for name in GENERAL)])
@pytest.mark.parametrize("row", PUBLISHED or [None], ids=lambda row: row and row["name"])
def test_published_assignment_optima(row, solver):
    """Many of these optima fill a capacity exactly, so they catch careless rounding."""
    numbers = np.array((ORLIB / f"{row['name']}.txt").read_text().split(), dtype=float)
    agents, jobs = numbers[:2].astype(int)
    profit, weight = numbers[2:-agents].reshape(2, agents, jobs)
    network, offset = assignment_network(profit.T, weight.T, numbers[-agents:])
    problem = make_problem("qos", network)
    result = make_solver(solver).solve(problem, 120)
    assert result.status is Status.OPTIMAL
    assert problem.check(result.allocation).value == offset + float(row["value"])
    assert result.bound == pytest.approx(offset + float(row["value"]), abs=1e-6)
