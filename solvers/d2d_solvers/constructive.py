"""`greedy`: the obvious constructive baseline for each problem."""

from dataclasses import dataclass

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.fields import Array

from .base import BuiltIn, Result, unproven
from .common import at_lowest_power, capacities, roomy_matching
from .deadline import Deadline


@dataclass(frozen=True)
class Greedy(BuiltIn):
    """The paper's matching, then one pair at a time where it does best."""

    name = "greedy"
    problems = ("cellular", "total", "qos", "qos-joint", "minmax")

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        network = problem.network
        if problem.name == "minmax":
            return unproven(at_lowest_power(problem, problem.matching, balanced_greedily(network.load_weight)[0]))
        if problem.admits_all:
            return unproven(_placed_greedily(problem, Deadline(time_limit)))
        capacity = capacities(problem, relaxed=False)
        channel = roomy_matching(problem, capacity)
        if channel is None:
            return unproven(None, "some user misses its min_utility even alone")
        room = capacity[np.arange(len(channel)), channel]
        return unproven(
            at_lowest_power(problem, channel, admitted_greedily(network.load_weight, network.admission_value, room))
        )


def balanced_greedily(weight: Array) -> tuple[Array, Array]:
    """Heaviest pair first, each to the user whose load then stays least. Returns the users (K,) and loads (L,)."""
    user, load = np.zeros(len(weight), dtype=np.int64), np.zeros(weight.shape[1])
    for pair in np.argsort(-weight.min(axis=1), kind="stable"):
        user[pair] = (load + weight[pair]).argmin()
        load[user[pair]] += weight[pair, user[pair]]
    return user, load


def admitted_greedily(weight: Array, value: Array, capacity: Array) -> Array:
    """(K,) users, or −1. Placings go in order of the share of capacity that they take for a unit of value."""
    pairs, users = np.nonzero((weight <= capacity) & (value > 0))
    order = np.argsort(weight[pairs, users] / np.maximum(capacity[users], 1e-300) / value[pairs, users], kind="stable")
    chosen, room = [-1] * len(weight), capacity.tolist()
    for pair, user, load in zip(
        *(array[order].tolist() for array in (pairs, users, weight[pairs, users])), strict=True
    ):
        if chosen[pair] < 0 and load <= room[user]:
            chosen[pair] = user
            room[user] -= load
    return np.array(chosen, dtype=np.int64)


def _placed_greedily(problem: Problem, deadline: Deadline) -> Allocation:
    """In index order, each pair takes the user and level that add most. Once time is up, the paper's user."""
    network, channel, users = problem.network, problem.matching, np.arange(problem.network.num_cellular)
    counts_pairs = problem.name == "total"
    levels = network.power_levels[: None if counts_pairs else 1, None]
    snr, at_user = network.cellular_snr[users, channel], np.ones(len(users))
    user, power = problem.clustering.copy(), np.full(network.num_pairs, levels[0, 0])
    signal, floor = np.zeros((2, network.num_pairs))
    for pair in range(network.num_pairs):
        if deadline.expired():
            break
        added = levels * network.pair_to_cellular[pair, users, channel] / network.noise  # (M, L)
        gain = network.utility(snr / (at_user + added)) - network.utility(snr / at_user)
        if counts_pairs:
            placed, beside = np.arange(pair), user[:pair]
            heard = np.bincount(beside, power[placed] * network.pair_to_pair[placed, pair, channel[beside]], len(users))
            own_floor = network.noise + network.cellular_power * network.cellular_to_pair[users, pair, channel] + heard
            own, reach = network.pair_to_pair[pair, pair, channel], network.pair_to_pair[pair, placed, channel[beside]]
            harm = network.utility(signal[placed] / floor[placed]) - network.utility(
                signal[placed] / (floor[placed] + levels * reach)
            )
            gain += network.utility(levels * own / own_floor) - levels * network.price[pair]
            gain -= [np.bincount(beside, row, len(users)) for row in harm]
        level, user[pair] = np.unravel_index(gain.argmax(), gain.shape)
        power[pair] = levels[level, 0]
        at_user[user[pair]] += added[level, user[pair]]
        if counts_pairs:
            floor[placed] += power[pair] * reach * (beside == user[pair])
            signal[pair], floor[pair] = power[pair] * own[user[pair]], own_floor[user[pair]]
    return Allocation.from_users(channel, user, power)
