"""Working memory for the kernels, which cannot allocate.

Each module unpacks `owned(__name__)` into names. So no two names share a number, and a module that names more or fewer
than `OWNED` gives it fails on import. Another module uses a name only where its owner offers it as input or output.
"""

from typing import NamedTuple, Self

import numpy as np

from d2d_instances.network.fields import Array

#: By module: how many rows, matrices and rows of indices.
OWNED = {
    "cluster": (1, 0, 0),
    "floors": (5, 1, 2),
    "concave": (19, 4, 3),
    "balancing": (6, 0, 0),
    "ascent": (2, 0, 0),
    "node": (8, 0, 0),
    "boxes": (11, 3, 0),
    "ranges": (4, 0, 0),
    "search": (1, 0, 0),
}
_ENDS = np.cumsum([(0, 0, 0), *OWNED.values()], axis=0)


def owned(module: str) -> tuple[range, ...]:
    """The numbers of a module's rows, matrices and rows of indices."""
    place = list(OWNED).index(module.rpartition(".")[2])
    return tuple(map(range, _ENDS[place], _ENDS[place + 1]))


class Scratch(NamedTuple):
    rows: Array  # (…, N)
    matrices: Array  # (…, N, N)
    indices: Array  # (…, N) int64
    stop: Array  # the deadline's flag

    @classmethod
    def room_for(cls, pairs: int, stop: Array) -> Self:
        size, (rows, matrices, indices) = pairs + 2, _ENDS[-1]  # a search's depth can exceed the number of links
        return cls(np.zeros((rows, size)), np.empty((matrices, size, size)), np.zeros((indices, size), np.int64), stop)
