"""Allocations for `total`: repairing a set of clusters into one, and annealing by ruin and recreation.

A step moves a pair or swaps two users, takes some pairs off the two channels, and puts each back where it adds most
(Schrimpf et al. 2000). A step that loses Δ is kept with probability e^(−Δ / temperature).
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.matching import Matching, match
from ...support.compiled import inlined, lean_kernel
from .links import Links, Members, cluster_utility, utility_factor

WORKING, ACCEPTED, BEST = range(3)  # the three states
END = -1


class States(NamedTuple):
    """Three allocations, along each array's first axis. A channel's pairs form a linked list, cheap to copy."""

    user: Array  # (3, Q)
    first: Array  # (3, Q)
    utility: Array  # (3, Q)
    channel: Array  # (3, K), or NOT_ADMITTED
    level: Array  # (3, K)
    following: Array  # (3, K)
    noise: Array  # (3, K) noise and interference at each pair, over what it hears with no other pair
    members: Members  # scratch
    loose: Array  # (K,) scratch: pairs that wait for a channel
    by_user: Array  # (L, Q) scratch: each channel's utility with each user
    matching: Matching

    @classmethod
    def of_size(cls, pairs: int, users: int, channels: int) -> "States":
        user, first = np.zeros((2, 3, channels), dtype=np.int64)
        channel, level, following = np.zeros((3, 3, pairs), dtype=np.int64)
        loose, noise = np.zeros(pairs, dtype=np.int64), np.ones((3, pairs))
        scratch = Members.of_size(pairs), loose, np.zeros((users, channels)), Matching.of_size(channels)
        return cls(user, first, np.full((3, channels), -np.inf), channel, level, following, noise, *scratch)


@inlined
def _value(states: States, which: int) -> float:
    total = 0.0
    for utility in states.utility[which]:
        total += utility
    return total


@inlined
def _copy(states: States, source: int, target: int) -> None:
    for channel in range(states.user.shape[1]):
        states.user[target, channel] = states.user[source, channel]
        states.first[target, channel] = states.first[source, channel]
        states.utility[target, channel] = states.utility[source, channel]
    for pair in range(len(states.loose)):
        states.channel[target, pair], states.level[target, pair] = (
            states.channel[source, pair],
            states.level[source, pair],
        )
        states.following[target, pair] = states.following[source, pair]
        states.noise[target, pair] = states.noise[source, pair]


@inlined
def _gather(links: Links, states: States, channel: int) -> int:
    """Put a channel's pairs into the scratch arrays, and return how many there are."""
    size, pair = 0, states.first[WORKING, channel]
    while pair != END:
        states.members.pair[size], states.members.power[size] = pair, links.levels[states.level[WORKING, pair]]
        size, pair = size + 1, states.following[WORKING, pair]
    return size


@lean_kernel
def _rescore(links: Links, states: States, channel: int) -> None:
    size, user = _gather(links, states, channel), states.user[WORKING, channel]
    states.utility[WORKING, channel] = cluster_utility(links, user, channel, states.members, size)
    for index in range(size):
        states.noise[WORKING, states.members.pair[index]] = states.members.noise[index]


@inlined
def _link(states: States, pair: int, channel: int, level: int) -> None:
    states.channel[WORKING, pair], states.level[WORKING, pair] = channel, level
    states.following[WORKING, pair], states.first[WORKING, channel] = states.first[WORKING, channel], pair


@lean_kernel
def _remove(links: Links, states: States, pair: int) -> None:
    channel, following = states.channel[WORKING, pair], states.following[WORKING]
    before = states.first[WORKING, channel]
    if before == pair:
        states.first[WORKING, channel] = following[pair]
    else:
        while following[before] != pair:
            before = following[before]
        following[before] = following[pair]
    _rescore(links, states, channel)


@lean_kernel
def _insert(links: Links, states: States, pair: int, likely: int) -> None:
    """Place a pair where it adds most. Trying a `likely` channel first lets most of the others be skipped."""
    channels = states.user.shape[1]
    best, target, target_level, shannon = -np.inf, 0, 0, links.shannon
    for offset in range(channels):
        channel = likely + offset - channels * (likely + offset >= channels)
        user = states.user[WORKING, channel]
        if links.alone[user, channel, pair] <= best:
            continue
        cross, per_noise, to_user = links.cross[channel], links.per_noise[user, channel], links.to_user[user, channel]
        size, received, at_user = _gather(links, states, channel), 0.0, 1.0
        for index in range(size):
            received += states.members.power[index] * cross[states.members.pair[index], pair]
            at_user += states.members.power[index] * to_user[states.members.pair[index]]
        own = cross[pair, pair] * per_noise[pair] / (1 + received * per_noise[pair])
        if np.log(shannon + links.levels[-1] * own) - links.price[user, pair] * links.levels[0] <= best:
            continue
        for level, power in enumerate(links.levels):
            factor = utility_factor(links.snr[user, channel], at_user, power * to_user[pair], shannon)
            factor *= shannon + power * own
            for index in range(size):
                other = states.members.pair[index]
                signal = states.members.power[index] * cross[other, other] * per_noise[other] if shannon else 1.0
                added = power * cross[pair, other] * per_noise[other]
                factor *= utility_factor(signal, states.noise[WORKING, other], added, shannon)
            gain = np.log(factor) - links.price[user, pair] * power
            if gain > best:
                best, target, target_level = gain, channel, level
    _link(states, pair, target, target_level)
    _rescore(links, states, target)


@lean_kernel
def _reinsert(links: Links, states: States, pair: int) -> None:
    _remove(links, states, pair)
    _insert(links, states, pair, states.channel[WORKING, pair])


@lean_kernel
def _rematch(links: Links, states: States) -> None:
    """The best users for the channels, while the pairs stay where they are."""
    for channel in range(states.by_user.shape[1]):
        size = _gather(links, states, channel)
        for user in range(len(states.by_user)):
            states.by_user[user, channel] = cluster_utility(links, user, channel, states.members, size)
    if match(states.by_user, states.matching) > -np.inf:
        for channel, user in enumerate(states.matching.user):
            states.user[WORKING, channel] = user
            _rescore(links, states, channel)


@lean_kernel
def repair(links: Links, states: States, channel_of: Array, level: Array, sweeps: int, stop: Array) -> float:
    """Turn one cluster for each user, level[l, k], into an allocation, and take it downhill. Returns its value."""
    pairs = len(states.loose)
    for user, channel in enumerate(channel_of):
        states.user[WORKING, channel], states.first[WORKING, channel] = user, END
    for pair in range(pairs):
        states.channel[WORKING, pair] = NOT_ADMITTED
        for user, channel in enumerate(channel_of):
            if level[user, pair] != NOT_ADMITTED and states.channel[WORKING, pair] == NOT_ADMITTED:
                _link(states, pair, channel, level[user, pair])
    for channel in channel_of:
        _rescore(links, states, channel)
    for pair in range(pairs):
        if stop[0] and states.channel[WORKING, pair] == NOT_ADMITTED:
            return -np.inf
        if states.channel[WORKING, pair] == NOT_ADMITTED:
            _insert(links, states, pair, 0)
    for _ in range(sweeps):
        before = _value(states, WORKING)
        for pair in range(pairs):
            if not stop[0]:
                _reinsert(links, states, pair)
        if not stop[0]:
            _rematch(links, states)
        if _value(states, WORKING) <= before + 1e-9:
            break
    if _value(states, WORKING) > _value(states, BEST):
        _copy(states, WORKING, BEST)
    return _value(states, WORKING)


@lean_kernel
def cluster_utilities(links: Links, states: States, user: Array, channel: Array, level: Array, utility: Array) -> None:
    """Fill in the utility of clusters that are given as rows of levels."""
    for row in range(len(user)):
        size = 0
        for pair, index in enumerate(level[row]):
            if index != NOT_ADMITTED:
                states.members.pair[size], states.members.power[size] = pair, links.levels[index]
                size += 1
        utility[row] = cluster_utility(links, user[row], channel[row], states.members, size)


@lean_kernel
def _loosen(links: Links, states: States, channel: int, chance: float, count: int) -> int:
    """Take each of a channel's pairs out by chance, shuffled in among the `count` loose ones."""
    pair = states.first[WORKING, channel]
    states.first[WORKING, channel] = END
    while pair != END:
        following = states.following[WORKING, pair]
        if np.random.random() < chance:
            place = int(np.random.random() * (count + 1))
            states.loose[count] = states.loose[place]
            states.loose[place], count = pair, count + 1
        else:
            _link(states, pair, channel, states.level[WORKING, pair])
        pair = following
    _rescore(links, states, channel)
    return count


@lean_kernel
def _perturb(links: Links, states: States, regret: Array) -> None:
    pairs, channels, users = len(states.loose), regret.shape[1], states.user[WORKING]
    pair = int(np.random.random() * pairs)
    home, target, best = states.channel[WORKING, pair], 0, -np.inf
    swaps_users = np.random.random() < 0.15
    for channel in range(channels):  # a promising channel for the pair, or for its user
        if swaps_users:
            promise = 4 * np.random.random() - regret[users[home], channel] - regret[users[channel], home]
        else:
            promise = 2 * np.random.random() + links.alone[users[channel], channel, pair]
        if channel != home and promise > best:
            best, target = promise, channel
    if swaps_users:
        users[home], users[target] = users[target], users[home]
        chance = np.random.random()
        count = _loosen(links, states, target, chance, _loosen(links, states, home, chance, 0))
    else:
        _remove(links, states, pair)
        chance = min(0.6, 3 * np.random.random() * channels / pairs)
        count = _loosen(links, states, target, chance, _loosen(links, states, home, chance / 2, 0))
        _link(states, pair, target, states.level[WORKING, pair])
        _rescore(links, states, target)
    for loose in states.loose[:count]:
        _insert(links, states, loose, states.channel[WORKING, loose])
    _reinsert(links, states, pair)


@lean_kernel
def anneal(links: Links, states: States, regret: Array, steps: int, heat: tuple[float, float], stop: Array) -> None:
    """Ruin and recreate, from the best state. `regret` (L, Q) says how unpromising each subproblem is.

    `heat` is the first and the last temperature.
    """
    _copy(states, BEST, ACCEPTED)
    _copy(states, BEST, WORKING)
    accepted = best = _value(states, BEST)
    for step in range(steps if len(states.loose) and len(regret) > 1 else 0):
        if stop[0]:
            return
        _perturb(links, states, regret)
        if step % (2 * len(regret)) == 0:
            _rematch(links, states)
        value = _value(states, WORKING)
        if value >= accepted + (heat[0] + (heat[1] - heat[0]) * step / steps) * np.log(1 - np.random.random()):
            accepted = value
            _copy(states, WORKING, ACCEPTED)
            if value > best:
                best = value
                _copy(states, WORKING, BEST)
        else:
            _copy(states, ACCEPTED, WORKING)
