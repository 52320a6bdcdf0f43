"""Simulated annealing over who shares which channel (Kirkpatrick, Gelatt and Vecchi 1983).

A move sends a pair to another channel or out, perhaps displacing a second pair, or swaps the users of two channels.
`ascend` then sets the powers of each channel that changed. Most moves are refused, and come up again, so the clusters'
values are remembered under a hash of their members (Zobrist 1970). A move is always valued afresh before it is taken.
For a subproblem, the same walk is kept to one channel, and pays each pair's dual.
"""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ..links import Links
from .answer import Answer
from .ascent import ascend
from .cluster import Cluster, copy, gather
from .scratch import Scratch

NOW, TRIAL, BEST = range(3)
MEMORY = 2**17  # clusters
MOVE_COST, LINK_COST = 0.01, 1 / 40  # in steps: of any move, and of each squared link of a cluster that is valued


class Walk(NamedTuple):
    """The present, the trial and the best state: three of each field of `Answer`, and of what follows from them."""

    holder: Array  # (3, Q)
    user_power: Array  # (3, Q)
    channel: Array  # (3, K)
    power: Array  # (3, K)
    value: Array  # (3, Q) of each channel
    key: Array  # (3, Q) int64: the hash of each cluster
    tag: Array  # (K + L + 1 + Q,) int64: random, for the pairs, users and channels
    known_key: Array  # (MEMORY,)
    known_value: Array  # (MEMORY,)
    members: Array  # (K,) int64, scratch
    start: Array  # (K + 1,) scratch
    bonus: float  # for each required pair that is admitted: 8 times what any two values differ by
    is_free: bool  # the users have a choice of channels
    required: Array  # (K,) bool
    dual: Array  # (K,) taken off for each admitted pair; inf keeps it out
    only: int = NOT_ADMITTED  # in a subproblem, the one channel in use

    @classmethod
    def room_for(cls, links: Links, bonus: float) -> Self:
        (users, channels), pairs = links.snr.shape, len(links.must_admit)
        (holder, key), (user_power, value) = np.zeros((2, 3, channels), dtype=np.int64), np.zeros((2, 3, channels))
        state = holder, user_power, np.full((3, pairs), NOT_ADMITTED), np.zeros((3, pairs)), value, key
        memory = np.zeros(pairs + users + channels, dtype=np.int64), np.zeros(MEMORY, dtype=np.int64), np.zeros(MEMORY)
        scratch, is_free = (np.zeros(pairs, dtype=np.int64), np.zeros(pairs + 1)), bool(links.may_hold.sum() > channels)
        return cls(*state, *memory, *scratch, bonus, is_free, links.must_admit.copy(), np.zeros(pairs))

    def answer(self, state: int) -> Answer:
        """A view of one state."""
        return Answer(self.holder[state], self.user_power[state], self.channel[state], self.power[state])


@lean_kernel
def anneal(
    links: Links, walk: Walk, room: Cluster, scratch: Scratch, steps: int, heat: tuple[float, float], enough: float
) -> None:
    """Walk from the present state, cooling from one temperature to the other. Keep the best, and stop at `enough`."""
    spent, value = 0.0, walk.value
    _fill_keys(walk, NOW)
    now, missing = score(walk, NOW)
    best = score(walk, BEST)[0]
    while spent < steps and best < enough and not scratch.stop[0]:
        spent += MOVE_COST * (1 + walk.channel.shape[1] / 50)
        copy_state(walk, NOW, TRIAL)
        if not _propose(links.may_hold, walk, missing > 0):
            continue
        _fill_keys(walk, TRIAL)
        temperature = walk.bonus / 6 if missing else heat[0] * (heat[1] / heat[0]) ** (spent / steps)
        needed = now + temperature * np.log(1 - np.random.random())
        for channel in range(value.shape[1]):
            key = walk.key[TRIAL, channel]
            if key != walk.key[NOW, channel]:
                is_known = walk.known_key[key % MEMORY] == key
                value[TRIAL, channel] = walk.known_value[key % MEMORY] if is_known else walk.bonus / 4
        # Each channel is valued only while the move may still be taken: first the new clusters, then the known ones.
        trial = score(walk, TRIAL)[0]
        for place in range(2 * value.shape[1]):
            channel, is_late = place % value.shape[1], place >= value.shape[1]
            key = walk.key[TRIAL, channel]
            if (
                trial >= needed
                and key != walk.key[NOW, channel]
                and (is_late or value[TRIAL, channel] == walk.bonus / 4)
            ):
                cluster, power = gather_trial(links, walk, channel, room), walk.start
                reached = (
                    ascend(cluster, power, 0.1 * heat[1], scratch) if cluster.size <= cluster.max_links else -np.inf
                )
                trial += reached - value[TRIAL, channel]
                is_whole = store_trial(walk, channel, cluster, reached)
                walk.known_key[key % MEMORY], walk.known_value[key % MEMORY] = key, reached if is_whole else -np.inf
                walk.key[TRIAL, channel] = walk.key[NOW, channel]
                spent += (1 + LINK_COST * cluster.size**2) * (1 if reached > -np.inf else 0.05)
        if trial >= needed:
            copy_state(walk, TRIAL, NOW)
            _fill_keys(walk, NOW)
            now, missing = score(walk, NOW)
            if now > best:
                best = now
                copy_state(walk, NOW, BEST)


@lean_kernel
def score(walk: Walk, state: int) -> tuple[float, int]:
    """A state's value less its duals and the bonus of each required pair that it lacks, and how many it lacks."""
    total, missing = 0.0, 0
    for value in walk.value[state]:
        total += value
    for pair in range(walk.channel.shape[1]):
        if walk.channel[state, pair] != NOT_ADMITTED:
            total -= walk.dual[pair]
        else:
            missing += walk.required[pair]
    return total - walk.bonus * missing, missing


@lean_kernel
def copy_state(walk: Walk, source: int, target: int) -> None:
    pairs, channels = walk.channel.shape[1], walk.holder.shape[1]
    copy(walk.holder[source], walk.holder[target], channels)
    copy(walk.user_power[source], walk.user_power[target], channels)
    copy(walk.value[source], walk.value[target], channels)
    copy(walk.channel[source], walk.channel[target], pairs)
    copy(walk.power[source], walk.power[target], pairs)


@lean_kernel
def gather_trial(links: Links, walk: Walk, channel: int, room: Cluster) -> Cluster:
    """One channel of the trial state. It leaves the pairs in `members`, and all powers in `start`."""
    count, walk.start[0] = 0, walk.user_power[TRIAL, channel]
    for pair in range(walk.channel.shape[1]):
        if walk.channel[TRIAL, pair] == channel:
            walk.members[count], walk.start[count + 1] = pair, walk.power[TRIAL, pair]
            count += 1
    return gather(links, walk.holder[TRIAL, channel], channel, walk.members[:count], room)


@lean_kernel
def store_trial(walk: Walk, channel: int, cluster: Cluster, value: float) -> bool:
    """Write back the powers in `start`. False if a pair has fallen silent, earns nothing, and so leaves."""
    walk.value[TRIAL, channel], walk.user_power[TRIAL, channel], is_whole = value, walk.start[0], True
    for place in range(cluster.size - 1):
        pair = walk.members[place]
        walk.power[TRIAL, pair] = walk.start[place + 1]
        if walk.start[place + 1] == 0 and not walk.required[pair] and cluster.reward[place + 1] <= walk.dual[pair]:
            walk.channel[TRIAL, pair], is_whole = NOT_ADMITTED, False
    return is_whole


@inlined
def _fill_keys(walk: Walk, state: int) -> None:
    pairs = walk.channel.shape[1]
    for channel in range(walk.holder.shape[1]):
        walk.key[state, channel] = walk.tag[pairs + walk.holder[state, channel]] ^ walk.tag[-1 - channel]
    for pair in range(pairs):
        if walk.channel[state, pair] != NOT_ADMITTED:
            walk.key[state, walk.channel[state, pair]] ^= walk.tag[pair]


@inlined
def _propose(may_hold: Array, walk: Walk, is_lacking: bool) -> bool:
    """Make a random move in the trial state. False if it is no move."""
    holder, channel = walk.holder[TRIAL], walk.channel[TRIAL]
    if walk.is_free and np.random.random() < 0.15:
        one, other = _below(len(holder)), _below(len(holder))
        holder[one], holder[other] = holder[other], holder[one]
        if np.random.random() < 0.5:  # the pairs follow their users
            for pair in range(len(channel)):
                channel[pair] = other if channel[pair] == one else one if channel[pair] == other else channel[pair]
        return one != other and may_hold[holder[one], one] and may_hold[holder[other], other]
    if len(channel) == 0:
        return False
    pair, target = _below(len(channel)), _below(len(holder) + 1) - 1
    source = channel[pair]
    if walk.only != NOT_ADMITTED:
        target = walk.only if source == NOT_ADMITTED else NOT_ADMITTED
    if target == source or (is_lacking and target != NOT_ADMITTED and not walk.required[pair]):
        return False
    displaced = _member(channel, target) if target != NOT_ADMITTED and np.random.random() < 0.7 else NOT_ADMITTED
    channel[pair], walk.power[TRIAL, pair] = target, _first_power()
    if displaced != NOT_ADMITTED:
        channel[displaced] = (
            source if walk.only != NOT_ADMITTED or np.random.random() < 0.5 else _below(len(holder) + 1) - 1
        )
        walk.power[TRIAL, displaced] = _first_power()
    return True


@inlined
def _member(channel: Array, chosen: int) -> int:
    """A random pair on the chosen channel, or NOT_ADMITTED if it has none."""
    left, member = 0, NOT_ADMITTED
    for pair in range(len(channel)):
        left += channel[pair] == chosen
    left = _below(left)
    for pair in range(len(channel)):
        if channel[pair] == chosen:
            member, left = pair if left == 0 else member, left - 1
    return member


@inlined
def _below(count: int) -> int:
    return int(np.random.random() * count)


@inlined
def _first_power() -> float:
    """Full, or up to 30 dB less: `ascend` only finds the nearest maximum."""
    return min(10 ** (6 * np.random.random() - 3), 1.0)
