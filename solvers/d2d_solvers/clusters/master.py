"""The restricted master: a linear programme over the columns found so far, solved by HiGHS from its last basis.

    maximise Σ utility · x,  with each user, channel and required pair covered once, and other pairs at most once.

Each pair also has two artificial columns, which hold its dual inside a box (Marsten, Hogan and Blankenship, 1975).
That keeps the programme feasible, and the duals from swinging. No bound rests on this programme: it only chooses duals.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from d2d_instances.network.fields import Array

from ..milp.highs import quiet_highs, run_until
from ..support.deadline import Deadline
from .pricing import Columns

COLUMNS_PER_ROW = 6  # past this, the least promising half is dropped
LEAST_WEIGHT = 1e-7  # a column with less is not in use
PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1  # HiGHS's numbers
_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Solution:
    """An optimum of the master."""

    value: float
    duals: Array  # (K,) not negative for a pair that may stay out
    entering: Array  # (R, Q) the profit above which a column would improve it
    columns: Columns  # those in use
    weight: Array  # of each
    is_boxed: bool  # the box holds a dual back

    def shares(self) -> tuple[Array, Array, Array]:
        """How far each user holds each channel (R, Q), has each pair (R, K), and each channel has each pair (Q, K)."""
        (rows, channels), columns = self.entering.shape, self.columns
        on_channel = np.eye(channels)[columns.channel]
        by_user, by_channel = np.eye(rows)[columns.user].T * self.weight, on_channel.T * self.weight
        return by_user @ on_channel, by_user @ columns.member, by_channel @ columns.member


def optimise(highs: highspy.Highs, deadline: Deadline, *, primal: bool) -> bool:
    """Returns whether it reached an optimum. The `primal` simplex method suits new columns, and the dual a new node."""
    highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX if primal else DUAL_SIMPLEX)
    for is_last in (False, True):
        if deadline.expired():
            break
        run_until(highs, deadline)
        status = highs.getModelStatus()
        if status == _Status.kOptimal or (is_last and status == _Status.kUnknown and highs.getSolution().dual_valid):
            return True  # a near miss will do, since any duals give a valid bound
        highs.clearSolver()  # a basis that has gone bad
    return False


class Master:
    """Its rows are the pairs, the users and the channels. It keeps the `empty` columns for good."""

    def __init__(self, empty: Columns, users: int, channels: int) -> None:
        self.columns = empty.take(np.zeros(0, dtype=np.int64))
        self._pairs, self._channels = empty.member.shape[1], channels
        self._user_rows = min(users + 1, channels)
        self._rows = self._pairs + self._user_rows + channels
        self._index: dict[bytes, int] = {}  # of each column, by its user, channel and members
        self._reduced_cost = np.zeros(0)  # of each column when it was last open
        self._is_open = np.zeros(0, dtype=bool)
        self._required = np.ones(self._pairs, dtype=bool)
        self._highs = quiet_highs(presolve="off", dual_feasibility_tolerance=1e-9, simplex_scale_strategy=0)
        covered, nothing = np.ones(self._rows), np.zeros(0, dtype=np.int32)
        covered[self._pairs + users : self._pairs + self._user_rows] = channels - users  # "no user"
        self._highs.addRows(self._rows, covered, covered, 0, nothing, nothing, np.zeros(0))
        self._artificial = np.arange(2 * self._pairs, dtype=np.int32)
        rows, signs = np.tile(np.arange(self._pairs), 2), np.repeat([1.0, -1.0], self._pairs)
        self._append(np.zeros(len(rows)), self._artificial, rows, signs)
        self.add(empty)

    def _append(self, utility: Array, starts: Array, rows: Array, entries: Array) -> None:
        count = len(utility)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(
            count, -utility, *bounds, len(rows), starts.astype(np.int32), rows.astype(np.int32), entries
        )

    def _in_highs(self, indices: Array) -> Array:
        return (indices + len(self._artificial)).astype(np.int32)

    def _keys(self, columns: Columns) -> list[bytes]:
        subproblems = (columns.user * self._channels + columns.channel).tolist()
        members = np.packbits(columns.member, axis=1)
        return [one.to_bytes(4) + bits.tobytes() for one, bits in zip(subproblems, members, strict=True)]

    def add(self, columns: Columns) -> int:
        """Returns how many of the columns were new, or better than the one with the same user, channel and members."""
        best: dict[bytes, int] = {}
        utility = columns.utility.tolist()
        for row, key in enumerate(self._keys(columns)):
            if key not in best or utility[row] > utility[best[key]]:
                best[key] = row
        new, improved = [], 0
        for key, row in best.items():
            if key not in self._index:
                self._index[key] = len(self._index)
                new.append(row)
            elif utility[row] > self.columns.utility[index := self._index[key]] + 1e-12:
                self.columns.utility[index], self.columns.payload[index] = utility[row], columns.payload[row]
                self._highs.changeColCost(index + len(self._artificial), -utility[row])
                improved += 1
        if new:
            self._add_new(columns.take(np.array(new)))
        return len(new) + improved

    def _add_new(self, columns: Columns) -> None:
        each = np.arange(len(columns.user))
        covers = np.zeros((len(each), self._rows), dtype=bool)
        covers[:, : self._pairs] = columns.member
        covers[each, self._pairs + columns.user] = True
        covers[each, self._pairs + self._user_rows + columns.channel] = True
        column, row = np.nonzero(covers)
        self._append(columns.utility, np.searchsorted(column, each), row, np.ones(len(row)))
        self.columns = Columns.joined(self.columns, columns)
        self._reduced_cost = np.append(self._reduced_cost, np.zeros(len(each)))
        self._is_open = np.append(self._is_open, np.ones(len(each), dtype=bool))

    def restrict(self, is_open: Array, allowed: Array, required: Array) -> None:
        """Keep to a node's (R, Q) subproblems, (R, Q, K) allowed pairs and (K,) required pairs."""
        self._required = required
        if len(self._index) > COLUMNS_PER_ROW * self._rows + is_open.size:
            is_poor = self._reduced_cost > max(np.median(self._reduced_cost), 1e-6)
            self._drop(is_poor & self.columns.member.any(axis=1))
        user, channel, member = self.columns[:3]
        fits = is_open[user, channel] & (allowed[user, channel] | ~member).all(axis=1)
        changed = np.flatnonzero(fits != self._is_open)
        upper = np.where(fits[changed], np.inf, 0)
        self._highs.changeColsBounds(len(changed), self._in_highs(changed), np.zeros(len(changed)), upper)
        self._is_open = fits

    def _drop(self, dropped: Array) -> None:
        self._highs.deleteCols(dropped.sum(), self._in_highs(np.flatnonzero(dropped)))
        self.columns = self.columns.take(~dropped)
        self._reduced_cost, self._is_open = self._reduced_cost[~dropped], self._is_open[~dropped]
        kept = (key for key, is_dropped in zip(self._index, dropped.tolist(), strict=True) if not is_dropped)
        self._index = {key: index for index, key in enumerate(kept)}

    def solve(self, centre: Array, width: float, deadline: Deadline, *, primal: bool) -> Solution | None:
        """With duals within `width` of `centre` (K,). None if HiGHS stopped short."""
        least = np.where(self._required, -np.inf, 0.0)
        lower, upper = np.maximum(centre - width, least), np.maximum(centre, least) + width
        self._highs.changeColsCost(len(self._artificial), self._artificial, np.concatenate([-lower, upper]))
        if not optimise(self._highs, deadline, primal=primal):
            return None
        found, pairs = self._highs.getSolution(), self._pairs
        dual, weight = -np.array(found.row_dual), np.array(found.col_value)
        self._reduced_cost[self._is_open] = np.array(found.col_dual)[2 * pairs :][self._is_open]
        entering = dual[pairs : pairs + self._user_rows, None] + dual[pairs + self._user_rows :]
        # At a lower end of 0, the artificial column is just the pair's staying out.
        held_back = weight[:pairs] @ (lower > least) + weight[pairs : 2 * pairs].sum()
        used = np.flatnonzero(weight[2 * pairs :] > LEAST_WEIGHT)
        return Solution(
            value=-self._highs.getObjectiveValue(),
            duals=np.maximum(dual[:pairs], least),
            entering=entering,
            columns=self.columns.take(used),
            weight=weight[2 * pairs + used],
            is_boxed=held_back > LEAST_WEIGHT,
        )
