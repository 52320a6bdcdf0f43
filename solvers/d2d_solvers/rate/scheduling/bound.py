"""An upper bound on the value over a box of levels. docs/bounds/scheduling.md has the proofs.

Let d_k be link k's power above its low level. Count only a share θ_j of each sender's d_j in the interference I_k,
which can only raise k's value, and let v_k(d, I) be a line in I that lies above that value. For any duals a_k,

    Σ_k v_k(d_k, I_k)  ≤  Σ_k h_k(I_k) + Σ_k a_k · d_k,    where h_k(I) = max_d v_k(d, I) − a_k · d.

Each h_k is convex, so it lies below its secant, of slope −σ_k. What is left is linear in d:

    bound = Σ_k h_k(least I_k) + Σ_j max(0, a_j − harm_j) · (range of d_j),    harm_j = θ_j · Σ_k σ_k · gain[j, k]

It holds for all a, and all θ in [0, 1]. Each round moves a_j towards harm_j. It also lowers θ_j for a link that does
more harm than it could earn, which would otherwise flatten the secants of its neighbours for nothing.
"""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined
from ...support.logarithm import LOG_ERROR, log2_1p
from .channel import Box, Channel, add_heard, fill_harm

DAMPING = 0.75  # the share of the way to its target that a dual moves in a round
LEAST_SHARE = 0.003
PATIENCE = 4.0  # rounds go on while this many like the last would reach the cutoff
LATEST_KNEE = 0.4  # a rate that stays at its cap over more of the counted interference is taken as flat
ALLOWANCE = 10 * LOG_ERROR  # for rounding: a bound is raised by this share of the sizes of its terms


class Secants(NamedTuple):
    """The duals, which a node inherits from its parent, and scratch."""

    dual: Array  # (W,) a
    share: Array  # (W,) θ
    quiet: Array  # (M + 1, W) values under the least interference; −inf at a level that is closed
    start: Array  # (M + 1, W) v there, which is the same unless the rate is at its cap
    loud: Array  # (M + 1, W) v under the most interference that is counted
    base: Array  # (W,) the power of the low level
    rise: Array  # (W,) from the least interference to the most
    at_quiet: Array  # (W,) h
    at_loud: Array  # (W,)
    slope: Array  # (W,) σ
    harm: Array  # (W,)
    free: Array  # (W,) the links that have a choice, listed first

    @classmethod
    def of(cls, channel: Channel) -> Self:
        """With no duals yet."""
        tables, rows = np.zeros((3, *channel.reward.shape)), np.zeros((6, width := len(channel.own)))
        return cls._make((np.zeros(width), np.ones(width), *tables, *rows, np.zeros(width, dtype=np.uint32)))


@inlined
def tabulate(channel: Channel, box: Box, secants: Secants) -> tuple[int, float]:
    """Fill `quiet`, `base` and `free` for a propagated box. Returns the number of free links, and the allowance."""
    low, high, noise, count, allowance = box.low, box.high, box.noise, 0, 0.0
    for link in range(len(low)):
        secants.quiet[0, link] = secants.start[0, link] = secants.loud[0, link] = -np.inf if low[link] else 0.0
        secants.base[link], secants.free[count] = channel.power[low[link]], link
        count += high[link] > low[link]
    for level in range(1, len(channel.power)):
        power, quiet, reward = channel.power[level], secants.quiet[level], channel.reward[level]
        for link in range(len(low)):
            signal = power * channel.own[link]
            rate = channel.weight[link] * log2_1p(min(signal / noise[link], channel.max_sinr))
            value, error = rate + reward[link], ALLOWANCE * (rate + abs(reward[link]))
            is_open = (low[link] <= level) & (level <= high[link]) & (signal >= channel.floor[link] * noise[link])
            is_open &= (low[link] > 0) | (value > -error)  # a link that gains nothing is as well off
            quiet[link], allowance = value if is_open else -np.inf, allowance + (error if is_open else 0.0)
    return count, allowance


@inlined
def secant_bound(channel: Channel, box: Box, secants: Secants, count: int) -> float:
    """The bound at the present duals, with the first `count` links of `free`."""
    rise, at_quiet, at_loud, slope, noise = secants.rise, secants.at_quiet, secants.at_loud, secants.slope, box.noise
    for link in range(len(rise)):
        rise[link], at_quiet[link], at_loud[link] = 0.0, secants.quiet[0, link], secants.quiet[0, link]
    for index in range(count):
        sender = secants.free[index]
        box.sent[index] = secants.share[sender] * (channel.power[box.high[sender]] - secants.base[sender])
    add_heard(channel.cross, secants.free, box.sent, count, rise)
    for link in range(len(rise)):
        rise[link] = max(min(rise[link], box.most_noise[link] - noise[link]), 1e-100)
    for level in range(1, len(channel.power)):
        power, quiet = channel.power[level], secants.quiet[level]
        start, loud = secants.start[level], secants.loud[level]
        for link in range(len(rise)):
            rate = channel.weight[link] * log2_1p(power * channel.own[link] / (noise[link] + rise[link]))
            start[link], loud[link] = quiet[link], min(rate + channel.reward[level, link], quiet[link])
        for link in range(len(rise) if channel.max_sinr < np.inf else 0):
            knee = max(power * channel.own[link] / channel.max_sinr - noise[link], 0.0)  # the rate falls from here on
            is_flat = (knee > LATEST_KNEE * rise[link]) | (loud[link] == quiet[link])
            start[link] += 0.0 if is_flat else (quiet[link] - loud[link]) * knee / (rise[link] - knee)
            loud[link] = quiet[link] if is_flat else loud[link]
        for link in range(len(rise)):
            charge = secants.dual[link] * (power - secants.base[link])
            at_quiet[link] = max(at_quiet[link], start[link] - charge)
            at_loud[link] = max(at_loud[link], loud[link] - charge)
    bound = 0.0
    for link in range(len(rise)):
        slope[link] = (at_quiet[link] - at_loud[link]) / rise[link]
        bound += at_quiet[link]
    fill_harm(channel.cross, secants.free, count, slope, secants.harm)
    for index in range(count):
        sender = secants.free[index]
        secants.harm[sender] = harm = secants.harm[sender] * secants.share[sender]
        surplus = max(0.0, secants.dual[sender] - harm) + ALLOWANCE * secants.dual[sender]
        bound += surplus * (channel.power[box.high[sender]] - secants.base[sender])
    return bound


@inlined
def _reduced_cost(channel: Channel, secants: Secants, link: int, level: int, span: float) -> float:
    """How much the bound falls, at least, if a link whose power has this range takes this level."""
    added, surplus = channel.power[level] - secants.base[link], secants.dual[link] - secants.harm[link]
    own = min(secants.at_quiet[link] - secants.start[level, link], secants.at_loud[link] - secants.loud[level, link])
    return own + secants.harm[link] * added + max(0.0, surplus) * span


@inlined
def _step(channel: Channel, box: Box, secants: Secants, count: int, gap: float) -> int:
    """Close the end levels whose reduced cost passes the gap, and move the duals.

    Returns how many links stay free; or −1 if a low level rose, so that the box must be propagated again.
    """
    kept, has_risen = 0, False
    for index in range(count):
        link = secants.free[index]
        low, high, base = box.low[link], box.high[link], secants.base[link]
        span = channel.power[high] - base
        while high > low and _reduced_cost(channel, secants, link, high, span) >= gap:
            secants.quiet[high, link], high = -np.inf, high - 1
        while high > box.low[link] and _reduced_cost(channel, secants, link, box.low[link], span) >= gap:
            box.low[link], has_risen = box.low[link] + 1, True
        box.high[link], secants.free[kept] = high, link
        kept += high > low
        steepest, harm = 0.0, secants.harm[link]  # the most that a unit of power can earn
        for level in range(low + 1, high + 1):
            earned = secants.quiet[level, link] - secants.quiet[low, link]
            steepest = max(steepest, earned / (channel.power[level] - base))
        dual = min(secants.dual[link] + DAMPING * (harm - secants.dual[link]), steepest)
        secants.dual[link] = steepest if channel.weight[link] == 0 and high == low + 1 else dual  # exact for any harm
        factor = 1 + DAMPING * ((steepest / harm if steepest < 3 * harm else 3.0) - 1)
        secants.share[link] = min(max(factor * secants.share[link], LEAST_SHARE), 1.0)
    return -1 if has_risen else kept


@inlined
def tighten(channel: Channel, box: Box, secants: Secants, count: int, cutoff: float, rounds: int) -> tuple[float, int]:
    """The least bound of some rounds on what is worth more than `cutoff`, and what `_step` last returned."""
    least = np.inf
    for _ in range(rounds):
        bound = secant_bound(channel, box, secants, count)
        gain, least = least - bound, min(least, bound)
        if least <= cutoff:
            break
        count = _step(channel, box, secants, count, bound - cutoff)
        if count <= 0 or PATIENCE * gain < least - cutoff:
            break
    return least, count


@inlined
def cardinality_bound(channel: Channel, box: Box, secants: Secants) -> float:
    """The links that are on, and the best of the others that `max_pairs` has room for, under the least interference."""
    bound, room, count, best = 0.0, channel.max_pairs, 0, secants.harm
    for link in range(len(channel.cross)):
        value = best_value(box, secants, link)
        if box.low[link]:
            bound, room = bound + value, room - 1
        elif value > 0:
            best[count], count = value, count + 1
    for _ in range(room if count > room else 0):
        chosen = 0
        for index in range(count):
            chosen = index if best[index] > best[chosen] else chosen
        bound, best[chosen] = bound + best[chosen], 0.0
    return bound if count > room else np.inf


@inlined
def best_value(box: Box, secants: Secants, link: int) -> float:
    value = -np.inf
    for level in range(box.low[link], box.high[link] + 1):
        value = max(value, secants.quiet[level, link])
    return value
