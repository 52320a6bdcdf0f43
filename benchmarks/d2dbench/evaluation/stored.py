"""The valid allocations of a store's latest command, read one network at a time."""

import json
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from d2d_instances import Allocation, Network, Problem
from d2d_instances.problems import problem_class

from ..record.store import Row, Store


def valid_runs(store: Store) -> Iterator[tuple[str, Problem, Iterator[Row]]]:
    """For each network and problem: the network's id, the problem, and its runs in the order of the plan."""
    rows = store.each_row(
        "SELECT network_id, problem, min(position) AS position, key, instance, plan.solver, seed, allocation"
        " FROM plan JOIN runs USING (key) WHERE value IS NOT NULL"
        " GROUP BY network_id, problem, instance, plan.solver, key ORDER BY network_id, problem, position"
    )
    for network_id, on_network in groupby(rows, itemgetter("network_id")):
        network = store.network(network_id)
        for name, runs in groupby(on_network, itemgetter("problem")):
            yield network_id, _posed(name, network), runs


def _posed(name: str, network: Network) -> Problem:
    """It was posed when it ran. A class of that name may have been changed since, to refuse the network."""
    kind = problem_class(name)
    if not kind.refusal(network):
        return kind(network)
    problem = object.__new__(kind)
    problem.network = network
    return problem


def allocation_of(problem: Problem, text: str) -> Allocation:
    """It was complete when it was stored, but a lone pair's powers on several channels are read as a vector."""
    allocation = Allocation.from_dict(json.loads(text))
    return problem.complete(allocation) if problem.network.num_pairs <= 1 else allocation
