"""Branch and price for `cellular` and `total`."""

from dataclasses import dataclass
from typing import Any

from d2d_instances import Problem, generate, make_problem

from .base import BuiltIn, Result, bounded
from .bounds import simple_bound
from .common import paper_allocation
from .deadline import Deadline
from .pricing.tree import Relaxation, search


@dataclass(frozen=True)
class BranchPrice(BuiltIn):
    """Exact, with a valid bound whenever it stops."""

    name = "branch-price"
    problems = ("cellular", "total")

    nodes: int = 10**15  # stop after this many

    def warm_up(self, problem: str) -> None:
        if problem in self.problems:
            relaxation = _relaxation(make_problem(problem, generate("paper", 4, 2)), Deadline(600), 0)
            relaxation.warm_up()

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        with Deadline(time_limit) as deadline:
            bound = simple_bound(problem)
            try:
                relaxation = _relaxation(problem, deadline, seed)
            except TimeoutError:
                return bounded(problem, paper_allocation(problem), bound, "stopped while setting up")
            bound, nodes = search(relaxation, bound, deadline, self.nodes)
        return bounded(problem, relaxation.allocation(), bound, f"{nodes} node" + "s" * (nodes != 1))


def _relaxation(problem: Problem, deadline: Deadline, seed: int) -> Relaxation[Any]:
    if problem.name == "cellular":
        from .pricing.cellular import CellularRelaxation

        return CellularRelaxation(problem, deadline, seed)
    from .pricing.total import TotalRelaxation

    return TotalRelaxation(problem, deadline, seed)
