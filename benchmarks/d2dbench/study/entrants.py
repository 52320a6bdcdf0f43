"""The solvers of a run, as the user names them: `name`, `name[option=value,...]`, a table, or a Python object."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from d2d_instances.errors import InputError, brief, unknown
from d2d_solvers.registry import RESERVED, solver_class

from ..execution.pool import WorkerPool
from ..execution.sources import is_m_file, named_source, object_source, told_apart, with_loaded
from ..execution.task import Limits, Reply, SolverSource
from ..record.judging import storable
from .options import option_value
from .problems import OwnProblem, with_problems

TABLE_KEYS = ("solver", "name", "options")


@dataclass(frozen=True)
class Entrant:
    label: str  # its name in every table
    source: SolverSource
    is_named: bool = False  # the user chose the label
    replies: Mapping[Any, Reply] | None = None  # by instance and problem, for answers from a file
    given: str = ""  # how the user named it, where that is not its label
    is_exact: bool = False  # ours of that name, or an instance of it


def split_list(text: str) -> list[str]:
    """Split at commas that are outside brackets and quoted values."""
    parts, depth = [""], 0
    for token in re.findall(r'(?<==)"(?:[^"\\]|\\.)*"|.', text, re.DOTALL):
        depth += (token == "[") - (token == "]")
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts if part.strip()]


def entrants(
    solvers: Sequence[Any], limits: Limits, folder: Path = Path(), problems: Sequence[OwnProblem] = ()
) -> list[Entrant]:
    """Resolve and load each solver, so that a mistake is refused before any work starts."""
    named = [_entrant(solver, folder) for solver in solvers]
    found = [_loaded(replace(item, source=with_problems(item.source, problems)), limits) for item in named]
    places = defaultdict(set)
    for entrant in found:
        places[entrant.source.code_id].add(entrant.source.entry)
    return with_distinct_labels(
        replace(entrant, source=told_apart(entrant.source)) if len(places[entrant.source.code_id]) > 1 else entrant
        for entrant in found
    )


def with_distinct_labels(candidates: Iterable[Entrant]) -> list[Entrant]:
    """A solver that is named twice is kept once, and different solvers of one name are numbered."""
    found: list[Entrant] = []
    for entrant in candidates:
        label, count = storable(entrant.label), 1
        entrant = replace(entrant, label=label)
        while clash := next((other for other in found if other.label == entrant.label), None):
            if (clash.source, clash.replies) == (entrant.source, entrant.replies):
                break
            count += 1
            entrant = replace(entrant, label=f"{label} ({count})")
        else:
            found.append(entrant)
    return found


def picked(names: Iterable[str], labels: Sequence[str]) -> set[str]:
    """The labels that these names mean. A name without options means that solver with any."""
    found: set[str] = set()
    for name in names:
        solver, options = (name, {}) if name in labels else split_options(name)
        meant = {label for label in labels if label == solver + options_suffix(options) or label.startswith(f"{name}[")}
        if not meant:
            raise unknown("solver of this run", name, labels)
        found |= meant
    return found


def _loaded(entrant: Entrant, limits: Limits) -> Entrant:
    """With the name that a user's solver declares, and the identity of the code that a worker loads with it."""
    source, label = entrant.source, entrant.label
    if source.built_in:
        return entrant
    with WorkerPool() as pool:
        description = pool.describe(label, source, limits)
    declared = description["name"]
    if declared and not entrant.is_named and declared not in RESERVED:
        label = declared[:200] + options_suffix(source.options)
    return replace(entrant, label=label, source=with_loaded(source, description["loaded"]))


def _entrant(solver: Any, folder: Path) -> Entrant:
    name, options = None, {}
    if isinstance(solver, Mapping):
        for key in solver.keys() - set(TABLE_KEYS):
            raise unknown("key of a solver", key, TABLE_KEYS)
        name, options = solver.get("name"), solver.get("options", {})
        if "solver" not in solver or not isinstance(options, Mapping) or not isinstance(name, str | None):
            raise InputError(f'found the solver {brief(solver)}; expected {{solver = "...", options = {{...}}}}')
        solver = solver["solver"]
    if isinstance(solver, os.PathLike):
        solver = os.fspath(solver)
    if isinstance(solver, str):
        solver, inline = split_options(solver)
        options = inline | dict(options)
        label = solver
        if ".py:" in solver or is_m_file(solver):
            solver = str(folder / solver)
    elif callable(solver) or hasattr(solver, "solve"):
        is_ours = type(solver).__module__.startswith("d2d_solvers.")
        label = solver.name if is_ours else getattr(solver, "__name__", type(solver).__name__)
    else:
        raise InputError(f"found the solver {brief(solver)}; expected a name, a function or a class")
    options = dict(options)
    try:
        suffix = options_suffix(options)
    except (TypeError, ValueError):
        raise InputError(f"options of {label}: found {brief(options)}; expected numbers, text and lists") from None
    source = named_source(solver, options) if isinstance(solver, str) else object_source(solver, options)
    is_exact = source.built_in == "exact" or type(solver) is solver_class("exact")
    return Entrant(name or label + suffix, source, is_named=bool(name), given=label + suffix, is_exact=is_exact)


def split_options(text: str, what: str = "solver") -> tuple[str, dict[str, Any]]:
    """The name and the options of `name[option=value,...]`."""
    match = re.fullmatch(r"(.*?\.m(?=\[)|(?:.*\.py:)?[^\[]*)\[(.*)\]", text.strip(), re.DOTALL)
    if not match:
        return text.strip(), {}
    options = {}
    for item in split_list(match[2]):
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise InputError(f"{what} {brief(text)}: found the option {brief(item)}; expected name=value")
        try:
            options[key] = option_value(value, is_matlab=is_m_file(match[1].strip()))
        except InputError as error:
            raise InputError(f"{what} {brief(text)}: option {key}: {error}") from None
    return match[1].strip(), options


def options_suffix(options: Mapping[str, Any]) -> str:
    return "[" + ",".join(f"{key}={json.dumps(value)}" for key, value in options.items()) + "]" if options else ""
