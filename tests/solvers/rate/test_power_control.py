"""The baselines that set continuous powers, against closed forms, grids and the known optima."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import PROBLEMS, Network, generate, make_problem
from d2d_instances.problems.rate import SumRate
from d2d_solvers import SOLVERS, Status, make_solver
from networks import value_of
from objective_networks import KNOWN, objective_case, with_new_fields
from rate_networks import small_rate_networks

MADE_FOR = {
    "sca": "sum-rate-continuous",
    "power-balancing": "max-min-rate-continuous",
    "foschini-miljanic": "sum-power-continuous",
    "dinkelbach": "energy-efficiency-continuous",
}
BASELINES = [name for name, place in SOLVERS.items() if place.startswith("rate.baselines")]


def solve(solver, network, name=None, **options):
    problem = make_problem(name or MADE_FOR[solver], network)
    result = make_solver(solver, **options).solve(problem, 600, 0)
    return result.allocation, value_of(problem, result)


def normalised(network):
    """The cross gains F, receiver first, and the noise v, each over the own gain."""
    gain = network.pair_to_pair[..., 0].T
    return gain / gain.diagonal()[:, None] - np.eye(len(gain)), network.noise / gain.diagonal()


@settings(max_examples=20)
@given(small_rate_networks(max_pairs=5), st.integers(0, 2**32))
def test_every_baseline_on_every_objective_answers_feasibly_or_not_at_all(network, seed):
    network = with_new_fields(network, seed)
    for kind, solver in product((kind for kind in PROBLEMS.values() if issubclass(kind, SumRate)), BASELINES):
        result = make_solver(solver).solve(problem := kind(network), 600, 0)
        assert result.bound is None
        if result.status is Status.FEASIBLE:
            assert problem.check(result.allocation).feasible, (solver, kind.name)
        else:
            assert result.message
            assert result.status is (Status.NO_SOLUTION if result.applies else Status.SKIPPED), (solver, kind.name)


@pytest.mark.parametrize("solver", MADE_FOR)
def test_none_beats_a_known_optimum_and_each_finds_some(solver):
    rows = [row for row in KNOWN if row["problem"] == MADE_FOR[solver] and row["status"] == "optimal"]
    # One listed value is 0.4% above the solution of its linear system.
    rows = [row for row in rows if (row["network"], row["problem"]) != ("links-capped", "sum-power-continuous")]
    found = np.array([solve(solver, objective_case(row["network"]))[1] for row in rows])
    best = np.array([float(row["at_least"] or row["at_most"]) for row in rows])
    share = found / best if PROBLEMS[MADE_FOR[solver]].maximise else best / found
    assert share.max() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("family", ["rayleigh", "square"])
def test_power_balancing_reaches_the_spectral_radius(family):
    network = generate(family, 12, 0)
    (cross, noise), top = normalised(network), network.power_levels[-1]
    sinr = 1 / max(abs(np.linalg.eigvals(cross + np.outer(noise / top, unit))).max() for unit in np.eye(12))
    assert solve("power-balancing", network)[1] == pytest.approx(np.log2(1 + sinr / network.sinr_gap), rel=1e-6)


def test_foschini_miljanic_takes_the_papers_step_and_ends_at_the_linear_system():
    network = Network(power_levels=[10], pair_to_pair=np.array([[4, 1], [2, 5]])[..., None], min_sinr=[1, 2])
    assert solve("foschini-miljanic", network, steps=1)[0].pair_power == pytest.approx([21 / 4, 22 / 5])
    network = generate("square", 12, 0).replace(min_sinr=0.01)
    cross, noise = normalised(network)
    least = np.linalg.solve(np.eye(12) - 0.01 * cross, 0.01 * noise)
    assert solve("foschini-miljanic", network)[0].pair_power == pytest.approx(least, rel=1e-6, abs=0)
    assert solve("foschini-miljanic", network.replace(min_sinr=1e6)) == (None, None)


def rates_on_a_grid(network):
    """Powers and rates (N, 2) of two links, wherever they meet their floors."""
    axis = network.power_levels[-1] * np.append(np.geomspace(1e-4, 1, 600), 0)
    power, (cross, noise) = np.array(list(product(axis, axis))), normalised(network)
    sinr = power / (noise + power @ cross.T)
    fits = (sinr >= (0 if network.min_sinr is None else network.min_sinr)).all(axis=1)
    return power[fits], np.log2(1 + np.minimum(sinr[fits], network.max_sinr or np.inf) / network.sinr_gap)


@pytest.mark.parametrize("fields", [{}, {"max_sinr": 20}, {"min_sinr": [70, 5], "must_admit": True}, {"sinr_gap": 4}])
def test_sca_and_dinkelbach_find_the_best_of_a_grid_on_two_links(fields):
    gain = np.array([[100, 2], [6, 300]])[..., None]
    network = Network(power_levels=[1], pair_to_pair=gain, pair_weight=[3, 2], circuit_power=0.1, **fields)
    network = network.replace(amplifier_efficiency=0.5)
    power, rate = rates_on_a_grid(network)
    best = {"sca": rate @ [3, 2], "dinkelbach": rate @ [3, 2] / (2 * power + 0.1).sum(axis=1)}
    for solver, values in best.items():
        assert 1 - 1e-4 < solve(solver, network)[1] / values.max() < 1.01, solver


def test_no_step_of_sca_lowers_the_sum_rate_and_it_ends_where_no_link_gains():
    network = generate("rayleigh", 10, 0).replace(noise=0.1)
    values = [solve("sca", network, steps=steps)[1] for steps in range(1, 12)]
    assert values == sorted(values) != [values[0]] * 11
    (answer, value), problem = solve("sca", network, tolerance=1e-10), make_problem(MADE_FOR["sca"], network)
    for link, factor in product(np.eye(10), (-0.01, 0.01)):
        assert (
            problem.check({"pair_power": np.minimum(answer.pair_power * (1 + factor * link), 1)}).value < value + 1e-7
        )


def test_the_baselines_that_use_rates_heed_the_cap():
    """Link 0 has the cap at a tenth of full power, and any more only harms link 1."""
    network = Network(power_levels=[1], pair_to_pair=np.array([[1000, 5], [0, 90]])[..., None], max_sinr=100)
    for solver in ("wmmse", "sca"):
        assert solve(solver, network, MADE_FOR["sca"])[0].pair_power == pytest.approx([0.1, 1], rel=1e-4)
    gains = {"cellular_gain": [[20]], "pair_to_cellular": [[[9]]], "cellular_to_pair": [[[0]]], "cellular_power": 1}
    cell = Network(power_levels=[1], pair_to_pair=[[[1000]]], cellular_weight=2, **gains)
    for solver in (
        "three-step",
        "swap-matching",
    ):  # the pair costs 2 · log2(21 / 3) = 5.6, and earns 10 or, capped, 4.4
        assert [solve(solver, cell.replace(max_sinr=cap), "sum-rate")[0].pair_channel[0] for cap in (None, 20)] == [
            0,
            -1,
        ]
    capped = cell.replace(max_sinr=20)  # with continuous power, the pair stops at the cap
    assert solve("three-step", capped, MADE_FOR["sca"])[0].pair_power == pytest.approx([0.02])
