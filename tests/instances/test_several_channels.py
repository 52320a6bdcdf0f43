"""A pair on several channels: the fields, the allocation's shapes, and the checker."""

import csv
import json
from itertools import product
from math import log2

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import Allocation, InputError, Network, generate, load_network, make_problem
from d2d_instances.problems.rate import SumRate
from networks import CASES

GAINS = {"power_levels": [1, 3], "pair_to_pair": [[5, 1], [2, 7]]}
SLOTS = Network(**GAINS, num_channels=3, max_channels_per_pair=2)
ANSWER = {"pair_power": [[3, 0, 1], [1, 1, 0]]}
RATES = np.array([log2(1 + 15 / 3) + log2(1 + 5), log2(1 + 7 / 4) + log2(1 + 7)])


def check(answer=ANSWER, problem="sum-rate", first_index=0, **fields):
    return make_problem(problem, SLOTS.replace(**fields)).check(answer, first_index=first_index)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        ("sum-rate", RATES @ [1, 3]),
        ("max-min-rate", RATES[0]),
        ("energy-efficiency", RATES @ [1, 3] / (6 / 0.5 + 2 * 4)),
        ("sum-power", 4 + 3 * 2),
        ("proportional-fair", (RATES[0] * RATES[1] ** 3) ** 0.25),
    ],
)
def test_every_objective_takes_each_links_totals(problem, value):
    for name in (problem, f"{problem}-continuous"):
        score = check(problem=name, pair_weight=[1, 3], circuit_power=4, amplifier_efficiency=0.5)
        assert (score.value, score.violations) == (pytest.approx(value), ())


def test_proportional_fairness_is_0_without_a_counted_links_rate():
    alone = {"pair_power": [[3, 0, 0], [0, 0, 0]]}
    assert check(alone, "proportional-fair").value == check(problem="proportional-fair", pair_weight=0).value == 0
    assert check(alone, "proportional-fair", pair_weight=[2, 0]).value == pytest.approx(4)


@pytest.mark.parametrize(
    ("power", "fields", "violation"),
    [
        (None, {"power_budget": 3.5}, "pair 1 spends 4, above its power_budget 3.5 by 0.5"),
        (None, {"min_rate": [0, 5]}, "pair 2 has rate 4.459431619, below its min_rate 5 by 0.541 bit/s/Hz"),
        (None, {"min_sinr": 2}, "pair 2 on channel 1 has SINR 1.75, below its min_sinr 2"),
        (None, {"max_pairs_per_channel": 1}, "channel 1 has 2 pairs"),
        ([[1, 1, 1], [0, 0, 0]], {}, "pair 1 is on 3 channels, above max_channels_per_pair 2"),
        ([[1, 1, 0], [0, 0, 0]], {"max_channels_per_pair": 1}, "pair 1 is on 2 channels, above"),
        ([[1, 1, 0], [0, 0, 0]], {"must_admit": True}, "pair 2 is not admitted"),
        ([[1, 0, 2], [0, 0, 0]], {}, "pair 1 on channel 3 has pair_power 2.0, not one of"),
        ([[1, 0, -1], [0, 0, 0]], {}, "pair 1 on channel 3 has pair_power -1.0"),
        ([[1, 0], [0, 0], [0, 0]], {}, "pair_power has shape (3, 2); expected (K, Q) = (2, 3)"),
        ([1, 1], {}, "pair_channel is missing"),
    ],
)
def test_a_violation_names_the_pair_and_the_amount(power, fields, violation):
    (found,) = check({"pair_power": power} if power else ANSWER, first_index=1, **fields).violations
    assert found.startswith(violation)


def test_totals_have_the_slack_of_every_constraint_and_spare_a_pair_that_is_out():
    assert check(power_budget=4 * (1 - 5e-10), min_rate=RATES * (1 + 5e-10)).feasible
    assert len(check(power_budget=4 * (1 - 2e-9), min_rate=RATES * (1 + 2e-9)).violations) == 3
    assert check({"pair_power": [[3, 0, 0], [0, 0, 0]]}, min_rate=4).feasible


@pytest.mark.parametrize("most", [1, 2])
def test_both_forms_are_valid_and_the_network_decides_the_shape(most):
    problem = make_problem("sum-rate", SLOTS.replace(max_channels_per_pair=most))
    forms = [{"pair_channel": [2, None], "pair_power": [3, None]}, {"pair_power": [[0, 0, 3], [0, 0, 0]]}]
    for answer in (*forms, {"pair_power": [[0, 1e-9, 3 + 1e-7], [None] * 3]}, {"pair_power": np.eye(2, 3, 2) > 0}):
        sent = json.loads(json.dumps(Allocation.from_dict(answer).copy().to_dict()))
        assert problem.complete(sent).to_dict() == {"cellular_channel": [], **forms[most - 1]}
        assert problem.check(sent).value == pytest.approx(4)
    assert "spends 3" in check(forms[0], max_channels_per_pair=most, power_budget=2).violations[0]
    for wrong in ({"pair_channel": [3, 0], "pair_power": [1, 1]}, {"pair_channel": [0, 0], "pair_power": [0, 1]}):
        assert problem.check(wrong).value is None


def test_a_pair_that_holds_a_channel_at_no_power_stays_admitted():
    assert check({"pair_channel": [0, 1], "pair_power": [0, 3]}, "sum-rate-continuous", must_admit=True).feasible


@pytest.mark.parametrize("power", [[3, 0, 1], [[3, 0, 1]], [[3], [0], [1]]])
def test_a_lone_pairs_powers_are_a_row(power):
    problem = make_problem("sum-rate", SLOTS.replace(pair_to_pair=[[5]]))
    whole = problem.complete({"pair_power": power})
    assert whole.pair_power.shape == problem.complete(whole.to_dict()).pair_power.shape == (1, 3)
    assert problem.check(whole).value == pytest.approx(4 + log2(6))


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        ({"pair_power": [[1, np.nan], [0, 0]]}, r"pair_power\[0, 1\]: found nan"),
        ({"pair_power": [[1, "x"], [0, 0]]}, r"pair_power\[0, 1\]: found 'x'"),
        ({"pair_power": np.ones((2, 2)), "pair_channel": [0, 1]}, "Leave out pair_channel"),
        ({"pair_power": np.ones((400, 400))}, "at most 100,000"),
    ],
)
def test_what_is_no_allocation_is_refused(answer, complaint):
    with pytest.raises(InputError, match=complaint):
        Allocation.from_dict(answer)


@settings(max_examples=40)
@given(st.integers(0, 4), st.integers(0, 2), st.booleans(), st.integers(0, 2**32))
def test_rates_against_the_formula(pairs, users, is_flat, seed):
    random, channels = np.random.default_rng(seed), 3
    shapes = {"pair_to_pair": (pairs, pairs), "cellular_gain": (users,)}
    shapes |= {"pair_to_cellular": (pairs, users), "cellular_to_pair": (users, pairs)}
    gains = {name: random.uniform(0.1, 9, (*shape, 1 if is_flat else channels)) for name, shape in shapes.items()}
    net = Network(
        **gains, power_levels=[1], cellular_power=2 * bool(users), num_channels=3, max_channels_per_pair=3, max_sinr=2
    )
    power, held = random.random((pairs, 3)) * (random.random((pairs, 3)) < 0.6), random.permutation(3)[:users]
    by_hand = np.zeros(users), np.zeros(pairs)
    for user, q in enumerate(held):
        heard = 1 + sum(power[k, q] * net.pair_to_cellular[k, user, q] for k in range(pairs))
        by_hand[0][user] = log2(1 + min(2, 2 * net.cellular_gain[user, q] / heard))
    for k, q in product(range(pairs), range(channels)):
        heard = 1 + sum(power[j, q] * net.pair_to_pair[j, k, q] for j in range(pairs) if j != k)
        heard += sum(2 * net.cellular_to_pair[user, k, q] for user in range(users) if held[user] == q)
        by_hand[1][k] += log2(1 + min(2, power[k, q] * net.pair_to_pair[k, k, q] / heard))
    found = make_problem("sum-rate-continuous", net).link_rates({"pair_power": power, "cellular_channel": held})
    np.testing.assert_allclose(np.concatenate(found), np.concatenate(by_hand), rtol=1e-12)


@pytest.mark.parametrize("name", ["budget", "one-pair-a-channel"])
def test_the_best_that_the_checker_passes_is_the_known_optimum(name):
    network = load_network(CASES / "several-channels" / f"{name}.json")
    rows = csv.DictReader((CASES / "several-channels" / "optima.csv").read_text().splitlines())
    known = {row["problem"]: row for row in rows if row["network"] == name and "continuous" not in row["problem"]}
    assert len(known) == 5
    shape = network.num_pairs, network.num_channels
    answers = [{"pair_power": np.reshape(power, shape)} for power in product([0, *network.power_levels], repeat=6)]
    answers = [answer for answer in answers if make_problem("sum-rate", network).check(answer).feasible]
    for problem, row in known.items():
        posed = make_problem(problem, network)
        values = [score.value for score in map(posed.check, answers) if score.feasible]
        if row["status"] == "infeasible":
            assert not values
        else:
            assert (max if posed.maximise else min)(values) == pytest.approx(float(row["at_least"]), rel=1e-8)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"power_budget": 0.9}, "power_budget 0.9 is below the lowest"),
        ({"min_rate": [8.001, 0]}, "rate is at most 8, below"),
        ({"min_rate": [8, 0]}, None),
    ],
)
def test_a_required_pair_that_cannot_keep_its_totals(fields, cause):
    problem = make_problem("sum-rate", SLOTS.replace(must_admit=True, **fields))
    assert cause in problem.infeasibility_cause() if cause else problem.infeasibility_cause() is None
    assert problem.check({"pair_power": [[3, 3, 0], [0, 0, 1]]}).feasible == (cause is None)


def test_a_subclass_with_its_own_objective_sees_the_shape_of_its_network():
    class Admitted(SumRate):
        name = "admitted"

        def objective(self, allocation):
            return (allocation.pair_channel >= 0).sum() + allocation.pair_power.ndim / 10

    answer = {"pair_channel": [0, 2], "pair_power": [1, 1]}
    assert [Admitted(SLOTS.replace(max_channels_per_pair=most)).check(answer).value for most in (1, 2)] == [2.1, 2.2]


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"max_channels_per_pair": 4}, "max_channels_per_pair: found 4; expected at most the number of channels, 3"),
        ({"max_channels_per_pair": 1.5}, "max_channels_per_pair: found 1.5"),
        ({"power_budget": -1}, "power_budget: found -1"),
        ({"min_rate": [1, 2, 3]}, "min_rate: found shape"),
        ({"pair_to_pair": np.eye(101), "num_channels": 1000}, "101,000 powers, past the limit of 100,000"),
    ],
)
def test_a_bad_field_is_named(fields, complaint):
    with pytest.raises(InputError, match=complaint):
        SLOTS.replace(**fields)


def test_slots_share_the_gains_of_one_channel():
    network = load_network("square-50x0-slots=500-s3")
    assert np.array_equal(network.compact("pair_to_pair"), generate("square", 50, seed=3).pair_to_pair)
    assert (network.num_channels, network.max_channels_per_pair) == (500, 500)
    assert generate("square", 5, slots=4, max_channels_per_pair=1).max_channels_per_pair == 1
    with pytest.raises(InputError, match="past the limit"):
        generate("square", 400, slots=500)


def test_spread_pairs_have_a_budget_and_no_floor():
    network = load_network("underlay-3x4-spread-s0")
    assert (network.name, network.max_channels_per_pair, network.min_sinr) == ("underlay-3x4-spread-s0", 4, None)
    assert network.power_budget == pytest.approx([0.12] * 3)
    assert np.array_equal(network.min_cellular_sinr, generate("underlay", 3, 4).min_cellular_sinr)
    swept = generate("underlay", 3, 4, spread=True, max_channels_per_pair=1, max_power=1, min_sinr=2)
    assert (swept.max_channels_per_pair, swept.power_budget[0], swept.min_sinr[0]) == (1, 1.2, 2)
