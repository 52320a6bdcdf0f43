"""Depth-first search over boxes. A node splits the link with most rate at stake: on or off first, and then by level."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ..links import ROUNDING
from .bound import Secants, capped_bound, tabulate, tighten
from .links import Box, Channel, propagate

ANY_NODES = 2**62
ROUNDS = 10  # of the duals at a node, at most
SAVED_DUALS = 128  # depths. Deeper ones share their places, which is safe: any duals give a valid bound
#: Relative. A box is dropped within this of the incumbent: a tenth of what a proof allows.
MARGIN = 1e-7


class Path(NamedTuple):
    """The boxes that wait, by depth, and the incumbent."""

    ranges: Array  # (depths, 2, W) low and high
    duals: Array  # (SAVED_DUALS, 2, W) a and θ
    bound: Array  # (depths,) the parent's
    incumbent: Array  # (W,) levels; −1 until one is found


@dataclass(frozen=True)
class Finding:
    """The outcome of a search."""

    level: Array | None  # (K,) the best choice found, if any beat the known value
    bound: float  # on every choice; negative if none is feasible
    finished: bool
    nodes: int


def search(links: Channel, known: float, nodes: int, stop: Array) -> Finding:
    """Look for levels worth more than `known`, which may be −inf, in at most so many nodes."""
    count, width = links.cross.shape
    depths = count * (1 + (len(links.power) - 2).bit_length()) + 1
    path = Path(
        ranges=np.empty((depths, 2, width), dtype=np.int32),
        duals=np.empty((min(depths, SAVED_DUALS), 2, width)),
        bound=np.empty(depths),
        incumbent=np.full(width, -1),
    )
    limits = float(known), int(nodes)
    bound, waiting, visited = _search(links, Box.whole(links), Secants.of(links), path, limits, stop)
    level = None if (path.incumbent < 0).any() else path.incumbent[:count]
    return Finding(level, path.bound[:waiting].max(initial=bound), waiting == 0, visited)


@inlined
def _lowest_corner(links: Channel, box: Box, secants: Secants) -> tuple[float, bool]:
    """The value with every link at its low level, and whether that keeps the floors by more than rounding."""
    value, is_safe = 0.0, True
    for link in range(len(links.cross)):
        value += secants.quiet[box.low[link], link]
        if links.has_floors and box.low[link]:
            is_safe &= secants.base[link] * links.own[link] >= links.floor[link] * box.noise[link] * (1 + 2 * ROUNDING)
    return value, is_safe


@inlined
def _most_at_stake(box: Box, secants: Secants, count: int) -> int:
    """The link to split, or −1 if the box is a point."""
    chosen, most = -1, -np.inf
    for link in range(count):
        if box.high[link] > box.low[link]:
            stake = secants.quiet[box.high[link], link] - secants.quiet[box.low[link], link]
            if chosen < 0 or stake > most:
                chosen, most = link, stake
    return chosen


@lean_kernel
def _search(
    links: Channel, box: Box, secants: Secants, path: Path, limits: tuple[float, int], stop: Array
) -> tuple[float, int, int]:
    """Returns a bound on all but the boxes that wait, the number of those, and the nodes that were visited."""
    (known, nodes), count = limits, len(links.cross)
    cutoff = max(known + MARGIN * max(known, 1.0), -1.0)  # no sum rate is negative
    depth, visited, bound, in_doubt = 0, 0, np.inf, -np.inf
    while True:
        visited, chosen = visited + 1, -1
        if bound > cutoff and propagate(links, box):
            free = tabulate(links, box, secants)
            value, is_safe = _lowest_corner(links, box, secants)
            if not is_safe:  # the checker may or may not accept it
                in_doubt = max(in_doubt, value)
            elif value > known:
                known, cutoff = value, value + MARGIN * max(value, 1.0)
                for link in range(len(box.low)):
                    path.incumbent[link] = box.low[link]
            if links.cap < count:
                bound = min(bound, capped_bound(links, box, secants))
            if bound > cutoff:
                bound = min(bound, tighten(links, box, secants, free, cutoff, ROUNDS))
            if bound > cutoff:
                chosen = _most_at_stake(box, secants, count)
        if chosen >= 0:
            saved, low = depth % len(path.duals), box.low[chosen]
            for link in range(len(box.low)):
                path.ranges[depth, 0, link], path.ranges[depth, 1, link] = box.low[link], box.high[link]
                path.duals[saved, 0, link], path.duals[saved, 1, link] = secants.dual[link], secants.share[link]
            middle = (low + box.high[chosen]) // 2 if low else 0
            path.ranges[depth, 1, chosen], box.low[chosen], path.bound[depth] = middle, middle + 1, bound
            depth += 1
        if stop[0] or visited >= nodes or depth == 0:
            return max(cutoff, in_doubt), depth, visited
        if chosen < 0:
            depth -= 1
            saved, bound = depth % len(path.duals), path.bound[depth]
            for link in range(len(box.low)):
                box.low[link], box.high[link] = path.ranges[depth, 0, link], path.ranges[depth, 1, link]
                secants.dual[link], secants.share[link] = path.duals[saved, 0, link], path.duals[saved, 1, link]
