"""An upper bound on the sum rate over a box of levels.

Let d_k be link k's power above its low level, and r_k(d, I) its weighted rate under interference I. For any duals a_k,

    Σ_k r_k(d_k, I_k)  ≤  Σ_k h_k(I_k) + Σ_k a_k · d_k,    where h_k(I) = max_d r_k(d, I) − a_k · d.

Each h_k is convex and falls. So counting only a share θ_j of each sender's d_j in I_k can only raise it, and it lies
below its secant, of slope −σ_k, over the interference that is counted. What is left is linear in d:

    bound = Σ_k h_k(least I_k) + Σ_j max(0, a_j − harm_j) · (range of d_j),    harm_j = θ_j · Σ_k σ_k · gain[j, k]

It holds for all a, and all θ in [0, 1]. Each round moves a_j towards harm_j. It also lowers θ_j for a link that does
more harm than it could earn, which would otherwise flatten the secants of its neighbours for nothing.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined
from ...support.logarithm import log2
from .links import Box, Channel

DAMPING = 0.75  # the share of the way to its target that a dual moves in a round
LEAST_SHARE = 0.003
PATIENCE = 4.0  # rounds go on while this many like the last would reach the cutoff


class Secants(NamedTuple):
    """The duals, which a node inherits from its parent, and scratch."""

    dual: Array  # (W,) a
    share: Array  # (W,) θ
    quiet: Array  # (M + 1, W) rates under the least interference; −inf at a level that is closed
    loud: Array  # (M + 1, W) and under the most that is counted
    base: Array  # (W,) the power of the low level
    rise: Array  # (W,) from the least interference to the most
    at_quiet: Array  # (W,) h
    at_loud: Array  # (W,)
    slope: Array  # (W,) σ
    harm: Array  # (W,)
    free: Array  # (W,) the links that have a choice, listed first

    @classmethod
    def of(cls, links: Channel) -> "Secants":
        """With no duals yet."""
        width = len(links.own)
        quiet, loud = np.zeros((2, len(links.power), width))
        base, rise, at_quiet, at_loud, slope, harm = np.zeros((6, width))
        free = np.zeros(width, dtype=np.int64)
        return cls(np.zeros(width), np.ones(width), quiet, loud, base, rise, at_quiet, at_loud, slope, harm, free)


@inlined
def tabulate(links: Channel, box: Box, secants: Secants) -> int:
    """Fill `quiet`, `base` and `free` for a box that has been propagated. Returns the number of free links."""
    low, high, noise, count = box.low, box.high, box.noise, 0
    for link in range(len(low)):
        secants.quiet[0, link] = secants.loud[0, link] = -np.inf if low[link] else 0.0
        secants.base[link], secants.free[count] = links.power[low[link]], link
        count += high[link] > low[link]
    for level in range(1, len(links.power)):
        power, quiet = links.power[level], secants.quiet[level]
        for link in range(len(low)):
            signal = power * links.own[link]
            is_open = (low[link] <= level) & (level <= high[link]) & (signal >= links.floor[link] * noise[link])
            rate = links.weight[link] * log2(1 + signal / noise[link])
            quiet[link] = rate if is_open else -np.inf
    return count


@inlined
def secant_bound(links: Channel, box: Box, secants: Secants, count: int) -> float:
    """The bound at the present duals, with the first `count` links of `free`."""
    rise, at_quiet, at_loud, slope = secants.rise, secants.at_quiet, secants.at_loud, secants.slope
    for link in range(len(rise)):
        rise[link], at_quiet[link], at_loud[link] = 0.0, secants.quiet[0, link], secants.quiet[0, link]
    for index in range(count):
        sender = secants.free[index]
        counted = secants.share[sender] * (links.power[box.high[sender]] - secants.base[sender])
        for link in range(len(rise)):
            rise[link] += counted * links.cross[sender, link]
    for link in range(len(rise)):
        rise[link] = max(min(rise[link], box.most_noise[link] - box.noise[link]), 1e-100)
    for level in range(1, len(links.power)):
        power, quiet, loud = links.power[level], secants.quiet[level], secants.loud[level]
        for link in range(len(rise)):
            rate = links.weight[link] * log2(1 + power * links.own[link] / (box.noise[link] + rise[link]))
            loud[link] = min(rate, quiet[link])
        for link in range(len(rise)):
            charge = secants.dual[link] * (power - secants.base[link])
            at_quiet[link] = max(at_quiet[link], quiet[link] - charge)
            at_loud[link] = max(at_loud[link], loud[link] - charge)
    bound = 0.0
    for link in range(len(rise)):
        slope[link] = (at_quiet[link] - at_loud[link]) / rise[link]
        bound += at_quiet[link]
    for index in range(count):
        sender, harm = secants.free[index], 0.0
        for link in range(len(rise)):
            harm += slope[link] * links.cross[sender, link]
        secants.harm[sender] = harm = harm * secants.share[sender]
        bound += max(0.0, secants.dual[sender] - harm) * (links.power[box.high[sender]] - secants.base[sender])
    return bound


@inlined
def _reduced_cost(links: Channel, secants: Secants, link: int, level: int, span: float) -> float:
    """How much the bound falls, at least, if a link whose power has this range takes this level."""
    added, surplus = links.power[level] - secants.base[link], secants.dual[link] - secants.harm[link]
    own = min(secants.at_quiet[link] - secants.quiet[level, link], secants.at_loud[link] - secants.loud[level, link])
    return own + secants.harm[link] * added + max(0.0, surplus) * span


@inlined
def _step(links: Channel, box: Box, secants: Secants, count: int, gap: float) -> int:
    """Close the top levels whose reduced cost passes the gap, and move the duals. Returns how many links stay free."""
    kept = 0
    for index in range(count):
        link = secants.free[index]
        low, high, base = box.low[link], box.high[link], secants.base[link]
        span = links.power[high] - base
        while high > low and _reduced_cost(links, secants, link, high, span) >= gap:
            secants.quiet[high, link], high = -np.inf, high - 1
        box.high[link], secants.free[kept] = high, link
        kept += high > low
        steepest, harm = 0.0, secants.harm[link]  # the most that a unit of power can earn
        for level in range(low + 1, high + 1):
            earned = secants.quiet[level, link] - secants.quiet[low, link]
            steepest = max(steepest, earned / (links.power[level] - base))
        secants.dual[link] = min(secants.dual[link] + DAMPING * (harm - secants.dual[link]), steepest)
        factor = 1 + DAMPING * ((steepest / harm if steepest < 3 * harm else 3.0) - 1)
        secants.share[link] = min(max(factor * secants.share[link], LEAST_SHARE), 1.0)
    return kept


@inlined
def tighten(links: Channel, box: Box, secants: Secants, count: int, cutoff: float, rounds: int) -> float:
    """The least bound of some rounds, on what is worth more than `cutoff`. Levels that cannot be are closed."""
    least = np.inf
    for _ in range(rounds):
        bound = secant_bound(links, box, secants, count)
        gain, least = least - bound, min(least, bound)
        if least <= cutoff:
            break
        count = _step(links, box, secants, count, bound - cutoff)
        if PATIENCE * gain < least - cutoff:
            break
    return least


@inlined
def capped_bound(links: Channel, box: Box, secants: Secants) -> float:
    """The links that are on, and the best of the others that the cap has room for, under the least interference."""
    bound, room, count, best = 0.0, links.cap, 0, secants.harm
    for link in range(len(links.cross)):
        rate = secants.quiet[box.high[link], link]
        if box.low[link]:
            bound, room = bound + rate, room - 1
        elif rate > 0:
            best[count], count = rate, count + 1
    if count <= room:
        return np.inf
    for _ in range(room):
        chosen = 0
        for index in range(count):
            if best[index] > best[chosen]:
                chosen = index
        bound, best[chosen] = bound + best[chosen], 0.0
    return bound
