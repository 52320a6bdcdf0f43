"""`local-search`: annealing on the power levels, and from there with continuous powers."""

from d2d_instances.network.fields import Array

from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..discrete import heuristics as on_levels
from ..links import Links
from .incumbent import Incumbent
from .links import MAX_PAIRS, Channels


def greedy(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    return on_levels.greedy(links.on_levels(), holder, goal, deadline, seed)


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, steps: int | None = None) -> Outcome:
    if len(links.must_admit) > MAX_PAIRS:
        return on_levels.local_search(links.on_levels(), holder, goal, deadline, seed, steps)
    incumbent = Incumbent(Channels.of(links.for_answers()), holder, deadline, seed)
    improve(incumbent, steps or usual_steps(links))
    message = "stopped at the time limit" if deadline.expired() else ""
    return Outcome(incumbent.allocation(), incumbent.value, message=message)


def usual_steps(gains: Links) -> int:
    return min(200 * (len(gains.pair_weight) + len(gains.snr)) * (len(gains.cross) + 1), 100_000)


def improve(incumbent: Incumbent, steps: int) -> None:
    if len(incumbent.best.holder) == 1:
        incumbent.admit_required()
    incumbent.start_on_levels(steps // 5)
    for share in on_levels.ROUNDS:
        incumbent.anneal(int(share * steps))
