"""The Hungarian method inside kernels, where SciPy's cannot be called, with the dual values that SciPy's lacks.

    maximise Σ_l weight[l, channel[l]] over permutations,

by shortest augmenting paths (Jonker and Volgenant, 1987).
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ..support.compiled import lean_kernel


class Matching(NamedTuple):
    """row_dual[l] + column_dual[q] ≥ weight[l, q], with equality on the matching."""

    channel: Array  # (L,) of each user
    user: Array  # (Q,) of each channel
    row_dual: Array
    column_dual: Array  # kept between calls, as a warm start
    distance: Array
    previous: Array
    scanned: Array
    regret: Array  # (L, Q)
    detour: Array  # (L, L)

    @classmethod
    def of_size(cls, channels: int) -> "Matching":
        """Room for a square matrix with this many channels."""
        channel, user, previous, scanned = np.zeros((4, channels), dtype=np.int64)
        row_dual, column_dual, distance = np.zeros((3, channels))
        regret, detour = np.zeros((2, channels, channels))
        return cls(channel, user, row_dual, column_dual, distance, previous, scanned, regret, detour)


class UserMatching:
    """Matches L users to Q ≥ L channels. Where Q > L, row L of the weights is "no user", and takes the rest."""

    def __init__(self, users: int, channels: int) -> None:
        self._row = np.minimum(np.arange(channels), users)  # that row is repeated, to make a square
        self._rows = min(users + 1, channels)
        self._state = Matching.of_size(channels)
        self._weight = np.zeros((channels, channels))

    def solve(self, weight: Array) -> float:
        """The greatest total of (R, Q) weights, or −inf if entries of −inf leave no matching."""
        self._weight = weight[self._row]
        return match(self._weight, self._state)

    def users(self) -> Array:
        """(Q,) the row that holds each channel."""
        return self._row[self._state.user]

    def dual_sums(self) -> Array:
        """(R, Q) the most that the weights could be, all at once, without raising the total."""
        return self._state.row_dual[: self._rows, None] + self._state.column_dual

    def regrets(self) -> Array:
        """(R, Q) what the total loses if that subproblem must be used."""
        find_regrets(self._weight, self._state)
        return self._state.regret[: self._rows]


@lean_kernel
def match(weight: Array, state: Matching) -> float:
    """The greatest total weight of a matching, by shortest augmenting paths; −inf if entries of −inf leave none."""
    size, row_dual, column_dual = len(weight), state.row_dual, state.column_dual
    anchor = column_dual[0]
    for column in range(size):
        state.user[column] = -1
        column_dual[column] -= anchor  # or the duals would drift, call by call, and lose precision
    for row in range(size):
        best, chosen = -np.inf, -1
        for column in range(size):
            if weight[row, column] - column_dual[column] > best:
                best, chosen = weight[row, column] - column_dual[column], column
        if chosen < 0:
            return -np.inf
        row_dual[row], state.channel[row] = best, -1
        if state.user[chosen] < 0:
            state.user[chosen], state.channel[row] = row, chosen
    total = 0.0
    for row in range(size):
        if state.channel[row] < 0 and not _augment(weight, state, row):
            return -np.inf
    for row in range(size):
        total += weight[row, state.channel[row]]
    return total


@lean_kernel
def _augment(weight: Array, state: Matching, start: int) -> bool:
    size, distance, scanned = len(weight), state.distance, state.scanned
    for column in range(size):
        distance[column], scanned[column] = np.inf, 0
    row, reached, nearest = start, 0.0, -1
    while row >= 0:
        least, nearest = np.inf, -1
        for column in range(size):
            if not scanned[column]:
                through = reached + (state.row_dual[row] + state.column_dual[column] - weight[row, column])
                if through < distance[column]:
                    distance[column], state.previous[column] = through, row
                if distance[column] < least:
                    least, nearest = distance[column], column
        if nearest < 0:
            return False
        scanned[nearest], reached, row = 1, least, state.user[nearest]
    state.row_dual[start] -= reached
    for column in range(size):
        if scanned[column] and column != nearest:
            state.row_dual[state.user[column]] -= reached - distance[column]
            state.column_dual[column] += reached - distance[column]
    while nearest >= 0:
        row = state.previous[nearest]
        state.user[nearest] = row
        state.channel[row], nearest = nearest, state.channel[row]
    return True


@lean_kernel
def find_regrets(weight: Array, state: Matching) -> None:
    """After `match`: regret[l, q] is what the best matching loses if l must hold q.

    The user that l displaces displaces another, and so on until one takes l's channel: a shortest path.
    """
    size, regret, detour = len(weight), state.regret, state.detour
    for row in range(size):
        for column in range(size):
            regret[row, column] = max(0.0, state.row_dual[row] + state.column_dual[column] - weight[row, column])
            detour[row, state.user[column]] = regret[row, column]
    for middle in range(size):
        for row in range(size):
            first_leg = detour[row, middle]
            if first_leg < np.inf:
                for other in range(size):
                    detour[row, other] = min(detour[row, other], first_leg + detour[middle, other])
    for row in range(size):
        for column in range(size):
            regret[row, column] += detour[state.user[column], row]
