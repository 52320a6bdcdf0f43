"""Problems on links for tests: random prices and rewards, the other objectives, and their optima by enumeration."""

import csv
from itertools import permutations, product
from pathlib import Path

import numpy as np

from d2d_instances import load_network
from d2d_instances.problems.rate import SumRate

CASES = Path(__file__).parent / "cases" / "objectives"
KNOWN = list(csv.DictReader((CASES / "optima.csv").read_text().splitlines()))


def objective_case(name):
    return load_network(CASES / f"{name}.json")


def with_new_fields(network, seed):
    """With a circuit power, and in some draws an amplifier's efficiency and a cap that binds."""
    random = np.random.default_rng(seed)
    return network.replace(
        circuit_power=10 ** random.uniform(-3, 1),
        amplifier_efficiency=random.choice([1, 0.3]),
        max_sinr=[None, 10 ** random.uniform(-0.5, 2)][random.integers(2)],
    )


def random_terms(network, seed):
    """Prices and rewards of either sign, each absent in some draws, and weights that are all 0 in some."""
    random, pairs, users = np.random.default_rng(seed), network.num_pairs, network.num_cellular
    per_power = 1 / network.power_levels[-1]
    terms = {
        "pair_price": per_power * random.uniform(random.choice([-2, 0]), 4, pairs),
        "cellular_price": random.uniform(-1, 1, users),
        "pair_reward": [random.uniform(-3, 3, pairs), random.integers(-1, 3, pairs), 1][random.integers(3)],
    }
    terms = {key: term for key, term in terms.items() if random.random() < 0.6}
    return terms | ({"pair_weight": 0, "cellular_weight": 0} if random.random() < 0.3 else {})


def priced(network, terms, parent=SumRate):
    return type("Priced", (parent,), {"name": "priced", "terms": lambda self: terms})(network)


def every_allocation(network):
    """Rates, powers and admissions (N, K + L) of every feasible allocation on the levels. It uses no code of ours."""
    pairs, users, channels = network.num_pairs, network.num_cellular, network.num_channels
    places = np.array([(-1, 0.0), *product(range(channels), network.power_levels)])
    chosen = places[np.array(list(product(range(len(places)), repeat=pairs)), dtype=int)]
    channel, power = chosen[..., 0], chosen[..., 1]
    sent = (channel[..., None] == np.arange(channels)) * power[..., None]  # (N, K, Q)
    gain, is_in = network.pair_to_pair, channel >= 0
    heard = network.noise + np.einsum("njq,jkq->nkq", sent, gain * (1 - np.eye(pairs))[..., None])
    fits = (is_in | ~network.must_admit).all(axis=1)
    fits &= (sent > 0).sum(axis=1).max(axis=1) <= (network.max_pairs_per_channel or pairs)
    floors = [(network.min_sinr, pairs), (network.min_cellular_sinr, users)]
    floor = np.concatenate([np.zeros(count) if given is None else given for given, count in floors]) * (1 - 1e-9)
    admitted = np.column_stack([is_in, np.ones((len(power), users), dtype=bool)])
    powers = np.column_stack([power, np.full((len(power), users), network.cellular_power or 0)])
    fixed, rows = network.fixed_cellular_channel, []
    for matching in permutations(range(channels), users) if fixed is None else [fixed]:
        total, of_users = heard.copy(), np.zeros((len(power), users))
        for user, held in enumerate(matching):
            total[..., held] += network.cellular_power * network.cellular_to_pair[user, :, held]
            at_user = network.noise + sent[..., held] @ network.pair_to_cellular[:, user, held]
            of_users[:, user] = network.cellular_power * network.cellular_gain[user, held] / at_user
        sinr = np.column_stack([(sent * gain.diagonal().T / total).sum(axis=2), of_users])
        kept = fits & ((sinr >= floor) | ~admitted).all(axis=1)
        rate = np.log1p(np.minimum(sinr, network.max_sinr or np.inf) / network.sinr_gap) / np.log(2)
        rows.append((rate[kept], powers[kept], admitted[kept]))
    return [np.concatenate(part) for part in zip(*rows, strict=True)]


def optimum_by_hand(problem):
    """The optimum on the levels, or None if nothing is feasible."""
    network = problem.network
    rate, power, admitted = every_allocation(network)
    weight = np.append(network.pair_weight, network.cellular_weight)
    counts = weight > 0
    if problem.name == "sum-power":
        return min((power @ weight)[admitted.all(axis=1)], default=None)
    if problem.name == "max-min-rate":
        values = (weight * rate)[:, counts].min(axis=1) if counts.any() else np.zeros(len(rate))
    elif problem.name == "energy-efficiency":
        consumed = (power[:, counts] / network.amplifier_efficiency + network.circuit_power).sum(axis=1)
        values = rate @ weight / np.maximum(consumed, 1e-300)
    else:
        terms = problem.link_terms
        values = rate @ terms.weight - power @ terms.price + admitted @ terms.reward
    return values.max() if len(values) else None
