"""Each relaxation for continuous power on its own, where no incumbent can hide a bound that is too low."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import Network, generate
from d2d_solvers.clusters.pricing import UNLIMITED, Clusters, Request
from d2d_solvers.rate.continuous import groups
from d2d_solvers.rate.continuous import links as links_module
from d2d_solvers.rate.continuous import node as fields
from d2d_solvers.rate.continuous.boxes import bound_box
from d2d_solvers.rate.continuous.clusters import DEPTH, LISTED, Sieve, Stack, list_some, plant
from d2d_solvers.rate.continuous.combination import Combination, Pricing
from d2d_solvers.rate.continuous.incumbent import Incumbent
from d2d_solvers.rate.continuous.links import Channels, Scratch, gather
from d2d_solvers.rate.continuous.node import fill_root, tighten
from d2d_solvers.rate.continuous.pricer import ContinuousPricer
from d2d_solvers.rate.continuous.ranges import bound_ranges
from d2d_solvers.rate.continuous.search import Goal, Search
from d2d_solvers.rate.links import Links
from d2d_solvers.support.deadline import Deadline
from power_oracles import Cluster, network_at, subsets

SEEDS, SNRS = st.integers(0, 2**32), st.sampled_from(range(-20, 91, 5))
GO = np.zeros(1, dtype=np.uint8)


def links_of(network, pairs=None, channel=0):
    pairs = np.arange(network.num_pairs) if pairs is None else np.array(pairs, dtype=np.int64)
    channels = Channels.of(Links.of(network, continuous=True).for_bounds())
    user = min(channel, network.num_cellular) if network.fixed_cellular_channel is None else None
    user = network.fixed_cellular_channel.tolist().index(channel) if user is None else user
    return gather(channels, user, channel, pairs, links_module.Cluster.room_for(len(pairs)))


def node_around(links, power, random):
    """Random ranges of x and s that hold the point, with every link admitted; and its s."""
    node, s = np.zeros((fields.FIELDS, links.size)), power / (links.noise + power @ links.cross)
    fill_root(links, node)
    width = np.exp(random.exponential(random.choice([0.01, 0.3, 3]), (4, links.size)) + 1e-3)
    node[fields.X_LOW] = np.maximum(node[fields.X_LOW], power / width[0] * (random.random(links.size) < 0.8))
    node[fields.S_LOW] = np.maximum(node[fields.S_LOW], s / width[1] * (random.random(links.size) < 0.8))
    node[fields.X_HIGH] = np.minimum(1, power * width[2] + 1e-9)
    node[fields.S_HIGH] = np.minimum(node[fields.S_HIGH], s * width[3] + 1e-9 / links.noise)
    return node, s


def holds(node, power, s, slack=1e-9):
    inside = [(fields.X_LOW, power, fields.X_HIGH), (fields.S_LOW, s, fields.S_HIGH)]
    return all(
        ((node[low] * (1 - slack) <= at) & (at * (1 - slack) <= node[high] + 1e-13)).all() for low, at, high in inside
    )


@settings(max_examples=300)
@given(SEEDS, SNRS)
def test_no_point_of_a_node_beats_its_bounds_or_is_narrowed_away(seed, snr_db):
    network = network_at(snr_db, seed, 5, 1, 1).replace(min_sinr=None, min_cellular_sinr=None)
    links, random, scratch = links_of(network), np.random.default_rng(seed), Scratch.room_for(5, GO)
    power = np.maximum(np.minimum(10 ** random.uniform(-3, 1, 6), 1), links.least)
    node, s = node_around(links, power, random)
    value = Cluster(network, 0, 0, range(5)).rate(np.roll(power, -1))
    cutoff = value - 1e-9 * (1 + value)
    node[fields.POINT] = random.random(6)
    assert bound_box(links, node.copy(), cutoff, UNLIMITED, scratch)[0] > cutoff
    assert bound_box(links, node.copy(), cutoff, 2, scratch)[0] > cutoff
    scratch.rows[fields.I_LOW, :6] = links.noise + node[fields.X_LOW] @ links.cross
    assert bound_ranges(links, node, cutoff, 1e-9, scratch)[0] > cutoff
    assert holds(node, power, s)


@settings(max_examples=150)
@given(SEEDS, SNRS)
def test_a_box_is_bounded_where_it_is_best_inside(seed, snr_db):
    """At random points a bound has room to spare. At SciPy's maximum it has none."""
    network = network_at(snr_db, seed, 3, 1, 1)
    value, power = Cluster(network, 0, 0, range(3)).best()
    if value == -np.inf:
        return
    links, power, scratch = links_of(network), np.roll(power, 1), Scratch.room_for(3, GO)
    cutoff = value - 1e-9 * (1 + value)
    for random in np.random.default_rng(seed).spawn(5):
        node = node_around(links, power, random)[0]
        assert bound_box(links, node.copy(), cutoff, UNLIMITED, scratch)[0] > cutoff
        scratch.rows[fields.I_LOW, :4] = links.noise + node[fields.X_LOW] @ links.cross
        assert bound_ranges(links, node, cutoff, 1e-9, scratch)[0] > cutoff


@settings(max_examples=150)
@given(SEEDS, SNRS)
def test_tightening_keeps_the_maximum(seed, snr_db):
    """A narrower node that holds the maximum's value holds a maximum, which SciPy only gives to a few digits."""
    network = network_at(snr_db, seed, 3, 1, 1)
    links, cluster = links_of(network), Cluster(network, 0, 0, range(3))
    value, scratch = cluster.best()[0], Scratch.room_for(3, GO)
    nodes = [np.zeros((fields.FIELDS, 4))]
    fill_root(links, nodes[0])
    for link in [0, 1, 2, 3] * 2:
        halves = []
        for node in nodes:
            low, high = node.copy(), node.copy()
            low[fields.X_HIGH, link] = high[fields.X_LOW, link] = (
                0.8 * node[fields.X_LOW, link] + 0.2 * node[fields.X_HIGH, link]
            )
            halves += [half for half in (low, high) if all(tighten(links, half, scratch) for _ in range(3))]
        nodes = halves
    cutoff = value - 1e-9 * (1 + value)
    assert value == -np.inf or any(bound_box(links, node, cutoff, UNLIMITED, scratch)[0] > cutoff for node in nodes)


@settings(max_examples=100)
@given(SEEDS, SNRS, st.booleans())
def test_each_tree_bounds_the_others_optimum_after_any_work(seed, snr_db, has_duals):
    network, random = network_at(snr_db, seed, 5, 1, 1), np.random.default_rng(seed)
    links, search = links_of(network.replace(max_pairs_per_channel=random.integers(2, 8))), Search(5, GO)
    links.required[1:] = network.must_admit
    links.dual[1:] = has_duals * random.uniform(-0.1, 0.7, 5) * np.log2(1 + 10 ** (snr_db / 20))
    best = search.run(links, Goal(-1e9, 1e-5, 1e-5, 5000), box_share=0.5).value
    for box_share in (0.0, 1.0):
        for budget in (1, 10, 100, 1000):
            found = search.run(links, Goal(best - 1e-6, 0.0, 0.0, budget), box_share=box_share)
            assert found.bound >= best - 1e-9


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [1, 3, 7])
def test_groups_bound_the_channel_and_one_group_is_exact(seed, size, monkeypatch):
    monkeypatch.setattr(groups, "SIZES", (size,))
    network = generate("underlay", 7, 1, seed=seed, min_cellular_power=0)
    links, search = links_of(network), Search(7, GO)
    links.required[1:] = False
    bound = groups.bound_by_groups(Channels.of(Links.of(network, continuous=True)), 0, links, search, Deadline(1e6))
    assert optimum(links) <= bound
    assert (bound <= 1.01 * optimum(links)) == (size == 7)


def optimum(links):
    return Search(links.size - 1, GO).run(links, Goal(-1.0, 1e-6, 0.0, 200_000)).value


@settings(max_examples=60)
@given(SEEDS, SNRS)
def test_the_listing_misses_no_cluster_and_underrates_none(seed, snr_db):
    random = np.random.default_rng(seed)
    network = network_at(snr_db, seed, 5, 1, 1, max_pairs_per_channel=random.integers(2, 7))
    links, stack, scratch = links_of(network), Stack.room_for(5), Scratch.room_for(5, GO)
    duals = links.dual[1:] = random.uniform(-0.1, 0.5, 5) * np.log2(1 + 10 ** (snr_db / 20))
    sets = [pairs for pairs in subsets(range(5), links.cap - 1) if pairs]
    profits = {pairs: optimum(links_of(network, pairs)) - duals[list(pairs)].sum() for pairs in sets}
    for threshold in np.sort([profit for profit in profits.values() if profit > -np.inf])[-1::-4] - 1e-7:
        plant(links, stack, -np.inf)
        listed, budget = {}, 0
        while stack.state[DEPTH]:
            budget += 3
            rest = list_some(links, stack, Sieve(threshold, -np.inf, -np.inf, budget), scratch)
            for row, bound in zip(stack.listed[: stack.state[LISTED]], stack.listed_bound, strict=False):
                listed[tuple(sorted(row[1 : 1 + row[0]] - 1))] = bound
            for pairs, profit in profits.items():
                assert profit <= max(listed.get(pairs, rest), threshold) + 1e-9


PRICED = {
    "underlay": {},
    "free power": {"min_cellular_power": 0},
    "a least power": {"min_cellular_power": 0.02},
    "no floors": {"min_cellular_power": 0, "min_sinr": 0, "min_cellular_sinr": 0, "cellular_weight": 0.4},
    "quiet": {"noise": 1e-11, "min_sinr": 0.1, "min_cellular_sinr": 0, "min_cellular_power": 0},
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", PRICED)
def test_pricing_and_its_list_match_enumeration(case, seed):
    network, random = generate("underlay", 6, 2, seed=seed, **PRICED[case]), np.random.default_rng(seed)
    gains = Links.of(network, continuous=True).for_bounds()
    incumbent = Incumbent(Channels.of(gains), gains.best_holders(), Deadline(1e6), 0)
    pricer = ContinuousPricer(incumbent)
    value = {(q, pairs): optimum(links_of(network, pairs, q)) for q in range(2) for pairs in subsets(range(6), 6)}
    is_open, nothing = gains.may_hold[:2], np.full((2, 2), -np.inf)
    for _ in range(3):
        duals = random.uniform(-0.1, 1, 6) * incumbent.mean_rate
        profit = {key: one - duals[list(key[1])].sum() for key, one in value.items()}
        best = np.array([max(one for key, one in profit.items() if key[0] == q) for q in range(2)])
        request = Request(duals, is_open, np.ones((2, 2, 6), dtype=bool), nothing, pricer.empty_columns())
        assert (pricer.exact(request, nothing, 1e-3, 2).profit.max(axis=0) >= best - 1e-9).all()
        priced = pricer.exact(request, nothing, 1e-3, UNLIMITED)
        assert priced.is_complete
        half = max(1e-3, pricer.pricing.precision) / 2
        assert priced.profit.max(axis=0) == pytest.approx(best + half, abs=half + 1e-6)

        slack, clusters = np.where(is_open, 0.3 * incumbent.mean_rate, 0), Clusters.of_size(200, 1000)
        count = pricer.list_clusters(request, priced.profit - slack, slack, clusters)
        members = np.split(clusters.pair, clusters.start[1 : count + 1])
        listed = {(clusters.channel[row], tuple(members[row])): clusters.utility[row] for row in range(count)}
        for key, one in profit.items():
            if one > (priced.profit - slack).max(axis=0)[key[0]]:
                assert listed[key] == pytest.approx(value[key] + half, abs=half + 1e-6)


def test_a_user_that_counts_as_silent_keeps_its_rate():
    """The user earns 60 · log2(1.1) beside either pair, far more than the pair, and the two pairs drown each other."""
    cellular = {"cellular_power": 1, "min_cellular_power": 0, "cellular_gain": [[0.1]], "cellular_weight": 60}
    apart = {"pair_to_cellular": np.zeros((2, 1, 1)), "cellular_to_pair": np.zeros((1, 2, 1))}
    network = Network(power_levels=[1], pair_to_pair=[[15, 1e4], [1e4, 7]], **cellular, **apart)
    gains = Links.of(network, continuous=True).for_bounds()
    pricing = Pricing(Incumbent(Channels.of(gains), gains.best_holders(), Deadline(1e6), 0))
    alone = 60 * np.log2(1.1)
    found = pricing.price(Combination(0, 0, np.arange(2), np.ones(2)), alone, Goal(-np.inf, 1e-6, 0.0, UNLIMITED))
    assert found == pytest.approx((alone + 4 - 1,) * 2, abs=1e-3)
