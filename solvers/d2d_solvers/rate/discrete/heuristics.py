"""The engines of `greedy` and `local-search`, on the power levels."""

from d2d_instances.network.fields import Array

from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..links import Links
from .incumbent import Incumbent

#: Annealing runs in rounds of these shares of the steps, so that the clock rarely catches it with nothing cooled.
ROUNDS = (0.05, 0.25, 0.7)


def greedy(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    """The users take their best channels, and then one pair at a time goes where it adds most, or stays out."""
    incumbent = Incumbent(links.for_answers(), holder, deadline, seed)
    incumbent.insert_greedily()
    return incumbent.outcome()


def local_search(
    links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, steps: int | None = None
) -> Outcome:
    """Annealing from the greedy allocation."""
    steps = steps or min(40 * len(links.must_admit) ** 2, 100_000)
    incumbent = Incumbent(links.for_answers(), holder, deadline, seed)
    incumbent.insert_greedily()
    incumbent.seek_feasibility(steps)
    for share in ROUNDS:
        incumbent.anneal(int(share * steps))
    return incumbent.outcome()
