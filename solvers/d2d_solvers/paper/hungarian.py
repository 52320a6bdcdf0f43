"""The channel allocation of Maghsudi and Stańczak, in its fast form and as the paper states it."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from d2d_instances import Allocation, Network, Problem
from d2d_instances.network.fields import Array
from d2d_instances.network.links import equilibrium_powers

from ..base import Result, unproven
from ..methods import BuiltIn
from ..support.deadline import Deadline


@dataclass(frozen=True)
class Hungarian(BuiltIn):
    """The paper's matching and clustering, with equilibrium powers."""

    name = "hungarian"
    information = "limited"


def solve(problem: Problem, deadline: Deadline, seed: int) -> Result:
    return unproven(paper_allocation(problem))


def paper_allocation(problem: Problem) -> Allocation:
    """The paper's matching and clustering, with equilibrium powers."""
    powers = equilibrium_powers(problem.network, problem.clustering)
    return Allocation.from_users(problem.matching, problem.clustering, powers)


def estimated_graph(network: Network) -> Array:
    """(L + K, L + K) edge weights of the paper's estimated network graph, cellular users first."""
    users, weight = network.num_cellular, network.load_weight
    # The paper asks for C > K · p_max, with gains of at most 1 and noise 1. This is the same in any unit.
    apart = 2 * network.num_pairs * weight.max(initial=0) + 1
    between_pairs = np.zeros((network.num_pairs, network.num_pairs))
    return np.block([[apart * (1 - np.eye(users)), weight.T], [weight, between_pairs]])


def replicated_matching(graph: Array, users: int) -> Array:
    """(K,) each pair's user, by a minimum-weight matching of the pairs to K copies of every user."""
    weight = graph[users:, :users]
    return linear_sum_assignment(np.tile(weight, (1, len(weight))))[1] % users
