"""The families of the sum-rate problems, and what can be set in any family."""

from itertools import permutations

import numpy as np
import pytest

import d2dbench
from commands import cli
from d2d_instances import InputError, generate, load_network
from d2d_instances.families.parameters import FAMILIES
from d2d_instances.families.propagation import p1411_loss
from d2d_instances.families.recipe import drop_of
from d2d_instances.library import SUITES, library_network


def test_square_follows_its_positions():
    network = generate("square", 50)
    senders, receivers = network.positions["transmitters"], network.positions["receivers"]
    distance = np.linalg.norm(senders[:, None] - receivers, axis=2)
    decibels = 10 * np.log10(network.pair_to_pair[..., 0]) - 2.5 * np.eye(50)
    assert -decibels[distance > 2] == pytest.approx(p1411_loss(distance)[distance > 2])
    assert 2 <= distance.diagonal().min() <= distance.diagonal().max() <= 65
    assert 0 <= min(senders.min(), receivers.min()) <= max(senders.max(), receivers.max()) <= 500
    assert network.power_levels.tolist() == [10]
    assert (network.noise, network.sinr_gap) == pytest.approx((10**-19.9 * 5e6, 10**0.6), rel=1e-9, abs=0)


def test_rayleigh_gains_are_exponential_with_mean_1():
    network = generate("rayleigh", 200)
    assert (network.pair_to_pair.mean(), network.pair_to_pair.var()) == pytest.approx((1, 1), abs=0.05)
    assert (network.noise, network.power_levels.tolist(), network.num_channels) == (1, [1], 1)


def test_underlay_is_an_uplink_whose_users_can_meet_their_floors():
    network = generate("underlay", 200, 40)
    alone = network.cellular_snr[np.arange(40), network.fixed_cellular_channel]
    assert (network.min_cellular_sinr <= 0.7 * alone * (1 + 1e-12)).all()
    assert 1 <= network.min_sinr.min() < 1.2 < 27 < network.min_sinr.max() <= 10**1.5
    assert network.compact("pair_to_cellular").shape == (200, 1, 40)
    assert len(network.power_levels) == 3


@pytest.mark.parametrize("suite", SUITES)
def test_every_network_of_a_suite_is_its_own_drop(suite):
    assert len(set(map(drop_of, SUITES[suite]))) == len(SUITES[suite])


@pytest.mark.parametrize(
    ("family", "name"), [(family, name) for family, kind in FAMILIES.items() for name in kind.parameters]
)
def test_every_parameter_changes_the_network_and_shows_in_its_name(family, name):
    parameter, users = FAMILIES[family].parameters[name], 2 if FAMILIES[family].has_users else 0
    if parameter.choices:
        value = next(choice for choice in parameter.choices if choice != parameter.default)
    else:
        special = {"min_power": 0.003, "floor_share": 1e-9, "hotspots": 2, "must_admit": 0, "min_cellular_power": 0.1}
        special |= {"slots": 3, "spread": True}
        value = special.get(name, 0.8 * (parameter.default or 1))
    plain, changed = (generate(family, 8, users, levels=2, **settings) for settings in ({}, {name: value}))
    assert changed.content_id != plain.content_id
    assert library_network(changed.name).content_id == changed.content_id
    assert drop_of(changed.name) == drop_of(plain.name)


def test_a_setting_keeps_the_random_draws():
    """So that a sweep compares like with like."""
    wide, narrow = generate("underlay", 6, 2), generate("underlay", 6, 2, radius=250, min_sinr_db=10)
    assert narrow.positions["cellular"] == pytest.approx(wide.positions["cellular"] / 2)
    assert narrow.min_sinr == pytest.approx(np.full(6, 10))


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"raduis": 1}, "Did you mean 'radius'"),
        ({"radius": -1}, "radius: found -1"),
        ({"radius": [1, 2]}, "expected one number"),
        ({"min_distance": 99}, "at most max_distance"),
        ({"min_sinr": 1, "min_sinr_db": 0}, "set the same thing"),
    ],
)
def test_a_bad_setting_is_named(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        generate("underlay", 4, 2, **settings)


def test_the_command_sets_what_python_sets(tmp_path):
    words = ["generate", "underlay", "--pairs", 5, "--cellular", 2, "--out", tmp_path / "net.json"]
    cli(*words, "--set", "radius=2.5e2", "--set", "must_admit=true", "--set", "levels=4")
    expected = generate("underlay", 5, 2, radius=250, must_admit=True, levels=4)
    assert load_network(tmp_path / "net.json").content_id == expected.content_id
    assert "NAME=VALUE" in cli(*words, "--set", "radius", code=2).stderr


def test_parameters_are_listed_with_unit_and_default():
    lines = [line.split()[:3] for line in cli("list", "families").stdout.splitlines()]
    assert ["side", "m", "500"] in lines
    assert ["min_sinr_db", "dB", "min_sinr"] in lines
    listed = d2dbench.catalogue("parameters").set_index(["family", "name"])
    assert listed.default["paper", "radius"] == "100"


def distance_between(network, senders="transmitters", receivers="receivers"):
    return np.linalg.norm(network.positions[senders][:, None] - network.positions[receivers], axis=2)


def test_cells_is_a_hexagonal_grid_with_each_receiver_in_its_own_cell():
    network = generate("cells", 19, shadowing_db=0, fading="none")
    sites = distance_between(network, receivers="transmitters")
    assert sorted(sites[0]) == pytest.approx([0] + [1000] * 6 + [1000 * 3**0.5] * 6 + [2000] * 6)
    assert np.isclose(sites, 1000).sum() == 2 * 42  # the edges between 19 hexagons
    distance = distance_between(network)
    assert -10 * np.log10(network.pair_to_pair[..., 0]) == pytest.approx(120.9 + 37.6 * np.log10(distance / 1000))
    assert (network.max_sinr, network.power_levels[0]) == pytest.approx((1000, 6.3096), rel=1e-4)
    assert network.noise == pytest.approx(3.981e-15, rel=1e-3, abs=0)
    distance = distance_between(generate("cells", 400))
    assert (distance.argmin(axis=0) == np.arange(400)).all()
    assert 35 <= distance.diagonal().min() < 500 < distance.diagonal().max() <= 1000 / 3**0.5
    assert (distance.diagonal() ** 2).mean() == pytest.approx(5 / 36 * 1000**2, rel=0.08)  # uniform in a hexagon


def test_scattered_has_the_square_of_a_rayleigh_amplitude_on_a_power_law():
    network = generate("scattered", 120)
    amplitude = np.sqrt(network.pair_to_pair[..., 0]) * distance_between(network) ** 2.2
    assert (amplitude.mean(), (amplitude**2).mean()) == pytest.approx(((np.pi / 2) ** 0.5, 2), rel=0.03)
    assert 230 < network.positions["transmitters"].max() <= 240
    assert 29 < abs(network.positions["receivers"] - network.positions["transmitters"]).max() <= 30
    assert (network.noise, network.power_levels.tolist()) == (7e-10, [1])


def test_highway_guarantees_each_vehicles_three_nearest_neighbours():
    network = generate("highway", 30, 10, shadowing_db=0, vehicle_shadowing_db=0, fading="none")
    places = network.positions
    assert np.array_equal(places["transmitters"], np.repeat(places["cellular"], 3, axis=0))
    assert set(places["receivers"][:, 1]) <= {39, 43, 47, 51, 55, 59}
    distance = distance_between(network)
    own = distance.diagonal().reshape(10, 3)
    assert (own > 0).all()
    assert (np.diff(own) > 0).all()
    for user in range(10):  # no vehicle that receives from another is nearer than the third neighbour
        assert len({*distance[3 * user][(distance[3 * user] > 0) & (distance[3 * user] <= own[user, 2])]}) == 3
    loss = -10 * np.log10(network.pair_to_pair[..., 0])
    assert loss[distance > 7] == pytest.approx(40 * np.log10(distance[distance > 7]) + 21.8)
    to_station = np.sqrt((places["cellular"] ** 2).sum(axis=1) + 23.5**2)
    assert -10 * np.log10(network.cellular_gain[:, 0]) == pytest.approx(122.1 + 37.6 * np.log10(to_station / 1000))
    assert network.min_sinr == pytest.approx(314.6439787)
    assert (network.must_admit.all(), network.pair_weight.any(), network.min_cellular_power) == (True, False, 0)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("pairs", "users"), [(0, 1), (1, 3), (7, 2)])
def test_any_size_can_be_drawn(family, pairs, users):
    network = generate(family, pairs, users * FAMILIES[family].has_users, num_channels=4, csi_error_db=1)
    assert network.observed().pair_to_pair.shape == (pairs, pairs, 4)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("underlay-4x2-lowfloors-s0", {"min_sinr_db": -10, "min_cellular_sinr_db": -20}),
        ("underlay-4x2-energy-s0", {"amplifier_efficiency": 0.35, "circuit_power": 0.05}),
        ("underlay-4x2-capped-s0", {"max_sinr": 1000}),
    ],
)
def test_a_word_in_a_name_stands_for_its_settings(name, settings):
    network = load_network(name)
    assert (network.name, network.content_id) == (name, generate("underlay", 4, 2, **settings).content_id)


@pytest.mark.parametrize("matching", ["fixed", "open"])
def test_require_feasible_draws_again_only_where_a_user_misses_its_floor(matching):
    def is_feasible(network):
        channels = [network.fixed_cellular_channel] if matching == "fixed" else permutations(range(3))
        return any((network.cellular_snr[range(3), held] >= 100).all() for held in channels)

    kept = []
    for seed in range(12):
        settings = {"seed": seed, "min_cellular_sinr_db": 20, "matching": matching}
        plain, drawn = (generate("underlay", 2, 3, **settings, require_feasible=flag) for flag in (False, True))
        assert is_feasible(drawn)
        assert (drawn.content_id == plain.content_id) == is_feasible(plain)
        kept.append(is_feasible(plain))
    assert 0 < sum(kept) < 12


def test_a_floor_that_no_draw_meets_is_refused(monkeypatch):
    monkeypatch.setattr("d2d_instances.families.redrawing.MAX_REDRAWS", 5)
    with pytest.raises(InputError, match=r"5 draws.*Lower min_cellular_sinr"):
        generate("underlay", 2, 2, min_cellular_sinr_db=200, require_feasible=True)
