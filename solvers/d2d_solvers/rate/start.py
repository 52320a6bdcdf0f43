"""What every method on links does first: build them, or answer without them if size or time forbids that."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.links import shannon_rates
from d2d_instances.problems.rate import SumRate

from ..base import Result, Status, bounded, skipped, unproven
from ..support.allocations import best_matching
from ..support.deadline import Deadline
from .links import Links, entries_to_build

MAX_ENTRIES = 55_000_000  # 440 MB, beside the network itself

Function = Callable[..., Result]


def heuristic(method: Function) -> Function:
    """Makes a method of f(problem, links, deadline, seed, **options). Its links are `for_answers`, terms at most 1."""

    @wraps(method)
    def scaled(problem: SumRate, links: Links, deadline: Deadline, seed: int, **options: Any) -> Result:
        return method(problem, links.in_units_of(links.largest_term()).for_answers(), deadline, seed, **options)

    return with_links(scaled, is_exact=False)


def exact_method(method: Function) -> Function:
    """Makes a method of f(problem, links, deadline, seed, **options). The links have the floors and terms as given.

    If one link alone makes the problem infeasible, f is not called.
    """
    return with_links(method, is_exact=True)


def with_links(method: Function, is_exact: bool) -> Function:
    @wraps(method)
    def solve(problem: SumRate, deadline: Deadline, seed: int, **options: Any) -> Result:
        if entries_to_build(problem.network) > MAX_ENTRIES:
            return skipped(f"too large: the gains by user, channel and pair take more than {MAX_ENTRIES:,} numbers")
        if is_exact and (cause := problem.infeasibility_cause()):
            return Result(Status.INFEASIBLE, message=cause)
        try:
            links = links_of(problem, deadline)
        except TimeoutError:
            answer, message = nobody_admitted(problem), "stopped while setting up"
            return bounded(problem, answer, simple_bound(problem), message) if is_exact else unproven(answer, message)
        return method(problem, links, deadline, seed, **options)

    return solve


def links_of(problem: SumRate, deadline: Deadline | None = None) -> Links:
    """With the problem's terms, and the pairs that it requires."""
    links = Links.of(problem.network, deadline, problem.continuous).with_terms(problem.link_terms)
    return links._replace(must_admit=links.must_admit | problem.admits_all)


def nobody_admitted(problem: SumRate) -> Allocation | None:
    """The users alone, on their fixed or best channels; None if that is infeasible."""
    network = problem.network
    channel = network.fixed_cellular_channel
    if channel is None:
        channel = best_matching(np.log(network.cellular_gain))
    allocation = Allocation(channel, np.full(network.num_pairs, NOT_ADMITTED), np.zeros(network.num_pairs))
    return allocation if problem.check(allocation).feasible else None


def simple_bound(problem: SumRate) -> float:
    """Each link has its best rate under no interference on each channel that it may use, and pays nothing."""
    network, (_, price, reward) = problem.network, problem.link_terms
    counts = network.num_pairs, network.num_cellular
    top = np.repeat([network.power_levels[-1], network.cellular_power or 0.0], counts)
    gain = np.append(network.pair_to_pair.diagonal().max(axis=0), network.cellular_gain.max(axis=1))
    rate, channels = (
        shannon_rates(network, top * gain / network.noise),
        np.repeat([network.max_channels_per_pair, 1], counts),
    )
    return problem.value_of(channels * rate * (1 + 1e-12), channels * top * (price < 0), reward > 0)
