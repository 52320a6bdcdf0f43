"""Each relaxation and each exact method for continuous power, where no incumbent can hide a bound that is too low.

A blind search has its cutoff held just under the optimum that SciPy found, whatever it comes across itself.
"""

import heapq
import importlib
import inspect
import re
from functools import cache
from itertools import count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2d_instances import Network, generate
from d2d_solvers.clusters.column_generation import branch_and_price
from d2d_solvers.clusters.pricing import UNLIMITED, Clusters, Request
from d2d_solvers.outcome import Goal
from d2d_solvers.rate.continuous import boxes, couples, groups, pricer, ranges, scratch, subproblem
from d2d_solvers.rate.continuous import node as fields
from d2d_solvers.rate.continuous.annealer import Annealer
from d2d_solvers.rate.continuous.cluster import Cluster, gather
from d2d_solvers.rate.continuous.enumeration import DEPTH, FOUND, Stack, Wanted, begin, enumerate_some
from d2d_solvers.rate.continuous.node import fill_root, tighten
from d2d_solvers.rate.continuous.scratch import Scratch
from d2d_solvers.rate.continuous.search import Search
from d2d_solvers.rate.links import Links
from d2d_solvers.rate.start import links_of
from d2d_solvers.support.deadline import Deadline
from power_oracles import TERMS, best_by_scipy, network_at, subsets, with_terms
from power_oracles import Cluster as ByHand

SEEDS, SNRS = st.integers(0, 2**32), st.sampled_from(range(-20, 91, 5))
KINDS, GO = st.sampled_from(TERMS), np.zeros(1, dtype=np.uint8)


def cluster_of(links, pairs=None, channel=0):
    """With the user that holds the channel, and every pair required."""
    pairs = np.arange(len(links.must_admit)) if pairs is None else np.array(pairs, dtype=np.int64)
    return gather(links.for_bounds(), links.best_holders()[channel], channel, pairs, Cluster.room_for(len(pairs)))


def optimum(cluster):
    return Search(cluster.size - 1, GO).run(cluster, Goal(1e-8, 1e-12), 20_000).value


def under(value, share=1e-9):
    return value * (1 - share * np.sign(value)) - 1e-18


def blind_tree(problem, cutoff, by_boxes, least=0.0):
    """The greatest bound of the nodes that are open after about 200 were split; −inf if all were closed."""
    cluster, room = cluster_of(links_of(problem)), Scratch.room_for(problem.network.num_pairs, GO)
    cluster.required[1:], order, unsplit = problem.network.must_admit, count(), -np.inf
    queue, margin = [(-np.inf, -1, np.zeros((fields.FIELDS, cluster.size)))], 1e-7 * abs(cutoff)
    cluster.least[1:] = least
    fill_root(cluster, queue[0][2])
    while queue and next(order) < 600:
        (before, _, node), other = heapq.heappop(queue), np.zeros((fields.FIELDS, cluster.size))
        if not tighten(cluster, node, room):
            continue
        relax = (boxes.bound_box, UNLIMITED) if by_boxes else (ranges.bound_ranges, margin)
        if (bound := min(-before, relax[0](cluster, node, cutoff, relax[1], room)[0])) <= cutoff:
            continue
        if by_boxes:
            parts = boxes.split_box(cluster, node, other, 1e3 * margin, room)
        else:
            parts = ranges.split_ranges(cluster, node, other, room)
        unsplit = unsplit if parts else max(unsplit, bound)
        for part in (node, other)[:parts]:
            heapq.heappush(queue, (-bound, next(order), part))
    return max([unsplit, *(-entry[0] for entry in queue)])


def blind_branch_and_price(problem, cutoff, way):
    class Held(Annealer):
        value = cutoff

        def anneal(self, *_):
            pass

    class Blind(pricer.ContinuousPricer):
        heuristic_efforts = 0

        def allocation(self):
            return None

    links, goal = links_of(problem).for_bounds(), Goal(1e-7, 1e-14)
    blind = Blind(Held(links, links.best_holders(), Deadline(60), 0), goal)
    blind.enumeration_gap, blind.solver.has_large_clusters = np.inf if way == "enumeration" else 0.0, way == "whole"
    return branch_and_price(blind, goal, np.inf, Deadline(60), 4).bound


def blind_assignment(problem, *_):
    links = links_of(problem)
    return couples.prove(links, links.best_holders(), Goal(1e-7, 1e-14), Deadline(60)).bound


def blind_groups(problem, *_):
    links = links_of(problem).for_bounds()
    return groups.bound_by_groups(links, links.best_holders()[0], Search(4, GO), Deadline(1e6))


def lowered(function, place=None):
    """`function` with a bound 0.1% too low: the one that it returns, and the one that it holds against its cutoff."""

    def wrong(*given):
        if place is not None:
            given = (*given[:place], -under(-given[place], 1e-3), *given[place + 1 :])
        bound, *rest = function(*given)
        return under(bound, 1e-3) if place is None or bound > given[place] else -np.inf, *rest

    return wrong


def underrating(*given, run=Search.run):
    found = run(*given)
    return found._replace(value=under(found.value, 1e-3), bound=under(found.bound, 1e-3))


#: The search, its option, the pairs, the channels, the most pairs on one, and the errors to plant.
BLIND = {
    "boxes": (blind_tree, True, (3, 1, None), [(boxes, "bound_box", lowered(boxes.bound_box, 2))]),
    "ranges": (blind_tree, False, (3, 1, None), [(ranges, "bound_ranges", lowered(ranges.bound_ranges, 2))]),
    "groups": (blind_groups, None, (3, 1, None), []),
    **{
        way: (blind_branch_and_price, way, (3, 2, None), [(Search, "run", underrating)])
        for way in ("pricing", "whole", "enumeration")
    },
    "assignment": (
        blind_assignment,
        None,
        (3, 2, 1),
        [
            (couples, "_along_edge", lowered(couples._along_edge)),
            (
                couples,
                "_bound_at_least_powers",
                lambda *given, f=couples._bound_at_least_powers: under(f(*given), 1e-3),
            ),
        ],
    ),
}


@cache
def solved(shape, kind, seed):
    (pairs, channels, most), snr_db = shape, (40, 10, 70, -10, 25, -60)[seed % 6]
    problem = with_terms(
        network_at(snr_db, seed, pairs, seed % (channels + 1), channels, max_pairs_per_channel=most), kind, seed
    )
    return problem, best_by_scipy(problem)


def too_low(method, kind, seeds):
    """The seeds at which a blind search returns a bound below the optimum."""
    search, option, shape, _ = BLIND[method]
    cases = {seed: solved(shape, kind, seed) for seed in seeds}
    return [
        seed
        for seed, (problem, value) in cases.items()
        if value is not None and search(problem, under(value, 1e-5), option) < under(value, 1e-11)
    ]


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 30), marks=pytest.mark.slow)], ids=["few", "more"])
@pytest.mark.parametrize("kind", TERMS)
@pytest.mark.parametrize("method", BLIND)
def test_a_blind_search_keeps_the_optimum(method, kind, seeds, monkeypatch):
    monkeypatch.setattr(groups, "SIZES", (1, 2, 3))
    assert too_low(method, kind, seeds) == []


@pytest.mark.parametrize("kind", ["rates", "prices", "either sign"])
@pytest.mark.parametrize("method", [method for method in BLIND if BLIND[method][3]])
def test_a_blind_search_shows_an_error_of_a_thousandth(method, kind, monkeypatch):
    for planted in BLIND[method][3]:
        monkeypatch.setattr(*planted)
    assert too_low(method, kind, range(8))


@pytest.mark.parametrize("kind", TERMS[:4])
@pytest.mark.parametrize("seed", range(6))
def test_a_blind_search_keeps_the_optimum_of_pairs_with_a_least_power(kind, seed):
    problem = with_terms(network_at(20 * seed - 20, seed, 3, 1, 1, must_admit=True).replace(min_sinr=None), kind, seed)
    by_hand = ByHand(problem.network, 0, 0, range(3), problem.link_terms)
    least = by_hand.least[:3] = np.random.default_rng(seed).choice([0, 1e-3, 0.05, 1], 3)
    if (value := by_hand.best()[0]) > -np.inf:
        assert min(blind_tree(problem, under(value, 1e-5), by_boxes, least) for by_boxes in (False, True)) >= under(
            value
        )
        cluster = cluster_of(links_of(problem))
        cluster.least[1:] = least
        assert optimum(cluster) >= under(value, 1e-6)


@pytest.mark.parametrize("kind", ["rates", "prices"])
@pytest.mark.parametrize("seed", range(5))
def test_a_weak_link_that_is_charged_its_harm_keeps_its_share(kind, seed):
    """Link 0 is weak, and costs the three loud links much of what it earns. Its range starts at 0."""
    random = np.random.default_rng(seed)
    gains = 10 ** random.uniform(-0.3, 0.3, (4, 4)) * np.array([[15, 1, 1, 1], *[[3, 1, 1, 1]] * 3]) * 100
    gains[[1, 2, 3], [1, 2, 3]] = 1e5
    problem = with_terms(Network(power_levels=[1], pair_to_pair=gains), kind, seed)
    value, power = ByHand(problem.network, None, 0, range(4), problem.link_terms).best()
    cluster, room = cluster_of(links_of(problem)), Scratch.room_for(4, GO)
    s, node = power / (cluster.noise[1:] + power @ cluster.cross[1:, 1:]), np.zeros((fields.FIELDS, 5))
    fill_root(cluster, node)
    node[fields.S_LOW, 2:], node[fields.S_HIGH, 1] = 0.99 * s[1:], 1.01 * s[0]
    assert tighten(cluster, node, room)
    assert ranges.bound_ranges(cluster, node, -np.inf, 1e-9, room)[0] >= under(value)
    assert room.rows[ranges.CHARGE, 1] > 0 or s[0] < 1e-6 or problem.network.has("max_sinr")


def test_no_two_names_share_a_place_in_the_scratch():
    """A module's names come from `owned`, which must be asked with the module's own name, and only once."""
    for name in scratch.OWNED:
        module = importlib.import_module(f"{scratch.__package__}.{name}")
        assert re.findall(r"owned\((.*?)\)", inspect.getsource(module)) == ["__name__"]
    room = Scratch.room_for(1, GO)
    for part, places in zip(room, zip(*map(scratch.owned, scratch.OWNED), strict=True), strict=False):
        assert [place for owned in places for place in owned] == list(range(len(part)))


@settings(max_examples=40)
@given(SEEDS, SNRS, KINDS)
def test_a_search_reads_nothing_that_another_left_in_the_scratch(seed, snr_db, kind):
    cluster = cluster_of(links_of(with_terms(network_at(snr_db, seed, 4, 1, 1), kind, seed)))
    clean, dirty = Search(4, GO), Search(4, GO)
    clean.scratch.matrices[:], dirty.scratch.rows[:], dirty.scratch.matrices[:] = 0, 1e9, -1e9
    one, other = (search.run(cluster, Goal(1e-6), 5000, box_share=0.5) for search in (clean, dirty))
    assert (one.value, one.bound, one.work) == (other.value, other.bound, other.work)


def node_around(cluster, power, random):
    """Random ranges of x and s that hold the point, with every link admitted; and its s."""
    node, s = np.zeros((fields.FIELDS, cluster.size)), power / (cluster.noise + power @ cluster.cross)
    fill_root(cluster, node)
    width = np.exp(random.exponential(random.choice([0.01, 0.3, 3]), (4, cluster.size)) + 1e-3)
    node[fields.X_LOW] = np.maximum(node[fields.X_LOW], power / width[0] * (random.random(cluster.size) < 0.8))
    node[fields.S_LOW] = np.maximum(node[fields.S_LOW], s / width[1] * (random.random(cluster.size) < 0.8))
    node[fields.X_HIGH] = np.minimum(1, power * width[2] + 1e-9)
    node[fields.S_HIGH] = np.minimum(node[fields.S_HIGH], s * width[3] + 1e-9 / cluster.noise)
    return node, s


def holds(node, power, s, slack=1e-9):
    inside = [(fields.X_LOW, power, fields.X_HIGH), (fields.S_LOW, s, fields.S_HIGH)]
    return all(
        ((node[low] * (1 - slack) <= at) & (at * (1 - slack) <= node[high] + 1e-13)).all() for low, at, high in inside
    )


@settings(max_examples=400)
@given(SEEDS, SNRS, KINDS)
def test_no_point_of_a_node_beats_its_bounds_or_is_narrowed_away(seed, snr_db, kind):
    problem = with_terms(network_at(snr_db, seed, 5, 1, 1).replace(min_sinr=None, min_cellular_sinr=None), kind, seed)
    cluster, random, room = cluster_of(links_of(problem)), np.random.default_rng(seed), Scratch.room_for(5, GO)
    power = np.maximum(np.minimum(10 ** random.uniform(-3, 1, 6), 1), cluster.least)
    node, s = node_around(cluster, power, random)
    cutoff = under(ByHand(problem.network, 0, 0, range(5), problem.link_terms).rate(np.roll(power, -1))) - 1e-12
    node[fields.POINT] = random.random(6)
    assert boxes.bound_box(cluster, node.copy(), cutoff, UNLIMITED, room)[0] > cutoff
    assert boxes.bound_box(cluster, node.copy(), cutoff, 2, room)[0] > cutoff
    room.rows[fields.I_LOW, :6] = cluster.noise + node[fields.X_LOW] @ cluster.cross
    room.rows[fields.I_HIGH, :6] = cluster.noise + node[fields.X_HIGH] @ cluster.cross
    assert ranges.bound_ranges(cluster, node, cutoff, 1e-9, room)[0] > cutoff
    assert holds(node, power, s)


@settings(max_examples=80)
@given(SEEDS, SNRS, KINDS)
def test_a_node_around_the_maximum_is_bounded_and_tightening_keeps_it(seed, snr_db, kind):
    """At random points a bound has room to spare. At SciPy's maximum it has none.

    A narrower node that holds the maximum's value holds a maximum, which SciPy only gives to a few digits.
    """
    problem = with_terms(network_at(snr_db, seed, 3, 1, 1), kind, seed)
    value, power = ByHand(problem.network, 0, 0, range(3), problem.link_terms).best()
    if value == -np.inf:
        return
    cluster, room, cutoff = cluster_of(links_of(problem)), Scratch.room_for(3, GO), under(value) - 1e-12
    for random in np.random.default_rng(seed).spawn(5):
        node = node_around(cluster, np.roll(power, 1), random)[0]
        assert boxes.bound_box(cluster, node.copy(), cutoff, UNLIMITED, room)[0] > cutoff
        room.rows[fields.I_LOW, :4] = cluster.noise + node[fields.X_LOW] @ cluster.cross
        room.rows[fields.I_HIGH, :4] = cluster.noise + node[fields.X_HIGH] @ cluster.cross
        assert ranges.bound_ranges(cluster, node, cutoff, 1e-9, room)[0] > cutoff
    nodes = [np.zeros((fields.FIELDS, 4))]
    fill_root(cluster, nodes[0])
    for link in [0, 1, 2, 3] * 2:
        halves = []
        for node in nodes:
            low, high = node.copy(), node.copy()
            cut = 0.8 * node[fields.X_LOW, link] + 0.2 * node[fields.X_HIGH, link]
            low[fields.X_HIGH, link] = high[fields.X_LOW, link] = cut
            halves += [half for half in (low, high) if all(tighten(cluster, half, room) for _ in range(3))]
        nodes = halves
    assert any(boxes.bound_box(cluster, node, cutoff, UNLIMITED, room)[0] > cutoff for node in nodes)


@settings(max_examples=100)
@given(SEEDS, SNRS, KINDS)
def test_each_tree_bounds_the_others_optimum_after_any_work(seed, snr_db, kind):
    network = network_at(snr_db, seed, 5, 1, 1, max_pairs_per_channel=2 + seed % 6)
    cluster, search = cluster_of(links_of(with_terms(network, kind, seed))), Search(5, GO)
    cluster.required[1:] = network.must_admit
    best = search.run(cluster, Goal(1e-5), 5000, box_share=0.5).value
    for box_share in (0.0, 1.0):
        for budget in (1, 10, 100, 1000):
            assert search.run(cluster, Goal(0.0, 0.0, under(best, 1e-6)), budget, box_share=box_share).bound >= under(
                best
            )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [1, 3, 7])
def test_groups_bound_the_channel_and_one_group_is_exact(seed, size, monkeypatch):
    monkeypatch.setattr(groups, "SIZES", (size,))
    links = Links.of(generate("underlay", 7, 1, seed=seed, min_cellular_power=0), continuous=True)
    cluster = cluster_of(links)
    cluster.required[1:] = False
    bound = groups.bound_by_groups(links, 0, Search(7, GO), Deadline(1e6))
    assert optimum(cluster) <= bound
    assert (bound <= 1.01 * optimum(cluster)) == (size == 7)


@settings(max_examples=60)
@given(SEEDS, SNRS, KINDS)
def test_the_enumeration_misses_no_cluster_and_underrates_none(seed, snr_db, kind):
    links = links_of(with_terms(network_at(snr_db, seed, 5, 1, 1, max_pairs_per_channel=2 + seed % 5), kind, seed))
    cluster, stack, room = cluster_of(links), Stack.room_for(5), Scratch.room_for(5, GO)
    values = {pairs: optimum(cluster_of(links, pairs)) for pairs in subsets(range(5), links.max_pairs) if pairs}
    for threshold in under(np.sort([value for value in values.values() if value > -np.inf])[-1::-4], 1e-7):
        begin(cluster, stack, -np.inf)
        found = {}
        while stack.state[DEPTH]:
            rest = enumerate_some(cluster, stack, Wanted(threshold, -np.inf, -np.inf, 1e-6, 3), room)
            for row, bound in zip(stack.found[: stack.state[FOUND]], stack.found_bound, strict=False):
                found[tuple(sorted(row[1 : 1 + row[0]] - 1))] = bound
            for pairs, value in values.items():
                assert under(value) <= max(found.get(pairs, rest), threshold)


PRICED = {
    "underlay": {},
    "free power": {"min_cellular_power": 0},
    "a least power": {"min_cellular_power": 0.02},
    "no floors": {"min_cellular_power": 0, "min_sinr": 0, "min_cellular_sinr": 0, "cellular_weight": 0.4},
    "quiet": {"noise": 1e-11, "min_sinr": 0.1, "min_cellular_sinr": 0, "min_cellular_power": 0},
}


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(("rates", *TERMS))))
@pytest.mark.parametrize("case", PRICED)
def test_pricing_and_its_list_match_enumeration(case, seed, kind):
    random = np.random.default_rng(seed)
    links = links_of(with_terms(generate("underlay", 6, 2, seed=seed, **PRICED[case]), kind, seed))
    annealer = Annealer(links.for_bounds(), links.best_holders(), Deadline(1e6), 0)
    priced, scale = pricer.ContinuousPricer(annealer, Goal(0.0, 1e-5)), annealer.scale
    value = {(q, pairs): optimum(cluster_of(links, pairs, q)) for q in range(2) for pairs in subsets(range(6), 6)}
    is_open, nothing = links.may_hold[:2], np.full((2, 2), -np.inf)
    for _ in range(3):
        duals = random.uniform(-0.1 if links.pair_weight.any() else -3, 1, 6) * scale
        reduced_cost = {key: one - duals[list(key[1])].sum() for key, one in value.items()}
        best = np.array([max(one for key, one in reduced_cost.items() if key[0] == q) for q in range(2)])
        request = Request(duals, is_open, np.ones((2, 2, 6), dtype=bool), nothing, priced.empty_columns())
        assert (priced.exact(request, nothing, 1e-3, 2).profit.max(axis=0) >= best - 1e-9).all()
        bound, _, is_complete, _ = priced.exact(request, nothing, 1e-3, UNLIMITED)
        assert is_complete
        assert bound.max(axis=0) == pytest.approx(best + 5e-4, abs=5e-4 + 1e-9)

        slack, clusters = np.where(is_open, 0.3 * scale, 0), Clusters.of_size(200, 1000)
        listed = priced.enumerate_clusters(request, bound - slack, slack, clusters)
        members = np.split(clusters.pair, clusters.start[1 : listed + 1])
        listed = {(clusters.channel[row], tuple(members[row])): clusters.utility[row] for row in range(listed)}
        for key, one in reduced_cost.items():
            if one > (bound - slack).max(axis=0)[key[0]]:
                assert listed[key] == pytest.approx(value[key] + 5e-6, abs=5e-6 + 1e-9)


def test_a_user_that_counts_as_silent_keeps_its_rate():
    """The user earns 60 · log2(1.1) beside either pair, far more than the pair, and the two pairs drown each other."""
    cellular = {"cellular_power": 1, "min_cellular_power": 0, "cellular_gain": [[0.1]], "cellular_weight": 60}
    apart = {"pair_to_cellular": np.zeros((2, 1, 1)), "cellular_to_pair": np.zeros((1, 2, 1))}
    network = Network(power_levels=[1], pair_to_pair=[[15, 1e4], [1e4, 7]], **cellular, **apart)
    links = Links.of(network, continuous=True).for_bounds()
    solver = subproblem.SubproblemSolver(Annealer(links, links.best_holders(), Deadline(1e6), 0), Goal(5e-5))
    alone = 60 * np.log2(1.1)
    found = solver.solve(subproblem.Subproblem(0, 0, np.arange(2), np.ones(2)), alone, Goal(0.0, 1e-6), UNLIMITED)
    assert found == pytest.approx((alone + 4 - 1,) * 2, abs=1e-3)
