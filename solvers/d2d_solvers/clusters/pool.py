"""Every cluster that a better allocation could use, listed once, so that pricing below that node is a scan.

At fixed duals, with `greatest` a bound on each subproblem's profit, an allocation that uses a cluster has

    value ≤ bound − regret of its subproblem − (greatest − its profit).

So it beats the cutoff only with clusters that lack less than the gap. This is the enumeration of routes by reduced
cost of Baldacci, Christofides and Mingozzi (2008).
"""

from weakref import WeakSet

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ..support.compiled import inlined, lean_kernel
from ..support.deadline import Deadline
from .matching import UserMatching
from .pricing import Clusters, Columns, Priced, Pricer, Request

COSTLY_NODES = 100_000  # of an enumeration, which then takes about as long as a few dives
MAX_CLUSTERS = 1_000_000  # in all open subtrees
MEMBERS_PER_CLUSTER = 10  # on average
SECONDS_PER_CLUSTER = 5e-7  # to sort and copy it, which the clock cannot stop
#: Branching is quicker than an enumeration that takes more nodes than this, and than so many rounds of exact pricing.
CHEAP_NODES, MOST_ROUNDS = 2e6, 8
PRECISION = 1e-10  # covers rounding in a cluster's profit


class Pool:
    """The clusters of a subtree, and those among them that its present node can still use."""

    def __init__(self, clusters: Clusters, utility_error: float) -> None:
        self.clusters, self.utility_error = clusters, utility_error
        self.active = np.zeros(0, dtype=np.int32)
        self._profit = np.zeros(0)  # of the active ones, at the last scan

    def __len__(self) -> int:
        return len(self.clusters.user)

    def restrict(self, is_open: Array, allowed: Array) -> None:
        """Make active the clusters that keep to a node's (R, Q) subproblems and (R, Q, K) pairs."""
        active = np.empty(len(self), dtype=np.int32)
        self.active = active[: _keep_allowed(self.clusters, is_open, allowed, active)]

    def scan(self, duals: Array, entering: Array) -> Priced:
        """Each subproblem's greatest profit at the duals, and its best column if that exceeds `entering` (R, Q)."""
        self._profit = np.empty(len(self.active))
        greatest, best = np.full(entering.shape, -np.inf), np.zeros(entering.shape, dtype=np.int64)
        rounding = PRECISION + self.utility_error + 1e-15 * abs(duals).sum()
        _scan(self.clusters, self.active, duals, rounding, self._profit, greatest, best)
        is_entering = greatest > entering
        (user, channel), chosen = np.nonzero(is_entering), best[is_entering]
        level = np.full((len(chosen), len(duals)), NOT_ADMITTED, dtype=np.int16)
        _fill_levels(self.clusters, chosen, level)
        return Priced(greatest, Columns(user, channel, level != NOT_ADMITTED, self.clusters.utility[chosen], level))

    def keep_above(self, needed: Array) -> None:
        """Keep active the clusters whose profit at the last scan exceeded what is `needed` (R, Q)."""
        user, channel = self.clusters.user[self.active], self.clusters.channel[self.active]
        self.active = self.active[self._profit > needed[user, channel] - PRECISION]


class Pools:
    """Makes the pools of one search, within a budget of memory."""

    def __init__(self, pricer: Pricer, deadline: Deadline) -> None:
        self.pricer, self.deadline = pricer, deadline
        self.widest_gap = pricer.enumeration_gap  # it narrows once a list does not fit
        self.growth = 0.0  # of ln(work) in enumeration, for each unit of gap
        self._matching = UserMatching(pricer.num_users, pricer.num_channels)
        self._in_use = WeakSet[Pool]()

    def _room(self) -> int:
        return MAX_CLUSTERS - sum(map(len, self._in_use))

    def _made(self, clusters: Clusters) -> Pool:
        self._in_use.add(pool := Pool(clusters, self.pricer.utility_error))
        return pool

    def is_promising(self, gap: float, nodes: int) -> bool:
        """Whether to list across this gap, where a round of exact pricing takes that many nodes."""
        return gap <= self.widest_gap and gap * self.growth <= np.log(max(CHEAP_NODES / (nodes + 1), MOST_ROUNDS))

    def is_costly(self, gap: float, nodes: int) -> bool:
        """Whether enumeration across this gap would take longer than a few dives."""
        return np.log(nodes + 1) + gap * self.growth > np.log(COSTLY_NODES)

    def listed(self, request: Request, priced: Priced, cutoff: float) -> Pool | None:
        """All that can beat the cutoff, after a round of exact pricing. None if that is too much."""
        greatest = priced.profit
        gap, room = self._matching.solve(greatest) + request.duals.sum() - cutoff, self._room()
        if gap <= 0 or not self.is_promising(gap, priced.nodes):
            return None
        slack = np.where(request.is_open, gap - self._matching.regrets() + PRECISION, 0)
        clusters = Clusters.of_size(room, MEMBERS_PER_CLUSTER * room)
        count = self.pricer.enumerate_clusters(request, greatest - slack, slack, clusters)
        if count is None or count * SECONDS_PER_CLUSTER > self.deadline.remaining():
            self.widest_gap = 0.6 * gap
            return None
        # Sorting by a hash of the members brings together the clusters that may differ only in their levels.
        tag = np.random.default_rng(0).integers(2**32, size=len(request.duals), dtype=np.uint32)
        running = np.append(np.uint32(0), np.cumsum(tag[clusters.pair[: clusters.start[count]]], dtype=np.uint32))
        subproblem = clusters.user[:count].astype(np.int64) * greatest.shape[1] + clusters.channel[:count]
        order = np.argsort(subproblem * 2**32 + np.diff(running[clusters.start[: count + 1]]))
        return self._made(clusters.take(order[: _keep_best_levels(clusters, order)]))

    def narrowed(self, pool: Pool) -> Pool:
        """A pool of just the active clusters, if that is much quicker to scan and there is room for it."""
        is_worthwhile = len(pool.active) < min(len(pool) / 3, self._room())
        return self._made(pool.clusters.take(pool.active)) if is_worthwhile else pool


def load_pool_kernels() -> None:
    """Call every kernel here once."""
    pool = Pool(Clusters.of_size(0, 0), 0.0)
    _keep_best_levels(pool.clusters, np.zeros(0, dtype=np.intp))
    pool.restrict(np.ones((1, 1), dtype=bool), np.ones((1, 1, 1), dtype=bool))
    pool.scan(np.zeros(1), np.zeros((1, 1)))


@inlined
def _same_but_for_levels(clusters: Clusters, one: int, other: int) -> bool:
    pairs = clusters.pair[clusters.start[one] : clusters.start[one + 1]]
    others = clusters.pair[clusters.start[other] : clusters.start[other + 1]]
    if clusters.user[one] != clusters.user[other] or clusters.channel[one] != clusters.channel[other]:
        return False
    shared = 0
    for pair in pairs:
        for candidate in others:
            shared += pair == candidate
    return shared == len(pairs) == len(others)


@lean_kernel
def _keep_best_levels(clusters: Clusters, order: Array) -> int:
    """Of each run of clusters in `order` that differ only in their levels, keep the best. Returns how many are left."""
    count = 0
    for index in order:
        if count == 0 or not _same_but_for_levels(clusters, order[count - 1], index):
            order[count], count = index, count + 1
        elif clusters.utility[index] > clusters.utility[order[count - 1]]:
            order[count - 1] = index
    return count


@lean_kernel
def _keep_allowed(clusters: Clusters, is_open: Array, allowed: Array, active: Array) -> int:
    count = 0
    for index, user in enumerate(clusters.user):
        channel = clusters.channel[index]
        is_allowed = is_open[user, channel]
        if is_allowed:
            for member in range(clusters.start[index], clusters.start[index + 1]):
                is_allowed &= allowed[user, channel, clusters.pair[member]]
        active[count], count = index, count + is_allowed
    return count


@lean_kernel
def _scan(
    clusters: Clusters, active: Array, duals: Array, rounding: float, profit: Array, greatest: Array, best: Array
) -> None:
    for place, index in enumerate(active):
        left, user, channel = clusters.utility[index] + rounding, clusters.user[index], clusters.channel[index]
        for member in range(clusters.start[index], clusters.start[index + 1]):
            left -= duals[clusters.pair[member]]
        profit[place] = left
        if left > greatest[user, channel]:
            greatest[user, channel], best[user, channel] = left, index


@lean_kernel
def _fill_levels(clusters: Clusters, chosen: Array, level: Array) -> None:
    for row, index in enumerate(chosen):
        for member in range(clusters.start[index], clusters.start[index + 1]):
            level[row, clusters.pair[member]] = clusters.level[member]
