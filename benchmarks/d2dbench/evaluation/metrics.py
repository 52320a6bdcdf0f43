"""Metrics, as the user names them: one of ours, `file.py:name`, `module:name` or a function; with `[options]`."""

import inspect
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from pathlib import Path
from typing import Any

from d2d_instances.errors import InputError, brief, unknown
from d2d_instances.files.disk import located

from ..record.assessment import COLUMNS
from ..study.entrants import options_suffix, split_list, split_options
from ..study.problems import loaded_module
from .formulas import FORMULAS

ERRORS = "metric_errors"  # the column that says why a cell is empty
_TAKEN = {*COLUMNS, ERRORS, "optimum", "share"}  # the last two are files of a sweep


@dataclass(frozen=True)
class Metric:
    name: str  # of its column; it is safe in a file's name
    words: str
    unit: str = ""
    higher_is_better: bool | None = None
    formula: str = ""  # the name of ours that it is
    options: Mapping[str, Any] = field(default_factory=dict)
    #: The user's, of a problem and an allocation. A store keeps its values, and never its code or where to find it.
    function: Callable[..., Any] | None = None

    def to_dict(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if key != "function"}
        return kept | {"options": dict(self.options) if self.formula else {}}

    def __deepcopy__(self, memo: Any) -> "Metric":
        return self  # pandas copies a frame's attrs at every step


def resolve_metrics(specs: Any, folder: Path = Path(), stored: Iterable[Metric] = ()) -> list[Metric]:
    """Each metric once. A file is looked for from `folder`, and a name among the user's `stored` metrics first."""
    if isinstance(specs, str):
        specs = split_list(specs)
    elif not isinstance(specs, Iterable) or isinstance(specs, Mapping):
        specs = [specs]
    own = {metric.name: metric for metric in stored if not metric.formula}
    specs = list(specs)
    distinct = [spec for at, spec in enumerate(specs) if spec not in specs[:at]]
    found = [own[spec] if isinstance(spec, str) and spec in own else _metric(spec, folder) for spec in distinct]
    counts = Counter(metric.name for metric in found)
    found = [_told_apart(metric) if counts[metric.name] > 1 else metric for metric in found]
    for name, count in Counter(metric.name.lower() for metric in found).items():  # some file systems ignore case
        if count > 1:
            raise InputError(f"{count} metrics are called {name!r}. Give each function a name of its own")
    return found


def _told_apart(metric: Metric) -> Metric:
    suffix = options_suffix(metric.options)
    return replace(metric, name=_safe(metric.name + suffix.replace('"', "")), words=f"{metric.words} {suffix}".strip())


def _safe(name: str) -> str:
    return re.sub(r"[^\w=,.\[\]-]+", "_", name).strip("_")[:100] or "metric"


def _metric(spec: Any, folder: Path) -> Metric:
    if isinstance(spec, Metric):
        return spec
    if callable(spec):
        name = getattr(getattr(spec, "func", spec), "__name__", type(spec).__name__)  # a partial has a func
        with located(f"metric {name}"):
            return _own(spec, name, {})
    if not isinstance(spec, str | os.PathLike):
        raise InputError(f"found the metric {brief(spec)}; expected a name, file.py:name or a function")
    text, options = split_options(os.fspath(spec), "metric")
    if text in FORMULAS:
        with located(f"metric {text}"):
            return _ours(text, options)
    place, _, name = text.rpartition(":")
    if text.endswith((".py", ".m")) or (place and not name):
        raise InputError(f"metric {brief(text)} names no Python function; write it as file.py:NAME")
    if not place:
        raise unknown("metric", text, FORMULAS)
    with located(f"metric {text}"):
        members = vars(loaded_module(place, folder))
        if not callable(members.get(name)):
            raise unknown("function", name, [key for key, item in members.items() if inspect.isfunction(item)])
        return _own(members[name], name, options)


def _ours(name: str, options: dict[str, Any]) -> Metric:
    function, *description = FORMULAS[name]
    allowed = list(inspect.signature(function).parameters)[1:]
    for key, value in options.items():
        if key not in allowed:
            raise unknown("option", key, allowed) if allowed else InputError("it takes no options")
        if type(value) not in (int, float) or not (0 <= value < 1e300 and isfinite(value)):
            raise InputError(f"{key}: found {brief(value)}; expected a number that is not negative")
    return Metric(name, *description, formula=name, options=options)  # type: ignore[arg-type,misc]


def _own(function: Callable[..., Any], name: str, options: dict[str, Any]) -> Metric:
    name = _safe(name)
    if name in _TAKEN:
        raise InputError(f"the reports already use the name {name!r}. Rename the function")
    try:
        inspect.signature(function).bind(None, None, **options)
    except TypeError as error:
        raise InputError(f"cannot be called with (problem, allocation): {error}") from None
    except ValueError:  # compiled, with no signature to check
        pass
    return Metric(name, name.replace("_", " "), options=options, function=function)
