"""Small priced problems on one channel, and their enumeration, which uses no solver's code."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from d2d_instances import Network
from d2d_instances.problems.rate import Terms
from d2d_solvers.rate.links import Links
from d2d_solvers.rate.scheduling.channel import Channel
from d2d_solvers.support.deadline import Deadline
from rate_networks import KINDS, random_rate_network

NEVER = np.zeros(1, dtype=np.uint8)
MOST_LINKS = {1: 10, 2: 7, 3: 6, 5: 4}  # by the number of levels


class Case(NamedTuple):
    network: Network
    terms: Terms
    level: np.ndarray  # (n, K) every choice, where 0 is off
    value: np.ndarray  # (n,) −inf where infeasible
    size: float  # of the terms of the best choice, each taken as positive

    @property
    def best(self):
        return self.value.max()

    @property
    def links(self):
        return Links.of(self.network).with_terms(self.terms)

    def inside(self, ranges):
        """(n,) which choices lie between these low and high levels."""
        low, high = np.asarray(ranges)[:, : self.network.num_pairs]
        return ((low <= self.level) & (self.level <= high)).all(axis=1)

    def value_of(self, level):
        return self.value[(self.level == level).all(axis=1)][0]


def random_case(seed):
    """Every field is drawn. Prices and rewards are absent, of one sign or of both, and any scale may be extreme."""
    random = np.random.default_rng(seed)
    levels = random.choice([1, 1, 2, 3, 5])
    pairs = MOST_LINKS[levels] if random.random() < 0.8 else random.integers(MOST_LINKS[levels])
    fields = {"max_sinr": [None, 10 ** random.uniform(-0.5, 3)][random.integers(2)]}
    if random.random() < 0.5:  # or most draws would leave little to search
        fields |= {"must_admit": None, "max_pairs_per_channel": None, "pair_weight": random.uniform(0.5, 2, pairs)}
    network = random_rate_network(seed, pairs, 0, 1, random.choice(KINDS), levels, **fields)
    snr = 1e-14 if random.random() < 0.1 else 1.0
    if snr < 1:
        network = network.replace(noise=network.noise / snr, min_sinr=None)

    def term():
        choices = (0, 0, 1, random.uniform(0, 2, pairs), random.uniform(-2, 0, pairs), random.normal(0, 2, pairs))
        return snr * choices[random.integers(len(choices))] * np.ones(pairs)

    unit = [1.0, 1.0, 1e-9, 1e17, 10 ** random.uniform(-6, 6, pairs)][random.integers(5)]
    terms = Terms(unit * network.pair_weight, unit * term() / network.power_levels[-1], unit * term())
    return enumerated(network, terms)


def enumerated(network, terms):
    level = np.array(list(product(range(len(network.power_levels) + 1), repeat=network.num_pairs)), dtype=int)
    power, gain = np.append(0, network.power_levels)[level], network.pair_to_pair[..., 0]
    sinr = power * gain.diagonal() / (network.noise + power @ (gain * (1 - np.eye(len(gain)))))
    floor = 0 if network.min_sinr is None else network.min_sinr * (1 - 1e-9)
    fits = np.where(level > 0, sinr >= floor, ~network.must_admit).all(axis=1)
    fits &= (level > 0).sum(axis=1) <= (network.max_pairs_per_channel or np.inf)
    rate = np.log1p(np.minimum(sinr, network.max_sinr or np.inf) / network.sinr_gap) / np.log(2)
    parts = np.hstack([rate * terms.weight, -power * terms.price, (level > 0) * terms.reward])
    value = np.where(fits, parts.sum(axis=1), -np.inf)
    return Case(network, terms, level, value, abs(parts[value.argmax()]).sum())


def channel_and_ranges(links):
    """The whole problem, as the search takes it."""
    channel = Channel.of(links.for_bounds(), np.arange(len(links.must_admit)), Deadline(60))
    return channel, np.array([links.must_admit, np.full_like(links.must_admit, len(links.levels), int)], dtype=np.int32)


def narrowed_at_random(ranges, random):
    low, high = ranges
    is_narrowed = random.random(ranges.shape) < 0.2
    low = np.where(is_narrowed[0], random.integers(low, high + 1), low)
    return np.array([low, np.where(is_narrowed[1], random.integers(low, high + 1), high)], dtype=np.int32)


@cache
def cases():
    return [random_case(seed) for seed in range(600)]
