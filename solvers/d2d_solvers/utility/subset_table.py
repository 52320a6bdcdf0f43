"""The best utility of every user, channel and subset of pairs, for `cellular` and `total`."""

from typing import NamedTuple

import numpy as np

from d2d_instances import Allocation, Network, Problem
from d2d_instances.network.fields import Array
from d2d_instances.network.links import cluster_gains

from ..support.compiled import inlined, kernel
from ..support.deadline import Deadline
from ..support.enumeration import digits
from ..support.logarithm import log2

LANES = 16  # a batch is padded to a multiple of this, so that vectorised loops leave no remainder
BATCH = 32


class Batch(NamedTuple):
    """n subproblems of a user and a channel, which are scored side by side. Receiver K is the user."""

    own: Array  # (K + 1, n) the SINR for a unit of power; the user's SNR
    cross: Array  # (K, K + 1, n) transmitter first, in units of what the receiver hears with no pair
    price: Array  # (K, n)
    levels: Array  # (M,)
    shannon: float  # 1 or 0: a link's utility is ln(shannon + SINR)

    @classmethod
    def of(cls, network: Network, users: Array, channels: Array) -> "Batch":
        pairs = network.num_pairs
        own, cross = np.empty((pairs + 1, len(users))), np.empty((pairs, pairs + 1, len(users)))
        for lane, (user, channel) in enumerate(zip(users, channels, strict=True)):
            own[:-1, lane], cross[:, :-1, lane] = cluster_gains(network, user, channel, np.arange(pairs))
        own[-1] = network.cellular_snr[users, channels]
        cross[:, -1] = network.pair_to_cellular[:, users, channels] / network.noise
        price = np.array(network.price[:, users], order="C")
        return cls(own, cross, price, network.power_levels.copy(), float(network.rate == "shannon"))


def table_steps(problem: Problem, counts_pairs: bool) -> int:
    """Roughly how many clusters, with their powers, the table must score."""
    network = problem.network
    choices = len(network.power_levels) + 1 if counts_pairs else 2
    return network.num_cellular**2 * choices**network.num_pairs


class SubsetTable:
    """`utility[l, q, subset]`, where bit k of `subset` says that pair k is in. Incomplete if time ran out."""

    def __init__(self, problem: Problem, counts_pairs: bool, deadline: Deadline) -> None:
        self.network = network = problem.network
        pairs, users = np.arange(network.num_pairs), network.num_cellular
        self.utility = np.full((users, users, 2 ** len(pairs)), -np.inf)
        self._levels = np.zeros(self.utility.shape, dtype=np.int64)  # digit k, in base M, is pair k's level
        utility, levels = (table.reshape(users**2, -1) for table in (self.utility, self._levels))
        for first in range(0, users**2, BATCH):
            if deadline.expired():
                break
            rows = np.arange(first, min(first + BATCH, users**2))
            if counts_pairs:
                padded = np.resize(rows, -(-len(rows) // LANES) * LANES)
                shape = utility.shape[1], len(padded)
                best, codes = np.full(shape, -np.inf), np.zeros(shape, dtype=np.int64)
                _tabulate(Batch.of(network, *np.divmod(padded, users)), best, codes, deadline.stop)
                utility[rows], levels[rows] = best.T[: len(rows)], codes.T[: len(rows)]
            else:
                for row in rows.tolist():
                    if not deadline.expired():
                        utility[row] = _cellular_utility(network, *divmod(row, users))
        self.complete = not deadline.expired()

    def allocation(self, cellular_channel: Array, subsets: Array) -> Allocation:
        """The allocation in which user l holds `cellular_channel[l]` and shares it with `subsets[l]`."""
        network = self.network
        pair_user = digits(subsets, 2, network.num_pairs).argmax(axis=0)
        code = self._levels[np.arange(network.num_cellular), cellular_channel, subsets].sum()
        level = digits(code, len(network.power_levels), network.num_pairs)
        return Allocation.from_users(cellular_channel, pair_user, network.power_levels[level])


def _cellular_utility(network: Network, user: int, channel: int) -> Array:
    """(2^K,) by subset. The lowest level is always best."""
    interference = np.zeros(1)
    for added in network.power_levels[0] * network.pair_to_cellular[:, user, channel] / network.noise:
        interference = np.concatenate([interference, interference + added])
    return network.utility(network.cellular_snr[user, channel] / (1 + interference))


@inlined
def _score(batch: Batch, noise: Array, sent: Array, receivers: Array, count: int, scratch: tuple[Array, Array]) -> None:
    """The links' utility, into the first of `scratch`: one logarithm, of a product whose exponent is kept apart."""
    product, exponent = scratch
    for lane in range(len(product)):
        product[lane], exponent[lane] = 1.0, 0
    for index in range(count):
        link, power = receivers[index], sent[index]
        for lane in range(len(product)):
            factor = batch.shannon + power * batch.own[link, lane] / noise[link, lane]
            bits = np.float64(product[lane] * factor).view(np.int64)
            shift = (bits >> 52) - 1023
            product[lane], exponent[lane] = np.int64(bits - (shift << 52)).view(np.float64), exponent[lane] + shift
    for lane in range(len(product)):
        product[lane] = (log2(product[lane]) + np.int32(exponent[lane])) * np.log(2.0)


@kernel
def _tabulate(batch: Batch, best: Array, codes: Array, stop: Array) -> None:
    """Visit every subset with every choice of levels, depth first. `best` and `codes` are (2^K, n).

    Interference is only ever added to a copy: taking a strong interferer off a sum would lose the weak ones.
    """
    (pairs, lanes), count = batch.price.shape, len(batch.levels)
    noise, cost = np.ones((pairs + 1, pairs + 1, lanes)), np.zeros((pairs + 1, lanes))  # by depth
    item = np.full(pairs + 1, -1)  # by depth: the pair added there, times M, plus its level
    member, sent = np.full(pairs + 1, pairs), np.ones(pairs + 1)
    subset, code = np.zeros(pairs + 1, dtype=np.int64), np.zeros(pairs + 1, dtype=np.int64)
    utility, exponent, depth = np.zeros(lanes), np.zeros(lanes, dtype=np.int64), 0
    while not stop[0]:
        _score(batch, noise[depth], sent, member, depth + 1, (utility, exponent))
        row, present = subset[depth], code[depth]
        for lane in range(lanes):
            net, known = utility[lane] - cost[depth, lane], best[row, lane]
            best[row, lane], codes[row, lane] = max(net, known), present if net > known else codes[row, lane]
        if depth < pairs:
            item[depth + 1], depth = (member[depth] + 1) * count - 1 if depth else -1, depth + 1
        while depth and item[depth] + 1 == pairs * count:
            depth -= 1
        if depth == 0:
            return
        item[depth] += 1
        pair, level = divmod(item[depth], count)
        member[depth], sent[depth] = pair, batch.levels[level]
        subset[depth], code[depth] = subset[depth - 1] | 1 << pair, code[depth - 1] + level * count**pair
        power, before, after, cross = sent[depth], noise[depth - 1], noise[depth], batch.cross[pair]
        for lane in range(lanes):
            cost[depth, lane] = cost[depth - 1, lane] + power * batch.price[pair, lane]
        for link in range(pairs + 1):
            if link > pair or subset[depth] >> link & 1:
                for lane in range(lanes):
                    after[link, lane] = before[link, lane] + power * cross[link, lane]
