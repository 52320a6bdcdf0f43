"""`run`: solvers over networks, each answer checked and stored as it arrives."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from d2d_instances import PROBLEMS, InputError, Network
from d2d_instances.files.disk import located
from d2d_solvers import Status

from ..evaluation.measuring import with_metrics
from ..execution.cluster import connected, run_on_cluster
from ..execution.loaded import currency_test
from ..execution.pool import run_locally
from ..execution.sources import built_in_code_id
from ..execution.task import Limits, Task
from ..record.assessment import knowledge, results
from ..record.estimates import Judge, refusal
from ..record.judging import Run
from ..record.own_problems import problem_row
from ..record.shared_runs import fold
from ..record.store import Store, open_store
from .entrants import picked, split_list
from .planning import Instance, Planned
from .preparing import Study, prepare
from .progress import announced, progress_meter
from .suites import checked_number

if TYPE_CHECKING:
    import pandas as pd

Target = Network | str | os.PathLike[str]


def run(
    targets: Target | Sequence[Target] = "quick",
    *,
    problems: Any = None,
    solvers: Any = None,
    answers: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    one_based: bool = False,
    metrics: Any = None,
    relative_to: str | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    seed: int | None = None,
    repeats: int | None = None,
    threads: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    fresh: bool | str | Sequence[str] = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """Run solvers over networks, check every answer, and set it against the best that is known.

    A setting that is left as None comes from the suite.

    Parameters
    ----------
    targets : str, path or Network, or a sequence of them
        Built-in suites, TOML suites, network files, folders of them, names of library instances, or networks.
    problems : str, class or sequence, optional
        Names, as a list or separated by commas. A problem of your own may also be its class, or `file.py:Class`.
    solvers : str, object or sequence, optional
        Each is a name of ours, `file.py:name`, `module:name`, `file.m`, a function, a class, an instance, or
        `{"solver": ..., "name": ..., "options": {...}}`.
    answers : path or sequence of paths, optional
        Files of allocations in the layout of `export`. Each joins the solvers, under the file's name.
    one_based : bool
        Whether those files count channels from 1, where they have no `first_channel` to say so.
    metrics : str, function or sequence, optional
        More columns, worked out from the stored allocations. Each is a name of ours such as "jain", `file.py:name`, or
        a function of the problem and the allocation. docs/evaluation.md lists ours.
    relative_to : str, optional
        A solver. The reports then also give each value as a share of that solver's.
    time_limit : float, optional
        Seconds of wall time for one run. Default 10.
    memory_limit : float, optional
        Megabytes of resident memory for one run, with the processes that it starts. Default: none.
    seed, repeats : int, optional
        Each solver runs `repeats` times (default 1), on seeds from `seed` on (default 0).
    threads : int, optional
        Threads for each solver. Default 1.
    jobs : int
        Runs at a time on this machine.
    scheduler : str, optional
        The address of a Dask scheduler whose workers do the runs.
    out : str or path, optional
        The folder in which runs are stored and reused, and the reports are written. Without it nothing is written.
    fresh : bool, str or sequence of str
        Do again the runs that `out` already holds: all of them, or those of the solvers that it names.
    progress : bool
        Show progress on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for each run, with the columns of `runs.csv`. Values, bounds and gaps are in the problem's unit.
    """
    numbers = {"time_limit": time_limit, "memory_limit": memory_limit, "seed": seed}
    given = {"problems": problems, "solvers": solvers} | numbers | {"repeats": repeats, "threads": threads}
    given |= {"metrics": metrics, "relative_to": relative_to}
    jobs = checked_number("jobs", jobs)
    if scheduler and jobs > 1:
        raise InputError("--jobs counts local workers, and a cluster has its own: give --jobs or --scheduler, not both")
    with announced("Loading the networks and the solvers", progress):
        study = prepare(targets, given, () if answers is None else answers, one_based=one_based)
    folder = None if out is None else Path(out)
    with carried_out(study, folder, jobs=jobs, scheduler=scheduler, fresh=fresh, progress=progress) as store:
        known = knowledge(store)
        frame = with_metrics(store, known, results(store, known), study.metrics, keep=True)
        if folder:
            from ..reports import write_reports

            with announced("Writing the reports", progress):
                write_reports(store, known, frame, folder)
    return fold(frame)


@contextmanager
def carried_out(
    study: Study,
    folder: Path | None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool | str | Sequence[str] = False,
    progress: bool = False,
) -> Iterator[Store]:
    """Do the runs of a study that the folder's store lacks, and yield that store."""
    again = _labels_to_repeat(study, fresh)
    every = [*study.reference_runs, *study.planned]  # in this order, so that a finished plan has its references
    with _executor(jobs, scheduler) as execute, open_store(folder, create=True) as store:
        store.add_networks((instance.network, instance.fields()) for instance in study.instances)
        for entrant in study.entrants:
            store.retire(entrant.source.code_id, currency_test(entrant.source))
        command = f"{study.command} --jobs {jobs}" if jobs > 1 else study.command
        done = store.start(
            (command, built_in_code_id(), jobs, bool(scheduler), json.dumps(study.report_settings)),
            (item.plan_row() for item in study.planned),
            [row for instance in study.instances for row in instance.perfect().library_rows()],
            [problem_row(problem.kind, problem.code_id) for problem in study.own_problems],
            (item.key for item in every if item.entrant.label in again),
        )
        order = {entrant.label: index for index, entrant in enumerate(study.entrants)}
        missing = {item.key: item for item in every if item.key not in done}
        todo = sorted(missing.values(), key=lambda item: order[item.entrant.label])  # a worker holds one solver
        reused = sum(item.key in done for item in study.planned)
        with progress_meter(len(todo), reused, progress) as advance, store.recording():
            _carry_out(todo, study.limits, store, execute, advance)
        yield store


def _labels_to_repeat(study: Study, fresh: bool | str | Sequence[str]) -> set[str]:
    if not isinstance(fresh, str | Sequence):
        return {entrant.label for entrant in study.entrants if fresh}
    names = split_list(fresh) if isinstance(fresh, str) else fresh
    with located("--fresh"):
        meant = picked(names, [name for entrant in study.entrants for name in (entrant.label, entrant.given) if name])
    return {entrant.label for entrant in study.entrants if meant & {entrant.label, entrant.given}}


@contextmanager
def _executor(jobs: int, scheduler: str | None) -> Iterator[Callable[..., Any]]:
    """A function from tasks to their replies."""
    if scheduler:
        with connected(scheduler) as client:
            yield partial(run_on_cluster, client=client)
    else:
        yield partial(run_locally, jobs=jobs)


def _carry_out(
    todo: list[Planned], limits: Limits, store: Store, execute: Callable[..., Any], advance: Callable[[str], None]
) -> None:
    @lru_cache(maxsize=2)
    def judge_of(instance: Instance, problem: str) -> Judge:
        return Judge(instance.problem(problem))

    def record(item: Planned, finished: Run) -> None:
        store.add_run(item.columns(limits), finished)
        advance(f"{item.entrant.label} on {item.problem}, {item.instance.network.name}")

    def tasks() -> Iterator[tuple[Planned, Task]]:
        for item in todo:
            network, entrant = item.instance.network, item.entrant
            if reason := refusal(PROBLEMS[item.problem], network):
                record(item, Run(Status.SKIPPED, message=reason, applies=False))
            elif entrant.replies:
                reply = entrant.replies[item.instance, item.problem]
                record(item, judge_of(item.instance, item.problem)(reply, limits))
            else:
                yield item, Task(entrant.source, item.problem, network.observed(), limits, item.seed)

    with closing(execute(tasks(), store.settle)) as replies:
        for item, reply in replies:
            record(item, judge_of(item.instance, item.problem)(reply, limits))
