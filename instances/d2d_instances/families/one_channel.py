"""Links with no cellular user, by default on one channel: `square`, `rayleigh` and `scattered`."""

import numpy as np

from ..errors import InputError
from ..network import Network
from ..network.fields import Array
from .drop import Drop, around, distances
from .propagation import p1411_loss

CLEARANCE = 1.0  # m; the loss formula does not hold closer in
MAX_DRAWS = 10_000


class Square(Drop):
    """The layout of Cui, Shen and Yu (2019): transmitters spread evenly over a square, with their receivers inside."""

    def _place(self) -> None:
        recipe, values, random = self.recipe, self.values, self._stream("positions")
        self.transmitters = values["side"] * random.random((recipe.pairs, 2))
        self.receivers = np.empty_like(self.transmitters)
        outside = np.ones(recipe.pairs, dtype=bool)
        for _ in range(MAX_DRAWS):  # every pair draws in every round, so that no pair's draws depend on another's
            distance = random.uniform(values["min_distance"], values["max_distance"], recipe.pairs)
            self.receivers[outside] = (self.transmitters + around(random, distance))[outside]
            outside = ((self.receivers < 0) | (self.receivers > values["side"])).any(axis=1)
            if not outside.any():
                return
        raise InputError("the receivers do not fit in the square; lower min_distance, or raise side")

    def _pair_paths(self) -> Array:
        distance = distances(self.transmitters, self.receivers, CLEARANCE)
        loss = p1411_loss(distance, self.values["frequency"], self.values["antenna_height"])
        loss[np.diag_indices_from(loss)] -= self.values["antenna_gain_db"]
        return self._shadowed("pairs", loss)

    def network(self) -> Network:
        return self._network(positions={"transmitters": self.transmitters, "receivers": self.receivers})


class Rayleigh(Drop):
    """The Gaussian interference channel of Sun et al. (2018): independent exponential gains, and no geometry."""

    def _place(self) -> None:
        pass

    def _pair_paths(self) -> Array:
        return np.where(np.eye(self.recipe.pairs, dtype=bool), self.values["own_gain"], self.values["cross_gain"])

    def network(self) -> Network:
        return self._network()


class Scattered(Drop):
    """Transmitters spread evenly over a square, and each receiver in a small square around its transmitter."""

    def _place(self) -> None:
        pairs, random = self.recipe.pairs, self._stream("positions")
        self.transmitters = (self.values["side"] or 2 * pairs) * random.random((pairs, 2))
        self.receivers = self.transmitters + (self.values["max_offset"] or pairs / 4) * random.uniform(
            -1, 1, (pairs, 2)
        )

    def _pair_paths(self) -> Array:
        """A Rayleigh amplitude of scale 1 has mean power 2."""
        return 2 * distances(self.transmitters, self.receivers, 1e-3) ** -self.values["path_loss_exponent"]

    def network(self) -> Network:
        return self._network(positions={"transmitters": self.transmitters, "receivers": self.receivers})
