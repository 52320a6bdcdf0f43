"""Each baseline against a hand calculation, or against a plain version of its method that uses only the checker."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings

from d2d_instances import Allocation, InputError, Network, generate, make_problem
from d2d_solvers import Status, make_solver
from d2d_solvers.methods import find_method
from d2d_solvers.support.deadline import Deadline
from rate_networks import KNOWN, random_rate_network, rate_case, small_rate_networks

UNDERLAY = ("three-step", "stable-matching", "swap-matching", "coalition", "coloring")
SCHEDULERS = ("all-on", "flashlinq", "itlinq", "itlinq-plus", "strongest-links", "fplinq")
PLAIN = {"min_sinr": None, "max_pairs_per_channel": None}


def solve(solver, network, problem="sum-rate", seed=0, **options):
    return make_solver(solver, **options).solve(make_problem(problem, network), 600, seed)


def links_on(solver, network, **options):
    return np.flatnonzero(solve(solver, network, **options).allocation.pair_channel == 0).tolist()


def value(network, allocation, problem="sum-rate"):
    score = make_problem(problem, network).check(allocation)
    return score.value if score.feasible else -np.inf


def placed(network, allocation, channel):
    """The value with the pairs on other channels, at the only level."""
    power = np.full(len(channel), network.power_levels[0])
    return value(network, Allocation(allocation.cellular_channel, channel, power))


@settings(max_examples=120)
@given(small_rate_networks(max_pairs=7))
def test_an_answer_is_feasible_and_claims_nothing(network):
    for problem, solvers in (("sum-rate", UNDERLAY + SCHEDULERS), ("sum-rate-continuous", ("wmmse", "coalition"))):
        for solver in solvers:
            result = solve(solver, network, problem)
            assert result.bound is None
            if result.status is Status.FEASIBLE:
                assert value(network, result.allocation, problem) > -np.inf, solver
            else:
                assert result.message
                assert result.applies == (result.status is Status.NO_SOLUTION), solver


@pytest.mark.parametrize("seed", range(30))
def test_schedulers_honour_weights_levels_and_required_links(seed):
    network = random_rate_network(seed, 8, 0, 1, ("unit", "wild", "ties")[seed % 3], **PLAIN)
    for solver in (*SCHEDULERS, "wmmse"):
        assert value(network, solve(solver, network, "sum-rate-continuous").allocation, "sum-rate-continuous") >= 0


@pytest.mark.parametrize("row", [row for row in KNOWN if row["problem"] == "sum-rate"], ids=lambda row: row["network"])
def test_no_baseline_beats_a_known_optimum(row):
    network = rate_case(row["network"])
    for solver in UNDERLAY + SCHEDULERS:
        if allocation := solve(solver, network).allocation:
            assert 0 < value(network, allocation) <= float(row["at_most"]) + 1e-6


@pytest.mark.parametrize(
    ("solvers", "network", "reason"),
    [
        (UNDERLAY[:3], generate("square", 4, 0), "cellular users"),
        (UNDERLAY[3:], generate("underlay", 4, 1), "only one"),
        (SCHEDULERS, generate("underlay", 4, 1), "no cellular user"),
        (SCHEDULERS, generate("square", 4, 0).replace(num_channels=2), "there are 2"),
        (SCHEDULERS, generate("square", 4, 0).replace(min_sinr=2), "min_sinr"),
        (SCHEDULERS, generate("square", 4, 0).replace(max_pairs_per_channel=3), "max_pairs_per_channel"),
        (["wmmse"], generate("square", 4, 0), "sum-rate-continuous"),
    ],
)
def test_a_skip_gives_its_reason(solvers, network, reason):
    for solver in solvers:
        result = solve(solver, network)
        assert (result.status, result.applies) == (Status.SKIPPED, False)
        assert reason in result.message


def test_a_floor_of_zero_and_a_cap_of_every_link_are_no_reason_to_skip():
    network = generate("square", 4, 0).replace(min_sinr=0, max_pairs_per_channel=4)
    assert links_on("all-on", network) == [0, 1, 2, 3]


@pytest.mark.parametrize("solver", ["cbc", "cpsat", "highs"])
def test_general_solvers_say_why_they_skip_continuous_power(solver):
    result = solve(solver, generate("rayleigh", 3, 0), "sum-rate-continuous")
    assert (result.status, result.applies) == (Status.SKIPPED, False)
    assert "linear" in result.message


def test_a_proof_on_the_levels_is_no_proof_for_continuous_power():
    """The user tolerates power 1 at most, and the only level is 2."""
    network = Network(
        power_levels=[2],
        pair_to_pair=np.ones((1, 1, 1)),
        cellular_gain=[[4]],
        cellular_power=1,
        pair_to_cellular=np.ones((1, 1, 1)),
        cellular_to_pair=np.zeros((1, 1, 1)),
        min_cellular_sinr=2,
    )
    optional, required = (solve("exhaustive", network.replace(must_admit=x), "sum-rate-continuous") for x in (0, 1))
    assert solve("exhaustive", network.replace(must_admit=1)).status is Status.INFEASIBLE
    assert (optional.status, optional.bound) == (Status.FEASIBLE, None)
    assert (required.status, required.bound) == (Status.NO_SOLUTION, None)


def test_flashlinq_by_hand():
    """9 dB is 7.94. Link 2 leaves link 0 an SIR of 5; link 3 hears 7 + 7 against its 100, though each alone passes."""
    gain = [[100, 1, 1, 7], [1, 100, 1, 7], [20, 1, 100, 1], [1, 1, 1, 100]]
    network = Network(power_levels=[1, 3], pair_to_pair=np.array(gain)[..., None])
    assert links_on("flashlinq", network) == [0, 1]
    assert links_on("flashlinq", network, threshold_db=8) == [0, 1, 3]
    assert links_on("flashlinq", network.replace(pair_weight=[1, 1, 2, 1])) == [1, 2, 3]
    assert links_on("flashlinq", network.replace(must_admit=[1, 0, 1, 0])) == [0, 1, 2]


def test_itlinq_by_hand():
    """At an SNR of 100 dB the limit is 25 + 70 dB. Link 2 receives 96 dB from link 0, and link 3 sends it to link 1."""
    decibels = np.array([[100, 94, 96, 0], [94, 100, 0, 0], [0, 0, 100, 0], [0, 96, 0, 100]])
    network = Network(power_levels=[10], noise=1e-3, pair_to_pair=1e-4 * 10 ** (decibels[..., None] / 10))
    assert links_on("itlinq", network) == [0, 1]
    assert links_on("itlinq", network, margin_db=27) == [0, 1, 2, 3]
    assert links_on("itlinq", network, exponent=0.6) == [0, 3]  # 85 dB keeps link 1 off, which frees link 3


def test_itlinq_plus_by_hand():
    """SNR^η is 90 dB. Links 0 and 1 hear 50 and 80 dB of each other, which lets link 2 send them 95 and 98 dB."""

    def network(to_0, to_1, from_0=0):
        decibels = np.array([[100, 80, from_0], [50, 100, 0], [to_0, to_1, 100]])
        return Network(power_levels=[1], pair_to_pair=10 ** (decibels[..., None] / 10))

    assert links_on("itlinq-plus", network(94, 97, from_0=97)) == [0, 1, 2]
    for too_much in (network(96, 97), network(94, 99), network(94, 97, from_0=99)):
        assert links_on("itlinq-plus", too_much) == [0, 1]
    assert links_on("itlinq-plus", network(94, 97), inr_exponent=0) == [0, 1]
    assert links_on("itlinq-plus", network(0, 0), exponent=0.7) == [0, 2]
    assert links_on("itlinq-plus", Network(power_levels=[1], pair_to_pair=np.eye(4)[..., None])) == [0, 1, 2, 3]


@pytest.mark.parametrize("solver", ["flashlinq", "itlinq", "itlinq-plus"])
def test_the_order_decides_which_of_three_rivals_sends(solver):
    network = Network(power_levels=[1], pair_to_pair=np.where(np.eye(3), [3, 15, 7], 1e6)[..., None])
    assert links_on(solver, network) == [0]
    assert links_on(solver, network, order="strongest") == [1]
    assert links_on(solver, network.replace(pair_weight=[1.6, 1, 1.5]), order="strongest") == [2]  # 3.2, 4 and 4.5
    drawn = [links_on(solver, network, order="random", seed=seed % 20)[0] for seed in range(40)]
    assert (set(drawn), drawn[:20]) == ({0, 1, 2}, drawn[20:])


def test_the_strongest_links_are_as_many_as_fplinq_has_unless_a_share_is_given():
    network = generate("square", 20, 0)
    ranked = np.argsort(-network.pair_to_pair[..., 0].diagonal())
    assert links_on("strongest-links", network) == sorted(ranked[: len(links_on("fplinq", network))])
    assert links_on("strongest-links", network, share=0.25) == sorted(ranked[:5])


def test_the_rules_have_the_shares_of_separate_implementations():
    """Those are shares of the optimum, of which FPLinQ has 94.4%."""
    networks = [generate("square", 50, 0, seed=seed) for seed in range(100)]

    def mean(solver, **options):
        return np.mean([value(network, solve(solver, network, **options).allocation) for network in networks])

    percent = mean("fplinq") / 94.4
    assert mean("strongest-links") / percent == pytest.approx(79.0, abs=1)
    for solver, options, shares in [
        ("itlinq", {}, (58.4, 63.9)),
        ("itlinq", {"exponent": 0.5}, (76.5, 96.9)),
        ("flashlinq", {}, (68.8, 92.0)),
        ("itlinq-plus", {}, (70.7, 82.2)),
    ]:
        found = [mean(solver, order=order, **options) / percent for order in ("index", "strongest")]
        assert found == pytest.approx(shares, abs=1), solver


def test_more_steps_do_not_make_fplinq_worse():
    network = generate("square", 50, 0)
    results = [solve("fplinq", network, steps=steps) for steps in (100, 150, 1000, 3000)]
    values = [value(network, result.allocation) for result in results]
    last = textbook_wmmse(network, 1, 3000, -np.inf) > network.power_levels[-1] / 4
    assert values == sorted(values)
    assert placed(network, results[0].allocation, last - 1) < 0.9 * values[0]
    assert (results[0].message, results[-1].message[:25]) == ("", "kept the schedule of step")


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("flashlinq", {"threshold_db": 1e9}, "threshold_db: .* from -300 to 300"),
        ("itlinq", {"order": "strong"}, "Did you mean 'strongest'. Choose from: index, strongest, random"),
        ("itlinq-plus", {"order": ["index"]}, "unknown order of itlinq-plus"),
        ("flashlinq", {"order": 1}, "unknown order"),
        ("itlinq", {"exponent": "high"}, "expected a number"),
        ("strongest-links", {"share": 30}, "share: .* from 0 to 1"),
    ],
)
def test_a_bad_option_is_named(solver, options, message):
    with pytest.raises(InputError, match=message):
        make_solver(solver, **options)


def textbook_wmmse(network, gap, steps, tolerance):
    """Receivers u, weights w and amplitudes v, as Shi et al. write them."""
    h = np.sqrt(network.pair_to_pair[..., 0].T / np.where(np.eye(network.num_pairs), gap, 1))
    top, alpha, last = np.sqrt(network.power_levels[-1]), network.pair_weight, -np.inf
    v = np.full(network.num_pairs, top)
    for _ in range(steps):
        u = h.diagonal() * v / (h**2 @ v**2 + network.noise)
        w = 1 / (1 - u * h.diagonal() * v)
        if alpha @ np.log2(w) - last < tolerance * alpha.max():
            break
        last = alpha @ np.log2(w)
        v = np.clip(alpha * w * u * h.diagonal() / ((alpha * w * u**2) @ h**2), 0, top)
    return v**2


@pytest.mark.parametrize("family", ["rayleigh", "square"])
@pytest.mark.parametrize("seed", range(5))
def test_wmmse_and_fplinq_follow_the_textbook_update(family, seed):
    network = generate(family, 15, 0, seed=seed).replace(pair_weight=np.random.default_rng(seed).uniform(0.5, 2, 15))
    top = network.power_levels[-1]
    power = solve("wmmse", network, "sum-rate-continuous").allocation.pair_power
    assert power == pytest.approx(textbook_wmmse(network, network.sinr_gap, 100, 1e-3), abs=1e-6 * top)
    assert links_on("fplinq", network) == np.flatnonzero(textbook_wmmse(network, 1, 100, -np.inf) > top / 4).tolist()


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) < 3.5 * np.std(values) / np.sqrt(len(values))


@pytest.mark.parametrize(("links", "mean"), [(10, 2.79), (20, 3.66), (30, 4.12)])
def test_wmmse_has_the_mean_of_a_separate_implementation(links, mean):
    networks, problem = [generate("rayleigh", links, 0, seed=seed) for seed in range(200)], "sum-rate-continuous"
    assert_mean([value(network, solve("wmmse", network, problem).allocation, problem) for network in networks], mean)


def test_fplinq_has_the_means_of_a_separate_implementation():
    networks = [generate("square", 50, 0, seed=seed) for seed in range(100)]
    answers = [solve("fplinq", network).allocation for network in networks]
    assert_mean(list(map(value, networks, answers)), 77.4)
    assert_mean([np.mean(answer.pair_channel == 0) for answer in answers], 0.38)
    assert_mean([value(network, solve("all-on", network).allocation) for network in networks], 0.54 * 77.4)


@settings(max_examples=80)
@given(small_rate_networks(max_pairs=4, max_pairs_per_channel=1))
def test_three_step_is_optimal_with_one_pair_a_channel(network):
    assume(network.num_cellular)
    network = network.replace(fixed_cellular_channel=np.arange(network.num_cellular))
    found, best = (solve(solver, network).allocation for solver in ("three-step", "exhaustive"))
    assert found is None if best is None else value(network, found) == pytest.approx(value(network, best))


def one_level(seed, pairs=12, channels=3, **fields):
    network = generate("underlay", pairs, channels, seed=seed)
    return network.replace(power_levels=network.power_levels[1:2], **fields)


def preferences(network):
    """(K, Q) each pair's SINR beside each user, and its gain to that user."""
    pairs, channels = np.arange(network.num_pairs)[:, None], np.arange(network.num_channels)
    users = np.argsort(network.fixed_cellular_channel)
    heard = network.noise + network.cellular_power * network.cellular_to_pair[users, pairs, channels]
    return network.pair_to_pair[pairs, pairs, channels] / heard, network.pair_to_cellular[pairs, users, channels]


def fits(network, pairs, channel):
    chosen = np.where(np.isin(np.arange(network.num_pairs), pairs), channel, -1)
    return value(network, Allocation(None, chosen, np.full(len(chosen), network.power_levels[0]))) > -np.inf


@pytest.mark.parametrize("seed", range(8))
def test_with_a_cap_alone_no_pair_and_channel_would_both_rather_be_matched(seed):
    network = one_level(seed, min_sinr=None, min_cellular_sinr=None, max_pairs_per_channel=3)
    channel, (sinr, harm) = solve("stable-matching", network).allocation.pair_channel, preferences(network)
    assert np.bincount(channel + 1).tolist() == [3, 3, 3, 3]
    for pair, wanted in np.ndindex(sinr.shape):
        if channel[pair] == -1 or sinr[pair, wanted] > sinr[pair, channel[pair]]:
            assert harm[pair, wanted] > harm[channel == wanted, wanted].max()


@pytest.mark.parametrize("seed", range(8))
def test_stable_matching_with_floors_is_plain_deferred_acceptance(seed):
    network = one_level(seed)
    sinr, harm = preferences(network)
    wishes, channel = [list(np.argsort(row)) for row in sinr], np.full(12, -1)
    while any(wishes[pair] for pair in np.flatnonzero(channel == -1)):
        for pair in range(12):
            if channel[pair] == -1 and wishes[pair]:
                channel[pair] = asked = wishes[pair].pop()
                rivals = np.flatnonzero(channel == asked)
                channel[rivals] = -1
                for rival in rivals[np.argsort(harm[rivals, asked])]:
                    if fits(network, [*np.flatnonzero(channel == asked), rival], asked):
                        channel[rival] = asked
    assert solve("stable-matching", network).allocation.pair_channel.tolist() == channel.tolist()


def moves(channel, channels):
    for pair, target in np.ndindex(len(channel), channels + 1):
        yield np.where(np.arange(len(channel)) == pair, target - 1, channel)


def swaps(channel):
    for first, second in combinations(range(len(channel)), 2):
        swapped = channel.copy()
        swapped[[first, second]] = channel[[second, first]]
        yield swapped


@pytest.mark.parametrize("seed", range(6))
def test_no_move_or_swap_improves_on_swap_matching(seed):
    network = one_level(seed, pair_weight=np.random.default_rng(seed).uniform(0, 2, 12))
    start, answer = (solve(solver, network).allocation for solver in ("stable-matching", "swap-matching"))
    assert value(network, answer) > value(network, start)
    for channel in (*moves(answer.pair_channel, 3), *swaps(answer.pair_channel)):
        assert placed(network, answer, channel) <= value(network, answer) + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_a_patient_coalition_game_ends_where_no_pair_gains_by_moving(seed):
    network = one_level(seed)
    answer = solve("coalition", network, patience=200).allocation
    for channel in moves(answer.pair_channel, 3):
        assert placed(network, answer, channel) <= value(network, answer) + 1e-9


def test_the_seed_decides_the_coalitions():
    first, again, other = (solve("coalition", one_level(0, 30, 5), seed=seed).allocation for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("seed", range(6))
def test_coloring_is_the_plain_greedy_colouring(seed):
    network = one_level(seed)
    joined, channel, sinr = np.zeros((12, 12), dtype=bool), np.full(12, -1), preferences(network)[0]
    for j, k in combinations(range(12), 2):
        joined[j, k] = joined[k, j] = not any(fits(network, [j, k], colour) for colour in range(3))
    for pair in np.argsort(-joined.sum(axis=1), kind="stable"):
        for *_, colour in sorted(((channel == colour).sum(), -sinr[pair, colour], colour) for colour in range(3)):
            if fits(network, [*np.flatnonzero(channel == colour), pair], colour):
                channel[pair] = colour
                break
    assert solve("coloring", network).allocation.pair_channel.tolist() == channel.tolist()


@pytest.mark.parametrize("solver", UNDERLAY[1:])
def test_a_pair_sends_at_the_highest_level_that_the_user_tolerates(solver):
    """A user's SINR is 12 / (1 + p), and must be 4: so p = 2."""
    network = Network(
        power_levels=[1, 2, 4],
        pair_to_pair=np.full((1, 1, 2), 100),
        cellular_gain=np.full((2, 2), 12),
        cellular_power=1,
        pair_to_cellular=np.ones((1, 2, 2)),
        cellular_to_pair=np.ones((2, 1, 2)),
        min_cellular_sinr=4,
    )
    assert solve(solver, network).allocation.pair_power.tolist() == [2]
    assert solve(solver, network.replace(min_cellular_sinr=None)).allocation.pair_power.tolist() == [4]


@pytest.mark.parametrize("solver", UNDERLAY + SCHEDULERS)
def test_a_stopped_baseline_still_answers_feasibly(solver):
    network = generate("underlay", 60, 4) if solver in UNDERLAY else generate("square", 200, 0)
    problem, options = make_problem("sum-rate", network), vars(make_solver(solver))
    for seconds in (0, 2e-4, 5e-4, 1e-3, 2e-3):
        with Deadline(seconds) as deadline:
            result = find_method(type(problem), solver).solve(problem, deadline, 0, **options)
        assert problem.check(result.allocation).feasible
