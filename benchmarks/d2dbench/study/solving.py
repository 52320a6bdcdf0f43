"""`solve`: one solver on one network."""

import os
from typing import Any

from d2d_instances import Network, Problem, make_problem
from d2d_instances.library import find_reference, resolve_network
from d2d_solvers import Status

from ..execution.pool import WorkerPool
from ..execution.task import Limits, Task
from ..record.assessment import Knowledge, assess
from ..record.estimates import Judge
from ..record.judging import Run
from .entrants import entrants
from .problems import own_problems, resolve_problem
from .suites import checked_number


def solve(
    network: Network | str | os.PathLike[str],
    problem: str | type[Problem],
    solver: Any = "exact",
    *,
    time_limit: float = 60.0,
    memory_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
) -> Run:
    """Run one solver in a worker process, under the same limits and the same checks as `run`.

    Parameters
    ----------
    network : Network, str or path
        A network, a file, or the name of a library instance.
    problem : str or class
        A problem's name. One of your own may also be its class, or `file.py:Class`.
    solver : str or object
        In any form that `run` takes.
    time_limit : float
        Seconds of wall time.
    memory_limit : float, optional
        Megabytes of resident memory, with the processes that the solver starts.
    seed : int
        For the solver's random choices.
    threads : int
        How many threads it may use.

    Returns
    -------
    Run
        Its `status`, `value`, `bound`, `seconds`, `message` and `allocation`. A proof that the library's allocation
        refutes is withdrawn, and the message starts with WRONG. If the network has estimates, the solver sees only
        those, and the value is on the true gains.
    """
    name = resolve_problem(problem)
    memory = None if memory_limit is None else checked_number("memory_limit", memory_limit)
    limits = Limits(checked_number("time_limit", time_limit), memory, checked_number("threads", threads))
    posed = make_problem(name, resolve_network(network))
    found = solved(posed, solver, limits, checked_number("seed", seed))
    if reference := find_reference(make_problem(name, posed.network.perfect())):
        best = Knowledge(type(posed), library_value=reference.value, library_bound=reference.bound)
        best.add_value(reference.value)
        best.add_value(None if found.in_outage else found.value)
        assess(row := dict(vars(found)), best)
        found.status, found.message = Status(row["status"]), row["message"]
    return found


def solved(problem: Problem, solver: Any, limits: Limits, seed: int) -> Run:
    """The judged answer of a solver in a worker of its own."""
    problem.load()  # a broken field is bad input, not the solver's error
    judge = Judge(problem)
    (entrant,) = entrants([solver], limits, problems=own_problems([problem.name]))
    with WorkerPool() as pool:
        reply = pool.run(Task(entrant.source, problem.name, judge.seen.network, limits, seed))
    return judge(reply, limits)
