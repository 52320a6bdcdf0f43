"""The engines of `exact` and `branch-price`, on the power levels."""

from dataclasses import replace

from d2d_instances.network.fields import Array

from ...clusters.column_generation import branch_and_price
from ...clusters.pricing import UNLIMITED
from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..alone import bound_without_interference
from ..links import Links
from ..scheduling import exact as scheduling
from . import assignment
from .incumbent import Incumbent
from .pricer import RatePricer

NO_ROOM = "the pairs of must_admit do not fit together within the floors and max_pairs_per_channel"


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    """By the fastest method for the network."""
    if assignment.applies(links):
        return assignment.solve(links, holder, deadline).by("assignment")
    if links.snr.shape == (1, 1):  # one channel, and no user
        return scheduling.solve(links, holder, goal, deadline, seed).by("power-boxes")
    return branch_price(links, holder, goal, deadline, seed).by("branch-price")


def branch_price(
    links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, nodes: int = UNLIMITED
) -> Outcome:
    """Stops after that many `nodes`."""
    pricer = RatePricer(links.for_bounds(), Incumbent(links.for_answers(), holder, deadline, seed))
    outcome = branch_and_price(pricer, goal, bound_without_interference(links), deadline, nodes)
    return replace(outcome, message=f"{NO_ROOM} ({outcome.message})") if outcome.is_infeasible else outcome
