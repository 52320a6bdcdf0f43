"""A linear model in no solver's terms, and what a solver says about it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from d2d_instances import Allocation
from d2d_instances.network.fields import Array

from ..support.deadline import Deadline

#: Floating-point solvers drop or mishandle smaller coefficients, so we remove them first, and only ever by relaxing.
SMALLEST_COEFFICIENT = 2e-9
#: The step to which hard limits are rounded; see `add_limit`.
GRID = 2.0**-18
#: A solver may stop once its bound is this near, in units of the model's cost: a tenth of what a proof needs.
GAP = 1e-7
#: Lifts the cost clear of the absolute tolerances of CBC and HiGHS.
COST_SCALE = 1e3


@dataclass(frozen=True)
class Row:
    """coefficients · x[columns] ≤ limit, or = limit."""

    columns: Array
    coefficients: Array
    limit: float
    equal: bool


class LinearModel:
    """Minimise cost · x over variables that are not negative.

    Rows and costs are scaled to about 1, since solvers' tolerances are absolute. Variables are binary, except that
    a continuous one may enter inequalities with coefficient ±1, one to a row. Once `deadline` has passed, adding a
    row raises TimeoutError.
    """

    def __init__(self, deadline: Deadline | None = None) -> None:
        self.cost, self.upper = np.zeros(0), np.zeros(0)
        self.binary = np.zeros(0, dtype=bool)
        self.rows: list[Row] = []
        self.start: Array | None = None  # every variable's value in a known solution
        self.gap = GAP  # a solver may stop once its bound is this near
        self.impossible = False  # a row without variables is violated
        self._deadline = deadline

    def add_binaries(self, cost: Array, allowed: Array | bool = True) -> Array:
        """A variable for each allowed entry. Returns their columns in the shape of `cost`, with −1 for the rest."""
        mask = np.broadcast_to(allowed, cost.shape)
        columns = np.full(cost.shape, -1)
        columns[mask] = len(self.cost) + np.arange(mask.sum())
        self._extend(cost[mask], upper=1, binary=True)
        return columns

    def add_continuous(self, cost: float, upper: float) -> int:
        """A variable between 0 and `upper`. Returns its column."""
        self._extend(np.array([cost]), upper, binary=False)
        return len(self.cost) - 1

    def _extend(self, cost: Array, upper: float, binary: bool) -> None:
        self.cost = np.append(self.cost, cost)
        self.upper = np.append(self.upper, np.full(len(cost), upper))
        self.binary = np.append(self.binary, np.full(len(cost), binary))

    def add_row(self, columns: Array, coefficients: ArrayLike, limit: float, *, equal: bool = False) -> None:
        """coefficients · x[columns] ≤ limit, or = limit. Columns of −1 are left out."""
        if self._deadline and self._deadline.expired():
            raise TimeoutError
        present = columns >= 0
        weights = np.broadcast_to(np.asarray(coefficients, dtype=float), columns.shape)[present]
        tiny = abs(weights) < SMALLEST_COEFFICIENT
        limit -= weights[tiny & (weights < 0)].sum()
        self.start = None  # a new row may cut it off
        if tiny.all():
            self.impossible |= limit != 0 if equal else limit < 0
        else:
            self.rows.append(Row(columns[present][~tiny], weights[~tiny], float(limit), equal))

    def add_limit(self, columns: Array, coefficients: Array, limit: float, grid: float = GRID) -> None:
        """An inequality, relaxed onto a grid.

        A solver may accept a point that breaks a row by about its tolerance, reject it later, and drop the optimum
        with it. On a grid far coarser than the tolerance, every whole point is clearly inside or clearly outside.
        """
        self.add_row(columns, np.floor(coefficients / grid) * grid, np.floor(limit / grid) * grid)

    def exclude(self, chosen: Array) -> None:
        """Cut off one solution, given as a mask of the variables that are 1."""
        ones = chosen[self.binary]
        self.add_row(np.flatnonzero(self.binary), 2 * ones - 1, ones.sum() - 1)

    def exactly_one(self, groups: Iterable[Array]) -> None:
        """In each row of columns, one variable is 1."""
        for columns in groups:
            self.add_row(columns, 1, 1, equal=True)

    def not_all(self, columns: Array) -> None:
        """Some variable of these is 0."""
        self.add_row(columns, 1, (columns >= 0).sum() - 1)

    def matrix(self) -> tuple[csr_array, Array, Array]:
        """The rows as lower ≤ matrix · x ≤ upper. Returns the matrix, lower and upper."""
        rows = self.rows
        starts = np.cumsum([0] + [len(row.columns) for row in rows])
        columns = np.concatenate([np.zeros(0, dtype=np.int64)] + [row.columns for row in rows])
        coefficients = np.concatenate([np.zeros(0)] + [row.coefficients for row in rows])
        upper = np.array([row.limit for row in rows])
        lower = np.where([row.equal for row in rows], upper, -np.inf)
        return csr_array((coefficients, columns, starts), shape=(len(rows), len(self.cost))), lower, upper

    def start_from(self, ones: Array) -> None:
        """Start from the point where these columns are 1, with each continuous variable at its least.

        A point that the model lacks or forbids is not passed on. HiGHS would complete it by solving a restricted
        model, whose bound it reports through the same callback as the whole model's.
        """
        self.start = None
        if (ones < 0).any():
            return
        matrix, lower, upper = self.matrix()
        point = np.zeros(len(self.cost))
        point[ones] = 1
        for column in np.flatnonzero(~self.binary):
            relieves = matrix @ (np.arange(len(point)) == column) < 0
            point[column] = (matrix @ point - upper)[relieves].max(initial=0)
        activity = matrix @ point
        if (point <= self.upper).all() and ((lower - 1e-10 <= activity) & (activity <= upper + 1e-10)).all():
            self.start = point

    @property
    def is_wide(self) -> bool:
        """Enumerated columns. Presolve gains nothing on them, takes many seconds, and ignores the clock meanwhile."""
        return len(self.cost) > 2000 + 100 * len(self.rows)

    @property
    def has_whole_costs(self) -> bool:
        """Whether every solution's cost is a whole number, which floating point holds exactly."""
        return bool(self.binary.all() and (self.cost == np.round(self.cost)).all() and abs(self.cost).sum() < 1e9)

    @property
    def cost_scale(self) -> float:
        """The factor on the costs that a floating-point solver receives."""
        return 1.0 if self.has_whole_costs else COST_SCALE / max(1, abs(self.cost).max() / 1e6)


@dataclass(frozen=True)
class ModelResult:
    """What a solver says about a model."""

    chosen: Array | None = None  # which variables are 1 in the best solution
    bound: float = -np.inf  # on the cost; +inf if the model is infeasible
    finished: bool = False  # stopped by a proof rather than by the clock


@dataclass
class Formulation:
    """A model that relaxes a problem, or one part of it. The problem's value is offset + unit · cost."""

    model: LinearModel
    decode: Callable[[Array], Allocation]  # from a mask of the variables that are 1
    unit: float
    offset: float = 0.0
    #: The columns that are 1 in an allocation, so that a solver can start from it; −1 for any that the model lacks.
    encode: Callable[[Allocation], Array] | None = None
    #: Adds rows that cut off an allocation which failed the check, and others that fail for the same reason.
    #: It may return a repaired allocation.
    cut_off: Callable[[Allocation], Allocation | None] | None = None


def picked(columns: Array, chosen: Array) -> Array:
    """For each row of columns, the index of the chosen one, or −1."""
    taken = np.append(chosen, False)[columns]
    return np.where(taken.any(axis=1), taken.argmax(axis=1), -1)
