"""The side of branch and price that is particular to `total`."""

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters import column_generation
from ...clusters.pricing import UNLIMITED, Clusters, Columns, Priced, Pricer, Request
from ...clusters.search.state import Search
from ...support.deadline import Deadline
from .annealing import cluster_utilities
from .incumbent import HEAT, Incumbent
from .search import FAILED, PRECISION, Round, bound_profits, enumerate_clusters
from .subgradient import estimate_duals

RESTARTS = (1, 8)  # of hill climbing, by effort
NODES_PER_RESTART = 50  # a last effort takes about a tenth of the time of exact pricing
PROMISING_PER_USER = 5  # subproblems that the least effort climbs
HURRIED_HEAT = (0.8, 0.1)  # nats, for annealing that has too few steps to cool slowly
SMALL = 15  # pairs: up to here a proof comes sooner than annealing would pay
ALLOWANCE_STEP = 0.03  # nats
SLOW_PRICING = 8e5  # a budget past which a better incumbent saves more time, so annealing gets more


class TotalPricer(Pricer):
    """A column's payload is each pair's level."""

    heuristic_efforts = len(RESTARTS) + 1
    root_share = 0.15  # subgradient steps have brought the duals close
    enumeration_gap, enumeration_share = 3.5, 0.55

    def __init__(self, problem: Problem, deadline: Deadline, seed: int) -> None:
        self.problem, self.deadline, self.incumbent = problem, deadline, Incumbent(problem, deadline, seed)
        self.pairs, self.num_users = problem.network.num_pairs, problem.network.num_cellular
        self.num_channels, self.required = problem.network.num_channels, np.ones(self.pairs, dtype=bool)
        self.links, self.best = self.incumbent.links, self.incumbent.clusters
        self.nodes = 0  # in the last round of exact pricing
        self.scratch = self.best.members, np.zeros(self.num_users)
        self.search = Search.of_size(self.pairs, len(self.links.levels), self.num_users, self.pairs, deadline.stop)
        self.search.control["offset"], self.search.control["step"] = self.links.shannon, ALLOWANCE_STEP

    @property
    def value(self) -> float:
        return self.incumbent.value

    def allocation(self) -> Allocation:
        return self.incumbent.allocation()

    def _columns(self, user: Array, channel: Array, level: Array) -> Columns:
        utility = np.zeros(len(user))
        cluster_utilities(self.links, self.incumbent.states, user, channel, level, utility)
        return Columns(user, channel, level != NOT_ADMITTED, utility, level)

    def _entering(self, request: Request) -> Columns:
        user, channel = np.nonzero(self.best.profit > request.entering)
        return self._columns(user.copy(), channel.copy(), self.best.level[user, channel])

    def empty_columns(self) -> Columns:
        user, channel = np.indices((self.num_users, self.num_channels)).reshape(2, -1)
        return self._columns(user, channel, np.full((len(user), self.pairs), NOT_ADMITTED, dtype=np.int16))

    def start(self) -> tuple[Array, Columns]:
        incumbent = self.incumbent
        # Under a short limit, these take about a fifteenth and a fiftieth of it.
        seconds = self.deadline.seconds / (self.pairs * self.num_channels + 1)
        duals, chosen = estimate_duals(incumbent, self.problem.matching, int(np.clip(25_000 * seconds, 30, 120)))
        incumbent.anneal(int(min(8 * self.pairs**2, 200_000, 3e6 * seconds)) if self.pairs > SMALL else 0)
        channels, levels = zip(incumbent.by_user(), *chosen, strict=True)
        users = np.tile(incumbent.users, len(channels))
        return duals, self._columns(users, np.concatenate(channels), np.concatenate(levels))

    def heuristic(self, request: Request, effort: int) -> Priced:
        best, wanted, known = self.best, request.is_open, np.full(request.is_open.shape, -np.inf)
        if effort == 0:
            best.level[request.in_use[:2]] = request.in_use.payload
        if wanted.sum() > 2 * PROMISING_PER_USER * self.num_users and effort == 0:
            known = self._known_profits(request)
            lack = request.entering - known
            wanted = wanted & (lack <= np.sort(lack[wanted])[PROMISING_PER_USER * self.num_users])
        restarts = RESTARTS[effort] if effort < len(RESTARTS) else self.nodes // (NODES_PER_RESTART * wanted.sum() + 1)
        self.incumbent.climb(request.duals, wanted, request.allowed, int(restarts))
        np.maximum(best.profit, known, out=best.profit)
        return Priced(best.profit, self._entering(request))

    def _known_profits(self, request: Request) -> Array:
        """(L, Q) of each subproblem's last best cluster, without the pairs that it may no longer hold."""
        self.best.level[~request.allowed] = NOT_ADMITTED
        (user, channel), profit = np.nonzero(request.is_open), np.full(request.is_open.shape, -np.inf)
        columns = self._columns(user.copy(), channel.copy(), self.best.level[user, channel])
        profit[user, channel] = columns.utility - columns.member @ request.duals
        return profit

    def exact(self, request: Request, enough: Array, tolerance: float, budget: int) -> Priced:
        least = np.where(request.is_open, np.maximum(enough, self.best.profit + tolerance), -np.inf)
        asked = Round(*request[:3], least, np.zeros(least.shape), *self.scratch)
        is_complete, self.nodes = bound_profits(self.links, self.search, asked, self.best, tolerance, budget)
        return Priced(least, self._entering(request), is_complete, self.nodes)

    def round(self, columns: Columns) -> None:
        by_user = columns.take(np.argsort(columns.user))
        self.incumbent.offer(by_user.channel, by_user.payload)

    def improve_incumbent(self, nodes: int, gap: float, budget: int) -> None:
        if self.pairs <= SMALL:
            return
        effort = min(gap, 6) ** 2 * max(1, budget / SLOW_PRICING)
        if nodes > 1:
            self.incumbent.anneal(2000 * nodes)
        elif effort > 1:
            wanted = int(min(75 * self.pairs * effort, 300_000))
            for share in (0.95, 0.95) if budget == UNLIMITED else (0.15, 0.15):
                affordable = int(share * self.deadline.remaining() / self.incumbent.seconds_per_step)
                self.incumbent.anneal(min(wanted, affordable), HEAT if wanted <= affordable else HURRIED_HEAT)

    def enumerate_clusters(self, request: Request, needed: Array, slack: Array, clusters: Clusters) -> int | None:
        asked = Round(request.duals, slack > 0, request.allowed, needed - PRECISION, slack + PRECISION, *self.scratch)
        count = enumerate_clusters(self.links, self.search, asked, clusters)
        return None if count == FAILED else count


def load_kernels(problem: Problem) -> None:
    """Call every kernel once, on a tiny problem."""
    column_generation.load_kernels()
    pricer = TotalPricer(problem, Deadline(600), 0)
    (duals, columns), zeros = pricer.start(), np.zeros(pricer.best.profit.shape)
    request = Request(duals, zeros == 0, np.ones(pricer.best.level.shape, dtype=bool), zeros, columns)
    pricer.exact(request, zeros, 0.0, 1)
    pricer.enumerate_clusters(request, zeros, zeros, Clusters.of_size(1, 1))
