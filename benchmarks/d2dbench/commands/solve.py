"""`d2dbench solve`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..text import printable
from .common import JsonOption, MemoryOption, NetworkArgument, ProblemOption, print_record


def solve(
    network: NetworkArgument,
    problem: ProblemOption,
    solver: Annotated[str, Option(metavar="NAME", help="See `d2dbench list solvers`; file.py:name; file.m.")] = "exact",
    time_limit: Annotated[float, Option(metavar="S", help="Seconds.")] = 60.0,
    memory_limit: MemoryOption = None,
    seed: Annotated[int, Option(metavar="N")] = 0,
    threads: Annotated[int, Option(metavar="N")] = 1,
    as_json: JsonOption = False,
    certificate: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a proof, which `d2dbench verify` checks.")
    ] = None,
) -> None:
    """Solve one problem on one network."""
    from ..study.solving import solve as solve_one

    source: Any = network
    if certificate:
        from ..study.certifying import certifiable, write_certificate

        posed = certifiable(network, problem, solver, certificate)
        source = posed.network
    found = solve_one(
        source, problem, solver, time_limit=time_limit, memory_limit=memory_limit, seed=seed, threads=threads
    )
    if found.output:  # the user is at work on this solver, and wants its prints and its traceback
        print("\n".join(map(printable, found.output.splitlines())), file=sys.stderr)
    print_record({"problem": problem, "solver": solver} | found.to_dict(), as_json)
    if certificate:  # after the answer, which a failure here must not lose
        sys.stdout.flush()
        print(printable(write_certificate(posed, found, time_limit, certificate)), file=sys.stderr)
