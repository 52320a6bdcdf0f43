"""What branch and price asks of a problem: a `Pricer`.

A *column* is a cluster: a channel, its user, and a set of pairs with their powers. Its reduced cost, `profit` in the
code, is its utility less the duals π of its pairs. With π ≥ 0 for the pairs that may stay out, and any π for the rest,

    every allocation's value ≤ Σ π + the best matching of users to channels, by each subproblem's greatest profit.

A pricer finds columns of high profit, bounds the greatest, and keeps the incumbent. It must hold that a feasible
cluster stays feasible when pairs leave it.

Shapes: K pairs, Q channels and R rows of users. R = L if every channel has a user. Otherwise R = L + 1, and the user
L stands for "no user", on any Q − L of the channels. A *subproblem* is one user with one channel.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

UNLIMITED = 2**60  # as a budget of nodes


class Columns(NamedTuple):
    """Feasible clusters. Of those with the same user, channel and members, the master keeps the greatest utility."""

    user: Array  # (N,) int64
    channel: Array  # (N,) int64
    member: Array  # (N, K) bool
    utility: Array  # (N,) that the cluster really reaches, its user's included
    payload: Array  # (N, ...) the pricer's own, such as levels or powers: one type and width throughout

    def take(self, rows: Array) -> "Columns":
        """The columns at these indices, or under this mask."""
        return Columns._make(field[rows] for field in self)

    @staticmethod
    def joined(*parts: "Columns") -> "Columns":
        """All the parts' columns, in order."""
        return Columns._make(map(np.concatenate, zip(*parts, strict=True)))


class Request(NamedTuple):
    """One round of pricing. No pair is ever forced into a cluster: the duals see to the pairs that must be admitted."""

    duals: Array  # (K,) negative only for pairs that must be admitted
    is_open: Array  # (R, Q) bool: the subproblems to price
    allowed: Array  # (R, Q, K) bool: the pairs that each may hold
    entering: Array  # (R, Q) the profit above which a column would improve the master; the others need not be returned
    in_use: Columns  # the master's solution, which may serve as starts


class Priced(NamedTuple):
    """The answer to a request."""

    #: (R, Q), −inf where closed. From `heuristic`, the greatest profit found. From `exact`, a valid bound on every
    #: profit, rounding included, and +inf where it has none because time ran out.
    profit: Array
    columns: Columns  # any number for each subproblem
    is_complete: bool = True  # False if a search ran out of its budget or of time
    nodes: int = 0  # that the searches took in all: the measure of work by which raised duals are paced


class Clusters(NamedTuple):
    """Room for a long list of clusters with discrete levels, stored by their members."""

    user: Array  # (N,) int16
    channel: Array  # (N,) int16
    utility: Array  # (N,)
    start: Array  # (N + 1,) uint32: where each one's members begin
    pair: Array  # uint32, of each member
    level: Array  # int16, of each member

    @classmethod
    def of_size(cls, count: int, members: int) -> "Clusters":
        """Room for `count` clusters with `members` members in all."""
        user, channel = np.empty((2, count), dtype=np.int16)
        pair, level = np.empty(members, dtype=np.uint32), np.empty(members, dtype=np.int16)
        return cls(user, channel, np.empty(count), np.zeros(count + 1, dtype=np.uint32), pair, level)

    def take(self, indices: Array) -> "Clusters":
        """A copy of the clusters at these indices."""
        first, last = self.start[indices].astype(np.int64), self.start[indices + 1]
        start = np.append(0, np.cumsum(last - first))
        members = np.repeat(first - start[:-1], last - first) + np.arange(start[-1])
        by_cluster = self.user[indices], self.channel[indices], self.utility[indices], start.astype(np.uint32)
        return Clusters(*by_cluster, self.pair[members], self.level[members])

    def columns(self, pairs: int) -> Columns:
        """All of a full list. Their payload is each pair's level: (N, K) int16, NOT_ADMITTED for the other pairs."""
        level = np.full((len(self.user), pairs), NOT_ADMITTED, dtype=np.int16)
        level[np.repeat(np.arange(len(level)), np.diff(self.start)), self.pair] = self.level
        return Columns(
            self.user.astype(np.int64), self.channel.astype(np.int64), level != NOT_ADMITTED, self.utility, level
        )


class Pricer(ABC):
    """One problem's side of `column_generation.branch_and_price`. Its kernels watch the deadline themselves."""

    num_users: int  # L, which may be 0
    num_channels: int  # Q
    required: Array  # (K,) bool: the pairs that must be admitted

    #: No feasible allocation is worth less. Without an incumbent, a node whose bound falls below it is infeasible.
    least_value = -np.inf
    #: The most by which the utility that `enumerate_clusters` gives a cluster can fall short of the true one.
    utility_error = 0.0
    #: How far the duals may first move at a node, in the objective's unit.
    box_width = 0.3
    #: How often `heuristic` is asked, with growing effort, before `exact` is. With 0, `exact` prices every round.
    heuristic_efforts = 0
    #: Nodes for one search of `exact`. It triples whenever a search runs out, and follows a slow round.
    first_budget = 20_000
    #: The first amount for `raised`: so large that `exact` is quick. With 0 the duals are never raised.
    first_raise = 2.0
    #: The share of the time limit after which they are raised, whether or not the root's duals have settled.
    root_share = 0.35
    #: The widest gap between bound and incumbent at which `enumerate_clusters` is tried. With 0 it never is.
    enumeration_gap = 0.0
    #: Enumeration across a gap takes about the work of exact pricing at duals that are lower by this share of it.
    enumeration_share = 0.0

    @property
    @abstractmethod
    def value(self) -> float:
        """The incumbent's value, or −inf if there is none. Any method may improve it."""

    @abstractmethod
    def allocation(self) -> Allocation | None:
        """The incumbent."""

    @abstractmethod
    def empty_columns(self) -> Columns:
        """The cluster without pairs, for each subproblem that can be used. All other subproblems stay closed.

        So fixed channels, and a user that misses its floor on a channel, are stated by leaving subproblems out.
        """

    @abstractmethod
    def start(self) -> tuple[Array, Columns]:
        """The first duals (K,) and any good columns. Called once: the place for a first local search."""

    @abstractmethod
    def exact(self, request: Request, enough: Array, tolerance: float, budget: int) -> Priced:
        """Bound each open subproblem's profit, and return the good columns met on the way.

        Parameters
        ----------
        enough
            (R, Q). A bound this low serves as well as any lower one, so a search may prune against it.
        tolerance
            A complete search's bound is at most this far above its best column's profit, or above `enough`.
        budget
            Nodes after which one search should give up, with a weaker bound. It may be ignored.
        """

    @abstractmethod
    def round(self, columns: Columns) -> None:
        """Try for a better incumbent, from one column for each channel, in order of channel and with distinct users.

        They may hold a pair twice, or miss a required one. If they do neither they are an allocation, and the
        incumbent must end up at least as good.
        """

    def heuristic(self, request: Request, effort: int) -> Priced:
        """Columns of high profit, quickly; `effort` counts from 0. `exact` always follows it at the same duals."""
        raise NotImplementedError

    def raised(self, duals: Array, amount: float) -> Array:
        """Duals (K,) that are higher by about `amount`, at which `exact` ends sooner and gives a weaker bound."""
        return duals + amount

    def improve_incumbent(self, nodes: int, gap: float, budget: int) -> None:  # noqa: B027
        """A chance for local search: once the root is bounded (`nodes` is 1), and at 16, 64, 256 and 1024 nodes.

        `gap` is from the incumbent to the node's bound, and `budget` is what `exact` has come to need.
        """

    def enumerate_clusters(self, request: Request, needed: Array, slack: Array, clusters: Clusters) -> int | None:
        """Fill in every allowed cluster whose profit exceeds `needed` (R, Q), wherever `slack` (R, Q) is positive.

        No profit exceeds needed + slack. Of clusters that differ only in their levels, the best suffices. Returns how
        many there are, or None if room or time ran out. Below this node, pricing is then a scan of the list, whose
        columns have as payload their levels: (N, K) int16, NOT_ADMITTED for the other pairs.
        """
        return None
