"""Several channels for a pair, budgets, least rates and proportional fairness, against enumeration and known optima."""

import csv
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from d2d_instances import Network, load_network, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.outcome import Goal
from d2d_solvers.rate.multichannel import pricer, search
from d2d_solvers.rate.multichannel.model import GEOMETRIC_MEAN, LEAST, SUM
from d2d_solvers.rate.multichannel.rows import knapsack_facets
from d2d_solvers.rate.objectives.fair import everybody
from d2d_solvers.rate.start import links_of
from d2d_solvers.support.deadline import Deadline
from networks import value_of
from objective_networks import priced, random_terms, with_new_fields
from rate_networks import random_rate_network

CASES = Path(__file__).parents[2] / "cases" / "several-channels"
KNOWN = list(csv.DictReader((CASES / "optima.csv").read_text().splitlines()))
OBJECTIVES = ("sum-rate", "max-min-rate", "energy-efficiency", "sum-power", "proportional-fair", "priced")
SEEDS = st.integers(0, 2**32)


def random_case(name, seed, most_choices=6):
    """At most so many pairs × channels, with each of the fields that tie channels together in some draws."""
    random = np.random.default_rng(seed)
    pairs, channels = [(2, 2), (3, 2), (2, 3), (1, 3), (3, 1)][random.integers(5 if most_choices == 6 else 1)]
    kind, users = random.choice(["unit", "watts", "ties", "sparse"]), random.integers(channels + 1)
    network = with_new_fields(random_rate_network(seed, pairs, users, channels, kind), seed)
    network = network.replace(
        max_channels_per_pair=int(random.choice([channels, random.integers(1, channels + 1)])),
        power_budget=[None, network.power_levels[-1] * random.uniform(0.4, 2, pairs)][random.integers(2)],
        min_rate=[None, None, random.uniform(0, 3, pairs)][random.integers(3)],
    )
    return priced(network, random_terms(network, seed)) if name == "priced" else make_problem(name, network)


def every_total(network):
    """Rates, powers and admissions (N, K + L) of every feasible allocation on the levels. It uses no code of ours."""
    pairs, users, channels = network.num_pairs, network.num_cellular, network.num_channels
    power = np.array(list(product([0, *network.power_levels], repeat=pairs * channels))).reshape(-1, pairs, channels)
    gain, is_on, spent = network.pair_to_pair, power > 0, power.sum(axis=2)
    is_in, fixed, rows = is_on.any(axis=2), network.fixed_cellular_channel, []

    def given(field, default):
        return default if getattr(network, field) is None else getattr(network, field)

    def rate(sinr):
        return np.log2(1 + np.minimum(sinr, given("max_sinr", np.inf)) / network.sinr_gap)

    fits = (is_on.sum(axis=2) <= network.max_channels_per_pair) & (is_in | ~network.must_admit)
    fits = (fits & (spent <= given("power_budget", np.inf) * (1 + 1e-9))).all(axis=1)
    fits &= (is_on.sum(axis=1) <= given("max_pairs_per_channel", pairs)).all(axis=1)
    for matching in permutations(range(channels), users) if fixed is None else [fixed]:
        heard = network.noise + np.einsum("njq,jkq->nkq", power, gain * (1 - np.eye(pairs))[..., None])
        of_users = np.zeros((len(power), users))
        for user, held in enumerate(matching):
            heard[..., held] += network.cellular_power * network.cellular_to_pair[user, :, held]
            at_user = network.noise + power[..., held] @ network.pair_to_cellular[:, user, held]
            of_users[:, user] = network.cellular_power * network.cellular_gain[user, held] / at_user
        sinr = power * gain.diagonal().T / heard
        rates = rate(sinr).sum(axis=2)
        kept = fits & (of_users >= given("min_cellular_sinr", 0) * (1 - 1e-9)).all(axis=1)
        kept &= ((sinr >= given("min_sinr", np.zeros(pairs))[:, None] * (1 - 1e-9)) | ~is_on).all(axis=(1, 2))
        kept &= ((rates >= given("min_rate", 0) * (1 - 1e-9)) | ~is_in).all(axis=1)
        of_all = (rates, rate(of_users)), (spent, 0 * of_users + given("cellular_power", 0)), (is_in, of_users > -1)
        rows.append([np.hstack(part)[kept] for part in of_all])
    return [np.concatenate(part) for part in zip(*rows, strict=True)]


def optimum_by_hand(problem, network=None):
    network, name = network or problem.network, problem.name.removesuffix("-continuous")
    rate, power, admitted = every_total(network)
    weight = np.append(network.pair_weight, network.cellular_weight)
    counts = weight > 0
    if name == "sum-power":
        return min((power @ weight)[admitted.all(axis=1)], default=None)
    if name in ("sum-rate", "priced"):
        terms = problem.link_terms
        values = rate @ terms.weight - power @ terms.price + admitted @ terms.reward
    elif not counts.any():
        values = np.zeros(len(rate))
    elif name == "max-min-rate":
        values = (weight * rate)[:, counts].min(axis=1)
    elif name == "proportional-fair":
        values = (rate[:, counts] ** (weight[counts] / weight.sum())).prod(axis=1)
    else:
        values = rate @ weight / (power[:, counts] / network.amplifier_efficiency + network.circuit_power).sum(axis=1)
    return values.max() if len(values) else None


@pytest.mark.parametrize("row", KNOWN, ids=lambda row: f"{row['network']}-{row['problem']}")
def test_the_known_optima(row):
    problem = make_problem(row["problem"], load_network(CASES / f"{row['network']}.json"))
    result, best = make_solver("exact").solve(problem), float(row["at_least"] or row["at_most"])
    assert result.status is Status.OPTIMAL
    assert problem.shortfall(value_of(problem, result), best) <= problem.optimality_tolerance * best
    assert problem.shortfall(best, result.bound) >= -2e-8 * best
    assert problem.continuous or value_of(problem, result) == pytest.approx(best)


@pytest.mark.parametrize("name", OBJECTIVES)
@settings(max_examples=30)
@given(SEEDS)
@example(254301)  # two channels gave more than a bound for one allowed
def test_levels_match_enumeration(name, seed):
    problem = random_case(name, seed)
    best, result = optimum_by_hand(problem), make_solver("exact").solve(problem)
    if best is None:
        assert result.status is Status.INFEASIBLE
    else:
        assert value_of(problem, result) == pytest.approx(best, rel=1e-6, abs=1e-12)
        assert problem.shortfall(best, result.bound) >= -1e-12 * abs(best)
        assert result.status is Status.OPTIMAL or (best == 0 and name == "priced")
    for solver in ("greedy", "local-search"):
        result = make_solver(solver).solve(problem)
        assert result.bound is None and result.status in (Status.FEASIBLE, Status.NO_SOLUTION)
        assert result.allocation is None or problem.check(result.allocation).feasible


@pytest.mark.parametrize("name", OBJECTIVES[:-1])
@settings(max_examples=20)
@given(SEEDS)
def test_continuous_power_is_no_worse_than_a_grid(name, seed):
    network = random_case(name, seed, 4).network
    problem = make_problem(f"{name}-continuous", network)
    grid = network.replace(power_levels=network.power_levels[-1] * np.geomspace(1e-3, 1, 12))
    best, result = optimum_by_hand(problem, grid), make_solver("branch-price", nodes=60).solve(problem)
    assert result.allocation is None or problem.check(result.allocation).feasible
    if best is not None:
        assert problem.shortfall(best, result.bound) >= -1e-12 * abs(best)
        assert problem.shortfall(value_of(problem, result), best) <= 0.01 * abs(best)


def lost_optima(monkeypatch):
    """Searches whose raw bound is below the optimum, with the incumbent held just under it and no way to improve."""
    monkeypatch.setattr(search.Spreading, "_keep", lambda *arguments: None)
    lost = tried = 0
    for seed in range(90):
        name, objective = [("priced", SUM), ("max-min-rate", LEAST), ("proportional-fair", GEOMETRIC_MEAN)][seed % 3]
        problem = random_case(name, seed)
        if best := optimum_by_hand(problem):
            links = links_of(problem) if objective == SUM else everybody(links_of(problem))
            monkeypatch.setattr(search.Spreading, "value", best - 1e-9 * abs(best))
            bound = search.solve(links, links.best_holders(), Goal(1e-10), Deadline(60), 0, objective, 100).bound
            lost, tried = lost + (bound < best - 1e-12 * abs(best)), tried + 1
    assert tried > 40
    return lost


def test_no_raw_bound_is_below_the_optimum(monkeypatch):
    assert lost_optima(monkeypatch) == 0


def test_the_blind_test_catches_an_error_of_a_thousandth(monkeypatch):
    right = pricer.LevelPricer.solve

    def understated(*arguments):
        power, value, bound = right(*arguments)
        return power, value, bound * (0.999 if bound > 0 else 1.001)

    monkeypatch.setattr(pricer.LevelPricer, "solve", understated)
    assert lost_optima(monkeypatch) > 10


@pytest.mark.parametrize("name", ["sum-rate", "max-min-rate", "proportional-fair"])
def test_a_stop_at_any_time_keeps_a_valid_bound(name):
    problem = make_problem(name, load_network(CASES / "slots.json"))
    best = optimum_by_hand(problem)
    for time_limit in np.geomspace(1e-4, 0.1, 12):
        assert best * (1 - 1e-12) <= make_solver("exact").solve(problem, time_limit).bound < np.inf


def test_two_links_that_drown_each_other_share_the_slots_by_weight():
    """Alone they have 4 and 2 bits a slot, so 30 and 10 slots give 120^(3/4) · 20^(1/4)."""
    gains = [[[15], [1e6]], [[1e6], [3]]]
    network = Network(
        power_levels=[1], pair_to_pair=gains, num_channels=40, max_channels_per_pair=40, pair_weight=[3, 1]
    )
    problem = make_problem("proportional-fair", network)
    result = make_solver("exact").solve(problem)
    assert result.status is Status.OPTIMAL
    assert (result.allocation.pair_power > 0).sum(axis=1).tolist() == [30, 10]
    assert value_of(problem, result) == pytest.approx(120**0.75 * 20**0.25)


@given(st.lists(st.floats(0.05, 1), min_size=1, max_size=4, unique=True), st.floats(0.01, 3), st.integers(1, 6))
def test_the_facets_of_a_budget_cut_off_nothing_that_it_allows(levels, budget, channels):
    levels = np.sort(levels)
    counts = np.array(list(product(range(channels + 1), repeat=len(levels))))
    allowed = counts[(counts @ levels <= budget) & (counts.sum(axis=1) <= channels)]
    assert (allowed @ knapsack_facets(levels, budget, channels).T <= 1 + 1e-12).all()
