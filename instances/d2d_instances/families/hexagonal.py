"""`cells`: base stations on a hexagonal grid, each of which sends to one receiver in its cell."""

from itertools import count, islice

import numpy as np

from ..network import Network
from ..network.fields import Array
from .drop import Drop, around, distances
from .propagation import hexagonal_grid_loss

#: (6, 2) the steps from a site to its neighbours, in site distances.
NEIGHBOURS = np.column_stack([np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3)])


class HexagonalGrid(Drop):
    """Each receiver is uniform in its hexagon, outside `min_distance`. The grid does not wrap around."""

    def _place(self) -> None:
        pairs, spacing, random = self.recipe.pairs, self.values["site_distance"], self._stream("positions")
        self.transmitters = spacing * _sites(pairs)
        offsets, rejected = np.empty((pairs, 2)), np.ones(pairs, dtype=bool)
        while rejected.any():  # every cell draws in every round, so that no cell's draws depend on another's
            offsets[rejected] = around(random, spacing * np.sqrt(random.random(pairs) / 3))[rejected]
            is_outside = (offsets @ NEIGHBOURS.T).max(axis=1) > spacing / 2
            rejected = is_outside | (np.linalg.norm(offsets, axis=1) < self.values["min_distance"])
        self.receivers = self.transmitters + offsets

    def _pair_paths(self) -> Array:
        return self._shadowed("pairs", hexagonal_grid_loss(distances(self.transmitters, self.receivers, 1e-3)))

    def network(self) -> Network:
        return self._network(positions={"transmitters": self.transmitters, "receivers": self.receivers})


def _sites(number: int) -> Array:
    """(number, 2) from the centre outwards, ring by ring. The rings are whole at 1, 7, 19, 37, ... sites."""
    rings = (
        ring * NEIGHBOURS[corner] + step * NEIGHBOURS[(corner + 2) % 6]
        for ring in count(1)
        for corner in range(6)
        for step in range(ring)
    )
    return np.array([np.zeros(2), *islice(rings, number)])[:number]
