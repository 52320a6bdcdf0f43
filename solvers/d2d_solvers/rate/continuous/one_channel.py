"""`exact` on one channel."""

from dataclasses import replace

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.pricing import UNLIMITED
from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..alone import bound_without_interference
from ..links import Links
from .annealer import Annealer
from .answer import Answer
from .cluster import Cluster, gather
from .groups import bound_by_groups
from .search import QUIET, Found, Search, box_share_for, loudness

QUICK, MOST_QUICK = 50_000, 40  # the work, and the links, past which a local search is worth its time
LEAST_GROUPED = 19  # links
FIRST_STEPS = 10
GROWTH = 3.0  # in work, from one target to the next


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int) -> Outcome:
    links, pairs = links.for_bounds(), np.arange(len(links.must_admit))
    cluster = gather(links, holder[0], 0, pairs, Cluster.room_for(len(pairs)))
    cluster.required[1:], size = links.must_admit, cluster.size
    search, found = Search(len(pairs), deadline.stop), Found(-np.inf, np.zeros(size), np.inf, 0)
    is_grouped = size >= LEAST_GROUPED and size**2 < 1e7 * deadline.remaining() and loudness(cluster) > QUIET
    is_grouped &= bool(links.pair_weight.any())
    if size <= MOST_QUICK and not is_grouped:
        found = search.run(cluster, goal, QUICK)
    bound = min(found.bound, bound_without_interference(links))
    if bound > goal.cutoff(found.value):
        annealer = Annealer(links, holder, deadline, seed)
        if is_grouped:
            annealer.improve(FIRST_STEPS)  # an answer first, in case the groups take all the time
            if not deadline.expired():
                bound = min(bound, bound_by_groups(links, holder[0], search, deadline))
        if not (is_grouped and deadline.expired()):
            annealer.improve(annealer.usual_steps // 4)
        if annealer.value > found.value:
            best = annealer.best
            power = np.append(best.user_power, np.where(best.channel == NOT_ADMITTED, NOT_ADMITTED, best.power))
            found = found._replace(value=annealer.value, power=power)
        found = _lower_the_bound(search, cluster, goal, found._replace(bound=bound))
        bound = found.bound
    if bound == -np.inf:
        return Outcome.infeasible("no powers meet the floors of the user and of must_admit at once")
    if found.value == -np.inf:
        return Outcome(bound=bound)
    answer = Answer.of_users(links, holder)
    answer.place(0, pairs, found.power)
    return answer.outcome(links, deadline, bound)


def _lower_the_bound(search: Search, cluster: Cluster, goal: Goal, found: Found) -> Found:
    """Search until a proof or the deadline.

    The corners are searched depth first, which proves little until it ends. So where boxes lead, it proves a series of
    falling targets, each of which takes a few times the work of the one before.
    """
    is_paced = found.value > -np.inf and not search.scratch.stop[0] and box_share_for(cluster) > 0.5
    step, work = 0.3 * (found.bound - found.value) if is_paced else np.inf, 0
    while found.bound > goal.cutoff(found.value) and not search.scratch.stop[0]:
        target = found.bound - step
        is_last = target < max(found.value, goal.target) + 0.3 * step or not is_paced
        reached = search.run(cluster, goal if is_last else replace(goal, target=target), UNLIMITED, found)
        found = reached._replace(bound=min(reached.bound, found.bound))
        if is_last:
            break
        step *= np.clip(np.log(GROWTH) / np.log(max(found.work / (work + 1), 1.1)), 0.5, 1.5)
        step, work = min(step, 0.5 * (found.bound - found.value)) if found.work > GROWTH * work else step, found.work
    return found
