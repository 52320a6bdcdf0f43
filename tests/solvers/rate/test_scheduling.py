"""The exact method for one channel, against enumeration."""

import numpy as np
import pytest

from d2d_instances import Network, generate, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.outcome import Goal
from d2d_solvers.rate.engine import Engine
from d2d_solvers.rate.links import Links
from d2d_solvers.rate.scheduling import exact, tree
from d2d_solvers.rate.scheduling.bound import Secants, cardinality_bound, secant_bound, tabulate, tighten
from d2d_solvers.rate.scheduling.channel import Box, propagate
from d2d_solvers.rate.scheduling.tree import Search
from d2d_solvers.support.deadline import Deadline
from networks import value_of
from one_channel import NEVER, cases, channel_and_ranges, narrowed_at_random
from rate_networks import rate_case

HOLDER = np.zeros(1, dtype=np.int64)


def blind_failures(some):
    """The cases whose raw bound is too low when the incumbent is held just under the optimum, with no heuristic."""
    for case in some:
        search = Search(*channel_and_ranges(case.links), Goal(0.0), case.best - 1e-8 * case.size - 1e-300)
        if search.run(NEVER) < case.best:
            yield case.network.name


def test_the_raw_bound_holds_with_the_incumbent_just_under_the_optimum():
    assert list(blind_failures(cases())) == []


def test_so_it_does_within_any_ranges():
    for seed, case in enumerate(cases()):
        channel, ranges = channel_and_ranges(case.links)
        ranges = narrowed_at_random(ranges, np.random.default_rng(seed))
        best = case.value[case.inside(ranges)].max()
        assert Search(channel, ranges, Goal(0.0), best - 1e-8 * abs(best) - 1e-300).run(NEVER) >= best


def test_that_test_catches_a_bound_that_is_low_by_a_thousandth(monkeypatch):
    def planted(*arguments):
        bound, left = tighten(*arguments)
        return bound - 1e-3 * abs(bound), left

    monkeypatch.setattr(tree, "tighten", planted)
    monkeypatch.setattr(tree, "_search", getattr(tree._search, "py_func", tree._search))
    assert len(list(blind_failures(cases()[:100]))) >= 10


def test_the_engine_matches_enumeration():
    for case in cases():
        with Deadline(60) as deadline:
            outcome = Engine("exact", deadline, 0).solve(case.links, Goal(5e-7))
        assert outcome.is_infeasible == (case.best == -np.inf), case.network.name
        if not outcome.is_infeasible:
            power = outcome.allocation.pair_power * (outcome.allocation.pair_channel == 0)
            value = case.value_of(np.searchsorted(case.network.power_levels, power, "right"))
            assert value <= case.best <= outcome.bound <= value + 1e-6 * case.size, case.network.name


def test_bounds_hold_on_any_box_at_any_duals():
    """No incumbent takes part. The cutoff is just under the box's best, which must outlive every closing of levels."""
    for seed, case in enumerate(cases()):
        random, (channel, ranges) = np.random.default_rng(seed), channel_and_ranges(case.links)
        box, secants, count = Box.of(channel, narrowed_at_random(ranges, random)), Secants.of(channel), len(ranges[0])
        best = case.value[case.inside(box[:2])].max()
        if not propagate(channel, box):
            assert best == -np.inf
            continue
        free, allowance = tabulate(channel, box, secants)
        assert cardinality_bound(channel, box, secants) + allowance >= best
        secants.dual[:count] = random.exponential(case.size / max(count, 1) / channel.power[-1], count)
        secants.share[:count] = random.random(count)
        assert secant_bound(channel, box, secants, free) + allowance >= best
        assert tighten(channel, box, secants, free, best - 2 * allowance - 1e-300, 10)[0] + allowance >= best
        assert case.value[case.inside(box[:2])].max() == best


def test_the_line_over_a_capped_rate_touches_it_at_the_knee():
    """Link 0 has an SNR of 100 under a cap of 50, which it leaves at a quarter of link 1's interference."""
    gain = np.array([[100.0, 0.0], [4.0, 1.0]])
    channel, ranges = channel_and_ranges(Links.of(Network(power_levels=[1], pair_to_pair=gain[..., None], max_sinr=50)))
    box, secants = Box.of(channel, ranges), Secants.of(channel)
    propagate(channel, box)
    secant_bound(channel, box, secants, tabulate(channel, box, secants)[0])
    assert secants.loud[1, 0] == pytest.approx(np.log2(21), rel=1e-10)
    assert 0.75 * secants.start[1, 0] + 0.25 * secants.loud[1, 0] == pytest.approx(np.log2(51), rel=1e-10)


def test_a_search_has_a_bound_after_any_node_and_goes_on_from_there():
    for case in cases()[:200]:
        search = Search(*channel_and_ranges(case.links), Goal(0.0), -np.inf)
        while search.state["waiting"]:
            assert search.run(NEVER, nodes=3) >= case.best
        assert search.state["value"] == pytest.approx(case.best, rel=0, abs=1e-9 * case.size)


def test_a_target_above_the_optimum_is_a_bound_and_no_claim_of_infeasibility():
    links = Links.of(rate_case("square-30-1"))
    with Deadline(60) as deadline:
        outcome = exact.solve(links, HOLDER, Goal(1e-7, target=70.0), deadline, 0)
    assert 63.03147703 <= outcome.bound <= 70
    assert not outcome.is_infeasible


@pytest.mark.parametrize("factor", [1e-9, 1e17])
def test_the_unit_of_the_weights_changes_nothing(factor):
    network = generate("square", 25)
    one, other = (
        make_solver("exact").solve(make_problem("sum-rate", network.replace(pair_weight=weight)))
        for weight in (1, factor)
    )
    assert (other.status, other.message) == (Status.OPTIMAL, one.message)
    assert other.bound == pytest.approx(factor * one.bound, rel=1e-12)
    assert (other.allocation.pair_channel == one.allocation.pair_channel).all()


@pytest.mark.parametrize(("name", "optimum"), [("square-30-1", 63.03147703), ("square-50-1", 83.79045736)])
def test_the_search_reaches_an_optimum_from_just_below_it(name, optimum):
    """The cutoff prunes as hard as it may, and no local search helps."""
    network = rate_case(name)
    search = Search(*channel_and_ranges(Links.of(network)), Goal(1e-8), optimum - 1e-5)
    assert search.run(NEVER, 10**6) == pytest.approx(optimum, rel=1e-7)
    answer = {"pair_power": search.level * network.power_levels[0]}
    assert make_problem("sum-rate", network).check(answer).value == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize("time_limit", [1e-6, 0.02, 0.1])
def test_an_early_stop_keeps_a_valid_bound(time_limit):
    problem = make_problem("sum-rate", rate_case("square-50-1"))
    result = make_solver("exact").solve(problem, time_limit)
    assert value_of(problem, result) <= 83.79045751 <= result.bound + 2e-7
    assert result.method == "power-boxes"


@pytest.mark.parametrize("max_sinr", [None, 1000])
def test_the_nodes_of_a_proof_stay_few(max_sinr):
    """A valid but weaker bound passes every other test."""
    search = Search(
        *channel_and_ranges(Links.of(generate("square", 40).replace(max_sinr=max_sinr))), Goal(1e-7), -np.inf
    )
    search.run(NEVER, 10_000)
    assert search.state["waiting"] == 0


def test_required_links_that_exclude_each_other_are_infeasible():
    network = Network(power_levels=[1, 2], pair_to_pair=np.full((2, 2, 1), 9.0), min_sinr=2, must_admit=True)
    assert make_solver("exact").solve(make_problem("sum-rate", network)).status is Status.INFEASIBLE
