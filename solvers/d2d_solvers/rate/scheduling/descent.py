"""A quick guess at the best levels while the rewards keep changing: a pool of earlier answers, and local search.

It proves nothing. It lets the multipliers of the regions take hundreds of steps for each exact search.
"""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ...support.logarithm import log2_1p
from ..links import ROUNDING
from .channel import Channel

NOBODY_HELD = -1


class Pool(NamedTuple):
    """P answers, no two with the same levels for the links that hear."""

    level: Array  # (P + 1, W) the last row is scratch
    value: Array  # (P,) at the present rewards; −inf if infeasible
    last_best: Array  # (P,) the turn at which each was; −1 for a row that is empty
    ranges: Array  # (2, N) low and high
    hearing: int  # the links that are no outsiders
    signal: Array  # (W,) scratch
    noise: Array  # (V,)

    @classmethod
    def of(cls, channel: Channel, ranges: Array, hearing: int, size: int) -> Self:
        width, heard = len(channel.own), channel.cross.shape[1]
        level = np.zeros((size + 1, width), dtype=np.int32)
        return cls(level, np.full(size, -np.inf), np.full(size, -1), ranges, hearing, np.zeros(width), np.ones(heard))


@inlined
def _rates(channel: Channel, pool: Pool, sender: int, added: float) -> tuple[int, float]:
    """How many floors are broken, and the weighted sum rate, if a sender adds this much power."""
    broken, total = 0, 0.0
    for link in range(len(pool.noise)):
        sinr = pool.signal[link] / max(pool.noise[link] + added * channel.cross[sender, link], 1.0)
        total += channel.weight[link] * log2_1p(min(max(sinr, 0.0), channel.max_sinr))
        broken += (sinr >= 0) & (sinr < channel.floor[link] * (1 + 2 * ROUNDING))
    return broken, total


@inlined
def _load(channel: Channel, pool: Pool, level: Array) -> tuple[int, float, int, float]:
    """Set `signal`, which is −1 for a link that is off, and `noise`.

    Returns `_rates`, then how many links are on, and the sum of their rewards.
    """
    active, rewards = 0, 0.0
    for link in range(len(pool.noise)):
        pool.noise[link], pool.signal[link] = 1.0, -1.0
    for sender in range(len(channel.cross)):
        if level[sender]:
            sent, active = channel.power[level[sender]], active + 1
            pool.signal[sender], rewards = sent * channel.own[sender], rewards + channel.reward[level[sender], sender]
            for link in range(len(pool.noise)):
                pool.noise[link] += sent * channel.cross[sender, link]
    broken, rates = _rates(channel, pool, 0, 0.0)
    return broken + max(active - channel.max_pairs, 0), rates, active, rewards


@lean_kernel
def _descend(channel: Channel, pool: Pool, level: Array, held: int, stop: Array) -> float:
    """Change one link at a time while that breaks fewer constraints, or as many and gains. Returns the value."""
    count = len(channel.cross)
    broken, rates, active, _ = _load(channel, pool, level)
    link, untried = 0, count
    for _ in range(20 * count):  # rounding might let it circle
        if untried == 0 or stop[0]:
            break
        link, untried = (link if link else count) - 1, untried - 1
        old, others = level[link], active - (level[link] > 0)
        for new in range(pool.ranges[0, link], pool.ranges[1, link] + 1):
            if new == old or link == held:
                continue
            signal, added = pool.signal[link], channel.power[new] - channel.power[level[link]]
            pool.signal[link] = channel.power[new] * channel.own[link] if new else -1.0
            faults, trial = _rates(channel, pool, link, added)
            faults += max(others + (new > 0) - channel.max_pairs, 0)
            gain = trial - rates + channel.reward[new, link] - channel.reward[level[link], link]
            if faults < broken or (faults == broken and gain > ROUNDING * rates):
                level[link], broken, rates, active, untried = new, faults, trial, others + (new > 0), count - 1
                for other in range(len(pool.noise)):
                    pool.noise[other] += added * channel.cross[link, other]
            else:
                pool.signal[link] = signal
    broken, rates, _, rewards = _load(channel, pool, level)  # afresh, since the noise has lost digits
    return -np.inf if broken else rates + rewards


@inlined
def _keep(pool: Pool, value: float, turn: int) -> int:
    """Put the scratch row in place of its twin, or else of the answer that has not been best for longest."""
    place, trial = 0, pool.level[-1]
    for row in range(len(pool.value)):
        differences = 0
        for link in range(pool.hearing):
            differences += pool.level[row, link] != trial[link]
        if differences == 0 and pool.last_best[row] >= 0:
            place = row
            break
        place = row if pool.last_best[row] < pool.last_best[place] else place
    for link in range(len(trial)):
        pool.level[place, link] = trial[link]
    pool.value[place], pool.last_best[place] = value, turn
    return place


@lean_kernel
def guess(channel: Channel, pool: Pool, is_offered: bool, turn: int, tries: int, stop: Array) -> int:
    """The best row at the present rewards, after some descents. One starts from the scratch row, if that is offered.

    The others start from the best row, from each row in turn, and from the best row or from silence with one link
    forced to change.
    """
    trial, best, filled = pool.level[-1], 0, 0
    for row in range(len(pool.value)):
        if pool.last_best[row] >= 0:
            broken, rates, _, rewards = _load(channel, pool, pool.level[row])
            pool.value[row], filled = -np.inf if broken else rates + rewards, filled + 1
            best = row if pool.value[row] > pool.value[best] else best
    for attempt in range(tries):
        count = turn * (tries // 2) + (attempt - 1) // 2
        if attempt or not is_offered:
            source = count % max(filled, 1) if attempt and attempt % 2 == 0 else best
            for link in range(len(trial)):
                trial[link] = pool.level[source, link]
        if attempt % 2 and pool.hearing:
            held = count % pool.hearing
            low, high = pool.ranges[0, held], pool.ranges[1, held]
            for link in range(len(channel.cross) if count // pool.hearing % 2 else 0):
                trial[link] = pool.ranges[0, link]
            trial[held] = high if trial[held] == low else low
            _descend(channel, pool, trial, held, stop)
        value = _descend(channel, pool, trial, np.int64(NOBODY_HELD), stop)  # type: ignore[arg-type]
        if value > pool.value[best] or filled == 0:
            best, filled = _keep(pool, value, turn), max(filled, 1)
    pool.last_best[best] = turn
    return best
