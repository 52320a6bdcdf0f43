"""The side of branch and price that is particular to links with power levels."""

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.pricing import UNLIMITED, Clusters, Columns, Priced, Pricer, Request
from ...support.logarithm import LOG_ERROR
from ..alone import least_value
from ..links import Links
from .annealing import Walk, anneal, load
from .cluster import Layout
from .found import Found
from .incumbent import Incumbent
from .search import MAX_BANDS, TASK, Workspace, run_tasks

STEPS = (2, 10, 20)  # of annealing for one cluster, for each link that it has, by effort
NODES_PER_STEP = (
    300  # the last effort adds steps that take about a twentieth of the time of that cluster's exact pricing
)
HEAT = (0.08, 0.02)  # the first and last temperature, as shares of the incumbent's `scale`
STEPS_PER_SECOND = 1e6  # of annealing, times the pairs: about an eighth of what can be done
ROOM = 100  # for the clusters that one search meets, on average
ENUMERATION_NODES = 30  # for one search, as a multiple of the most that one took in exact pricing


class RatePricer(Pricer):
    """A column's payload is each pair's level.

    Parameters
    ----------
    links
        With the floors `for_bounds`.
    """

    enumeration_share = 0.55
    heuristic_efforts = len(STEPS)
    first_budget = 100_000

    def __init__(self, links: Links, incumbent: Incumbent) -> None:
        self.links, self.incumbent, self.least_value = links, incumbent, least_value(links)
        self.num_users, self.num_channels, self.required = len(links.snr) - 1, len(links.cross), links.must_admit
        self.pairs, stop = len(links.pair_weight), incumbent.deadline.stop
        self.space, self.layout = Workspace.of(links, stop), Layout.of_size(1, links)
        self.walk = Walk.of_size(1, self.pairs, False, stop)
        self.best_level = np.full((*links.snr.shape, self.pairs), NOT_ADMITTED, dtype=np.int16)  # of each subproblem
        self.best_profit: Array = np.zeros(0)  # (R, Q) after the last round of heuristic pricing
        own = links.levels[-1] * links.cross.diagonal(axis1=1, axis2=2) * links.per_noise
        cheapest = np.where(links.pair_price < 0, links.levels[-1], links.levels[0])
        self.alone = links.pair_value(slice(None), own, cheapest)  # (L + 1, Q, K) no pair can add more
        self.most_rates = links.pair_weight @ links.rate(own.max(axis=(0, 1)))  # that one cluster can earn
        self.most_rates += links.user_weight.max() * links.rate(links.snr.max())
        payments = abs(links.pair_price).sum() * links.levels[-1] + abs(links.user_price).max() * links.user_power
        self.other_terms = payments + abs(links.pair_reward).sum()
        room = ROOM * (int(links.may_hold.sum()) + 10)
        self.found = Found.into(Clusters.of_size(room, room * min(links.max_pairs, 30)), self.pairs)
        self.nodes = np.zeros(links.snr.shape, dtype=np.int64)  # in the last round of exact pricing

    @property
    def value(self) -> float:
        return self.incumbent.value if self.incumbent.is_feasible else -np.inf

    def allocation(self) -> Allocation | None:
        return self.incumbent.allocation()

    def empty_columns(self) -> Columns:
        user, channel = np.nonzero(self.links.may_hold)
        level = np.full((len(user), self.pairs), NOT_ADMITTED, dtype=np.int16)
        utility = self.links.user_value(user, self.links.snr[user, channel])
        return Columns(user, channel, level != NOT_ADMITTED, utility, level)

    def start(self) -> tuple[Array, Columns]:
        incumbent = self.incumbent
        incumbent.insert_greedily()
        steps = min(2 * self.pairs**2, 50_000)
        incumbent.seek_feasibility(steps)
        incumbent.anneal(min(steps, self._affordable_steps() // 2))
        unit = incumbent.scale
        self.box_width, self.first_raise, self.enumeration_gap = 0.03 * unit, 0.2 * unit, 0.4 * unit
        self.space.search.control["step"], self.heat = 0.02 * unit, (HEAT[0] * unit, HEAT[1] * unit)
        columns = self._incumbent_columns()
        return self._first_duals(columns), columns

    def _first_duals(self, columns: Columns) -> Array:
        """Mostly a share of what each pair adds to the incumbent, and a little for those that it leaves out."""
        links, added = self.links, np.zeros(self.pairs)
        for user, channel, level in zip(columns.user, columns.channel, columns.payload, strict=True):
            pairs = np.flatnonzero(level != NOT_ADMITTED)
            power = links.levels[level[pairs]]
            added[pairs] = links.pair_value(pairs, links.sinr(user, channel, pairs, power)[1], power)
        alone = np.maximum(self.incumbent.alone, 0)
        return np.where(added < 0, added, 0.55 * added + 0.25 * alone * max(added.sum(), 0) / max(alone.sum(), 1e-300))

    def _incumbent_columns(self) -> Columns:
        level, user = self.incumbent.levels(), self.incumbent.walk.user.copy()
        utility = np.zeros(len(user))
        for channel, row in enumerate(level):
            pairs = np.flatnonzero(row != NOT_ADMITTED)
            utility[channel] = self.links.value(user[channel], channel, pairs, self.links.levels[row[pairs]])
        return Columns(user, np.arange(len(user)), level != NOT_ADMITTED, utility, level)

    def _remember(self, columns: Columns, duals: Array) -> None:
        """Take each subproblem's best column as its next start."""
        for index in np.argsort(columns.utility - columns.member @ duals):
            self.best_level[columns.user[index], columns.channel[index]] = columns.payload[index]

    def heuristic(self, request: Request, effort: int) -> Priced:
        if effort == 0:
            self._remember(request.in_use, request.duals)
        (user, channel), layout, walk = np.nonzero(request.is_open), self.layout, self.walk
        user, channel, profit = user.copy(), channel.copy(), np.full(request.is_open.shape, -np.inf)
        for index, where in enumerate(zip(user.tolist(), channel.tolist(), strict=True)):
            if walk.stop[0]:
                break
            layout.cost[:], walk.profit[0] = np.where(request.allowed[where], request.duals, np.inf), -np.inf
            load(self.links, layout, user[index : index + 1], channel[index : index + 1], self.best_level[where][None])
            candidates = np.flatnonzero(self.alone[where] > layout.cost)
            steps = STEPS[effort] * layout.cluster["size"][0]
            if effort == len(STEPS) - 1:
                steps += self.nodes[where] // NODES_PER_STEP
            anneal(self.links, layout, walk, candidates, int(steps), self.heat)
            self.best_level[where], profit[where] = walk.level, walk.profit[0]
        self.best_profit, level = profit, self.best_level[user, channel]
        member = level != NOT_ADMITTED
        columns = Columns(user, channel, member, profit[user, channel] + member @ request.duals, level)
        return Priced(profit, columns.take(profit[user, channel] > request.entering[user, channel]))

    def _run(self, request: Request, is_open: Array, found: Found, **settings: Array | float) -> Array:
        """One task for each open subproblem. A setting is a number, or an (R, Q) array."""
        tasks = np.zeros(np.count_nonzero(is_open), TASK)
        (tasks["user"], tasks["channel"]), tasks["bound"] = np.nonzero(is_open), np.inf
        for name, setting in settings.items():
            tasks[name] = np.broadcast_to(setting, is_open.shape)[is_open]
        run_tasks(self.links, self.space, tasks, request.duals, request.allowed, found)
        return tasks

    def _rounding(self, duals: Array, profit: Array) -> float:
        """Covers the error in a cluster's profit, where none exceeds the greatest `profit`."""
        rates, others = self.most_rates, self.other_terms + abs(duals).sum()
        if len(self.links.levels) <= MAX_BANDS:  # then no bound on a range of levels is used, only clusters' own rates
            rates = min(rates, abs(profit).max(initial=0) + others)
        return 8 * LOG_ERROR * rates + 1e-13 * others

    def exact(self, request: Request, enough: Array, tolerance: float, budget: int) -> Priced:
        found, least = self.found, np.maximum(enough, self.best_profit + tolerance)
        found.size[0], found.slot[:] = 0, 0
        tasks = self._run(request, request.is_open, found, least=least, tolerance=tolerance, budget=budget)
        profit, self.nodes[tasks["user"], tasks["channel"]] = np.full(least.shape, -np.inf), tasks["nodes"]
        profit[request.is_open] = tasks["bound"] + self._rounding(request.duals, tasks["bound"])
        columns = found.clusters.take(np.arange(found.size[0])).columns(self.pairs)
        self._remember(columns, request.duals)
        is_entering = columns.utility - columns.member @ request.duals > request.entering[columns.user, columns.channel]
        return Priced(profit, columns.take(is_entering), bool(tasks["is_complete"].all()), int(tasks["nodes"].sum()))

    def raised(self, duals: Array, amount: float) -> Array:
        """A pair that stays out would add all of its rise to the bound, so one with a dual of 0 is raised less."""
        return duals + np.minimum(amount, 0.3 * amount + abs(duals))

    def round(self, columns: Columns) -> None:
        self.incumbent.offer(columns.user, columns.payload)

    def improve_incumbent(self, nodes: int, gap: float, budget: int) -> None:
        steps = 4 * self.pairs**2 * min(gap / self.enumeration_gap, 10)
        if gap > self.enumeration_gap / 5:  # then a better incumbent saves whole rounds of exact pricing
            steps += self.nodes.sum() / 30
        for _ in range(2):
            affordable = self._affordable_steps() * (6 if budget == UNLIMITED else 1)
            self.incumbent.anneal(int(min(steps, 5e5, affordable)), 0.8)

    def _affordable_steps(self) -> int:
        return int(min(STEPS_PER_SECOND * self.incumbent.deadline.remaining() / (self.pairs + 1), UNLIMITED))

    def enumerate_clusters(self, request: Request, needed: Array, slack: Array, clusters: Clusters) -> int | None:
        rounding, found = self._rounding(request.duals, (needed + slack)[slack > 0]), Found.into(clusters, self.pairs)
        self.utility_error = max(self.utility_error, rounding)
        budget = min(ENUMERATION_NODES * (int(self.nodes.max()) + 10_000), UNLIMITED)
        tasks = self._run(request, slack > 0, found, least=needed - rounding, slack=slack + rounding, budget=budget)
        return int(found.size[0]) if tasks["is_complete"].all() else None
