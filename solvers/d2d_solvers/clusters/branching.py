"""The nodes of branch and price, and how one is split.

A split is on a choice of the original problem and never on a column, so that pricing keeps its form (Barnhart,
Johnson, Nemhauser, Savelsbergh and Vance, 1998). The two parts cover their parent.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from .master import Solution
from .pool import Pool

USER_CHANNEL, PAIR_USER, PAIR_CHANNEL, ADMISSION = range(4)
SPLIT_WEIGHTS = (4.0, 0.7, 1.0, 1.0)  # of those kinds of choice


class Node(NamedTuple):
    """A part of the problem."""

    is_open: Array  # (R, Q) may user l hold channel q
    with_user: Array  # (R, K) may pair k be beside user l
    on_channel: Array  # (Q, K) may pair k use channel q
    required: Array  # (K,) must pair k be admitted
    duals: Array  # (K,) to start from
    pool: Pool | None = None  # holds every cluster that a better allocation could use

    def allowed(self) -> Array:
        """(R, Q, K) the pairs that each subproblem may hold."""
        return self.with_user[:, None] & self.on_channel

    def placeable(self) -> Array:
        """(K,) the pairs that some open subproblem may hold."""
        return (self.with_user & (self.is_open @ self.on_channel)).any(axis=0)


def split(node: Node, solution: Solution, spare_row: int) -> list[Node]:
    """Two parts, by the most fractional choice; none if every choice is made. `spare_row` is that of "no user"."""
    shares = solution.shares()
    has_options = [
        node.is_open & (node.is_open.sum(axis=0) > 1),
        node.with_user & ((node.with_user.sum(axis=0) > 1) | ~node.required),
        node.on_channel & ((node.on_channel.sum(axis=0) > 1) | ~node.required),
        (node.on_channel.any(axis=0) & ~node.required)[None],
    ]
    best: tuple[float, int, int, int] = (-np.inf, 0, 0, 0)
    for kind, share in enumerate((*shares, shares[PAIR_CHANNEL].sum(axis=0, keepdims=True))):
        fraction = np.where(has_options[kind], share * (1 - share) + 1e-9 * share, -np.inf)
        if fraction.size:
            row, column = divmod(int(fraction.argmax()), fraction.shape[1])
            best = max(best, (SPLIT_WEIGHTS[kind] * fraction.max(), kind, row, column))
    score, kind, row, column = best
    if score == -np.inf:
        return []

    without, only = ([choices.copy() for choices in node[:4]] for _ in range(2))
    if kind == ADMISSION:
        without[PAIR_USER][:, column] = without[PAIR_CHANNEL][:, column] = False
    else:
        without[kind][row, column] = only[kind][:, column] = False
        if kind == USER_CHANNEL and row != spare_row:
            only[kind][row] = False
        only[kind][row, column] = True
    if kind != USER_CHANNEL:
        only[ADMISSION][column] = True
    return [Node._make([*choices, node.duals, node.pool]) for choices in (without, only)]
