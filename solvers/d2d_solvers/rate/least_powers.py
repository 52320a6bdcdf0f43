"""The least continuous powers that meet SINR floors, for pairs whose channels are chosen.

A floor p_i ≥ floor_i · (noise_i + Σ_j cross[i, j] · p_j) is linear, and raising one power only makes the others' floors
harder. So the powers that meet all floors have a least member, which a linear system gives (Foschini and Miljanic,
1993; Yates, 1995). The system has a positive solution if, and only if, its spectral radius is below 1.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ..outcome import Goal, Outcome
from ..support.deadline import Deadline
from .links import ROUNDING, Links, holders

MAX_LINKS = 3000  # on a channel: the clock cannot stop a factorisation, and this one takes half a second
BALANCE = 1e-7  # relative: how near the bisection of `balanced` comes


class Interference(NamedTuple):
    """The n links of one channel, with SINR_i = p_i / (noise_i + Σ_j cross[i, j] · p_j)."""

    link: Array  # (n,) its pairs, and last its user as K + l. The vacant user has no floor, and no power
    noise: Array  # (n,) ∞ for a link with no gain
    cross: Array  # (n, n) receiver first
    low: Array  # (n,) powers
    high: Array

    @classmethod
    def of(cls, links: Links, user: int, channel: int, pairs: Array) -> Self:
        size, is_real = len(pairs) + 1, user < len(links.snr) - 1
        per_noise, gain = links.per_noise[-1, channel, pairs], np.empty((size, size))  # gains are over the noise
        gain[:-1, :-1] = links.cross[channel].T[np.ix_(pairs, pairs)] * per_noise[:, None]
        gain[:-1, -1] = (per_noise / links.per_noise[user, channel, pairs] - 1) / links.user_power
        gain[-1] = np.append(links.to_user[user, channel, pairs], links.snr[user, channel] / links.user_power)
        noise = 1 / np.maximum(gain.diagonal(), 1e-100)
        np.fill_diagonal(gain, 0)
        low, high = np.zeros(size), np.full(size, links.levels[-1])
        low[-1], high[-1] = is_real * links.least_user_power, is_real * links.user_power
        return cls(np.append(pairs, len(links.must_admit) + user), noise, gain * noise[:, None], low, high)

    def least_powers(self, floor: Array) -> Array | None:
        """(n,) the least powers in range that meet the floors (n,); None if none do."""
        power, is_raised = self.low.copy(), np.zeros(len(floor), dtype=bool)
        while True:
            needed = floor * (self.noise + self.cross @ power)
            if (needed > self.high * (1 + ROUNDING / 2)).any():
                return None
            if not (is_short := (needed > power) & (self.low < self.high) & ~is_raised).any():
                return np.minimum(power, self.high)
            is_raised |= is_short
            # In units of what each now needs, and with one step of refinement, since gains span many powers of ten.
            unit = needed[is_raised]
            matrix = (
                np.eye(len(unit)) - self.cross[np.ix_(is_raised, is_raised)] * unit * (floor[is_raised] / unit)[:, None]
            )
            factors, pivots, _ = dgetrf(matrix)
            for _ in range(2):
                power[is_raised] += unit * dgetrs(factors, pivots, (needed - power)[is_raised] / unit)[0]
                if not (np.isfinite(power).all() and (power[is_raised] > 0).all()):
                    return None
                needed = floor * (self.noise + self.cross @ power)


def applies(links: Links) -> bool:
    """Whether there is one channel, with continuous power that only costs."""
    if not links.continuous or len(links.cross) > 1 or links.must_admit.sum() > MAX_LINKS:
        return False
    earns = links.pair_weight.any() or links.user_weight.any() or links.pair_reward.any()
    return not earns and min(links.pair_price.min(initial=0), links.user_price.min()) >= 0


def solve(links: Links, holder: Array, goal: Goal, deadline: Deadline, seed: int, **options: object) -> Outcome:
    """The engine where it `applies`: only the required pairs are admitted, and they send their least."""
    channel = Interference.of(links, holder[0], 0, np.flatnonzero(links.must_admit))
    price = np.append(links.pair_price, links.user_price)[channel.link]
    least = channel.least_powers(floors_of(links.for_bounds())[channel.link])
    if least is None or len(least) > links.max_pairs + 1:
        return Outcome.infeasible("no powers meet the floors of the user and of must_admit at once")
    bound = -(price @ least) * (1 - 1e-9)
    for each in links, links.for_answers():  # with the checker's slack only if it is needed
        power = channel.least_powers(floors_of(each)[channel.link])
        if power is not None and (each is not links or -(price @ power) >= bound * (1 + goal.relative)):
            return Outcome(allocation_of(links, holder, [channel], [power]), -(price @ power), bound).by(
                "linear-system"
            )
    return Outcome(bound=bound)


def balanced(
    links: Links, allocation: Allocation, floors_at: Callable[[float], Array], low: float, high: float
) -> Allocation:
    """The same channels, with the least powers that meet `floors_at(t)` (K + L,) for the greatest t in a range.

    The floors rise with t, and 0 < `low`. `allocation` comes back if even `low` is too much.
    """
    holder, floor = holders(allocation.cellular_channel, len(links.cross)), floors_of(links)
    members = [np.flatnonzero(allocation.pair_channel == channel) for channel in range(len(holder))]
    if max(map(len, members)) > MAX_LINKS:
        return allocation
    channels, powers = [Interference.of(links, holder[q], q, pairs) for q, pairs in enumerate(members)], []
    for channel in channels:  # each need only reach what those before it did
        reached, tried, best = low / (1 + BALANCE) ** 2, high, None
        while high > reached * (1 + BALANCE):
            power = channel.least_powers(np.maximum(floor, np.append(floors_at(tried), 0))[channel.link])
            reached, high, best = (reached, tried, best) if power is None else (tried, high, power)
            tried = np.sqrt(reached * high)
        if best is None:
            return allocation
        powers.append(best)
    return allocation_of(links, holder, channels, powers)


def floors_of(links: Links) -> Array:
    return np.append(links.pair_floor, links.user_floor)


def allocation_of(links: Links, holder: Array, channels: list[Interference], powers: list[Array]) -> Allocation:
    pairs, links_in_all = len(links.must_admit), len(links.must_admit) + len(links.snr)
    channel, power = np.full(links_in_all, NOT_ADMITTED), np.zeros(links_in_all)
    for index, each in enumerate(channels):
        channel[each.link], power[each.link] = index, powers[index]
    user_power = power[pairs:-1] if links.least_user_power < links.user_power else None
    return Allocation(links.cellular_channel(holder), channel[:pairs], power[:pairs], user_power)
