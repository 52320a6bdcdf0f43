"""What the schedulers for one channel share: the order in which links are asked, and the answer."""

from collections.abc import Callable

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...base import Result, searched
from ...support.deadline import Deadline
from ..links import Links


def at_full_power(links: Links, is_on: Array) -> Allocation:
    """The links of `is_on` (K,), and those of `must_admit`, at p_max."""
    return Allocation(None, np.where(is_on | links.must_admit, 0, NOT_ADMITTED), np.full(len(is_on), links.levels[-1]))


def over_noise(links: Links) -> float:
    """What turns a gain into an SNR or an INR at p_max."""
    return links.levels[-1] * links.per_noise.max(initial=0)


def priority(links: Links, order: str, seed: int) -> Array:
    """(K,) the links, first to last: at random, by weighted rate alone, or by weight and then by index."""
    if order == "random":
        return np.random.default_rng(seed).permutation(len(links.must_admit))
    if order == "strongest":  # with equal weights, by own gain
        snr = links.levels[-1] * links.own(0, 0)
        return np.lexsort((-snr, -links.pair_weight * links.rate(snr)))
    return np.argsort(-links.pair_weight, kind="stable")


def in_turn(links: Links, turns: Array, may_join: Callable[[int, Array], bool], deadline: Deadline) -> Result:
    """Switch on the links of `must_admit`, or else the first, and then each for which `may_join(link, those on)`."""
    is_on = links.must_admit.copy()
    for link in turns:
        if deadline.expired():
            break
        if not is_on[link]:
            on = is_on.nonzero()[0]
            is_on[link] = not len(on) or may_join(link, on)
    return searched(at_full_power(links, is_on), deadline)
