"""From the way a user names a solver to its source: its code, the local modules that it imports, and a hash of both."""

import ast
import hashlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Iterator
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

from .task import Module, SolverSource

ENTRY_POINTS = "d2dbench.solvers"
OUR_PACKAGES = ("d2dbench", "d2d_instances", "d2d_solvers")
MAX_SOURCE_BYTES = 50 * 10**6


@cache
def built_in_code_id() -> str:
    digest = hashlib.sha256()
    for package in (d2d_instances, d2d_solvers):
        for path in sorted(Path(str(package.__file__)).parent.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def entry_points() -> dict[str, metadata.EntryPoint]:
    return {point.name: point for point in metadata.entry_points(group=ENTRY_POINTS)}


def named_source(name: str, options: dict[str, Any]) -> SolverSource:
    """One of ours, an entry point, `file.py:name` or `module:name`. None of the user's code runs here."""
    if name in SOLVERS:
        if options:
            make_solver(name, **options)  # refuses a bad option before any work starts
        return SolverSource(built_in_code_id(), options, built_in=name)
    place, _, attribute = name.rpartition(":")
    if name.endswith(".py") or (place and not attribute):
        raise InputError(f"solver {name!r} names no function or class; write it as {name.rstrip(':')}:NAME")
    if not place:
        points = entry_points()
        if name not in points:
            raise unknown("solver", name, [*SOLVERS, *points])
        place, attribute = points[name].module, points[name].attr
    if place.endswith(".py"):
        path = Path(place).absolute()
        with located(place):
            if path.suffix and not (path.is_file() and path.stat().st_size == 0):
                check_file(path, MAX_SOURCE_BYTES)
        # A name of our own, so that a file called random.py or numpy.py replaces nothing.
        module, root = "_d2dbench_solver", path.parent
        modules = _with_imports({module: path}, root)
    else:
        module, root = place, _root_of(place)
        own_package = place.partition(".")[0] if _is_installed(root) else ""
        modules = _with_imports(dict(_module_files(place, root)), root, own_package)
    digest = hashlib.sha256(f"{module}:{attribute}".encode())
    for key, item in sorted(modules.items()):
        digest.update(key.encode() + b"\0" + hashlib.sha256(item.source).digest())
    return SolverSource(
        digest.hexdigest(),
        options,
        target=(module, attribute),
        modules=modules,
        search_path=(*_search_path(), str(root)),
    )


def object_source(solver: object, options: dict[str, Any]) -> SolverSource:
    """A function, class or instance from a script or notebook, sent by value with the user's modules that it uses."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    by_value = [module for module in _users_modules() if module.__name__ not in registered]
    try:
        for module in by_value:
            cloudpickle.register_pickle_by_value(module)
        pickled = cloudpickle.dumps(solver)
    except Exception as error:
        raise InputError(
            f"solver {solver!r} cannot be sent to a worker process ({error}). Put it in a file and name it file.py:name"
        ) from None
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    content = pickled
    for tracking_id in list(cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID):  # random in every process
        content = content.replace(tracking_id.encode(), b"")
    home = inspect.getmodule(solver if inspect.isroutine(solver) or inspect.isclass(solver) else type(solver))
    if home and home.__name__.partition(".")[0] == "d2d_solvers":
        content += built_in_code_id().encode()
    elif home and _is_installed(file := Path(getattr(home, "__file__", None) or ".")) and file.is_file():
        content += file.read_bytes()  # it travels by name, so the pickle does not show its code
    return SolverSource(hashlib.sha256(content).hexdigest(), options, pickled=pickled, search_path=_search_path())


def _search_path() -> tuple[str, ...]:
    return tuple(os.path.abspath(entry) for entry in (*sys.path, "."))


@cache
def _installed_roots() -> tuple[str, ...]:
    return tuple(sysconfig.get_path(key) for key in ("stdlib", "platstdlib", "purelib", "platlib"))


def _is_installed(path: Path) -> bool:
    return str(path).startswith(_installed_roots()) or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _users_modules() -> Iterator[ModuleType]:
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        ours = name.partition(".")[0] in (*OUR_PACKAGES, "__main__", "__mp_main__")
        if file and file.endswith(".py") and not ours and name == module.__name__ and not _is_installed(Path(file)):
            yield module


def _root_of(module: str) -> Path:
    """The folder from which a module is imported."""
    from importlib.util import find_spec

    if all(part.isidentifier() for part in module.split(".")):
        roots = [Path(entry) for entry in (os.getcwd(), *_search_path())]
        if (spec := find_spec(module.partition(".")[0])) and spec.origin:  # an editable install may not be on the path
            roots.append(Path(spec.origin).parents[bool(spec.submodule_search_locations)])
        for root in roots:
            if module in dict(_module_files(module, root)):
                return root
    raise InputError(f"no Python module {module!r} here or in this environment. For a file, write path/to/file.py:NAME")


def _module_files(module: str, root: Path) -> Iterator[tuple[str, Path]]:
    """The files under `root` that importing a dotted name would run."""
    parts = module.split(".")
    for depth in range(1, len(parts) + 1):
        stem = root.joinpath(*parts[:depth])
        for path in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
            if path.is_file():
                yield ".".join(parts[:depth]), path
                break


def _with_imports(files: dict[str, Path], root: Path, only: str = "") -> dict[str, Module]:
    """These modules, and all that they import from under `root` (from the package `only`, if given)."""
    modules: dict[str, Module] = {}
    while files:
        name, path = files.popitem()
        with located(path):
            modules[name] = Module(str(path), path.read_bytes())
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        for imported in _imports(modules[name].source, package):
            top = imported.partition(".")[0]
            if top and top not in (*OUR_PACKAGES, *sys.stdlib_module_names) and only in ("", top):
                files |= {key: file for key, file in _module_files(imported, root) if key not in modules}
    return modules


def _imports(source: bytes, package: str) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # the worker reports it, with its line
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            anchor = package.rsplit(".", node.level - 1)[0] if node.level else ""
            base = ".".join(filter(None, (anchor, node.module)))
            yield from (f"{base}.{alias.name}" for alias in node.names)
