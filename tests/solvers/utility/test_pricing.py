"""The pricing kernels of `total` and `cellular` against enumeration."""

import numpy as np
import pytest

from d2d_instances import generate, make_problem
from d2d_solvers.clusters.pricing import UNLIMITED
from d2d_solvers.support.deadline import Deadline
from d2d_solvers.utility.cellular.pricing import STACK_DEPTH, Receiver, best_cluster, narrowed
from d2d_solvers.utility.total.pricer import TotalPricer
from networks import KINDS, random_network
from pricing_checks import check_bounds, check_enumeration, every_choice, profits, random_request


class Forgetful(TotalPricer):
    def forget(self):
        self.best.profit[:] = -np.inf


def utilities(network, choices):
    """(L, Q, N) straight from the formulas."""
    power, table = np.append(network.power_levels, 0)[choices], np.empty((*network.cellular_gain.shape, len(choices)))
    for user, channel in np.ndindex(network.cellular_gain.shape):
        gain = network.pair_to_pair[..., channel]
        noise = network.noise + network.cellular_power * network.cellular_to_pair[user, :, channel]
        sinr = power * gain.diagonal() / (noise + power @ (gain * (1 - np.eye(len(gain)))))
        of_pairs = (power > 0) * network.utility(sinr + (power == 0)) - network.price[:, user] * power
        at_user = network.noise + power @ network.pair_to_cellular[:, user, channel]
        of_user = network.utility(network.cellular_power * network.cellular_gain[user, channel] / at_user)
        table[user, channel] = of_user + of_pairs.sum(axis=1)
    return table


def posed(kind, seed):
    pairs, levels = [(13, 1), (9, 2), (6, 3)][seed % 3]
    if kind in KINDS:
        network = random_network(seed, pairs, 1 + seed % 2, kind, levels)
    else:
        network = generate(
            kind, pairs, 2, seed=seed, uplink=seed % 2 == 1, rate=["log-sir", "shannon"][seed % 4 // 2], levels=levels
        )
    random, choices = np.random.default_rng(seed), every_choice(pairs, levels)
    pricer = Forgetful(make_problem("total", network), Deadline(600), 0)
    duals = pricer.links.alone[0, 0] - random.uniform(-0.2, 1, pairs) * random.choice([0.5, 2, 5, 12])
    request = random_request(pricer, duals, random)
    return pricer, request, choices, profits(request, choices, utilities(network, choices))


@pytest.mark.parametrize("kind", [*KINDS, "paper", "hotspot"])
def test_the_search_of_total_finds_every_best_cluster_and_lists_those_near_it(kind):
    cut_short = 0
    for seed in range(24):
        pricer, request, choices, profit = posed(kind, seed)
        cut_short += check_bounds(pricer, request, profit)
        check_enumeration(
            pricer, request, choices, profit, np.random.default_rng(seed).uniform(0.1, 3, profit.shape[:2])
        )
    assert cut_short


@pytest.mark.parametrize(("limit", "value"), [("MAX_MEMBERS", 2), ("MAX_ENTRIES", 3000), ("MAX_ENTRIES", 700)])
def test_a_search_without_room_keeps_a_valid_bound(monkeypatch, limit, value):
    monkeypatch.setattr(f"d2d_solvers.clusters.search.state.{limit}", value)
    incomplete = 0
    for seed in range(12):
        pricer, request, _, profit = posed("paper", seed)
        pricer.forget()
        priced = pricer.exact(request, np.where(request.is_open, profit[..., 0], 0), 1e-8, UNLIMITED)
        assert (priced.profit >= profit.max(axis=2)).all()
        incomplete += not priced.is_complete
    assert incomplete


@pytest.mark.parametrize("shannon", [0.0, 1.0])
def test_the_best_cluster_of_cellular_and_its_range_of_interference(shannon):
    subsets = every_choice(10, 1) + 1
    for seed in range(150):
        random = np.random.default_rng(seed)
        gain, duals = 10 ** random.uniform(-2, random.uniform(0, 8), 10), 10 ** random.uniform(-2, 0.5, 10)
        snr, interference = 10 ** random.uniform(0, 9), subsets @ gain
        profit = np.log(shannon + snr / (1 + interference)) + subsets @ duals
        low, high = (0.0, interference.max()) if seed % 2 else np.sort(random.choice(interference, 2))
        receiver, inside = Receiver(snr, shannon, low, high), (low <= interference) & (interference <= high)
        best, stack = profit[inside].max(), np.zeros((STACK_DEPTH, 3))
        for enough in (-np.inf, best + 1):
            assert best_cluster(gain, duals, receiver, enough, stack)[0] >= best
        assert best_cluster(gain, duals, receiver, -np.inf, stack)[0] <= profit.max() + 1e-9
        needed = best - random.uniform(0, 1)
        (low, high), good = narrowed(gain, duals, receiver, needed), interference[inside & (profit > needed)]
        assert low <= good.min() and good.max() <= high
