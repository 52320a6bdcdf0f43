"""Branch and price for any `Pricer` (Barnhart, Johnson, Nemhauser, Savelsbergh and Vance, 1998).

At each node the master chooses duals π, and pricing adds columns, until more of them could gain little. The bound is

    Σ π + the best matching of users to channels, by exact pricing's bound on each subproblem's profit,

which holds at any duals, converged or not. A subproblem whose regret in that matching exceeds the gap is closed.
"""

from functools import partial

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.fields import Array

from ..outcome import Goal, Outcome
from ..support.deadline import Deadline
from .branching import Node, split
from .diving import dive
from .master import Master, Solution
from .matching import UserMatching
from .pool import Pool, Pools, load_pool_kernels
from .pricing import UNLIMITED, Columns, Priced, Pricer, Request
from .raised_duals import QUICK, bound_by_raised_duals
from .tree import Relaxation, branch_and_bound

TAIL = 0.1  # a node is split once more columns could gain only this share of its gap
NEARLY_SOLVED = 0.4  # in ln(work of enumeration): if more columns could save no more, it is cheaper to list at once
SLOW = 1_000_000  # nodes in a round of exact pricing, past which local search goes first
NODES_PER_DIVE, MOST_DIVES = 300_000, 8  # as many dives as take less time than one round of exact pricing
DIVES_BEFORE_ENUMERATION = 4  # a list grows exponentially with the gap, so a better incumbent soon pays
LOCAL_SEARCH_NODES = (2**4, 2**6, 2**8, 2**10)


def branch_and_price(pricer: Pricer, goal: Goal, bound: float, deadline: Deadline, max_nodes: int) -> Outcome:
    """Search from a valid `bound` on the whole problem, until a proof, the deadline or `max_nodes` nodes."""
    return branch_and_bound(ColumnGeneration(pricer, goal, deadline), bound, deadline, max_nodes)


def load_kernels() -> None:
    """Call every kernel of branch and price itself once. A pricer's own are not among them."""
    matching = UserMatching(1, 1)
    matching.solve(np.zeros((1, 1)))
    matching.regrets()
    load_pool_kernels()


class _Box:
    """Where the duals may be. It follows the least bound, and doubles when it holds back a master that has settled."""

    def __init__(self, centre: Array, width: float) -> None:
        self.centre, self.width, self.least = centre, width, np.inf

    def follow(self, duals: Array, bound: float) -> None:
        if bound < self.least:
            self.centre, self.least = duals, bound

    def widen_if_binding(self, solution: Solution, bound: float, added: int) -> None:
        if solution.is_boxed and (not added or bound - solution.value < 0.1 * self.width):
            self.centre, self.width = solution.duals, 2 * self.width


class ColumnGeneration(Relaxation[Node]):
    """The relaxation in which each channel may take a mixture of clusters."""

    def __init__(self, pricer: Pricer, goal: Goal, deadline: Deadline) -> None:
        self.pricer, self.goal, self.deadline, self.least_value = pricer, goal, deadline, pricer.least_value
        users, channels, pairs = pricer.num_users, pricer.num_channels, len(pricer.required)
        shape = min(users + 1, channels), channels
        self.node_bytes = shape[0] * channels + (sum(shape) + 9) * pairs + 1000
        self.empty = pricer.empty_columns()
        self.empty_utility, self.empty_index = np.full(shape, -np.inf), np.zeros(shape, dtype=np.int64)
        self.empty_utility[self.empty.user, self.empty.channel] = self.empty.utility
        self.empty_index[self.empty.user, self.empty.channel] = np.arange(len(self.empty.user))
        self.matching, self.rounding = UserMatching(users, channels), UserMatching(users, channels)
        self.budget, self.expanded = pricer.first_budget, 0
        self.should_raise = pricer.first_raise > 0  # until that has been done, at the root
        self.last_nodes = 0  # in the last round of exact pricing
        self.raised_pass: tuple[float, int] | None = None  # the amount and the nodes of the first complete one
        self.random = np.random.default_rng(0)  # for the dives
        self.has_improved = False  # the incumbent, with the root's bound in hand

    @property
    def value(self) -> float:
        return self.pricer.value

    def allocation(self) -> Allocation | None:
        return self.pricer.allocation()

    def root(self) -> Node:
        (rows, channels), required = self.empty_utility.shape, np.array(self.pricer.required, dtype=bool)
        duals, self.first_columns = self.pricer.start()
        self.pools = Pools(self.pricer, self.deadline)  # the start may have set the pricer's scales
        with_user, on_channel = (np.ones((count, len(required)), dtype=bool) for count in (rows, channels))
        return Node(self.empty_utility > -np.inf, with_user, on_channel, required, duals)

    def expand(self, node: Node, bound: float) -> list[tuple[float, Node]]:
        self.expanded += 1
        placeable = node.placeable()
        if self.matching.solve(np.where(node.is_open, 0.0, -np.inf)) < 0 or (node.required & ~placeable).any():
            return []
        if self.expanded == 1:
            self.master = Master(self.empty, self.pricer.num_users, self.pricer.num_channels)
            self.master.add(self.first_columns)
        elif self.expanded in LOCAL_SEARCH_NODES and node.pool is None:
            self.pricer.improve_incumbent(self.expanded, bound - self.cutoff, self.budget)
        duals = np.where(node.required, node.duals, np.maximum(node.duals, 0) * placeable)
        box = _Box(duals, self.pricer.box_width)
        if node.pool is None:
            return self._expand_by_pricing(node, box, bound)
        return self._expand_by_scanning(node, node.pool, box, bound)

    def _expand_by_pricing(self, node: Node, box: _Box, bound: float) -> list[tuple[float, Node]]:
        allowed, has_heuristic, primal = node.allowed(), self.pricer.heuristic_efforts > 0, False
        self.master.restrict(node.is_open, allowed, node.required)
        while solution := self.master.solve(box.centre, box.width, self.deadline, primal=primal):
            request = Request(solution.duals, node.is_open, allowed, self._entering(solution), solution.columns)
            (estimate, added), primal = self._estimate(request, solution), True
            if self.deadline.expired():
                break
            has_settled = not solution.is_boxed and (not added or self._is_near(estimate, solution))
            is_due = has_settled or estimate <= self.cutoff or not has_heuristic
            is_late = self.deadline.remaining() < (1 - self.pricer.root_share) * self.deadline.seconds
            if self.should_raise and (is_due or is_late):
                self._round(solution)
                request = request if is_due else request._replace(duals=box.centre)
                bound = self._prepare_root(node, request, solution if is_due else None, bound)
                if bound <= self.cutoff:
                    return []
                self.master.restrict(node.is_open, allowed, node.required)
                continue
            if is_due:
                self._round(solution)  # first, since the precision of pricing follows the gap
                if has_settled and self._is_far_from_closing(solution) and (parts := self._parts(node, solution)):
                    return [(bound, part) for part in parts]
                proved, priced = self._prove(request, estimate)
                bound, estimate = min(bound, proved), estimate if has_heuristic else proved
                if bound <= self.cutoff:
                    return []
                added += self.master.add(priced.columns)
                is_solved = self._is_near(proved, solution) or (priced.is_complete and not added)
                is_solved &= not solution.is_boxed and proved < np.inf
                is_slow = priced.nodes > QUICK and proved < np.inf
                is_nearly = is_slow and 0 < (proved - solution.value) * self.pools.growth <= NEARLY_SOLVED
                if is_solved or is_nearly:
                    if not self.has_improved:
                        self.has_improved = True
                        if self.pools.is_costly(proved - self.cutoff, priced.nodes):
                            self._dive(node, solution, DIVES_BEFORE_ENUMERATION, 0.85)
                        self.pricer.improve_incumbent(1, proved - self.cutoff, self.budget)
                    node = node._replace(duals=solution.duals, pool=self.pools.listed(request, priced, self.cutoff))
                    if is_solved:
                        return self._split(node, solution, bound)
                    if node.pool is not None:
                        return [(bound, node)]
                self.master.restrict(node.is_open, allowed, node.required)
            box.follow(solution.duals, estimate)
            box.widen_if_binding(solution, estimate, added)
        self.unresolved = max(self.unresolved, bound)
        return []

    def _expand_by_scanning(self, node: Node, pool: Pool, box: _Box, bound: float) -> list[tuple[float, Node]]:
        allowed, primal = node.allowed(), False
        pool.restrict(node.is_open, allowed)
        box.least = self._scan(node, pool, box.centre, np.full(node.is_open.shape, np.inf))[0]
        if box.least <= self.cutoff:
            return []
        self.master.restrict(node.is_open, allowed, node.required)
        while solution := self.master.solve(box.centre, box.width, self.deadline, primal=primal):
            (proved, priced), primal = self._scan(node, pool, solution.duals, self._entering(solution)), True
            if proved <= self.cutoff:
                return []
            box.follow(solution.duals, proved)
            added = self.master.add(priced.columns.take(node.is_open[priced.columns[:2]]))
            if not solution.is_boxed and (not added or self._is_near(box.least, solution)):
                self._round(solution)
                node = node._replace(duals=box.centre, pool=self.pools.narrowed(pool))
                return self._split(node, solution, min(bound, box.least))
            box.widen_if_binding(solution, proved, added)
        self.unresolved = max(self.unresolved, min(bound, box.least))
        return []

    def _entering(self, solution: Solution) -> Array:
        return solution.entering + 0.1 * self.margin / self.pricer.num_channels

    def _tail(self, value: float) -> float:
        """What may be left ungained at a node of this value: a small part of what it takes to close it."""
        return TAIL * max(value - self.cutoff, 0) if self.value > -np.inf else 0.0

    def _is_near(self, bound: float, solution: Solution) -> bool:
        return bound - solution.value <= self._tail(solution.value) + 0.1 * self.margin / self.pricer.num_channels

    def _is_far_from_closing(self, solution: Solution) -> bool:
        """Whether slow exact pricing would neither close this node nor list its clusters. The root always gets it."""
        gap = solution.value - self.cutoff
        is_slow = self.expanded > 1 and self.last_nodes > QUICK and self.pricer.heuristic_efforts > 0
        return is_slow and 0 < gap < np.inf and not self.pools.is_promising(1.1 * gap, self.last_nodes)

    def _parts(self, node: Node, solution: Solution) -> list[Node]:
        return split(node._replace(duals=solution.duals), solution, self.pricer.num_users)

    def _matched(self, request: Request, profit: Array) -> float:
        """The bound that these (R, Q) profits would give. It leaves their matching in `self.matching`."""
        profit = np.where(request.is_open, np.maximum(profit, self.empty_utility), -np.inf)
        return np.inf if np.isposinf(profit).any() else self.matching.solve(profit) + request.duals.sum()

    def _estimate(self, request: Request, solution: Solution) -> tuple[float, int]:
        """The bound that heuristic profits suggest, which proves nothing, and how many columns were added."""
        if not self.pricer.heuristic_efforts:
            return self._matched(request, solution.entering), 0
        for effort in range(self.pricer.heuristic_efforts):
            priced = self.pricer.heuristic(request, effort)
            estimate, added = self._matched(request, priced.profit), self.master.add(priced.columns)
            if added and estimate > self.cutoff and (solution.is_boxed or not self._is_near(estimate, solution)):
                break
        return estimate, added

    def _prove(self, request: Request, estimate: float) -> tuple[float, Priced]:
        """A valid bound, by exact pricing. The matching of `_estimate` says how close each search must be."""
        room, channels = estimate - self.cutoff, self.pricer.num_channels
        # To close the node each may exceed its duals by a share of the room; to be closed it must miss by it all.
        shift = 0.99 * room / channels if room <= 0 else 1.1 * room + 0.01
        tolerance = 0.5 * (self.margin + self._tail(estimate)) / channels
        priced = self.pricer.exact(request, self.matching.dual_sums() - shift, tolerance, self.budget)
        if self.expanded == 1 and self.raised_pass:
            amount, nodes = self.raised_pass
            self.pools.growth = self.pricer.enumeration_share * np.log((priced.nodes + 1) / (nodes + 1)) / amount
        self.last_nodes = priced.nodes
        if not priced.is_complete:
            self.budget = min(3 * self.budget, UNLIMITED)
        elif priced.nodes > QUICK:
            self.budget = max(self.budget, 4 * priced.nodes)
        bound = self._matched(request, priced.profit)
        if self.cutoff < bound < np.inf:
            request.is_open[bound - self.matching.regrets() <= self.cutoff] = False
        return bound, priced

    def _prepare_root(self, node: Node, request: Request, solution: Solution | None, bound: float) -> float:
        """A first bound, by raised duals. Where that shows exact pricing to be slow, a good incumbent comes next.

        Dives start from the master's `solution`, which is None if it has not settled.
        """
        self.should_raise = False
        raised = bound_by_raised_duals(self.pricer, partial(self._raised_pass, request), self.deadline)
        bound = min(bound, raised.bound)
        self.budget = min(max(self.budget, 4 * raised.nodes), UNLIMITED)
        if solution:
            dives = min(raised.nodes // NODES_PER_DIVE, MOST_DIVES)
            self._dive(node, solution, dives, 0.85 if raised.has_time else 0.7)
        gap = (solution.value if solution and raised.has_time else bound) - self.cutoff
        if raised.nodes > SLOW and gap > 0 and not self.deadline.expired():
            self.pricer.improve_incumbent(1, gap, self.budget)  # the budget is UNLIMITED if no pass will follow
        return bound

    def _dive(self, node: Node, solution: Solution, dives: int, share_to_leave: float) -> None:
        """Look for a better incumbent, while that share of the time is left. The master must be restricted again."""
        time_to_leave = share_to_leave * self.deadline.remaining()
        for _ in range(dives if self.pricer.heuristic_efforts else 0):
            if solution.value <= self.cutoff or self.deadline.remaining() < time_to_leave:
                break
            for step in dive(self.master, self.pricer, node, solution, self.random, self.deadline):
                self._round(step)
                if step.value <= self.cutoff and not step.is_boxed:
                    break

    def _raised_pass(self, request: Request, amount: float, budget: int) -> tuple[float, Priced]:
        duals, enough = self.pricer.raised(request.duals, amount), np.full(request.entering.shape, -np.inf)
        request = request._replace(duals=duals, entering=np.full(enough.shape, np.inf))
        if self.pricer.heuristic_efforts:
            effort = min(self.pricer.heuristic_efforts - 1, 1)
            self._matched(request, self.pricer.heuristic(request, effort).profit)
            enough = self.matching.dual_sums()
        priced = self.pricer.exact(request, enough, 0.05 * amount, budget)
        if budget == UNLIMITED and not self.raised_pass:
            self.raised_pass = amount, priced.nodes
        return self._matched(request, priced.profit), priced

    def _scan(self, node: Node, pool: Pool, duals: Array, entering: Array) -> tuple[float, Priced]:
        """A valid bound on what beats the cutoff. Drops the subproblems and clusters that it can."""
        priced = pool.scan(duals, entering)
        bound = self.matching.solve(priced.profit) + duals.sum()
        if bound > self.cutoff:
            slack = np.maximum(bound - self.cutoff - self.matching.regrets(), 0)
            node.is_open[slack <= 0] = False
            pool.keep_above(np.where(node.is_open, priced.profit - slack, np.inf))
        return bound, priced

    def _round(self, solution: Solution) -> None:
        """Give the pricer the heaviest column of each subproblem on the heaviest matching."""
        in_use, order = solution.columns, np.argsort(solution.weight)
        heaviest = self.empty_index + len(order)
        heaviest[in_use.user[order], in_use.channel[order]] = order
        self.rounding.solve(np.where(self.empty_utility > -np.inf, solution.shares()[0], -np.inf))
        chosen = heaviest[self.rounding.users(), np.arange(self.pricer.num_channels)]
        self.pricer.round(Columns.joined(in_use, self.empty).take(chosen))

    def _split(self, node: Node, solution: Solution, bound: float) -> list[tuple[float, Node]]:
        parts = split(node, solution, self.pricer.num_users)
        if not parts:
            self.unresolved = max(self.unresolved, bound)
        return [(bound, part) for part in parts]
