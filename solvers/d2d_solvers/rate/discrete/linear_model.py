"""`cbc`, `cpsat` and `highs` on links with levels: set packing over every feasible cluster, while those are few enough.

Each set of pairs is one column, at its best levels. A set that breaks a floor or has too many pairs has no feasible
superset, and a set that earns no less without one of its optional pairs is dominated. A column is worth the sum of its
links' terms or, for the max-min rate, the least weighted rate among them.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array
from d2d_instances.problems.rate import SumRate

from ...base import Result, does_not_apply, skipped
from ...milp.lattice import find_lattice
from ...milp.partitioning import END, Clusters, solve_bottleneck, solve_clusters
from ...milp.solver import Backend, Incumbent
from ...support.compiled import inlined, kernel
from ...support.deadline import Deadline
from ..links import Links
from ..objectives.methods import greedy
from ..start import exact_method, nobody_admitted, simple_bound
from .efficiency import most_efficient

COUPLED = "does not apply to this network: the model has no max_channels_per_pair or power_budget. Use exact"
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
    earned: Array  # (K + 1, M) the reward less the price, at each level
    must_admit: Array  # (K,)
    levels: Array  # (M,)
    sinr_gap: float
    max_sinr: float
    is_max_min: bool
    only_costs: bool  # no level above the least feasible one earns anything

    @classmethod
    def of(cls, links: Links, user: int, channel: int, is_max_min: bool) -> "Candidates":
        cross = np.column_stack([links.cross[channel] * links.per_noise[user, channel], links.to_user[user, channel]])
        own = np.append(cross.diagonal(), links.snr[user, channel])
        np.fill_diagonal(cross, 0)
        floor = np.append(links.pair_floor, links.user_floor[user])
        weight = np.append(links.pair_weight, links.user_weight[user])
        earned = np.full((len(own), len(links.levels)), -links.user_price[user] * links.user_power)
        earned[:-1] = links.pair_reward[:, None] - links.pair_price[:, None] * links.levels
        scalars = links.sinr_gap, links.max_sinr, is_max_min, not weight.any() and bool((links.pair_price >= 0).all())
        return cls(cross, own, floor, weight, earned, links.must_admit, links.levels, *scalars)


@exact_method
def priced(
    problem: SumRate, links: Links, deadline: Deadline, seed: int, backend: Backend, is_max_min: bool = False
) -> Result:
    if links.is_coupled():
        return does_not_apply(COUPLED)
    return _solve(problem, links, deadline, seed, backend, greedy(problem, deadline, seed).allocation, is_max_min)


max_min_rate = partial(priced, is_max_min=True)


@exact_method
def energy_efficiency(problem: SumRate, links: Links, deadline: Deadline, seed: int, backend: Backend) -> Result:
    def solve(at_a_price: SumRate, start: Allocation | None) -> Result:
        return _solve(at_a_price, links.with_terms(at_a_price.link_terms), deadline, seed, backend, start, False)

    if links.is_coupled():
        return does_not_apply(COUPLED)
    return most_efficient(problem, solve, greedy(problem, deadline, seed).allocation)


def _solve(
    problem: SumRate,
    links: Links,
    deadline: Deadline,
    seed: int,
    backend: Backend,
    start: Allocation | None,
    is_max_min: bool,
) -> Result:
    weight, price, reward = problem.link_terms
    lattice = None if weight.any() or price.any() or (reward < 0).any() else find_lattice(reward)
    best, bound = Incumbent(problem, start or nobody_admitted(problem), lattice), simple_bound(problem)
    try:
        if not is_max_min:
            return solve_clusters(best, partial(undominated, links, deadline), bound, backend, deadline, seed)
        # A cluster is of use only if each of its counted links has the start's rate, and none of them can be dropped.
        rate = np.divide(max(best.value, 0), weight, out=np.zeros(len(weight)), where=weight > 0)
        counted, links = links.pair_weight > 0, links.with_floors(links.sinr_gap * np.expm1(rate * np.log(2)))
        build = partial(undominated, links, deadline, counted)
        return solve_bottleneck(best, build, counted, bound, backend, deadline, seed)
    except TooManyClusters as error:
        return skipped(f"too large: the model enumerates feasible clusters, and {error}")


def undominated(links: Links, deadline: Deadline, counted: Array | None = None) -> Clusters:
    """For the max-min rate if the `counted` (K,) pairs are given. Raises TooManyClusters or TimeoutError."""
    listed = links.for_bounds()._replace(must_admit=links.must_admit | (False if counted is None else counted))
    candidates = partial(Candidates.of, listed, is_max_min=counted is not None)
    subproblems, width = np.argwhere(links.may_hold), min(links.max_pairs, MAX_SIZE)
    members, level = np.empty((2, MAX_SETS, width), dtype=np.int16)
    starts, choices = [0], 0.0
    for user, channel in subproblems:
        used = starts[-1]
        count, more = _list_sets(candidates(user, channel), members[used:], level[used:], deadline.stop)
        choices += more
        if count < 0:
            raise TooManyClusters(f"takes at most {MAX_SETS:,}")
        if choices > CHOICES_PER_SECOND * max(deadline.seconds, ALWAYS_TRIED):
            raise TooManyClusters("their levels need a longer time limit")
        if deadline.expired():
            raise TimeoutError
        starts.append(used + count)
    value = np.empty(starts[-1])
    for (user, channel), rows in zip(subproblems, map(slice, starts, starts[1:]), strict=True):
        _score_sets(candidates(user, channel), members[rows], level[rows], value[rows], deadline.stop)
        if deadline.expired():
            raise TimeoutError
    kept = np.flatnonzero(value > -np.inf)
    users, channels = subproblems[np.searchsorted(starts, kept, side="right") - 1].T

    def allocation(columns: Array) -> Allocation:
        pair_channel, pair_level = np.full((2, len(links.must_admit)), NOT_ADMITTED)
        for channel, row in enumerate(kept[columns]):
            is_member = members[row] != END
            pairs = members[row, is_member]
            pair_channel[pairs], pair_level[pairs] = channel, level[row, is_member]
        return links.allocation(users[columns], pair_channel, pair_level)

    return Clusters(value[kept], users, channels, members[kept], links.must_admit, allocation, is_relative=True)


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
                product *= len(links.levels) - least[size, index] if index < size and not links.only_costs else 1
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
def _rates(links: Candidates, weight: Array, signal: Array, noise: Array, size: int) -> float:
    """The sum or the least of the weighted rates, in bits. Links of one weight share a logarithm."""
    most, is_least = links.max_sinr / links.sinr_gap, links.is_max_min
    total = joint = np.inf if is_least else 0.0  # 1 + joint is the least of the 1 + SINR so far, or their product
    for link in range(size + 1):
        sinr = min(signal[link] / noise[link], most)
        joint = min(joint, sinr) if is_least else joint + sinr * (1 + joint)
        if link == size or weight[link + 1] != weight[link] or joint > 1e100:
            if weight[link] > 0:
                rate = weight[link] * np.log1p(joint)
                total = min(total, rate) if is_least else total + rate
            joint = np.inf if is_least else 0.0
    return total / np.log(2)


@kernel
def _score_sets(links: Candidates, members: Array, level: Array, value: Array, stop: Array) -> None:
    """Move each set from its least levels to its best, and give its value: −inf if it is dominated."""
    width, per_gap = members.shape[1] + 1, 1 / links.sinr_gap
    # Link 0 is the user. Row d of `noise` has d pairs sending: taking one off a sum would lose digits.
    receiver, trial, least = np.full(width, len(links.cross)), np.zeros(width, np.int64), np.zeros(width, np.int64)
    cross, noise = np.zeros((width, width)), np.ones((width, width))
    signal, floor, weight = np.zeros(width), np.zeros(width), np.zeros(width)
    earned = np.full(width, links.earned[-1, 0])  # entry d has the user and d pairs
    for row in range(len(members)):
        size = 0
        while size < width - 1 and members[row, size] != END:
            receiver[size + 1], least[size + 1], size = members[row, size], level[row, size], size + 1
        for link in range(size + 1):
            floor[link], weight[link] = links.floor[receiver[link]] * per_gap, links.weight[receiver[link]]
            for sender in range(1, size + 1):
                cross[sender, link] = links.cross[receiver[sender], receiver[link]]
        signal[0], depth = links.own[-1] * per_gap, min(size, 1)
        best = -np.inf if size else _rates(links, weight, signal, noise[0], 0) + earned[0]
        trial[depth] = least[depth] - 1
        while depth:
            if stop[0]:
                return
            trial[depth] += 1
            if trial[depth] == (least[depth] + 1 if links.only_costs else len(links.levels)):
                depth -= 1
                continue
            power, fits = links.levels[trial[depth]], True
            signal[depth] = power * links.own[receiver[depth]] * per_gap
            earned[depth] = earned[depth - 1] + links.earned[receiver[depth], trial[depth]]
            for link in range(size + 1):
                noise[depth, link] = noise[depth - 1, link] + power * cross[depth, link]
                fits &= link > depth or signal[link] >= floor[link] * noise[depth, link]
            if fits and depth < size:
                depth += 1
                trial[depth] = least[depth] - 1
            elif fits:
                worth = _rates(links, weight, signal, noise[size], size) + earned[size]
                for index in range(size if worth > best else 0):
                    level[row, index] = trial[index + 1]
                for link in range(size + 1 if links.is_max_min and worth > best else 0):  # the next must beat this
                    if weight[link] > 0:
                        floor[link] = max(floor[link], np.expm1(np.log(2) * worth / weight[link]))
                best = max(best, worth)
        value[row] = best
        for absent in range(1, size + 1):
            if value[row] > -np.inf and not links.must_admit[receiver[absent]]:
                for link in range(size + 1):
                    noise[1, link] = 1.0
                worth = earned[0]
                for sender in range(1, size + 1):
                    power = 0.0 if sender == absent else links.levels[level[row, sender - 1]]
                    worth += 0.0 if sender == absent else links.earned[receiver[sender], level[row, sender - 1]]
                    signal[sender] = power * links.own[receiver[sender]] * per_gap
                    for link in range(size + 1):
                        noise[1, link] += power * cross[sender, link]
                if _rates(links, weight, signal, noise[1], size) + worth >= best:
                    value[row] = -np.inf
