"""What each link could add if it were alone. Interference only lowers rates, so the sum is a bound."""

import numpy as np

from d2d_instances.network.fields import Array
from d2d_instances.problems.base import SLACK
from d2d_instances.problems.rate import Terms

from ..support.compiled import inlined, lean_kernel
from .links import ROUNDING, Links

LENIENT = 1 - SLACK - 4 * ROUNDING  # on a floor: whatever an engine or the checker accepts meets this


def values_alone(links: Links) -> tuple[Array, Array]:
    """The most that each pair (K,) and each user (L,) can add if it is admitted; −inf if it fits nowhere."""
    of_pairs, of_users = np.empty(len(links.must_admit)), np.empty(len(links.snr) - 1)
    _fill(links, of_pairs, of_users, np.zeros((3, len(of_pairs))))
    if links.max_channels > 1:  # each further channel adds as much at most, but no second reward
        of_pairs += (links.max_channels - 1) * np.maximum(of_pairs - links.pair_reward, 0)
    return of_pairs, of_users


def rates_alone(links: Links) -> Array:
    """(K + L,) the most that each link's rate could be; −inf if it fits nowhere."""
    ones = np.ones(len(links.must_admit) + len(links.snr) - 1)
    return np.append(*values_alone(links.with_terms(Terms(ones, 0 * ones, 0 * ones))))


def bound_without_interference(links: Links) -> float:
    """No allocation is worth more. It is exactly 0 where no link can gain, so that an optimum of 0 has a proof."""
    of_pairs, of_users = values_alone(links)
    return float(of_pairs[links.must_admit | (of_pairs > 0)].sum() + of_users.sum())


def least_value(links: Links) -> float:
    """No feasible allocation is worth less. A bound below this proves that there is none."""
    lowest = 0.0 if links.continuous else links.levels[0]
    highest = links.max_channels * links.levels[-1]
    of_pairs = links.pair_reward - np.maximum(links.pair_price * lowest, links.pair_price * highest)
    of_users = np.maximum(links.user_price * links.least_user_power, links.user_price * links.user_power)
    return float(of_pairs[links.must_admit | (of_pairs < 0)].sum() - of_users.sum())


@inlined
def _value(links: Links, terms: tuple[float, float, float], own: float, power: float) -> float:
    """Rounded up. `own` is the SINR for a unit of power."""
    weight, price, reward = terms
    earned = weight * np.log1p(min(power * own, links.max_sinr) / links.sinr_gap) / np.log(2)
    return earned - price * power + reward + ROUNDING * (earned + abs(price * power) + abs(reward))


@inlined
def _best_between(links: Links, terms: tuple[float, float, float], own: float, low: float, high: float) -> float:
    """The value is concave in the power: it is greatest where the rate's slope falls to the price, or at the cap."""
    weight, price, _ = terms
    power = high
    if price > 0:
        power = min(weight / (price * np.log(2)) - links.sinr_gap / own, links.max_sinr / own) if own > 0 else 0.0
    return _value(links, terms, own, min(max(power, low), high))


@lean_kernel
def _fill(links: Links, of_pairs: Array, of_users: Array, scratch: Array) -> None:
    """A pair gets the best gain, the lowest power and the highest that it has beside any user."""
    best_own, lowest, highest, levels = scratch[0], scratch[1], scratch[2], links.levels
    share = links.least_user_power / links.user_power
    for pair in range(len(of_pairs)):
        lowest[pair] = np.inf
    for user in range(len(links.snr)):
        best_snr, floor = -1.0, LENIENT * links.user_floor[user]
        for channel in range(len(links.cross)):
            if not links.may_hold[user, channel]:
                continue
            best_snr, room = max(best_snr, links.snr[user, channel]), links.snr[user, channel] - floor
            for pair in range(len(of_pairs)):
                heard = (1 - share) / links.per_noise[-1, channel, pair] + share / links.per_noise[user, channel, pair]
                own, harm = links.cross[channel, pair, pair] / heard, floor * links.to_user[user, channel, pair]
                low = LENIENT * links.pair_floor[pair] / own if links.pair_floor[pair] else 0.0
                high = room / harm if levels[-1] * harm > room else levels[-1]
                low = low if links.continuous else max(low, levels[0])
                if low <= high:
                    best_own[pair] = max(best_own[pair], own)
                    lowest[pair], highest[pair] = min(lowest[pair], low), max(highest[pair], high)
        if user < len(of_users):
            own, terms = best_snr / links.user_power, (links.user_weight[user], links.user_price[user], 0.0)
            low = max(links.least_user_power, floor / own)
            of_users[user] = _best_between(links, terms, own, low, links.user_power) if own > 0 else -np.inf
    for pair in range(len(of_pairs)):
        terms, best = (links.pair_weight[pair], links.pair_price[pair], links.pair_reward[pair]), -np.inf
        if links.continuous and lowest[pair] <= highest[pair]:
            best = _best_between(links, terms, best_own[pair], lowest[pair], highest[pair])
        for power in levels[: 0 if links.continuous else len(levels)]:
            if lowest[pair] <= power <= highest[pair]:
                best = max(best, _value(links, terms, best_own[pair], power))
        of_pairs[pair] = best
