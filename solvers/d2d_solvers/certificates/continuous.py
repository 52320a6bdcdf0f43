"""Splits for the verifier's two bounds with continuous power: on boxes of powers, and on ranges of SINR."""

import numpy as np

from d2d_instances.network.fields import Array
from d2d_verify.channel import Continuous
from d2d_verify.tree import LEAF

from ..rate.continuous.cluster import Cluster
from ..rate.continuous.scratch import Scratch
from . import ranges, secants
from .corners import try_corners
from .tree import Bounded, Prover

BATCH_ENTRIES = 8000  # nodes × links
FIRST_CUT, CUT_RATIO = (
    1.0,
    0.2,
)  # a range of s that starts at 0 is cut at this share of its top, and at FIRST_CUT at most
QUIET, LOUD = 4.0, 6.5  # in the mean ln(1 + INR) of each link's loudest interferer. Boxes suit quiet links
NARROWEST = 1e-9  # a range that is no wider, relatively, is not split


def provers_for(method: Continuous, cutoff: float) -> list[Prover]:
    """Neither bound is the better one everywhere. The one that suits the links gets most of the time."""
    boxes, by_ranges = BoxProver(method, cutoff), RangeProver(method, cutoff)
    loudness = np.log1p(method.cross.max(axis=0)).mean()
    boxes.share = 0.1 if loudness > LOUD else 0.9 if loudness < QUIET and method.is_free else 0.5
    by_ranges.share = 1 - boxes.share
    return [boxes, by_ranges]


class _ContinuousProver(Prover):
    """It has the channel also as the solver's kernels read it, in units of the greatest weight."""

    precision = np.float32

    def __init__(self, method: Continuous, cutoff: float) -> None:
        self.channel = self.method = method
        self.cutoff, self.batch, self.unit = cutoff, max(BATCH_ENTRIES // method.size, 1), method.weight.max() or 1.0
        self.scratch = Scratch.room_for(method.size, np.zeros(1, dtype=np.uint8))
        self.cluster = Cluster.room_for(method.size - 1)._replace(
            size=method.size, cross=method.cross / method.own, noise=1 / method.own, weight=method.weight / self.unit
        )


class BoxProver(_ContinuousProver):
    """Halves the ranges of x until tangents close a box, and then splits it into its corners.

    A start holds the secants' start, a point near which the tangents lie, and their m once they are chosen.
    """

    def __init__(self, method: Continuous, cutoff: float) -> None:
        super().__init__(method, cutoff)
        self.gains, self.start = secants.Gains.of(method), np.repeat([0.0, 1.0, 0.0, -1.0], method.size)

    def bounded(self, low: Array, high: Array, start: Array) -> Bounded:
        channel, size, each = self.channel, self.channel.size, np.arange(len(low))
        x_low, x_high, point, touch = low[:, :size], high[:, :size], *np.hsplit(start, 4)[2:]
        moved = start[:, : 2 * size].astype(np.float32)
        bound, multipliers, harm = secants.seek(self.gains, low, high, moved, self.cutoff)
        start[:, : 2 * size], span, heard = moved, x_high - x_low, (1 + x_low @ channel.cross) / channel.own
        score = channel.weight * np.log1p(span / (heard + x_low))
        score *= harm * span + 1e-9 * score
        if channel.is_free:
            rows = np.flatnonzero((bound > self.cutoff) & (touch[:, 0] < 0))
            corner, cutoff = point[rows], (1 - 1e-8) * self.cutoff / self.unit
            closes, m = try_corners(self.cluster, low[rows], high[rows], corner, cutoff, self.scratch)
            point[rows], touch[rows[closes]], ratio = corner, m[closes], (corner - m) / (heard[rows] + m)
            overrated = (
                channel.weight * (ratio - np.log1p(np.maximum(ratio, 1e-15 - 1)))
                + 1e-6 * cutoff * self.unit * span[rows]
            )
            score[rows[~closes]] = overrated[~closes]
        else:
            bound = np.minimum(bound, channel.simple_bound(x_low, x_high))
        has_tangents = touch[:, 0] >= 0
        can_split = span > np.where(has_tangents[:, None], 0, NARROWEST * x_high)
        link = np.where(can_split, score, -1).argmax(axis=1)
        variable = np.where(can_split[each, link], link + 2 * size * has_tangents, LEAF)
        cut = np.where(has_tangents, touch[each, link], (x_low + x_high)[each, link] / 2)
        return Bounded(bound, np.hstack([multipliers, np.zeros_like(multipliers)]), variable, cut, start)


class RangeProver(_ContinuousProver):
    """Splits the s of the link that the bound overrates most."""

    def __init__(self, method: Continuous, cutoff: float) -> None:
        super().__init__(method, cutoff)
        self.start = np.repeat([0.0, np.nan], method.size)

    def bounded(self, low: Array, high: Array, start: Array) -> Bounded:
        channel, size, each, cutoff = self.channel, self.channel.size, np.arange(len(low)), self.cutoff / self.unit
        multipliers, error = ranges.seek(self.cluster, low, high, start, cutoff, 1e-5 * abs(cutoff), self.scratch)
        multipliers = np.nan_to_num(np.clip(multipliers, -1e30, 1e30)).astype(self.precision)
        bound = channel.range_bound(low, high, multipliers.astype(float))
        bound = np.minimum(bound, channel.simple_bound(low[:, :size], high[:, :size]))
        s_low, s_high = low[:, size : 2 * size], high[:, size : 2 * size]
        can_split = s_high > (1 + NARROWEST) * s_low + 1e-90
        link = np.where(can_split, np.nan_to_num(error), -np.inf).argmax(axis=1)
        s_low, s_high = s_low[each, link], s_high[each, link]
        # Where the secant is farthest above the rate, or halfway if rounding hides that point.
        slope = (np.log1p(s_high) - np.log1p(s_low)) / np.log(s_high / s_low)
        cut = slope / (1 - slope)
        cut = np.where((cut > 1.001 * s_low) & (cut < s_high / 1.001), cut, np.sqrt(s_low * s_high))
        cut = np.where(s_low > 0, cut, np.minimum(FIRST_CUT, CUT_RATIO * s_high))
        variable = np.where(can_split[each, link], size + link, LEAF)
        return Bounded(bound, np.hstack([np.zeros_like(multipliers), multipliers]), variable, cut, start)
