"""The links of one channel as kernels read them, and the levels that the floors and `max_pairs` rule out.

A link's level is 0 when it is off, and m when it sends at the m-th power. A box gives each link a range of levels.
"""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined
from ...support.deadline import Deadline
from ..links import INSTANT_ENTRIES, ROUNDING, Links

LANES = 16  # rows are padded to a multiple of this, so that vectorised loops leave no remainder
BLOCK = 256  # rows copied between looks at the clock
NOBODY = np.zeros(0, dtype=np.int64)


class Channel(NamedTuple):
    """N links, of which only the first V hear the others. W is N, rounded up with links that are always off.

    Gains are in units of the noise, and SINRs in units of Γ.
    """

    cross: Array  # (N, V) transmitter first, with 0 on the diagonal
    own: Array  # (W,)
    floor: Array  # (W,)
    weight: Array  # (W,)
    reward: Array  # (M + 1, W) for sending at each level, less the price of its power
    power: Array  # (M + 1,) by level
    max_sinr: float
    max_pairs: int
    has_floors: bool

    @classmethod
    def of(cls, links: Links, pairs: Array, deadline: Deadline, outsiders: Array = NOBODY) -> Self:
        """These pairs, and then the outsiders, which only send. Raises TimeoutError if many, and past the deadline."""
        count, per_noise, gap = len(pairs), links.per_noise[0, 0, pairs], links.sinr_gap
        senders, power = np.append(pairs, outsiders), np.append(0.0, links.levels)
        cross = np.zeros((len(senders), _padded(count)))
        for first in range(0, len(senders), BLOCK):
            if cross.size > INSTANT_ENTRIES and deadline.expired():
                raise TimeoutError
            rows = slice(first, first + BLOCK)
            cross[rows, :count] = links.cross[0][np.ix_(senders[rows], pairs)] * per_noise
        own, floor, weight = np.zeros((3, _padded(len(senders))))
        own[:count], floor[:count] = cross.diagonal()[:count] / gap, links.pair_floor[pairs] / gap
        reward, weight[:count] = np.zeros((len(power), len(own))), links.pair_weight[pairs]
        paid = links.pair_price[pairs] * power[1:, None]
        reward[1:, :count] = links.pair_reward[pairs] - paid + 1e-15 * abs(paid)  # rounded up, in case the two cancel
        np.fill_diagonal(cross, 0)
        return cls(cross, own, floor, weight, reward, power, links.max_sinr / gap, links.max_pairs, bool(floor.any()))


def _padded(count: int) -> int:
    return -(-count // LANES) * LANES


class Box(NamedTuple):
    """The levels that are left to each link, and what follows from them."""

    low: Array  # (W,)
    high: Array  # (W,)
    noise: Array  # (W,) noise and interference when every link is at its low level
    most_noise: Array  # (W,) the most that a link which is on can bear; ∞ for the others
    senders: Array  # (W,) scratch: a list of links
    sent: Array  # (W,) and their powers

    @classmethod
    def of(cls, channel: Channel, ranges: Array) -> Self:
        """From the low and the high levels (2, N)."""
        low, high = padded = np.zeros((2, len(channel.own)), dtype=np.uint32)  # unsigned indices need no check
        padded[:, : ranges.shape[1]] = ranges
        return cls(
            low,
            high,
            np.ones(len(low)),
            np.full(len(low), np.inf),
            np.zeros(len(low), dtype=np.uint32),
            np.zeros(len(low)),
        )


@inlined
def _four(listed: Array, first: int, count: int) -> tuple[int, int, int, int]:
    """Four places in a list, of which the last is repeated at its end."""
    last = count - 1
    return listed[first], listed[min(first + 1, last)], listed[min(first + 2, last)], listed[min(first + 3, last)]


@inlined
def add_heard(cross: Array, senders: Array, sent: Array, count: int, heard: Array) -> None:
    """Add to `heard` (V,) the interference of the first `count` senders, where `sent` has their powers in that order.

    Rows are short, so it pays to take four at a time.
    """
    for first in range(0, count, 4):
        a, b, c, d = _four(senders, first, count)
        of_a, of_b = sent[first], sent[first + 1] * (first + 1 < count)
        of_c, of_d = sent[first + 2] * (first + 2 < count), sent[first + 3] * (first + 3 < count)
        for link in range(cross.shape[1]):
            heard[link] += of_a * cross[a, link] + of_b * cross[b, link] + of_c * cross[c, link] + of_d * cross[d, link]


@inlined
def fill_harm(cross: Array, senders: Array, count: int, slope: Array, harm: Array) -> None:
    """For the first `count` senders, set harm[j] = Σ_k slope[k] · cross[j, k]."""
    for first in range(0, count, 4):
        a, b, c, d = _four(senders, first, count)
        of_a, of_b, of_c, of_d = 0.0, 0.0, 0.0, 0.0
        for link in range(cross.shape[1]):
            of_a, of_b = of_a + slope[link] * cross[a, link], of_b + slope[link] * cross[b, link]
            of_c, of_d = of_c + slope[link] * cross[c, link], of_d + slope[link] * cross[d, link]
        harm[a], harm[b], harm[c], harm[d] = of_a, of_b, of_c, of_d


@inlined
def propagate(channel: Channel, box: Box) -> bool:
    """Set `noise` and `most_noise`, and drop the levels that no feasible choice has. Returns whether any is left."""
    low, high, noise, power, count = box.low, box.high, box.noise, channel.power, len(channel.cross)
    has_risen, active = True, 0
    while has_risen:
        has_risen, active = False, 0
        for link in range(len(noise)):
            noise[link] = 1.0
        for sender in range(count):
            box.senders[active], box.sent[active] = sender, power[low[sender]]
            active += low[sender] > 0
        add_heard(channel.cross, box.senders, box.sent, active, noise)
        for link in range(count if channel.has_floors else 0):
            needed = channel.floor[link] * noise[link]
            if power[high[link]] * channel.own[link] < needed:
                if low[link]:
                    return False
                high[link] = 0
            while low[link] and power[low[link]] * channel.own[link] < needed:
                low[link], has_risen = low[link] + 1, True
    for link in range(count if active == channel.max_pairs else 0):
        if not low[link]:
            high[link] = 0
    for link in range(count if channel.has_floors else 0):
        box.most_noise[link] = np.inf
        if low[link] and channel.floor[link] > 0:
            box.most_noise[link] = most = power[high[link]] * channel.own[link] / channel.floor[link]
            for sender in range(count):
                while high[sender] > low[sender]:
                    if noise[link] + (power[high[sender]] - power[low[sender]]) * channel.cross[sender, link] <= most:
                        break
                    high[sender] -= 1
    return active <= channel.max_pairs


@inlined
def raise_harmless(channel: Channel, box: Box, slope: Array, harm: Array) -> None:
    """In a propagated box, raise each link of weight 0 while a step up earns more than the most harm that it can do.

    It is for a channel with no floors and no limit on the pairs. `slope` and `harm` (W,) are scratch.
    """
    count = 0
    for link in range(len(channel.cross)):
        box.senders[count] = link
        count += (box.high[link] > box.low[link]) & (channel.weight[link] == 0)
    for link in range(channel.cross.shape[1] if count else 0):  # a rate falls fastest under the least interference
        signal, noise = channel.power[box.high[link]] * channel.own[link], box.noise[link]
        slope[link] = (1 + ROUNDING) / np.log(2) * channel.weight[link] * signal / (noise * (noise + signal))
    fill_harm(channel.cross, box.senders, count, slope, harm)
    raised = 0
    for index in range(count):
        link = box.senders[index]
        level = low = np.int64(box.low[link])
        while level < box.high[link]:
            earned = channel.reward[level + 1, link] - channel.reward[level, link]
            if earned <= harm[link] * (channel.power[level + 1] - channel.power[level]):
                break
            level += 1
        box.low[link], box.senders[raised], box.sent[raised] = level, link, channel.power[level] - channel.power[low]
        raised += level > low  # type: ignore[assignment]
    add_heard(channel.cross, box.senders, box.sent, raised, box.noise)
