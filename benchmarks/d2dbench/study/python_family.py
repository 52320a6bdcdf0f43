"""A user's generator in Python: `family = "drop.py:make"`."""

import importlib
import inspect
import random
import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from d2d_instances import Network
from d2d_instances.errors import InputError, brief, unknown
from d2d_instances.families.parameters import COMMON, DECIBELS
from d2d_instances.files.disk import located
from d2d_instances.network.fields import FIELDS

from ..execution.seeding import seed_generators
from .own_family import OwnFamily

LIBRARIES = {"torch", "tensorflow", "numba"}  # with global generators that can be seeded only once they are imported


class PythonFamily(OwnFamily):
    """`load` runs the user's file, and returns the function."""

    def __init__(self, name: str, load: Callable[[], Callable[..., Any]]) -> None:
        super().__init__(name)
        self._load, self._function = load, load()
        self._signature = inspect.signature(self._function)
        self._takes_any = any(item.kind is item.VAR_KEYWORD for item in self._signature.parameters.values())

    def _reads(self, key: str) -> bool:
        return key in self._signature.parameters or (key in COMMON and self._looks_up(key))

    def _looks_up(self, key: str) -> bool:
        """Whether it may take this key from its `**keywords`."""
        with suppress(OSError, TypeError):
            return self._takes_any and bool(re.search(rf"\b{key}\b", inspect.getsource(self._function)))
        return False

    def _keywords(self, own: dict[str, Any], others: dict[str, Any]) -> dict[str, Any]:
        keywords = {}
        for key, value in own.items():
            if key in self._signature.parameters or self._takes_any:
                keywords[key] = value
            elif key in ("pairs", "seed") or (key == "cellular" and value):
                raise InputError(f"{self.name} has no parameter {key}; expected a function of pairs, cellular and seed")
            elif key != "cellular":
                raise self._unknown(key, self._signature.parameters)
        # A generator may be older than a field, and have a key of that name.
        keywords |= {key: value for key, value in others.items() if _is_of_version_3(key) and self._looks_up(key)}
        try:
            self._signature.bind(**keywords)
        except TypeError as error:
            raise InputError(f"{self.name}: {error}. Give it a default, or set it in [[generate]]") from None
        return keywords

    def _draw(self, keywords: dict[str, Any], changes: dict[str, Any], function: Any = None) -> Network:
        call = self._call(keywords)
        with _user_errors(call):
            fields = _seeded(keywords["seed"], partial(function or self._function, **keywords))
        if not isinstance(fields, Mapping | Network):
            raise InputError(f"{call} returned {brief(fields)}; expected a dict of a network's fields")
        with located(call):
            if isinstance(fields, Network):
                return fields.replace(**changes)
            return Network(**{str(key): value for key, value in fields.items()} | changes)

    def _draws_again(self, keywords: dict[str, Any], changes: dict[str, Any]) -> Iterator[Network]:
        """Also from a second load of the file, which shows what it draws while it is loaded."""
        yield self._draw(keywords, changes)
        yield self._draw(keywords, changes, self._reloaded)

    @cached_property
    def _reloaded(self) -> Callable[..., Any]:
        return self._load()


def _is_of_version_3(key: str) -> bool:
    field = FIELDS.get(DECIBELS.get(key, [key])[0])
    return field is not None and field.version == 3


@contextmanager
def python_family(text: str, folder: Path) -> Iterator[OwnFamily]:
    """The generator `file.py:function` or `module:function`, ready to be called inside this block."""
    place, _, name = text.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f'family: found {brief(text)}; expected a file and its function, as in "drop.py:make"')
    path = folder / place if place.endswith(".py") else None
    if path and not path.is_file():
        raise InputError(f"family: there is no file {path}. A suite's files are looked for from its own folder")

    def run() -> dict[str, Any]:
        return runpy.run_path(str(path), run_name="d2dbench_family") if path else vars(importlib.import_module(place))

    def load() -> Callable[..., Any]:
        with _user_errors(f"loading {place}"):
            found = _seeded(0, run)
        if not callable(found.get(name)):
            public = [key for key, value in found.items() if inspect.isfunction(value) and not key.startswith("_")]
            raise unknown(f"function of {place}", name, public)
        return found[name]

    with _as_script((path.parent if path else folder).resolve(), place):
        yield PythonFamily(text, load)


@contextmanager
def _as_script(folder: Path, name: str) -> Iterator[None]:
    """The user's code finds its neighbours and none of our arguments, and what it prints stays out of the results."""
    path, argv, loaded = sys.path[:], sys.argv, set(sys.modules)
    sys.path.insert(0, str(folder))
    sys.argv = [name]
    importlib.invalidate_caches()
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.path[:], sys.argv = path, argv
        for key in sys.modules.keys() - loaded:  # so that a notebook sees the next edit of a helper
            top = folder / key.partition(".")[0]
            file = Path(getattr(sys.modules[key], "__file__", None) or "")
            if file == top.with_suffix(".py") or top in file.parents:
                del sys.modules[key]


def _seeded(seed: int, function: Callable[[], Any]) -> Any:
    """Call it with the global generators seeded, so that one that forgets its seed still repeats its drops."""
    libraries, torch = LIBRARIES & sys.modules.keys(), sys.modules.get("torch")
    states = random.getstate(), np.random.get_state(), torch and torch.get_rng_state()
    seed_generators(seed, libraries=bool(libraries))
    try:
        result = function()
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
        if torch:
            torch.set_rng_state(states[2])
    return result if LIBRARIES & sys.modules.keys() <= libraries else _seeded(seed, function)


@contextmanager
def _user_errors(doing: str) -> Iterator[None]:
    """An error in the user's code becomes one line, with the file and line at which it left that code."""
    try:
        yield
    except (Exception, SystemExit) as error:
        trace = traceback.extract_tb(error.__traceback__)
        ours = (__file__, runpy.__file__, importlib.__file__)
        frames = [frame for frame in trace if frame.filename not in ours and not frame.filename.startswith("<")]
        own = [frame for frame in frames if Path(frame.filename).parent == Path(frames[0].filename).parent]
        where = f" ({own[-1].filename}, line {own[-1].lineno})" if own and not isinstance(error, SyntaxError) else ""
        raise InputError(f"{doing} raised {type(error).__name__}: {error}{where}") from None
