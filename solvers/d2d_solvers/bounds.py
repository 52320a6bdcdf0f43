"""Cheap bounds that hold for any network: what a solver reports when it stops before finding a better one."""

import numpy as np

from d2d_instances import Problem
from d2d_instances.fields import Array
from d2d_instances.links import user_snr

from .common import capacities, paper_clusters


def simple_bound(problem: Problem) -> float:
    return float(_BOUNDS[problem.name](problem))


def _undisturbed_users(problem: Problem) -> float:
    return problem.network.utility(user_snr(problem.network, problem.matching)).sum()


def _least_weights(problem: Problem) -> Array:
    return problem.network.load_weight.min(axis=1)


def _best_alone(problem: Problem, own: Array, price: Array) -> Array:
    """Each pair's utility at its best level, given its gain over noise and interference."""
    network = problem.network
    return np.max([network.utility(level * own) - price * level for level in network.power_levels], axis=0)


def _total(problem: Problem) -> float:
    """Nobody interferes with anybody, except the quietest cellular link with each pair."""
    network = problem.network
    floor = network.noise + network.cellular_power * network.compact("cellular_to_pair").min(axis=0)
    own = (np.einsum("kkq->kq", network.pair_to_pair) / floor).max(axis=1)
    return _undisturbed_users(problem) + _best_alone(problem, own, network.price.min(axis=1)).sum()


def _power(problem: Problem) -> float:
    """Each pair at its best level, while all the others use the lowest."""
    lowest = problem.network.power_levels[0]
    return sum(
        _best_alone(problem, cluster.own / (1 + lowest * cluster.cross.sum(axis=0)), cluster.price).sum()
        for cluster in paper_clusters(problem)
    )


def _admission(problem: Problem) -> float:
    """Every pair that fits anywhere is admitted where it is worth most."""
    fits = problem.network.load_weight <= capacities(problem, relaxed=True).max(axis=1)
    return (problem.network.admission_value * fits).max(axis=1).sum()


def _minmax(problem: Problem) -> float:
    least = _least_weights(problem)
    return max(least.max(initial=0), least.sum() / problem.network.num_cellular)


_BOUNDS = {
    "bound": lambda problem: _undisturbed_users(problem) - _least_weights(problem).sum(),
    "cellular": _undisturbed_users,
    "total": _total,
    "qos": _admission,
    "qos-joint": _admission,
    "fairness": lambda problem: _least_weights(problem).sum(),
    "minmax": _minmax,
    "power": _power,
    "min-power": lambda problem: problem.network.num_pairs * problem.network.power_levels[0],
}
