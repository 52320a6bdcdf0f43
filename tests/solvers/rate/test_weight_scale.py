"""The unit of the weights changes no status, allocation or relative gap."""

import numpy as np
import pytest

from d2d_instances import generate, make_problem
from d2d_solvers import SOLVERS, make_solver
from rate_networks import KINDS, random_rate_network

BASELINES = [name for name, place in SOLVERS.items() if place.startswith("rate.baselines")]
NETWORKS = [
    generate("square", 7, 0).replace(pair_weight=np.linspace(0.5, 2, 7)),
    generate("rayleigh", 6, 0),
    generate("underlay", 5, 2),
    generate("underlay", 3, 2).replace(max_channels_per_pair=2, power_budget=0.12),
    generate("square", 2, 0).replace(num_channels=4, max_channels_per_pair=4),
    *(random_rate_network(seed, 4, seed % 3, 2, KINDS[seed % 5]) for seed in range(10)),
]


def outcome(solver, name, network, scale):
    fields = ["pair_weight", "cellular_weight"][: 1 + bool(network.num_cellular)]
    problem = make_problem(name, network.replace(**{field: scale * getattr(network, field) for field in fields}))
    result = make_solver(solver).solve(problem, 600, 0)
    if result.allocation is None:
        return result.status, [], [], 0
    answer, value = problem.complete(result.allocation), problem.check(result.allocation).value
    gap = result.bound / value - 1 if value and result.bound is not None else 0
    return result.status, [*answer.cellular_channel, *answer.pair_channel], answer.pair_power, gap


@pytest.mark.parametrize("solver", [*BASELINES, "exhaustive", "cbc", "cpsat", "highs"])
def test_scaled_weights_change_nothing(solver):
    for name in ("sum-rate", "sum-rate-continuous") if solver in BASELINES else ("sum-rate",):
        for network in NETWORKS:
            status, channels, power, gap = outcome(solver, name, network, 1)
            for scale in (1e-9, 1e17):
                found = outcome(solver, name, network, scale)
                close = pytest.approx(power, abs=1e-6 * network.power_levels[-1]), pytest.approx(gap, abs=1e-9)
                assert found == (status, channels, *close), (name, network.name, scale)
