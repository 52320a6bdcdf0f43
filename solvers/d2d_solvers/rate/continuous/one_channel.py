"""`exact` on one channel."""

from dataclasses import replace
from time import perf_counter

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
from .search import BOXES, LEAST_SHARE, QUIET, Found, Search, box_share_for, loudness

QUICK, MOST_QUICK = 50_000, 40  # the work, and the links, past which a local search is worth its time
LEAST_GROUPED = 26  # links
FIRST_STEPS = 10
GROWTH, STEEPENING = 8.0, 1.3  # of the work from one target to the next; and of its logarithm's slope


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
        found = _lower_the_bound(search, cluster, goal, found._replace(bound=bound), deadline)
        bound = found.bound
    if bound == -np.inf:
        return Outcome.infeasible("no powers meet the floors of the user and of must_admit at once")
    if found.value == -np.inf:
        return Outcome(bound=bound)
    answer = Answer.of_users(links, holder)
    answer.place(0, pairs, found.power)
    return answer.outcome(links, deadline, bound)


def _lower_the_bound(search: Search, cluster: Cluster, goal: Goal, found: Found, deadline: Deadline) -> Found:
    """Search until a proof or the deadline.

    A long search goes depth first, which proves little until it ends. So it proves a series of falling targets. The
    logarithm of their work is about linear in the root of the gap, which tells how far the next may fall. The tree that
    proved one gets most of the work on the next.
    """
    share, step, work = box_share_for(cluster), 0.2 * np.sqrt(max(found.bound - goal.cutoff(found.value), 0)), 0
    while (gap := found.bound - goal.cutoff(found.value)) > 0 and not deadline.expired():
        is_last, started = step >= 0.8 * np.sqrt(gap), perf_counter()
        aim = goal if is_last else replace(goal, target=found.bound - gap + (np.sqrt(gap) - step) ** 2)
        reached = search.run(cluster, aim, UNLIMITED, found, share)
        found = reached._replace(bound=min(reached.bound, found.bound))
        if is_last:
            break
        if share and found.work > QUICK / 4:
            share = 1 - LEAST_SHARE if search.last_tree == BOXES else LEAST_SHARE
        if work:
            growth = np.clip(0.6 * deadline.remaining() / (perf_counter() - started), 1.2, GROWTH)
            step *= min(np.log(growth) / (STEEPENING * np.log(max(found.work / work, 1.1))), 2)
        work = found.work
    return found
