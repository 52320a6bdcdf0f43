"""The engines of `exact` and `branch-price`, with continuous power."""

from dataclasses import replace

from d2d_instances.network.fields import Array

from ...clusters.column_generation import branch_and_price
from ...clusters.pricing import UNLIMITED
from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..links import Links
from . import couples, local_search, one_channel
from .annealer import Annealer
from .cluster import MAX_PAIRS
from .pricer import ContinuousPricer


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    if links.max_pairs <= 1 and links.may_hold.sum() == len(holder):
        return couples.prove(links, holder, goal, deadline).by("assignment")
    if len(holder) == 1 and len(links.must_admit) <= MAX_PAIRS:
        return one_channel.solve(links, holder, goal, deadline, seed).by("branch-and-bound")
    return branch_price(links, holder, goal, deadline, seed).by("branch-price")


def branch_price(
    links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, nodes: int = UNLIMITED
) -> Outcome:
    if len(links.must_admit) > MAX_PAIRS:
        message = f"too large to search: more than {MAX_PAIRS} pairs"
        return replace(local_search.solve(links, holder, goal, deadline, seed), message=message)
    annealer = Annealer(links.for_bounds(), holder, deadline, seed)
    annealer.improve(annealer.usual_steps // 10)
    if annealer.bound <= goal.cutoff(annealer.value):  # as when only feasibility is asked
        return annealer.outcome(annealer.bound)
    outcome = branch_and_price(pricer := ContinuousPricer(annealer, goal), goal, annealer.bound, deadline, nodes)
    return replace(outcome, value=pricer.polished.value)
