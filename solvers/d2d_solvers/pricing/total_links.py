"""The gains of `total` in the form that its kernels read, and the utility of one cluster."""

from typing import NamedTuple

import numpy as np

from d2d_instances import Network
from d2d_instances.fields import Array

from ..compiled import inlined

ABSENT = -1  # the level of a pair that is not in a cluster


class Links(NamedTuple):
    cross: Array  # (Q, K, K) pair_to_pair
    per_floor: Array  # (L, Q, K) 1 / (noise + the cellular link's interference at each pair)
    to_user: Array  # (L, Q, K) pair_to_cellular / noise
    alone: Array  # (L, Q, K) a pair's utility at its best level with no other pair: the most that it can add
    snr: Array  # (L, Q)
    price: Array  # (L, K) of power
    levels: Array
    shannon: float
    is_shared: bool  # the pairs fare the same whoever holds their channel

    @classmethod
    def of(cls, network: Network) -> "Links":
        cross = np.ascontiguousarray(network.pair_to_pair.transpose(2, 0, 1))
        cross.flags.writeable = False  # one type for the compiler, whether or not that was a copy
        floor = network.noise + network.cellular_power * network.cellular_to_pair.transpose(0, 2, 1)
        to_user = network.pair_to_cellular.transpose(1, 2, 0) / network.noise
        own, price = np.einsum("qkk->qk", cross) / floor, network.price.T
        alone = np.full(own.shape, -np.inf)
        for level in network.power_levels:
            np.maximum(alone, network.utility(level * own) - level * price[:, None], out=alone)
        arrays = 1 / floor, to_user, alone, network.cellular_snr, price, network.power_levels
        per_floor, to_user, alone, snr, price, levels = (np.array(array, order="C") for array in arrays)
        is_shared = bool((per_floor == per_floor[0]).all() and (price == price[0]).all())
        return cls(cross, per_floor, to_user, alone, snr, price, levels, float(network.rate == "shannon"), is_shared)


@inlined
def cluster_utility(links: Links, user: int, channel: int, member: Array, power: Array, size: int) -> float:
    """The utility of a user and the first `size` of these pairs. A power of 0 leaves a pair out.

    Interference is summed afresh: taking a strong interferer off a running sum would lose the weak ones.
    """
    cross, utility, product, at_user = links.cross[channel], 0.0, 1.0, 1.0
    for index in range(size):
        pair = member[index]
        if power[index] > 0:
            received = 0.0
            for other in range(size):
                if other != index:
                    received += power[other] * cross[member[other], pair]
            per_floor = links.per_floor[user, channel, pair]
            product *= links.shannon + power[index] * cross[pair, pair] * per_floor / (1 + received * per_floor)
            if not 1e-50 < product < 1e50:  # one logarithm serves many links
                utility, product = utility + np.log(product), 1.0
            utility -= links.price[user, pair] * power[index]
            at_user += power[index] * links.to_user[user, channel, pair]
    return utility + np.log(product * (links.shannon + links.snr[user, channel] / at_user))
