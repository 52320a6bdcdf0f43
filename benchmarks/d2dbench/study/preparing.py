"""From the arguments of `run` to a study. Every mistake in them is refused here, before anything is written."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from d2d_instances.files.disk import located

from ..evaluation.metrics import Metric, resolve_metrics
from ..execution.task import Limits
from ..record.judging import storable
from .answer_files import AnswerFile
from .answers import answers_entrant
from .entrants import Entrant, entrants, split_list, with_distinct_labels
from .generating import HELD
from .planning import Instance, Planned, check_run_count, instances, plan, reference_runs
from .presentation import PRESENTATION_KEYS, base_solver, check_labels
from .problems import OwnProblem, own_problems
from .suites import DEFAULTS, NUMBERS, checked_number, default_solvers, gather


@dataclass(frozen=True)
class Study:
    instances: list[Instance]
    own_problems: list[OwnProblem]
    entrants: list[Entrant]
    limits: Limits
    planned: list[Planned]
    command: str  # the command line that repeats it
    reference_runs: list[Planned]
    metrics: list[Metric]
    report_settings: dict[str, Any]  # as the store keeps them


def prepare(targets: Any, given: dict[str, Any], answers: Any = (), *, one_based: bool = False) -> Study:
    """`given` holds settings by the names of `run`'s keywords. They override the suite's, unless they are None."""
    targets, paths = _as_list(targets), [Path(path) for path in _as_list(answers)]
    given = {key: _checked(key, value) for key, value in given.items() if value is not None}
    files = []
    for path in paths:
        with located(path):
            files.append(AnswerFile(path, one_based))
    suite = gather(targets)
    settings = DEFAULTS | suite.settings | given
    metrics = resolve_metrics(settings.get("metrics", []))
    if "problems" not in settings and files and all("problem" in file.labels for file in files):
        settings["problems"] = [name for file in files for name in dict.fromkeys(file.labels["problem"])]
    check_run_count(suite.count * len(settings["solvers"]) * settings["repeats"])  # before any network is built
    chosen = instances(suite.cases, settings.get("problems"))
    posed = list(dict.fromkeys(name for instance in chosen for name in instance.problems))
    if "solvers" not in suite.settings | given:
        settings["solvers"] = default_solvers(posed)
    limits = Limits(settings["time_limit"], settings.get("memory_limit"), settings["threads"])
    own = own_problems(posed)
    filed = [answers_entrant(path, file, chosen) for path, file in zip(paths, files, strict=True)]
    running = entrants(settings["solvers"], limits, Path() if "solvers" in given else suite.folder, own)
    competing = with_distinct_labels([*filed, *running])
    seeds = range(settings["seed"], settings["seed"] + settings["repeats"])
    command = _command_line(targets, given, paths, one_based)
    planned = plan(chosen, competing, limits, seeds, own)
    references = reference_runs(chosen, competing, limits, seeds[0], own)
    kept = {key: settings[key] for key in PRESENTATION_KEYS if key in settings}
    names, labels = [entrant.label for entrant in competing], settings.get("labels", {})
    if "relative_to" in kept:
        with located("relative_to"):
            kept["relative_to"] = base_solver(kept["relative_to"], names, labels)
    if not given.keys() & {"solvers", "metrics", "problems"}:  # which may leave out what the suite has labels for
        swept = {instance.parameter.partition(HELD)[0] for instance in chosen if instance.parameter}
        check_labels(labels, [*names, *swept, *suite.parameters, *posed, *(metric.name for metric in metrics)])
    kept["metrics"] = [metric.to_dict() for metric in metrics]
    return Study(chosen, own, competing, limits, planned, command, references, metrics, kept)


def _checked(key: str, value: Any) -> Any:
    if key in NUMBERS:
        return checked_number(key, value)
    if key in PRESENTATION_KEYS:
        return value
    return split_list(value) if isinstance(value, str) else _as_list(value)


def _as_list(value: Any) -> list[Any]:
    is_single = isinstance(value, str | dict | os.PathLike | type) or not hasattr(value, "__iter__")
    return [value] if is_single else list(value)


def _command_line(targets: list[Any], given: dict[str, Any], answers: list[Path], one_based: bool) -> str:
    """The command that repeats a run. What came from Python as an object is shown in angle brackets."""

    def word(item: Any) -> str:
        if isinstance(item, str | os.PathLike | int | float):
            return f"{item:.15g}" if isinstance(item, float) else str(item)
        return f"<{getattr(item, 'name', None) or getattr(item, '__name__', type(item).__name__)} from Python>"

    words = ["d2dbench", "run", *map(word, targets)]
    for key, value in given.items():
        words += [f"--{key.replace('_', '-')}", ",".join(map(word, value)) if isinstance(value, list) else word(value)]
    for path in answers:
        words += ["--answers", str(path)]
    return storable(shlex.join([*words, "--one-based"] if one_based else words))
