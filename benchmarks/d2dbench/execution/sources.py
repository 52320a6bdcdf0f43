"""From the way a user names a solver to its source: its code, and the local files that travel with it."""

import hashlib
import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import d2d_instances
import d2d_solvers
from d2d_instances.errors import InputError, unknown
from d2d_instances.files.disk import check_file, located
from d2d_solvers import SOLVERS, make_solver
from d2d_solvers.registry import RESERVED

from .imports import ALIAS, OUR_PACKAGES, digest, is_installed
from .m_files import reachable
from .m_process import PROGRAM_VARIABLE
from .m_values import IDENTIFIER
from .modules import has_relative_import, module_files, with_imports
from .task import SolverSource

ENTRY_POINTS = "d2dbench.solvers"
MAX_SOURCE_BYTES = 50 * 10**6


@cache
def built_in_code_id() -> str:
    """A hash of our problems and solvers."""
    folders = (Path(str(package.__file__)).parent for package in (d2d_instances, d2d_solvers))
    return _hashed([digest(path.read_bytes()) for folder in folders for path in sorted(folder.rglob("*.py"))])


def entry_points() -> dict[str, metadata.EntryPoint]:
    return {point.name: point for point in metadata.entry_points(group=ENTRY_POINTS)}


def named_source(name: str, options: dict[str, Any]) -> SolverSource:
    """One of ours, an entry point, `file.py:name`, `module:name` or `file.m`. None of the user's code runs here."""
    if name in RESERVED or (name in SOLVERS and name not in entry_points()):
        if options:
            make_solver(name, **options)  # refuses a bad option before any work starts
        return SolverSource(built_in_code_id(), options, built_in=name)
    if is_m_file(name):
        return _matlab_source(name, options)
    place, _, attribute = name.rpartition(":")
    if place.endswith(".m") and os.path.exists(place):
        raise InputError(f"solver {name!r}: a .m file has one function to call; write it as {place}")
    if name.endswith(".py") or (place and not attribute):
        raise InputError(f"solver {name!r} names no function or class; write it as {name.rstrip(':')}:NAME")
    if not place:
        points = entry_points()
        if name not in points:
            raise unknown("solver", name, [*SOLVERS, *points])
        place, attribute = points[name].module, points[name].attr
    path = _checked_path(place) if place.endswith(".py") else None
    if path and not _needs_its_package(path):
        entry, module, root = str(path), "", path.parent
        files = with_imports({ALIAS: path}, root)
    else:
        entry, (module, root) = "", _in_package(path) if path else (place, _root_of(place))
        own_package = module.partition(".")[0] if is_installed(str(root)) else ""
        files = with_imports(dict(module_files(module, root)), root, own_package)
    # The names show a module that has come or gone. `with_loaded` adds the contents of those that are really loaded.
    names = sorted(Path(path).relative_to(root).as_posix() for path in files if path != entry)
    source = SolverSource(
        _hashed([module, attribute, *names]), options, entry=entry, module=module, attribute=attribute
    )
    return replace(source, root=str(root), files=files, search_path=(*search_path(), str(root)))


def is_m_file(name: str) -> bool:
    """Whether a solver's name is that of a MATLAB file, rather than of an attribute called m."""
    return name.endswith(".m") and (".py:" not in name or os.path.exists(name))


def _matlab_source(name: str, options: dict[str, Any]) -> SolverSource:
    path = _checked_path(name)
    if not IDENTIFIER.fullmatch(path.stem):
        raise InputError(
            f"{name}: MATLAB cannot call a file of that name. Rename it: a letter, and then letters, digits or _"
        )
    with located(name):
        files = {str(path): path.read_bytes()} | reachable(path, [])
    code_id = _hashed([path.name, os.environ.get(PROGRAM_VARIABLE, "")])
    return SolverSource(code_id, options, entry=str(path), root=str(path.parent), files=files)


def _checked_path(name: str) -> Path:
    path = Path(os.path.realpath(Path(name).parent), Path(name).name)
    with located(name):
        if not (path.is_file() and path.stat().st_size == 0):
            check_file(path, MAX_SOURCE_BYTES)
    return path


def with_loaded(source: SolverSource, loaded: Mapping[str, str]) -> SolverSource:
    """The source, given the digest of each file that a worker loaded with it. They identify it, and travel with it."""
    files = dict(source.files)
    ours = str(Path(d2d_solvers.__file__).parent) + os.sep
    parts = {(os.path.basename(path), value) for path, value in loaded.items() if path != source.entry}
    if any(path.startswith(ours) for path in loaded):
        parts.add((d2d_solvers.__name__, built_in_code_id()))
    for path in loaded.keys() - files.keys():
        if path.endswith((".py", ".m")) and not path.startswith(ours):
            with suppress(OSError):
                files[path] = Path(path).read_bytes()
    code_id = _hashed([source.code_id, loaded.get(source.entry), sorted(parts)])
    return replace(source, code_id=code_id, files=files, identified=frozenset(loaded))


def told_apart(source: SolverSource) -> SolverSource:
    """For one of two copies of a file in one command: what they load later, or read, may differ."""
    return replace(source, code_id=_hashed([source.code_id, source.entry]))


def object_source(solver: object, options: dict[str, Any]) -> SolverSource:
    """A function, class or instance from a script or notebook."""
    try:
        pickled, code_id = by_value(solver, solver)
    except Exception as error:
        raise InputError(
            f"solver {solver!r} cannot be sent to a worker process ({error}). Put it in a file and name it file.py:name"
        ) from None
    return SolverSource(code_id, options, pickled=pickled, root=os.getcwd(), search_path=search_path())


def by_value(value: object, main_part: object) -> tuple[bytes, str]:
    """A pickle that includes the code of the user's modules that `value` uses, and a hash of that code."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _users_modules() if module.__name__ not in registered]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        pickled = cloudpickle.dumps(value)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    content = pickled
    for tracking_id in list(cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID):  # random in every process
        content = content.replace(tracking_id.encode(), b"")
    is_code = inspect.isroutine(main_part) or inspect.isclass(main_part)
    home = inspect.getmodule(main_part if is_code else type(main_part))
    file = getattr(home, "__file__", None) or ""
    if home and home.__name__.partition(".")[0] == "d2d_solvers":
        content += built_in_code_id().encode()
    elif is_installed(file) and os.path.isfile(file):  # it travels by name, so the pickle does not show its code
        content += digest(Path(file).read_bytes()).encode()
    return pickled, hashlib.sha256(content).hexdigest()


def search_path() -> tuple[str, ...]:
    """Where this process would look for a module."""
    return tuple(os.path.abspath(entry) for entry in (*sys.path, "."))


def _hashed(parts: list[Any]) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _users_modules() -> Iterator[ModuleType]:
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        ours = name.partition(".")[0] in (*OUR_PACKAGES, "__main__", "__mp_main__")
        if file and file.endswith(".py") and not ours and name == module.__name__ and not is_installed(file):
            yield module


def _root_of(module: str) -> Path:
    """The folder from which a module is imported."""
    from importlib.util import find_spec

    if all(part.isidentifier() for part in module.split(".")):
        roots = [Path(entry) for entry in (os.getcwd(), *search_path())]
        if (spec := find_spec(module.partition(".")[0])) and spec.origin:  # an editable install may not be on the path
            roots.append(Path(spec.origin).parents[bool(spec.submodule_search_locations)])
        for root in roots:
            if module in dict(module_files(module, root)):
                return root
    raise InputError(f"no Python module {module!r} here or in this environment. For a file, write path/to/file.py:NAME")


def _needs_its_package(path: Path) -> bool:
    return (path.parent / "__init__.py").is_file() and has_relative_import(path)


def _in_package(path: Path) -> tuple[str, Path]:
    """A file's dotted name, and the folder that holds its outermost package."""
    root = path.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    return ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"), root
