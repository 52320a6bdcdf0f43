"""What the schedulers for one channel share: the order in which links are asked, and the answer."""

from collections.abc import Callable

import numpy as np

from d2d_instances import Allocation, Network
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.deadline import Deadline


def at_full_power(network: Network, is_on: Array) -> Allocation:
    """The links of `is_on` (K,), and those of `must_admit`, at p_max."""
    power = np.full(network.num_pairs, network.power_levels[-1])
    return Allocation(pair_channel=np.where(is_on | network.must_admit, 0, NOT_ADMITTED), pair_power=power)


def priority(network: Network, order: str, seed: int) -> Array:
    """(K,) the links, first to last: at random, by weighted rate alone, or by weight and then by index."""
    if order == "random":
        return np.random.default_rng(seed).permutation(network.num_pairs)
    if order == "strongest":  # with equal weights, by own gain
        snr = network.power_levels[-1] * network.pair_to_pair[..., 0].diagonal() / network.noise
        return np.lexsort((-snr, -network.pair_weight * np.log1p(snr / network.sinr_gap)))
    return np.argsort(-network.pair_weight, kind="stable")


def in_turn(network: Network, turns: Array, may_join: Callable[[int, Array], bool], deadline: Deadline) -> Allocation:
    """Switch on the links of `must_admit`, or else the first, and then each for which `may_join(link, those on)`."""
    is_on = np.array(network.must_admit)
    for link in turns:
        if deadline.expired():
            break
        if not is_on[link]:
            on = is_on.nonzero()[0]
            is_on[link] = not len(on) or may_join(link, on)
    return at_full_power(network, is_on)
