"""A suite's `[[generate]]` and `[[sweep]]` tables, read as series of settings. No network is built here."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import product
from math import isfinite, prod
from typing import Any

from d2d_instances.errors import InputError, brief, unknown
from d2d_instances.families.recipe import parse_value

MAX_INSTANCES = 100_000
TABLE_KEYS = ("seeds", "together")  # they shape the series, and reach no generator
SWEEP_KEYS = ("parameter", "folders")

Setting = int | float | str


@dataclass(frozen=True, eq=False)
class Series:
    """The networks of one curve: the same seeds at each step, with everything else held."""

    held: dict[str, Any]
    steps: Sequence[dict[str, Any]]  # the values of `parameter`, and of the keys that move with it
    parameter: str | None = None
    seeds: Sequence[int] = ()  # none in a sweep over folders, where each step has the key "folders"

    @property
    def traits(self) -> dict[str, Any]:
        """What may tell it from another sweep of its parameter."""
        moving = [key for key in self.steps[0] if key != self.parameter]
        return self.held | {key: [step[key] for step in self.steps] for key in moving}


def generated_series(table: dict[str, Any]) -> Iterator[Series]:
    """The first list of several values is swept, once for each combination of the values of any other lists."""
    _check_keys(table)
    seeds = _seeds(table.get("seeds", 1))
    groups = _groups(table)
    steps = {group: _steps(table, group) for group in groups}
    check_count(len(seeds) * prod(map(len, steps.values())))
    lists = [group for group in groups if isinstance(table[group[0]], list)]
    swept = max(lists, key=lambda group: len(steps[group]) > 1, default=None)
    curve = steps.pop(swept) if swept else [{}]
    for parts in product(*steps.values()):
        held = {key: value for part in parts for key, value in part.items()}
        yield Series(held, curve, swept[0] if swept else None, seeds)


def folder_series(table: dict[str, Any]) -> Series:
    """A `[[sweep]]`: a folder of networks for each setting."""
    for key in table:
        if key not in SWEEP_KEYS:
            raise unknown("key of [[sweep]]", key, SWEEP_KEYS)
    parameter, folders = table.get("parameter"), table.get("folders")
    if not isinstance(parameter, str) or not parameter.strip() or parameter == "folders":
        raise InputError(f'[[sweep]]: parameter: found {brief(parameter)}; expected what varies, such as "distance"')
    if not isinstance(folders, dict) or not folders:
        raise InputError(f'[[sweep]]: folders: found {brief(folders)}; expected such as {{ 20 = "d20", 60 = "d60" }}')
    steps: dict[Setting, str] = {}
    for text, folder in _undotted(folders):
        if not isinstance(folder, str) or not folder:
            raise InputError(f"[[sweep]]: folders.{text}: found {brief(folder)}; expected a folder's name in quotes")
        value = parse_value(text)
        setting = value if as_setting(value) == value else text
        if setting in steps:
            raise InputError(f"[[sweep]]: folders has the setting {setting} twice; keep one")
        steps[setting] = folder
    return Series({}, [{parameter: setting, "folders": folder} for setting, folder in steps.items()], parameter)


def _undotted(folders: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads the key 0.5 as the key 5 of a table 0."""
    for key, value in folders.items():
        if isinstance(value, dict) and value:
            yield from ((f"{key}.{inner}", item) for inner, item in value.items())
        else:
            yield key, value


def check_count(count: int) -> None:
    if count > MAX_INSTANCES:
        raise InputError(f"[[generate]] asks for {count:,} networks, past the limit of {MAX_INSTANCES:,}")


def as_setting(value: Any) -> Setting:
    """A finite number or a word as it is, and anything else as text, such as `true` or `[1, 2]`."""
    if isinstance(value, str) or type(value) is int or (isinstance(value, float) and isfinite(value)):
        return value
    return json.dumps(value, default=str)


def _check_keys(table: dict[str, Any]) -> None:
    if missing := [key for key in ("family", "pairs") if key not in table]:
        for key in table:
            if get_close_matches(key, missing, cutoff=0.8):
                raise unknown("key of [[generate]]", key, missing)
        raise InputError(f"[[generate]] lacks {', '.join(missing)}")
    if "seed" in table:
        raise InputError("[[generate]] has no key seed. Write seeds = 50 for the first 50, or seeds = [7] for that one")


def _seeds(seeds: Any) -> Sequence[int]:
    if isinstance(seeds, list) and seeds and all(type(seed) is int and seed >= 0 for seed in seeds):
        return list(dict.fromkeys(seeds))
    span = seeds if isinstance(seeds, Mapping) else {"count": seeds}
    for key in span.keys() - {"from", "count"}:
        raise unknown("key of seeds", key, ("from", "count"))
    first, count = span.get("from", 0), span.get("count")
    if type(first) is int and type(count) is int and 0 < count <= MAX_INSTANCES and 0 <= first <= 2**63 - count:
        return range(first, first + count)
    raise InputError(
        f"seeds: found {brief(seeds)}; expected a count from 1 to {MAX_INSTANCES:,}, a list of whole numbers that are "
        "not negative, or a range such as { from = 1000, count = 500 }"
    )


def _groups(table: dict[str, Any]) -> list[tuple[str, ...]]:
    """The keys in the table's order, with those that move together as one."""
    keys = [key for key in table if key not in TABLE_KEYS]
    given = table.get("together", [])
    is_nested = isinstance(given, list) and all(isinstance(item, list) for item in given)
    joined: dict[str, tuple[str, ...]] = {}
    for group in given if is_nested else [given]:
        if not isinstance(group, list) or len(group) < 2 or not all(isinstance(key, str) for key in group):
            raise InputError(f'together: found {brief(given)}; expected two or more keys, such as ["pairs", "side"]')
        for key in group:
            if key not in keys:
                raise unknown("key in together", key, keys)
            if key in joined or not isinstance(table[key], list):
                raise InputError(f"together: {key} must be a list, and be named once")
            joined[key] = tuple(group)
    return list(dict.fromkeys(joined.get(key, (key,)) for key in keys))


def _steps(table: dict[str, Any], group: tuple[str, ...]) -> list[dict[str, Any]]:
    lists = [table[key] if isinstance(table[key], list) else [table[key]] for key in group]
    if not lists[0]:
        raise InputError(f"{group[0]}: found an empty list; expected one value, or a list of the settings to sweep")
    if len(set(map(len, lists))) > 1:
        lengths = ", ".join(f"{len(values)} for {key}" for key, values in zip(group, lists, strict=True))
        raise InputError(f"together: found lists of different lengths, {lengths}")
    steps: dict[Setting, dict[str, Any]] = {}
    for values in zip(*lists, strict=True):
        step = dict(zip(group, values, strict=True))
        if steps.setdefault(as_setting(values[0]), step) != step and len(group) > 1:
            raise InputError(f"together: {group[0]} has {brief(values[0])} twice. Name first a key whose values differ")
    return list(steps.values())
