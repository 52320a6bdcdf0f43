"""The interface that every solver shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from d2d_instances import PROBLEMS, Allocation, Problem, generate, make_problem

DOES_NOT_APPLY = "does not apply"


class Status(StrEnum):
    OPTIMAL = "optimal"  # proven
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"  # proven
    NO_SOLUTION = "no-solution"
    SKIPPED = "skipped"
    INVALID = "invalid"
    ERROR = "error"
    KILLED = "killed"


@dataclass(frozen=True)
class Result:
    """What a solver returns. The harness scores the allocation itself and grants `optimal` only to a bound."""

    status: Status
    allocation: Allocation | None = None
    bound: float | None = None  # no allocation is better than this
    message: str = ""


class Solver(ABC):
    """A method. Its options are the keyword arguments of its constructor, and it keeps no state between calls."""

    name: ClassVar[str]
    problems: ClassVar[tuple[str, ...]] = tuple(PROBLEMS)
    #: "full"; "limited" to receive only what the base station knows; or "feedback" for a solver that decides from
    #: the limited view and from rewards, and so receives the true gains in order to simulate those rewards.
    information: ClassVar[str] = "full"

    @abstractmethod
    def solve(self, problem: Problem, time_limit: float, seed: int) -> Result: ...

    def warm_up(self, problem: str) -> None:  # noqa: B027
        """Import and compile whatever this problem will need. Called before the clock starts."""


class BuiltIn(Solver):
    """One of our solvers: it declines other problems, and warms up on a tiny network."""

    def solve(self, problem: Problem, time_limit: float = 60.0, seed: int = 0) -> Result:
        if problem.name not in self.problems:
            return skipped(f"{DOES_NOT_APPLY} to {problem.name}")
        reserve = min(0.02 * time_limit + 0.01, 0.5 * time_limit, 1.0)  # to build the answer and not be late
        return self._solve(problem, time_limit - reserve, seed)

    @abstractmethod
    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result: ...

    def warm_up(self, problem: str) -> None:
        self.solve(make_problem(problem, generate("paper", 4, 2)), 600.0, 0)


def skipped(reason: str) -> Result:
    return Result(Status.SKIPPED, message=reason)


def unproven(allocation: Allocation | None, message: str = "") -> Result:
    """A heuristic's result."""
    return Result(Status.NO_SOLUTION if allocation is None else Status.FEASIBLE, allocation, message=message)


def bounded(problem: Problem, allocation: Allocation | None, bound: float, message: str = "") -> Result:
    """An exact method's result: optimal if, and only if, the bound meets the checked value."""
    if allocation is None:
        return Result(Status.NO_SOLUTION, None, float(bound), message)
    value = problem.check(allocation).value
    assert value is not None
    if abs(bound - value) <= problem.tolerance(value):
        # Rounding may leave the bound a hair on the wrong side. Anything more is left for the harness to flag.
        return Result(
            Status.OPTIMAL, allocation, float(value if problem.shortfall(value, bound) < 0 else bound), message
        )
    return Result(Status.FEASIBLE, allocation, float(bound), message)
