"""What is taken from CBC, CP-SAT and HiGHS as a bound, and how they are stopped."""

import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from d2d_instances import generate, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.load import linear_model
from d2d_solvers.milp import cbc
from d2d_solvers.milp.model import LinearModel, ModelResult
from d2d_solvers.milp.solver import Backend
from d2d_solvers.support.deadline import Deadline
from networks import GENERAL, assert_valid_bound, case, value_of

ANSWER = "{} - objective value -7.00000000\n      1 x1    1    -7\n"


def test_cbc_proves_only_what_it_ends_in_time():
    """A step that its clock cuts short can pass for a proof."""
    optimal, infeasible = ANSWER.format("Optimal"), ANSWER.format("Integer infeasible")
    assert cbc.read_outcome(optimal, 3, was_in_time=True).bound == -7
    assert cbc.read_outcome(infeasible, 3, was_in_time=True).bound == np.inf
    for answer, was_in_time in ((optimal, False), (infeasible, False), (ANSWER.format("Stopped on time"), True)):
        outcome = cbc.read_outcome(answer, 3, was_in_time)
        assert (outcome.bound, outcome.finished) == (-np.inf, False)
    assert cbc.read_outcome(optimal, 3, was_in_time=False).chosen.tolist() == [False, True, False]
    assert (
        cbc.read_outcome(ANSWER.format("Stopped on time (no integer solution - continuous used)"), 3, True)
        == ModelResult()
    )


def test_cbc_bounds_come_only_from_a_tree_with_open_nodes():
    """Stopped during its root cuts, it prints its incumbent as the lower bound."""
    progress = "Cbc0010I After {} nodes, {} on tree, -5 best solution, best possible {} ({} seconds)\n"
    closing = "Cbc0005I Partial search - best objective -5 (best possible -5), took 9 iterations\nLower bound: -5.000\n"
    assert cbc.logged_bound(closing, 1.0) == -np.inf
    log = progress.format(0, 1, -9, 0.2) + progress.format(90, 4, -8, 0.5) + progress.format(99, 0, -5, 0.6)
    assert cbc.logged_bound(log + progress.format(200, 3, -6, 1.0) + closing, 1.0) == pytest.approx(-8)
    assert cbc.relaxed_bound(ANSWER.format("Optimal")) == pytest.approx(-7)
    assert cbc.relaxed_bound(ANSWER.format("Stopped on iterations")) == -np.inf


def test_only_a_whole_and_feasible_start_is_passed_on():
    """HiGHS would complete any other in a restricted model, and report that model's bound as the whole one's."""
    model = LinearModel()
    columns, heaviest = model.add_binaries(np.zeros(3)), model.add_continuous(cost=1, upper=5)
    model.exactly_one([columns])
    model.add_row(np.append(columns, heaviest), [2, 3, 9, -1], 0)
    model.start_from(columns[[1]])
    assert model.start.tolist() == [0, 1, 0, 3]
    for ones in ([-1], [0, 1], [2]):
        model.start_from(np.array(ones))
        assert model.start is None


def test_a_bound_that_the_start_refutes_is_not_taken():
    problem = make_problem("minmax", case("unit-12x5"))
    start = make_solver("greedy").solve(problem).allocation
    best = make_solver("exact").solve(problem)
    lying = Backend(lambda model, *_: ModelResult(bound=1e6))
    for known in (best.allocation, start):
        result = linear_model.solve_minmax(problem, Deadline(60), 0, lying, known)
        assert_valid_bound(problem, result.bound, value_of(problem, best))


@pytest.mark.slow
@pytest.mark.parametrize("solver", GENERAL)
@pytest.mark.parametrize("name", ["qos", "qos-joint", "minmax", "fairness"])
def test_no_stop_gives_a_bound_that_an_allocation_refutes(solver, name):
    """The limits fall in presolve, in the root's cuts and in the tree."""
    problem = make_problem(name, generate("paper", 60, 8, admission="correlated"))
    known = value_of(problem, make_solver("local-search").solve(problem))
    for limit in np.geomspace(0.02, 0.8, 8):
        result = make_solver(solver).solve(problem, limit)
        assert result.status is not Status.INFEASIBLE
        assert_valid_bound(problem, result.bound, known)


INTERRUPTED = """
import signal, sys, numpy as np
from d2d_instances import generate, make_problem
from d2d_solvers import make_solver
from d2d_solvers.milp.overrun import wait_for_overruns
signal.signal(signal.SIGINT, signal.default_int_handler)
weight = np.random.default_rng(0).uniform(1, 2, (60, 1))
problem = make_problem("minmax", generate("paper", 60, 7).replace(pair_to_cellular_path=weight))
solver = make_solver(sys.argv[1])
solver.warm_up("minmax")
print("solving", flush=True)
try:
    solver.solve(problem, 600)
except KeyboardInterrupt:
    wait_for_overruns()
    print("interrupted")
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("solver", GENERAL)
def test_ctrl_c_reaches_python_and_stops_the_backend(solver):
    """CP-SAT takes the signal over unless told not to, even in a warm-up that has long ended."""
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED, solver], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "solving\n"
            time.sleep(0.5)
            children = psutil.Process(process.pid).children()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "interrupted\n"
        finally:
            process.kill()
    assert not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children)
