"""Priced objectives, max-min rate, energy efficiency and least power, against enumeration and known optima."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import InputError, Network, generate, load_network, make_problem
from d2d_instances.problems.rate import SumRate, is_priced
from d2d_solvers import Status, make_solver
from d2d_solvers.outcome import Outcome
from d2d_solvers.rate import engine
from networks import value_of
from objective_networks import KNOWN, objective_case, optimum_by_hand, priced, random_terms, with_new_fields
from rate_networks import random_rate_network, small_rate_networks

FAULTS = Path(__file__).parents[2] / "cases" / "faults"
OBJECTIVES = ("sum-rate", "max-min-rate", "energy-efficiency", "sum-power")
SEEDS = st.integers(0, 2**32)


def assert_proves(problem, solver, best):
    result = make_solver(solver).solve(problem)
    if best is None:
        assert result.status is Status.INFEASIBLE
        return
    assert value_of(problem, result) == pytest.approx(best, rel=1e-6, abs=1e-12)
    assert problem.shortfall(best, result.bound) >= -1e-13 * abs(best)
    if best == 0 and problem.name == "priced":  # terms that cancel leave a bound of their rounding
        assert result.bound < 1e-6
    elif 0 < best < 1e-6 and problem.network.name.startswith("wild"):  # so do required links that drown each other
        assert result.bound == pytest.approx(best, abs=1e-9)
    else:
        assert result.status is Status.OPTIMAL


@pytest.mark.parametrize("row", KNOWN, ids=lambda row: f"{row['network']}-{row['problem']}")
def test_the_known_optima(row):
    problem = make_problem(row["problem"], objective_case(row["network"]))
    result = make_solver("exact").solve(problem)
    assert result.status == row["status"]
    if result.status is Status.OPTIMAL:
        best = float(row["at_least"] if problem.maximise else row["at_most"])
        assert problem.shortfall(value_of(problem, result), best) <= (problem.optimality_tolerance + 1e-9) * best
        assert problem.continuous or value_of(problem, result) == pytest.approx(best)  # the others are local optima
        assert problem.shortfall(best, result.bound) >= -2e-8 * best


@pytest.mark.parametrize("solver", ["exact", "branch-price"])
@settings(max_examples=150)
@given(small_rate_networks(max_pairs=4), SEEDS)
def test_prices_and_rewards_of_either_sign_match_enumeration(solver, network, seed):
    problem = priced(with_new_fields(network, seed), random_terms(network, seed))
    assert_proves(problem, solver, optimum_by_hand(problem))


@pytest.mark.parametrize("name", OBJECTIVES)
@settings(max_examples=120)
@given(small_rate_networks(max_pairs=4), SEEDS)
def test_each_objective_matches_enumeration(name, network, seed):
    problem = make_problem(name, with_new_fields(network, seed))
    best = optimum_by_hand(problem)
    assert_proves(problem, "exact", best)
    for solver in ("greedy", "local-search"):
        result = make_solver(solver).solve(problem)
        assert result.bound is None and result.status in (Status.FEASIBLE, Status.NO_SOLUTION)
        assert result.allocation is None or problem.shortfall(value_of(problem, result), best) >= -1e-12 * abs(best)


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("users", [0, 2])
def test_the_unit_of_the_weights_changes_nothing(name, users):
    floors = {"min_sinr": 0.001, "min_cellular_sinr": None, "must_admit": None, "max_pairs_per_channel": None}
    network = random_rate_network(3, 5, users, 1 + users, "unit", 2, **floors).replace(circuit_power=0.5)
    weight, answers = np.array([1, 0.3, 2, 1.7, 0.1]), []
    for scale in (1, 1e-9, 1e17):
        scaled = network.replace(pair_weight=scale * weight, cellular_weight=scale if users else None)
        result = make_solver("exact").solve(problem := make_problem(name, scaled))
        assert result.status is Status.OPTIMAL
        assert value_of(problem, result) == pytest.approx(optimum_by_hand(problem), rel=1e-6, abs=0)
        answers.append(result.allocation.to_dict())
    assert answers[0] == answers[1] == answers[2]


@pytest.mark.parametrize("noise", [1e4, 1e8, 1e13])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_low_snr_has_a_true_proof(noise, channels):
    for seed in range(6):
        network = random_rate_network(seed, 5, channels - 1, channels, "unit", min_sinr=None, min_cellular_sinr=None)
        problem = make_problem("sum-rate", network.replace(noise=noise))
        best, result = optimum_by_hand(problem), make_solver("exact").solve(problem)
        if best is not None:
            assert result.status is Status.OPTIMAL
            assert result.bound >= best * (1 - 1e-12) and value_of(problem, result) >= best * (1 - 1e-6)


def test_small_weights_get_their_optimum():
    problem = make_problem("sum-rate", load_network(FAULTS / "small-weights-discrete.json"))
    result = make_solver("exact").solve(problem)
    assert result.status is Status.OPTIMAL
    assert value_of(problem, result) >= 2.5555e-7


def test_max_min_on_one_channel_is_the_perron_root():
    network = generate("square", 40, seed=1)
    gain = network.pair_to_pair[..., 0].T / network.pair_to_pair[..., 0].diagonal()[:, None]
    noise = network.noise / network.pair_to_pair[..., 0].diagonal() / network.power_levels[-1]
    radius = max(abs(np.linalg.eigvals(gain - np.eye(40) + np.outer(noise, row))).max() for row in np.eye(40))
    assert_proves(make_problem("max-min-rate-continuous", network), "exact", np.log2(1 + 1 / radius / network.sinr_gap))


def test_least_power_on_one_channel_by_hand():
    """p₀ = 2 (1 + 0.1 p₁) and p₁ = 1 + 0.2 p₀ give p₀ = 2.2 / 0.96."""
    network = Network(power_levels=[10], pair_to_pair=[[[1], [0.2]], [[0.1], [1]]], noise=1, min_sinr=[2, 1])
    assert_proves(make_problem("sum-power-continuous", network), "exact", 1 + 1.2 * 2.2 / 0.96)
    assert_proves(make_problem("sum-power-continuous", network.replace(min_sinr=[8, 8])), "exact", None)


@pytest.mark.parametrize("name", OBJECTIVES[1:])
def test_a_stop_at_any_time_keeps_a_valid_bound(name):
    floors = {"min_sinr": 0.1, "min_cellular_sinr": 0.01, "circuit_power": 0.05}
    problem = make_problem(name, generate("underlay", 5, 2, seed=2).replace(**floors))
    best = optimum_by_hand(problem)
    for time_limit in np.geomspace(1e-4, 0.05, 12):
        assert 0 <= problem.shortfall(best, make_solver("exact").solve(problem, time_limit).bound) + 1e-12 < np.inf


def test_only_a_subclass_that_changes_its_terms_alone_is_priced():
    def subclass(**changes):
        return type("Mine", (SumRate,), {"name": "mine", "terms": lambda self: {}, "helper": 1, **changes})

    assert is_priced(subclass()) and is_priced(subclass(maximise=True, unit="pairs"))
    for name in ("objective", "violations", "value_of", "check", "complete", "link_terms", "__init__"):
        assert not is_priced(subclass(**{name: lambda *arguments: None}))
    assert not any(is_priced(subclass(**{name: not getattr(SumRate, name)})) for name in ("maximise", "admits_all"))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"pair_prize": 1}, "Did you mean 'pair_price'"),
        ({"pair_weight": -1}, "not below 0"),
        ({"pair_reward": [1, 2]}, "a number, or 4 of them"),
        ({"pair_price": "1"}, "a number, or 4 of them"),
        ({"pair_price": np.nan}, "finite"),
        ((1, 0, 0), "expected a dict"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(InputError, match=message):
        make_solver("exact").solve(priced(generate("underlay", 4, 2), terms))


def test_continuous_power_bounds_many_levels(monkeypatch):
    """The searches of the levels get no time, so the bound is the relaxation's."""
    right = engine.Engine._solve_in

    def only_relaxed(self, unit, links, *rest):
        return right(self, unit, links, *rest) if links.continuous else Outcome()

    monkeypatch.setattr(engine.Engine, "_solve_in", only_relaxed)
    for seed in range(12):
        network = random_rate_network(seed, 3, seed % 2, 1 + seed % 3 // 2, "unit", 9, pair_weight=1)
        problem = priced(network, random_terms(network, seed) | {"pair_weight": 1})
        if (best := optimum_by_hand(problem)) is not None:
            assert best - 1e-12 <= make_solver("exact").solve(problem).bound < np.inf
