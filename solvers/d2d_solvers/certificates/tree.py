"""Grows a certificate's tree, greatest bound first, and lays it out as the verifier reads it."""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import count
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.fields import Array
from d2d_verify.tree import LEAF, MAX_DEPTH, Method

from ..support.deadline import Deadline

CHUNKS = 8  # to a batch: the queue holds nodes of about equal bound in chunks
LEAF_BYTES = 50  # a leaf counts as this much at least, which keeps a tree within the verifier's limit on nodes
QUEUE_BYTES = 300e6  # in one prover's open nodes


class Task(NamedTuple):
    """What a tree is to prove."""

    method: Any  # the verifier's, for the problem
    allocation: Allocation | None
    cutoff: float  # a bound this low is a proof
    is_proven: bool  # by a solver
    seconds: float
    max_bytes: float  # of multipliers


class Tree(NamedTuple):
    """A certificate's arrays, and the bound that they give."""

    variables: Array  # (nodes,) level by level; LEAF for a leaf
    cuts: Array  # (splits,)
    multipliers: Array  # (leaves, width)
    bound: float


Region = tuple[Array, Tree]  # some pairs, and the tree of those alone


def bound_of(regions: list[Region]) -> float:
    return sum(tree.bound for _, tree in regions)


class Bounded(NamedTuple):
    """N nodes, each with its bound and the split that it needs if that is above the cutoff."""

    bound: Array
    multipliers: Array  # (N, width) that give the bound, in the type in which they are stored
    variable: Array  # LEAF where no split is left
    cut: Array
    start: Array  # (N, ...) from which the parts seek their multipliers


class Prover(ABC):
    """Chooses multipliers and splits for one of the verifier's methods."""

    method: Method
    cutoff: float  # a node whose bound is no higher is a leaf
    start: Array  # the root's
    precision: type  # of the multipliers
    batch = 1  # nodes split at a time
    share = 1.0  # of the time, beside other provers

    @abstractmethod
    def bounded(self, low: Array, high: Array, start: Array) -> Bounded:
        """For N boxes that are narrowed and not empty."""


class Growth:
    """One prover's tree so far. Nodes are numbered as they are made: split r makes the nodes 2r + 1 and 2r + 2."""

    def __init__(self, prover: Prover) -> None:
        self.prover, self.order, self.chunk = prover, count(), 1 + (prover.batch - 1) // CHUNKS
        self.queue: list[tuple[float, int, list[Array]]] = []  # chunks of open nodes
        self.leaves: list[tuple[Array, Array]] = []  # nodes, and their multipliers
        self.splits: list[tuple[Array, Array, Array]] = []  # nodes, variables and cuts
        self.closed, self.made, self.waiting, self.seconds = -np.inf, 0, 0, 0.0
        self._add(prover.method.low[None], prover.method.high[None], prover.start[None], np.ones(1))

    @property
    def bound(self) -> float:
        return float(max(self.closed, -self.queue[0][0]) if self.queue else self.closed)

    def can_grow(self, max_bytes: float) -> bool:
        """Whether a split could lower the bound, and there is room for its leaves."""
        leaf = max(self.prover.method.width * np.dtype(self.prover.precision).itemsize, LEAF_BYTES)
        if self.waiting * (16 * len(self.prover.method.low) + self.prover.start.nbytes + leaf) > QUEUE_BYTES:
            return False
        return self.bound > self.closed and (self.made / 2 + self.prover.batch) * leaf <= max_bytes

    def step(self) -> None:
        """Split a batch of the open nodes."""
        started, taken = perf_counter(), min(len(self.queue), self.prover.batch // self.chunk)
        chunks = [heapq.heappop(self.queue)[2] for _ in range(taken)]
        nodes, _, depth, low, high, variable, cut, start = map(np.concatenate, zip(*chunks, strict=True))
        self.splits.append((nodes, variable, cut))
        self.waiting -= len(nodes)
        self._add(*self.prover.method.parts(low, high, variable, cut), start.repeat(2, axis=0), depth.repeat(2) + 1)
        self.seconds += perf_counter() - started

    def _add(self, low: Array, high: Array, start: Array, depth: Array) -> None:
        rows, low, high = self.prover.method.narrowed(np.arange(len(low)), low, high)
        nodes, depth, self.made = self.made + rows, depth[rows], self.made + len(start)
        found = self.prover.bounded(low, high, start[rows])
        is_leaf = (found.bound <= self.prover.cutoff) | (found.variable == LEAF) | (depth == MAX_DEPTH)
        self.leaves.append((nodes[is_leaf], found.multipliers[is_leaf]))
        self.closed = found.bound[is_leaf].max(initial=self.closed)
        waiting = np.flatnonzero(~is_leaf)[np.argsort(-found.bound[~is_leaf])]
        self.waiting += len(waiting)
        fields = nodes, found.multipliers, depth, low, high, found.variable, found.cut, found.start
        for first in range(0, len(waiting), self.chunk):
            chunk = waiting[first : first + self.chunk]
            heapq.heappush(self.queue, (-found.bound[chunk[0]], -next(self.order), [field[chunk] for field in fields]))

    def tree(self) -> Tree:
        """With the open nodes as leaves."""
        return _laid_out(self.splits, self.leaves + [(chunk[0], chunk[1]) for *_, chunk in self.queue], self.bound)


def grow(provers: Sequence[Prover], seconds: float, max_bytes: float) -> Tree:
    """The provers take turns, each for its `share` of the time, until one has closed every leaf or none can go on."""
    growths = list(map(Growth, provers))  # first, since it may compile kernels
    deadline = Deadline(seconds)
    while not deadline.expired() and all(growth.bound > growth.prover.cutoff for growth in growths):
        if not (able := [growth for growth in growths if growth.can_grow(max_bytes)]):
            break
        min(able, key=lambda growth: growth.seconds / growth.prover.share).step()
    return min(growths, key=lambda growth: growth.bound).tree()


def _laid_out(splits: list[tuple[Array, Array, Array]], leaves: list[tuple[Array, Array]], bound: float) -> Tree:
    """Numbers the nodes level by level. A leaf that narrowing emptied gets multipliers of 0."""
    total = 1 + 2 * sum(len(nodes) for nodes, *_ in splits)
    variables, cuts, first_child, made = np.full(total, LEAF, dtype=np.int32), np.zeros(total), np.zeros(total, int), 1
    for nodes, variable, cut in splits:
        variables[nodes], cuts[nodes], first_child[nodes] = variable, cut, made + 2 * np.arange(len(nodes))
        made += 2 * len(nodes)
    levels = [np.array([0])]
    while len(split := levels[-1][variables[levels[-1]] != LEAF]):
        levels.append((first_child[split, None] + [0, 1]).ravel())
    order, row = np.concatenate(levels), np.zeros(total, int)
    is_leaf = variables[order] == LEAF
    row[order[is_leaf]] = np.arange(is_leaf.sum())
    multipliers = np.zeros((is_leaf.sum(), leaves[0][1].shape[1]), leaves[0][1].dtype)
    for nodes, values in leaves:
        multipliers[row[nodes]] = values
    return Tree(variables[order], cuts[order[~is_leaf]], multipliers, bound)
