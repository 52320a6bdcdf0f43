"""Formulations that choose among enumerated clusters (`cellular`, `total`, `power`) or levels (`min-power`)."""

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.fields import Array
from d2d_instances.problems import SLACK

from ..common import digits, on_paper_channels, paper_clusters, tuples
from ..deadline import Deadline
from .model import Formulation, LinearModel, picked

MAX_COLUMNS = 250_000
MAX_TABLE_STEPS = 2e9


def too_many_columns(problem: Problem) -> bool:
    network = problem.network
    if problem.name == "power":
        levels = len(network.power_levels)
        return sum(levels**size for size in np.bincount(problem.clustering).tolist()) > MAX_COLUMNS
    if problem.name in ("cellular", "total"):
        from ..subset_table import table_steps

        return network.num_cellular**2 * 2**network.num_pairs > MAX_COLUMNS or table_steps(problem) > MAX_TABLE_STEPS
    return False


def set_partitioning(problem: Problem, deadline: Deadline) -> Formulation:
    """One column for each user, channel and subset of pairs; each user, channel and pair is covered once."""
    from ..subset_table import SubsetTable

    network, model = problem.network, LinearModel()
    users = network.num_cellular
    table = SubsetTable(problem, deadline)
    if not table.complete:
        raise TimeoutError
    columns = model.add_binaries(-table.utility)
    by_user = columns.reshape(users, -1)
    model.exactly_one(by_user)
    model.exactly_one(columns.transpose(1, 0, 2).reshape(users, -1))
    for holds_pair in digits(np.arange(columns.shape[2]), 2, network.num_pairs).T:
        model.add_row(columns[:, :, holds_pair == 1].ravel(), 1, 1, equal=True)
    return Formulation(model, lambda chosen: table.allocation(*divmod(picked(by_user, chosen), columns.shape[2])), -1)


def power_profiles(problem: Problem) -> Formulation:
    """One column for each cluster and choice of levels."""
    clusters, levels, model = paper_clusters(problem), problem.network.power_levels, LinearModel()
    groups = []
    for cluster in clusters:
        utility = [cluster.utility(levels[batch]) for batch in tuples(len(levels), len(cluster.pairs))]
        groups.append(model.add_binaries(-np.concatenate(utility)[None]))
        model.exactly_one(groups[-1])

    def decode(chosen: Array) -> Allocation:
        profiles = [
            digits(picked(group, chosen)[0], len(levels), len(cluster.pairs))
            for group, cluster in zip(groups, clusters, strict=True)
        ]
        return on_paper_channels(problem, clusters, profiles)

    return Formulation(model, decode, unit=-1)


def least_power(problem: Problem) -> Formulation:
    """z[k, m] gives pair k level m. Each SINR row is divided by what the pair could bear at that level."""
    network, model = problem.network, LinearModel()
    levels, clusters = network.power_levels, paper_clusters(problem)
    bearable = np.empty((network.num_pairs, len(levels)))  # interference, in units of the receiver's floor
    with np.errstate(divide="ignore"):
        for cluster in clusters:
            needed = network.min_sinr[cluster.pairs] * (1 - 1.001 * SLACK)
            bearable[cluster.pairs] = (cluster.own / needed)[:, None] * levels - 1
    uses = model.add_binaries(np.broadcast_to(levels / levels[0], bearable.shape), bearable >= 0)
    model.exactly_one(uses)
    for cluster in clusters:
        for index, pair in enumerate(cluster.pairs):
            others = np.arange(len(cluster.pairs)) != index
            received = cluster.cross[others, index, None] * levels  # (n − 1, M)
            for level in np.flatnonzero((bearable[pair] > 0) & (bearable[pair] < received[:, -1].sum())):
                share = np.minimum(received / bearable[pair, level], 2)  # any share above 1 is already too much
                excess = np.ceil(share[:, -1].sum() - 1)  # switches the row off at the pair's other levels
                columns = np.append(uses[cluster.pairs[others]], uses[pair, level])
                model.add_limit(columns, np.append(share, excess), 1 + excess)

    def decode(chosen: Array) -> Allocation:
        return Allocation.from_users(problem.matching, problem.clustering, levels[picked(uses, chosen)])

    def cut_off(allocation: Allocation) -> None:
        level = np.searchsorted(levels, allocation.pair_power)
        for cluster in clusters:
            if cluster.falls_short(levels[level[cluster.pairs]]).any():
                model.not_all(uses[cluster.pairs, level[cluster.pairs]])

    return Formulation(model, decode, unit=levels[0], cut_off=cut_off)
