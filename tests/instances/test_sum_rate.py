"""Networks of format 2, and the checker of the two sum-rate problems."""

import json
from math import log2

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import matlab
from d2d_instances import Allocation, InputError, Network, load_allocation, load_network, make_problem, save_network
from d2d_instances.files.networks import network_to_dict
from d2d_instances.problems import PAPER_PROBLEMS, default_problems
from networks import assert_same_network, case
from rate_networks import sinr_by_hand, small_rate_networks

#: Two pairs and one user, who holds channel 1 of two.
FIELDS = {
    "power_levels": [1, 2],
    "cellular_power": 4,
    "min_cellular_power": 1,
    "cellular_gain": [[9, 15]],
    "pair_to_cellular": [[[1]], [[2]]],
    "cellular_to_pair": [[[0.25], [0.5]]],
    "pair_to_pair": [[6, 1], [0.5, 14]],
    "fixed_cellular_channel": [1],
}
BOTH_BESIDE_THE_USER = {"pair_channel": [1, 1], "pair_power": [1, 2]}  # SINRs 10 for the user, and 2 and 7


def score(allocation, problem="sum-rate", **fields):
    return make_problem(problem, Network(**FIELDS | fields)).check(allocation)


def test_values_by_hand():
    assert score(BOTH_BESIDE_THE_USER).value == pytest.approx(log2(11 * 3 * 8))
    assert score({"pair_channel": [0, None], "pair_power": [2, None]}).value == pytest.approx(log2(61 * 13))
    weighted = score(BOTH_BESIDE_THE_USER, sinr_gap=2, pair_weight=[3, 0], cellular_weight=0.5)
    assert weighted.value == pytest.approx(0.5 * log2(6) + 3 * log2(2))
    quieter = score({"pair_channel": [1, 0], "pair_power": [0.5, 0.5], "cellular_power": [2]}, "sum-rate-continuous")
    assert quieter.value == pytest.approx(log2(21 * 3 * 8))


@pytest.mark.parametrize(
    ("change", "fields", "complaint"),
    [
        ({}, {"min_sinr": [2, 7], "min_cellular_sinr": 10, "sinr_gap": 4}, None),  # floors come before the gap
        ({}, {"min_sinr": 2 * (1 + 5e-10)}, None),
        ({}, {"min_sinr": 2 * (1 + 2e-9)}, "pair 0 has SINR 2, below"),
        ({}, {"min_sinr": [4, 0]}, "below its min_sinr 4 by 2 (3.01 dB, 50%)"),
        ({}, {"min_cellular_sinr": 10.1}, "user 0 has SINR 10"),
        ({}, {"max_pairs_per_channel": 1}, "channel 1 has 2 pairs"),
        ({"pair_channel": [-1, 1]}, {"min_sinr": [99, 1]}, None),  # a pair that stays out has no floor
        ({"pair_channel": [-1, 1]}, {"must_admit": [True, False]}, "pair 0 is not admitted"),
        ({"cellular_channel": [0]}, {}, "fixed_cellular_channel"),
        ({}, {"fixed_cellular_channel": None}, "cellular_channel is missing"),
        ({"pair_channel": None}, {}, "pair_channel is missing"),
        ({"pair_channel": [2, 1]}, {}, "channels run from 0 to 1"),
        ({"pair_channel": [1 - 1e-7, 1], "pair_power": np.float32([1 + 1e-7, 2])}, {}, None),
        ({"pair_power": [1, 1.99]}, {}, "not one of power_levels"),
        ({"cellular_power": [2]}, {}, "fixed at 4"),
    ],
)
def test_each_constraint(change, fields, complaint):
    violations = score(BOTH_BESIDE_THE_USER | change, **fields).violations
    assert len(violations) == (complaint is not None)
    assert complaint is None or complaint in violations[0]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"pair_power": [0, 2 + 1e-7], "cellular_power": [1]}, None),
        ({"pair_power": [1, 2.001]}, "outside 0 to 2"),
        ({"pair_power": [-0.01, 2]}, "outside 0 to 2"),
        ({"pair_power": [np.nan, 2]}, "outside 0 to 2"),
        ({"cellular_power": [0.9]}, "outside 1.0 to 4.0"),
        ({"cellular_power": [2, 2]}, "cellular_power has 2 entries"),
    ],
)
def test_continuous_powers(change, complaint):
    violations = score(BOTH_BESIDE_THE_USER | change, "sum-rate-continuous").violations
    assert len(violations) == (complaint is not None)
    assert complaint is None or complaint in violations[0]


def test_a_channel_that_is_really_fractional_is_refused():
    with pytest.raises(InputError, match=r"found 0\.4"):
        score(BOTH_BESIDE_THE_USER | {"pair_channel": [0.4, 1]})


def test_on_one_channel_the_powers_are_the_answer():
    network = Network(power_levels=[2], pair_to_pair=FIELDS["pair_to_pair"], min_sinr=1)
    for name in ("sum-rate", "sum-rate-continuous"):
        found = make_problem(name, network).check({"pair_power": [0, 2]})
        assert found.feasible
        assert found.value == pytest.approx(log2(29))


@given(small_rate_networks(), st.randoms())
def test_the_checker_against_the_formula_term_by_term(network, random):
    held = network.fixed_cellular_channel
    held = np.array(random.sample(range(network.num_channels), network.num_cellular)) if held is None else held
    channel = np.array([random.randrange(network.num_channels) for _ in range(network.num_pairs)], int)
    power = np.array([random.choice(network.power_levels) for _ in channel])
    users, pairs = (np.log2(1 + sinr / network.sinr_gap) for sinr in sinr_by_hand(network, held, channel, power))
    value = make_problem("sum-rate", network).check(Allocation(held, channel, power)).value
    assert value == pytest.approx(network.cellular_weight @ users + network.pair_weight @ pairs, rel=1e-9, abs=1e-12)


@settings(max_examples=150)
@given(small_rate_networks(), st.sampled_from([".json", ".npz", ".mat", *matlab.VERSIONS]))
def test_a_network_reads_back(tmp_path_factory, network, form):
    folder = tmp_path_factory.mktemp("net")
    if form in matlab.VERSIONS:
        path = matlab.save(folder / "net.mat", network_to_dict(network), form)
    else:
        save_network(network, path := folder / f"net{form}")
    assert_same_network(load_network(path), network)
    assert (load_network(path).num_pairs, load_network(path).num_channels) == (network.num_pairs, network.num_channels)


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_the_users_powers_are_read_from_every_format(tmp_path, suffix):
    answer, path = BOTH_BESIDE_THE_USER | {"cellular_power": [2.5]}, tmp_path / f"answer{suffix}"
    if suffix == ".json":
        path.write_text(json.dumps(answer))
    elif suffix == ".npz":
        np.savez(path, **answer)
    else:
        matlab.save(path, answer)
    assert load_allocation(path) == Allocation(**answer)


def test_defaults_that_are_spelled_out_keep_version_1():
    network = case("unit-6x2")
    same = network.replace(pair_weight=1, sinr_gap=1, must_admit=False, num_channels=2)
    assert (same.version, same.content_id) == (1, network.content_id)
    assert default_problems(same) == PAPER_PROBLEMS


@pytest.mark.parametrize(
    "field",
    [{"pair_weight": 2}, {"must_admit": True}, {"max_pairs_per_channel": 3}, {"fixed_cellular_channel": [1, 0]}],
)
def test_the_papers_problems_never_ignore_a_field(field):
    network = case("unit-6x2").replace(**field)
    assert (network_to_dict(network)["version"], default_problems(network)) == (2, ("sum-rate",))
    for name in PAPER_PROBLEMS:
        with pytest.raises(InputError, match=next(iter(field))):
            make_problem(name, network)


@pytest.mark.parametrize(
    "field",
    [
        {"pair_weight": [1, -1]},
        {"cellular_weight": [1, 2]},
        {"min_sinr": -3},
        {"min_cellular_sinr": np.inf},
        {"must_admit": [1, 2]},
        {"must_admit": "yes"},
        {"max_pairs_per_channel": 0},
        {"max_pairs_per_channel": 1.5},
        {"fixed_cellular_channel": [2]},
        {"sinr_gap": 0.5},
        {"min_cellular_power": 5},
        {"num_channels": 0},
        {"num_channels": 3},
    ],
)
def test_a_bad_value_names_its_field(field):
    with pytest.raises(InputError, match=next(iter(field))):
        Network(**FIELDS | field)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"min_cellular_sinr": 61}, "even with no pair on its channel, user 0"),
        ({"must_admit": [1, 0], "min_sinr": 12.5}, "pair 0, but even as the only pair"),
        ({"must_admit": [1, 0], "min_sinr": 12, "min_cellular_sinr": 60}, None),
    ],
)
def test_a_simple_cause_of_infeasibility_is_named(fields, cause):
    found = make_problem("sum-rate", Network(**FIELDS | fields)).infeasibility_cause()
    assert found is None if cause is None else cause in found


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
@pytest.mark.parametrize("path_gain", [None, [[1], [2]]])
def test_one_user_on_two_channels_is_not_read_as_two_users(tmp_path, suffix, path_gain):
    network = Network(**FIELDS | {"fixed_cellular_channel": None, "pair_to_cellular_path": path_gain})
    save_network(network, tmp_path / f"net{suffix}")
    assert_same_network(load_network(tmp_path / f"net{suffix}"), network)


@pytest.mark.parametrize("problem", ["sum-rate", "sum-rate-continuous"])
@pytest.mark.parametrize("mask", [[True, False], np.array([[True], [False]]), np.array([True, False], object)])
def test_truth_values_are_a_schedule_at_the_top_level(problem, mask):
    network = Network(power_levels=[1, 5], pair_to_pair=[[3, 1], [1, 3]])
    for answer in ({"pair_power": mask}, {"pair_power": mask, "pair_channel": [0, 0]}):
        sent = Allocation.from_dict(answer).copy().to_dict()
        assert make_problem(problem, network).complete(sent) == Allocation(None, [0, -1], [5, 0])
        assert make_problem(problem, network).check(sent).value == pytest.approx(4)
