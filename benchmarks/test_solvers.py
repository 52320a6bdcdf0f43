"""Every solver on the paper's problems, each answer checked against the library's reference. Select with -m long."""

from statistics import median
from time import perf_counter

import pytest

from d2d_instances import make_problem
from d2d_instances.library import find_reference, library_network
from d2d_instances.problems import PAPER_PROBLEMS, relative_gap
from d2d_solvers import SOLVERS, Status, make_solver
from d2d_solvers.registry import solver_class

pytestmark = pytest.mark.long

TIME_LIMIT = 60
GENERAL = ("cbc", "cpsat", "highs")
SCALABLE = ("hungarian", "greedy", "local-ratio", "lp-rounding", "local-search", "exact")
CASES = [
    *((problem, "macro-6x2-s0", SOLVERS) for problem in PAPER_PROBLEMS),
    *((problem, "macro-12x5-s0", SOLVERS.keys() - {"exhaustive"}) for problem in PAPER_PROBLEMS),
    *((problem, "macro-50x10-s0", SCALABLE) for problem in ("cellular", "total", "qos", "minmax")),
    ("cellular", "macro-200x20-s0", SCALABLE),
]
CASES += [
    (problem, f"{family}-12x5{rate}-s0", (*GENERAL, "exact"))
    for problem in ("cellular", "total")
    for family in ("paper", "macro", "p1411", "hotspot")
    for rate in ("", "-shannon")
    if family != "macro" or rate
]


@pytest.mark.parametrize(
    ("name", "instance", "solver"),
    [
        (name, instance, solver)
        for name, instance, solvers in CASES
        for solver in SOLVERS
        if solver in solvers and name in solver_class(solver).problems
    ],
)
def test_solver(benchmark, record, name, instance, solver):
    benchmark.group, benchmark.name = f"{name} on {instance}", solver
    method, network, seconds = make_solver(solver), library_network(instance), []
    method.warm_up(name)
    make_problem(name, network).load()

    def solve():
        problem, began = make_problem(name, network), perf_counter()  # a new one has cached nothing
        result = method.solve(problem, TIME_LIMIT, 0)
        seconds.append(perf_counter() - began)
        return result

    if solver in GENERAL and name in ("cellular", "total") and network.num_pairs > 6:
        result = benchmark.pedantic(solve)
    else:
        solve()
        result = benchmark.pedantic(solve, rounds=int(min(25, max(1, 0.3 / seconds.pop()))))

    problem = make_problem(name, network)
    reference, gap, share = find_reference(problem), None, None
    if result.allocation is not None:
        score = problem.check(result.allocation)
        assert score.feasible
        assert problem.reaches(reference.bound, score.value)
        reached = problem.reaches(score.value, reference.value)
        assert reached or result.status is not Status.OPTIMAL
        gap = 0.0 if reached else problem.shortfall(score.value, reference.value)
        share = 0.0 if reached else relative_gap(score.value, reference.value)
    assert result.status is not Status.INFEASIBLE or reference.value is None
    assert solver != "exact" or result.status in (Status.OPTIMAL, Status.INFEASIBLE)
    proven = reference.value is None or problem.reaches(reference.value, reference.bound)
    record(
        solver=solver,
        status=str(result.status),
        gap=gap,
        relative_gap=share,
        reference_proven=proven,
        seconds=median(seconds),
    )
