"""The best exact method for each problem and size."""

from dataclasses import dataclass

from d2d_instances import Problem

from .base import BuiltIn, Result
from .milp.highs import Highs
from .subset_dp import SubsetDP


@dataclass(frozen=True)
class Exact(BuiltIn):
    """The fastest exact method for this problem and size."""

    name = "exact"

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        return (SubsetDP() if problem.name in SubsetDP.problems else Highs()).solve(problem, time_limit, seed)
