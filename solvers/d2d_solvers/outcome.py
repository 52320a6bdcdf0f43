"""What an exact search is asked for, and what it returns. Neither knows the problem, only a value to maximise."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from d2d_instances import Allocation, Problem

from .base import Result, Status, bounded, by_method, unproven

#: The share of a problem's tolerance within which a branch is dropped. The rest covers rounding many times over.
PRUNING_SHARE = 0.5


@dataclass(frozen=True)
class Goal:
    """How closely a search must bound the optimum."""

    relative: float  # the gap that may be left, as a share of the value
    absolute: float = 0.0  # or this gap, if it is wider
    target: float = -np.inf  # an allocation that is worth no more is of no interest: a bound this low ends the search
    step: float = 0.0  # every allocation's value is a whole multiple of this; 0 if nothing is known

    @classmethod
    def to_prove(cls, problem: Problem) -> Self:
        """Close enough for `optimal`."""
        return cls(PRUNING_SHARE * problem.optimality_tolerance, PRUNING_SHARE * problem.tolerance(0.0))

    def margin(self, value: float) -> float:
        """The precision that counts beside an incumbent of this value, which is −inf if there is none."""
        value = max(value, self.target)
        return max(self.absolute, self.relative * abs(value) if value > -np.inf else 0.0)

    def cutoff(self, value: float) -> float:
        """A branch whose bound is no higher can be dropped. The search's final bound is never below this."""
        return max(value + max(self.margin(value), 0.999 * self.step), self.target)


@dataclass(frozen=True)
class Outcome:
    """The best allocation that a search found, and what it proved. The default has found and proved nothing."""

    allocation: Allocation | None = None
    value: float = -np.inf  # of the allocation, by the search's own scoring
    bound: float = np.inf  # on every feasible allocation, rounding included
    is_infeasible: bool = False  # proven
    message: str = ""
    method: str = ""

    @classmethod
    def infeasible(cls, message: str) -> Self:
        return cls(bound=-np.inf, is_infeasible=True, message=message)

    def by(self, method: str) -> Self:
        """Credited to the method that `exact` chose."""
        return replace(self, method=method)

    def result(self, problem: Problem) -> Result:
        """For a problem whose objective is the value, or its negative if it minimises."""
        if self.is_infeasible:
            result = Result(Status.INFEASIBLE, message=self.message)
        elif self.bound == np.inf:
            result = unproven(self.allocation, self.message)
        else:
            result = bounded(problem, self.allocation, self.bound if problem.maximise else 0 - self.bound, self.message)
        return by_method(self.method, result) if self.method else result
