"""Several channels for a pair, budgets and least rates: enumeration, `random`, and the baselines."""

import csv
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from d2d_instances import PROBLEMS, Network, generate, load_network, make_problem
from d2d_instances.network.allocation import spread_over_channels
from d2d_instances.problems.rate import SumRate
from d2d_solvers import SOLVERS, Status, make_solver
from networks import value_of
from objective_networks import KNOWN, objective_case, priced, random_terms, with_new_fields
from rate_networks import small_rate_networks

CASES = Path(__file__).parents[2] / "cases" / "several-channels"
ON_LINKS = [kind for kind in PROBLEMS.values() if issubclass(kind, SumRate)]
BASELINES = [name for name, place in SOLVERS.items() if place.startswith("rate.baselines")]
SEEDS = st.integers(0, 2**32)


class Own(SumRate):
    def objective(self, allocation):
        return np.sqrt(np.concatenate(self.link_rates(allocation))).sum()


def with_totals(network, seed):
    random, pairs, top = np.random.default_rng(seed), network.num_pairs, network.power_levels[-1]
    return with_new_fields(network, seed).replace(
        max_channels_per_pair=int(random.integers(1, network.num_channels + 1)),
        power_budget=[None, 1.2 * top, top * random.choice([0.01, 0.3, 1, 2], pairs)][random.integers(3)],
        min_rate=[None, random.uniform(0, 3, pairs)][random.integers(2)],
    )


def optimum_by_checker(problem):
    network = problem.network
    shape, fixed = (network.num_pairs, network.num_channels), network.fixed_cellular_channel
    matchings = permutations(range(shape[1]), network.num_cellular) if fixed is None else [fixed]
    scores = (
        problem.check(spread_over_channels(np.array(matching), np.reshape(power, shape), None))
        for matching, power in product(matchings, product([0.0, *network.power_levels], repeat=np.prod(shape)))
    )
    return (max if problem.maximise else min)((score.value for score in scores if score.feasible), default=None)


def powers(solver, network, name="sum-rate-continuous", **options):
    problem = make_problem(name, network)
    result = make_solver(solver, **options).solve(problem, 600, 0)
    assert value_of(problem, result) is not None
    return problem.complete(result.allocation).pair_power


def test_exhaustive_matches_the_known_optima():
    rows = csv.DictReader((CASES / "optima.csv").read_text().splitlines())
    cases = [(load_network(CASES / f"{row['network']}.json"), row) for row in rows if "contin" not in row["problem"]]
    cases += [(objective_case(row["network"]), row) for row in KNOWN if row["problem"] == "proportional-fair"]
    for network, row in cases:
        result = make_solver("exhaustive").solve(problem := make_problem(row["problem"], network))
        assert (result.status, value_of(problem, result)) == (row["status"], pytest.approx(float(row["at_least"])))
    assert len(cases) >= 20


@settings(max_examples=15)
@given(small_rate_networks(max_pairs=2, max_channels=2, levels=2), SEEDS)
def test_exhaustive_matches_enumeration_by_the_checker(network, seed):
    network = with_totals(network, seed)
    problems = [kind(network) for kind in (*ON_LINKS, Own) if not kind.continuous]
    for problem in (*problems, priced(network, random_terms(network, seed))):
        best, result = optimum_by_checker(problem), make_solver("exhaustive").solve(problem)
        assert result.status is (Status.INFEASIBLE if best is None else Status.OPTIMAL)
        assert result.bound == (best and pytest.approx(best, rel=1e-9))


@settings(max_examples=20)
@given(small_rate_networks(max_pairs=5), SEEDS, st.sampled_from([*ON_LINKS, Own]))
def test_every_heuristic_answers_feasibly_or_says_why_not(network, seed, kind):
    problem = kind(with_totals(network, seed))
    solvers = [*map(make_solver, BASELINES), make_solver("random", attempts=5)]
    for solver in solvers + [make_solver("greedy"), make_solver("local-search", steps=50)] * (kind is Own):
        result = solver.solve(problem, 600, 0)
        assert result.bound is None
        assert problem.check(result.allocation).feasible if result.allocation else result.message, solver
        assert "cannot honour all" not in result.message or solver.name == "pf-fplinq", solver


def test_the_checker_alone_finds_the_optimum_on_several_channels():
    problem = Own(load_network(CASES / "budget.json"))
    found, best = (value_of(problem, make_solver(name).solve(problem)) for name in ("local-search", "exhaustive"))
    assert found == pytest.approx(best)


@pytest.mark.parametrize("solver", ["cbc", "cpsat", "highs"])
def test_the_general_solvers_take_a_least_rate_and_name_the_fields_that_they_cannot(solver):
    for name in ("sum-rate", "max-min-rate", "energy-efficiency", "sum-power"):
        for field, value in (("max_channels_per_pair", 2), ("power_budget", 0.05)):
            result = make_solver(solver).solve(make_problem(name, objective_case("cell").replace(**{field: value})))
            assert (result.status, field in result.message) == (Status.SKIPPED, True)
        problem = make_problem(name, objective_case("cell").replace(min_rate=3))
        found, best = (make_solver(each).solve(problem) for each in (solver, "exhaustive"))
        assert (found.status, found.bound) == (best.status, best.bound and pytest.approx(best.bound, rel=1e-6))


def test_a_baseline_with_one_channel_keeps_the_budget_and_the_rate():
    """Only pair 1 has 2 bits within the budget, which forbids the top level."""
    gain = np.dstack([np.diag([1.0, 2.0])] * 2)
    network = Network(power_levels=[1, 2, 4], pair_to_pair=gain, max_channels_per_pair=2, power_budget=3, min_rate=2)
    assert powers("coloring", network, "sum-rate").sum(axis=1).tolist() == [0, 2]


def one_pair(levels, **fields):
    return Network(power_levels=levels, pair_to_pair=[[[1, 1 / 2, 1 / 8]]], **{"max_channels_per_pair": 3} | fields)


def test_equal_power_and_water_filling_by_hand():
    """The noise levels are 1, 2 and 8, so a budget of 5 fills to 4."""
    for fields, equal, filled in [
        ({}, [5 / 3] * 3, [3, 2, 0]),
        ({"max_channels_per_pair": 2}, [2.5, 2.5, 0], [3, 2, 0]),
        ({"sinr_gap": 3}, [5 / 3] * 3, [4, 1, 0]),
        ({"max_sinr": 1}, [5 / 3] * 3, [1, 2, 2]),
        ({"min_sinr": 0.5}, [2.5, 2.5, 0], [3, 2, 0]),
    ]:
        network = one_pair([10], power_budget=5, **fields)
        assert powers("equal-power", network)[0] == pytest.approx(equal), fields
        assert powers("water-filling", network)[0] == pytest.approx(filled), fields
    assert powers("equal-power", one_pair([1, 2, 3], power_budget=5), "sum-rate").tolist() == [[1, 1, 1]]
    assert powers("water-filling", one_pair([1, 2, 3], power_budget=5), "sum-rate").tolist() == [[3, 2, 0]]


def test_water_filling_ends_where_no_pair_can_raise_its_own_rate():
    gain = np.random.default_rng(0).exponential(size=(4, 4, 5)) * (0.1 + np.eye(4))[..., None]
    network = Network(power_levels=[2], pair_to_pair=gain, noise=0.3, max_channels_per_pair=5, power_budget=3)
    power = powers("water-filling", network)
    for pair in range(4):
        snr = gain[pair, pair] / (0.3 + np.delete(power * gain[:, pair], pair, axis=0).sum(axis=0))
        budget = {"type": "eq", "fun": lambda p: p.sum() - 3}
        reply = minimize(
            lambda p, snr=snr: -np.log1p(p * snr).sum(), [0.6] * 5, bounds=[(0, 2)] * 5, constraints=budget
        )
        assert power[pair] == pytest.approx(reply.x, abs=5e-3)


def test_pairs_share_out_channels_that_hold_one_each():
    network = generate("underlay", 3, 6).replace(min_sinr=None, min_cellular_sinr=None, max_pairs_per_channel=1)
    sent = powers("equal-power", network.replace(max_channels_per_pair=6, power_budget=0.05))
    assert (np.count_nonzero(sent, axis=1).tolist(), sent.max()) == ([2, 2, 2], pytest.approx(0.025, rel=1e-13))


def test_round_robin_by_hand():
    network = generate("square", 3, 0).replace(num_channels=7, max_channels_per_pair=7, pair_weight=[1, 0, 1])
    assert (powers("round-robin", network, "sum-rate") > 0).tolist() == [[1, 0] * 3 + [1], [0] * 7, [0, 1] * 3 + [0]]


def test_pf_fplinq_is_fplinq_slot_by_slot_and_fairer_than_round_robin():
    one_slot, mean = generate("square", 8, 0), np.ones(8)
    network = one_slot.replace(num_channels=30, max_channels_per_pair=30)
    sent = powers("pf-fplinq", network, "proportional-fair")
    for slot in range(30):
        assert sent[:, slot].tolist() == powers("fplinq", one_slot.replace(pair_weight=1 / mean), "sum-rate").tolist()
        mean = 0.95 * mean + 0.05 * make_problem("sum-rate", one_slot).link_rates({"pair_power": sent[:, slot]})[1]
    problem, turns = make_problem("proportional-fair", network), powers("round-robin", network, "proportional-fair")
    assert problem.check({"pair_power": sent}).value > problem.check({"pair_power": turns}).value > 0
