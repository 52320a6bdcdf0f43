"""What one experiment yields, and the solves that the experiments share."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure

from d2d_instances import Allocation, Network, make_problem
from d2d_solvers import Status, make_solver

from ..reports.table import Table


@dataclass(frozen=True)
class Finding:
    title: str
    text: str
    tables: list[Table]
    figures: dict[str, Figure] = field(default_factory=dict)


def answer(solver: str, problem: str, network: Network, seed: int = 0) -> Allocation:
    allocation = make_solver(solver).solve(make_problem(problem, network), 600, seed).allocation
    assert allocation is not None
    return allocation


def optimum(problem: str, network: Network, solver: str = "exact") -> Allocation | None:
    """A proven optimum, or None if the problem is proven infeasible."""
    result = make_solver(solver).solve(make_problem(problem, network), 600, 0)
    if result.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        raise RuntimeError(f"{solver} did not prove {problem} on {network.name}")
    return result.allocation


def value(problem: str, network: Network, allocation: Allocation | None) -> float:
    assert allocation is not None
    score = make_problem(problem, network).check(allocation)
    assert score.feasible and score.value is not None, score.violations
    return score.value
