"""`branch-price` for `cellular` and `total`."""

from functools import partial

from d2d_instances import Problem, generate

from ..base import Result, bounded
from ..clusters.tree import branch_and_bound
from ..paper.hungarian import paper_allocation
from ..support.deadline import Deadline
from .objective import CELLULAR, TOTAL, Objective


def solve(objective: Objective, problem: Problem, deadline: Deadline, seed: int, nodes: int = 10**15) -> Result:
    bound = objective.simple_bound(problem)
    try:
        relaxation = objective.relaxation(problem, deadline, seed)
    except TimeoutError:
        return bounded(problem, paper_allocation(problem), bound, "stopped while setting up")
    return branch_and_bound(relaxation, bound, deadline, nodes).result(problem)


def load_kernels(objective: Objective, kind: type[Problem]) -> None:
    objective.load_kernels(kind(generate("paper", 4, 2)))


cellular, total = partial(solve, CELLULAR), partial(solve, TOTAL)
warm_up_cellular, warm_up_total = partial(load_kernels, CELLULAR), partial(load_kernels, TOTAL)
