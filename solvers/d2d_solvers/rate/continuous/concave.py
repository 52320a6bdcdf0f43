"""A concave programme in y = ln x and t = ln s, and a bound on it from any point.

    maximise Σ (base + slope · min(t, high) + tilt · y − price · eʸ)   with t ≥ low, price ≥ 0, and y in a box.

Each t[i] = y[i] − ln I[i] is concave in y (Chiang, Tan, Palomar, O'Neill and Julian 2007). So for any multipliers
α ≥ 0, L = Σ (α · t + tilt · y − price · eʸ) is concave. With g its gradient at any point y, the maximum is at most

    Σ (base + max over both ends e of (slope − α) · e) + L(y) + the greatest g · (y' − y) over the box.

Newton's method on the augmented Lagrangian (Rockafellar 1976) only chooses α and y. The bound does not rest on it.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from .cluster import Cluster, copy
from .scratch import Scratch, owned

_ROWS, (FACTOR, CROSS, SHARE, HESSIAN), (FREE, IS_HELD, MEMBERS) = owned(__name__)
#: The caller fills these rows, by place in the indices MEMBERS. Y and MULTIPLIER are the start and the result.
BASE, SLOPE, LOW, HIGH, PRICE, TILT, Y_LOW, Y_HIGH, Y, MULTIPLIER = _ROWS[:10]
X, T, GRADIENT, NOISE, CENTRE, PENALTY, STEP, ORIGIN, SOLVED = _ROWS[10:]

MOST_STEPS = 60
FIRST_PENALTY = 3.0  # times the greatest slope
PENALTY_GROWTH = 3.0
REACH = 3.0  # about the longest step in y
LOOSENESS = 1.0  # it stops once it is this near to the maximum, as a share of the distance to the cutoff


@lean_kernel
def maximise(cluster: Cluster, count: int, cutoff: float, precision: float, scratch: Scratch) -> float:
    """A bound on the programme over `count` members, in which the other links are silent.

    It stops when the bound is below `cutoff`, within `precision` of the maximum, or plainly going to stay above
    `cutoff`, which may be −inf. The rows X, Y, T, MULTIPLIER and GRADIENT then hold what gave that bound.
    """
    rows, members, cross = scratch.rows, scratch.indices[MEMBERS], scratch.matrices[CROSS]
    scale = 1e-100
    for row in range(count):
        rows[NOISE, row], rows[CENTRE, row] = cluster.noise[members[row]], rows[MULTIPLIER, row]
        rows[Y, row] = min(max(rows[Y, row], rows[Y_LOW, row]), rows[Y_HIGH, row])
        scale = max(scale, rows[SLOPE, row], rows[TILT, row])
        if rows[PRICE, row] > 0:
            scale = max(scale, rows[PRICE, row] * np.exp(rows[Y, row]))
        for column in range(count):
            cross[row, column] = cluster.cross[members[column], members[row]]
    for row in range(count):
        rows[PENALTY, row] = FIRST_PENALTY * max(scale, rows[MULTIPLIER, row])

    _move(count, scratch)
    merit, lagrangian, mismatch = _choose_multipliers(count, rows)
    for steps in range(MOST_STEPS + 1):
        slack = _tangent_slack(count, scratch)
        error = slack + mismatch
        if lagrangian + slack <= cutoff or error <= precision or steps == MOST_STEPS or scratch.stop[0]:
            break
        if cutoff > -np.inf and error <= LOOSENESS * (lagrangian - mismatch - cutoff):
            break
        if slack < 3 * mismatch:
            _recentre(count, rows)
            merit, lagrangian, mismatch = _choose_multipliers(count, rows)
            _tangent_slack(count, scratch)
        rise, length, before = _newton_step(count, scratch), 1.0, merit
        copy(rows[Y], rows[ORIGIN], count)
        for _ in range(12):
            for row in range(count):
                moved = rows[ORIGIN, row] + length * rows[STEP, row]
                rows[Y, row] = min(max(moved, rows[Y_LOW, row]), rows[Y_HIGH, row])
            _move(count, scratch)
            merit, lagrangian, mismatch = _choose_multipliers(count, rows)
            if merit >= before + 0.05 * length * rise - 1e-13 * abs(before):
                break
            length *= min(max(0.5 * length * rise / (before + length * rise - merit), 0.1), 0.6)
    size = 0.0  # of the terms that were added, to which rounding errors are proportional
    for row in range(count):
        factors = rows[MULTIPLIER, row] + rows[SLOPE, row] + rows[TILT, row] + rows[PRICE, row] * rows[X, row]
        size += factors * (1 + abs(rows[T, row]) - rows[Y_LOW, row])
    bound = lagrangian + slack + 1e-14 * size
    return bound if bound < np.inf else np.inf  # also for a NaN


@lean_kernel
def _move(count: int, scratch: Scratch) -> None:
    """From Y: the powers, t, and each sender's share of what each link hears."""
    rows, cross, share = scratch.rows, scratch.matrices[CROSS], scratch.matrices[SHARE]
    for row in range(count):
        rows[X, row] = np.exp(rows[Y, row])
    for row in range(count):
        heard = rows[NOISE, row]
        for column in range(count):
            heard += cross[row, column] * rows[X, column]
        rows[T, row], inverse = rows[Y, row] - np.log(heard), 1 / heard
        for column in range(count):
            share[row, column] = cross[row, column] * rows[X, column] * inverse


@lean_kernel
def _choose_multipliers(count: int, rows: Array) -> tuple[float, float, float]:
    """Sets α. Returns the augmented Lagrangian, the plain one, and about how much α's being unsettled is worth."""
    proximal = lagrangian = mismatch = 0.0
    for row in range(count):
        slope, centre, penalty, t = rows[SLOPE, row], rows[CENTRE, row], rows[PENALTY, row], rows[T, row]
        at_low, at_high = centre + penalty * (rows[LOW, row] - t), centre + penalty * (rows[HIGH, row] - t)
        multiplier = rows[MULTIPLIER, row] = max(at_low, min(slope, at_high), 0.0)
        end = rows[LOW, row] if multiplier > slope else rows[HIGH, row]
        lagrangian += rows[BASE, row] + slope * end + multiplier * (t - end)
        lagrangian += rows[TILT, row] * rows[Y, row] - rows[PRICE, row] * rows[X, row]
        proximal += 0.5 * (multiplier - centre) ** 2 / penalty
        if multiplier != slope and multiplier > 0:
            mismatch += abs(t - end) * max(multiplier, slope)
    return lagrangian + proximal, lagrangian, mismatch


@inlined
def _recentre(count: int, rows: Array) -> None:
    for row in range(count):
        if rows[MULTIPLIER, row] != rows[SLOPE, row] and rows[PENALTY, row] < 1e6 * rows[MULTIPLIER, row]:
            rows[PENALTY, row] *= PENALTY_GROWTH
        rows[CENTRE, row] = rows[MULTIPLIER, row]


@lean_kernel
def _tangent_slack(count: int, scratch: Scratch) -> float:
    """Sets the gradient of L. Returns how far its tangent plane rises within the box."""
    rows, share = scratch.rows, scratch.matrices[SHARE]
    slack = 0.0
    for column in range(count):
        gradient = rows[MULTIPLIER, column] + rows[TILT, column] - rows[PRICE, column] * rows[X, column]
        for row in range(count):
            gradient -= rows[MULTIPLIER, row] * share[row, column]
        rows[GRADIENT, column] = gradient
        slack += gradient * (rows[Y_HIGH if gradient > 0 else Y_LOW, column] - rows[Y, column])
    return slack


@lean_kernel
def _newton_step(count: int, scratch: Scratch) -> float:
    """Sets STEP, which stays in the box: a variable that reaches its end is held there. Returns gradient · step."""
    rows, free, is_held = scratch.rows, scratch.indices[FREE], scratch.indices[IS_HELD]
    hessian, step, solved = scratch.matrices[HESSIAN], rows[STEP], rows[SOLVED]
    _fill_hessian(count, scratch)
    for row in range(count):
        end = rows[Y_HIGH if rows[GRADIENT, row] > 0 else Y_LOW, row]
        step[row], is_held[row] = 0.0, abs(rows[Y, row] - end) < 1e-12
    while not scratch.stop[0]:
        size = 0
        for row in range(count):
            if not is_held[row]:
                free[size], solved[size] = row, rows[GRADIENT, row]
                for column in range(count):
                    solved[size] -= hessian[row, column] * step[column]
                size += 1
        _solve_free(size, scratch)
        length, blocked = 1.0, -1
        for place in range(size):
            row = free[place]
            room = rows[Y_HIGH if solved[place] > 0 else Y_LOW, row] - rows[Y, row] - step[row]
            if length * abs(solved[place]) > abs(room):
                length, blocked = abs(room / solved[place]), row
        for place in range(size):
            step[free[place]] += length * solved[place]
        if blocked < 0:
            break
        is_held[blocked] = True
    rise = 0.0
    for row in range(count):
        rise += rows[GRADIENT, row] * step[row]
    return rise


@inlined
def _fill_hessian(count: int, scratch: Scratch) -> None:
    """Of the negated augmented Lagrangian, damped in proportion to the gradient."""
    rows, share, hessian = scratch.rows, scratch.matrices[SHARE], scratch.matrices[HESSIAN]
    for row in range(count):
        for column in range(count):
            hessian[row, column] = 0.0
    for link in range(count):
        if scratch.stop[0]:
            return
        multiplier, gradient = rows[MULTIPLIER, link], rows[GRADIENT, link]
        penalty = rows[PENALTY, link] if multiplier != rows[SLOPE, link] and multiplier > 0 else 0.0
        curvature = multiplier + rows[TILT, link] - gradient
        hessian[link, link] += curvature + abs(gradient) / REACH + penalty + 1e-11 * rows[PENALTY, link]
        for row in range(count):
            part = share[link, row]
            hessian[link, row] -= penalty * part
            hessian[row, link] -= penalty * part
            part *= penalty - multiplier
            for column in range(count):
                hessian[row, column] += part * share[link, column]


@inlined
def _solve_free(size: int, scratch: Scratch) -> None:
    """Solve the free variables' part of the Hessian against the row SOLVED, by symmetric elimination."""
    factor, hessian = scratch.matrices[FACTOR], scratch.matrices[HESSIAN]
    free, solved = scratch.indices[FREE], scratch.rows[SOLVED]
    for row in range(size):
        for column in range(row, size):
            factor[row, column] = hessian[free[row], free[column]]
    for pivot in range(size):
        inverse = 1 / factor[pivot, pivot] if factor[pivot, pivot] > 0 and not scratch.stop[0] else 0.0
        factor[pivot, pivot] = inverse
        for row in range(pivot + 1, size if inverse else 0):
            ratio = factor[pivot, row] * inverse
            solved[row] -= ratio * solved[pivot]
            for column in range(row, size):
                factor[row, column] -= ratio * factor[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            solved[row] -= factor[row, column] * solved[column]
        solved[row] *= factor[row, row]
