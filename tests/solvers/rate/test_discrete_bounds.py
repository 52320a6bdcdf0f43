"""The bounds of branch and price on `sum-rate`, with no heuristic to hide a lost optimum."""

from pathlib import Path

import numpy as np
import pytest

from d2d_instances import generate, load_network, make_problem
from d2d_instances.problems.rate import SumRate
from d2d_solvers import Status, make_solver
from d2d_solvers.clusters import column_generation, pool
from d2d_solvers.outcome import Goal
from d2d_solvers.rate import engine
from d2d_solvers.rate.discrete import assignment, exact
from d2d_solvers.rate.discrete import pricer as pricing
from d2d_solvers.rate.discrete.incumbent import Incumbent
from d2d_solvers.rate.start import links_of
from d2d_solvers.support.deadline import Deadline
from networks import assert_valid_bound, value_of
from objective_networks import optimum_by_hand, priced, random_terms, with_new_fields
from pricing_checks import check_bounds, check_enumeration, every_choice, profits, random_request
from rate_networks import KINDS, random_rate_network


class Forgetful(pricing.RatePricer):
    def forget(self):
        self.best_profit = np.full(self.links.snr.shape, -np.inf)[: self.num_channels]


def utilities(links, shape, choices):
    table, member = np.empty((*shape, len(choices))), choices >= 0
    subset = member @ 2 ** np.arange(choices.shape[1])
    for rows in np.split(np.argsort(subset), np.cumsum(np.bincount(subset))[:-1]):
        pairs = np.flatnonzero(member[rows[0]])
        for where in np.ndindex(shape):
            table[where][rows] = links.value(*where, pairs, links.levels[choices[rows][:, pairs]])
    return table


@pytest.mark.parametrize("has_terms", [False, True])
@pytest.mark.parametrize("kind", [*KINDS, "underlay"])
def test_the_search_finds_every_best_cluster_and_lists_those_near_it(kind, has_terms):
    """With 7 and 10 levels it works on bands of them."""
    cut_short = 0
    for seed in range(32):
        random, (pairs, levels) = np.random.default_rng(seed), [(9, 1), (7, 3), (5, 7), (4, 10)][seed % 4]
        if kind in KINDS:
            network = random_rate_network(seed, pairs, seed % 3, 1 + (seed % 3 == 2), kind, levels)
        else:
            network = generate(kind, pairs, 1, seed=seed, levels=levels)
        problem = priced(with_new_fields(network, seed), random_terms(network, seed)) if has_terms else SumRate(network)
        links, choices = links_of(problem).for_bounds(), every_choice(pairs, levels)
        if (holder := links.best_holders()) is None:
            continue
        pricer = Forgetful(links, Incumbent(links, holder, Deadline(600), 0))
        pricer.start()
        duals = np.maximum(pricer.incumbent.alone, 0) * random.uniform(-0.2, 1.1, pairs) - random.choice([0, 2], pairs)
        request = random_request(pricer, np.where(links.must_admit, duals, np.maximum(duals, 0)), random)
        profit = profits(request, choices, utilities(links, request.is_open.shape, choices))
        cut_short += check_bounds(pricer, request, profit)
        check_enumeration(pricer, request, choices, profit, random.uniform(0.1, 4, profit.shape[:2]))
    assert cut_short


@pytest.fixture
def without_heuristics(monkeypatch):
    """Only a master's solution that is itself an allocation can become the incumbent."""
    for name in ("insert_greedily", "seek_feasibility", "anneal"):
        monkeypatch.setattr(Incumbent, name, lambda *arguments: None)
    monkeypatch.setattr("d2d_solvers.rate.discrete.incumbent.recreate", lambda *arguments: None)
    monkeypatch.setattr(pricing, "STEPS", (0, 0, 0))


def crowded(seed):
    """Clusters of two make odd cycles, and so a gap at the root."""
    fields = {"max_pairs_per_channel": 2, "pair_weight": None} if seed % 2 else {}
    return make_problem("sum-rate", random_rate_network(seed, 6, seed % 4, 3, KINDS[seed % 5], 1 + seed % 2, **fields))


@pytest.mark.parametrize("most_clusters", [1_000_000, 5, 0])
def test_branching_alone_finds_the_optimum(without_heuristics, monkeypatch, most_clusters):
    monkeypatch.setattr(pool, "MAX_CLUSTERS", most_clusters)
    monkeypatch.setattr(column_generation, "QUICK", -1 if most_clusters == 5 else column_generation.QUICK)
    branched = 0
    for seed in range(40):
        problem = crowded(seed)
        best, result = (
            value_of(problem, make_solver("exhaustive").solve(problem)),
            make_solver("branch-price").solve(problem),
        )
        assert result.status is (Status.INFEASIBLE if best is None else Status.OPTIMAL), seed
        if best is not None:
            assert problem.reaches(value_of(problem, result), best), seed
            assert_valid_bound(problem, make_solver("branch-price", nodes=2).solve(problem).bound, best)
            branched += result.message != "1 node"
    assert branched >= 2


def test_a_stop_at_any_time_keeps_a_valid_bound(without_heuristics):
    problem = make_problem("sum-rate", generate("underlay", 14, 5, seed=3))
    independent = make_solver("highs").solve(problem)
    assert independent.status is Status.OPTIMAL
    best = value_of(problem, independent)
    for time_limit in np.geomspace(1e-4, 0.1, 24):
        assert_valid_bound(problem, make_solver("branch-price").solve(problem, time_limit).bound, best)


def test_diving_alone_finds_a_good_allocation(without_heuristics, monkeypatch):
    monkeypatch.setattr(pricing, "STEPS", (2, 10, 20))
    monkeypatch.setattr(column_generation, "NODES_PER_DIVE", 1)
    dive, values, shares = column_generation.dive, [], []
    monkeypatch.setattr(engine, "_unit", lambda *arguments: 1.0)  # so that the values are in bit/s/Hz

    def watched(*arguments):
        values.append(arguments[1].value)
        for solution in dive(*arguments):
            yield solution
            values.append(arguments[1].value)

    monkeypatch.setattr(column_generation, "dive", watched)
    for seed in range(8):
        problem = make_problem("sum-rate", generate("underlay", 30, 10, seed=seed))
        best = value_of(problem, make_solver("branch-price").solve(problem))
        shares += [(values[0] / best, max(values) / best)] if len(values) > 1 else []
        values.clear()
    before, after = np.array(shares).T
    assert (after > before).any() and after.min() > 0.9


def blind_problems():
    """Each with its optimum by enumeration. Half have prices, rewards and perhaps a cap."""
    for seed in range(120):
        levels, fields = [1, 2, 3, 6][seed % 4], {"max_pairs_per_channel": 1} if seed % 7 == 0 else {}
        pairs, channels = (3 if levels == 6 else 5 if levels < 3 else 4), 2 + (seed % 3 == 0)
        network = random_rate_network(seed, pairs, seed // 4 % 3, channels, KINDS[seed % 5], levels, **fields)
        has_terms = seed // 12 % 2
        problem = priced(with_new_fields(network, seed), random_terms(network, seed)) if has_terms else SumRate(network)
        if (best := optimum_by_hand(problem)) is not None:
            yield problem, best


@pytest.fixture(scope="module")
def with_optima():
    return list(blind_problems())


@pytest.fixture
def blind(without_heuristics, monkeypatch):
    """The raw bound of an engine whose incumbent is held just under the optimum. It finds no allocation itself."""
    monkeypatch.setattr(pricing.RatePricer, "round", lambda *arguments: None)

    def raw_bound(problem, best, method=exact.branch_price):
        links = links_of(problem)
        monkeypatch.setattr(pricing.RatePricer, "value", best - 1e-10 * abs(best) - 1e-13)
        return method(links, links.best_holders(), Goal(0.0, 1e-14), Deadline(60), 0).bound

    return raw_bound


def lost_optima(blind, with_optima, method):
    return sum(blind(problem, best, method) < best - 1e-14 * abs(best) for problem, best in with_optima)


@pytest.mark.parametrize("most_clusters", [1_000_000, 0])
def test_no_raw_bound_is_below_the_optimum(blind, with_optima, monkeypatch, most_clusters):
    monkeypatch.setattr(pool, "MAX_CLUSTERS", most_clusters)
    assert len(with_optima) > 70
    assert lost_optima(blind, with_optima, exact.solve) == 0


def test_enumerated_clusters_carry_the_rounding_allowance(blind):
    problem = SumRate(load_network(Path(__file__).parents[2] / "cases" / "faults" / "listing-rounding.json"))
    best = optimum_by_hand(problem)
    assert blind(problem, best) >= best


@pytest.mark.parametrize("place", ["pricing", "scanning", "assignment"])
def test_the_blind_test_catches_an_error_of_a_thousandth(blind, with_optima, monkeypatch, place):
    def understated(function):
        def wrong(*arguments):
            result = function(*arguments)
            return result._replace(profit=result.profit * np.where(result.profit > 0, 0.999, 1.001))

        return wrong

    if place == "pricing":
        monkeypatch.setattr(pricing.RatePricer, "exact", understated(pricing.RatePricer.exact))
    elif place == "scanning":
        monkeypatch.setattr(pool.Pool, "scan", understated(pool.Pool.scan))
    else:
        right = assignment._best_levels
        monkeypatch.setattr(assignment, "_best_levels", lambda *given: (0.999 * right(*given)[0], *right(*given)[1:]))
    assert lost_optima(blind, with_optima, exact.solve) > 0
