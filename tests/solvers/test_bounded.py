"""What `bounded` makes of a bound near the value."""

import pytest

from d2d_instances import generate, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.base import bounded


@pytest.mark.parametrize(("name", "family"), [("sum-rate", "underlay"), ("total", "paper"), ("minmax", "paper")])
def test_a_bound_is_lifted_to_the_value_by_rounding_only(name, family):
    problem = make_problem(name, generate(family, 4, 2))
    answer = make_solver("greedy").solve(problem).allocation
    value = problem.check(answer).value
    step = abs(value) if problem.maximise else -abs(value)
    for share, status in ((1e-5, Status.FEASIBLE), (1e-7, Status.OPTIMAL), (-1e-8, Status.FEASIBLE)):
        result = bounded(problem, answer, value + share * step)
        assert (result.status, result.bound) == (status, value + share * step)
    result = bounded(problem, answer, value - 1e-10 * step)
    assert (result.status, result.bound) == (Status.OPTIMAL, value)
