"""Lagrangian decomposition by regions. docs/bounds/scheduling.md has the proof.

Each region earns the values of its own links, and chooses the levels of the outsiders that it hears as well. For each
step up in an outsider's level it is paid a multiplier, by that link's own region. When all regions agree the payments
cancel, so at any multipliers the sum of the regions' maxima is a bound. One more multiplier, which each link pays for
being on, takes the place of `max_pairs`.
"""

from collections.abc import Iterable

import numpy as np

from d2d_instances.network.fields import Array

from ...support.deadline import Deadline
from ...support.threads import side_by_side
from ..links import ROUNDING, Links
from .region import Region

MOST_OUTSIDERS = 128  # a region takes the others as silent
IF_ON, IF_OFF = 1.5, 0.4  # the first multipliers, as multiples of the harm that a link does in the incumbent
DEFLECTION = 0.8  # the share of the last direction in the next
LIMIT_SCALE = 1.0  # of the multiplier of `max_pairs`, in the engine's unit
TRIES = 3  # descents in each region for a step


class Decomposition:
    """The regions at their present multipliers (M, T + 1): for the T outsiders of them all, and for `max_pairs`.

    Parameters
    ----------
    parts
        The links of each region. Raises TimeoutError if the deadline passes while they are set up.
    ranges
        (2, K) the low and the high levels. A link that is in no part must be off.
    level
        (K,) a good allocation, which suggests the first multipliers.
    """

    def __init__(self, links: Links, parts: Iterable[Array], ranges: Array, level: Array, deadline: Deadline) -> None:
        self.regions: list[Region] = []
        self.max_pairs, links = links.max_pairs, links._replace(max_pairs=len(level))
        harms, scales = [], []
        for pairs in parts:
            if deadline.expired():
                raise TimeoutError
            others = np.flatnonzero((ranges[1] > 0) & (np.bincount(pairs, minlength=len(level)) == 0))
            harm, scale = _harm(links, pairs, others, level)
            heard = np.argsort(-scale.sum(axis=0) * np.where(level[others], 3, 1))[:MOST_OUTSIDERS]
            self.regions.append(Region(links, pairs, ranges, deadline, others[heard]))
            self.regions[-1].guess(1, level[self.regions[-1].senders])
            harms.append(harm[:, heard])
            scales.append(scale[:, heard])
        self.ranges, self.steps = ranges, np.arange(1, len(links.levels) + 1)[:, None]
        self.outsiders = np.concatenate([region.senders[len(region.pairs) :] for region in self.regions])  # (T,)
        self.unpaid = [region.channel.reward.copy() for region in self.regions]
        is_open = (ranges[0, self.outsiders] < self.steps) & (self.steps <= ranges[1, self.outsiders])
        first = np.hstack(harms) * is_open * np.where(level[self.outsiders] >= self.steps, IF_ON, IF_OFF)
        self.scale = np.hstack([np.hstack(scales) * is_open, LIMIT_SCALE * (self.steps == 1)])
        self.direction = np.zeros(self.scale.shape)
        self.pay(np.hstack([first, 0 * self.steps]))

    def pay(self, multipliers: Array) -> None:
        """Set the regions' rewards."""
        self.multipliers, paid, first = multipliers, np.cumsum(multipliers, axis=0), 0
        owed = np.array([np.bincount(self.outsiders, row[:-1], self.ranges.shape[1]) + row[-1] for row in paid])
        self.refund = self.max_pairs * float(multipliers[0, -1])
        for region, unpaid in zip(self.regions, self.unpaid, strict=True):
            own, every = len(region.pairs), len(region.senders)
            region.channel.reward[1:, :own] = unpaid[1:, :own] - owed[:, region.pairs]
            region.channel.reward[1:, own:every], first = paid[:, first : first + every - own], first + every - own

    def levels(self) -> Array:
        """(K,) each link's level in its own region's answer."""
        level = np.zeros_like(self.ranges[0])
        for region in self.regions:
            level[region.pairs] = region.level[: len(region.pairs)]
        return level

    def estimate(self, tries: int) -> float:
        """What the bound will be, unless so many descents for each link miss a region's best answer."""
        return self.refund + sum(side_by_side(lambda region: region.guess(tries * len(region.pairs)), self.regions))

    def step(self, aim: float, pace: float) -> bool:
        """Take Polyak's subgradient step, times `pace`, on guessed answers. False if there is none to take."""
        total, level = self.refund + sum(region.guess(TRIES) for region in self.regions), self.levels()
        copies = np.concatenate([region.level[len(region.pairs) :] for region in self.regions])
        slope = 1.0 * (copies >= self.steps) - (level[self.outsiders] >= self.steps)
        slope = np.hstack([slope, (self.steps == 1) * (self.max_pairs - np.count_nonzero(level))])
        slope[(slope > 0) & (self.multipliers == 0)] = 0  # a negative multiplier never lowers the bound
        self.direction = slope + DEFLECTION * self.direction
        length = (self.scale * np.maximum(self.direction**2, slope**2)).sum()
        if total <= aim or length < 1e-100:
            return False
        self.pay(np.maximum(self.multipliers - pace * (total - aim) / length * self.scale * self.direction, 0))
        return True

    def bound(self, gap: float) -> float:
        """By exact searches, which together stop within `gap` of their best answers."""
        side_by_side(lambda region: region.search(gap / len(self.regions)), self._slowest_first())
        bounds = np.array([region.bound for region in self.regions])
        if (bounds == -np.inf).any():
            return -np.inf
        return float(self.refund + bounds.sum() + ROUNDING * (self.refund + abs(bounds).sum() + self.multipliers.sum()))

    def narrowed(self, gap: float) -> Array:
        """(2, K) ranges that hold each allocation within `gap` of the last bound, whose multipliers must be set."""
        side_by_side(lambda region: region.probe(region.bound - gap), self._slowest_first())
        ranges = self.ranges.copy()
        for region in self.regions:
            ranges[:, region.pairs] = region.ranges[:, : len(region.pairs)]
        return ranges

    def _slowest_first(self) -> list[Region]:
        return sorted(self.regions, key=lambda region: -region.nodes)


def _harm(links: Links, pairs: Array, others: Array, level: Array) -> tuple[Array, Array]:
    """(M, n) what each step in each other link's level takes from these pairs at `level`; and its multiplier's scale.

    The scale also counts a little of the harm to the pairs that are off.
    """
    power, own = np.append(0.0, links.levels), links.own(0, 0)[pairs]
    cross, sent, is_on = links.cross[0][:, pairs] * links.per_noise[0, 0, pairs], power[level], level[pairs] > 0
    cross[pairs, np.arange(len(pairs))] = 0
    noise = np.maximum(1 + sent @ cross - sent[others, None] * cross[others], 1) + power[:, None, None] * cross[others]
    signal = own * np.where(is_on, sent[pairs], power[-1])
    loss = -np.diff(links.pair_weight[pairs] * links.rate(signal / noise), axis=0)  # (M, n, pairs)
    return loss @ is_on, np.maximum(loss @ np.where(is_on, 1, 0.1), 0) ** 0.7
