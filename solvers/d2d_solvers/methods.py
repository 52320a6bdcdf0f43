"""Which method serves which solver on which problem.

Each kind of problem has a folder whose `table.py` holds `METHODS`, by problem class and solver name. A subclass may
change the objective, and a proof for its parent would then be wrong. So it has only the methods registered for it, and
those of the row that its parent's `for_subclass` names.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from importlib import import_module
from typing import Any

from d2d_instances import PROBLEMS, Problem
from d2d_instances.errors import InputError, brief, unknown
from d2d_instances.library import library_network
from d2d_instances.problems import problem_class

from .base import Result, Solver, does_not_apply
from .registry import SOLVERS
from .support.deadline import Deadline

KINDS = ("utility", "load", "power", "rate")
GENERAL_SOLVERS = ("cbc", "cpsat", "highs")
MANY_LEVELS = 8  # from which on `exact` may bound a problem on links by its twin with continuous power
DEFAULT_EXAMPLES = ("paper-4x2-s0",)


@dataclass(frozen=True)
class Method:
    """Functions, or their places as `module:name` inside this package, so that heavy libraries load on first use."""

    function: str | Callable[..., Any]  # (problem, deadline, seed, **the solver's options) to a Result
    loader: str | Callable[..., Any] | None = None  # (problem class): loads kernels that the examples do not reach
    relaxed_by: str = ""  # the problem whose kernels it also uses, where a network has MANY_LEVELS

    @property
    def solve(self) -> Callable[..., Any]:
        return _resolved(self.function)

    def warm_up(self, kind: type[Problem]) -> None:
        if self.loader:
            _resolved(self.loader)(kind)


@dataclass(frozen=True)
class Methods:
    """One problem's row of a table."""

    by_solver: Mapping[str, Method]
    examples: tuple[str, ...] = DEFAULT_EXAMPLES  # tiny library instances, which a warm-up solves
    declined: Mapping[str, str] | None = None  # why a solver has no method here, where a user would expect one
    for_subclass: Callable[[type[Problem]], type[Problem]] | None = None  # the class whose row also serves a subclass


class _ProblemsWithAMethod:
    def __get__(self, solver: object, kind: type["BuiltIn"]) -> tuple[str, ...]:
        return tuple(name for name, problem in PROBLEMS.items() if find_method(problem, kind.table_name()))


class BuiltIn(Solver):
    """One of our solvers: a name and options. The tables of `methods` say what it does on each problem."""

    problems = _ProblemsWithAMethod()  # type: ignore[assignment]

    @classmethod
    def table_name(cls) -> str:
        """Its name in the tables, which a user's subclass keeps whatever it calls itself."""
        return cls._our_class().name

    @classmethod
    def _our_class(cls) -> Any:
        return next(kind for kind in cls.__mro__ if kind.__module__.startswith(f"{__package__}."))

    def solve(self, problem: Problem, time_limit: float = 60.0, seed: int = 0) -> Result:
        method = find_method(type(problem), self.table_name())
        if method is None:
            return does_not_apply(reason_without_method(type(problem), self.table_name()))
        reserve = min(0.02 * time_limit + 0.01, 0.5 * time_limit, 1.0)  # to build the answer and not be late
        with Deadline(time_limit - reserve) as deadline:
            return method.solve(problem, deadline, seed, **self._options())

    def warm_up(self, problem: str) -> None:
        self._warm_up(problem, has_many_levels=True)

    def _warm_up(self, problem: str, has_many_levels: bool) -> None:
        """The kernels for continuous power take a minute to compile, which a network with few levels is spared."""
        kind = _serving(problem_class(problem), self.table_name())  # a user's objective may not suit our examples
        if method := find_method(kind, self.table_name()):
            method.warm_up(kind)
            for example in examples(kind):
                self.solve(example, 600.0, 0)
            if has_many_levels and method.relaxed_by and not kind.continuous:
                self._warm_up(method.relaxed_by, has_many_levels=False)

    def _options(self) -> dict[str, Any]:
        """The keyword arguments that its methods take."""
        return {option.name: getattr(self, option.name) for option in fields(self._our_class())}


def warm_up_for(solver: Solver, problem: str, has_many_levels: bool) -> None:
    """`solver.warm_up`, without what a network with few levels cannot need."""
    if isinstance(solver, BuiltIn) and type(solver).warm_up is BuiltIn.warm_up:
        solver._warm_up(problem, has_many_levels)
    else:
        solver.warm_up(problem)


def for_general_solvers(method: Method) -> dict[str, Method]:
    """One linear model serves CBC, CP-SAT and HiGHS. The method's one option is the `backend`."""
    return dict.fromkeys(GENERAL_SOLVERS, method)


def register_method(problem: type[Problem], solver: str, function: Callable[..., Any]) -> None:
    """Give one of our solvers a method for a problem of yours. Call it when the problem's module is imported.

    Parameters
    ----------
    problem
        Your subclass of `Problem`.
    solver
        The name of the solver that will use the method, such as "exact" or "greedy".
    function
        Called as `function(problem, deadline, seed, **options)` with that solver's options; it returns a `Result`.
        `deadline.remaining()` gives the seconds that are left.
    """
    if not (isinstance(problem, type) and issubclass(problem, Problem)):
        raise InputError(f"problem: found {brief(problem)}; expected a subclass of Problem")
    if problem.__module__.startswith("d2d_instances."):  # the change would pass for ours in every table
        raise InputError(f"the methods of {problem.name!r} are fixed. Write a solver of your own for it")
    if solver not in SOLVERS:
        raise unknown("solver", solver, SOLVERS)
    if not callable(function):
        raise InputError(f"function: found {brief(function)}; expected a function of problem, deadline and seed")
    row = _row(problem)
    tables()[problem] = replace(row, by_solver={**row.by_solver, solver: Method(function)})


def find_method(kind: type[Problem], solver: str) -> Method | None:
    return _row(_serving(kind, solver)).by_solver.get(solver)


def reason_without_method(kind: type[Problem], solver: str) -> str:
    why = (_row(_serving(kind, solver)).declined or {}).get(solver)
    return f"does not apply to {kind.name}: {why}" if why else f"does not apply to {kind.name}"


def _serving(kind: type[Problem], solver: str) -> type[Problem]:
    """The class whose row says what this solver does on this problem."""
    choose = next(filter(None, (_row(parent).for_subclass for parent in kind.__mro__)), None)
    return kind if choose is None or solver in _row(kind).by_solver else choose(kind)


def _row(kind: type) -> Methods:
    return tables().get(kind) or Methods({})


def examples(kind: type[Problem]) -> list[Problem]:
    networks = map(library_network, tables()[kind].examples)
    return [kind(network) for network in networks if not kind.refusal(network)]


@cache
def tables() -> dict[type[Problem], Methods]:
    return {key: row for kind in KINDS for key, row in import_module(f".{kind}.table", __package__).METHODS.items()}


@cache
def _resolved(function: str | Callable[..., Any]) -> Callable[..., Any]:
    if callable(function):
        return function
    module, name = function.split(":")
    return getattr(import_module(f".{module}", __package__), name)
