"""A quick, rough bound on the programme of `concave`, by the same formula at a point from a fixed-point iteration.

At the maximum each power is x = α / harm, with harm = price + Σ cross · α / I, and α is the slope unless s is at an end
of its range. Iterating that is matrix balancing (Sinkhorn 1964), and takes no logarithm.
"""

import numpy as np

from ...support.compiled import lean_kernel
from ...support.logarithm import log2
from .cluster import Cluster
from .concave import BASE, CROSS, HIGH, LOW, MEMBERS, MULTIPLIER, PRICE, SLOPE, TILT, Y_HIGH, Y_LOW, X, Y
from .scratch import Scratch, owned

#: The caller fills the first three, X, and the rows of `concave` that do not concern y.
(S_LOW, S_HIGH, X_LOW, HEARD, COST, HARM), (), () = owned(__name__)
SWEEPS, CHECKS = 3, 2  # sweeps before each look at the bound, and looks
LN2 = np.log(2)


@lean_kernel
def balance(cluster: Cluster, count: int, cutoff: float, scratch: Scratch) -> float:
    """A bound over `count` members whose powers may rise to 1. It leaves a start for `maximise`."""
    rows, members, cross = scratch.rows, scratch.indices[MEMBERS], scratch.matrices[CROSS]
    for row in range(count):
        rows[Y_LOW, row], rows[Y_HIGH, row], rows[TILT, row] = LN2 * log2(rows[X_LOW, row]) - 1e-11, 0.0, 0.0
        for column in range(count):
            cross[row, column] = cluster.cross[members[column], members[row]]
    least = np.inf
    for sweep in range(SWEEPS * CHECKS + 1):
        for row in range(count):
            heard = cluster.noise[members[row]]
            for column in range(count):
                heard += cross[row, column] * rows[X, column]
            rows[HEARD, row], rows[COST, row] = heard, rows[MULTIPLIER, row] / heard
        for column in range(count):
            harm = rows[PRICE, column] + 1e-300
            for row in range(count):
                harm += cross[row, column] * rows[COST, row]
            rows[HARM, column] = harm
        if sweep > 0 and sweep % SWEEPS == 0:
            bound = 0.0
            for row in range(count):
                y = rows[Y, row] = LN2 * log2(rows[X, row])
                multiplier, slope, t = rows[MULTIPLIER, row], rows[SLOPE, row], y - LN2 * log2(rows[HEARD, row])
                end, power = rows[LOW if multiplier > slope else HIGH, row], rows[X, row]
                gradient = multiplier - power * rows[HARM, row]
                bound += rows[BASE, row] + slope * end + multiplier * (t - end + 1e-10)  # for the error of log2
                bound += gradient * ((0.0 if gradient > 0 else rows[Y_LOW, row]) - y)
                bound -= rows[PRICE, row] * power * (1 - 1e-10)
            least = bound if bound < least else least
            if least <= cutoff or sweep == SWEEPS * CHECKS:
                break
        for row in range(count):
            slope, harm, needed = rows[SLOPE, row], rows[HARM, row], rows[S_LOW, row] * rows[HEARD, row]
            power = max(min(slope / harm, rows[S_HIGH, row] * rows[HEARD, row]), needed)
            multiplier = power * harm
            if power >= 1 or rows[X_LOW, row] >= 1:  # only α can lift it to its floor
                multiplier = max(slope, rows[MULTIPLIER, row] * min(needed, 4.0))
            rows[X, row], rows[MULTIPLIER, row] = min(max(power, rows[X_LOW, row]), 1.0), multiplier
    return least
