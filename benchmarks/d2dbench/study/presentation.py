"""The settings that change only how the reports show the runs: `labels`, `bandwidth` and `relative_to`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from d2d_instances import PROBLEMS
from d2d_instances.errors import InputError, brief, unknown
from d2d_solvers import SOLVERS

from .entrants import picked

PRESENTATION_KEYS = ("labels", "bandwidth", "relative_to")
OPTIMUM = "optimum"  # what `labels` and `map` call the best known allocation
LONGEST_LABEL = 200  # characters


def presentation_settings(data: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a suite file, checked."""
    settings = {key: data[key] for key in PRESENTATION_KEYS if key in data}
    bandwidth, labels = settings.get("bandwidth", 1), settings.get("labels", {})
    if isinstance(bandwidth, bool) or not isinstance(bandwidth, int | float) or not 1 <= bandwidth <= 1e15:
        raise InputError(f"bandwidth: found {brief(bandwidth)}; expected that of one channel in Hz, such as 5e6")
    if not isinstance(labels, dict):
        raise InputError(f'labels: found {brief(labels)}; expected a table, such as {{ radius = "Cell radius (m)" }}')
    for key, text in labels.items():
        if not isinstance(text, str) or not 0 < len(text.strip()) <= LONGEST_LABEL:
            hint = '. Put a name with a dot in quotes, as "mine.py:allocate"' if isinstance(text, dict) else ""
            raise InputError(f"labels: {brief(key)} is {brief(text)}; expected a few words in quotes{hint}")
    return settings


def base_solver(name: Any, solvers: Sequence[str], labels: Mapping[str, str]) -> str:
    """The one solver that a name or a label means."""
    if not isinstance(name, str):
        raise InputError(f"found {brief(name)}; expected the name of one solver")
    if name in solvers:
        return name
    meant = {solver for solver in solvers if labels.get(solver) == name} or picked([name], solvers)
    if len(meant) > 1:
        raise InputError(f"{brief(name)} may mean {' or '.join(sorted(meant))}; name one")
    return meant.pop()


def check_labels(labels: Iterable[str], names: Iterable[str]) -> None:
    """Refuse a label for something that the study lacks, unless that is a solver or a problem of ours."""
    known = dict.fromkeys([*names, OPTIMUM, *SOLVERS, *PROBLEMS])
    for key in labels:
        if key not in known:
            raise unknown("solver, parameter or metric in labels", key, known)
