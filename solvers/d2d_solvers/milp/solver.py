"""The loop that makes a general solver exact: solve a relaxation, check in floats, cut off what fails, repeat."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from d2d_instances import Allocation, Problem

from ..base import BuiltIn, Result, Status, bounded, skipped
from ..bounds import simple_bound
from ..deadline import Deadline
from . import assignment, columns
from .model import Formulation, LinearModel, Outcome


@dataclass(frozen=True)
class GeneralSolver(BuiltIn):
    threads: int = 1

    @abstractmethod
    def _optimise(self, model: LinearModel, deadline: Deadline, seed: int) -> Outcome:
        """Solve the model, or a relaxation of it. May raise TimeoutError while still building."""

    def warm_up(self, problem: str) -> None:
        super().warm_up(problem)
        super().warm_up("minmax")  # sure to reach the backend

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        return self.improve(problem, None, time_limit, seed)

    def improve(self, problem: Problem, known: Allocation | None, time_limit: float, seed: int) -> Result:
        """Solve, and return the feasible allocation `known` unless a better one turns up."""
        if columns.too_many_columns(problem):
            return skipped(f"too large: the model enumerates clusters, and takes at most {columns.MAX_COLUMNS:,}")
        best = _Incumbent(problem, known)
        with Deadline(time_limit) as deadline:
            bounds = [
                self._close(build, bound, best, deadline, seed % 2**31) for bound, build in _parts(problem, deadline)
            ]
        bound = (max if problem.maximise else min)([*bounds, best.value])
        if np.isinf(bound):
            return Result(Status.INFEASIBLE)
        return bounded(problem, best.allocation, bound, f"{self.threads} thread" + "s" * (self.threads > 1))

    def _close(
        self, build: Callable[[], Formulation], bound: float, best: "_Incumbent", deadline: Deadline, seed: int
    ) -> float:
        """Work on one part until it cannot beat the incumbent. Returns a bound on what is left of it."""
        problem, formulation = best.problem, None
        while not deadline.expired() and not best.reaches(bound):
            try:
                formulation = formulation or _started(build(), best.allocation)
                model = formulation.model
                if model.impossible:
                    outcome = Outcome(bound=np.inf, finished=True)
                elif len(model.cost) == 0:
                    outcome = Outcome(np.zeros(0, dtype=bool), 0, finished=True)
                else:
                    outcome = self._optimise(model, deadline, seed)
            except TimeoutError:
                break
            cost = np.ceil(outcome.bound - 1e-4) if model.has_whole_costs else outcome.bound
            bound = (min if problem.maximise else max)(bound, formulation.offset + formulation.unit * cost)
            if outcome.chosen is None:
                break
            allocation = formulation.decode(outcome.chosen)
            if best.offer(allocation) or not formulation.cut_off:
                model.exclude(outcome.chosen)  # if it was feasible, the incumbent now accounts for it
            elif repaired := formulation.cut_off(allocation):
                best.offer(repaired)
            if not outcome.finished:
                break
        return bound


def _started(formulation: Formulation, known: Allocation | None) -> Formulation:
    if known is not None and (placing := formulation.placing) is not None:
        taken = known.pair_user[:, None] == np.arange(placing.shape[1])
        formulation.model.start = placing[placing >= 0], taken[placing >= 0]
    return formulation


class _Incumbent:
    def __init__(self, problem: Problem, known: Allocation | None) -> None:
        self.problem = problem
        self.allocation: Allocation | None = None
        self.value = problem.infeasible_bound()
        if known is not None:
            self.offer(known)

    def offer(self, allocation: Allocation) -> bool:
        """Keep the allocation if it is the best so far. Returns whether it is feasible."""
        score = self.problem.check(allocation)
        if score.feasible and score.value is not None and self.problem.shortfall(self.value, score.value) > 0:
            self.allocation, self.value = allocation, score.value
        return score.feasible

    def reaches(self, bound: float) -> bool:
        return self.allocation is not None and self.problem.reaches(self.value, bound)


def _parts(problem: Problem, deadline: Deadline) -> Iterable[tuple[float, Callable[[], Formulation]]]:
    """Models that together cover the problem, each with a bound known beforehand."""
    if problem.name == "fairness":
        return assignment.fairness_parts(problem)
    formulations: dict[str, Callable[[Problem], Formulation]] = {
        "bound": assignment.lower_bound,
        "cellular": partial(columns.set_partitioning, deadline=deadline),
        "total": partial(columns.set_partitioning, deadline=deadline),
        "qos": assignment.admission,
        "qos-joint": assignment.admission,
        "minmax": assignment.minmax,
        "power": columns.power_profiles,
        "min-power": columns.least_power,
    }
    return [(simple_bound(problem), partial(formulations[problem.name], problem))]
