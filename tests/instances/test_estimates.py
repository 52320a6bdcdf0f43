"""Observed gains, and the two networks that follow from them."""

import pickle

import numpy as np
import pytest

from d2d_instances import InputError, Network, generate, load_network, save_network
from d2d_instances.network.fields import OBSERVED
from d2d_instances.problems import default_problems
from networks import assert_same_network

SIZES = [(3, 2), (1, 2), (3, 1), (1, 1), (2, 2)]


def estimated(network):
    return network.replace(**{key: 2 * network.compact(true) for key, true in OBSERVED.items()})


@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
@pytest.mark.parametrize("size", SIZES)
def test_estimates_read_back(tmp_path, suffix, size):
    network = estimated(generate("underlay", *size))
    save_network(network, tmp_path / f"net.{suffix}")
    assert network.version == 3
    assert_same_network(load_network(tmp_path / f"net.{suffix}"), network)


def test_perfect_knowledge_is_the_network_without_them():
    plain = generate("macro", 3, 2)
    network = estimated(plain)
    assert (network.perfect().content_id, network.perfect().version) == (plain.content_id, 1)
    assert default_problems(network) == default_problems(plain)
    assert plain.observed() is plain.perfect() is plain
    assert not network.limited().has("observed_pair_to_pair")


def test_nothing_that_a_solver_sees_leads_to_the_true_gains():
    plain = generate("macro", 3, 2, seed=1234)
    network = estimated(plain).replace(observed_cellular_gain=plain.cellular_gain[:, :1])  # a view of the truth
    seen = network.observed()
    np.testing.assert_array_equal(seen.pair_to_pair, 2 * plain.pair_to_pair)
    assert (seen.has_estimates, seen.positions, seen.deferred()) == (False, None, {})
    sent = pickle.dumps(seen)
    assert not any(word in sent for word in (b"macro", b"1234", b"Recipe"))
    assert not any(getattr(plain, true).flat[-1].tobytes() in sent for true in OBSERVED.values())
    owner = seen.cellular_gain
    while isinstance(owner, np.ndarray):
        owner = owner.base
    assert owner == plain.cellular_gain[:, 0].tobytes()


def test_both_views_keep_the_number_of_channels():
    flat, varied = np.ones((2, 2, 1)), np.ones((2, 2, 3))
    for true, observed in ((flat, varied), (varied, flat)):
        network = Network(power_levels=[1], pair_to_pair=true, observed_pair_to_pair=observed)
        assert network.observed().num_channels == network.perfect().num_channels == 3


@pytest.mark.parametrize(("family", "users"), [("macro", 3), ("underlay", 3), ("highway", 3), ("cells", 0)])
def test_the_error_is_the_same_draw_at_every_deviation(family, users):
    plain, small, large = (generate(family, 40, users, seed=2, csi_error_db=error) for error in (0, 2, 6))
    assert not plain.has_estimates
    assert small.perfect().content_id == large.perfect().content_id == plain.content_id
    assert load_network(large.name).content_id == large.content_id != small.content_id
    for key, true in OBSERVED.items():
        assert large.has(key) == plain.has(true)
        if plain.has(true):
            errors = [10 * np.log10(net.compact(key) / plain.compact(true)) for net in (small, large)]
            np.testing.assert_allclose(errors[1], 3 * errors[0], atol=1e-9)
    z = 10 * np.log10(large.observed_pair_to_pair / plain.pair_to_pair) / 6
    assert (z.mean(), z.std()) == pytest.approx((0, 1), abs=0.07)


def test_path_loss_hides_the_fast_fading():
    network, unfaded = generate("macro", 5, 2, csi="path-loss"), generate("macro", 5, 2, fading="none")
    for true in OBSERVED.values():
        np.testing.assert_array_equal(getattr(network.observed(), true), getattr(unfaded, true))
    assert network.perfect().content_id == generate("macro", 5, 2).content_id
    assert load_network(network.name).content_id == network.content_id
    assert (generate("rayleigh", 3, csi="path-loss").observed_pair_to_pair == 1).all()
    with pytest.raises(InputError, match="no fast fading"):
        generate("square", 5, csi="path-loss")


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"observed_pair_to_pair": np.ones((2, 2))}, r"observed_pair_to_pair: found shape \(2, 2\)"),
        ({"observed_pair_to_pair": np.zeros((3, 3))}, r"observed_pair_to_pair\[0, 0, 0\].*own link"),
        ({"observed_cellular_gain": [[1], [-1]]}, r"observed_cellular_gain\[1, 0\]"),
        ({"pair_to_cellular": None}, "pair_to_cellular: missing, though observed_pair_to_cellular"),
    ],
)
def test_a_bad_estimate_is_named(change, complaint):
    with pytest.raises(InputError, match=complaint):
        estimated(generate("underlay", 3, 2)).replace(**change)
