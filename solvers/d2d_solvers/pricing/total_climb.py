"""Good clusters for `total`, by hill climbing. Worth is utility less the prices of the pairs."""

from typing import NamedTuple

import numpy as np

from d2d_instances.fields import Array

from ..compiled import lean_kernel
from .total_links import ABSENT, Links, cluster_utility


class Offers(NamedTuple):
    """The best cluster known for each user and channel."""

    level: Array  # (L, Q, K), or ABSENT
    worth: Array  # (L, Q)
    member: Array  # (K,) scratch
    power: Array
    floor: Array
    signal: Array

    @classmethod
    def of_size(cls, pairs: int, users: int) -> "Offers":
        level, member = np.full((users, users, pairs), ABSENT, dtype=np.int16), np.zeros(pairs, dtype=np.int64)
        return cls(level, np.zeros((users, users)), member, *np.zeros((3, pairs)))


@lean_kernel
def _best_newcomer(links: Links, offers: Offers, user: int, channel: int, price: Array, allowed: Array, size: int) -> tuple[float, int, int]:
    """The gain, the pair and the level of the best single addition."""
    member, power, floor, signal, shannon = offers.member, offers.power, offers.floor, offers.signal, links.shannon
    cross, per_floor, to_user = links.cross[channel], links.per_floor[user, channel], links.to_user[user, channel]
    at_user, snr = 1.0, links.snr[user, channel]
    for index in range(size):
        pair = member[index]
        floor[index], signal[index] = 1 / per_floor[pair], power[index] * cross[pair, pair]
        at_user += power[index] * to_user[pair]
        for other in range(size):
            if other != index:
                floor[index] += power[other] * cross[member[other], pair]
    best, newcomer, newcomer_level = 1e-9, ABSENT, 0
    alone, present = links.alone[user, channel], offers.level[user, channel]
    for pair in range(len(price)):
        if alone[pair] - price[pair] <= best or not allowed[pair] or present[pair] != ABSENT:
            continue
        own_floor = 1 / per_floor[pair]
        for index in range(size):
            own_floor += power[index] * cross[member[index], pair]
        for level, watts in enumerate(links.levels):
            factor = shannon + watts * cross[pair, pair] / own_floor
            factor *= _kept(snr, at_user, watts * to_user[pair], shannon)
            for index in range(size):
                factor *= _kept(signal[index], floor[index], watts * cross[pair, member[index]], shannon)
            gain = np.log(factor) - links.price[user, pair] * watts - price[pair]
            if gain > best:
                best, newcomer, newcomer_level = gain, pair, level
    return best, newcomer, newcomer_level


@lean_kernel
def _kept(signal: float, floor: float, added: float, shannon: float) -> float:
    """The factor on e^utility of a receiver whose interference grows."""
    return (shannon * (floor + added) + signal) / (shannon * floor + signal) * floor / (floor + added)


@lean_kernel
def climb(links: Links, offers: Offers, user: int, channel: int, price: Array, allowed: Array, stop: Array) -> float:
    """Add, drop and retune single pairs, starting from the last offer, while that raises its worth."""
    member, power, present, size = offers.member, offers.power, offers.level[user, channel], 0
    for pair in range(len(price)):
        if present[pair] != ABSENT and allowed[pair]:
            member[size], power[size], size = pair, links.levels[present[pair]], size + 1
        else:
            present[pair] = ABSENT
    utility = cluster_utility(links, user, channel, member, power, size)
    for _ in range(4 * len(price) * len(links.levels)):
        best, chosen, chosen_level = _best_newcomer(links, offers, user, channel, price, allowed, size)
        place = size
        for index in range(size):
            pair, held = member[index], power[index]
            for level in range(ABSENT, len(links.levels)):
                if level == ABSENT or abs(level - present[pair]) == 1:
                    power[index] = 0.0 if level == ABSENT else links.levels[level]
                    gain = cluster_utility(links, user, channel, member, power, size) - utility
                    gain += price[pair] if level == ABSENT else 0.0
                    if gain > best:
                        best, chosen, chosen_level, place = gain, pair, level, index
            power[index] = held
        if chosen == ABSENT or stop[0]:
            break
        present[chosen] = chosen_level
        if chosen_level == ABSENT:
            size -= 1
            member[place], power[place] = member[size], power[size]
        else:
            member[place], power[place], size = chosen, links.levels[chosen_level], max(size, place + 1)
        utility = cluster_utility(links, user, channel, member, power, size)
    for pair in member[:size]:
        utility -= price[pair]
    return utility


@lean_kernel
def climb_all(links: Links, offers: Offers, price: Array, wanted: Array, allowed: Array, stop: Array) -> None:
    """Climb for each wanted (L, Q) combination, among its allowed (L, Q, K) pairs. The others are worth −inf."""
    for user in range(len(wanted)):
        for channel in range(len(wanted)):
            offers.worth[user, channel] = -np.inf
            if wanted[user, channel] and not stop[0]:
                offers.worth[user, channel] = climb(links, offers, user, channel, price, allowed[user, channel], stop)
