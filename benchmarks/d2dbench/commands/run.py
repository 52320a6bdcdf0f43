"""`d2dbench run`."""

import logging
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand

from .common import DEFAULT_OUT, DetailsOption, MemoryOption, MetricsOption, RelativeOption

FRESH_SOLVERS = "--fresh-solvers"


class RunCommand(TyperCommand):
    """Lets the flag --fresh take a value. The word after it is one, unless it is an option or something to run on."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = list(args)
        for at, (word, following) in enumerate(zip(args, [*args[1:], "-"], strict=False)):
            if word.startswith("--fresh="):
                words[at] = word.replace("--fresh", FRESH_SOLVERS, 1)
            elif word == "--fresh" and not following.startswith("-") and not _is_target(following):
                words[at] = FRESH_SOLVERS
        return super().parse_args(ctx, words)


def _is_target(word: str) -> bool:
    from d2d_instances.families import recipe_of
    from d2d_instances.library import SUITES

    return word in SUITES or (os.path.exists(word) and not word.endswith(".m")) or recipe_of(word) is not None


def run(
    targets: Annotated[
        list[str] | None,
        Argument(metavar="[SUITE | FILE]...", help="Suites, network files, folders or instances. [default: quick]"),
    ] = None,
    problems: Annotated[str | None, Option(metavar="A,B", help="Problems to pose: ours, or file.py:Class.")] = None,
    solvers: Annotated[
        str | None, Option(metavar="A,B", help="Ours, file.py:name, module:name or file.m; options as name[key=value].")
    ] = None,
    answers: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Also score these allocations, in the layout of export.")
    ] = None,
    one_based: Annotated[bool, Option("--one-based", help="The answers count channels from 1.")] = False,
    metrics: MetricsOption = None,
    relative_to: RelativeOption = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds for a run. [default: the suite's, or 10]")
    ] = None,
    memory_limit: MemoryOption = None,
    seed: Annotated[int | None, Option(metavar="N", help="The solvers' first seed. [default: 0]")] = None,
    repeats: Annotated[int | None, Option(metavar="N", help="Runs of each solver, on successive seeds.")] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Threads for each solver. [default: 1]")] = None,
    jobs: Annotated[int, Option(metavar="N", help="Runs at a time on this machine.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where to keep the runs and reports.")] = DEFAULT_OUT,
    fresh: Annotated[
        bool, Option("--fresh", help="Run again what the folder holds; --fresh A,B for those solvers only.")
    ] = False,
    fresh_solvers: Annotated[list[str] | None, Option(FRESH_SOLVERS, hidden=True)] = None,
    details: DetailsOption = False,
) -> None:
    """Compare solvers with the best known values, and write the reports."""
    from ..study.loop import run as run_suite

    if scheduler:
        logging.disable(logging.CRITICAL)  # Dask's tracebacks would bury our own message
    try:
        frame = run_suite(
            targets or "quick",
            problems=problems,
            solvers=solvers,
            answers=answers,
            one_based=one_based,
            metrics=metrics,
            relative_to=relative_to,
            time_limit=time_limit,
            memory_limit=memory_limit,
            seed=seed,
            repeats=repeats,
            threads=threads,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            fresh=fresh or ",".join(fresh_solvers or ()),
            progress=True,
        )
    except KeyboardInterrupt:
        again = "Repeat the command without --fresh" if fresh or fresh_solvers else "Repeat the command"
        print(f"Interrupted. Finished runs are kept. {again} to do the rest.", file=sys.stderr)
        raise typer.Exit(130) from None
    from ..reports.terminal import show_results

    show_results(frame, out, details)
