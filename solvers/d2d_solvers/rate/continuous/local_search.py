"""The engines of `greedy` and `local-search`, with continuous power."""

from d2d_instances.network.fields import Array

from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..discrete import heuristics as on_levels
from ..links import Links
from .annealer import Annealer
from .cluster import MAX_PAIRS


def greedy(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    """On the levels. If that leaves a required pair out, those pairs alone are placed, with any powers."""
    outcome = on_levels.greedy(links.on_levels(), holder, goal, deadline, seed)
    if outcome.allocation is not None or len(links.must_admit) > MAX_PAIRS:
        return outcome
    annealer = Annealer(links.for_answers(), holder, deadline, seed)
    annealer.admit_required()
    return annealer.outcome()


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, steps: int | None = None) -> Outcome:
    if len(links.must_admit) > MAX_PAIRS:
        return on_levels.local_search(links.on_levels(), holder, goal, deadline, seed, steps)
    annealer = Annealer(links.for_answers(), holder, deadline, seed)
    annealer.improve(steps or annealer.usual_steps)
    return annealer.outcome(message="stopped at the time limit" if deadline.expired() else "")
