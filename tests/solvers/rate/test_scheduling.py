"""The exact method for one channel, against enumeration."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import Network, generate, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.rate.links import Links
from d2d_solvers.rate.scheduling.bound import Secants, capped_bound, secant_bound, tabulate, tighten
from d2d_solvers.rate.scheduling.groups import bound_by_groups
from d2d_solvers.rate.scheduling.links import Box, Channel, propagate
from d2d_solvers.rate.scheduling.tree import search
from d2d_solvers.support.deadline import Deadline
from networks import value_of
from rate_networks import KINDS, random_rate_network, rate_case

NEVER = np.zeros(1, dtype=np.uint8)


@st.composite
def one_channel(draw):
    levels = draw(st.sampled_from([1, 1, 2, 3, 5]))
    pairs = draw(st.sampled_from(range({1: 10, 2: 7, 3: 6, 5: 4}[levels], -1, -1)))
    return random_rate_network(draw(st.integers(0, 2**32)), pairs, 0, 1, draw(st.sampled_from(KINDS)), levels)


def every_choice(network):
    """Levels (n, K), where 0 is off, and their values (n,), −inf where infeasible. It uses no solver's code."""
    level = np.array(list(product(range(len(network.power_levels) + 1), repeat=network.num_pairs)), dtype=int)
    power, gain = np.append(0, network.power_levels)[level], network.pair_to_pair[..., 0]
    sinr = power * gain.diagonal() / (network.noise + power @ (gain * (1 - np.eye(len(gain)))))
    floor = 0 if network.min_sinr is None else network.min_sinr * (1 - 1e-9)
    fits = np.where(level > 0, sinr >= floor, ~network.must_admit).all(axis=1)
    fits &= (level > 0).sum(axis=1) <= (network.max_pairs_per_channel or np.inf)
    return level, np.where(fits, np.log1p(sinr / network.sinr_gap) @ network.pair_weight / np.log(2), -np.inf)


def links_of(network):
    return Channel.of(Links.of(network).for_bounds(), np.arange(network.num_pairs), Deadline(60))


@settings(max_examples=300)
@given(one_channel())
def test_exact_matches_enumeration(network):
    problem, best = make_problem("sum-rate", network), every_choice(network)[1].max()
    result = make_solver("exact").solve(problem)
    if best == -np.inf:
        assert result.status is Status.INFEASIBLE
    else:
        assert result.status is Status.OPTIMAL
        assert value_of(problem, result) == pytest.approx(best, rel=2e-7, abs=2e-7)
        assert result.bound >= best - 1e-9


@settings(max_examples=500)
@given(one_channel(), st.integers(0, 2**32))
def test_bounds_hold_on_any_box_at_any_duals(network, seed):
    """No incumbent takes part. The cutoff is just under the box's best, which must outlive every closing of levels."""
    random, links, count = np.random.default_rng(seed), links_of(network), network.num_pairs
    box, secants, (level, value) = Box.whole(links), Secants.of(links), every_choice(network)
    low, high = box.low[:count], box.high[:count]
    narrowed = random.random((2, count)) < 0.3
    low[:] = np.where(narrowed[0], random.integers(low, high + 1), low)
    high[:] = np.where(narrowed[1], random.integers(low, high + 1), high)

    def best_inside():
        return value[((low <= level) & (level <= high)).all(axis=1)].max()

    best = best_inside()
    if not propagate(links, box):
        assert best == -np.inf
        return
    free, least = tabulate(links, box, secants), best - 1e-9
    assert capped_bound(links, box, secants) >= least
    secants.dual[:count], secants.share[:count] = random.exponential(3, count), random.random(count)
    assert secant_bound(links, box, secants, free) >= least
    assert tighten(links, box, secants, free, max(least, -1.0), 10) >= least
    assert best_inside() == best


@settings(max_examples=200)
@given(one_channel(), st.integers(1, 30))
def test_a_search_without_an_incumbent_has_a_bound_after_any_node(network, nodes):
    finding = search(links_of(network), -np.inf, nodes, NEVER)
    assert finding.bound >= every_choice(network)[1].max() - 1e-9


@settings(max_examples=100)
@given(one_channel(), st.integers(1, 4), st.sampled_from([0, 60]))
def test_groups_bound_the_whole(network, count, seconds):
    with Deadline(seconds) as deadline:
        bound = bound_by_groups(Links.of(network).for_bounds(), count, deadline)
    assert bound >= every_choice(network)[1].max() - 1e-9


def test_groups_that_do_not_hear_each_other_are_found():
    network, random = generate("square", 24), np.random.default_rng(0)
    side = random.permutation(24) % 2
    network = network.replace(pair_to_pair=network.pair_to_pair * (side[:, None] == side)[..., None])
    problem = make_problem("sum-rate", network)
    optimum = value_of(problem, make_solver("exact").solve(problem))
    assert bound_by_groups(Links.of(network), 2, Deadline(60)) == pytest.approx(optimum)


@pytest.mark.parametrize(("name", "optimum"), [("square-30-1", 63.03147703), ("square-50-1", 83.79045736)])
def test_the_search_reaches_an_optimum_from_just_below_it(name, optimum):
    """The cutoff prunes as hard as it may, and no local search helps."""
    network = rate_case(name)
    finding = search(links_of(network), optimum - 1e-5, 10**6, NEVER)
    answer = {"pair_power": finding.level * network.power_levels[0]}
    assert finding.finished
    assert make_problem("sum-rate", network).check(answer).value == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize("time_limit", [1e-6, 0.02, 0.1])
def test_an_early_stop_keeps_a_valid_bound(time_limit):
    problem = make_problem("sum-rate", rate_case("square-50-1"))
    result = make_solver("exact").solve(problem, time_limit)
    assert value_of(problem, result) <= 83.79045751 <= result.bound + 2e-7
    assert result.method == "power-boxes"


def test_the_nodes_of_a_proof_stay_few():
    """A valid but weaker bound passes every other test."""
    network = generate("square", 40)
    assert search(links_of(network), -np.inf, 30_000, NEVER).finished


def test_required_links_that_exclude_each_other_are_infeasible():
    network = Network(power_levels=[1, 2], pair_to_pair=np.full((2, 2, 1), 9.0), min_sinr=2, must_admit=True)
    assert make_solver("exact").solve(make_problem("sum-rate", network)).status is Status.INFEASIBLE
