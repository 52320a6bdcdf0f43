"""What to run: built-in suites, users' TOML suites, files and folders."""

import os
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any

from d2d_instances import Network, load_network
from d2d_instances.errors import InputError, brief, unknown
from d2d_instances.families import Recipe, build, drop_of
from d2d_instances.files.disk import located, read_text
from d2d_instances.files.folders import network_files
from d2d_instances.library import SUITES, library_network
from d2d_solvers import SOLVERS
from d2d_solvers.registry import solver_class

from ..evaluation.metrics import resolve_metrics
from .drops import drop_name
from .generating import Case, Tables, file_cases, is_own_family
from .presentation import PRESENTATION_KEYS, presentation_settings
from .problems import resolve_problem
from .spool import Spool

MAX_SUITE_BYTES = 5 * 10**6

#: Each setting's kind, and its least and greatest value.
NUMBERS: dict[str, tuple[type, float, float]] = {
    "time_limit": (float, 1e-6, 1e7),
    "memory_limit": (float, 1, 1e9),
    "seed": (int, 0, 2**62),
    "repeats": (int, 1, 10**6),
    "threads": (int, 1, 1024),
    "jobs": (int, 1, 1024),
}
SUITE_KEYS = (
    "instances",
    "generate",
    "sweep",
    "problems",
    "solvers",
    "metrics",
    "time_limit",
    "memory_limit",
    "seed",
    "repeats",
    "threads",
    *PRESENTATION_KEYS,
)
#: Keys of a suite that may as well be parameters of a user's generator.
_PARAMETER_NAMES = ("bandwidth", "repeats", "threads", "instances", "sweep")

DEFAULTS: dict[str, Any] = {
    "solvers": ["hungarian", "random", "greedy", "local-search", "exact"],
    "time_limit": 10.0,
    "seed": 0,
    "repeats": 1,
    "threads": 1,
}
PAPER_SCHEME = ("hungarian", "hybrid")
#: What papers on sum rate compare with: among cellular users, and on one channel without them.
UNDERLAY_BASELINES = ("three-step", "stable-matching", "swap-matching", "coalition", "coloring")
SCHEDULING_BASELINES = ("all-on", "flashlinq", "itlinq", "itlinq-plus", "strongest-links", "fplinq", "wmmse")
#: For pairs that may send on several channels, and for slots.
SPREADING_BASELINES = ("equal-power", "water-filling", "pf-fplinq", "round-robin")
#: Those that set continuous powers for one objective, on any network.
POWER_BASELINES = ("sca", "power-balancing", "foschini-miljanic", "dinkelbach")
BASELINES = UNDERLAY_BASELINES + SCHEDULING_BASELINES + POWER_BASELINES + SPREADING_BASELINES
#: The best of a grid on other drops of `square` with 50 links, by `benchmarks/tune_baselines.py`.
TUNED_SCHEDULERS = {
    "fplinq": "fplinq[steps=300]",
    "itlinq": 'itlinq[exponent=0.6,margin_db=15,order="strongest"]',
    "itlinq-plus": 'itlinq-plus[exponent=0.7,inr_exponent=0.2,order="strongest"]',
    "flashlinq": 'flashlinq[order="strongest",threshold_db=15]',
}
_TUNING_LABELS = {
    solver: f"{rule}, {how}"
    for rule, tuned in TUNED_SCHEDULERS.items()
    for solver, how in ((rule, "as published"), (tuned, "tuned"))
}
_GENERAL = ("random", "greedy", "local-search", "exact")
_OTHERS = [name for name in SOLVERS if name not in BASELINES]
#: Without `exact` and `local-search`, whose kernels take over a minute to compile on a new installation.
_BENCH = [*PAPER_SCHEME, "three-step", "swap-matching", "random", "exhaustive", "cbc", "cpsat"]
BUILT_IN: dict[str, dict[str, Any]] = {
    "smoke": {"solvers": ["hungarian", "random", "exhaustive", "cbc", "cpsat", "highs", "exact"], "time_limit": 5.0},
    "bench": {"solvers": _BENCH, "time_limit": 10.0},
    "quick": {"solvers": list(dict.fromkeys([*_BENCH, "exact", *UNDERLAY_BASELINES, *_OTHERS])), "time_limit": 3.0},
    "standard": {"solvers": _OTHERS, "time_limit": 2.0},
    "large": {
        "solvers": ["hungarian", "greedy", "local-ratio", "lp-rounding", "local-search", "exact"],
        "time_limit": 10.0,
    },
    "admission": {"solvers": ["greedy", "local-ratio", "lp-rounding", "local-search", "exact"], "time_limit": 5.0},
    "underlay": {"solvers": [*UNDERLAY_BASELINES, *_GENERAL], "time_limit": 30.0},
    # `three-step` puts one pair on a channel, and so cannot admit them all.
    "objectives": {"solvers": [*UNDERLAY_BASELINES[1:], *POWER_BASELINES, *_GENERAL], "time_limit": 5.0},
    "one-channel": {"solvers": ["all-on", "fplinq", "wmmse", *POWER_BASELINES, *_GENERAL], "time_limit": 10.0},
    "several-channels": {"solvers": ["water-filling", "equal-power", "swap-matching", *_GENERAL], "time_limit": 3.0},
    "slots": {"solvers": ["pf-fplinq", "round-robin", "equal-power", *_GENERAL], "time_limit": 3.0},
    "scattered": {"solvers": ["all-on", "fplinq", "wmmse", "sca", *_GENERAL], "time_limit": 5.0},
    "highway": {"solvers": [*UNDERLAY_BASELINES[1:], "sca", *_GENERAL], "time_limit": 5.0},
    "square-50": {"solvers": [*_TUNING_LABELS, "all-on", "exact"], "time_limit": 10.0, "labels": _TUNING_LABELS},
    "scheduling": {
        "solvers": [*SCHEDULING_BASELINES, *TUNED_SCHEDULERS.values(), *_GENERAL],
        "time_limit": 10.0,
        "labels": _TUNING_LABELS,
    },
}


@dataclass
class Suite:
    parts: list[Case | Tables] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    folder: Path = field(default_factory=Path)  # where the solver files in `settings` are
    parameters: set[str] = field(default_factory=set)  # the keys of its [[generate]] tables, swept or not

    @property
    def count(self) -> int:
        """How many networks it has, without building them."""
        return sum(part.count if isinstance(part, Tables) else 1 for part in self.parts)

    @cached_property
    def cases(self) -> list[Case]:
        spool = Spool()
        return [case for part in self.parts for case in (part.cases(spool) if isinstance(part, Tables) else [part])]


def default_solvers(problems: Iterable[str]) -> list[str]:
    """The solvers to compare when the user names none: each problem's baselines, and those for any problem."""
    posed = set(problems)
    served = {name: posed.intersection(solver_class(name).problems) for name in BASELINES}
    scheme, *general = DEFAULTS["solvers"]
    schemes = [scheme] if posed.difference(*served.values()) else []
    return [*schemes, *(name for name in served if served[name]), *general]


def checked_number(name: str, value: Any) -> Any:
    kind, least, most = NUMBERS[name]
    is_number = isinstance(value, int | kind) or (hasattr(value, "dtype") and value == kind(value))
    if isinstance(value, bool) or not is_number or not least <= value <= most or not isfinite(value):
        expected = "a whole number" if kind is int else "a number"
        raise InputError(f"{name}: found {brief(value)}; expected {expected} from {least:g} to {most:g}")
    return kind(value)


def gather(targets: Iterable[Any], folder: Path = Path(), *, allow_toml: bool = True) -> Suite:
    """The cases of every target. Where suites disagree on a setting, the first one wins."""
    whole = Suite()
    for target in targets:
        part = _target(target, folder, allow_toml)
        if "solvers" not in whole.settings:
            whole.folder = part.folder
        whole.parts += part.parts
        whole.parameters |= part.parameters
        whole.settings = part.settings | whole.settings
    return whole


def _target(target: Any, folder: Path, allow_toml: bool) -> Suite:
    if isinstance(target, Network):
        return Suite([_case(target)])
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"found {brief(target)}; expected a suite, an instance's name, a file or a Network")
    if isinstance(target, str) and target in SUITES:
        cases = [Case(library_network(name), problems, drop_of(name)) for name, problems in SUITES[target].items()]
        return Suite([*cases], BUILT_IN[target])
    path = folder / target
    if os.path.isdir(path):
        return Suite([*file_cases(network_files(path), Spool())])
    if path.suffix.lower() == ".toml":
        if not allow_toml:
            raise InputError(f"instances: found the suite {brief(target)}; a suite file cannot include another")
        with located(path):
            return _from_toml(path)
    if not os.path.exists(path) and (recipe := Recipe.from_name(str(target))):  # a setting in it may have a dot
        return Suite([Case(build(recipe), drop=recipe.drop)])
    if os.path.exists(path) or path.suffix or len(Path(target).parts) > 1:
        return Suite([_case(load_network(path))])
    raise unknown(
        "suite or instance", str(target), {**SUITES, **{name: 0 for suite in SUITES.values() for name in suite}}
    )


def _case(network: Network) -> Case:
    return Case(network, drop=drop_name(network))


def _from_toml(path: Path) -> Suite:
    text = read_text(path, MAX_SUITE_BYTES)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise InputError("nested too deep; a suite needs at most four levels") from None
    except ValueError as error:
        hint = ". Write a Windows path in single quotes, or with forward slashes" if "\\" in text else ""
        raise InputError(f"not valid TOML: {error}{hint}") from None
    for key in data.keys() - set(SUITE_KEYS):
        raise unknown("key", key, SUITE_KEYS)
    _refuse_late_keys(data)
    suite = Suite(gather(_listed(data, "instances", str), path.parent, allow_toml=False).parts, folder=path.parent)
    suite.settings = {key: checked_number(key, value) for key, value in data.items() if key in NUMBERS}
    if "problems" in data:
        suite.settings["problems"] = [resolve_problem(name, path.parent) for name in _listed(data, "problems", str)]
    if "metrics" in data:
        suite.settings["metrics"] = resolve_metrics(_listed(data, "metrics", str), path.parent)
    if "solvers" in data:
        suite.settings["solvers"] = _listed(data, "solvers", str | dict)
    suite.settings |= presentation_settings(data)
    suite.parameters = {key for table in _listed(data, "generate", dict) for key in table}
    suite.parts.append(Tables(_listed(data, "generate", dict), _listed(data, "sweep", dict), path))
    return suite


def _refuse_late_keys(data: dict[str, Any]) -> None:
    """In TOML a key belongs to the last heading above it, so a suite's own keys must precede every table."""
    for heading, value in data.items():
        for table in value if isinstance(value, list) else [value]:
            for key in table if isinstance(table, dict) else ():
                is_parameter = key in _PARAMETER_NAMES and is_own_family(table.get("family"))
                is_parameter |= heading == "labels" and key in _PARAMETER_NAMES and isinstance(table[key], str)
                if key in SUITE_KEYS and key != "seed" and not is_parameter:  # `seed` has a message of its own
                    place = f"[[{heading}]]" if isinstance(value, list) else f"[{heading}]"
                    raise InputError(f"{key} stands below {place}, so it is part of that table. Move it up, above it")


def _listed(data: dict[str, Any], key: str, kind: Any) -> list[Any]:
    value = data.get(key, [])
    items = value if isinstance(value, list) else [value]
    for item in items:
        if not isinstance(item, kind):
            raise InputError(
                f"{key}: found {brief(item)}; expected {'a table' if kind is dict else 'a name in quotes'}"
            )
    return items
