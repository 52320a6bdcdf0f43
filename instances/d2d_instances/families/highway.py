"""`highway`: vehicles that send to a base station beside the road, and to their nearest neighbours."""

import numpy as np

from ..errors import InputError
from ..network import Network
from ..network.fields import Array
from .drop import Drop, distances
from .propagation import roadside_station_loss, vehicle_loss

LANES = np.linspace(39, 59, 6)  # m from the base station
STATION_HEIGHT = 23.5  # m above the vehicles' antennas
CLEARANCE = 3.0  # m; the loss formula does not hold closer in
MAX_VEHICLES = 100_000


class Highway(Drop):
    """L of the vehicles are the cellular users. Each is also the transmitter of K / L pairs.

    Between vehicles only the mean gains are known. Under Rayleigh fading a pair is then in outage with probability at
    most p if its mean SINR is at least γ / −ln(1 − p), and that is its floor.
    """

    def _place(self) -> None:
        pairs, users, length = self.recipe.pairs, self.recipe.cellular, self.values["road_length"]
        mean = len(LANES) * length / self.values["vehicle_distance"]
        if mean > MAX_VEHICLES:
            raise InputError(f"road_length: that makes {mean:,.0f} vehicles; expected at most {MAX_VEHICLES:,}")
        number = max(self._stream("vehicles").poisson(mean), users, -(-pairs // users) + 1)
        along, lane = self._stream("positions").random((number, 2)).T
        vehicles = np.column_stack([length * (along - 0.5), LANES[(lane * len(LANES)).astype(int)]])
        self.users = vehicles[:users]  # they are in random order
        sender = np.arange(pairs) * users // max(pairs, 1)
        self.transmitters, self.receivers = vehicles[sender], np.empty((pairs, 2))
        for user, place in enumerate(self.users):
            nearest = np.argsort(np.linalg.norm(vehicles - place, axis=1))[1:]
            self.receivers[sender == user] = vehicles[nearest[: np.count_nonzero(sender == user)]]

    def _to_station(self, purpose: str, senders: Array) -> Array:
        """(senders, Q)"""
        distance = np.hypot(np.linalg.norm(senders, axis=1), STATION_HEIGHT)
        return self._faded(purpose, self._shadowed(purpose, roadside_station_loss(distance)))

    def _to_receivers(self, purpose: str, senders: Array) -> Array:
        """(senders, K)"""
        loss = vehicle_loss(distances(senders, self.receivers, CLEARANCE))
        return self._shadowed(purpose, loss, "vehicle_shadowing_db")

    def _pair_paths(self) -> Array:
        return self._to_receivers("pairs", self.transmitters)

    def network(self) -> Network:
        return self._network(
            cellular_gain=self._to_station("cellular", self.users),
            pair_to_cellular=self._to_station("to cellular", self.transmitters)[:, None],
            cellular_to_pair=self._to_receivers("to pairs", self.users)[..., None],
            pair_to_pair=self._pair_paths()[..., None],
            min_sinr=10 ** (self.values["outage_sinr_db"] / 10) / -np.log1p(-self.values["outage_probability"]),
            positions={
                "base_station": np.zeros(2),
                "cellular": self.users,
                "transmitters": self.transmitters,
                "receivers": self.receivers,
            },
        )
