"""Max-min rate, by bisection on the floors.

Every counted link has weight · rate ≥ t if, and only if, each is admitted with SINR ≥ Γ · (2^(t / weight) − 1). So the
optimum lies between the best allocation found and the lowest t whose floors were refuted. A test that runs out of its
share of the time decides nothing: the search then closes in on it from both sides, and returns to it with more time.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from d2d_instances.network.fields import Array
from d2d_instances.problems.objectives import MaxMinRate

from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..alone import values_alone
from ..engine import Engine
from ..least_powers import balanced
from ..links import Links
from ..multichannel.model import LEAST
from .fair import any_allocation, by_columns, everybody, without_terms

LEAST_SINR = 1e-30  # a rate that rests on less counts as 0
NEAR = 1.05  # once the ends are within this ratio, every other test is just above the best allocation
HEURISTIC_RATIO = 1.002  # at which a heuristic's bisection ends
FIRST_SHARE = 0.08  # of the time, for one test. It triples whenever undecided tests fill the range


def max_min(problem: MaxMinRate, links: Links, engine: Engine) -> Outcome:
    if links.is_coupled():  # then no floor on one channel says that a pair has its rate
        return by_columns(problem, links, engine, LEAST)
    weight, goal = problem.link_terms.weight, Goal.to_prove(problem)
    high = max(min(np.append(*values_alone(links))[weight > 0], default=0.0), 0.0)
    # greedy needs the weights, to tell one channel from another
    tested = everybody(links) if engine.solver == "greedy" else without_terms(everybody(links))
    floors_at = partial(floors_for_rate, weight, links.sinr_gap)

    def improved(outcome: Outcome) -> Outcome:
        """Scored by the checker, and with continuous power balanced first."""
        assert outcome.allocation is not None
        allocation, value = outcome.allocation, problem.objective(problem.complete(outcome.allocation))
        if links.continuous and engine.solver != "greedy" and value > 0:
            allocation = balanced(links.for_answers(), allocation, floors_at, value, high)
        return replace(outcome, allocation=allocation, value=problem.objective(problem.complete(allocation)))

    best = engine.solve(tested.with_floors(LEAST_SINR * (weight > 0)), goal) if high else Outcome()
    if best.allocation is None:
        return any_allocation(links, engine, goal, 0.0 if best.is_infeasible else high)

    best, tests, share, was_refuted = improved(best), 1, FIRST_SHARE, False
    undecided: list[float] = []
    while high > (goal.cutoff(best.value) if engine.is_exact else HEURISTIC_RATIO * best.value) + 1e-15 * weight.max():
        if engine.deadline.expired():
            break
        undecided = [rate for rate in undecided if best.value < rate < high]
        rate = _between(best.value, high, undecided)
        if rate is None:
            undecided, share = [], 3 * share
            continue
        if was_refuted and not undecided and high < NEAR * best.value:
            rate = goal.cutoff(best.value)
        with Deadline(min(share * engine.deadline.seconds, engine.deadline.remaining())) as deadline:
            outcome = replace(engine, deadline=deadline).solve(tested.with_floors(floors_at(rate)), goal)
        tests, was_refuted = tests + 1, outcome.is_infeasible and engine.is_exact
        if outcome.allocation is not None and (found := improved(outcome)).value > best.value:
            best = found
        elif was_refuted or not engine.is_exact:
            high = rate
        else:
            undecided.append(rate)
    return replace(best, bound=high if engine.is_exact else np.inf, message=f"{tests} tests of the floors")


def floors_for_rate(weight: Array, sinr_gap: float, rate: float) -> Array:
    """(K + L,) the SINR at which each counted link has this weighted rate, and 0 for the others."""
    return sinr_gap * np.expm1(np.log(2) * np.divide(rate, weight, out=np.zeros(len(weight)), where=weight > 0))


def _between(low: float, high: float, undecided: list[float]) -> float | None:
    """The middle of the wider range beside the undecided rates; None if they leave little of the whole."""
    below, above = (low, min(undecided, default=high)), (max(undecided, default=high), high)
    start, end = max(below, above, key=lambda ends: ends[1] - ends[0])
    return (start + end) / 2 if end - start > 0.2 * (high - low) else None
