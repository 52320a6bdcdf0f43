"""The networks of a suite's tables: from a family, from a user's generator, or from folders."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from d2d_instances import Network, load_network
from d2d_instances.errors import InputWarning, unknown
from d2d_instances.families import FAMILIES, Recipe, settable
from d2d_instances.families.generators import build_counting_redraws
from d2d_instances.files.disk import located
from d2d_instances.files.folders import network_files
from d2d_instances.network.network import is_papers_model
from d2d_instances.problems import default_problems

from .drops import drop_name
from .m_family import m_family
from .own_family import OwnFamily
from .python_family import python_family
from .series import TABLE_KEYS, Series, Setting, as_setting, check_count, folder_series, generated_series
from .spool import Spool

RECIPE_KEYS = ("family", "pairs", "cellular", "uplink", "rate", "levels")
HELD = " at "  # in a sweep's name, before what tells it from the other sweeps of its parameter


@dataclass(frozen=True)
class Case:
    """A network of a suite."""

    network: Network
    problems: tuple[str, ...] | None = None  # None: the network's default problems
    drop: str | None = None  # shared by the variants of one placement; None: it has none
    parameter: str | None = None  # what its sweep varies
    setting: Setting | None = None  # that parameter's value here
    redraws: int = 0  # draws that `require_feasible` rejected before it


class Tables:
    """The `[[generate]]` and `[[sweep]]` tables of the suite file `path`.

    Their keys, values and counts are checked at once, and their networks are built only by `cases`.
    """

    def __init__(self, generate: Sequence[dict[str, Any]], sweep: Sequence[dict[str, Any]], path: Path) -> None:
        self._path = path
        self._series = [series for table in generate for series in generated_series(table)]
        self.count = sum(len(series.steps) * len(series.seeds) for series in self._series)
        check_count(self.count)
        every = [(series, step) for series in self._series for step in series.steps]
        for family, steps in groupby(every, _family):
            with self._loaded(family) as own:
                for series, step in steps:
                    if own:
                        own.check(series.held | step)
                    else:
                        _recipe(series.held | step, series.seeds[0])
        over_folders = list(map(folder_series, sweep))
        self.count += sum(len(self._files(step)) for series in over_folders for step in series.steps)
        self._series += over_folders

    def cases(self, spool: Spool) -> list[Case]:
        names = dict(zip(self._series, _names(self._series), strict=True))
        found: dict[Series, list[Case]] = defaultdict(list)
        every = [(series, step) for series in self._series for step in series.steps]
        for family, steps in groupby(every, _family):
            with located(self._path), self._loaded(family) as own:
                for series, step in steps:
                    setting = as_setting(step[series.parameter]) if series.parameter else None
                    cases = _drawn(series, step, own, spool) if series.seeds else file_cases(self._files(step), spool)
                    found[series] += [replace(case, parameter=names[series], setting=setting) for case in cases]
        for series, cases in found.items():
            _warn_if_flat(series, cases)
        return [case for cases in found.values() for case in _posing_alike(cases)]

    def _files(self, step: dict[str, Any]) -> list[Path]:
        return network_files(self._path.parent / step["folders"])

    def _loaded(self, family: Any) -> AbstractContextManager[OwnFamily | None]:
        return own_family(family, self._path.parent) if is_own_family(family) else nullcontext()


def _family(item: tuple[Series, dict[str, Any]]) -> Any:
    series, step = item
    return (series.held | step)["family"] if series.seeds else None


def file_cases(files: Sequence[Path], spool: Spool) -> list[Case]:
    return [Case(spool.lightened(network), drop=drop_name(network)) for network in map(load_network, files)]


def is_own_family(family: Any) -> bool:
    return isinstance(family, str) and (":" in family or family.endswith((".py", ".m")))


def own_family(text: str, folder: Path) -> AbstractContextManager[OwnFamily]:
    """The generator `file.py:function`, `module:function` or `file.m`, ready to be called inside this block."""
    place, _, function = text.rpartition(":")
    is_m_file = place.endswith(".m") or (function.endswith(".m") and not place.endswith(".py"))
    return m_family(text, folder) if is_m_file else python_family(text, folder)


def _drawn(series: Series, step: dict[str, Any], own: OwnFamily | None, spool: Spool) -> Iterator[Case]:
    arguments = series.held | step
    for done, seed in enumerate(series.seeds, 1):
        if own:
            (network, redraws), drop = own.network(arguments, seed), f"{own.name}-s{seed}"
        else:
            recipe = _recipe(arguments, seed)
            (network, redraws), drop = build_counting_redraws(recipe), recipe.drop
        yield Case(spool.lightened(network, len(series.seeds) - done), drop=drop, redraws=redraws)


def _recipe(arguments: dict[str, Any], seed: int) -> Recipe:
    named = {key: value for key, value in arguments.items() if key in RECIPE_KEYS}
    settings = {key: value for key, value in arguments.items() if key not in named}
    if isinstance(family := named["family"], str) and family in FAMILIES:
        for key in settings.keys() - settable(family).keys():
            raise unknown(f"parameter of {family}", key, [*settable(family), *RECIPE_KEYS, *TABLE_KEYS])
    return Recipe(**named, seed=seed, settings=settings)


def _warn_if_flat(series: Series, cases: list[Case]) -> None:
    """A generator may accept a key and never use it."""
    count = len(series.seeds)
    if len(series.steps) > 1 and count and all(is_own_family(_family((series, step))) for step in series.steps):
        by_seed = (cases[at::count] for at in range(count))
        if all(len({case.network.content_id for case in same}) == 1 for same in by_seed):
            message = f"every setting of {series.parameter} gives the same networks. Does the generator use it?"
            warnings.warn(message, InputWarning, stacklevel=2)


def _posing_alike(cases: list[Case]) -> list[Case]:
    """A setting at its default must not pose other problems than the rest of its sweep."""
    beyond = [case for case in cases if not is_papers_model(case.network)]
    if 0 < len(beyond) < len(cases):
        problems = default_problems(beyond[0].network)
        return [replace(case, problems=problems) for case in cases]
    return cases


def _names(every: list[Series]) -> list[str | None]:
    """Sweeps of one parameter that hold different things fixed are named apart, so that no mean mixes them."""
    traits: dict[str | None, list[dict[str, Any]]] = defaultdict(list)
    for series in every:
        traits[series.parameter].append(series.traits)
    differing = {
        parameter: {key for other in others for key in first | other if first.get(key) != other.get(key)}
        for parameter, (first, *others) in traits.items()
    }

    def name(series: Series) -> str | None:
        apart = [
            f"{key}={as_setting(value)}" for key, value in series.traits.items() if key in differing[series.parameter]
        ]
        return f"{series.parameter}{HELD}{', '.join(apart)}" if series.parameter and apart else series.parameter

    return list(map(name, every))
