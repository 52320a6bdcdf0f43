"""The loop that makes a general solver exact: solve a relaxation, check in floats, cut off what fails, repeat."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.fields import Array

from ..base import Result, Status, bounded
from ..support.deadline import Deadline
from .lattice import BOUND_ERROR, Lattice
from .model import Formulation, LinearModel, ModelResult

MAX_COLUMNS = 250_000
TOO_MANY_COLUMNS = f"too large: the model enumerates clusters, and takes at most {MAX_COLUMNS:,}"
NEVER_IMPROVED = "the start was never improved"
#: The method of a result that no library had a part in, and that another library therefore does not confirm.
PREPROCESSING = "preprocessing"
FIRST_CORE, CORE_GROWTH = 200, 8  # columns

#: A bound on one part of a problem, and the function that builds that part's model.
Part = tuple[float, Callable[[], Formulation]]


@dataclass(frozen=True)
class Backend:
    """A library's adapter, and how many threads it may use."""

    #: (model, deadline, seed, threads). Solves the model or a relaxation; may raise TimeoutError while still building.
    optimise: Callable[[LinearModel, Deadline, int, int], ModelResult]
    threads: int = 1


class Incumbent:
    """The best checked allocation so far, and the test of whether a bound leaves room for a better one.

    Parameters
    ----------
    problem
        It scores every allocation.
    start
        A feasible allocation, if one is known. The backend starts from it where `Formulation.encode` allows.
    lattice
        The values that the optimum can take, if the data has a common unit. Bounds are rounded to it.
    tolerance
        In the problem's unit. The search goes on until the bound is this near, even where the problem asks for less.
    """

    def __init__(
        self,
        problem: Problem,
        start: Allocation | None = None,
        lattice: Lattice | None = None,
        tolerance: float = np.inf,
    ) -> None:
        self.problem, self.lattice, self.tolerance = problem, lattice, tolerance
        self.allocation: Allocation | None = None
        self.value = problem.infeasible_bound()
        if start is not None:
            self.offer(start)
        self._start_value = self.value

    def offer(self, allocation: Allocation) -> bool:
        """Keep the allocation if it is the best so far. Returns whether it is feasible."""
        score = self.problem.check(allocation)
        if score.feasible and score.value is not None and self.problem.shortfall(self.value, score.value) > 0:
            self.allocation, self.value = allocation, score.value
        return score.feasible

    def rounded(self, bound: float) -> float:
        """The bound, moved to the nearest value that the optimum can take."""
        if self.lattice is None:
            return bound
        return self.lattice.round_down(bound) if self.problem.maximise else self.lattice.round_up(bound)

    def reaches(self, bound: float) -> bool:
        """Whether nothing within this bound is worth looking for."""
        tolerance = min(self.tolerance, self.problem.tolerance(self.value))
        return self.allocation is not None and self.problem.shortfall(self.value, self.rounded(bound)) <= tolerance

    @property
    def is_the_start(self) -> bool:
        """Whether there was a start, and nothing has beaten it by more than rounding."""
        gain = self.problem.shortfall(self._start_value, self.value)
        return bool(np.isfinite(self._start_value) and gain <= 1e-12 * abs(self.value))


def solve_parts(
    problem: Problem,
    parts: Iterable[Part],
    backend: Backend,
    deadline: Deadline,
    seed: int,
    known: Allocation | Incumbent | None = None,
) -> Result:
    """Solve models that together cover every allocation better than `known`, which stays unless one turns up."""
    best = known if isinstance(known, Incumbent) else Incumbent(problem, known)
    outcomes: list[ModelResult] = []

    def optimise(*arguments: Any) -> ModelResult:
        outcomes.append(backend.optimise(*arguments))
        return outcomes[-1]

    bounds = [_close(part, best, replace(backend, optimise=optimise), deadline, seed) for part in parts]
    return concluded(best, (max if problem.maximise else min)([*bounds, best.value]), backend, bool(outcomes))


def concluded(best: Incumbent, bound: float, backend: Backend, has_run: bool) -> Result:
    """The result of a search, in which the library may not have run. An infinite bound means infeasible."""
    problem, method = best.problem, "" if has_run else PREPROCESSING
    if np.isinf(bound):
        return Result(Status.INFEASIBLE, method=method)
    threads = "1 thread" if backend.threads == 1 else f"{backend.threads} threads"
    message = f"{threads}; {NEVER_IMPROVED}" if best.is_the_start else threads
    result = replace(bounded(problem, best.allocation, bound, message), method=method)
    is_idle = best.is_the_start and result.status is not Status.OPTIMAL
    return replace(result, caveat="start not improved") if is_idle else result


def growing_cores(best: Incumbent, column_bound: Array, build: Callable[[Array], Formulation]) -> list[Part]:
    """Parts over ever more of the most promising columns: reduced-cost fixing, with a fresh incumbent for each part.

    `column_bound`, of any shape, bounds every allocation that uses that column; `build` takes a mask of that shape.
    An allocation outside one core uses a column that it left out, so the best of those columns bounds the next part.
    """
    sign = 1 if best.problem.maximise else -1
    merit = sign * column_bound
    ranked = -np.sort(-merit, axis=None)

    def core(size: int) -> Callable[[], Formulation]:
        least = ranked[min(size, len(ranked)) - 1]
        return lambda: build(merit >= max(least, sign * best.value))

    parts, done, size = [], 0, FIRST_CORE
    while done < len(ranked):
        parts.append((float(sign * ranked[done]), core(size)))
        done, size = size, size * CORE_GROWTH
    return parts


def _close(part: Part, best: Incumbent, backend: Backend, deadline: Deadline, seed: int) -> float:
    """Work on one part until it cannot beat the incumbent. Returns a bound on what is left of it."""
    problem, (bound, build), formulation = best.problem, part, None
    try:
        while not deadline.expired() and not best.reaches(bound):
            formulation = formulation or build()
            model, outcome = formulation.model, optimised(formulation, best, backend, deadline, seed)
            cost = np.ceil(outcome.bound - BOUND_ERROR) if model.has_whole_costs else outcome.bound
            bound = (min if problem.maximise else max)(bound, formulation.offset + formulation.unit * cost)
            if outcome.chosen is None:
                break
            allocation = formulation.decode(outcome.chosen)
            is_feasible = best.offer(allocation)
            if not is_feasible and formulation.cut_off:
                if repaired := formulation.cut_off(allocation):
                    best.offer(repaired)
            elif is_feasible and problem.reaches(best.value, best.rounded(bound)):
                break  # the backend has done all that it can
            else:
                model.exclude(outcome.chosen)  # if it was feasible, the incumbent now accounts for it
            if not outcome.finished:
                break
    except TimeoutError:
        pass
    return best.rounded(bound)


def optimised(
    formulation: Formulation, best: Incumbent, backend: Backend, deadline: Deadline, seed: int
) -> ModelResult:
    """One call of the library, unless the model is trivial."""
    model = formulation.model
    if model.impossible:
        return ModelResult(bound=np.inf, finished=True)
    if len(model.cost) == 0:
        return ModelResult(np.zeros(0, dtype=bool), 0, finished=True)
    if best.allocation is not None and formulation.encode:
        model.start_from(formulation.encode(best.allocation))
    if best.lattice and not model.has_whole_costs:  # a bound within one unit is rounded to the incumbent
        model.gap = max(model.gap, 0.9 * best.lattice.unit / abs(formulation.unit))
    outcome = backend.optimise(model, deadline, seed % 2**31, backend.threads)
    if model.start is not None and outcome.bound > model.cost @ model.start + 1e-6:
        return ModelResult(outcome.chosen)  # the start itself refutes this bound
    return outcome
