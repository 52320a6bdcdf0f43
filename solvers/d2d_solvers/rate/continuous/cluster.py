"""The links of one channel, in the form that every kernel here reads.

Link 0 is the channel's user, and the others are pairs. A link's power x is a share of its greatest, or NOT_ADMITTED.
What it hears is divided by its own gain and multiplied by Γ, so that

    I[i] = noise[i] + Σ_j x[j] · cross[j, i],    s[i] = x[i] / I[i] = SINR / Γ,
    value = Σ over the admitted links  weight · ln(1 + min(s, max_sinr)) − price · x + reward.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ..links import Links
from .scratch import Scratch, owned

(HEARD,), (), () = owned(__name__)
LEAST_SNR = 1e-60  # stands in for an own gain of 0, so that nothing is divided by it
MAX_PAIRS = 2000  # the matrices of one channel then take 300 MB at most, and no step between looks at the clock is long


class Cluster(NamedTuple):
    """Arrays with room for N links, of which the first `size` are in use."""

    size: int
    max_links: int  # that may be admitted, the user included
    max_sinr: float  # on s
    cross: Array  # (N, N) transmitter first, with a diagonal of 0
    noise: Array  # (N,)
    weight: Array  # (N,) for each nat
    price: Array  # (N,) of full power
    reward: Array  # (N,) less the dual, in a subproblem
    floor: Array  # (N,) on s, if the link is admitted
    least: Array  # (N,) power
    required: Array  # (N,) bool

    @classmethod
    def room_for(cls, pairs: int) -> Self:
        """Storage for `gather` to fill."""
        cross, required = np.empty((pairs + 1, pairs + 1)), np.zeros(pairs + 1, dtype=bool)
        return cls._make((0, 0, np.inf, cross, *np.zeros((6, pairs + 1)), required))


@lean_kernel
def gather(links: Links, user: int, channel: int, pairs: Array, into: Cluster) -> Cluster:
    """A user and some pairs on a channel, all required, in the storage of `into`."""
    _, _, _, cross, noise, weight, price, reward, floor, least, required = into
    size, top, gap = len(pairs) + 1, links.levels[-1], links.sinr_gap
    noise[0], floor[0] = gap / max(links.snr[user, channel], LEAST_SNR), links.user_floor[user] / gap
    weight[0], price[0] = links.user_weight[user] / np.log(2), links.user_price[user] * links.user_power
    least[0] = 0.0 if user == len(links.snr) - 1 else links.least_user_power / links.user_power
    reward[0], required[0], cross[0, 0] = 0.0, True, 0.0
    for link in range(1, size):
        pair = pairs[link - 1]
        per_noise = links.per_noise[-1, channel, pair]
        noise[link] = gap / max(top * links.cross[channel, pair, pair] * per_noise, LEAST_SNR)
        weight[link], price[link] = links.pair_weight[pair] / np.log(2), links.pair_price[pair] * top
        reward[link], floor[link] = links.pair_reward[pair], links.pair_floor[pair] / gap
        least[link], required[link] = 0.0, True
        cross[0, link] = noise[link] * max(per_noise / links.per_noise[user, channel, pair] - 1, 0.0)
        cross[link, 0] = noise[0] * top * links.to_user[user, channel, pair]
    per_noises = links.per_noise[-1, channel]
    for sender in range(1, size):
        sent = links.cross[channel, pairs[sender - 1]]
        for link in range(1, size):
            cross[sender, link] = top * sent[pairs[link - 1]] * per_noises[pairs[link - 1]] * noise[link]
        cross[sender, sender] = 0.0
    max_links, max_sinr = links.max_pairs + 1, links.max_sinr / gap
    return Cluster(size, max_links, max_sinr, cross, noise, weight, price, reward, floor, least, required)


@inlined
def copy(source: Array, target: Array, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@inlined
def interference(cluster: Cluster, power: Array, heard: Array) -> None:
    """Fill `heard` with I. It only adds: taking a strong interferer off a sum would lose the weak ones."""
    copy(cluster.noise, heard, cluster.size)
    for sender in range(cluster.size):
        sent = power[sender]
        if sent > 0:
            for link in range(cluster.size):
                heard[link] += sent * cluster.cross[sender, link]


@lean_kernel
def value_of(cluster: Cluster, power: Array, scratch: Scratch) -> float:
    """At these powers, whether or not they meet the floors."""
    heard, total = scratch.rows[HEARD], 0.0
    interference(cluster, power, heard)
    for link in range(cluster.size):
        if power[link] > 0:
            total += cluster.weight[link] * np.log1p(min(power[link] / heard[link], cluster.max_sinr))
        if power[link] >= 0:
            total += cluster.reward[link] - cluster.price[link] * power[link]
    return total


def best_terms(weight: Any, price: Any, max_sinr: float, heard: Any, ranges: tuple[Any, ...]) -> tuple[Any, Any]:
    """The most that a link's rate and price add where it hears at least `heard`; and the s past which it gains nothing.

    `ranges` are the two ends of s, then those of x. It takes numbers or arrays.
    """
    (s_low, s_high, x_low, x_high), cost = ranges, np.maximum(price, 0.0)
    stationary = np.maximum(weight / (cost + 1e-200) - heard, x_low) / heard
    sinr = np.maximum(np.minimum(stationary, np.minimum(s_high, max_sinr)), s_low)
    paid = cost * np.maximum(x_low, sinr * heard) + np.minimum(price, 0.0) * x_high
    return weight * np.log1p(np.minimum(sinr, max_sinr)) - paid, sinr


best_of_link = inlined(best_terms)


def users_alone(links: Links) -> Array:
    """(L + 1, Q) the value of each user on each channel with no pair, at its best power; −inf where it may not be."""
    gap, price = links.sinr_gap, links.user_price[:, None] * links.user_power
    noise, weight = gap / np.maximum(links.snr, LEAST_SNR), links.user_weight[:, None] / np.log(2)
    ranges = links.user_floor[:, None] / gap, 1 / noise, links.least_user_power / links.user_power, 1.0
    return np.where(links.may_hold, best_terms(weight, price, links.max_sinr / gap, noise, ranges)[0], -np.inf)
