"""`exact`: the best exact method for each problem and size."""

from dataclasses import dataclass, replace

from d2d_instances import Problem

from .base import BuiltIn, Result, Status, bounded
from .bounds import simple_bound
from .common import least_powers, on_paper_channels, paper_allocation, paper_clusters
from .deadline import Deadline
from .power_search import best_levels

INSTANT = 5e-4  # seconds: a dynamic programme this quick beats setting up anything else
HEAD_START_PAIRS = 20  # above this, local search gives HiGHS its first allocation
HEAD_START_SHARE = 0.3  # of the time limit, at most


@dataclass(frozen=True)
class Exact(BuiltIn):
    """The fastest exact method for this problem and size."""

    name = "exact"

    def warm_up(self, problem: str) -> None:
        from .registry import make_solver

        if problem in ("cellular", "total"):
            make_solver("branch-price").warm_up(problem)
            make_solver("subset-dp").warm_up(problem)
        elif problem in ("qos", "qos-joint", "fairness", "minmax"):
            make_solver("local-search").warm_up(problem)
            make_solver("highs").warm_up(problem)
        super().warm_up(problem)

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        deadline = Deadline(time_limit)
        if problem.name == "bound":  # it separates, and the paper's scheme solves both parts
            return bounded(problem, paper_allocation(problem), simple_bound(problem))
        if problem.name == "min-power":
            least = least_powers(problem)
            return bounded(problem, least, least.pair_power.sum()) if least else Result(Status.INFEASIBLE)
        if problem.name == "power":
            clusters = paper_clusters(problem)
            found = [best_levels(cluster, problem.tolerance(0) / 2 / len(clusters), deadline) for cluster in clusters]
            allocation = on_paper_channels(problem, clusters, [level for level, _ in found])
            return bounded(problem, allocation, sum(bound for _, bound in found))
        return (_utility if problem.name in ("cellular", "total") else _loads)(problem, deadline, seed)


def _utility(problem: Problem, deadline: Deadline, seed: int) -> Result:
    """Branch and price. Many ties can stall it, so where the dynamic programme fits, that takes over."""
    from .branch_price import BranchPrice
    from .subset_dp import SubsetDP, estimated_seconds

    forecast = estimated_seconds(problem)
    if forecast > deadline.remaining() / 3:
        return _credited("branch-price", BranchPrice()._solve(problem, deadline.remaining(), seed))
    if forecast > INSTANT:
        head_start = min(forecast + 0.02, deadline.remaining() / 3)
        if (first := BranchPrice()._solve(problem, head_start, seed)).status is Status.OPTIMAL:
            return _credited("branch-price", first)
    second = SubsetDP()._solve(problem, deadline.remaining(), seed)
    if second.status is Status.OPTIMAL or forecast <= INSTANT:
        return _credited("subset-dp", second)
    return _credited("branch-price", first)


def _loads(problem: Problem, deadline: Deadline, seed: int) -> Result:
    from .local_search import LocalSearch
    from .milp.highs import Highs

    known, pairs = None, problem.network.num_pairs
    if pairs > HEAD_START_PAIRS:
        known = (
            LocalSearch(steps=min(20 * pairs**2, 10**6))
            ._solve(problem, HEAD_START_SHARE * deadline.remaining(), seed)
            .allocation
        )
    return _credited("highs", Highs().improve(problem, known, deadline.remaining(), seed))


def _credited(method: str, result: Result) -> Result:
    return replace(result, message=", ".join(filter(None, (f"by {method}", result.message))))
