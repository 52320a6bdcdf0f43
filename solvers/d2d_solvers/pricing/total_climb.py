"""Good clusters for `total`, by hill climbing. Worth is utility less the prices of the pairs."""

from typing import NamedTuple

import numpy as np

from d2d_instances.fields import Array

from ..compiled import inlined, lean_kernel
from .total_links import ABSENT, Links, cluster_utility


class Offers(NamedTuple):
    """The best cluster known for each user and channel."""

    level: Array  # (L, Q, K), or ABSENT
    worth: Array  # (L, Q)
    trial: Array  # (K,) scratch: the levels of the cluster that is being climbed
    member: Array
    power: Array
    floor: Array
    signal: Array

    @classmethod
    def of_size(cls, pairs: int, users: int) -> "Offers":
        level, member = np.full((users, users, pairs), ABSENT, dtype=np.int16), np.zeros(pairs, dtype=np.int64)
        return cls(level, np.zeros((users, users)), level[0, 0].copy(), member, *np.zeros((3, pairs)))


@inlined
def _best_newcomer(
    links: Links, offers: Offers, user: int, channel: int, price: Array, allowed: Array, size: int
) -> tuple[int, int]:
    """The pair and the level of the best single addition."""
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
    alone, present = links.alone[user, channel], offers.trial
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
    return newcomer, newcomer_level


@inlined
def _kept(signal: float, floor: float, added: float, shannon: float) -> float:
    """The factor on e^utility of a receiver whose interference grows."""
    return (shannon * (floor + added) + signal) / (shannon * floor + signal) * floor / (floor + added)


@lean_kernel
def _climb(
    links: Links, offers: Offers, user: int, channel: int, price: Array, allowed: Array, held: int, stop: Array
) -> float:
    """Add, drop and retune single pairs of `offers.trial` while that raises its worth. The pair `held` drops last."""
    member, power, present, size = offers.member, offers.power, offers.trial, 0
    for pair in range(len(price)):
        if present[pair] != ABSENT and allowed[pair]:
            member[size], power[size], size = pair, links.levels[present[pair]], size + 1
        else:
            present[pair] = ABSENT
    utility = cluster_utility(links, user, channel, member, power, size)
    for _ in range(4 * len(price) * len(links.levels)):
        best, chosen, chosen_level, place = 1e-9, ABSENT, 0, size
        for index in range(size):
            pair, before = member[index], power[index]
            for level in range(ABSENT + (pair == held), len(links.levels)):
                if level == ABSENT or abs(level - present[pair]) == 1:
                    power[index] = 0.0 if level == ABSENT else links.levels[level]
                    gain = cluster_utility(links, user, channel, member, power, size) - utility
                    gain += price[pair] if level == ABSENT else 0.0
                    if gain > best:
                        best, chosen, chosen_level, place = gain, pair, level, index
            power[index] = before
        if chosen == ABSENT:
            chosen, chosen_level = _best_newcomer(links, offers, user, channel, price, allowed, size)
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
def _improve(
    links: Links, offers: Offers, user: int, channel: int, price: Array, allowed: Array, kicks: int, stop: Array
) -> None:
    """Climb from the last offer; then from another user's on this channel, or from the offer with a pair forced in."""
    pairs, alone = len(price), links.alone[user, channel]
    for kick in range(kicks + 1 if pairs else 1):
        borrows = kick > 0 and np.random.random() < 0.15
        start, forced = offers.level[int(np.random.random() * len(offers.level)) if borrows else user, channel], ABSENT
        for pair in range(pairs):
            offers.trial[pair] = start[pair]
        if kick > 0 and not borrows:
            for _ in range(3):  # the most promising of a few
                pair = int(np.random.random() * pairs)
                promise = alone[pair] - price[pair] - (0.0 if forced == ABSENT else alone[forced] - price[forced])
                if promise > 0 and allowed[pair] and start[pair] == ABSENT:
                    forced = pair
            if forced == ABSENT:
                continue
            offers.trial[forced] = int(np.random.random() * len(links.levels))
        worth = _climb(links, offers, user, channel, price, allowed, forced, stop)
        if worth > offers.worth[user, channel]:
            offers.worth[user, channel] = worth
            for pair in range(pairs):
                offers.level[user, channel, pair] = offers.trial[pair]


@lean_kernel
def climb_all(
    links: Links, offers: Offers, price: Array, wanted: Array, allowed: Array, kicks: int, seed: int, stop: Array
) -> None:
    """Improve each wanted (L, Q) combination's offer, among its allowed (L, Q, K) pairs. The others are worth −inf."""
    if kicks:
        np.random.seed(seed)
    for user in range(len(wanted)):
        for channel in range(len(wanted)):
            offers.worth[user, channel] = -np.inf
            if wanted[user, channel] and not stop[0]:
                _improve(links, offers, user, channel, price, allowed[user, channel], kicks, stop)
