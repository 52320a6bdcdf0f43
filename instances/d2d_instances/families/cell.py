"""A round cell with a base station at its centre: the paper's four families, and `underlay`."""

from typing import Any

import numpy as np

from ..network import Network
from ..network.allocation import Allocation
from ..network.fields import Array
from ..network.links import paper_clustering, paper_matching, user_snr
from .drop import Drop, around, distances
from .parameters import LOW_FLOORS
from .propagation import macro_base_station_loss, macro_device_loss, p1411_loss, power_law_loss

BASE_STATION_CLEARANCE = 10.0  # m; the loss formulas do not hold closer in
DEVICE_CLEARANCE = 2.0
TIGHT_SHARE = 0.8  # of the usual capacities
BONUS = 10_000  # for admitting a pair at all


class Cell(Drop):
    """Users and transmitters spread evenly over a disc, and each receiver near its transmitter."""

    def _place(self) -> None:
        recipe, values, random = self.recipe, self.values, self._stream("positions")
        self.base_station = np.zeros((1, 2))
        self.users = _in_disc(random, recipe.cellular, values["radius"])
        if "hotspots" in values:
            centres = _in_disc(random, values["hotspots"], values["radius"] - values["hotspot_radius"])
            chosen = random.integers(values["hotspots"], size=recipe.pairs)
            self.transmitters = centres[chosen] + _in_disc(random, recipe.pairs, values["hotspot_radius"])
        else:
            self.transmitters = _in_disc(random, recipe.pairs, values["radius"])
        distance = random.uniform(values["min_distance"], values["max_distance"], recipe.pairs)
        self.receivers = self.transmitters + around(random, distance)

    def _path_gain(self, purpose: str, senders: Array, receivers: Array) -> Array:
        """(senders, receivers) path loss and shadowing, without fading."""
        at_base_station = senders is self.base_station or receivers is self.base_station
        distance = distances(senders, receivers, BASE_STATION_CLEARANCE if at_base_station else DEVICE_CLEARANCE)
        if self.recipe.kind.loss == "power-law":
            loss = power_law_loss(distance, self.values["path_loss_exponent"])
        elif self.recipe.kind.loss == "p1411":
            loss = p1411_loss(distance, self.values["frequency"], self.values["antenna_height"])
        else:
            loss = macro_base_station_loss(distance) if at_base_station else macro_device_loss(distance)
        return self._shadowed(purpose, loss)

    def _pair_paths(self) -> Array:
        return self._path_gain("pairs", self.transmitters, self.receivers)

    def _links(self) -> dict[str, Any]:
        """The positions, and the gains of every path that starts or ends at a cellular link."""
        uplink = self.recipe.uplink
        senders, hearers = (self.users, self.base_station) if uplink else (self.base_station, self.users)
        path = self._path_gain("to cellular", self.transmitters, hearers)
        return {
            "cellular_gain": self._faded("cellular", self._path_gain("cellular", self.base_station, self.users)[0]),
            "pair_to_cellular_path": path,
            "pair_to_cellular": self._faded("to cellular", path),
            "cellular_to_pair": self._faded("to pairs", self._path_gain("to pairs", senders, self.receivers)),
            "positions": {
                "base_station": self.base_station[0],
                "cellular": self.users,
                "transmitters": self.transmitters,
                "receivers": self.receivers,
            },
        }


class PaperCell(Cell):
    """A cell with the requirements of the paper's problems, drawn so that they bind."""

    def network(self) -> Network:
        recipe = self.recipe
        network = self._network(
            **self._links(),
            pair_to_pair=self._deferred("pair_to_pair", (recipe.pairs, recipe.pairs, recipe.channels)),
            min_sinr=self._deferred("min_sinr", (recipe.pairs,)),
        )
        # Each user has room for about its own K / L lightest pairs. Users' lightest pairs overlap, so it binds.
        count = -(-recipe.pairs // recipe.cellular)
        capacity = np.sort(network.load_weight, axis=0)[:count].sum(axis=0)
        capacity = capacity * self._stream("min_utility").uniform(0.75, 1.5, recipe.cellular)
        drawn = {}
        if self.values["admission"] != "equal" and recipe.pairs:
            drawn["admission_value"] = self._admission_value(network.load_weight * count / capacity)
        if self.values["admission"] in ("tight", "correlated"):
            capacity = TIGHT_SHARE * capacity
        elif self.values["admission"] == "bonus":  # every pair fits, and the question is where
            load = network.load_weight
            capacity = capacity + 1.5 * np.bincount(load.argmin(axis=1), load.min(axis=1), recipe.cellular)
        drawn["min_utility"] = network.utility(user_snr(network, paper_matching(network)) / (1 + capacity))
        return network.replace(**drawn | self._set_fields())

    def _admission_value(self, size: Array) -> Array:
        """(K, L) whole values, for loads whose `size` is 1 if they take one pair's share of a user's capacity."""
        random = self._stream("admission_value")
        if self.values["admission"] in ("weighted", "bonus"):
            common = BONUS if self.values["admission"] == "bonus" else 0
            return common + random.integers(10, 100, size.shape, endpoint=True)
        trend = 1 / (1 + size) if self.values["admission"] == "tight" else size / (1 + size)
        return np.round(100 * trend) + random.integers(1, 20, size.shape, endpoint=True)

    def min_sinr(self) -> Array:
        """Just under what each pair gets at random powers on the paper's channels: feasible, but rarely for free."""
        network, random = self.network(), self._stream("min_sinr")
        powers = random.choice(network.power_levels, network.num_pairs)
        witness = Allocation.from_users(paper_matching(network), paper_clustering(network), powers)
        sinr = np.empty(network.num_pairs)
        for user, channel in enumerate(witness.cellular_channel):
            pairs = np.flatnonzero(witness.pair_channel == channel)
            received = powers[pairs, None] * self._pair_gains(channel)[np.ix_(pairs, pairs)]
            signal = received.diagonal().copy()
            np.fill_diagonal(received, 0)
            floor = network.noise + network.cellular_power * network.cellular_to_pair[user, pairs, channel]
            sinr[pairs] = signal / (floor + received.sum(axis=0))
        return sinr * random.uniform(0.7, 1.0, network.num_pairs)


class Underlay(Cell):
    """A cell whose users hold random channels, and whose links have SINR floors that are uniform in decibels."""

    def network(self) -> Network:
        recipe, values, links = self.recipe, self.values, self._links()
        del links["pair_to_cellular_path"]
        held = self._stream("channels").permutation(recipe.cellular)
        alone = values["cellular_power"] * links["cellular_gain"][np.arange(recipe.cellular), held] / values["noise"]
        drawn = {
            "min_sinr": self._floors("pair floors", recipe.pairs),
            "min_cellular_sinr": np.minimum(
                self._floors("user floors", recipe.cellular), values["floor_share"] * alone
            ),
        }
        floors: dict[str, Any] = LOW_FLOORS if values["floors"] == "low" else drawn
        return self._network(
            **links,
            **floors | ({"min_sinr": None} if values["spread"] else {}),
            fixed_cellular_channel=held if values["matching"] == "fixed" else None,
        )

    def _floors(self, purpose: str, count: int) -> Array:
        decibels = self._stream(purpose).uniform(self.values["min_floor_db"], self.values["max_floor_db"], count)
        return 10 ** (decibels / 10)


def _in_disc(random: np.random.Generator, count: int, radius: float) -> Array:
    return around(random, radius * np.sqrt(random.random(count)))
