"""Powers that meet SINR floors.

A floor x[i] ≥ f[i] · I[i] is linear in the powers, and raising one power only makes the others' floors harder. So the
powers that meet some floors have a least member, which a linear system gives (Foschini and Miljanic 1993; Yates 1995).
"""

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ..links import ROUNDING
from .cluster import Cluster, copy, interference
from .scratch import Scratch, owned

(HEARD, SOLVED, TARGET, LEAST, HEARD_BEFORE), (MATRIX,), (RAISED, IS_RAISED) = owned(__name__)
#: A cluster's floors are 1e-12 below the checker's, for the sake of bounds. An answer aims this much above them.
ANSWER_MARGIN = 1 + 3 * ROUNDING


@lean_kernel
def raise_to(cluster: Cluster, target: Array, power: Array, scratch: Scratch) -> bool:
    """Raise `power` as little as gives each link s ≥ `target`, but for a link whose power is fixed.

    The powers may come to exceed 1. False if no powers suffice, or time is up. It leaves I in the row HEARD.
    """
    heard, raised, is_raised = scratch.rows[HEARD], scratch.indices[RAISED], scratch.indices[IS_RAISED]
    count = 0
    for link in range(cluster.size):
        is_raised[link] = False
    while True:
        interference(cluster, power, heard)
        is_short = False
        for link in range(cluster.size):
            needed = target[link] * heard[link]
            # A link that only just meets its target is raised with the rest, which saves a round.
            if needed > 0 and power[link] < needed * (1 + 1e-14) and not is_raised[link] and cluster.least[link] < 1:
                is_short |= power[link] < needed
                raised[count], is_raised[link] = link, True
                count += 1
        if not is_short:
            return True
        if not _solve(cluster, target, power, count, scratch):
            return False


@inlined
def _solve(cluster: Cluster, target: Array, power: Array, count: int, scratch: Scratch) -> bool:
    """Put the raised links on their targets. The matrix is an M-matrix if, and only if, every pivot is positive."""
    matrix, solved = scratch.matrices[MATRIX], scratch.rows[SOLVED]
    raised, is_raised = scratch.indices[RAISED], scratch.indices[IS_RAISED]
    for row in range(count):
        link = raised[row]
        heard = cluster.noise[link]
        for other in range(cluster.size):
            if power[other] > 0 and not is_raised[other]:
                heard += power[other] * cluster.cross[other, link]
        solved[row] = target[link] * heard
        for column in range(count):
            matrix[row, column] = -target[link] * cluster.cross[raised[column], link]
        matrix[row, row] = 1.0
    for pivot in range(count):
        if not matrix[pivot, pivot] > 0 or scratch.stop[0]:
            return False
        for row in range(pivot + 1, count):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            solved[row] -= factor * solved[pivot]
            for column in range(pivot + 1, count):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(count - 1, -1, -1):
        for column in range(row + 1, count):
            solved[row] -= matrix[row, column] * solved[column]
        solved[row] /= matrix[row, row]
        power[raised[row]] = max(power[raised[row]], solved[row])
    return True


@lean_kernel
def repair(cluster: Cluster, power: Array, margin: float, scratch: Scratch) -> bool:
    """Move `power` to a nearby point where each admitted link meets `margin` times its floor. False if none does.

    It raises whoever falls short, and then backs off towards the least powers until all are within their limits.
    """
    rows, size = scratch.rows, cluster.size
    target, heard, least, heard_before = rows[TARGET], rows[HEARD], rows[LEAST], rows[HEARD_BEFORE]
    for link in range(size):
        is_in = power[link] >= 0
        target[link] = margin * cluster.floor[link] if is_in else 0.0
        least[link] = cluster.least[link] if is_in else NOT_ADMITTED
        power[link] = min(max(power[link], least[link]), 1.0)
    if not raise_to(cluster, target, power, scratch):
        return False
    if _fits(cluster, power, scratch):
        return True
    copy(heard, heard_before, size)
    if not (raise_to(cluster, target, least, scratch) and _fits(cluster, least, scratch)):
        return False
    share = 1.0
    for link in range(size):
        if power[link] > 1:
            share = min(share, (1 - least[link]) / (power[link] - least[link]))
        if cluster.least[link] >= 1 and target[link] * heard_before[link] > 1:
            share = min(share, (1 / target[link] - heard[link]) / (heard_before[link] - heard[link]))
    for link in range(size):
        power[link] = min(least[link] + max(share, 0.0) * (power[link] - least[link]), 1.0)
    interference(cluster, power, heard)
    return _fits(cluster, power, scratch)


@inlined
def _fits(cluster: Cluster, power: Array, scratch: Scratch) -> bool:
    target, heard = scratch.rows[TARGET], scratch.rows[HEARD]
    fits = True
    for link in range(cluster.size):
        fits &= power[link] < 0 or target[link] * heard[link] * (1 - ROUNDING) <= power[link] <= 1
    return fits
