"""Best-first branch and bound on one channel, by boxes of powers or by ranges of SINR.

Neither relaxation is the better one everywhere, so each has its own tree. They share the incumbent, and the one that
suits the links gets most of the work. Either tree alone bounds the whole channel.
"""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances.network.fields import Array

from ...outcome import Goal
from ...support.compiled import inlined, lean_kernel
from .ascent import ascend
from .boxes import bound_box, split_box
from .cluster import Cluster, copy, value_of
from .floors import ANSWER_MARGIN, repair
from .node import CANDIDATE, FIELDS, fill_root, tighten
from .ranges import bound_ranges, split_ranges
from .scratch import Scratch, owned

(BEST,), (), () = owned(__name__)  # the incumbent's powers
BOXES, RANGES = range(2)
OPEN, IN_HEAP, TOUCHED = range(3)  # of `Tree.counts`
TREE_BYTES = 100e6
MOST_NODES = 2**18  # open at once
RANGE_WORK = 4  # of a node of ranges
TURN = 2000  # in work
LEAST_SHARE = 0.1
QUIET, LOUD = 3.0, 6.5  # in `loudness`


class Tree(NamedTuple):
    """The open nodes. `order` lists their slots: first a heap by bound, then the newest nodes, then the free slots."""

    nodes: Array  # (slots, FIELDS, N)
    bound: Array  # (slots + 1,) the last is for the nodes that could be neither closed nor split
    order: Array  # (slots,) int64
    counts: Array  # (3,) int64

    @classmethod
    def room_for(cls, pairs: int) -> Self:
        slots = min(int(TREE_BYTES / (8 * FIELDS * (pairs + 1))), MOST_NODES)
        order, counts = np.empty(slots, dtype=np.int64), np.zeros(3, dtype=np.int64)
        return cls(np.empty((slots, FIELDS, pairs + 1)), np.empty(slots + 1), order, counts)

    @property
    def is_spent(self) -> bool:
        return bool(self.counts[TOUCHED] and not self.counts[OPEN])


class Found(NamedTuple):
    """The result of a search."""

    value: float  # the best, or −inf
    power: Array  # (size,) that earns it
    bound: float  # −inf if no powers are feasible
    work: int  # a unit is about one set of corners: a microsecond at 20 links


class Search:
    """Memory for searches of up to `pairs` pairs, one after another."""

    def __init__(self, pairs: int, stop: Array) -> None:
        self.trees, self.scratch = (Tree.room_for(pairs), Tree.room_for(pairs)), Scratch.room_for(pairs, stop)
        self.last_tree = RANGES  # which ended the last search

    def run(
        self, cluster: Cluster, goal: Goal, budget: int, start: Found | None = None, box_share: float | None = None
    ) -> Found:
        """The best powers and a bound, within a budget of work. The tree of boxes gets `box_share` of it, 0 to 1."""
        trees, best, value = self.trees, self.scratch.rows[BEST, : cluster.size], -np.inf
        if start:
            value, best[:] = float(start.value), start.power
        aims = float(goal.relative), float(max(goal.absolute, 0.999 * goal.step)), float(goal.target)
        box_share = box_share_for(cluster) if box_share is None else box_share
        bounds, work, cutoff = [np.inf, np.inf], [0, 0], -np.inf
        for tree in trees:
            tree.counts.fill(0)
        while sum(work) < budget:
            lead = TURN if box_share > 0.5 else -TURN
            kind = BOXES if box_share == 1 or work[BOXES] < box_share * (sum(work) + lead) else RANGES
            if trees[kind].is_spent:  # it could not settle some node, which the other tree may
                kind = 1 - kind
            if trees[kind].is_spent:
                break
            done, value, cutoff = _take_turn(cluster, trees[kind], kind, budget - sum(work), value, aims, self.scratch)
            work[kind], self.last_tree = work[kind] + done, kind
            if trees[kind].counts[OPEN] == 0:
                bounds[kind] = trees[kind].bound[-1]
            if bounds[kind] <= cutoff or self.scratch.stop[0]:
                break
        for kind, tree in enumerate(trees):
            if tree.counts[OPEN]:
                bounds[kind] = max(tree.bound[-1], tree.bound[tree.order[: tree.counts[OPEN]]].max())
        return Found(value, best.copy(), float(max(min(bounds), cutoff)), sum(work))


def loudness(cluster: Cluster) -> float:
    """The mean over the links of ln(1 + INR), by each one's loudest interferer."""
    size = cluster.size
    return float(np.log1p(cluster.cross[:size, :size].max(axis=0) / cluster.noise[:size]).mean())


def box_share_for(cluster: Cluster) -> float:
    """Boxes suit rates of links that hear little more than noise, unless floors or the cap hold many of them back."""
    size, heard = cluster.size, loudness(cluster)
    if heard > LOUD or not cluster.weight[1:size].any():
        return 0.0
    held = cluster.floor[:size] * cluster.required[:size] + (cluster.max_sinr * cluster.noise[:size] < 1)
    return 0.5 if 4 * np.count_nonzero(held) > size or heard > QUIET else 1 - LEAST_SHARE


@inlined
def _cutoff(value: float, aims: tuple[float, float, float]) -> tuple[float, float]:
    """`Goal.cutoff` and `Goal.margin`, from the relative gap, the absolute gap and the target."""
    relative, absolute, target = aims
    margin = max(absolute, relative * abs(max(value, target))) if max(value, target) > -np.inf else absolute
    return max(value + margin, target), margin


@lean_kernel
def _take_turn(
    cluster: Cluster,
    tree: Tree,
    kind: int,
    budget: int,
    value: float,
    aims: tuple[float, float, float],
    scratch: Scratch,
) -> tuple[int, float, float]:
    """Close or split nodes for one turn, starting a new tree at its root. Returns the work, value and cutoff."""
    counts, work, power = tree.counts, 0, scratch.rows[CANDIDATE]
    cutoff, margin = _cutoff(value, aims)
    if counts[TOUCHED] == 0:
        slot = _free_slot(tree)
        fill_root(cluster, tree.nodes[slot])
        tree.bound[slot], tree.bound[-1], counts[OPEN] = np.inf, -np.inf, 1
    while counts[OPEN] > 0 and work < min(TURN, budget) and not scratch.stop[0]:
        slot = _pop(tree)
        bound, node = tree.bound[slot], tree.nodes[slot]
        if bound <= cutoff:
            continue
        work += 1
        if not tighten(cluster, node, scratch):
            counts[OPEN] += scratch.stop[0]  # it may only have been cut short
            continue
        estimate, done = np.inf, RANGE_WORK
        if kind == BOXES:
            found, done = bound_box(cluster, node, cutoff, budget - work, scratch)
        else:
            found, estimate = bound_ranges(cluster, node, cutoff, 0.1 * margin, scratch)
        work += done
        if found <= cutoff:
            continue
        tree.bound[slot] = found if found < bound else bound
        is_split = _split(cluster, tree, kind, margin, scratch)
        admitted = 0
        for link in range(cluster.size):
            admitted += power[link] >= 0
        if admitted > cluster.max_links or (is_split and estimate <= max(value, cutoff - margin)):
            continue
        if not is_split or (
            repair(cluster, power, ANSWER_MARGIN, scratch) and value_of(cluster, power, scratch) > value
        ):
            reached = ascend(cluster, power, 0.3 * margin, scratch)
            if reached > value:
                value, (cutoff, margin) = reached, _cutoff(reached, aims)
                copy(power, scratch.rows[BEST], cluster.size)
    return work, value, cutoff


@inlined
def _split(cluster: Cluster, tree: Tree, kind: int, margin: float, scratch: Scratch) -> bool:
    """Replace the node that was just popped by its parts. Without parts, or room for them, only its bound is kept."""
    slot, parts = tree.order[tree.counts[OPEN]], 0
    tree.counts[OPEN] += 1
    if tree.counts[OPEN] < len(tree.order):
        other = _free_slot(tree)
        tree.bound[other] = tree.bound[slot]
        if kind == BOXES:
            parts = split_box(cluster, tree.nodes[slot], tree.nodes[other], margin, scratch)
        else:
            parts = split_ranges(cluster, tree.nodes[slot], tree.nodes[other], scratch)
    tree.counts[OPEN] += parts - 1
    if parts == 0:
        tree.bound[-1] = max(tree.bound[-1], tree.bound[slot])
    return parts > 0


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
