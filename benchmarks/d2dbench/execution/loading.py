"""Inside a worker: build a solver from its source."""

import inspect
import os
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType
from typing import Any

from d2d_instances import PROBLEMS, Problem, register_problem
from d2d_instances.errors import InputError, brief, unknown
from d2d_instances.problems import problem_class
from d2d_solvers import make_solver
from d2d_solvers.methods import BuiltIn, reason_without_method, tables, warm_up_for
from d2d_solvers.registry import solver_class

from .imports import ALIAS, OUR_PACKAGES, LocalCode, after_import, is_installed
from .matlab import MatlabSolver
from .seeding import seed_generators
from .task import SolverSource

INFORMATION = ("full", "limited", "feedback")


@dataclass(frozen=True)
class Loaded:
    solve: Callable[..., Any]  # of the problem, the time limit and the seed
    problems: tuple[str, ...]
    threads: int
    name: str | None = None
    information: str = "full"
    warm_up: Callable[[str, bool], None] | None = None  # of the problem, and whether the network has many levels
    prepare: Callable[[Problem, float, int], None] | None = None  # before each run, off the clock
    declined: dict[str, str] = field(default_factory=dict)  # why it skips a problem
    versions: dict[str, str] = field(default_factory=dict)  # of the program that runs it, if that is not Python


def load(source: SolverSource, threads: int, folder: str) -> Loaded:
    """Import and construct a solver. `folder` is the worker's private one."""
    if source.is_all_ours:
        return _python_solver(source, threads, "")
    import scipy  # noqa: F401  (before a file of the user's can take its name)

    module = source.module or _module_name(source.entry)
    local = _enter_users_code(source, folder)
    for definition in source.problems:
        kind, methods = pickle.loads(definition)
        register_problem(kind)
        if methods:
            tables()[kind] = methods
    if source.entry.endswith(".m"):
        threads = int(source.options.get("threads", threads))
        matlab = MatlabSolver(source, threads, local)
        return Loaded(matlab.solve, tuple(PROBLEMS), threads, prepare=matlab.prepare, versions=matlab.versions)
    return _python_solver(source, threads, module)


def _enter_users_code(source: SolverSource, folder: str) -> LocalCode:
    """Arrange this process as if the user had started their own file, and note what it loads from now on."""
    sys.argv = [source.entry or source.module or "solver"]
    sys.path.extend(entry for entry in source.search_path if entry not in sys.path)
    counted = (
        [os.path.dirname(str(sys.modules["d2d_solvers"].__file__)) + os.sep] if source.pickled or source.files else []
    )
    if source.files and not is_installed(source.root):
        standard = [entry for entry in sys.path if is_installed(entry) and "-packages" not in entry]
        sys.path[:] = dict.fromkeys([*standard, source.root, *sys.path])
    elif source.files:  # the solver's own package, or its file
        own = source.entry or os.path.join(source.root, source.module.partition(".")[0])
        counted += [own + os.sep, f"{own.removesuffix('.py')}.py"]
    ours = [os.path.dirname(str(sys.modules[name].__file__)) for name in OUR_PACKAGES]
    ignored = tuple(path + os.sep for path in (*ours, os.path.dirname(folder)))
    local = LocalCode(folder, source.files, source.entry, ignored, tuple(counted))
    local.install()
    local.pass_on()
    if source.pickled or source.problems:
        after_import("multiprocessing.reduction", _send_by_value)
    seed_generators(0, libraries=True)  # a model that is built at import starts from the same weights every time
    return local


def _send_by_value(reduction: Any) -> None:
    """Functions and classes that came here by value have no name by which a process pool could send them on."""
    import cloudpickle

    def reducer_override(pickler: object, value: Any) -> Any:
        if isinstance(value, FunctionType | type):
            try:
                pickle.dumps(value)
            except (pickle.PicklingError, AttributeError):
                return pickle.loads, (cloudpickle.dumps(value),)
        return NotImplemented

    reduction.ForkingPickler.reducer_override = reducer_override


def _module_name(path: str) -> str:
    """The file's own name, which pickles and its helpers may use, unless another module has it."""
    stem = Path(path).stem
    if not stem.isidentifier() or stem in sys.modules or stem in sys.stdlib_module_names:
        return ALIAS
    is_hidden = Path(path).with_suffix("").joinpath("__init__.py").exists() or is_installed(path)
    other = find_spec(stem)
    return ALIAS if is_hidden or (other and other.origin != path) else stem


def _python_solver(source: SolverSource, threads: int, module: str) -> Loaded:
    options = source.options
    solver: Any
    if source.built_in:
        solver = make_solver(source.built_in, **_with_threads(solver_class(source.built_in), options, threads))
    else:
        solver = pickle.loads(source.pickled) if source.pickled else _imported(module, source.attribute)
    if inspect.isclass(solver):
        options = _with_threads(solver, options, threads)
        _check_call(solver, (), options, "its constructor")
        solver, options = solver(**options), {}
    elif source.built_in:
        options = {}
    function = getattr(solver, "solve", solver)
    if not callable(function):
        raise InputError(f"found {brief(solver)}; expected a function, or a class with a method solve")
    options = _with_threads(function, options, threads)
    information = getattr(solver, "information", "full")
    if information not in INFORMATION:
        raise unknown("information", information, INFORMATION)
    problems = getattr(solver, "problems", PROBLEMS)
    name = getattr(solver, "name", None)
    if isinstance(solver, BuiltIn) and name == solver.table_name():
        name = None  # a subclass inherits our solver's name, and must not pass for it
    return Loaded(
        solve=_caller(function, options),
        warm_up=partial(warm_up_for, solver) if getattr(solver, "warm_up", None) else None,
        name=name if isinstance(name, str) and name else None,
        problems=tuple(problem_class(name).name for name in ([problems] if isinstance(problems, str) else problems)),
        information=information,
        threads=int(source.options.get("threads", getattr(solver, "threads", threads))),
        declined={key: reason_without_method(kind, source.built_in or "") for key, kind in PROBLEMS.items()},
    )


def _imported(module: str, attribute: str) -> Any:
    def from_script(name: str) -> Any:
        """A model that the file saved when it ran as a script names its classes as those of `__main__`."""
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(sys.modules.get(module), name)

    vars(sys.modules["__main__"])["__getattr__"] = from_script
    found = import_module(module)
    for part in attribute.split("."):
        if not hasattr(found, part):
            public = [key for key, value in vars(found).items() if callable(value) and not key.startswith("_")]
            raise unknown("function or class", part, public)
        found = getattr(found, part)
    return found


def _with_threads(function: Callable[..., Any], options: dict[str, Any], threads: int) -> dict[str, Any]:
    return {"threads": threads} | options if "threads" in inspect.signature(function).parameters else options


def _caller(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    """A callable of (problem, time_limit, seed), passing by name where the function uses these names."""
    if {"time_limit", "seed"} <= set(inspect.signature(function).parameters):
        if clash := {"time_limit", "seed"} & set(options):
            raise InputError(f"{clash.pop()} is set for the whole run, and is no option of a solver")
        _check_call(function, (None,), options | {"time_limit": 0, "seed": 0}, "(problem, time_limit, seed)")
        return lambda problem, time_limit, seed: function(problem, time_limit=time_limit, seed=seed, **options)
    _check_call(function, (None, 0, 0), options, "(problem, time_limit, seed)")
    return partial(function, **options)


def _check_call(function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any], what: str) -> None:
    signature = inspect.signature(function)
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        for key in options.keys() - signature.parameters.keys():
            raise unknown("option", key, list(signature.parameters)[3 if arguments else 0 :])
    try:
        signature.bind(*arguments, **options)
    except TypeError as error:
        raise InputError(f"cannot be called with {what}: {error}") from None
