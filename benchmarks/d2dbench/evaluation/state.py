"""What each link gets from an allocation, on the true gains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from d2d_instances import Allocation, Network, Problem
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import HIDDEN_FIELDS, Array
from d2d_instances.network.links import cellular_powers, cellular_sinrs, pair_sinrs, shannon_rates
from d2d_instances.problems import SLACK


@dataclass(frozen=True)
class Transmissions:
    """An entry for each link on each of its channels. A pair that is out has one: channel −1, and 0 for the rest."""

    link: Array  # ascending: the K pairs, then the L users
    channel: Array
    power: Array
    sinr: Array  # linear; NaN where the network lacks the gains
    rate: Array  # bit/s/Hz, without weights
    misses_floor: Array


@dataclass(frozen=True)
class LinkState:
    """Each link's totals over its channels: the K pairs, then the L users."""

    network: Network
    transmissions: Transmissions

    def _total(self, values: Array) -> Array:
        return np.bincount(self.transmissions.link, values)

    @cached_property
    def power(self) -> Array:
        return self._total(self.transmissions.power)

    @cached_property
    def rate(self) -> Array:
        return self._total(self.transmissions.rate)

    @cached_property
    def admitted(self) -> Array:
        return self._total(self.transmissions.channel != NOT_ADMITTED) > 0

    @property
    def in_outage(self) -> Array:
        """Whether it misses a floor on some channel."""
        return self._total(self.transmissions.misses_floor) > 0

    @property
    def served(self) -> Array:
        """Whether it keeps its floors on some channel."""
        return self.admitted & (self._total(~self.transmissions.misses_floor) > 0)

    @property
    def pair_rates(self) -> Array:
        return self.rate[: self.network.num_pairs]

    @property
    def user_rates(self) -> Array:
        return self.rate[self.network.num_pairs :]


def link_state(problem: Problem, allocation: Allocation) -> LinkState:
    """Under a complete, valid allocation. If it was made from estimates, what misses its floor has rate 0."""
    network = problem.network
    link, channel, power, sinr = map(np.concatenate, zip(*_pairs_and_users(network, allocation), strict=True))
    is_on = channel != NOT_ADMITTED
    sinr[~is_on] = 0
    rate = shannon_rates(network, sinr)
    misses = is_on & (sinr < _floors(network, network.min_sinr, network.min_cellular_sinr)[link])
    if network.min_rate is not None:  # of what is left, since a channel below its floor carries nothing
        is_short = np.bincount(link, rate * ~misses) < _floors(network, network.min_rate, None)
        misses |= is_on & is_short[link]
    if network.has_estimates and problem.network_version > 1:  # the paper's problems count no rates under floors
        rate[misses] = 0
    return LinkState(network, Transmissions(link, channel, power, sinr, rate, misses))


def _pairs_and_users(network: Network, allocation: Allocation) -> tuple[tuple[Array, ...], ...]:
    """The links, channels, powers and SINRs of the pairs' transmissions, and those of the users'."""
    pairs, users, lacking = network.num_pairs, network.num_cellular, lacking_gains(network)
    pair, channel, power = np.arange(pairs), allocation.pair_channel, allocation.pair_power
    is_known = {"pair_to_pair", "cellular_to_pair"}.isdisjoint(lacking)
    sinr = pair_sinrs(network, allocation) if is_known else np.full(power.shape, np.nan)
    if power.ndim == 2:
        is_listed = power > 0
        is_listed[channel == NOT_ADMITTED, 0] = True
        pair, column = np.nonzero(is_listed)
        power, sinr = power[is_listed], sinr[is_listed]
        channel = np.where(power > 0, column, NOT_ADMITTED)
    is_known = users > 0 and "pair_to_cellular" not in lacking
    user_sinr = cellular_sinrs(network, allocation) if is_known else np.full(users, np.nan)
    of_users = pairs + np.arange(users), allocation.cellular_channel, cellular_powers(network, allocation), user_sinr
    return (pair, channel, power, sinr), of_users


def _floors(network: Network, of_pairs: Array | None, of_users: Array | None) -> Array:
    """(K + L,) with the checker's slack, and 0 where there is none."""
    floors = np.zeros(network.num_pairs + network.num_cellular)
    floors[: network.num_pairs] = 0 if of_pairs is None else of_pairs
    floors[network.num_pairs :] = 0 if of_users is None else of_users
    return floors * (1 - SLACK)


def lacking_gains(network: Network) -> list[str]:
    """The gains that some SINR needs, and that the network was made or stored without."""
    return [name for name in (HIDDEN_FIELDS if network.num_cellular else ["pair_to_pair"]) if not network.has(name)]
