"""`d2dbench references`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .common import DEFAULT_OUT


def references(
    suites: Annotated[list[str] | None, Argument(metavar="[SUITE]...", help="[default: all but smoke]")] = None,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for exact; others get a quarter.")] = 20.0,
    jobs: Annotated[int, Option(metavar="N", help="Runs at a time.")] = 1,
    out: Annotated[Path | None, Option(metavar="FILE", help="[default: the installed library's file]")] = None,
    verify: Annotated[
        bool, Option("--verify", help="Instead, make and verify a certificate for each that is within reach.")
    ] = False,
) -> None:
    """Recompute the library's references. One that is stored is only ever improved."""
    if verify:
        from .verified_references import verify_references

        summary, has_failed = verify_references(suites or (), time_limit, jobs, out, DEFAULT_OUT / "references")
        print(summary)
        raise Exit(int(has_failed))

    from d2d_instances.library import REFERENCED_SUITES

    from .references import recompute

    print(recompute(suites or REFERENCED_SUITES, time_limit, jobs, out, DEFAULT_OUT / "references"))
