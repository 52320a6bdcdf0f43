"""The master of one node: a linear programme over mixtures of columns, under the `Rows` that tie the channels together.

A fair objective is a variable t, and each counted link's rate must cover a demand. For the least weighted rate that is
t / weight. For the geometric mean it is a mixture of multiples s · t, with Σ weight · ln s ≥ 0.

Every row may be broken at a penalty, so the programme is always feasible. No bound rests on it: it only chooses duals.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from d2d_instances.network.fields import Array

from ...clusters.master import LEAST_WEIGHT, optimise
from ...clusters.pricing import Columns
from ...milp.highs import quiet_highs, run_until
from ...support.deadline import Deadline
from .model import GEOMETRIC_MEAN, LEAST, POWER, SUM
from .rows import Rows

FIRST_MULTIPLES = np.geomspace(1e-3, 1e3, 7)
NEAR_MULTIPLES = np.array([0.7, 0.9, 0.98, 1, 1.02, 1.1, 1.4])  # of those that the first duals ask for
INTEGER_NODES = 50


@dataclass(frozen=True)
class Mixture:
    """An optimum of the master."""

    value: float
    duals: Array  # (size,) of `Rows`, not negative
    entering: Array  # (L + 1, G) the value at the prices above which a column would improve it
    admitted: Array  # (K,) a
    weight: Array  # (N,) of each of the master's columns
    reduced_cost: Array  # (N,)
    is_penalised: bool


class Master:
    """After `Rows`, it has a row for each user, for each of G groups of like channels, and for the geometric mean."""

    def __init__(self, rows: Rows, deadline: Deadline) -> None:
        self.rows, self.model, self.deadline = rows, rows.model, deadline
        self.no_columns = self.model.columns(np.zeros(0, int), np.zeros(0, int), np.zeros((0, self.model.pairs + 1)))
        self.highs = quiet_highs(presolve="off", dual_feasibility_tolerance=1e-9)

    def restart(self, sizes: Array, choices: Array, scale: float, duals: Array) -> None:
        """Without columns, for groups of these sizes (G,). HiGHS counts in units of `scale`; `duals` are a guess."""
        rows, model, counted, self.scale = self.rows, self.model, len(self.model.counted), scale
        self.columns = self.no_columns
        self.group: list[int] = []  # of each column
        self.place: list[int] = []  # likewise, in HiGHS
        self.known: set[bytes] = set()
        self.first_group = rows.size + model.users
        self.first_share = self.first_group + len(sizes)
        extra = counted + 1 if model.objective == GEOMETRIC_MEAN else 0
        upper = np.concatenate([np.zeros(rows.size), np.ones(model.users), sizes, np.zeros(extra)])
        lower, self.count = np.where(np.arange(len(upper)) < rows.size, -np.inf, upper), len(upper)
        self.highs.clearModel()
        self.highs.addRows(self.count, lower, upper, 0, *np.zeros((2, 0), dtype=np.int32), np.zeros(0))
        admissions = np.zeros((model.pairs, self.count))
        admissions[:, : rows.of_pairs] = np.tile(np.eye(model.pairs), rows.blocks)
        admissions[:, : rows.of_pairs] *= rows.of_admission(choices).ravel()
        self._append(model.links.pair_reward, admissions, *choices[:2])
        broken = np.r_[: rows.of_pairs, rows.size : self.first_share]
        self.artificial = self._append(
            np.zeros(len(broken)), np.eye(self.count)[broken] * np.sign(broken - rows.size + 0.5)[:, None]
        )
        self.penalise(max(100 * scale, 3 * duals.max(initial=0)))
        if model.objective != SUM:
            demand = np.zeros((1, self.count))
            if model.objective == LEAST:
                demand[0, rows.size - counted : rows.size] = rows.demand
            else:
                demand[0, self.first_share : -1] = -1
                near = self._asked_multiples(duals) * NEAR_MULTIPLES[:, None]
                multiples = np.vstack([np.repeat(FIRST_MULTIPLES[:, None], counted, axis=1), near])
                self._add_multiples(np.tile(np.arange(counted), len(multiples)), multiples.ravel())
            self._append(np.array([rows.unit]), demand)

    def _append(self, value: Array, entries: Array, lower: Array | None = None, upper: Array | None = None) -> Array:
        """Returns their places in HiGHS."""
        (column, row), count, first = np.nonzero(entries), len(value), self.highs.getNumCol()
        ends = (np.zeros(count), np.full(count, np.inf)) if lower is None else (lower, upper)
        starts = np.searchsorted(column, np.arange(count)).astype(np.int32)
        self.highs.addCols(
            count, -value / self.scale, *ends, len(row), starts, row.astype(np.int32), entries[column, row]
        )
        return np.arange(first, first + count, dtype=np.int32)

    def penalise(self, penalty: float) -> None:
        self.penalty = penalty
        self.highs.changeColsCost(
            len(self.artificial), self.artificial, np.full(len(self.artificial), penalty / self.scale)
        )

    def add(self, columns: Columns, group: Array) -> int:
        """Returns how many were new to their groups (N,)."""
        keys = [
            np.append(power, where).tobytes()
            for power, *where in zip(columns.payload[:, POWER], columns.user, group, strict=True)
        ]
        new = np.array(
            [row for key, row in dict(zip(keys, range(len(keys)), strict=True)).items() if key not in self.known],
            dtype=int,
        )
        self.known.update(keys)
        if len(new):
            columns, group, entries = columns.take(new), group[new], np.zeros((len(new), self.count))
            entries[:, : self.rows.size] = self.rows.usage(columns)
            entries[:, self.rows.size : self.first_group] = columns.user[:, None] == np.arange(self.model.users)
            entries[np.arange(len(new)), self.first_group + group] = 1
            self.place += self._append(columns.utility * (self.model.objective == SUM), entries).tolist()
            self.columns, self.group = Columns.joined(self.columns, columns), self.group + group.tolist()
        return len(new)

    def _asked_multiples(self, duals: Array, of_logarithm: float = 0.0) -> Array:
        """The multiple s of t that suits each counted link's dual best."""
        of_rates = duals[self.rows.size - len(self.model.counted) :]
        level = of_logarithm or self.rows.mean_dual(of_rates)
        return np.clip(level * self.model.shares / np.maximum(of_rates, 1e-300), 1e-7, 1e7)

    def _add_multiples(self, link: Array, multiple: Array) -> None:
        each, entries = np.arange(len(link)), np.zeros((len(link), self.count))
        entries[each, self.rows.size - len(self.model.counted) + link], entries[each, self.first_share + link] = (
            multiple,
            1,
        )
        entries[:, -1] = -self.model.shares[link] * np.log(multiple)
        self._append(np.zeros(len(link)), entries)

    def solve(self, tolerance: float) -> Mixture | None:
        """The geometric mean is followed to about `tolerance`. None if HiGHS stopped short."""
        rows, model = self.rows, self.model
        for turn in range(8):
            if not optimise(self.highs, self.deadline, primal=True):
                return None
            found = self.highs.getSolution()
            dual = -self.scale * np.array(found.row_dual)
            duals = np.maximum(dual[: rows.size], 0)
            if model.objective != GEOMETRIC_MEAN or dual[-1] <= 0 or turn == 7:
                break
            multiple, of_rates = self._asked_multiples(duals, dual[-1]), duals[rows.size - len(model.counted) :]
            gain = dual[-1] * model.shares * np.log(multiple) - of_rates * multiple - dual[self.first_share : -1]
            gain *= -self.scale * self.highs.getObjectiveValue() / rows.unit  # by t
            if gain.sum() <= tolerance:
                break
            wanted = np.flatnonzero(gain > 0.5 * tolerance / len(gain))
            self._add_multiples(wanted, multiple[wanted])
        weight = np.array(found.col_value)
        return Mixture(
            value=-self.scale * self.highs.getObjectiveValue(),
            duals=duals,
            entering=np.append(dual[rows.size : self.first_group], 0)[:, None]
            + dual[self.first_group : self.first_share],
            admitted=weight[: model.pairs],
            weight=weight[self.place],
            reduced_cost=np.array(found.col_dual)[self.place],
            is_penalised=weight[self.artificial].sum() > LEAST_WEIGHT,
        )

    def whole_weights(self, deadline: Deadline) -> Array | None:
        """(N,) good whole weights for the columns at hand, or None. The master must be restarted afterwards."""
        whole, none = np.r_[: self.model.pairs, self.place].astype(np.int32), np.zeros(len(self.artificial))
        self.highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        self.highs.changeColsBounds(len(none), self.artificial, none, none)
        self.highs.setOptionValue("mip_max_nodes", INTEGER_NODES)
        run_until(self.highs, deadline)
        if self.highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return np.array(self.highs.getSolution().col_value)[self.place].round()
