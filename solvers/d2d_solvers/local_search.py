"""`local-search`: our best heuristic for each problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from d2d_instances import Allocation, InputError, Problem, generate, make_problem

from .base import BuiltIn, Result, unproven
from .common import least_powers, on_paper_channels, paper_allocation, paper_clusters
from .deadline import Deadline
from .power_search import climb_levels

#: Annealing runs in rounds of these shares of the steps, so that the clock rarely catches it with nothing cooled.
ROUNDS = (0.1, 0.2, 0.3, 0.4)


@dataclass(frozen=True)
class LocalSearch(BuiltIn):
    """Local search guided by prices. A seed repeats its answer unless the clock stops it before `steps` does."""

    name = "local-search"
    problems = ("cellular", "total", "qos", "qos-joint", "fairness", "minmax", "power", "min-power")

    steps: int | None = None  # by default it grows with the network, up to about two seconds' worth

    def __post_init__(self) -> None:
        if self.steps is not None and not 1 <= self.steps < 2**62:
            raise InputError(f"steps: found {self.steps}; expected at least 1")

    def warm_up(self, problem: str) -> None:
        super().warm_up(problem)
        if problem in ("qos", "qos-joint", "fairness", "minmax"):  # a tiny network may not need the search
            self.solve(make_problem("minmax", generate("paper", 9, 3, uplink=True)))

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        with Deadline(time_limit) as deadline:
            try:
                allocation = self._search(problem, deadline, seed)
            except TimeoutError:
                allocation = paper_allocation(problem)
        return unproven(allocation, "stopped at the time limit" * deadline.expired())

    def _steps(self, default: float) -> int:
        return int(default if self.steps is None else self.steps)

    def _search(self, problem: Problem, deadline: Deadline, seed: int) -> Allocation | None:
        pairs, users = problem.network.num_pairs, problem.network.num_cellular
        if problem.name == "cellular":
            from .pricing.cellular import CellularRelaxation

            relaxation = CellularRelaxation(problem, deadline, seed)
            if relaxation.guide(relaxation.root()) > relaxation.cutoff:
                _in_rounds(relaxation.anneal, self._steps(min(20 * pairs * users, 60_000)))
            return relaxation.allocation()
        if problem.name == "total":
            from .pricing.total_guide import Guide

            guide = Guide(problem, deadline, seed)
            guide.find_prices(most_steps=90)
            _in_rounds(guide.anneal, self._steps(min(40 * pairs**2, 70_000)))
            return guide.allocation()
        random = np.random.default_rng(seed)
        if problem.fixed_clustering:
            return _over_powers(problem, self._steps(8), random, deadline)
        from .packing.drivers import least_balanced, least_heaviest, most_admitted

        driver = {"minmax": least_heaviest, "fairness": least_balanced}.get(problem.name, most_admitted)
        # A step weighs every pair of a cluster against every user, and an admission step is about half the work.
        affordable = (1e9 if problem.admits_all else 2e9) / (users + 20) / (4 + pairs / users)
        return driver(problem, self._steps(min(10 * pairs**2 * users, affordable)), random, deadline)


def _in_rounds(anneal: Callable[[int], None], steps: int) -> None:
    for share in ROUNDS:
        anneal(int(share * steps))


def _over_powers(problem: Problem, starts: int, random: np.random.Generator, deadline: Deadline) -> Allocation | None:
    """Hill climbing from several starts for `power`; for `min-power`, raising whoever falls short is already exact."""
    clusters, levels = paper_clusters(problem), problem.network.power_levels
    chosen = [np.zeros(len(cluster.pairs), dtype=np.int64) for cluster in clusters]
    if not problem.maximise:
        return least_powers(problem)
    for start in range(starts):
        for index, cluster in enumerate(clusters):
            level = (
                np.full(len(cluster.pairs), start * (len(levels) - 1))
                if start < 2
                else random.integers(len(levels), size=len(cluster.pairs))
            )
            level = climb_levels(cluster, level, deadline)
            chosen[index] = max(chosen[index], level, key=lambda option: cluster.utility(levels[option]))
        if deadline.expired():
            break
    return on_paper_channels(problem, clusters, chosen)
