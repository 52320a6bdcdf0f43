"""A suite's `[[generate]]` tables: networks from a family or from a user's function, and sweeps over a parameter."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import product
from math import isfinite, prod
from pathlib import Path
from typing import Any

from d2d_instances import Network
from d2d_instances.errors import InputError, brief, unknown
from d2d_instances.families import Recipe, build
from d2d_instances.problems import default_problems

from .own_family import OwnFamily, is_own_family, own_family

MAX_INSTANCES = 100_000
RECIPE_KEYS = ("family", "pairs", "cellular", "uplink", "rate", "levels")
HELD = " at "  # in a sweep's name, before what tells it from the other sweeps of its parameter

Setting = int | float | str


@dataclass(frozen=True)
class Case:
    """A network of a suite."""

    network: Network
    problems: tuple[str, ...] | None = None  # None: the network's default problems
    drop: str | None = None  # shared by the variants of one placement; None: it has none
    parameter: str | None = None  # what its sweep varies
    setting: Setting | None = None  # that parameter's value here


@dataclass(frozen=True)
class Series:
    """The networks of one curve: the same seeds at each setting of `parameter`, with everything else held."""

    held: dict[str, Any]
    seeds: Sequence[int]
    parameter: str | None = None
    settings: Sequence[Any] = (None,)

    def arguments(self, setting: Any) -> dict[str, Any]:
        return self.held if self.parameter is None else self.held | {self.parameter: setting}


def generated_cases(tables: Sequence[dict[str, Any]], folder: Path) -> list[Case]:
    """The networks of every table. A user's generator is looked for from `folder`."""
    every = [series for table in tables for series in _series(table)]
    return [case for series, name in zip(every, _names(every), strict=True) for case in _cases(series, name, folder)]


def _series(table: dict[str, Any]) -> Iterator[Series]:
    """The first list of several values is swept, once for each combination of the values of any other lists."""
    if missing := [key for key in ("family", "pairs") if key not in table]:
        for key in table:
            if get_close_matches(key, missing, cutoff=0.8):
                raise unknown("key of [[generate]]", key, missing)
        raise InputError(f"[[generate]] lacks {', '.join(missing)}")
    if "seed" in table:
        raise InputError("[[generate]] has no key seed. Write seeds = 50 for the first 50, or seeds = [7] for that one")
    seeds = _seeds(table.get("seeds", 1))
    options = {key: _values(key, value) for key, value in table.items() if key != "seeds"}
    if (count := len(seeds) * prod(map(len, options.values()))) > MAX_INSTANCES:
        raise InputError(f"[[generate]] asks for {count:,} networks, past the limit of {MAX_INSTANCES:,}")
    lists = [key for key in options if isinstance(table[key], list)]
    parameter = max(lists, key=lambda key: len(options[key]) > 1, default=None)
    settings = options.pop(parameter) if parameter else [None]
    for values in product(*options.values()):
        yield Series(dict(zip(options, values, strict=True)), seeds, parameter, settings)


def _seeds(seeds: Any) -> Sequence[int]:
    if type(seeds) is int and 0 < seeds <= MAX_INSTANCES:
        return range(seeds)
    if isinstance(seeds, list) and seeds and all(type(seed) is int and seed >= 0 for seed in seeds):
        return list(dict.fromkeys(seeds))
    expected = f"a count from 1 to {MAX_INSTANCES:,}, or a list of whole numbers that are not negative"
    raise InputError(f"seeds: found {brief(seeds)}; expected {expected}")


def _values(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        return [value]
    if not value:
        raise InputError(f"{key}: found an empty list; expected one value, or a list of the settings to sweep")
    first: dict[Setting, Any] = {}
    for item in value:
        first.setdefault(as_setting(item), item)
    return list(first.values())


def as_setting(value: Any) -> Setting:
    """A finite number or a word as it is, and anything else as text, such as `true` or `[1, 2]`."""
    if isinstance(value, str) or type(value) is int or (isinstance(value, float) and isfinite(value)):
        return value
    return json.dumps(value, default=str)


def _names(every: list[Series]) -> list[str | None]:
    """Sweeps of one parameter that hold different things fixed are named apart, so that no mean mixes them."""
    held: dict[str | None, list[dict[str, Any]]] = defaultdict(list)
    for series in every:
        held[series.parameter].append(series.held)
    differing = {
        parameter: {key for other in others for key in first | other if first.get(key) != other.get(key)}
        for parameter, (first, *others) in held.items()
    }

    def name(series: Series) -> str | None:
        apart = [
            f"{key}={as_setting(value)}" for key, value in series.held.items() if key in differing[series.parameter]
        ]
        return f"{series.parameter}{HELD}{', '.join(apart)}" if series.parameter and apart else series.parameter

    return list(map(name, every))


def _cases(series: Series, name: str | None, folder: Path) -> list[Case]:
    cases = []
    for setting in series.settings:
        arguments = series.arguments(setting)
        where = {"parameter": name, "setting": as_setting(setting)} if name else {}
        family = arguments["family"]
        if is_own_family(family):
            with own_family(family, folder) as own:
                cases += [_own_case(own, arguments, seed, where) for seed in series.seeds]
        else:
            cases += [_family_case(arguments, seed, where) for seed in series.seeds]
    if len({case.network.version for case in cases}) > 1:  # or a setting at its default would pose other problems
        problems = default_problems(max(cases, key=lambda case: case.network.version).network)
        return [replace(case, problems=problems) for case in cases]
    return cases


def _own_case(own: OwnFamily, arguments: dict[str, Any], seed: int, where: dict[str, Any]) -> Case:
    keywords = {key: value for key, value in arguments.items() if key != "family"}
    return Case(own.network(keywords, seed), drop=f"{own.name}-s{seed}", **where)


def _family_case(arguments: dict[str, Any], seed: int, where: dict[str, Any]) -> Case:
    named = {key: value for key, value in arguments.items() if key in RECIPE_KEYS}
    recipe = Recipe(**named, seed=seed, settings={key: arguments[key] for key in arguments if key not in named})
    return Case(build(recipe), drop=recipe.drop, **where)
