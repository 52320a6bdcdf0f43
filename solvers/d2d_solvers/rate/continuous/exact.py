"""`exact` and `branch-price` for `sum-rate-continuous`."""

from dataclasses import replace

from d2d_instances.network.fields import Array

from ...clusters.column_generation import branch_and_price
from ...clusters.pricing import UNLIMITED
from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..alone import bound_without_interference
from ..links import Links
from . import couples, local_search, one_channel
from .incumbent import Incumbent
from .links import MAX_PAIRS, Channels
from .pricer import ContinuousPricer


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    if links.max_pairs <= 1 and links.may_hold.sum() == len(holder):
        return couples.prove(links, holder, deadline).by("assignment")
    if len(holder) == 1 and len(links.must_admit) <= MAX_PAIRS:
        return one_channel.solve(links, holder, goal, deadline, seed).by("branch-and-bound")
    return branch_price(links, holder, goal, deadline, seed).by("branch-price")


def branch_price(
    links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, nodes: int = UNLIMITED
) -> Outcome:
    if len(links.must_admit) > MAX_PAIRS:
        message = f"too large to search: more than {MAX_PAIRS} pairs"
        return replace(local_search.solve(links, holder, goal, deadline, seed), message=message)
    pricer = ContinuousPricer(Incumbent(Channels.of(links.for_bounds()), holder, deadline, seed))
    return branch_and_price(pricer, goal, bound_without_interference(links), deadline, nodes)
