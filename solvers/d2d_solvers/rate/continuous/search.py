"""Best-first branch and bound on one channel, by boxes of powers or by ranges of SINR.

Neither relaxation is the better one everywhere, so each has its own tree. They share the incumbent, and the one that
suits the links gets most of the work. Either tree alone bounds the whole channel.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from .ascent import ascend
from .boxes import bound_box, split_box
from .floors import ANSWER_MARGIN, repair
from .links import Cluster, Scratch, copy, profit
from .node import CANDIDATE, FIELDS, FIRST, fill_root, tighten
from .ranges import bound_ranges, split_ranges

BOXES, RANGES = range(2)
OPEN, IN_HEAP, TOUCHED = range(3)  # of `Tree.counts`
VALUE, ENOUGH, ABSOLUTE, RELATIVE = range(4)  # of `Incumbent.levels`
TREE_BYTES = 100e6
MOST_NODES = 2**18  # open at once
RANGE_WORK = 4  # of a node of ranges
TURN = 2000  # in work
LEAST_SHARE = 0.1
QUIET, LOUD = 4.0, 6.5  # in `loudness`


class Tree(NamedTuple):
    """The open nodes. `order` lists their slots: first a heap by bound, then the newest nodes, then the free slots."""

    nodes: Array  # (slots, FIELDS, N)
    bound: Array  # (slots + 1,) the last is for the nodes that could be neither closed nor split
    order: Array  # (slots,) int64
    counts: Array  # (3,) int64

    @classmethod
    def room_for(cls, pairs: int) -> "Tree":
        slots = min(int(TREE_BYTES / (8 * FIELDS * (pairs + 1))), MOST_NODES)
        order, counts = np.empty(slots, dtype=np.int64), np.zeros(3, dtype=np.int64)
        return cls(np.empty((slots, FIELDS, pairs + 1)), np.empty(slots + 1), order, counts)

    @property
    def is_spent(self) -> bool:
        return bool(self.counts[TOUCHED] and not self.counts[OPEN])


class Goal(NamedTuple):
    """When a search may stop."""

    enough: float  # a bound this low serves as well as any lower one
    absolute: float  # the margin of a proof is the greater of this
    relative: float  # and this share of the best profit
    budget: int  # of work


class Incumbent(NamedTuple):
    """The best powers so far, and what is worth searching for."""

    power: Array  # (N,)
    #: Its profit or −inf; a profit that is of no interest; and the absolute and relative margins of a proof.
    levels: Array


class Found(NamedTuple):
    """The result of a search."""

    value: float  # the best profit, or −inf
    power: Array  # (size,) that earns it
    bound: float
    work: int  # a unit is about one set of corners: a microsecond at 20 links


class Search:
    """Memory for searches of up to `pairs` pairs, one after another."""

    def __init__(self, pairs: int, stop: Array) -> None:
        self.trees, self.scratch = (Tree.room_for(pairs), Tree.room_for(pairs)), Scratch.room_for(pairs, stop)
        self.incumbent = Incumbent(np.zeros(pairs + 1), np.zeros(4))

    def run(self, links: Cluster, goal: Goal, start: Found | None = None, box_share: float | None = None) -> Found:
        """The best powers, and a bound. The tree of boxes gets `box_share` of the work, from 0 to 1."""
        levels, trees = self.incumbent.levels, self.trees
        levels[:] = start.value if start else -np.inf, goal.enough, goal.absolute, goal.relative
        if start:
            self.incumbent.power[: links.size] = start.power
        box_share = box_share_for(links) if box_share is None else box_share
        bounds, work = [np.inf, np.inf], [0, 0]
        for tree in trees:
            tree.counts.fill(0)
        while sum(work) < goal.budget:
            lead = TURN if box_share > 0.5 else -TURN
            kind = BOXES if box_share == 1 or work[BOXES] < box_share * (sum(work) + lead) else RANGES
            if trees[kind].is_spent:  # it could not settle some node, which the other tree may
                kind = 1 - kind
            if trees[kind].is_spent:
                break
            work[kind] += _take_turn(links, trees[kind], kind, goal.budget - sum(work), self.incumbent, self.scratch)
            if trees[kind].counts[OPEN] == 0:
                bounds[kind] = trees[kind].bound[-1]
            if bounds[kind] <= cutoff_of(self.incumbent) or self.scratch.stop[0]:
                break
        for kind, tree in enumerate(trees):
            if tree.counts[OPEN]:
                bounds[kind] = max(tree.bound[-1], tree.bound[tree.order[: tree.counts[OPEN]]].max())
        bound = max(min(bounds), cutoff_of(self.incumbent))
        return Found(float(levels[VALUE]), self.incumbent.power[: links.size].copy(), float(bound), sum(work))


def loudness(links: Cluster) -> float:
    """The mean over the links of ln(1 + INR), by each one's loudest interferer."""
    size = links.size
    return float(np.log1p(links.cross[:size, :size].max(axis=0) / links.noise[:size]).mean())


def box_share_for(links: Cluster) -> float:
    """Boxes suit links that hear little more than noise, unless floors hold many of them back."""
    size, heard = links.size, loudness(links)
    if heard > LOUD:
        return LEAST_SHARE
    is_held = 4 * np.count_nonzero(links.floor[:size] * links.required[:size]) > size
    return 0.5 if is_held or heard > QUIET else 1 - LEAST_SHARE


@inlined
def margin_of(incumbent: Incumbent) -> float:
    levels = incumbent.levels
    return max(levels[ABSOLUTE], levels[RELATIVE] * max(levels[VALUE], 0.0))


@inlined
def cutoff_of(incumbent: Incumbent) -> float:
    """A node whose bound is no higher is closed."""
    return max(incumbent.levels[VALUE] + margin_of(incumbent), incumbent.levels[ENOUGH])


@lean_kernel
def _take_turn(links: Cluster, tree: Tree, kind: int, budget: int, incumbent: Incumbent, scratch: Scratch) -> int:
    """Close or split nodes for one turn, starting a new tree at its root. Returns the work."""
    counts, work = tree.counts, 0
    if counts[TOUCHED] == 0:
        slot = _free_slot(tree)
        fill_root(links, tree.nodes[slot])
        tree.bound[slot], tree.bound[-1], counts[OPEN] = np.inf, -np.inf, 1
    while counts[OPEN] > 0 and work < min(TURN, budget) and not scratch.stop[0]:
        slot = _pop(tree)
        cutoff, bound, node = cutoff_of(incumbent), tree.bound[slot], tree.nodes[slot]
        if bound <= cutoff:
            continue
        work += 1
        if not tighten(links, node, scratch):
            counts[OPEN] += scratch.stop[0]  # it may only have been cut short
            continue
        estimate, done = np.inf, RANGE_WORK
        if kind == BOXES:
            found, done = bound_box(links, node, cutoff, budget - work, scratch)
        else:
            found, estimate = bound_ranges(links, node, cutoff, 0.1 * margin_of(incumbent), scratch)
        work += done
        if found <= cutoff:
            continue
        tree.bound[slot] = found if found < bound else bound
        is_split = _split(links, tree, kind, scratch)
        power, to_beat = scratch.rows[CANDIDATE], max(incumbent.levels[VALUE], cutoff - margin_of(incumbent))
        if (estimate > to_beat or not is_split) and _is_better(links, power, incumbent.levels[VALUE], scratch):
            value = ascend(links, power, 0.3 * margin_of(incumbent), scratch)
            if value > incumbent.levels[VALUE]:
                incumbent.levels[VALUE] = value
                copy(power, incumbent.power, links.size)
    return work


@inlined
def _split(links: Cluster, tree: Tree, kind: int, scratch: Scratch) -> bool:
    """Replace the node that was just popped by its parts. Without parts, or room for them, only its bound is kept."""
    slot, parts = tree.order[tree.counts[OPEN]], 0
    tree.counts[OPEN] += 1
    if tree.counts[OPEN] < len(tree.order):
        other = _free_slot(tree)
        tree.bound[other] = tree.bound[slot]
        if kind == BOXES:
            parts = split_box(links, tree.nodes[slot], tree.nodes[other], scratch)
        else:
            parts = split_ranges(links, tree.nodes[slot], tree.nodes[other], scratch)
    tree.counts[OPEN] += parts - 1
    if parts == 0:
        tree.bound[-1] = max(tree.bound[-1], tree.bound[slot])
    return parts > 0


@inlined
def _is_better(links: Cluster, power: Array, value: float, scratch: Scratch) -> bool:
    """Whether `power`, once it has been moved to meet the floors, earns more than `value`."""
    admitted = 0
    for link in range(links.size):
        admitted += power[link] >= 0
    if admitted > links.cap or not repair(links, power, ANSWER_MARGIN, scratch):
        return False
    return profit(links, power, scratch.rows[FIRST]) > value


@inlined
def _free_slot(tree: Tree) -> int:
    """The slot that the next open node takes."""
    place = tree.counts[OPEN]
    if place == tree.counts[TOUCHED]:
        tree.order[place] = place
        tree.counts[TOUCHED] += 1
    return tree.order[place]


@inlined
def _pop(tree: Tree) -> int:
    """The node of greatest bound or, when memory is short, the newest. Its slot becomes the first free one."""
    order, bound, counts = tree.order, tree.bound, tree.counts
    size = counts[OPEN] = counts[OPEN] - 1
    if size >= counts[IN_HEAP] and counts[IN_HEAP] > 0.8 * len(order):
        return order[size]
    for place in range(counts[IN_HEAP], size + 1):
        slot = order[place]
        while place > 0 and bound[order[(place - 1) // 2]] <= bound[slot]:
            order[place], place = order[(place - 1) // 2], (place - 1) // 2
        order[place] = slot
    best, slot, place = order[0], order[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and bound[order[child + 1]] > bound[order[child]]
        if bound[order[child]] <= bound[slot]:
            break
        order[place], place = order[child], child
    order[place] = slot
    order[size], counts[IN_HEAP] = best, size
    return best
