"""`exact` on one channel."""

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ... import outcome
from ...clusters.pricing import UNLIMITED
from ...support.deadline import Deadline
from ..alone import bound_without_interference
from ..links import Links
from .answer import Answer
from .groups import bound_by_groups
from .incumbent import Incumbent
from .links import OUT, Channels, Cluster, gather
from .local_search import improve, usual_steps
from .search import QUIET, Found, Goal, Search, box_share_for, loudness

PRUNING_SHARE = 0.9  # of the optimality tolerance; the rest covers rounding, and giving back the checker's slack
QUICK, MOST_QUICK = 50_000, 40  # the work, and the links, past which a local search is worth its time
LEAST_GROUPED = 19  # links
FIRST_STEPS = 10
GROWTH = 3.0  # in work, from one target to the next


def solve(gains: Links, holder: Array, wanted: outcome.Goal, deadline: Deadline, seed: int) -> outcome.Outcome:
    pairs = np.arange(len(gains.must_admit))
    channels = Channels.of(gains.for_bounds())
    links = gather(channels, holder[0], 0, pairs, Cluster.room_for(len(pairs)))
    links.required[1:] = gains.must_admit
    margin = PRUNING_SHARE * 2 * wanted.relative
    search, goal = Search(len(pairs), deadline.stop), Goal(-1.0, margin, margin, UNLIMITED)

    found = Found(-np.inf, np.zeros(links.size), np.inf, 0)
    is_grouped = links.size >= LEAST_GROUPED and links.size**2 < 1e7 * deadline.remaining() and loudness(links) > QUIET
    if links.size <= MOST_QUICK and not is_grouped:
        found = search.run(links, goal._replace(budget=QUICK))
    bound = min(found.bound, bound_without_interference(gains))
    if bound > _cutoff(found, goal):
        incumbent = Incumbent(channels, holder, deadline, seed)
        if is_grouped:
            improve(incumbent, FIRST_STEPS)  # an answer first, in case the groups take all the time
            if not deadline.expired():
                bound = min(bound, bound_by_groups(channels, holder[0], links, search, deadline))
        if not (is_grouped and deadline.expired()):
            improve(incumbent, usual_steps(gains) // 4)
        if incumbent.value > found.value:
            best = incumbent.best
            power = np.append(best.user_power, np.where(best.channel == NOT_ADMITTED, OUT, best.power))
            found = found._replace(value=incumbent.value, power=power)
        found = _lower_the_bound(search, links, goal, found._replace(bound=bound))
        bound = found.bound
    if found.value == -np.inf:
        if bound < 0:
            return outcome.Outcome.infeasible("no powers meet the floors of the user and of must_admit at once")
        return outcome.Outcome(bound=bound)
    answer = Answer.of_users(gains, holder)
    answer.place(0, pairs, found.power)
    return outcome.Outcome(answer.allocation(channels, deadline.stop), found.value, bound)


def _cutoff(found: Found, goal: Goal) -> float:
    return max(found.value + max(goal.absolute, goal.relative * found.value), goal.enough)


def _lower_the_bound(search: Search, links: Cluster, goal: Goal, found: Found) -> Found:
    """Search until a proof or the deadline.

    The corners are searched depth first, which proves little until it ends. So where boxes lead, it proves a series of
    falling targets, each of which takes a few times the work of the one before.
    """
    is_paced = found.value > -np.inf and not search.scratch.stop[0] and box_share_for(links) > 0.5
    step, work = 0.3 * (found.bound - found.value) if is_paced else np.inf, 0
    while found.bound > _cutoff(found, goal) and not search.scratch.stop[0]:
        target = found.bound - step
        is_last = target < found.value + 0.3 * step or not is_paced
        reached = search.run(links, goal if is_last else goal._replace(enough=target), found)
        found = reached._replace(bound=min(reached.bound, found.bound))
        if is_last:
            break
        step *= np.clip(np.log(GROWTH) / np.log(max(found.work / (work + 1), 1.1)), 0.5, 1.5)
        step, work = min(step, 0.5 * (found.bound - found.value)) if found.work > GROWTH * work else step, found.work
    return found
