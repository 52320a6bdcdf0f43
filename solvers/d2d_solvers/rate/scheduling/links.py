"""The links of one channel as kernels read them, and the levels that floors and the cap rule out.

A link's level is 0 when it is off, and m when it sends at the m-th power. A box gives each link a range of levels.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined
from ...support.deadline import Deadline
from ..links import INSTANT_ENTRIES, Links

LANES = 16  # rows are padded to a multiple of this, so that vectorised loops leave no remainder
BLOCK = 256  # rows copied between looks at the clock


class Channel(NamedTuple):
    """W is K, rounded up with links that are always off. Links are in units of the noise."""

    cross: Array  # (K, W) transmitter first, with 0 on the diagonal
    own: Array  # (W,) divided by Γ
    floor: Array  # (W,) on the SINR, divided by Γ
    weight: Array  # (W,)
    must_admit: Array  # (W,) bool
    power: Array  # (M + 1,) by level
    cap: int
    has_floors: bool

    @classmethod
    def of(cls, gains: Links, pairs: Array, deadline: Deadline) -> "Channel":
        """These pairs (K,) alone. Raises TimeoutError if they are many and the deadline passes."""
        count, per_noise = len(pairs), gains.per_noise[0, 0, pairs]
        cross = np.zeros((count, -(-count // LANES) * LANES))
        for first in range(0, count, BLOCK):
            if cross.size > INSTANT_ENTRIES and deadline.expired():
                raise TimeoutError
            rows = slice(first, first + BLOCK)
            cross[rows, :count] = gains.cross[0][np.ix_(pairs[rows], pairs)] * per_noise
        own, floor, weight, required = np.zeros((4, cross.shape[1]))
        own[:count], floor[:count] = cross.diagonal() / gains.sinr_gap, gains.pair_floor[pairs] / gains.sinr_gap
        weight[:count], required[:count] = gains.pair_weight[pairs], gains.must_admit[pairs]
        np.fill_diagonal(cross, 0)
        return cls(
            cross, own, floor, weight, required > 0, np.append(0.0, gains.levels), gains.max_pairs, bool(floor.any())
        )


class Box(NamedTuple):
    """The levels that are left to each link, and what follows from them."""

    low: Array  # (W,)
    high: Array  # (W,)
    noise: Array  # (W,) noise and interference when every link is at its low level
    most_noise: Array  # (W,) the most that a link which is on can bear; ∞ for the others

    @classmethod
    def whole(cls, links: Channel) -> "Box":
        """Every choice of levels, except that a link which earns nothing and is not required stays off."""
        low = links.must_admit.astype(np.int32)
        high = np.where(links.must_admit | (links.weight * links.own > 0), len(links.power) - 1, 0).astype(np.int32)
        return cls(low, high, np.ones(len(low)), np.full(len(low), np.inf))


@inlined
def propagate(links: Channel, box: Box) -> bool:
    """Set `noise` and `most_noise`, and drop levels that break a floor or the cap. Returns whether any box is left."""
    low, high, noise, power, count = box.low, box.high, box.noise, links.power, len(links.cross)
    has_risen, active = True, 0
    while has_risen:
        has_risen, active = False, 0
        for link in range(len(noise)):
            noise[link] = 1.0
        for sender in range(count):
            if low[sender]:
                sent, active = power[low[sender]], active + 1
                for link in range(len(noise)):
                    noise[link] += sent * links.cross[sender, link]
        for link in range(count if links.has_floors else 0):
            needed = links.floor[link] * noise[link]
            if power[high[link]] * links.own[link] < needed:
                if low[link]:
                    return False
                high[link] = 0
            while low[link] and power[low[link]] * links.own[link] < needed:
                low[link], has_risen = low[link] + 1, True
    for link in range(count if active == links.cap else 0):
        if not low[link]:
            high[link] = 0
    for link in range(count if links.has_floors else 0):
        box.most_noise[link] = np.inf
        if low[link] and links.floor[link] > 0:
            box.most_noise[link] = most = power[high[link]] * links.own[link] / links.floor[link]
            for sender in range(count):
                while high[sender] > low[sender]:
                    if noise[link] + (power[high[sender]] - power[low[sender]]) * links.cross[sender, link] <= most:
                        break
                    high[sender] -= 1
    return active <= links.cap
