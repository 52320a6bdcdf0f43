"""`solve --certificate`: what is refused before the solve, and the second pass after it."""

import os
from pathlib import Path
from time import perf_counter

from d2d_instances import InputError, Problem, make_problem
from d2d_instances.library import resolve_network
from d2d_solvers import Status
from d2d_solvers.certificates.table import certify, load_kernels, refusal

from ..record.judging import Run
from .problems import resolve_problem

SOLVERS = ("exact", "branch-price")
LEAST_SECONDS = 30.0  # for a proof, under however short a limit the solver found its own
LEAST_BOUND_SECONDS = 2.0  # for the bound of a stopped search


def certifiable(network: str, problem: str, solver: str, path: Path) -> Problem:
    """The problem on its network. Raises InputError if it can have no certificate, or none can be written."""
    posed = make_problem(resolve_problem(problem), resolve_network(network))
    if reason := refusal(posed):
        raise InputError(reason)
    if solver.partition("[")[0] not in SOLVERS:
        raise InputError(f"no certificate for solver {solver!r}. Use --solver exact; `d2dbench check` scores any other")
    if path.is_dir() or (path.exists() and os.path.exists(network) and path.samefile(network)):
        raise InputError(f"--certificate: {path} is {'a folder' if path.is_dir() else 'the network'}. Name a new file")
    folder = next(folder for folder in path.absolute().parents if folder.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"--certificate: cannot write in {folder}. Choose another path")
    return posed


def write_certificate(problem: Problem, found: Run, time_limit: float, path: Path) -> str:
    """Returns a line that says what it holds."""
    is_proven, started = found.status in (Status.OPTIMAL, Status.INFEASIBLE), perf_counter()
    if not is_proven and found.status not in (Status.FEASIBLE, Status.NO_SOLUTION):
        raise InputError(f"no certificate was written, since the solver's status is {found.status.value}")
    seconds = max(time_limit, LEAST_SECONDS if is_proven else LEAST_BOUND_SECONDS)
    if not is_proven:  # then every second counts
        load_kernels(problem)
    certificate = certify(problem, found.allocation, is_proven, seconds)
    certificate.write(path)
    wrote = f"Wrote {path} in {perf_counter() - started:.2g} s"
    if certificate.is_proof:
        return f"{wrote}: a proof, for `d2dbench verify` to check"
    cause = "The network is past the reach of certificates" if is_proven else "The search was stopped"
    return f"{wrote}: no proof, only a bound of {certificate.bound:.9g}. {cause}; try a longer --time-limit"
