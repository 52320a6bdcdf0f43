"""Heuristic pricing for `total`: hill climbing on a cluster's profit, its utility less the duals of its pairs.

A move adds a pair, drops one, or changes one's level. Restarts force a pair in, or borrow another user's cluster.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from .links import Links, Members, cluster_utility, utility_factor

BORROWED_SHARE = 0.15  # of the restarts


class BestClusters(NamedTuple):
    """The best cluster known for each user and channel."""

    level: Array  # (L, Q, K), or NOT_ADMITTED
    profit: Array  # (L, Q)
    duals: Array  # (K,) at which the profits are taken
    trial: Array  # (K,) scratch: the levels of the cluster that is being climbed
    members: Members  # scratch: its pairs
    signal: Array  # (K + 1,) scratch: of each member, and last the user's noise
    heard: Array  # (K,) scratch: from the cluster, at every pair
    stop: Array

    @classmethod
    def of_size(cls, pairs: int, users: int, channels: int, stop: Array) -> "BestClusters":
        level = np.full((users, channels, pairs), NOT_ADMITTED, dtype=np.int16)
        scratch = level[0, 0].copy(), Members.of_size(pairs), np.zeros(pairs + 1), np.zeros(pairs)
        return cls(level, np.zeros((users, channels)), np.zeros(pairs), *scratch, stop)


Subproblem = tuple[int, int]  # a user and a channel


@inlined
def _factor_on_others(links: Links, best: BestClusters, where: Subproblem, size: int, pair: int, rise: float) -> float:
    """The factor on e^utility of the user and the other members, when one pair's power rises."""
    reach, per_noise, members = links.cross[where[1], pair], links.per_noise[where], best.members
    factor = utility_factor(links.snr[where], best.signal[-1], rise * links.to_user[where][pair], links.shannon)
    for index in range(size):
        other = members.pair[index]
        if other != pair:
            added = rise * reach[other] * per_noise[other]
            factor *= utility_factor(best.signal[index], members.noise[index], added, links.shannon)
    return factor


@inlined
def _best_change(links: Links, best: BestClusters, where: Subproblem, size: int, held: int) -> tuple[int, int]:
    """The member's place and new level in the best drop or change of level; the place is NOT_ADMITTED if none gains."""
    members, shannon, (user, channel) = best.members, links.shannon, where
    best.signal[-1] = 1.0
    for index in range(size):
        pair, power = members.pair[index], members.power[index]
        best.signal[index] = power * links.cross[channel, pair, pair] * links.per_noise[user, channel, pair]
        best.signal[-1] += power * links.to_user[user, channel, pair]
    most, place, chosen_level = 1e-9, NOT_ADMITTED, 0
    for index in range(size):
        pair, power, sinr = members.pair[index], members.power[index], best.signal[index] / members.noise[index]
        for level in range(NOT_ADMITTED + (pair == held), len(links.levels)):
            if level == NOT_ADMITTED or abs(level - best.trial[pair]) == 1:
                rise = (0.0 if level == NOT_ADMITTED else links.levels[level]) - power
                own = (1.0 if level == NOT_ADMITTED else shannon + sinr * (1 + rise / power)) / (shannon + sinr)
                gain = np.log(own * _factor_on_others(links, best, where, size, pair, rise))
                gain += (best.duals[pair] if level == NOT_ADMITTED else 0.0) - links.price[user, pair] * rise
                if gain > most:
                    most, place, chosen_level = gain, index, level
    return place, chosen_level


@inlined
def _best_addition(links: Links, best: BestClusters, where: Subproblem, size: int, allowed: Array) -> tuple[int, int]:
    """After `_best_change`: the pair and its level; the pair is NOT_ADMITTED if none gains."""
    cross, per_noise, alone, price = (
        links.cross[where[1]],
        links.per_noise[where],
        links.alone[where],
        links.price[where[0]],
    )
    heard, duals, shannon = best.heard, best.duals, links.shannon
    for pair in range(len(duals)):
        heard[pair] = 0.0
    for index in range(size):
        reach, power = cross[best.members.pair[index]], best.members.power[index]
        for pair in range(len(duals)):
            heard[pair] += power * reach[pair]
    most, chosen, chosen_level = 1e-9, NOT_ADMITTED, 0
    for pair in range(len(duals)):
        if alone[pair] - duals[pair] <= most or not allowed[pair] or best.trial[pair] != NOT_ADMITTED:
            continue
        own = cross[pair, pair] * per_noise[pair] / (1 + heard[pair] * per_noise[pair])
        if np.log(shannon + links.levels[-1] * own) - price[pair] * links.levels[0] - duals[pair] <= most:
            continue
        for level, power in enumerate(links.levels):
            factor = (shannon + power * own) * _factor_on_others(links, best, where, size, pair, power)
            gain = np.log(factor) - price[pair] * power - duals[pair]
            if gain > most:
                most, chosen, chosen_level = gain, pair, level
    return chosen, chosen_level


@lean_kernel
def _climb(links: Links, best: BestClusters, where: Subproblem, allowed: Array, held: int) -> float:
    """Move from `best.trial` while that raises its profit, which is returned. The pair `held` is not dropped."""
    members, size = best.members, 0
    for pair, level in enumerate(best.trial):
        if level != NOT_ADMITTED and allowed[pair]:
            members.pair[size], members.power[size], size = pair, links.levels[level], size + 1
        else:
            best.trial[pair] = NOT_ADMITTED
    profit = -np.inf
    while True:
        before, profit = profit, cluster_utility(links, where[0], where[1], members, size)
        for pair in members.pair[:size]:
            profit -= best.duals[pair]
        if not profit > before or best.stop[0]:
            return profit
        place, level = _best_change(links, best, where, size, held)
        if place == NOT_ADMITTED:
            pair, level = _best_addition(links, best, where, size, allowed)
            if pair == NOT_ADMITTED:
                return profit
            place, members.pair[size], size = size, pair, size + 1
        best.trial[members.pair[place]] = level
        if level == NOT_ADMITTED:
            size -= 1
            members.pair[place], members.power[place] = members.pair[size], members.power[size]
        else:
            members.power[place] = links.levels[level]


@inlined
def _improve(links: Links, best: BestClusters, where: Subproblem, allowed: Array, restarts: int) -> None:
    """Climb from the last best; then from another user's on this channel, or from the best with a pair forced in."""
    (user, channel), pairs, alone, duals = where, len(best.duals), links.alone[where], best.duals
    for restart in range(restarts + 1 if pairs else 1):
        borrows = restart > 0 and np.random.random() < BORROWED_SHARE
        start, forced = (
            best.level[int(np.random.random() * len(best.level)) if borrows else user, channel],
            NOT_ADMITTED,
        )
        for pair in range(pairs):
            best.trial[pair] = start[pair]
        if restart > 0 and not borrows:
            for _ in range(3):  # the most promising of a few
                pair = int(np.random.random() * pairs)
                promise = alone[pair] - duals[pair] - (0.0 if forced == NOT_ADMITTED else alone[forced] - duals[forced])
                if promise > 0 and allowed[pair] and start[pair] == NOT_ADMITTED:
                    forced = pair
            if forced == NOT_ADMITTED:
                continue
            best.trial[forced] = int(np.random.random() * len(links.levels))
        profit = _climb(links, best, where, allowed, np.int64(forced))  # type: ignore[arg-type]  # not a literal
        if profit > best.profit[where]:
            best.profit[where] = profit
            for pair in range(pairs):
                best.level[user, channel, pair] = best.trial[pair]


@lean_kernel
def climb_all(links: Links, best: BestClusters, wanted: Array, allowed: Array, restarts: int, seed: int) -> None:
    """Improve each wanted (L, Q) subproblem's cluster, among its allowed (L, Q, K) pairs. The others get −inf."""
    if restarts:
        np.random.seed(seed)
    for user in range(len(wanted)):
        for channel in range(wanted.shape[1]):
            best.profit[user, channel] = -np.inf
            if wanted[user, channel] and not best.stop[0]:
                _improve(links, best, (user, channel), allowed[user, channel], restarts)
