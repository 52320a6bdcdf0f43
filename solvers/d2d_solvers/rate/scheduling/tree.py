"""Depth-first search over boxes. A node splits the link with most at stake: on or off first, and then by level."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...outcome import Goal
from ...support.compiled import inlined, lean_kernel
from ..links import ROUNDING
from .bound import Secants, best_value, cardinality_bound, tabulate, tighten
from .channel import Box, Channel, propagate, raise_harmless

ROUNDS = 10  # of the duals at a node, at most
SAVED_DUALS = 128  # depths. Deeper ones share their places, which is safe: any duals give a valid bound
ON_SHARE = 0.25  # of the nodes below a split, those with the link on: a guess
STATE = np.dtype([("value", float), ("dropped", float), ("waiting", int), ("nodes", int)])


class Path(NamedTuple):
    """The boxes that wait, by depth, and the incumbent."""

    ranges: Array  # (depths, 2, W) low and high
    duals: Array  # (SAVED_DUALS, 2, W) a and θ
    bound: Array  # (depths,) the parent's
    size: Array  # (depths,) a guess at each one's share of the whole tree
    incumbent: Array  # (W,) levels; −1 until one is found
    state: Array  # (1,) the value to beat, a bound on the boxes that were dropped, how many wait, and the nodes so far


class Search:
    """Looks within the `ranges` (2, N), low and high, for levels worth more than `known`, which may be −inf."""

    def __init__(self, channel: Channel, ranges: Array, goal: Goal, known: float) -> None:
        box = Box.of(channel, ranges)
        self.channel, self.box, self.goal, self.secants = channel, box, goal, Secants.of(channel)
        depths, width = len(channel.cross) * (1 + (len(channel.power) - 2).bit_length()) + 1, len(box.low)
        ranges, duals = np.empty((depths, 2, width), dtype=np.uint32), np.empty((min(depths, SAVED_DUALS), 2, width))
        ranges[0], duals[0] = (box.low, box.high), (self.secants.dual, self.secants.share)
        state = np.array([(max(known, goal.target), goal.cutoff(known), 1, 0)], dtype=STATE)
        self.path = Path(
            ranges, duals, np.full(depths, np.inf), np.ones(depths), np.full(width, -1, dtype=np.int32), state
        )
        self.state = state[0]

    @property
    def level(self) -> Array | None:
        """(N,) the best levels that it has found, if any beat `known` and the goal's target."""
        return None if (self.path.incumbent < 0).any() else self.path.incumbent[: len(self.channel.cross)]

    @property
    def nodes(self) -> int:
        return int(self.state["nodes"])

    def nodes_left(self) -> float:
        """An estimate, from the share of the tree that is done."""
        left = self.path.size[: self.state["waiting"]].sum()
        return float(self.nodes * left / max(1 - left, 1e-15))

    def raise_to(self, known: float) -> None:
        """Go on with a better incumbent, found elsewhere."""
        self.state["value"] = max(self.state["value"], known)
        self.state["dropped"] = max(self.state["dropped"], self.goal.cutoff(known))

    def run(self, stop: Array, nodes: int = 2**62) -> float:
        """Visit at most so many more nodes. Returns a bound on the whole box: −inf if nothing in it is feasible."""
        margins = float(self.goal.relative), float(replace(self.goal, target=-np.inf).cutoff(0.0))
        _search(self.channel, self.box, self.secants, self.path, (*margins, int(nodes)), stop)
        return float(self.path.bound[: self.state["waiting"]].max(initial=self.state["dropped"]))


@inlined
def _lowest_corner(channel: Channel, box: Box, secants: Secants) -> float:
    """The value with every link at its low level; −inf unless that keeps the floors by more than rounding."""
    value, is_safe = 0.0, True
    for link in range(len(channel.cross)):
        value += secants.quiet[box.low[link], link]
        if channel.has_floors and box.low[link]:
            needed = channel.floor[link] * box.noise[link] * (1 + 2 * ROUNDING)
            is_safe &= secants.base[link] * channel.own[link] >= needed
    return value if is_safe else -np.inf


@inlined
def _most_at_stake(channel: Channel, box: Box, secants: Secants, count: int) -> int:
    """The link to split, of the first `count` that are free. Of equals, it is the one with the best SINR."""
    chosen, most, best_sinr = -1, -np.inf, 0.0
    for index in range(count):
        link = secants.free[index]
        stake = best_value(box, secants, link) - secants.quiet[box.low[link], link]
        if stake > most or (stake == most and channel.own[link] > best_sinr * box.noise[link]):
            chosen, most, best_sinr = link, stake, channel.own[link] / box.noise[link]
    return chosen


@inlined
def _push(path: Path, depth: int, box: Box, secants: Secants, bound: float) -> int:
    saved, path.bound[depth] = depth % len(path.duals), bound
    for link in range(len(box.low)):
        path.ranges[depth, 0, link], path.ranges[depth, 1, link] = box.low[link], box.high[link]
    for link in range(len(box.low)):
        path.duals[saved, 0, link], path.duals[saved, 1, link] = secants.dual[link], secants.share[link]
    return depth + 1


@lean_kernel
def _search(
    channel: Channel, box: Box, secants: Secants, path: Path, limits: tuple[float, float, int], stop: Array
) -> None:
    (relative, absolute, nodes), state = limits, path.state[0]
    cutoff, depth = state["dropped"], state["waiting"]
    may_raise = False
    for link in range(0 if channel.has_floors or channel.max_pairs < len(channel.cross) else len(channel.cross)):
        may_raise |= channel.weight[link] == 0
    for _ in range(nodes):
        if depth == 0 or stop[0]:
            break
        depth, state["nodes"] = depth - 1, state["nodes"] + 1
        saved, bound = depth % len(path.duals), path.bound[depth]
        for link in range(len(box.low)):
            box.low[link], box.high[link] = path.ranges[depth, 0, link], path.ranges[depth, 1, link]
        for link in range(len(box.low)):
            secants.dual[link], secants.share[link] = path.duals[saved, 0, link], path.duals[saved, 1, link]
        if bound <= cutoff or not propagate(channel, box):
            continue
        if may_raise:
            raise_harmless(channel, box, secants.slope, secants.harm)
        free, allowance = tabulate(channel, box, secants)
        value = _lowest_corner(channel, box, secants)
        if value > state["value"]:
            state["value"], cutoff = value, max(cutoff, value + max(absolute, relative * abs(value)))
            for link in range(len(box.low)):
                path.incumbent[link] = box.low[link]
        if channel.max_pairs < len(channel.cross):
            bound = min(bound, cardinality_bound(channel, box, secants) + allowance)
        if bound <= cutoff:
            continue
        least, left = tighten(channel, box, secants, free, cutoff - allowance, ROUNDS)
        bound = min(bound, least + allowance)
        if free == 0:  # a point: only rounding, in a floor or in the value, can leave it above the cutoff
            state["dropped"] = max(state["dropped"], bound)
        elif least > cutoff - allowance:
            if left > 0:
                chosen = _most_at_stake(channel, box, secants, left)
                middle = int(np.int64(box.low[chosen]) + box.high[chosen]) // 2 if box.low[chosen] else 0
                depth = _push(path, depth, box, secants, bound)
                share = (0.5 if middle else ON_SHARE) * path.size[depth - 1]
                path.size[depth - 1], path.size[depth] = path.size[depth - 1] - share, share
                path.ranges[depth - 1, 1, chosen], box.low[chosen] = middle, middle + 1
            depth = _push(path, depth, box, secants, bound)
    state["dropped"], state["waiting"] = max(state["dropped"], cutoff), depth
