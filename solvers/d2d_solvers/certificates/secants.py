"""A kernel that seeks prices and shares for the verifier's secant bound. They move as in `rate/scheduling/bound.py`."""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances.network.fields import Array
from d2d_verify.channel import Channel, Levels
from d2d_verify.problem import ROUNDING

from ..support.compiled import inlined, kernel
from ..support.logarithm import log2_1p

LANES = 8  # rows are padded to a multiple of this, so that vectorised loops leave no remainder
ROUNDS = 12  # at a node, at most
BITS = 4  # of a multiplier, after its first. With all 10 the tree is a tenth smaller, and the file 60% larger
DAMPING = 0.75  # the share of the way to its target that a price moves in a round
LEAST_SHARE = 0.003
PATIENCE = 6.0  # rounds go on while this many like the last would reach the cutoff
LEAST, MOST = 2.0**-14, 2.0**15  # float16 holds what lies between to 11 bits
LN2 = np.log(2)
#: The rows of a node's work. A link hears QUIET at the least, LOUD at the most that is counted, and can bear ROOM more.
LOW, HIGH, TOUCH, QUIET, ROOM, STEEPEST, PRICE, SHARE, COUNTED, RISE, LOUD, AT_QUIET, SLOPE, HARM, ROWS = range(15)


class Gains(NamedTuple):
    """The verifier's channel, with its n links padded to W by ones that are always off."""

    own: Array  # (W,)
    cross: Array  # (n, W)
    weight: Array  # (W,)
    floor: Array  # (W,)
    alone: Array  # (W,) the unit of each price
    levels: Array  # empty for continuous power

    @classmethod
    def of(cls, channel: Channel) -> Self:
        extra = -len(channel.own) % LANES
        own = np.pad(channel.own, (0, extra), constant_values=1)
        weight, floor = np.pad(channel.weight, (0, extra)), np.pad(channel.floor, (0, extra))
        levels = np.array(channel.levels if isinstance(channel, Levels) else [], dtype=float)
        return cls(own, np.pad(channel.cross, ((0, 0), (0, extra))), weight, floor, weight * np.log1p(own), levels)


@inlined
def _rounded(value: float, bits: int) -> float:
    """To so many bits after the first: few distinct numbers make a small file."""
    half, pattern = np.int64(1) << (51 - bits), np.float64(min(value, MOST)).view(np.int64)
    return np.int64((pattern + half) & -(2 * half)).view(np.float64) * (value >= LEAST)


@inlined
def _best(gains: Gains, low: Array, high: Array, touch: Array, price: Array, heard: Array, best: Array) -> None:
    """h, at a `price` for each unit of power."""
    own, weight = gains.own, gains.weight
    for link in range(len(best)):
        best[link] = 0.0
    for link in range(0 if len(gains.levels) else len(best)):
        x = min(max(weight[link] / (price[link] + 1e-300) - heard[link] / own[link], low[link]), high[link])
        m = touch[link] if touch[link] >= 0 else x
        rate = (1 + ROUNDING) * LN2 * log2_1p(m * own[link] / heard[link]) + (x - m) / (m + heard[link] / own[link])
        best[link] = weight[link] * rate - price[link] * (x - low[link])
    for x in gains.levels:
        for link in range(len(best)):
            earned = LN2 * weight[link] * log2_1p(x * own[link] / heard[link]) - price[link] * (x - low[link])
            best[link] = max(best[link], earned if (low[link] <= x) & (x <= high[link]) else 0.0)


@inlined
def _add_heard(gains: Gains, power: Array, heard: Array) -> None:
    for sender in range(len(gains.cross)):
        if power[sender] > 0:
            for link in range(len(heard)):
                heard[link] += power[sender] * gains.cross[sender, link]


@inlined
def _steepest(gains: Gains, link: int, low: float, high: float, quiet: float) -> float:
    """The most that a unit of power earns. No price need be higher."""
    per_power = gains.own[link] / (quiet + low * gains.own[link])
    for level in gains.levels:
        if low < level <= high:
            return LN2 * gains.weight[link] * log2_1p((level - low) * per_power) / (level - low)
    return gains.weight[link] * per_power


@inlined
def _bound(gains: Gains, work: Array, size: int) -> float:
    """At the rows PRICE and SHARE. It leaves each link's harm, for a unit of power, in HARM."""
    low, high, quiet, rise, slope = work[LOW], work[HIGH], work[QUIET], work[RISE], work[SLOPE]
    for link in range(len(rise)):
        rise[link], work[COUNTED, link] = 0.0, work[SHARE, link] * (high[link] - low[link])
    _add_heard(gains, work[COUNTED], rise)
    for link in range(len(rise)):
        rise[link] = max(min(rise[link], work[ROOM, link]), ROUNDING * quiet[link])
        work[LOUD, link] = quiet[link] + rise[link]
    _best(gains, low, high, work[TOUCH], work[PRICE], quiet, work[AT_QUIET])
    _best(gains, low, high, work[TOUCH], work[PRICE], work[LOUD], slope)
    bound = 0.0
    for link in range(len(rise)):
        slope[link], bound = max(work[AT_QUIET, link] - slope[link], 0.0) / rise[link], bound + work[AT_QUIET, link]
    for sender in range(size):
        harm, price = 0.0, work[PRICE, sender]
        if work[COUNTED, sender] > 0:
            for link in range(len(rise)):
                harm += slope[link] * gains.cross[sender, link]
        work[HARM, sender] = harm = harm * work[SHARE, sender]
        bound += (max(price - harm, 0.0) + ROUNDING * price) * (high[sender] - low[sender])
    return bound


@kernel
def seek(gains: Gains, lows: Array, highs: Array, starts: Array, cutoff: float) -> tuple[Array, Array, Array]:
    """For N of the verifier's boxes: the least bound of some rounds, its multipliers (N, 2n), and each link's harm.

    A row of `starts` begins with each link's price for a unit of power, in its own unit, and then its share. They are
    moved on.
    """
    count, size, work = len(lows), len(gains.cross), np.zeros((ROWS, len(gains.own)))
    bounds, found, harms = np.full(count, np.inf), np.zeros((count, 2 * size), np.float32), np.zeros((count, size))
    low, high, quiet, tried = work[LOW], work[HIGH], work[QUIET], np.zeros(2 * size)
    for node in range(count):
        start, quiet[:] = starts[node], 1.0
        for link in range(size):
            low[link], high[link] = lows[node, link], highs[node, link]
            work[TOUCH, link] = lows[node, 2 * size + link] if lows.shape[1] > size else -1.0
        _add_heard(gains, low, quiet)
        for link in range(size):
            work[STEEPEST, link], work[ROOM, link] = _steepest(gains, link, low[link], high[link], quiet[link]), np.inf
            if low[link] > 0 and gains.floor[link] > 0:
                work[ROOM, link] = (1 + ROUNDING) * high[link] * gains.own[link] / gains.floor[link] - quiet[link]
        for _ in range(ROUNDS):
            for link in range(size):
                span = high[link] - low[link]
                tried[link] = _rounded(start[link] * span, BITS)
                tried[size + link] = work[SHARE, link] = _rounded(start[size + link], BITS - 1) * (span > 0)
                work[PRICE, link] = tried[link] * gains.alone[link] / max(span, 1e-140)
            bound = _bound(gains, work, size)
            gain = bounds[node] - bound
            if gain > 0:
                bounds[node] = bound
                for place in range(2 * size):
                    found[node, place] = tried[place]
            for link in range(size):
                harm, steepest = work[HARM, link], work[STEEPEST, link]
                moved = start[link] * gains.alone[link] * (1 - DAMPING) + DAMPING * harm
                start[link], harms[node, link] = min(min(moved, steepest) / max(gains.alone[link], 1e-300), 1e38), harm
                factor = 1 + DAMPING * (min(steepest / (harm + 1e-300), 3.0) - 1)
                start[size + link] = min(max(factor * start[size + link], LEAST_SHARE), 1.0)
            if bound <= cutoff or PATIENCE * gain < bound - cutoff:
                break
    return bounds, found, harms
