"""Pairs that send on several channels or slots: what the baselines for that model, and `random`, work on.

Their sources have no floors and no limit on a channel's pairs. Here a pair keeps, on each channel, to the powers that
break neither. At the end, pairs that miss their `min_rate` are dropped, the furthest first. Users send at full power,
and those whose channels are not fixed first take the ones that are best for them alone.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import spread_over_channels
from d2d_instances.network.fields import Array
from d2d_instances.problems import SLACK
from d2d_instances.problems.rate import SumRate

from ...base import Result, searched, unproven
from ...support.deadline import Deadline
from ..discrete.uniform import first_feasible
from ..links import ROUNDING, Links
from ..start import heuristic
from .sharing import NO_CHANNELS


class Spreading:
    """Each pair's power on each channel. It starts with every pair silent."""

    def __init__(self, links: Links, holder: Array) -> None:
        channels = np.arange(len(holder))
        if links.continuous:  # levels need the checker's slack, since their sum is rounded; other powers would spend it
            links = links._replace(budget=links.budget / (1 + SLACK - ROUNDING))
        self.links, self.holder, self.power = links, holder, np.zeros((len(links.must_admit), len(holder)))
        self.own, self.per_noise = links.own(holder, channels).T, links.per_noise[holder, channels].T  # (K, Q)
        self.to_user, self.snr = links.to_user[holder, channels].T, links.snr[holder, channels]
        self.turns = np.argsort(~links.must_admit, kind="stable")  # the required pairs first
        self.has_floors = bool(links.pair_floor.any() or links.user_floor.any())

    def gain(self, pair: int) -> Array:
        """(Q,) its SINR for a unit of power, while the others keep theirs."""
        received = self.power * self.links.cross[:, :, pair].T
        received[pair] = 0
        return self.own[pair] / (1 + self.per_noise[pair] * received.sum(axis=0))

    def limits(self, pair: int) -> tuple[Array, Array]:
        """(Q,) the least and the most that it may send on each channel, if it sends there. The most may be 0."""
        links, sent, others = self.links, self.power[pair], self.power.copy()
        others[pair] = 0
        high = np.where(np.count_nonzero(others, axis=0) < links.max_pairs, links.levels[-1], 0.0)
        if not self.has_floors:
            return np.zeros(len(high)), high
        heard = np.einsum("jq,qjk,jk->kq", others, links.cross, 1 - np.eye(len(others)))
        noise = np.vstack([1 + self.per_noise * heard, 1 + (others * self.to_user).sum(axis=0)])  # the user is last
        floor = np.vstack([links.pair_floor[:, None] * (others > 0), links.user_floor[self.holder]])
        harm = np.vstack([links.cross[:, pair].T * self.per_noise, self.to_user[pair]])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # NaN where there is no floor, or no harm
            room = np.maximum(np.vstack([others * self.own, self.snr]) / floor - noise, 0)
            high = np.fmin(high, np.fmin.reduce(room / harm))
            low = np.fmax(links.pair_floor[pair] * noise[pair] / self.own[pair], 0)
        return np.where(sent > 0, np.minimum(low, sent), low), np.maximum(high, sent)  # what it sends now is allowed

    def allowed(self, power: Array, low: Array, high: Array) -> Array:
        """(Q,) the most, up to `power`, that is within these limits and is a level if it has to be; else 0."""
        power, levels = np.minimum(power, high), np.append(0, self.links.levels)
        if not self.links.continuous:
            power = levels[np.searchsorted(levels, power, side="right") - 1]
        return np.where(power >= low, power, 0)

    def allocation(self) -> Allocation | None:
        """Without the pairs that miss their `min_rate`; None if a required pair does, or is silent."""
        links, least = self.links, self.links.min_rate
        while least.any():
            rate = np.array([links.rate(power * self.gain(pair)).sum() for pair, power in enumerate(self.power)])
            shortfall = np.where(self.power.any(axis=1), least - rate, 0)
            if shortfall.max() <= 0:
                break
            if (optional := np.where(links.must_admit, 0, shortfall)).max() <= 0:
                return None
            self.power[optional.argmax()] = 0
        if (links.must_admit & ~self.power.any(axis=1)).any():
            return None
        return spread_over_channels(links.cellular_channel(self.holder), self.power, None)


def spread_by(rule: Callable[..., None]) -> Callable[..., Result]:
    """Makes a baseline of f(spreading, deadline, **options), which leaves its answer in `spreading.power`."""

    @wraps(rule)
    def solve(links: Links, deadline: Deadline, seed: int, **options: Any) -> Result:
        if (holder := links.best_holders()) is None:
            return unproven(None, NO_CHANNELS)
        rule(spreading := Spreading(links, holder), deadline, **options)
        if (answer := spreading.allocation()) is None:
            return unproven(None, "a required pair found no room, or misses its min_rate")
        return searched(answer, deadline)

    return solve


@heuristic
def at_random(problem: SumRate, links: Links, deadline: Deadline, seed: int, attempts: int) -> Result:
    """`random`: each pair in random order takes a uniform number of channels, each at a uniform power that fits."""
    return first_feasible(_draw, links, deadline, seed, attempts)


def _draw(links: Links, holder: Array, random: np.random.Generator, deadline: Deadline) -> Allocation | None:
    spreading = Spreading(links, holder)
    for pair in np.lexsort((random.random(len(links.must_admit)), ~links.must_admit)):
        if deadline.expired():
            break
        (low, high), left = spreading.limits(pair), links.budget[pair]
        wanted = random.integers(int(links.must_admit[pair]), links.max_channels + 1)
        for channel in random.permutation(len(holder)):
            least, most = low[channel], min(high[channel], left)
            fitting = links.levels[(least <= links.levels) & (links.levels <= most)]
            if wanted and (least < most if links.continuous else len(fitting)):
                power = random.uniform(least, most) if links.continuous else random.choice(fitting)
                spreading.power[pair, channel], left, wanted = power, left - power, wanted - 1
    return spreading.allocation()
