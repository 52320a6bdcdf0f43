"""`exact` beside SCIP, a general global solver, on the same networks and to the same 1e-4. Select with -m long.

Both run in this process on one thread. Our time is that of the whole call; SCIP's leaves out building its model. SCIP
gets the quickest of three models on each network. Where none finishes it counts as the limit, and the ratio is too low.
"""

from statistics import geometric_mean, median
from time import perf_counter

import pytest

from d2d_instances import make_problem
from d2d_instances.library import library_network
from d2d_solvers import Status, make_solver
from power_oracles import solve_by_scip

pytestmark = pytest.mark.long

TIME_LIMIT = 5


def timed(solver, problem):
    started = perf_counter()
    result = solver.solve(problem, TIME_LIMIT, 0)
    return result, perf_counter() - started


def quickest_by_scip(problem, result):
    """Seconds. At a high SNR SCIP sometimes ends away from our checked optimum, which is no proof."""
    value, least = problem.check(result.allocation).value * (1 if problem.maximise else -1), TIME_LIMIT
    objective = problem.name.removesuffix("-continuous")
    for form in ("product",) if objective == "sum-power" else ("product", "both", "logs"):
        scip = solve_by_scip(problem.network, least, form, objective=objective)
        if scip.is_finished and scip.bound == pytest.approx(value, rel=1e-3):
            least = min(least, scip.seconds)
    return least


@pytest.mark.parametrize(
    ("objective", "name", "count"),
    [
        ("sum-rate", "rayleigh-10x0", 10),
        ("sum-rate", "square-10x0", 3),
        ("sum-rate", "underlay-6x2-free", 4),
        ("sum-rate", "cells-7x0", 3),
        ("max-min-rate", "underlay-6x2-lowfloors", 3),
        ("energy-efficiency", "rayleigh-10x0-energy", 3),
        ("sum-power", "underlay-6x2-lowfloors-free", 3),
    ],
)
def test_the_ratio_to_scip(benchmark, record, objective, name, count):
    pytest.importorskip("pyscipopt")
    benchmark.group, kind = f"exact beside SCIP, {TIME_LIMIT} s", f"{objective}-continuous"
    problems = [make_problem(kind, library_network(f"{name}-s{seed}")) for seed in range(100, 100 + count)]
    solver = make_solver("exact")
    solver.warm_up(kind)
    ours = benchmark.pedantic(lambda: [timed(solver, problem) for problem in problems])
    assert all(result.status is Status.OPTIMAL for result, _ in ours)
    theirs = [quickest_by_scip(problem, result) for problem, (result, _) in zip(problems, ours, strict=True)]
    ratios = [scip / seconds for scip, (_, seconds) in zip(theirs, ours, strict=True)]
    record(
        case=f"{objective}, {name}",
        SCIP_proves=f"{sum(seconds < TIME_LIMIT for seconds in theirs)}/{count}",
        SCIP_median_seconds=float(median(theirs)),
        exact_median_seconds=median(seconds for _, seconds in ours),
        geometric_mean_ratio=geometric_mean(ratios),
        least_ratio=min(ratios),
    )
