"""What each link gets from an allocation, on the true gains."""

from dataclasses import dataclass

import numpy as np

from d2d_instances import Allocation, Network, Problem
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import HIDDEN_FIELDS, Array
from d2d_instances.network.links import cellular_powers, cellular_sinrs, pair_sinrs, shannon_rates
from d2d_instances.problems import SLACK


@dataclass(frozen=True)
class LinkState:
    """Each array has the K pairs, then the L users. A pair that is out has channel −1, and 0 for the rest."""

    network: Network
    channel: Array
    power: Array
    sinr: Array  # linear; NaN where the network lacks the gains
    rate: Array  # bit/s/Hz, without weights
    in_outage: Array  # admitted, and below its floor

    @property
    def admitted(self) -> Array:
        return self.channel != NOT_ADMITTED

    @property
    def pair_rates(self) -> Array:
        return self.rate[: self.network.num_pairs]

    @property
    def user_rates(self) -> Array:
        return self.rate[self.network.num_pairs :]


def link_state(problem: Problem, allocation: Allocation) -> LinkState:
    """Under a complete, valid allocation. If it was made from estimates, a link in outage has rate 0."""
    network = problem.network
    pairs, users = network.num_pairs, network.num_cellular
    channel = np.concatenate((allocation.pair_channel, allocation.cellular_channel))
    power = np.concatenate((allocation.pair_power, cellular_powers(network, allocation)))
    sinr, floor, lacking = np.full(pairs + users, np.nan), np.zeros(pairs + users), lacking_gains(network)
    if not {"pair_to_pair", "cellular_to_pair"} & set(lacking):
        sinr[:pairs] = pair_sinrs(network, allocation)
    if users and "pair_to_cellular" not in lacking:
        sinr[pairs:] = cellular_sinrs(network, allocation)
    if network.has("min_sinr"):
        floor[:pairs] = network.min_sinr
    if network.has("min_cellular_sinr"):
        floor[pairs:] = network.min_cellular_sinr
    is_out = channel == NOT_ADMITTED
    sinr[is_out] = 0
    in_outage = ~is_out & (sinr < floor * (1 - SLACK))
    rate = shannon_rates(network, sinr)
    if network.has_estimates and problem.network_version > 1:  # the paper's problems count no rates under floors
        rate[in_outage] = 0
    return LinkState(network, channel, power, sinr, rate, in_outage)


def lacking_gains(network: Network) -> list[str]:
    """The gains that some SINR needs, and that the network was made or stored without."""
    return [name for name in (HIDDEN_FIELDS if network.num_cellular else ["pair_to_pair"]) if not network.has(name)]
