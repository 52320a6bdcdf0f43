"""What each baseline is given, and the networks that it was made for. On any other it skips, and says why."""

from collections.abc import Callable
from typing import Any

import numpy as np

from d2d_instances import Network
from d2d_instances.problems.rate import SumRate, Terms

from ...base import Result, does_not_apply
from ...support.deadline import Deadline
from ..links import Links
from ..start import Function, heuristic


def baseline(objection: Callable[[Network], str | None]) -> Callable[[Function], Function]:
    """Makes a method of f(links, deadline, seed, **options), which skips a network to which there is an objection.

    A baseline runs as published, whatever it is scored on: its links have weights, but no prices or rewards. The
    weights are those of the problem's terms, or the network's where the terms give none to any pair.
    """

    def decorate(method: Function) -> Function:
        @heuristic
        def on_links(problem: SumRate, links: Links, deadline: Deadline, seed: int, **options: Any) -> Result:
            weight, network = problem.link_terms.weight, problem.network
            if not links.pair_weight.any():
                weight = np.append(network.pair_weight, network.cellular_weight)
            links = links.with_terms(Terms(weight, *np.zeros((2, len(weight)))))
            return method(links.in_units_of(links.largest_term()), deadline, seed, **options)

        def solve(problem: SumRate, deadline: Deadline, seed: int, **options: Any) -> Result:
            if reason := objection(problem.network):
                return does_not_apply(f"does not apply to this network: {reason}")
            return on_links(problem, deadline, seed, **options)

        return solve

    return decorate


def cellular_users(network: Network) -> str | None:
    return None if network.num_cellular else "it matches pairs with cellular users, and there are none"


def several_channels(network: Network) -> str | None:
    return None if network.num_channels > 1 else "it divides the pairs among channels, and there is only one"


def channels_for_a_pair(network: Network) -> str | None:
    return None if network.max_channels_per_pair > 1 else "it was made for a max_channels_per_pair above 1"


def slots(network: Network) -> str | None:
    return "it was made for links with no cellular user" if network.num_cellular else channels_for_a_pair(network)


def free_slots(network: Network) -> str | None:
    return slots(network) or _constraints(network)


def interference_channel(network: Network) -> str | None:
    if network.num_channels > 1 and not network.num_cellular:
        return f"it was made for one channel, and there are {network.num_channels}"
    return _constraints(network)


def _constraints(network: Network) -> str | None:
    """A scheduler knows no user, floor or limit on the pairs. A floor of 0 and a limit of K are none."""
    if network.num_cellular:
        return "it was made for links with no cellular user"
    if network.min_sinr is not None and network.min_sinr.any():
        return "it cannot honour min_sinr, or a min_rate on one channel"
    if (network.max_pairs_per_channel or network.num_pairs) < network.num_pairs:
        return "it cannot honour max_pairs_per_channel"
    return None
