"""A link's loss to interference, and the most interference that it can have in a best cluster.

An item that does not cover its cost and its harm to the others can leave at no loss. So in a smallest best cluster

    loss to interference < gain alone − harm,

which puts a *limit* on its interference: its dual acts as a floor on its SINR. In a cluster within some slack of the
best, the same holds with that slack added to the gain. With BREAK_EVEN = 2^(−gain / weight), SURPLUS = 1 − BREAK_EVEN,
EXCESS = BREAK_EVEN − DAMPING and x = BREAK_EVEN · (2^(harm / weight) − 1),

    limit = (SURPLUS − x) / (EXCESS + x), or none if that divisor is not positive.
"""

from d2d_instances.network.fields import Array

from ...support.compiled import inlined
from ...support.lanes import Lanes, exponent, load, mantissa, maximum, minimum, where
from .state import BREAK_EVEN, DAMPING, EXCESS, FLOOR_LIMIT, KEPT, KNEE, LN2, PER_WEIGHT, ROUNDING, SURPLUS, WEIGHT


@inlined
def _log2_1p(u: Lanes) -> Lanes:
    """log2(1 + u) for u ≥ 0, by the series of `support.logarithm`, with a small relative error even near 0."""
    whole = exponent(1 + u)
    rest = where(whole == 0, u, mantissa(1 + u) - 1)
    z = rest / (2 + rest)
    square = z * z
    return whole + (2 / LN2) * z * (1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7))))


@inlined
def loss(table: Array, top: int, column: int, interference: Lanes) -> Lanes:
    """What the links lose of their uncapped rates alone."""
    interference = maximum(interference, load(table, top + KNEE, column))
    share = load(table, top + KEPT, column) / (1 + interference * load(table, top + DAMPING, column))
    return load(table, top + WEIGHT, column) * _log2_1p(interference * share)


@inlined
def further_loss(table: Array, column: int, interference: Lanes, rise: Lanes) -> Lanes:
    """What the links lose when their interference rises."""
    share = load(table, KEPT, column) / (1 + (interference + rise) * load(table, DAMPING, column))
    return load(table, WEIGHT, column) * _log2_1p(rise / (1 + interference) * share)


@inlined
def limit_of(table: Array, top: int, column: int, harm: Lanes) -> Lanes:
    """The most interference at which the links keep their floors, and pay for their cost and this harm."""
    power = minimum(harm * load(table, top + PER_WEIGHT, column), 1e3)
    x = load(table, top + BREAK_EVEN, column) * power * (1 + power * (0.5 + power * (1 / 6)))  # from below
    divisor, by_floor = load(table, top + EXCESS, column) + x, load(table, top + FLOOR_LIMIT, column)
    by_gain = (1 + ROUNDING) * (load(table, top + SURPLUS, column) - x) / divisor
    return where(divisor > 0, minimum(by_gain, by_floor), by_floor)
