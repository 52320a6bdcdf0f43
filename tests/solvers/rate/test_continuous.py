"""The solvers for continuous power, against hand calculation, known optima, SciPy and SCIP."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import Network, generate, load_network, make_problem
from d2d_instances.network.links import cellular_sinrs, pair_sinrs
from d2d_solvers import Status, make_solver
from d2d_solvers.clusters.pricing import Columns
from d2d_solvers.outcome import Goal
from d2d_solvers.rate.alone import bound_without_interference
from d2d_solvers.rate.continuous import exact, groups, one_channel, pricer
from d2d_solvers.rate.continuous.annealer import Annealer
from d2d_solvers.rate.continuous.search import Search
from d2d_solvers.rate.continuous.selection import best_partition
from d2d_solvers.rate.continuous.subproblem import SubproblemSolver
from d2d_solvers.rate.engine import Engine
from d2d_solvers.rate.links import Links
from d2d_solvers.rate.start import links_of
from d2d_solvers.support.deadline import Deadline
from power_oracles import TERMS, Cluster, best_by_scipy, network_at, solve_by_scip, with_terms
from rate_networks import KNOWN, random_rate_network, rate_case, small_rate_networks

PROBLEM = "sum-rate-continuous"
SEEDS, SNRS = st.integers(0, 2**32), st.sampled_from(range(-20, 91, 5))


def solve(solver, network, time_limit=300, seed=0, problem=PROBLEM, **options):
    """The result, and its value by the checker or None. Any allocation must be feasible."""
    problem = make_problem(problem, network)
    result = make_solver(solver, **options).solve(problem, time_limit, seed)
    if result.allocation is None:
        return result, None
    score = problem.check(result.allocation)
    assert score.feasible, score.violations
    return result, score.value


def assert_proves(network, reached, solver="exact"):
    """`reached` is the value of some feasible allocation, or None if none is known."""
    result, value = solve(solver, network)
    assert result.status in (Status.OPTIMAL, Status.INFEASIBLE)
    if reached is not None:
        assert result.status is Status.OPTIMAL
        assert reached <= result.bound <= value * (1 + 1e-4)
    return value


@pytest.fixture
def without_local_search(monkeypatch):
    """A good incumbent would hide a bound that is too low."""
    monkeypatch.setattr(Annealer, "improve", lambda *_: None)
    monkeypatch.setattr(Annealer, "anneal", lambda *_: None)
    monkeypatch.setattr(pricer.ContinuousPricer, "heuristic_efforts", 0)


@pytest.mark.parametrize("row", [row for row in KNOWN if row["problem"] == PROBLEM], ids=lambda row: row["network"])
def test_known_optima(row):
    result, value = solve("exact", rate_case(row["network"]))
    assert result.status == row["status"]
    if value is not None:
        assert float(row["at_least"]) * (1 - 1e-4) <= value <= float(row["at_most"] or "inf") * (1 + 1e-9)
        assert result.bound >= float(row["at_least"]) * (1 - 1e-9)


@settings(max_examples=60)
@given(SEEDS, SNRS)
def test_two_links_of_equal_weight_are_on_or_off(seed, snr_db):
    """Gjendemsjø, Gesbert, Øien and Kiani (2008) prove that the best of three corners is the optimum."""
    (a, b), (c, d) = gain = 10 ** (snr_db / 10 + np.random.default_rng(seed).normal(0, 1, (2, 2)))
    optimum = np.log2(max(1 + a, 1 + d, (1 + a / (1 + c)) * (1 + d / (1 + b))))
    assert assert_proves(Network(power_levels=[1], pair_to_pair=gain), optimum) <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("solver", ["exact", "branch-price", "local-search"])
def test_a_link_that_only_disturbs_sends_at_its_floor(solver):
    """Link 1 has no weight, and needs p · 50 / (1 + 4) ≥ 2. Link 0 then has SINR 100 / (1 + 0.2 · 10)."""
    fields = {"pair_weight": [1, 0], "min_sinr": [0, 2], "must_admit": True}
    result, value = solve(solver, Network(power_levels=[1], pair_to_pair=[[100, 4], [10, 50]], **fields))
    assert result.allocation.pair_power == pytest.approx([1, 0.2])
    assert value == pytest.approx(np.log2(1 + 100 / 3))


@pytest.mark.parametrize("solver", ["exact", "branch-price", "three-step", "local-search"])
def test_the_best_power_can_lie_inside_an_edge(solver):
    """ln(1 + 36 p) + 2 ln(1 + 9 / (1 + p)) is stationary where 2 p² − 14 p + 19 = 0: at p = (7 − √11) / 2."""
    gains = {"pair_to_pair": [[36]], "cellular_gain": [[9]], "pair_to_cellular": [[[1]]], "cellular_to_pair": [[[0]]]}
    network = Network(power_levels=[4], cellular_power=1, cellular_weight=2, **gains)
    result, value = solve(solver, network)
    power = (7 - np.sqrt(11)) / 2
    assert value == pytest.approx(np.log2(1 + 36 * power) + 2 * np.log2(1 + 9 / (1 + power)))
    assert result.allocation.pair_power == pytest.approx([power], rel=1e-2)


@settings(max_examples=50)
@given(SEEDS, SNRS, st.integers(1, 3), st.integers(0, 1))
def test_scipy_finds_nothing_above_the_bound_on_one_channel(seed, snr_db, pairs, users):
    network = network_at(snr_db, seed, pairs, users, 1)
    assert_proves(network, best_by_scipy(make_problem(PROBLEM, network), is_thorough=True))


@pytest.mark.usefixtures("without_local_search")
@settings(max_examples=25)
@given(SEEDS, SNRS, st.integers(0, 2))
def test_scipy_finds_nothing_above_the_bound_on_two_channels(seed, snr_db, users):
    network = network_at(snr_db, seed, 3, users, 2)
    assert_proves(network, best_by_scipy(make_problem(PROBLEM, network)))


@pytest.mark.usefixtures("without_local_search")
@settings(max_examples=40)
@given(small_rate_networks(max_pairs=3, max_channels=2))
def test_scipy_finds_nothing_above_the_bound_with_any_field(network):
    assert_proves(network, best_by_scipy(make_problem(PROBLEM, network)))


@pytest.mark.slow
@settings(max_examples=120)
@given(SEEDS, SNRS, st.integers(0, 2), st.integers(1, 2))
def test_scipy_finds_nothing_above_the_bound_with_four_pairs(seed, snr_db, users, channels):
    network = network_at(snr_db, seed, 4, min(users, channels), channels)
    assert_proves(network, best_by_scipy(make_problem(PROBLEM, network), is_thorough=channels == 1))


@settings(max_examples=25)
@given(SEEDS, SNRS, st.integers(0, 2))
def test_one_pair_a_channel_is_an_assignment(seed, snr_db, users):
    network = network_at(snr_db, seed, 3, users, 2, max_pairs_per_channel=1)
    network = network.replace(must_admit=network.must_admit & [True, True, False])
    value = assert_proves(network, best_by_scipy(make_problem(PROBLEM, network), is_thorough=True))
    assert solve("exact", network)[0].method in ("assignment", "")
    if users and value is not None:
        assert solve("three-step", network)[1] == pytest.approx(value)


@settings(max_examples=60)
@given(small_rate_networks(max_pairs=6))
def test_no_heuristic_or_discrete_optimum_beats_the_bound(network):
    values = [solve("exhaustive", network, problem="sum-rate")[1]] if network.num_pairs < 5 else []
    for solver, options in {"local-search": {"steps": 200}, "random": {"attempts": 3}, "three-step": {}}.items():
        result, value = solve(solver, network, **options)
        assert result.bound is None
        assert result.status not in (Status.OPTIMAL, Status.INFEASIBLE)
        values.append(value)
    value = assert_proves(network, max((value for value in values if value is not None), default=None))
    assert_proves(network, value, "branch-price")


@pytest.mark.parametrize("shape", [(4, 1, 1, None), (3, 0, 1, 2), (3, 1, 2, None), (3, 2, 2, 1)], ids=str)
@pytest.mark.parametrize("kind", TERMS)
@settings(max_examples=5)
@given(SEEDS, st.sampled_from([-70, -20, 0, 20, 40, 90]))
def test_prices_rewards_and_the_cap(kind, shape, seed, snr_db):
    problem = with_terms(network_at(snr_db, seed, *shape[:3], max_pairs_per_channel=shape[3]), kind, seed)
    reached = best_by_scipy(problem)
    for solver, options in {"exact": {}, "branch-price": {}, "local-search": {"steps": 300}, "greedy": {}}.items():
        with Deadline(10) as deadline:
            outcome = Engine(solver, deadline, 0, options).solve(links_of(problem), Goal(5e-5))
        if outcome.allocation is not None:
            assert problem.check(outcome.allocation).value == pytest.approx(outcome.value, rel=1e-8, abs=1e-300)
        if reached is not None:
            assert outcome.bound >= reached - 1e-10 * abs(reached)
        if outcome.bound < np.inf and not outcome.is_infeasible:
            assert outcome.bound - outcome.value <= 1e-4 * abs(outcome.value) < np.inf


@pytest.mark.parametrize("solver", ["exact", "branch-price", "local-search"])
def test_a_link_at_the_cap_leaves_the_rest_to_another(solver):
    """Link 0 reaches the cap of 10 at power (1 + 1) / 10, and link 1 then has SINR 8 / (1 + 0.2 · 5)."""
    network = Network(power_levels=[1], pair_to_pair=[[100, 5], [1, 8]], max_sinr=10)
    result, value = solve(solver, network)
    assert result.allocation.pair_power == pytest.approx([0.2, 1], rel=1e-4)
    assert value == pytest.approx(np.log2(11 * 5))


def test_small_weights_are_solved_as_closely_as_large_ones():
    network = load_network(Path(__file__).parents[2] / "cases" / "faults" / "small-weights-continuous.json")
    assert assert_proves(network, 0.000217634) >= 0.000217634 * (1 - 1e-4)


@pytest.mark.parametrize("channels", [1, 2])
def test_one_heavy_weight_does_not_hide_the_other_links(channels):
    """The heavy pair has an SNR of 1e-12, and adds about 1 bit. It neither disturbs the others nor hears them."""
    light = generate("rayleigh", 5, seed=3, num_channels=channels)
    gains = np.pad(light.pair_to_pair, [(0, 1), (0, 1), (0, 0)])
    gains[5, 5] = 1e-12
    heavy = Network(power_levels=[1], pair_to_pair=gains, pair_weight=[1] * 5 + [1e12], num_channels=channels)
    assert_proves(heavy, solve("exact", light)[1] + 1 / np.log(2) - 1e-9)


SCIP_CASES = {
    "rayleigh": lambda seed: generate("rayleigh", 5, seed=seed),
    "floors and a cap": lambda seed: generate(
        "rayleigh", 5, seed=seed, noise=0.1, min_sinr=0.8, max_pairs_per_channel=3
    ),
    "two channels": lambda seed: generate("rayleigh", 4, seed=seed, num_channels=2),
    "users": lambda seed: network_at(10, seed, 3, 2, 2).replace(min_sinr=0.5, min_cellular_sinr=0.1),
}


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
@pytest.mark.parametrize("case", SCIP_CASES)
def test_scip_agrees(case, seed):
    pytest.importorskip("pyscipopt")
    network = SCIP_CASES[case](seed)
    found, bound, is_finished, _ = solve_by_scip(network, 600)
    value = assert_proves(network, found and found - 1e-4)  # SCIP's answers may break a constraint by 1e-6
    assert is_finished
    assert found is None if value is None else value <= bound + 1e-5


@pytest.mark.parametrize("solver", ["exact", "local-search", "three-step", "random"])
@pytest.mark.parametrize(("pairs", "users"), [(8, 1), (10, 4)])
def test_floors_are_met_without_the_checkers_slack(solver, pairs, users):
    network = generate("underlay", pairs, users, min_cellular_power=0)
    allocation = solve(solver, network, **{"steps": 500} if solver == "local-search" else {})[0].allocation
    is_in = allocation.pair_channel >= 0
    assert is_in.any()
    assert (pair_sinrs(network, allocation)[is_in] >= network.min_sinr[is_in]).all()
    assert (cellular_sinrs(network, allocation) >= network.min_cellular_sinr).all()


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(("share", "status"), [(1 - 1e-7, "optimal"), (1, "optimal"), (1 + 1e-7, "infeasible")])
def test_floors_that_only_fit_together_at_full_power(channels, share, status):
    """Three links on a channel have SINR 8 / (1 + 2) at best. Each fits alone, so only the search can refuse them."""
    pairs = 3 * channels
    fields = {"num_channels": channels, "must_admit": True, "min_sinr": share * 8 / 3}
    result, value = solve("exact", Network(power_levels=[1], pair_to_pair=1 + 7 * np.eye(pairs), **fields))
    assert result.status == status
    assert value is None or value == pytest.approx(pairs * np.log2(1 + 8 / 3))


@pytest.mark.parametrize("network", [generate("rayleigh", 16), generate("square", 8)], ids=["rayleigh", "square"])
def test_falling_targets_end_in_the_same_proof(network, monkeypatch):
    value = solve("exact", network)[1]
    monkeypatch.setattr(one_channel, "QUICK", 10)
    assert assert_proves(network, value) == pytest.approx(value, rel=1e-4)


def test_each_target_that_is_proved_lowers_the_bound(monkeypatch):
    """So a search that is stopped returns more than the bound of its root."""
    network, proved, run = generate("square", 13, seed=1), [], Search.run
    monkeypatch.setattr(one_channel, "QUICK", 10)
    monkeypatch.setattr(Search, "run", lambda *given: proved.append(run(*given)) or proved[-1])
    result, _ = solve("exact", network)
    bounds = [found.bound for found in proved[1:]]
    assert result.status is Status.OPTIMAL
    assert len(bounds) >= 3
    assert bounds == sorted(set(bounds), reverse=True)


@pytest.mark.usefixtures("without_local_search")
@pytest.mark.parametrize("enumeration_work", [0, pricer.ENUMERATION_WORK], ids=["by pricing", "by enumeration"])
def test_branching_closes_a_gap_at_the_root(enumeration_work, monkeypatch):
    monkeypatch.setattr(pricer, "ENUMERATION_WORK", enumeration_work)
    networks = [generate("underlay", 14, 4, seed=seed, min_cellular_power=0) for seed in range(8, 16)]
    results = [solve("exact", network) for network in networks]
    assert any(not result.message.endswith(" 1 node") for result, _ in results)
    monkeypatch.undo()
    for network, (result, value) in zip(networks, results, strict=True):
        assert result.status is Status.OPTIMAL
        assert solve("local-search", network, steps=3000)[1] <= result.bound
        assert solve("branch-price", network, nodes=1)[0].bound >= value


def test_a_crowded_channel_is_priced_by_annealing(monkeypatch):
    """With enumerations this short, a small network takes the way that those of 50 pairs do."""
    network = generate("underlay", 16, 3, seed=1, min_cellular_power=0, matching="open", num_channels=4)
    value, found, anneal = solve("exact", network)[1], [], SubproblemSolver.anneal
    monkeypatch.setattr(pricer, "EFFORTS", ((6.0, 2, 30), (2.0, 4, 100)))
    monkeypatch.setattr(SubproblemSolver, "anneal", lambda *given: found.append(anneal(*given)) or found[-1])
    assert assert_proves(network, value) == pytest.approx(value, rel=1e-4)
    assert max(found) > 0


def test_known_clusters_are_recombined():
    """Pairs 0 and 1 earn 5 together on channel 0, or 3 each apart; pair 2 is in no cluster."""
    member = np.array([[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 0], [0, 0, 0]], dtype=bool)
    columns = Columns(np.zeros(5, dtype=int), np.array([0, 0, 1, 0, 1]), member, np.array([5.0, 3, 3, 0, 0]), member)
    assert best_partition(columns, np.zeros(3, dtype=bool), 0, Deadline(60)).utility.tolist() == [3, 3]
    assert best_partition(columns, np.ones(3, dtype=bool), 0, Deadline(60)) is None


@pytest.mark.parametrize("time_limit", [1e-6, 0.003, 0.03])
@pytest.mark.parametrize("name", ["square-10-1", "rayleigh-20-1", "one-per-channel", "underlay-30x10-1-free"])
def test_the_bound_holds_whenever_it_stops(name, time_limit):
    (row,) = (row for row in KNOWN if (row["network"], row["problem"]) == (name, PROBLEM))
    result, value = solve("exact", rate_case(name), time_limit)
    assert value is not None
    assert float(row["at_least"]) <= result.bound < np.inf


def test_groups_bound_a_loud_channel_that_the_search_has_not_finished(monkeypatch):
    network = generate("square", 12)
    optimum = solve("exact", network)[1]
    monkeypatch.setattr(one_channel, "LEAST_GROUPED", 2)
    monkeypatch.setattr(one_channel, "_lower_the_bound", lambda *given: given[-2])
    monkeypatch.setattr(groups, "SIZES", (2, 6))
    assert optimum < solve("exact", network)[0].bound < 0.5 * bound_without_interference(Links.of(network))


def test_a_network_too_large_to_search_gets_an_answer_and_a_bound(monkeypatch):
    network = generate("rayleigh", 8)
    optimum = solve("exact", network)[1]
    monkeypatch.setattr(exact, "MAX_PAIRS", 5)
    result, value = solve("exact", network)
    assert result.status is Status.FEASIBLE
    assert value <= optimum * (1 + 1e-4) < result.bound


@pytest.mark.parametrize("solver", ["local-search", "random"])
def test_a_seed_repeats_its_answer(solver):
    network = generate("underlay", 20, 4, min_cellular_power=0, matching="open")
    options = {"steps": 100} if solver == "local-search" else {}
    first, again, other = (solve(solver, network, seed=seed, **options)[0].allocation for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("name", ["underlay-12x5-1-free", "square-10-1", "rayleigh-20-1", "weighted", "free-matching"])
def test_local_search_is_near_the_optimum(name):
    (row,) = (row for row in KNOWN if (row["network"], row["problem"]) == (name, PROBLEM))
    assert solve("local-search", rate_case(name))[1] >= 0.995 * float(row["at_least"])


def test_local_search_admits_required_pairs_that_fit_only_between_the_levels():
    """At full power link 1 has SINR 4 / 101. At powers 0.01 and 1 both links meet their floors."""
    network = Network(power_levels=[1], pair_to_pair=[[400, 100], [1, 4]], min_sinr=2, must_admit=True)
    assert solve("local-search", network, steps=1)[1] == pytest.approx(2 * np.log2(3))


def test_greedy_admits_required_pairs_that_fit_only_between_the_levels():
    """Each channel can take two of these pairs only if one of them sends 20 dB less."""
    gains = np.tile([[400, 100], [1, 4]], (2, 2))
    network = Network(power_levels=[1], pair_to_pair=gains, min_sinr=1.9, must_admit=True, num_channels=2)
    assert solve("greedy", network, problem="sum-rate")[1] is None
    assert solve("greedy", network)[1] >= 4 * np.log2(2.9)


def test_random_powers_are_spread_over_their_range():
    network = random_rate_network(0, 200, 0, 1, "unit", min_sinr=None, must_admit=True, max_pairs_per_channel=None)
    share = solve("random", network)[0].allocation.pair_power / network.power_levels[-1]
    assert np.quantile(share, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.1)


def test_the_oracle_values_a_cluster_as_the_checker_does():
    network = generate("underlay", 3, 1, min_cellular_power=0, sinr_gap=2, cellular_weight=3)
    answer = {
        "pair_power": network.power_levels[-1] * np.array([1, 0.5, 0.2]),
        "cellular_power": [network.cellular_power / 2],
    }
    value = make_problem(PROBLEM, network).check(answer).value
    assert Cluster(network, 0, 0, range(3)).rate(np.array([1, 0.5, 0.2, 0.5])) == pytest.approx(value)
