"""Regions with prices, against enumeration."""

import numpy as np
import pytest

from d2d_instances import generate, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.outcome import Goal
from d2d_solvers.rate.links import Links
from d2d_solvers.rate.scheduling import exact, lagrangian, region
from d2d_solvers.rate.scheduling.lagrangian import Decomposition
from d2d_solvers.rate.scheduling.region import Region
from d2d_solvers.rate.scheduling.tree import Search
from d2d_solvers.support.deadline import Deadline
from networks import value_of
from one_channel import NEVER, cases, channel_and_ranges, narrowed_at_random


@pytest.fixture
def blind(monkeypatch):
    """No guess finds anything, so that every answer is the exact search's."""
    monkeypatch.setattr(region, "guess", lambda *_: 0)


def at_random_multipliers(case, seed):
    """Any regions within any ranges, with multipliers of the size of a link's value."""
    random, links = np.random.default_rng(seed), case.links.for_bounds()
    ranges = narrowed_at_random(channel_and_ranges(links)[1], random)
    owner = random.integers(random.integers(2, 5), size=ranges.shape[1])
    parts = [np.flatnonzero(owner == name) for name in np.unique(owner)]
    dual = Decomposition(links, parts, ranges, ranges[0], Deadline(60))
    shape = dual.multipliers.shape
    multipliers = random.exponential(0.3 * case.size / len(owner), shape) * (random.random(shape) < 0.7)
    multipliers[:, -1] *= (np.arange(shape[0]) == 0) & (links.max_pairs < len(owner))
    dual.pay(multipliers)
    return dual, ranges


def lagrangian_by_enumeration(case, dual, ranges):
    network, (weight, price, reward), for_limit = case.network, case.terms, dual.multipliers[0, -1]
    total = for_limit * min(network.max_pairs_per_channel or np.inf, network.num_pairs)
    level, gain = case.level[case.inside(ranges)], network.pair_to_pair[..., 0]
    paid = np.vstack([np.zeros(len(dual.outsiders)), dual.multipliers[:, :-1].cumsum(axis=0)])
    paid = paid[level[:, dual.outsiders], np.arange(len(dual.outsiders))]  # (n, T)
    payee = np.concatenate([[each] * (len(each.senders) - len(each.pairs)) for each in dual.regions])
    for each in dual.regions:
        is_own, is_heard = (np.isin(np.arange(len(gain)), links) for links in (each.pairs, each.senders))
        power = np.append(0, network.power_levels)[level] * is_heard
        sinr = power * gain.diagonal() / (network.noise + power @ (gain * (1 - np.eye(len(gain)))))
        floor = 0 if network.min_sinr is None else network.min_sinr * (1 - 1e-9)
        fits = ((level == 0) | (sinr >= floor) | ~is_own).all(axis=1)
        rate = np.log1p(np.minimum(sinr, network.max_sinr or np.inf) / network.sinr_gap) / np.log(2)
        value = (weight * rate - price * power + (reward - for_limit) * (level > 0)) @ is_own
        total += (value + paid @ (payee == each) - paid @ is_own[dual.outsiders])[fits].max(initial=-np.inf)
    return total


def some_cases():
    return [(seed, case) for seed, case in enumerate(cases()[:300]) if case.network.num_pairs]


@pytest.mark.parametrize("outsiders", [2, 100])
def test_the_bound_at_random_multipliers_is_the_lagrangian_one(blind, monkeypatch, outsiders):
    monkeypatch.setattr(lagrangian, "MOST_OUTSIDERS", outsiders)
    for seed, case in some_cases():
        dual, ranges = at_random_multipliers(case, seed)
        bound, expected = dual.bound(0.0), lagrangian_by_enumeration(case, dual, ranges)
        assert bound >= case.value[case.inside(ranges)].max(), seed
        assert bound == pytest.approx(expected, rel=1e-8, abs=1e-8 * case.size), seed


def test_fixing_keeps_every_allocation_above_the_cutoff(blind):
    fixed = 0
    for seed, case in some_cases():
        dual, ranges = at_random_multipliers(case, seed)
        value = np.where(case.inside(ranges), case.value, -np.inf)
        if value.max() > -np.inf:
            cutoff = value.max() - 1e-8 * abs(value.max()) - 1e-300
            bound = dual.bound(0.0)
            for each in dual.regions:  # from anywhere
                each.pool.level[0, : len(each.senders)] = np.random.default_rng(seed).integers(
                    *each.ranges, endpoint=True
                )
            narrowed = dual.narrowed(bound - cutoff)
            assert case.inside(narrowed)[value > cutoff].all(), seed
            fixed += (narrowed != ranges).sum()
    assert fixed > 100


def test_a_guess_is_worth_what_it_claims():
    for _, case in some_cases():
        ranges = channel_and_ranges(case.links)[1]
        whole = Region(case.links.for_bounds(), np.arange(ranges.shape[1]), ranges, Deadline(60))
        if whole.guess(20, ranges[1]) > -np.inf:
            assert whole.value == pytest.approx(case.value_of(whole.level), rel=1e-9, abs=1e-9 * case.size)


@pytest.fixture
def tiny_regions(monkeypatch):
    for name, value in {"FIRST_SIZE": 2, "SECOND_SIZE": 3, "FIRST_WORK": 0, "LEAST_STEPS": 20}.items():
        monkeypatch.setattr(exact, name, value)
    monkeypatch.setattr(exact.Proof, "try_whole", lambda *_: None)


@pytest.mark.parametrize("is_held", [False, True])
def test_the_whole_method_with_tiny_regions(tiny_regions, monkeypatch, is_held):
    """If it is held, the incumbent stays just under the optimum, and the raw bound must still reach that."""
    if is_held:
        monkeypatch.setattr(exact.Proof, "accept", lambda *_: None)
    for seed, case in some_cases():
        proof = exact.Proof(case.links.for_bounds(), Goal(1e-10), Deadline(60))
        proof.value = case.best - 1e-7 * case.size if is_held else -np.inf
        proof.run()
        assert case.best <= proof.bound <= case.best + 1e-8 * case.size, seed
        assert is_held or proof.value == pytest.approx(case.best, abs=1e-8 * case.size), seed


@pytest.mark.parametrize(
    "settings", [{}, {"max_sinr": 1000}, {"min_sinr": 10}, {"max_pairs_per_channel": 12}, {"levels": 2, "pairs": 26}]
)
def test_regions_lead_to_the_optimum_of_the_plain_search(monkeypatch, settings):
    monkeypatch.setattr(exact.Proof, "try_whole", lambda *_: None)
    network = generate("square", **{"pairs": 46} | settings)
    network = network.replace(pair_weight=np.random.default_rng(0).uniform(0.5, 1.5, network.num_pairs))
    problem = make_problem("sum-rate", network)
    result = make_solver("exact").solve(problem)
    assert result.status is Status.OPTIMAL
    optimum = Search(*channel_and_ranges(Links.of(network)), Goal(1e-8), -np.inf).run(NEVER)
    assert value_of(problem, result) == pytest.approx(optimum, rel=1e-6)


def test_70_links_take_few_nodes_and_two_threads_take_the_same():
    """A valid but weaker method passes every other test. The plain search needs millions."""
    problem = make_problem("sum-rate", generate("square", 70))
    one, two = (make_solver("exact", threads=threads).solve(problem) for threads in (1, 2))
    assert (one.status, one.bound, one.message) == (Status.OPTIMAL, two.bound, two.message)
    assert int(one.message.split()[-2]) < 300_000


def test_a_stop_at_any_time_keeps_a_valid_bound():
    network = generate("square", 56)
    optimum = Search(*channel_and_ranges(Links.of(network)), Goal(1e-9), -np.inf).run(NEVER)
    for time_limit in np.geomspace(0.02, 0.3, 8):
        assert make_solver("exact").solve(make_problem("sum-rate", network), time_limit).bound >= optimum * (1 - 1e-8)


def test_at_70_links_fixing_spares_the_optimum_of_an_incumbent_held_under_it(monkeypatch):
    links = Links.of(generate("square", 70)).for_bounds()
    found = exact.Proof(links, Goal(1e-9), Deadline(60))
    found.run()
    monkeypatch.setattr(exact.Proof, "accept", lambda *_: None)
    held = exact.Proof(links, Goal(1e-9), Deadline(60))
    held.level, held.value = found.level, found.value * (1 - 1e-7)
    held.run()
    low, high = held.ranges
    assert held.bound >= found.value and (low < high).sum() < 35
    assert ((low <= found.level) & (found.level <= high)).all()
