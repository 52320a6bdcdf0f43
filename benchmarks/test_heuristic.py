"""The paper's Hungarian heuristic beside random, exhaustive search and the general solvers: `pytest --benchmark-only`.

A benchmark is one solver on one problem, and each of its rounds is another network. Every answer is checked, and held
against the optimum by exhaustive search.
"""

from functools import cache
from statistics import mean, median
from time import perf_counter

import pytest

from d2d_instances import make_problem
from d2d_instances.library import find_reference, library_network
from d2d_instances.library.instances import BINDING
from d2d_instances.problems import relative_gap
from d2d_solvers import Status, make_solver
from d2d_solvers.milp.solver import PREPROCESSING

TIME_LIMIT = 60
PROBLEMS = ("cellular", "total", "qos", "fairness")
HEURISTICS, EXACT = ("hungarian", "random"), ("exhaustive", "cbc", "cpsat", "highs")


def solved(solver, problem):
    began = perf_counter()
    result = solver.solve(problem, TIME_LIMIT, 0)
    return result, perf_counter() - began


@cache
def optimum(name, network):
    """By exhaustive search. Two other methods gave the library's value."""
    problem = make_problem(name, library_network(network))
    result = make_solver("exhaustive").solve(problem, TIME_LIMIT, 0)
    value = problem.check(result.allocation).value
    assert result.status is Status.OPTIMAL
    assert value == pytest.approx(find_reference(problem).value, rel=1e-6)
    return value


def checked_gap(problem, result):
    """No answer counts as a gap of 100%."""
    if result.allocation is None:
        assert result.status is Status.NO_SOLUTION
        return 1.0
    score, best = problem.check(result.allocation), optimum(problem.name, problem.network.name)
    assert score.feasible
    assert problem.reaches(best, score.value)
    return 0.0 if problem.reaches(score.value, best) else relative_gap(score.value, best)


@pytest.mark.parametrize("solver", [*HEURISTICS, *EXACT])
@pytest.mark.parametrize("name", PROBLEMS)
def test_against_exhaustive_search(benchmark, summary, name, solver):
    benchmark.group, benchmark.name = name, solver
    method, outcomes = make_solver(solver), []
    problems = [make_problem(name, library_network(network)) for network in BINDING]  # new, so with nothing cached
    method.warm_up(name)
    for problem in problems:
        problem.load()
    waiting = iter(problems)
    benchmark.pedantic(lambda: outcomes.append(solved(method, next(waiting))), rounds=len(problems))
    outcomes += [solved(method, problem) for problem in waiting]  # --benchmark-disable runs one round
    results, seconds = zip(*outcomes, strict=True)

    gaps = list(map(checked_gap, problems, results))
    if solver in EXACT:
        assert max(gaps) == 0
        assert all(result.status is Status.OPTIMAL for result in results)
    if name in ("qos", "fairness"):
        assert PREPROCESSING not in {result.method for result in results}
    if solver == "hungarian" and name == "qos":
        assert max(gaps) <= 0.5  # the guarantee of the approximation that the paper cites
    unanswered = sum(result.allocation is None for result in results)
    summary(name, solver, mean_gap=mean(gaps), worst_gap=max(gaps), unanswered=unanswered, seconds=median(seconds))
