"""`cbc`, `cpsat` and `highs` on `sum-rate`: set packing over every feasible cluster, while those are few enough.

Each set of pairs is one column, at its best levels. A set that breaks a floor or the cap has no feasible superset, and
a set that earns no less without one of its optional pairs is dominated.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array
from d2d_instances.problems.rate import SumRate

from ...base import Result, skipped
from ...milp.partitioning import END, Clusters, solve_clusters
from ...milp.solver import Backend, Incumbent
from ...support.compiled import inlined, kernel
from ...support.deadline import Deadline
from ..links import Links
from ..objectives.methods import greedy
from ..start import exact_method, nobody_admitted, simple_bound

MAX_SETS = 2**21
MAX_SIZE = 22  # a feasible set this large has too many subsets
CHOICES_PER_SECOND = 1e8  # of levels: a rough rate, used only to decide what to skip
ALWAYS_TRIED = 10.0  # seconds of estimated work that are attempted under any limit


class TooManyClusters(Exception):
    """The model does not fit."""


class Candidates(NamedTuple):
    """One user on one channel. Receiver K is the user, and gains are in units of what each hears with no pair."""

    cross: Array  # (K, K + 1) transmitter first, with 0 from a pair to itself
    own: Array  # (K + 1,) the SINR for a unit of power; the user's SNR
    floor: Array  # (K + 1,)
    weight: Array  # (K + 1,)
    must_admit: Array  # (K,)
    levels: Array  # (M,)
    sinr_gap: float

    @classmethod
    def of(cls, gains: Links, user: int, channel: int) -> "Candidates":
        cross = np.column_stack([gains.cross[channel] * gains.per_noise[user, channel], gains.to_user[user, channel]])
        own = np.append(cross.diagonal(), gains.snr[user, channel])
        np.fill_diagonal(cross, 0)
        floor = np.append(gains.pair_floor, gains.user_floor[user])
        weight = np.append(gains.pair_weight, gains.user_weight[user])
        return cls(cross, own, floor, weight, gains.must_admit, gains.levels, gains.sinr_gap)


@exact_method
def solve(problem: SumRate, gains: Links, deadline: Deadline, seed: int, backend: Backend) -> Result:
    best = Incumbent(problem, greedy(problem, deadline, seed).allocation or nobody_admitted(problem))
    bound = simple_bound(problem)
    try:
        return solve_clusters(best, lambda: undominated(gains.for_bounds(), deadline), bound, backend, deadline, seed)
    except TooManyClusters as error:
        return skipped(f"too large: the model enumerates feasible clusters, and {error}")


def undominated(gains: Links, deadline: Deadline) -> Clusters:
    """Raises TooManyClusters or TimeoutError."""
    combinations, width = np.argwhere(gains.may_hold), min(gains.max_pairs, MAX_SIZE)
    members, level = np.empty((2, MAX_SETS, width), dtype=np.int16)
    starts, choices = [0], 0.0
    for user, channel in combinations:
        used = starts[-1]
        count, more = _list_sets(Candidates.of(gains, user, channel), members[used:], level[used:], deadline.stop)
        choices += more
        if count < 0:
            raise TooManyClusters(f"takes at most {MAX_SETS:,}")
        if choices > CHOICES_PER_SECOND * max(deadline.seconds, ALWAYS_TRIED):
            raise TooManyClusters("their levels need a longer time limit")
        if deadline.expired():
            raise TimeoutError
        starts.append(used + count)
    value = np.empty(starts[-1])
    for (user, channel), rows in zip(combinations, map(slice, starts, starts[1:]), strict=True):
        _score_sets(Candidates.of(gains, user, channel), members[rows], level[rows], value[rows], deadline.stop)
        if deadline.expired():
            raise TimeoutError
    kept = np.flatnonzero(value > -np.inf)
    users, channels = combinations[np.searchsorted(starts, kept, side="right") - 1].T

    def allocation(columns: Array) -> Allocation:
        pair_channel, pair_level = np.full((2, len(gains.must_admit)), NOT_ADMITTED)
        for channel, row in enumerate(kept[columns]):
            is_member = members[row] != END
            pairs = members[row, is_member]
            pair_channel[pairs], pair_level[pairs] = channel, level[row, is_member]
        return gains.allocation(users[columns], pair_channel, pair_level)

    return Clusters(value[kept], users, channels, members[kept], gains.must_admit, allocation, is_relative=True)


@inlined
def _raise_to_floors(links: Candidates, members: Array, level: Array, size: int) -> bool:
    """Raise whoever falls short, until nobody does or somebody cannot. Returns whether the set is feasible."""
    user, has_risen = len(links.cross), True
    while has_risen:
        has_risen, at_user = False, 1.0
        for index in range(size):
            pair, noise = members[index], 1.0
            for other in range(size):
                noise += links.levels[level[other]] * links.cross[members[other], pair]
            while links.levels[level[index]] * links.own[pair] < links.floor[pair] * noise:
                level[index], has_risen = level[index] + 1, True
                if level[index] == len(links.levels):
                    return False
            at_user += links.levels[level[index]] * links.cross[pair, user]
        if links.own[user] < links.floor[user] * at_user:
            return False
    return True


@kernel
def _list_sets(links: Candidates, members: Array, level: Array, stop: Array) -> tuple[int, float]:
    """List the feasible sets with their least levels, depth first.

    Returns their number, or −1 if they do not fit, and how many choices of levels they have at most.
    """
    width, count, choices, size = members.shape[1], 0, 0.0, 0
    path, least = np.full(width + 1, END), np.zeros((width + 1, width + 1), dtype=np.int64)  # levels, by size
    is_feasible = _raise_to_floors(links, path, least[0], 0)
    while not stop[0]:
        if is_feasible:
            if count == len(members) or size == MAX_SIZE:
                return -1, choices
            product = 1.0
            for index in range(width):
                members[count, index], level[count, index] = path[index] if index < size else END, least[size, index]
                product *= len(links.levels) - least[size, index] if index < size else 1
            count, choices = count + 1, choices + product
            if size < width:
                path[size], size = path[size - 1] if size else -1, size + 1
        while size and path[size - 1] + 1 == len(links.cross):
            size -= 1
        if size == 0:
            break
        path[size - 1] += 1
        for index in range(size):
            least[size, index] = least[size - 1, index] if index < size - 1 else 0
        is_feasible = _raise_to_floors(links, path, least[size], size)
    return count, choices


@inlined
def _sum_rate(weight: Array, signal: Array, noise: Array, size: int) -> float:
    """In nats. Links of one weight share a logarithm."""
    total, product = 0.0, 1.0
    for link in range(size + 1):
        product *= 1 + signal[link] / noise[link]
        if link == size or weight[link + 1] != weight[link] or product > 1e100:
            total, product = total + weight[link] * np.log(product), 1.0
    return total


@kernel
def _score_sets(links: Candidates, members: Array, level: Array, value: Array, stop: Array) -> None:
    """Move each set from its least levels to its best, and give its value: −inf if it is dominated."""
    width, per_gap = members.shape[1] + 1, 1 / links.sinr_gap
    # Link 0 is the user. Row d of `noise` has d pairs sending: taking one off a sum would lose digits.
    receiver, trial, least = np.full(width, len(links.cross)), np.zeros(width, np.int64), np.zeros(width, np.int64)
    cross, noise = np.zeros((width, width)), np.ones((width, width))
    signal, floor, weight = np.zeros(width), np.zeros(width), np.zeros(width)
    for row in range(len(members)):
        size = 0
        while size < width - 1 and members[row, size] != END:
            receiver[size + 1], least[size + 1], size = members[row, size], level[row, size], size + 1
        for link in range(size + 1):
            floor[link], weight[link] = links.floor[receiver[link]] * per_gap, links.weight[receiver[link]]
            for sender in range(1, size + 1):
                cross[sender, link] = links.cross[receiver[sender], receiver[link]]
        signal[0], depth = links.own[-1] * per_gap, min(size, 1)
        best = -np.inf if size else weight[0] * np.log1p(signal[0])
        trial[depth] = least[depth] - 1
        while depth:
            if stop[0]:
                return
            trial[depth] += 1
            if trial[depth] == len(links.levels):
                depth -= 1
                continue
            power, fits = links.levels[trial[depth]], True
            signal[depth] = power * links.own[receiver[depth]] * per_gap
            for link in range(size + 1):
                noise[depth, link] = noise[depth - 1, link] + power * cross[depth, link]
                fits &= link > depth or signal[link] >= floor[link] * noise[depth, link]
            if fits and depth < size:
                depth += 1
                trial[depth] = least[depth] - 1
            elif fits:
                rate = _sum_rate(weight, signal, noise[size], size)
                for index in range(size if rate > best else 0):
                    level[row, index] = trial[index + 1]
                best = max(best, rate)
        value[row] = best / np.log(2)
        for absent in range(1, size + 1):
            if value[row] > -np.inf and not links.must_admit[receiver[absent]]:
                for link in range(size + 1):
                    noise[1, link] = 1.0
                for sender in range(1, size + 1):
                    power = 0.0 if sender == absent else links.levels[level[row, sender - 1]]
                    signal[sender] = power * links.own[receiver[sender]] * per_gap
                    for link in range(size + 1):
                        noise[1, link] += power * cross[sender, link]
                if _sum_rate(weight, signal, noise[1], size) >= best:
                    value[row] = -np.inf
