"""The tree of splits. A node is a box: a range for each variable. A split cuts one range, so its two parts cover it."""

from abc import ABC, abstractmethod
from time import monotonic

import numpy as np

from .files import Array, require

LEAF = -1
MAX_DEPTH, MAX_NODES = 1000, 4_000_000
BATCH_ENTRIES = 50_000  # nodes × variables, worked on at a time


class Method(ABC):
    """The variables of a problem, and its bound. Each array of boxes or multipliers has a row for each of N nodes."""

    low: Array  # (variables,) the root's box
    high: Array
    width: int  # multipliers in a leaf
    passes = 0  # of `narrow`, at each node
    deadline = np.inf  # on the clock of `monotonic`

    def check_time(self) -> None:
        if monotonic() > self.deadline:
            raise TimeoutError

    def narrow(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Smaller boxes, which lose no optimum. One with low > high in any variable is empty."""
        return low, high

    @abstractmethod
    def bound(self, low: Array, high: Array, multipliers: Array) -> Array:
        """(N,) bounds on what the boxes hold, valid for any multipliers."""

    def narrowed(self, nodes: Array, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """The nodes whose boxes are not empty after narrowing, and those boxes."""
        has_changed = True
        for done in range(self.passes + 1):
            self.check_time()
            kept = (low <= high).all(axis=1)
            nodes, low, high = nodes[kept], low[kept], high[kept]
            if done == self.passes or not has_changed:
                break
            before, (low, high) = (low, high), self.narrow(low, high)
            has_changed = (low != before[0]).any() or (high != before[1]).any()
        return nodes, low, high

    def parts(self, low: Array, high: Array, variable: Array, cut: Array) -> tuple[Array, Array]:
        """(2N, variables) each box with variable ≤ cut, and after it with variable ≥ cut."""
        low, high, first = low.repeat(2, axis=0), high.repeat(2, axis=0), 2 * np.arange(len(low))
        high[first, variable] = np.minimum(high[first, variable], cut)
        low[first + 1, variable] = np.maximum(low[first + 1, variable], cut)
        return low, high


def tree_bound(method: Method, variables: Array, cuts: Array, multipliers: Array) -> float:
    """The greatest bound of any leaf. Nodes come level by level, so split r has the children 2r + 1 and 2r + 2."""
    require(len(variables) <= MAX_NODES, f"the tree has more than {MAX_NODES:,} nodes")
    is_known = (variables >= LEAF) & (variables < len(method.low)) & (variables == variables.round())
    require(is_known.all(), "the tree splits a variable that this network lacks. Is it the right network?")
    splits_before, end = np.append(0, np.cumsum(variables != LEAF)), 1
    require(len(variables) == 2 * len(cuts) + 1 == 2 * splits_before[-1] + 1, "the tree lacks or repeats a node")
    for _ in range(MAX_DEPTH):
        end = 2 * splits_before[end] + 1  # of the next level
    require(end == len(variables), f"the tree falls apart, or is more than {MAX_DEPTH} deep")
    expected = f"expected {method.width} for each of the {len(cuts) + 1} leaves. Is it the right network?"
    require(len(multipliers) == (len(cuts) + 1) * method.width, f"found {len(multipliers)} multipliers; {expected}")

    multipliers, batch = multipliers.reshape(method.width, -1).T, 1 + BATCH_ENTRIES // len(method.low)
    greatest, stack = -np.inf, [(np.array([0]), method.low[None], method.high[None])]
    while stack:
        nodes, low, high = method.narrowed(*stack.pop())
        leaf, split = variables[nodes] == LEAF, splits_before[nodes]
        bounds = method.bound(low[leaf], high[leaf], multipliers[(nodes - split)[leaf]].astype(float))
        greatest = np.max(bounds, initial=greatest)  # which, unlike Python's max, would keep a NaN
        nodes, split = nodes[~leaf], split[~leaf]
        low, high = method.parts(low[~leaf], high[~leaf], variables[nodes].astype(int), cuts[split])
        nodes = (2 * split[:, None] + [1, 2]).ravel()
        stack += [(nodes[i : i + batch], low[i : i + batch], high[i : i + batch]) for i in range(0, len(nodes), batch)]
    return float(greatest)
