"""Continuous power's side of branch and price."""

from collections.abc import Iterator

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.pricing import UNLIMITED, Clusters, Columns, Priced, Pricer, Request
from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..alone import least_value
from .annealer import Annealer
from .annealing import BEST, NOW
from .answer import Answer
from .ascent import ascend
from .cluster import users_alone
from .known import Key
from .selection import best_partition
from .subproblem import Subproblem, SubproblemSolver

#: For each effort of the heuristic: the factor on the floors that the duals make, and for one subproblem the work of
#: the enumeration and the steps of a walk.
EFFORTS = ((6.0, 500, 100), (2.0, 5000, 600))
BOX_WIDTH, FIRST_DISCOUNT, FIRST_RAISE, ENUMERATION_GAP = 0.05, 0.05, 0.35, 0.25  # as shares of `Annealer.scale`
ENUMERATION_WORK, MOST_ENUMERATED, MOST_SELECTED = 1_000_000, 5000, 1500


class ContinuousPricer(Pricer):
    """A column's payload is unused: its powers are in `known`."""

    first_budget = 200_000

    def __init__(self, annealer: Annealer, goal: Goal) -> None:
        self.annealer, self.deadline, self.steps, links = (
            annealer,
            annealer.deadline,
            annealer.usual_steps,
            annealer.links,
        )
        self.num_users, self.num_channels = len(links.snr) - 1, len(links.cross)
        self.required, self.least_value, self.alone = links.must_admit, least_value(links), users_alone(links)
        self.efforts = EFFORTS if links.pair_weight.any() else EFFORTS[1:]  # without rates, no floor can be lifted
        self.heuristic_efforts = len(self.efforts)
        self.solver = SubproblemSolver(annealer, goal)
        self.known, scale = self.solver.known, self.solver.scale
        self.box_width, self.first_raise, self.enumeration_gap = (
            BOX_WIDTH * scale,
            FIRST_RAISE * scale,
            ENUMERATION_GAP * scale,
        )
        self.request: Request | None = None  # the heuristic's last
        self.reduced_cost = self.alone  # the greatest that it found
        self.polished = Outcome()  # the last allocation that was asked for

    @property
    def value(self) -> float:
        return self.annealer.value

    def allocation(self) -> Allocation | None:
        self.polished = self.annealer.outcome()
        return self.polished.allocation

    def empty_columns(self) -> Columns:
        user, channel = np.nonzero(self.alone > -np.inf)
        member = np.zeros((len(user), len(self.required)), dtype=bool)
        return Columns(
            user, channel, member, self.alone[user, channel], np.full(member.shape, NOT_ADMITTED, dtype=np.int16)
        )

    def start(self) -> tuple[Array, Columns]:
        """The incumbent's clusters. A pair's dual starts near what its cluster would lose without it."""
        duals = np.zeros(len(self.required))
        for user, channel, pairs in self._keep_incumbent():
            whole = self.known.found[user, channel, pairs]
            for place, pair in enumerate(pairs):
                if self.deadline.expired():
                    break
                key, power = (user, channel, pairs[:place] + pairs[place + 1 :]), np.delete(whole.power, place + 1)
                value = ascend(self.known.cluster(key), power, 0.01 * self.box_width, self.solver.search.scratch)
                if value > -np.inf:
                    duals[pair] = whole.value - self.known.keep(key, value, power).value
        return duals - FIRST_DISCOUNT * self.solver.scale, self.known.columns(self.known.found)

    def heuristic(self, request: Request, effort: int) -> Priced:
        """A short enumeration under higher floors. Where even that is too long, annealing."""
        (lift, budget, steps), found = self.efforts[effort], np.full(request.is_open.shape, -np.inf)
        goal = Goal(0.0, self.solver.precision)
        for task, best in self._subproblems(request):
            place, last = task[:2], self.known.work + budget
            found[place] = self.solver.solve(task, best, goal, budget, lift)[0]
            if self.known.work >= last and not self.deadline.expired():
                found[place] = max(found[place], self.solver.anneal(task, steps))
        self.request, self.reduced_cost = request, found
        return Priced(found, self._entering(request))

    def exact(self, request: Request, enough: Array, tolerance: float, budget: int) -> Priced:
        bound, is_complete, work = np.where(request.is_open, np.inf, -np.inf), True, self.known.work
        tolerance = max(0.5 * tolerance, self.solver.precision)
        for task, known in self._subproblems(request):
            place = task[:2]
            if self.request and self.request.duals is request.duals and self.request.allowed is request.allowed:
                known = max(known, self.reduced_cost[place])
            best, bound[place] = self.solver.solve(task, known, Goal(0.0, tolerance, enough[place]), budget)
            is_complete &= bound[place] <= max(best + 1.01 * tolerance, enough[place]) + 1e-9 * abs(best)
        is_complete = bool(is_complete) and not self.deadline.expired()
        return Priced(bound, self._entering(request), is_complete, self.known.work - work)

    def raised(self, duals: Array, amount: float) -> Array:
        """The work of exact pricing grows faster than exponentially as the duals fall, so they fall ever more slowly.

        A pair with a low dual is seldom in use, so raising that would add much to the bound and save little work.
        """
        direction = np.where(self.required, 1, np.clip(duals / (0.35 * self.solver.scale), 0.1, 1))
        return duals + amount * np.sqrt(amount / self.first_raise) * direction

    def round(self, columns: Columns) -> None:
        """A pair that is there twice stays on the first channel, and a short annealing mends the rest."""
        member = columns.member & (columns.member.cumsum(axis=0) == 1)
        answer, is_whole = Answer.of_users(self.annealer.links, columns.user), (member == columns.member).all()
        for channel, user in enumerate(columns.user.tolist()):
            pairs = np.flatnonzero(member[channel])
            found = self.known.found.get(key := (user, channel, tuple(pairs.tolist())))
            if not found or found.value == -np.inf:
                found = self.known.solved(key, Goal(0.0, self.solver.precision), self.first_budget if is_whole else 500)
            if found.value > -np.inf:
                answer.place(channel, pairs, found.power)
        self.annealer.offer(answer)
        if not is_whole or self.value == -np.inf:
            self.annealer.anneal(self.steps // 200, 0.3, NOW)

    def improve_incumbent(self, nodes: int, gap: float, budget: int) -> None:
        """The best allocation that the known clusters make, which annealing seldom comes across; then annealing."""
        if self.request and self.deadline.remaining() > 0.5:
            columns, limit = self._promising(self.request.duals), Deadline(0.1 * self.deadline.remaining())
            if chosen := best_partition(columns, self.required, self.num_users, limit):
                self.round(chosen)
        self.annealer.anneal(self.steps * (20 if budget == UNLIMITED else 1) // 10)

    def enumerate_clusters(self, request: Request, needed: Array, slack: Array, clusters: Clusters) -> int | None:
        """All are enumerated before any is searched, which costs far more."""
        count, last, precision = 0, self.known.work + ENUMERATION_WORK, self.solver.precision
        wanted: list[tuple[Key, Goal]] = []
        for task, _ in self._subproblems(request._replace(is_open=request.is_open & (slack > 0))):
            place, most = task[:2], min(MOST_ENUMERATED, len(clusters.user)) - len(wanted)
            if (keys := self.solver.all_above(task, float(needed[place]), float(slack[place]), last, most)) is None:
                return None
            wanted += [(key, Goal(0.0, precision, needed[place] + task.cost(key))) for key in keys]
        for key, goal in wanted:
            if (found := self.known.solved(key, goal, self.first_budget)).bound <= goal.target:
                continue
            first = int(clusters.start[count])
            end, is_loose = first + len(key[2]), found.bound > found.value + 1.01 * goal.absolute
            if is_loose or end > len(clusters.pair) or self.deadline.expired():
                return None
            clusters.user[count], clusters.channel[count], clusters.utility[count] = *key[:2], found.bound
            clusters.pair[first:end], clusters.level[first:end], clusters.start[count + 1] = key[2], 0, end
            count += 1
        return None if self.deadline.expired() else count

    def _subproblems(self, request: Request) -> Iterator[tuple[Subproblem, float]]:
        """Each open one until the deadline, with the best reduced cost of its user alone and the master's columns."""
        best, columns = self.alone.copy(), request.in_use
        np.maximum.at(best, columns[:2], columns.utility - columns.member @ request.duals)
        for user, channel in np.argwhere(request.is_open).tolist():
            if self.deadline.expired():
                return
            pairs = np.flatnonzero(request.allowed[user, channel])
            yield Subproblem(user, channel, pairs, request.duals), float(best[user, channel])

    def _entering(self, request: Request) -> Columns:
        """Of the clusters met since the last call, those that would improve the master."""
        columns, self.solver.met = self.known.columns(self.solver.met), {}
        return columns.take(columns.utility - columns.member @ request.duals > request.entering[columns[:2]])

    def _keep_incumbent(self) -> list[Key]:
        best, keys = self.annealer.best, []
        for channel, user in enumerate(best.holder.tolist()):
            pairs, power = best.cluster(channel)
            keys.append((user, channel, tuple(pairs.tolist())))
            self.known.keep(keys[-1], self.annealer.walk.value[BEST, channel], power)
        return keys

    def _promising(self, duals: Array) -> Columns:
        """The incumbent's clusters, the empty ones, and the known ones that are nearest to their subproblem's best."""
        keys, cost = self._keep_incumbent(), duals.tolist()
        best = np.maximum(self.reduced_cost, self.alone[: len(self.reduced_cost)]).tolist()

        def lead(key: Key, value: float) -> float:
            return value - sum(cost[pair] for pair in key[2]) - best[key[0]][key[1]]

        keys += self.known.best(MOST_SELECTED, lead, self.known.found)
        return Columns.joined(self.known.columns(dict.fromkeys(keys)), self.empty_columns())
