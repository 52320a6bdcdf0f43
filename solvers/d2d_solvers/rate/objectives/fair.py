"""Objectives that are 0 unless every counted link has a rate: proportional fairness, and what max-min rate shares."""

from dataclasses import replace

import numpy as np

from d2d_instances.problems.rate import SumRate, Terms

from ...outcome import Goal, Outcome
from ..engine import Engine
from ..links import Links
from ..multichannel.model import GEOMETRIC_MEAN


def proportional_fair(problem: SumRate, links: Links, engine: Engine) -> Outcome:
    return by_columns(problem, links, engine, GEOMETRIC_MEAN)


def by_columns(problem: SumRate, links: Links, engine: Engine, objective: str) -> Outcome:
    """The master of `multichannel` states the objective itself. The weights are scaled so that the largest is 1."""
    goal, unit, outcome = Goal.to_prove(problem), links.largest_term(), Outcome.infeasible("no link counts")
    if problem.link_terms.weight.any():
        outcome = engine.solve(everybody(links).in_units_of(unit), goal, objective)
    bound = outcome.bound * (1 + 1e-9) * (1 if objective == GEOMETRIC_MEAN else unit)  # the weights were rounded
    return replace(outcome, bound=bound) if outcome.allocation else any_allocation(links, engine, goal, bound)


def everybody(links: Links) -> Links:
    """With every counted pair required."""
    return links._replace(must_admit=links.must_admit | (links.pair_weight > 0))


def any_allocation(links: Links, engine: Engine, goal: Goal, bound: float) -> Outcome:
    """Where none was found that admits `everybody`. `bound` is on those that do; any other is worth 0."""
    outcome = engine.solve(without_terms(links), goal)
    return outcome if outcome.is_infeasible else replace(outcome, bound=max(bound, 0) if engine.is_exact else np.inf)


def without_terms(links: Links) -> Links:
    return links.with_terms(Terms._make(np.zeros((3, len(links.must_admit) + len(links.snr) - 1))))
