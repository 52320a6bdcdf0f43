"""Continuous power's side of branch and price."""

from collections.abc import Iterator

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.pricing import UNLIMITED, Clusters, Columns, Priced, Pricer, Request
from ...support.deadline import Deadline
from .annealing import BEST, NOW
from .answer import Answer
from .ascent import ascend
from .combination import Combination, Pricing
from .incumbent import Incumbent
from .known import Key
from .local_search import improve, usual_steps
from .search import Goal
from .selection import best_partition, cheapest_rise

#: For each effort of the heuristic: the factor on the floors that the duals make, and for one channel the work of the
#: listing and the steps of a walk.
EFFORTS = ((6.0, 500, 100), (2.0, 5000, 600))
#: As shares of a link's mean rate.
BOX_WIDTH, FIRST_DISCOUNT, FIRST_RAISE, LISTING_GAP = 0.05, 0.05, 0.35, 0.25
TRIAL_RAISES, PLANNED_RAISE = (0.6, 0.45, 0.33, 0.24, 0.17, 0.1), 0.12
LISTING_WORK, MOST_LISTED = 1_000_000, 30_000
TRIAL_WORK = 200_000  # for one channel, to see which pairs the listings meet
MOST_SELECTED, RISE_ROUNDS = 1500, 6


class ContinuousPricer(Pricer):
    """A column's payload is unused: its powers are in `known`."""

    heuristic_efforts, first_budget, least_value = len(EFFORTS), 200_000, 0.0

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.deadline, gains = incumbent, incumbent.deadline, incumbent.gains
        self.num_users, self.num_channels = len(gains.snr) - 1, len(gains.cross)
        self.required, self.steps = gains.must_admit, usual_steps(gains)
        self.alone = np.where(gains.may_hold, gains.user_weight[:, None] * gains.rate(gains.snr), -np.inf)
        improve(incumbent, self.steps // 10)
        self.pricing = Pricing(incumbent)
        self.known, scale = self.pricing.known, self.pricing.scale
        self.box_width, self.first_raise, self.listing_gap = BOX_WIDTH * scale, FIRST_RAISE * scale, LISTING_GAP * scale
        self.request: Request | None = None  # the heuristic's last
        self.profit = self.alone  # that it found
        self.is_crowded = False  # on some channel, its listing ran out of work
        self.direction: Array | None = None  # in which the duals are raised

    @property
    def value(self) -> float:
        return self.incumbent.value

    def allocation(self) -> Allocation | None:
        return self.incumbent.allocation()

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
                value = ascend(self.known.links(key), power, 0.01 * self.box_width, self.pricing.search.scratch)
                if value > -np.inf:
                    duals[pair] = whole.value - self.known.keep(key, value, power).value
        return duals - FIRST_DISCOUNT * self.pricing.scale, self.known.columns(self.known.found)

    def heuristic(self, request: Request, effort: int) -> Priced:
        """A short listing under higher floors. Where even that is too long, annealing."""
        (lift, budget, steps), profit, pricing = EFFORTS[effort], np.full(request.is_open.shape, -np.inf), self.pricing
        self.is_crowded = False
        for task, best in self._combinations(request):
            place, last = task[:2], pricing.work + budget
            profit[place] = pricing.price(task, best, Goal(-np.inf, pricing.precision, 0.0, budget), lift)[0]
            if pricing.work >= last and not self.deadline.expired():
                profit[place], self.is_crowded = max(profit[place], pricing.anneal(task, steps)), True
        self.request, self.profit = request, profit
        return Priced(profit, self._entering(request))

    def exact(self, request: Request, enough: Array, tolerance: float, budget: int) -> Priced:
        profit, is_complete, pricing = np.where(request.is_open, np.inf, -np.inf), True, self.pricing
        tolerance, work = max(0.5 * tolerance, pricing.precision), pricing.work
        pricing.visits.fill(0)
        for task, known in self._combinations(request):
            place = task[:2]
            if self.request and self.request.duals is request.duals and self.request.allowed is request.allowed:
                known = max(known, self.profit[place])
            best, profit[place] = pricing.price(task, known, Goal(enough[place], tolerance, 0.0, budget))
            is_complete &= profit[place] <= max(best + 1.01 * tolerance, enough[place]) + 1e-9 * abs(best)
        is_complete = bool(is_complete) and not self.deadline.expired()
        return Priced(profit, self._entering(request), is_complete, pricing.work - work)

    def raised(self, duals: Array, amount: float) -> Array:
        """Always in one direction, so that the work of exact pricing can be forecast from the amount.

        That work grows faster than exponentially as the duals fall, so they fall ever more slowly with the amount.
        """
        if self.direction is None:
            # A pair with a low dual is seldom in use, so raising that adds much to the bound and saves little work.
            self.direction = np.where(self.required, 1, np.clip(duals / (0.35 * self.pricing.scale), 0.1, 1))
            if self.request and self.is_crowded:
                request = self.request._replace(duals=duals)
                self._recombine(duals)
                self.direction = self._cheapest_direction(request, self.direction)
        return duals + amount * np.sqrt(amount / self.first_raise) * self.direction

    def _cheapest_direction(self, request: Request, plain: Array) -> Array:
        """Raises most the duals of the pairs that the listings keep meeting, where that adds little to the bound."""
        duals, scale, visits = request.duals, self.pricing.scale, np.zeros(len(plain))
        for share in TRIAL_RAISES:
            trial = request._replace(duals=duals + share * scale * plain)
            priced = self.exact(trial, self.heuristic(trial, 0).profit, self.box_width, TRIAL_WORK)
            if priced.is_complete:
                visits = self.pricing.visits.copy()
            if not priced.is_complete or priced.nodes > TRIAL_WORK / 4:
                break
        if not visits.any():
            return plain
        amount, weight = PLANNED_RAISE * scale, np.sqrt(visits / visits.max()) + 0.1
        raised, limits = duals + amount * plain, (duals + 0.2 * amount * plain, duals + 1.8 * amount)
        for _ in range(RISE_ROUNDS):
            columns = self._promising(raised)
            if (cheapest := cheapest_rise(columns, self.num_users, limits, weight, self.deadline)) is None:
                break
            raised, known = cheapest, np.full(request.is_open.shape, -np.inf)
            np.maximum.at(known, columns[:2], columns.utility - columns.member @ raised)
            if (self.heuristic(request._replace(duals=raised), len(EFFORTS) - 1).profit <= known + 0.05 * amount).all():
                break
        return (raised - duals) / amount

    def round(self, columns: Columns) -> None:
        """A pair that is there twice stays on the first channel, and a short annealing mends the rest."""
        member = columns.member & (columns.member.cumsum(axis=0) == 1)
        answer, is_whole = Answer.of_users(self.incumbent.gains, columns.user), (member == columns.member).all()
        for channel, user in enumerate(columns.user.tolist()):
            pairs = np.flatnonzero(member[channel])
            found = self.known.found.get(key := (user, channel, tuple(pairs.tolist())))
            if not found or found.value == -np.inf:
                goal = Goal(-1.0, self.pricing.precision, 0.0, self.first_budget if is_whole else 500)
                found = self.known.solved(key, goal)
            if found.value > -np.inf:
                answer.place(channel, pairs, found.power)
        self.incumbent.offer(answer)
        if not is_whole or self.value == -np.inf:
            self.incumbent.anneal(self.steps // 200, 0.3, NOW)

    def improve_incumbent(self, nodes: int, gap: float, budget: int) -> None:
        if self.request:
            self._recombine(self.request.duals)
        self.incumbent.anneal(self.steps * (20 if budget == UNLIMITED else 1) // 10)

    def list_clusters(self, request: Request, needed: Array, slack: Array, clusters: Clusters) -> int | None:
        count, pricing, last = 0, self.pricing, self.pricing.work + LISTING_WORK
        for task, _ in self._combinations(request._replace(is_open=request.is_open & (slack > 0))):
            place, most = task[:2], min(MOST_LISTED, len(clusters.user)) - count
            keys = pricing.all_above(task, float(needed[place]), float(slack[place]), last - pricing.work, most)
            if keys is None:
                return None
            for key in keys:
                goal = Goal(needed[place] + task.cost(key), pricing.precision, 0.0, self.first_budget)
                if (found := self.known.solved(key, goal)).bound <= goal.enough:
                    continue
                first = int(clusters.start[count])
                end, is_loose = first + len(key[2]), found.bound > found.value + 1.01 * goal.absolute
                if is_loose or end > len(clusters.pair) or self.deadline.expired():
                    return None
                clusters.user[count], clusters.channel[count], clusters.utility[count] = *place, found.bound
                clusters.pair[first:end], clusters.level[first:end], clusters.start[count + 1] = key[2], 0, end
                count += 1
        return None if self.deadline.expired() else count

    def _combinations(self, request: Request) -> Iterator[tuple[Combination, float]]:
        """Each open one until the deadline, with the greatest profit of its user alone and of the master's columns."""
        best, columns = self.alone.copy(), request.in_use
        np.maximum.at(best, columns[:2], columns.utility - columns.member @ request.duals)
        for user, channel in np.argwhere(request.is_open).tolist():
            if self.deadline.expired():
                return
            pairs = np.flatnonzero(request.allowed[user, channel])
            yield Combination(user, channel, pairs, request.duals), float(best[user, channel])

    def _entering(self, request: Request) -> Columns:
        """Of the clusters met since the last call, those that would improve the master."""
        columns, self.pricing.met = self.known.columns(self.pricing.met), {}
        return columns.take(columns.utility - columns.member @ request.duals > request.entering[columns[:2]])

    def _keep_incumbent(self) -> list[Key]:
        best, keys = self.incumbent.best, []
        for channel, user in enumerate(best.holder.tolist()):
            pairs = np.flatnonzero(best.channel == channel)
            keys.append((user, channel, tuple(pairs.tolist())))
            power = np.append(best.user_power[channel], best.power[pairs])
            self.known.keep(keys[-1], self.incumbent.walk.value[BEST, channel], power)
        return keys

    def _promising(self, duals: Array) -> Columns:
        """The incumbent's clusters, the empty ones, and the known ones that are nearest to their combination's best."""
        keys, cost = self._keep_incumbent(), duals.tolist()
        best = np.maximum(self.profit, self.alone[: len(self.profit)]).tolist()

        def lead(key: Key, value: float) -> float:
            return value - sum(cost[pair] for pair in key[2]) - best[key[0]][key[1]]

        keys += self.known.best(MOST_SELECTED, lead)
        return Columns.joined(self.known.columns(dict.fromkeys(keys)), self.empty_columns())

    def _recombine(self, duals: Array) -> None:
        """The best allocation that the known clusters make, which annealing seldom comes across."""
        if self.deadline.remaining() > 0.5:
            limit = Deadline(0.1 * self.deadline.remaining())
            if chosen := best_partition(self._promising(duals), self.required, self.num_users, limit):
                self.round(chosen)
