"""The links of one channel, in the form that every kernel here reads.

Link 0 is the channel's user, and the others are pairs. A link's power x is a share of its greatest, and what it hears
is divided by its own gain and multiplied by Γ, so that

    I[i] = noise[i] + Σ_j x[j] · cross[j, i],    s[i] = x[i] / I[i] = SINR / Γ,    rate = weight[i] · ln(1 + s[i]).
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ..links import Links

OUT = -1.0  # the power of a pair that is not admitted. One that is admitted may have power 0
LEAST_SNR = 1e-60  # stands in for an own gain of 0, so that nothing is divided by it
MAX_PAIRS = 2000  # the matrices of one channel then take 200 MB at most, and no step between looks at the clock is long

#: Rows of `Scratch.rows`. Each module has its own, so that a kernel keeps them while it calls another module's.
FLOOR_ROWS, CONCAVE_ROWS, ASCENT_ROWS, NODE_ROWS, BOX_ROWS, ALL_ROWS = 0, 6, 24, 28, 36, 46


class Channels(NamedTuple):
    """The gains, and what they lack for a user that may lower its power."""

    gains: Links
    from_user: Array  # (L + 1, Q, K) a user's interference at each pair at full power, over the noise
    least_user_power: float  # as a share of the greatest

    @classmethod
    def of(cls, gains: Links) -> "Channels":
        least = gains.least_user_power / gains.user_power if len(gains.snr) > 1 else 0.0
        return cls(gains, np.maximum(gains.per_noise[-1] / gains.per_noise - 1, 0), least)


class Cluster(NamedTuple):
    """Arrays with room for N links, of which the first `size` are in use."""

    size: int
    cap: int  # links that may be admitted, the user included
    cross: Array  # (N, N) transmitter first, with a diagonal of 0
    noise: Array  # (N,)
    weight: Array  # (N,) bit/s/Hz for each nat
    floor: Array  # (N,) on s, if the link is admitted
    least: Array  # (N,) power
    dual: Array  # (N,) taken off the value if the link is admitted
    required: Array  # (N,) bool

    @classmethod
    def room_for(cls, pairs: int) -> "Cluster":
        """Storage for `gather` to fill."""
        size = pairs + 1
        noise, weight, floor, least, dual = np.zeros((5, size))
        return cls(0, 0, np.empty((size, size)), noise, weight, floor, least, dual, np.zeros(size, dtype=bool))


class Scratch(NamedTuple):
    """Working memory for the kernels, which cannot allocate."""

    matrices: Array  # (4, N, N)
    rows: Array  # (ALL_ROWS, N)
    indices: Array  # (4, N) int64
    stop: Array  # the deadline's flag

    @classmethod
    def room_for(cls, pairs: int, stop: Array) -> "Scratch":
        size = pairs + 2  # a search's depth can exceed the number of links
        return cls(np.empty((4, size, size)), np.zeros((ALL_ROWS, size)), np.zeros((4, size), dtype=np.int64), stop)


@lean_kernel
def gather(channels: Channels, user: int, channel: int, pairs: Array, into: Cluster) -> Cluster:
    """The links of a user and some pairs on a channel, all required and without duals, in the storage of `into`."""
    gains = channels.gains
    cross, top, gap = into.cross, gains.levels[-1], gains.sinr_gap
    is_vacant = user == len(gains.snr) - 1
    into.noise[0] = gap / max(gains.snr[user, channel], LEAST_SNR)
    into.weight[0], into.floor[0] = gains.user_weight[user] / np.log(2), gains.user_floor[user] / gap
    into.least[0] = 0.0 if is_vacant else channels.least_user_power
    into.dual[0], into.required[0], cross[0, 0] = 0.0, True, 0.0
    for place in range(len(pairs)):
        pair, link = pairs[place], place + 1
        per_noise = gains.per_noise[-1, channel, pair]
        into.noise[link] = gap / max(top * gains.cross[channel, pair, pair] * per_noise, LEAST_SNR)
        into.weight[link], into.floor[link] = gains.pair_weight[pair] / np.log(2), gains.pair_floor[pair] / gap
        into.least[link], into.dual[link], into.required[link] = 0.0, 0.0, True
        cross[0, link] = into.noise[link] * channels.from_user[user, channel, pair]
        cross[link, 0] = into.noise[0] * top * gains.to_user[user, channel, pair]
    scale = top * gains.per_noise[-1, channel, 0] if len(pairs) else 0.0
    for place in range(len(pairs)):
        sent = gains.cross[channel, pairs[place]]
        for other in range(len(pairs)):
            cross[place + 1, other + 1] = scale * sent[pairs[other]] * into.noise[other + 1]
        cross[place + 1, place + 1] = 0.0
    return resized(into, len(pairs) + 1, gains.max_pairs + 1)


@inlined
def resized(links: Cluster, size: int, cap: int) -> Cluster:
    _, _, cross, noise, weight, floor, least, dual, required = links
    return Cluster(size, cap, cross, noise, weight, floor, least, dual, required)


@inlined
def copy(source: Array, target: Array, size: int) -> None:
    for index in range(size):
        target[index] = source[index]


@inlined
def interference(links: Cluster, power: Array, heard: Array) -> None:
    """Fill `heard` with I. It only adds: taking a strong interferer off a sum would lose the weak ones."""
    copy(links.noise, heard, links.size)
    for sender in range(links.size):
        sent = power[sender]
        if sent > 0:
            for link in range(links.size):
                heard[link] += sent * links.cross[sender, link]


@lean_kernel
def profit(links: Cluster, power: Array, heard: Array) -> float:
    """The weighted rates less the duals of the admitted links. It fills `heard`."""
    interference(links, power, heard)
    total = 0.0
    for link in range(links.size):
        if power[link] > 0:
            total += links.weight[link] * np.log1p(power[link] / heard[link])
        if power[link] >= 0:
            total -= links.dual[link]
    return total
