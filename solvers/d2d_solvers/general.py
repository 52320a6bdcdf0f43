"""The solvers that span kinds of problem. Each is a name and options; the kinds' tables supply the methods."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from d2d_instances import InputError, Problem, generate, make_problem

from .base import Result
from .methods import BuiltIn
from .support.threads import allowing


@dataclass(frozen=True)
class Exact(BuiltIn):
    """The fastest exact method for this problem and size."""

    name = "exact"

    threads: int = field(default=1, kw_only=True)  # only link scheduling has a use for more

    def solve(self, problem: Problem, time_limit: float = 60.0, seed: int = 0) -> Result:
        with allowing(self.threads):
            return super().solve(problem, time_limit, seed)

    def _options(self) -> dict[str, Any]:
        return {}  # a user's method for exact need not take `threads`


@dataclass(frozen=True)
class BranchPrice(BuiltIn):
    """Branch and price: exact, with a valid bound whenever it stops."""

    name = "branch-price"

    nodes: int = 10**15  # stop after this many


@dataclass(frozen=True)
class Exhaustive(BuiltIn):
    """Enumeration, simple enough to trust by reading."""

    name = "exhaustive"


@dataclass(frozen=True)
class Greedy(BuiltIn):
    """One pair at a time, where it does best."""

    name = "greedy"


@dataclass(frozen=True)
class Random(BuiltIn):
    """Uniform channels and powers; under constraints, random among what fits."""

    name = "random"

    attempts: int = 2000  # draws before giving up on a constraint


@dataclass(frozen=True)
class LocalSearch(BuiltIn):
    """Our best heuristic. A seed repeats its answer unless the clock stops it before `steps` does."""

    name = "local-search"

    steps: int | None = None  # by default it grows with the network, up to about two seconds' worth

    def __post_init__(self) -> None:
        if self.steps is not None and not 1 <= self.steps < 2**62:
            raise InputError(f"steps: found {self.steps}; expected at least 1")

    def _options(self) -> dict[str, Any]:
        return {"steps": None if self.steps is None else int(self.steps)}


@dataclass(frozen=True)
class GeneralSolver(BuiltIn):
    """A library for mixed-integer programmes, which receives each problem's linear model."""

    threads: int = 1

    def warm_up(self, problem: str) -> None:
        super().warm_up(problem)
        self.solve(make_problem("minmax", generate("paper", 4, 2)), 600.0)  # sure to reach the backend

    def _options(self) -> dict[str, Any]:
        from .milp.solver import Backend

        adapter = import_module(f".milp.{self.table_name()}", __package__)
        return {"backend": Backend(getattr(adapter, f"run_{self.table_name()}"), self.threads)}


@dataclass(frozen=True)
class Cbc(GeneralSolver):
    """CBC, through PuLP, on the linear models."""

    name = "cbc"


@dataclass(frozen=True)
class CpSat(GeneralSolver):
    """OR-Tools CP-SAT on the linear models. It is built for several workers, and gets `threads` of them."""

    name = "cpsat"


@dataclass(frozen=True)
class Highs(GeneralSolver):
    """HiGHS on the linear models."""

    name = "highs"
