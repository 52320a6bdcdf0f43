"""Sum-rate networks for tests: random ones that are awkward in every field, and the ones with known results."""

import csv
from itertools import permutations, product
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from d2d_instances import Allocation, Network, load_network

CASES = Path(__file__).parent / "cases" / "sum-rate"
KNOWN = list(csv.DictReader((CASES / "optima.csv").read_text().splitlines()))
KINDS = ("unit", "watts", "wild", "ties", "sparse")


def rate_case(name):
    return load_network(CASES / f"{name}.json")


def random_rate_network(seed, pairs, users, channels, kind, levels=None, **fields):
    """Each optional field is present in some draws; `fields` override them, and None removes one.

    `watts` and `wild` span 4 and 12 orders of magnitude, `ties` has few distinct gains, zero among them, and `sparse`
    has so little interference that clusters are large. Some floors are met exactly by a random allocation, or missed
    by just less or just more than the checker's slack.
    """
    random = np.random.default_rng(seed)
    unit = 1e-15 if kind in ("watts", "wild") else 1.0

    def gains(*shape, own=False):
        if kind == "ties":
            return random.choice([1.0, 2.0, 4.0] if own else [0.0, 0.0, 0.25, 0.5, 1.0], shape)
        low, high = {"unit": (-2, 0.5), "watts": (-1, 3), "wild": (-1, 11), "sparse": (-2, 1)}[kind]
        return unit * 10 ** (random.uniform(low, high, shape) + own * {"wild": 0, "sparse": 3}.get(kind, 1.5))

    def weights(count):
        choices = (None, None, 0.0, random.choice([0.0, 1.0, 2.0], count), random.uniform(0, 3, count))
        return choices[random.integers(len(choices))]

    faded = 1 if random.random() < 0.15 else channels
    pair_to_pair = gains(pairs, pairs, faded)
    pair_to_pair[np.arange(pairs), np.arange(pairs)] = gains(pairs, faded, own=True)
    drawn = {
        "noise": unit,
        "num_channels": channels,
        "power_levels": np.sort(random.choice(np.geomspace(1 / 64, 4, 17), levels or random.integers(1, 4), False)),
        "pair_to_pair": pair_to_pair,
        "pair_weight": weights(pairs),
        "must_admit": [None, None, None, True, random.random(pairs) < 0.4][random.integers(5)],
        "max_pairs_per_channel": [None, None, None, 1, 2, 3][random.integers(6)],
        "sinr_gap": [None, 1.0, 4.0][random.integers(3)],
    }
    if users:
        uplink = random.random() < 0.5
        drawn |= {
            "cellular_power": 2.0,
            "min_cellular_power": [None, 0.0, 0.5][random.integers(3)],
            "cellular_gain": gains(users, faded, own=True),
            "pair_to_cellular": gains(pairs, 1 if uplink else users, faded),
            "cellular_to_pair": gains(users if uplink else 1, pairs, faded),
            "cellular_weight": weights(users),
            "fixed_cellular_channel": random.permutation(channels)[:users] if random.random() < 0.5 else None,
        }
    network = Network(name=f"{kind}-{seed}", **drawn | fields)

    def floors(sinr):
        edge = sinr * random.choice([0, 0.5, 1, 1, 1 + 5e-10, 1 + 2e-9], len(sinr))
        choices = (None, edge, sinr * random.uniform(0.05, 1.02, len(sinr)), 10 ** random.uniform(-1, 0.7))
        return choices[random.integers(len(choices))]

    fixed = network.fixed_cellular_channel
    of_users, of_pairs = sinr_by_hand(
        network,
        random.permutation(channels)[:users] if fixed is None else fixed,
        random.integers(channels, size=pairs),
        random.choice(network.power_levels, pairs),
    )
    limits = {"min_sinr": floors(of_pairs), "min_cellular_sinr": floors(of_users) if users else None}
    return network.replace(**limits | fields)


@st.composite
def small_rate_networks(draw, max_pairs=5, max_channels=3, kinds=KINDS, **fields):
    """K from 0 and L from 0 to Q. `fields` go to `random_rate_network`."""
    channels = draw(st.sampled_from(range(max_channels, 0, -1)))
    pairs, users = draw(st.sampled_from(range(max_pairs, -1, -1))), draw(st.sampled_from(range(channels, -1, -1)))
    seed, kind = draw(st.integers(0, 2**32)), draw(st.sampled_from(kinds))
    return random_rate_network(seed, pairs, users, channels, kind, **fields)


def sinr_by_hand(network, cellular_channel, pair_channel, power):
    """The users' (L,) and the pairs' (K,) SINR, term by term, with every pair admitted."""
    of_users, of_pairs = [], []
    for user, channel in enumerate(map(int, cellular_channel)):
        heard = sum(
            power[k] * network.pair_to_cellular[k, user, channel] for k in np.flatnonzero(pair_channel == channel)
        )
        of_users.append(network.cellular_power * network.cellular_gain[user, channel] / (network.noise + heard))
    for pair, channel in enumerate(pair_channel):
        gain = network.pair_to_pair[:, pair, channel]
        heard = sum(power[other] * gain[other] for other in np.flatnonzero(pair_channel == channel) if other != pair)
        for user in np.flatnonzero(cellular_channel == channel):
            heard += network.cellular_power * network.cellular_to_pair[user, pair, channel]
        of_pairs.append(power[pair] * gain[pair] / (network.noise + heard))
    return np.array(of_users), np.array(of_pairs)


def optimum_by_checker(problem):
    """The best value over every allocation on the levels, or None if none is feasible. It uses no solver's code."""
    network = problem.network
    places = [(-1, 0.0), *product(range(network.num_channels), network.power_levels)]
    fixed = network.fixed_cellular_channel
    matchings = permutations(range(network.num_channels), network.num_cellular) if fixed is None else [fixed]
    scores = (
        problem.check(Allocation(matching, [channel for channel, _ in placed], [power for _, power in placed]))
        for matching, placed in product(matchings, product(places, repeat=network.num_pairs))
    )
    return (max if problem.maximise else min)((score.value for score in scores if score.feasible), default=None)
