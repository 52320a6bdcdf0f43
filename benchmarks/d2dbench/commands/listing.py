"""`list`: what there is to choose from."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from d2d_instances import PROBLEMS
from d2d_instances.errors import unknown
from d2d_instances.families.parameters import COMMON, DECIBELS, FAMILIES, SCALAR_FIELDS, Parameter, settable
from d2d_instances.library import SUITES
from d2d_solvers.registry import SOLVERS, solver_class, solver_options

from ..execution.sources import entry_points
from ..study.suites import BUILT_IN

if TYPE_CHECKING:
    import pandas as pd

Rows = list[dict[str, str]]


def _problem_names(names: tuple[str, ...]) -> str:
    return "all" if len(names) == len(PROBLEMS) else ", ".join(names)


def _solvers() -> Rows:
    ours = [
        {
            "name": name,
            "what": str(solver_class(name).__doc__).splitlines()[0],
            "problems": _problem_names(solver_class(name).problems),
            "information": solver_class(name).information,
            "options": ", ".join(solver_options(name)),
        }
        for name in SOLVERS
    ]
    blank = dict.fromkeys(ours[0], "")
    return ours + [blank | {"name": name, "what": f"Plug-in {point.value}"} for name, point in entry_points().items()]


def _problems() -> Rows:
    return [
        {
            "name": name,
            "objective": f"{'maximise' if kind.maximise else 'minimise'} {kind.summary}",
            "needs": ", ".join(kind.needs),
        }
        for name, kind in PROBLEMS.items()
    ]


def _parameter(name: str, parameter: Parameter) -> dict[str, str]:
    default = parameter.default
    shown = "" if default is None else f"{default:.4g}" if isinstance(default, float) else str(default).lower()
    choices = f": {', '.join(parameter.choices)}" if parameter.choices else ""
    return {"name": name, "unit": parameter.unit, "default": shown, "what": parameter.meaning + choices}


def _arguments(family: str) -> dict[str, Parameter]:
    """What `generate` takes by a keyword of its own."""
    kind = FAMILIES[family]
    arguments = {"levels": Parameter(kind.levels, "count", "power levels of a pair")}
    if kind.reversible:
        arguments["uplink"] = Parameter(kind.uplink, "", "whether the users send to the base station")
    return arguments


def _parameters() -> Rows:
    return [
        {"family": family} | _parameter(name, parameter)
        for family in FAMILIES
        for name, parameter in (_arguments(family) | settable(family)).items()
    ]


def parameter_groups() -> dict[str, Rows]:
    """Each family's own parameters, and then those that all share, by title."""
    groups = {f"parameters of {name}": _arguments(name) | dict(kind.parameters) for name, kind in FAMILIES.items()}
    groups["fields of the network, in any family (a family's own default comes first)"] = SCALAR_FIELDS
    groups["in any family, and in your own generator"] = COMMON
    every = settable(next(iter(FAMILIES)))
    groups["the same in decibels (dBm become watts)"] = {name: every[name] for name in DECIBELS}
    return {title: [_parameter(*item) for item in group.items()] for title, group in groups.items()}


def _suites() -> Rows:
    return [
        {
            "name": name,
            "networks": str(len(cases)),
            "sizes": ", ".join(dict.fromkeys(instance.split("-")[1] for instance in cases)),
            "time limit": f"{BUILT_IN[name]['time_limit']:g} s",
        }
        for name, cases in SUITES.items()
    ]


def _instances() -> Rows:
    names = dict.fromkeys(name for cases in SUITES.values() for name in cases)
    return [{"name": name, "suites": ", ".join(key for key in SUITES if name in SUITES[key])} for name in names]


KINDS: dict[str, Callable[[], Rows]] = {
    "solvers": _solvers,
    "problems": _problems,
    "families": lambda: [{"name": name, "what": family.summary} for name, family in FAMILIES.items()],
    "parameters": _parameters,
    "suites": _suites,
    "instances": _instances,
}


def listed(kind: str) -> Rows:
    if kind not in KINDS:
        raise unknown("list", kind, KINDS)
    return KINDS[kind]()


def catalogue(kind: str) -> "pd.DataFrame":
    """What there is to choose from, as `d2dbench list` shows it.

    Parameters
    ----------
    kind : str
        "solvers", "problems", "families", "parameters" (of each family), "suites" or "instances".

    Returns
    -------
    pandas.DataFrame
        A row for each, with its `name` and a description.
    """
    import pandas as pd

    return pd.DataFrame(listed(kind))
