"""Branch and price over one channel's powers. At any duals u ≥ 0 of the rows that tie the channels together,

    value ≤ what the admissions earn at u + the best matching of users to channels, by each one's greatest value at u.

Pricing is done halfway between the master's duals and the best so far (Wentges, 1997), which keeps them from swinging.
"""

from dataclasses import replace

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.fields import Array

from ...clusters.master import LEAST_WEIGHT
from ...clusters.pricing import UNLIMITED, Columns
from ...clusters.tree import Relaxation, branch_and_bound
from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..alone import bound_without_interference, least_value, rates_alone
from ..links import Links
from .branching import Node, split
from .concave import bound_by_tangents
from .descent import swap_columns, take_turns
from .master import Master, Mixture
from .model import FAINT, GEOMETRIC_MEAN, POWER, SUM, Model
from .polish import MOST_POWERS, polished
from .pricer import LevelPricer, PowerPricer, Subproblem
from .rows import Rows

TAIL = 0.1  # a node is split once more columns could gain only this share of its gap
FIRST_PACE = 0.25  # the share of the gap that the first thorough round of pricing may leave
GROWTH = 25  # in time, at a guess, from one such round to one that leaves no gap
MOST_FUTILE = 30  # rounds in a row that change nothing
MOST_PENALTY = 1e9  # in the master's scale
SMALL = 2000  # pairs × channels, up to which single changes of level and the integer master are worth their time
FIRST_PRECISION = 0.001  # of the bound: how near quick pricing must have come before thorough pricing is tried
HEURISTIC_NODES, HEURISTIC_GAP = 8, 1e-3


def greedy(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, objective: str = SUM) -> Outcome:
    """From the users alone, the pairs take turns to add a channel, or change a level, where that gains most."""
    model = Model(links, objective)
    chosen = take_turns(model, model.silent(holder), deadline)
    totals = model.by_link(chosen.user, chosen.payload).sum(axis=0)
    return Outcome() if model.violation(totals) else Outcome(model.allocation(chosen), float(model.value(totals)))


def local_search(
    links: Links,
    holder: Array,
    goal: Goal,
    deadline: Deadline,
    seed: int,
    objective: str = SUM,
    steps: int | None = None,
) -> Outcome:
    """The first nodes of the search, with quick pricing alone. `steps` is their number."""
    search = Spreading(Model(links, objective), holder, replace(goal, relative=HEURISTIC_GAP), deadline, False)
    outcome = branch_and_bound(search, np.inf, deadline, steps or HEURISTIC_NODES)
    return Outcome(outcome.allocation, outcome.value, message="stopped at the time limit" * deadline.expired())


def solve(
    links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, objective: str = SUM, nodes: int = UNLIMITED
) -> Outcome:
    search = Spreading(Model(links, objective), holder, goal, deadline, True)
    bound = bound_without_interference(links) if objective == SUM else search.rows.unit
    return branch_and_bound(search, bound, deadline, nodes).by("branch-price")


class Spreading(Relaxation[Node]):
    """The relaxation in which each channel may take a mixture of columns."""

    def __init__(self, model: Model, holder: Array, goal: Goal, deadline: Deadline, is_exact: bool) -> None:
        self.model, self.goal, self.deadline, self.is_exact = model, goal, deadline, is_exact
        self.rows, self.silent = Rows(model, rates_alone(model.links)), model.silent(holder)
        self.master = Master(self.rows, deadline)
        self.pricer = (PowerPricer if model.links.continuous else LevelPricer)(model, deadline)
        self.least_value = least_value(model.links) if model.objective == SUM else 0.0
        self.node_bytes = 8 * (model.pairs + 1) * (2 * model.channels + 200)
        self.pace, self.concave_bound = FIRST_PACE, np.inf
        is_one = model.channels == 1 and model.pairs < MOST_POWERS
        self.is_concave = is_one and model.links.continuous and model.objective == GEOMETRIC_MEAN
        self.best: Columns | None = None
        self.best_value, self.expanded, self.budget = -np.inf, 0, self.pricer.first_budget
        self.is_small, self.polished = model.pairs * model.channels <= SMALL, set[bytes]()

    @property
    def value(self) -> float:
        return self.best_value

    def allocation(self) -> Allocation | None:
        return self.best and self.model.allocation(self.best)

    def root(self) -> Node:
        model, links, rows = self.model, self.model.links, self.rows
        low, high = np.zeros((2, model.channels, model.pairs + 1))
        low[:, -1], high[:] = (
            links.least_user_power,
            np.append(np.minimum(links.budget, links.levels[-1]), links.user_power),
        )
        duals = np.append(np.zeros(rows.of_pairs), rows.unit * model.shares)
        self._keep(self.silent)
        first = self._improved(take_turns(model, self.silent, self.deadline)) if self.is_small else self.silent
        return Node(links.may_hold.copy(), low, high, rows.first_choices(), duals, Columns.joined(self.silent, first))

    def expand(self, node: Node, bound: float) -> list[tuple[float, Node]]:
        self.expanded += 1
        if self.is_concave and self.best and self.expanded.bit_count() == 1:
            user, power = int(self.best.user[0]), self.best.payload[0, POWER]
            self.concave_bound = bound_by_tangents(self.model, user, power, self.cutoff, self.deadline)
        if (bound := min(bound, self.concave_bound)) <= self.cutoff:
            return []
        master, groups = self.master, node.groups(self.model)
        scale = abs(self.value) / 16 if 0 < abs(self.value) < np.inf else self.rows.unit
        master.restart(np.array(list(map(len, groups))), node.choices, scale, node.duals)
        column, place = node.fitting(self.model, np.array([channels[0] for channels in groups]))
        master.add(node.columns.take(column), place)
        centre, least, precision, gap, added = node.duals, np.inf, FIRST_PRECISION, scale, 1
        is_thorough, turn, futile = self.expanded > 1, 0, 0
        while futile < MOST_FUTILE and (mixture := master.solve(0.1 * gap)):
            # The first round is at the parent's duals, and one after a round without columns at the master's own.
            duals = centre if turn == 0 else (centre + mixture.duals) / 2 if added else mixture.duals
            # A thorough round that had to close the whole gap at once might never end, and so prove nothing.
            lead = min(bound - mixture.value, abs(mixture.value)) if is_thorough and turn else 0.0
            tolerance, before = max(0.1 * gap, self.pace * lead), self.deadline.remaining()
            proved, estimate, added = self._price(node, groups, duals, tolerance, is_thorough)
            if lead:
                self._set_pace(before - self.deadline.remaining())
            bound, turn, last_gap = min(bound, proved if self.is_exact else estimate), turn + 1, gap
            if estimate < least or least < mixture.value:
                centre, least = duals, estimate
            if (self.expanded == 1 and turn.bit_count() == 1) or turn % 32 == 0:
                self._round(groups, mixture, is_final=False)
            if bound <= self.cutoff:
                return []
            wanted = TAIL * np.clip(mixture.value - self.cutoff, 0, 0.1 * scale) + 0.5 * self.margin
            gap = max(min(least - mixture.value, abs(least) + scale), wanted) if np.isfinite(least) else scale
            is_stuck = duals is mixture.duals and not added and gap >= 0.9 * last_gap
            is_loose = min(bound, proved) - max(least, mixture.value) > 0.5 * gap
            is_late = self.deadline.remaining() < 0.6 * self.deadline.seconds and precision == FIRST_PRECISION
            if is_thorough and proved - estimate > 2 * tolerance:
                self.budget = min(4 * self.budget, UNLIMITED // 4)
            is_settled, futile = is_stuck or gap <= wanted, futile + 1 if is_stuck else 0
            is_thorough = is_loose and (is_settled or is_late or gap <= precision * abs(least))
            if is_thorough:
                precision = min(precision, gap / (abs(least) + 1e-300)) / 3
            elif is_settled and mixture.is_penalised and master.penalty < MOST_PENALTY * scale:
                master.penalise(30 * master.penalty)
            elif is_settled:
                return self._split(node._replace(duals=centre), groups, mixture, bound)
        self.unresolved = max(self.unresolved, bound)
        return []

    def _set_pace(self, seconds: float) -> None:
        """After a thorough round that took this long, let the next leave as little as the time allows."""
        affordable = np.log(0.6 * self.deadline.remaining() / (seconds + 1e-9) + 1e-9) / np.log(GROWTH)
        self.pace = float(np.clip(1 - affordable, 0.03, 0.7))

    def _price(
        self, node: Node, groups: list[list[int]], duals: Array, tolerance: float, is_thorough: bool
    ) -> tuple[float, float, int]:
        """A valid bound; the one that the best columns found suggest; and how many of them were new to the master."""
        model, master, prices = self.model, self.master, self.rows.prices(duals)
        known = master.columns.utility * (model.objective == SUM) - self.rows.usage(master.columns) @ duals
        found, bounds = np.full((2, model.users + 1, len(groups)), -np.inf)
        np.maximum.at(found, (master.columns.user, np.array(master.group, dtype=int)), known)
        budget, new = 4 * self.budget if is_thorough else self.pricer.first_budget, []
        group_of = np.zeros(model.channels, dtype=int)
        for place, channels in enumerate(groups):
            group_of[channels], channel = place, channels[0]
            for user in np.flatnonzero(node.is_open[:, channel]).tolist():
                if self.deadline.expired():
                    return np.inf, np.inf, 0
                task = Subproblem(user, int(model.first_alike[channel]), node.low[channel], node.high[channel])
                goal = Goal(0.0, tolerance / model.channels, found[user, place] + 0.01 * tolerance / model.channels)
                power, value, bounds[user, place] = self.pricer.solve(task, prices, goal, budget)
                if power is not None:
                    found[user, place] = value
                    new.append((user, channel, place, power))
        added = 0
        if new:
            users, firsts, places, powers = map(np.array, zip(*new, strict=True))
            added = master.add(model.columns(users, firsts, powers), places)
        proved, estimate = (
            self.rows.bound(duals, node.choices, self._matched(each[:, group_of])) for each in (bounds, found)
        )
        return proved, estimate if estimate > -np.inf else proved, added

    def _matched(self, value: Array) -> float:
        """The greatest total of (L + 1, Q) values."""
        if np.isposinf(value).any():
            return np.inf
        links = self.model.links
        holder = value.argmax(axis=0) if links.may_hold.sum() == value.shape[1] else links.best_holders(value)
        return -np.inf if holder is None else float(value[holder, np.arange(len(holder))].sum())

    def _split(self, node: Node, groups: list[list[int]], mixture: Mixture, bound: float) -> list[tuple[float, Node]]:
        master, before = self.master, self.value
        promising = np.argsort(mixture.reduced_cost - mixture.weight)[: self.rows.size + 4 * len(groups)]
        parts = split(node._replace(columns=master.columns.take(promising)), groups, master, mixture)
        self._round(groups, mixture, is_final=True)
        if self.is_small and bound > self.cutoff and self.expanded in (4, 32, 256, 2048):
            with Deadline(0.1 * self.deadline.remaining()) as deadline:
                weight = master.whole_weights(deadline)
            if weight is not None:
                self._round(groups, replace(mixture, weight=weight), is_final=True)
        if not parts and self.value > before:  # the node was priced only as closely as the old incumbent asked
            return [(bound, node._replace(columns=master.columns))]
        if not parts:
            self.unresolved = max(self.unresolved, bound)
        return [(bound, part) for part in parts]

    def _round(self, groups: list[list[int]], mixture: Mixture, is_final: bool) -> None:
        """The heaviest matching of users, and for each group its columns by their largest remainders."""
        model, count = self.model, len(mixture.weight)
        pool, weight = Columns.joined(self.master.columns.take(np.arange(count)), self.silent), mixture.weight
        group, held = np.array(self.master.group[:count], dtype=int), np.zeros(model.links.snr.shape)
        np.add.at(held, (pool.user[:count], np.array([channels[0] for channels in groups])[group]), weight)
        holder = self.silent.user if model.links.may_hold.sum() == model.channels else model.links.best_holders(held)
        assert holder is not None
        chosen = model.silent(holder) if (holder != self.silent.user).any() else self.silent
        pool, rows = Columns.joined(pool, chosen), len(pool.user) + np.arange(model.channels)
        for place, channels in enumerate(groups):
            own = np.flatnonzero((group == place) & (pool.user[:count] == holder[channels[0]]) & (weight > 0))
            whole = np.floor(weight[own] + LEAST_WEIGHT).astype(int)
            picks = np.append(np.repeat(own, whole), own[np.argsort(whole - weight[own])])[: len(channels)]
            rows[channels[: len(picks)]] = picks
        chosen = pool.take(rows)
        self._keep(chosen)
        if is_final and model.links.continuous:
            self._polish(chosen)
        if self.expanded & (self.expanded - 1) == 0 or self.expanded % 8 == 0:
            self._keep(chosen := swap_columns(model, chosen, pool, self.deadline))
            if is_final and self.is_small:
                self._improved(chosen)

    def _improved(self, chosen: Columns) -> Columns:
        if self.model.links.continuous:
            self._polish(chosen)
        else:
            chosen = take_turns(self.model, chosen, self.deadline)
        self._keep(chosen)
        return chosen

    def _polish(self, chosen: Columns) -> None:
        """Once for each choice of channels, as long as polishing takes a small share of the time."""
        key = chosen.user.tobytes() + (chosen.payload[:, POWER] > 2 * FAINT * self.model.links.levels[-1]).tobytes()
        if key not in self.polished and len(self.polished) < 8 + self.expanded / 8:
            self.polished.add(key)
            if (better := polished(self.model, chosen, self.deadline)) is not None:
                self._keep(better)

    def _keep(self, chosen: Columns) -> None:
        totals = self.model.by_link(chosen.user, chosen.payload).sum(axis=0)
        if not self.model.violation(totals) and (value := float(self.model.value(totals))) > self.best_value:
            self.best, self.best_value = chosen, value
