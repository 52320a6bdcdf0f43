"""The interface that every solver shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import ClassVar

from d2d_instances import PROBLEMS, Allocation, Problem

from .support.deadline import Deadline

NOT_SETTLED = "not settled"
BOUND_ROUNDING = 1e-9  # relative


class Status(StrEnum):
    """How a run ended. Each member equals its text, such as "no-solution"; docs/measuring.md explains them."""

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
    """What a solver returns. The harness scores the allocation itself and grants `optimal` only to a bound.

    Parameters
    ----------
    status
        How the solver ended.
    allocation
        Its best answer, if it has one.
    bound
        No allocation is better than this, in the problem's unit.
    message
        Free text for the row in `runs.csv`.
    applies
        False, with the status `skipped`, if the method was not made for this problem or network.
    caveat
        A word or two that reports count over the runs, such as "not settled".
    method
        Which method answered, where a solver has several.
    """

    status: Status
    allocation: Allocation | None = None
    bound: float | None = None
    message: str = ""
    applies: bool = True
    caveat: str = ""
    method: str = ""


class _EveryProblem:
    def __get__(self, solver: object, kind: type) -> tuple[str, ...]:
        return tuple(PROBLEMS)


class Solver(ABC):
    """The interface of every solver. Its options are its constructor's keywords, and it keeps no state between calls.

    A subclass sets `name`, and may set `problems` (the names of those that it takes; all by default) and `information`.
    """

    name: ClassVar[str]
    problems: ClassVar[tuple[str, ...]] = _EveryProblem()  # type: ignore[assignment]
    #: "full"; "limited" to receive only what the base station knows; or "feedback" for a solver that decides from
    #: the limited view and from rewards, and so receives the true gains in order to simulate those rewards.
    information: ClassVar[str] = "full"

    @abstractmethod
    def solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        """Answer one problem.

        Parameters
        ----------
        problem
            What is asked. `problem.network` holds the gains.
        time_limit
            Seconds of wall time.
        seed
            For any random choice. The same seed should give the same answer.
        """

    def warm_up(self, problem: str) -> None:  # noqa: B027
        """Import and compile whatever this problem will need. Called before the clock starts.

        Parameters
        ----------
        problem
            The name of the problem that the next runs will pose.
        """


def does_not_apply(reason: str) -> Result:
    """For a problem or a network that the method was not made for. Reports do not hold that against it."""
    return Result(Status.SKIPPED, message=reason, applies=False)


def searched(allocation: Allocation | None, deadline: Deadline) -> Result:
    """A local search's result, which a seed repeats unless the clock stopped it."""
    return unproven(allocation, "stopped at the time limit" if deadline.expired() else "")


def by_method(method: str, result: Result) -> Result:
    """The result, credited to the method that `exact` chose."""
    return replace(result, method=method, message=", ".join(filter(None, (f"by {method}", result.message))))


def skipped(reason: str) -> Result:
    """For a network that is too large for the method."""
    return Result(Status.SKIPPED, message=reason)


def unproven(allocation: Allocation | None, message: str = "") -> Result:
    """A heuristic's result."""
    return Result(Status.NO_SOLUTION if allocation is None else Status.FEASIBLE, allocation, message=message)


def bound_rounding(kind: type[Problem], value: float) -> float:
    """How far rounding may put a bound on the wrong side of `value`."""
    # The size that the tolerance goes by: |value|, or at least 1 where terms of both signs may cancel.
    return BOUND_ROUNDING * (
        kind.tolerance(value) / kind.optimality_tolerance if kind.optimality_tolerance else abs(value)
    )


def bounded(problem: Problem, allocation: Allocation | None, bound: float, message: str = "") -> Result:
    """An exact method's result: optimal if, and only if, the bound meets the checked value."""
    if allocation is None:
        return Result(Status.NO_SOLUTION, None, float(bound), message)
    value = problem.check(allocation).value
    assert value is not None
    if -bound_rounding(type(problem), value) <= problem.shortfall(value, bound) < 0:
        bound = value  # any more on the wrong side is a fault, which stays in sight and proves nothing
    is_proven = 0 <= problem.shortfall(value, bound) <= problem.tolerance(value)
    return Result(Status.OPTIMAL if is_proven else Status.FEASIBLE, allocation, float(bound), message)
