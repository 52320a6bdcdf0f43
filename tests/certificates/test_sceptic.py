"""Whatever a certificate holds, the verifier refuses it or gives a bound that no allocation beats."""

from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings

from certified import (
    SHAPES,
    as_data,
    best_of,
    bound_of,
    certificate_of,
    forged,
    method_of,
    random_problem,
    seeds,
    verdict_on,
    with_tree,
)
from d2d_instances import Allocation, Network, make_problem
from d2d_instances.files.networks import network_to_dict
from d2d_solvers.certificates import regions
from d2d_solvers.certificates.file import Certificate
from d2d_solvers.certificates.table import TREES
from d2d_verify import channel, clusters
from d2d_verify import problem as checked
from d2d_verify.files import Refusal, unpacked

every_shape = pytest.mark.parametrize("shape", SHAPES)
ARRAYS = ("variables", "cuts", "multipliers")


def assert_sound(problem, data, optimum):
    verdict = verdict_on(problem, data)
    assert bound_of(verdict) >= optimum
    if verdict["proven"] and optimum > -np.inf:
        assert optimum - verdict["value"] <= problem.tolerance(verdict["value"])


def forge(shape, seed):
    """The provers do their best to prove a bound just under the optimum. This tries the best multipliers."""
    problem = random_problem(shape, seed)
    allocation, optimum = best_of(problem)
    if allocation is not None:
        for share in (1e-9, 1e-2):
            assert_sound(problem, forged(problem, allocation, optimum - share * abs(optimum)), optimum)


@every_shape
@given(seed=seeds)
@settings(max_examples=12)
def test_a_forged_proof(shape, seed):
    forge(shape, seed)


@every_shape
def test_that_an_error_of_a_thousandth_would_be_caught(shape, monkeypatch):
    def lowered(function):
        return lambda *arguments: (bound := function(*arguments)) - 1e-3 * abs(bound)

    for kind, rule in (
        (clusters.Clusters, "_leaf_bound"),
        (channel.Channel, "secant_bound"),
        (channel.Continuous, "range_bound"),
    ):
        monkeypatch.setattr(kind, rule, lowered(getattr(kind, rule)))
    with pytest.raises(AssertionError):
        for seed in range(12):
            forge(shape, seed)


@pytest.mark.parametrize("shape", ["scheduling", "ranges", "tangents"])
@given(seed=seeds)
@settings(max_examples=15)
def test_regions_that_are_each_solved(shape, seed, monkeypatch):
    monkeypatch.setattr(regions, "FIRST_SIZES", (1, 1))
    problem = random_problem(shape, seed)
    allocation, optimum = best_of(problem)
    view, build = (
        checked.Problem(problem.name, network_to_dict(problem.network)),
        partial(TREES[type(problem)], problem),
    )
    with np.errstate(all="ignore"):
        partitions = list(regions.ever_larger_regions(problem, view, build, 20, 1e5))
    assert partitions or view.pairs < 2
    for partition in partitions:
        assert_sound(problem, as_data(Certificate(problem.name, allocation, partition, False)), optimum)


def changed(data, random):
    variables, cuts, multipliers = (unpacked(key, data["regions"][0][key]).astype(float) for key in ARRAYS)
    by_leaf, kind = multipliers.reshape(-1, len(cuts) + 1), random.integers(8)
    some = random.random(by_leaf.shape) < random.choice([0.1, 1])
    if kind == 0:
        by_leaf[some] *= 1 + random.normal(0, 10 ** random.uniform(-8, 0), some.sum())
    elif kind == 1:
        by_leaf[some] = random.choice([0, 1, -1, 1e-300, 1e17, -1e17, 1e99, -1e99], some.sum())
    elif kind == 2:
        by_leaf[some] -= abs(by_leaf).max() * 10 ** random.uniform(-6, 0)
    elif kind == 3:
        by_leaf = random.permutation(by_leaf, axis=random.integers(2))
    elif kind == 4:
        cuts = cuts * random.choice([1, 1, 0, -1, 0.5, 2, 1e9], len(cuts))
    elif kind == 5:
        variables[variables >= 0] = random.integers(variables.max() + 2, size=len(cuts))
    elif kind == 6:  # keep the first splits, and as many leaves as they need
        cuts = cuts[: random.integers(len(cuts) + 1)]
        variables[np.flatnonzero(variables >= 0)[len(cuts) :]] = -1
        variables, by_leaf = variables[: 2 * len(cuts) + 1], by_leaf[:, : len(cuts) + 1]
    else:
        variables = random.permutation(variables)
    return with_tree(data, variables=variables.tolist(), cuts=cuts.tolist(), multipliers=by_leaf.ravel().tolist())


@every_shape
@given(seed=seeds)
@settings(max_examples=12)
def test_changed_multipliers_altered_splits_and_dropped_leaves(shape, seed):
    problem, random = random_problem(shape, seed), np.random.default_rng(seed)
    allocation, optimum = best_of(problem)
    data = certificate_of(problem, allocation)
    for _ in range(12):
        with suppress(Refusal):
            assert_sound(problem, changed(data, random), optimum)


@every_shape
@given(seed=seeds)
@settings(max_examples=12)
def test_another_network_of_the_same_shape(shape, seed):
    problem, other = random_problem(shape, seed), random_problem(shape, seed, other=1)
    assert_sound(other, certificate_of(problem, best_of(problem)[0]), best_of(other)[1])


@every_shape
@given(seed=seeds)
@settings(max_examples=20)
def test_a_random_tree(shape, seed):
    """It splits any variable at any place, again and again, which the provers never do."""
    problem, random = random_problem(shape, seed), np.random.default_rng(seed)
    method = method_of(problem)
    variables, waiting = [], 1
    while waiting:
        is_split = random.random() < (len(variables) < 12) * 0.8
        variables.append(int(random.integers(len(method.low))) if is_split else -1)
        waiting += 1 if is_split else -1
    splits = len(variables) // 2
    cuts = np.where(random.random(splits) < 0.3, random.choice([0, 1], splits), random.random(splits))
    multipliers = random.normal(0.3, 1, (splits + 1) * method.width) * 10 ** random.uniform(-2, 1)
    data = {"format": "d2dbench-certificate", "version": 1, "problem": problem.name, "allocation": None}
    data["regions"] = [{"pairs": list(range(problem.network.num_pairs))}]
    data = with_tree(data, variables=variables, cuts=cuts.tolist(), multipliers=multipliers.tolist())
    try:
        assert_sound(problem, data, best_of(problem)[1])
    except Refusal as refusal:
        assert "tangent" in str(refusal)


@every_shape
@given(seed=seeds)
@settings(max_examples=30)
def test_it_scores_any_allocation_as_the_checker_does(shape, seed):
    problem, random = random_problem(shape, seed), np.random.default_rng(seed)
    network, view = problem.network, checked.Problem(problem.name, network_to_dict(problem.network))
    pairs, users, channels = network.num_pairs, network.num_cellular, network.num_channels
    for _ in range(10):
        is_odd = random.random(4) < 0.15
        held = random.integers(-1, channels + 1, users) if is_odd[0] else random.permutation(channels)[:users]
        channel = random.integers(-int(not problem.admits_all or is_odd[1]), channels + is_odd[1], pairs)
        power = random.choice(network.power_levels, pairs) * random.choice(
            [1, 0, -1, 0.9, 1.1][: 1 + 4 * is_odd[2]], pairs
        )
        sent = network.cellular_power * random.choice([1, 0, 0.3, 1.1], users) if is_odd[3] else None
        allocation = Allocation(held, channel, power, sent)
        score = problem.check(allocation)
        assert view.value(allocation.to_dict()) == pytest.approx(score.value if score.feasible else -np.inf, rel=1e-10)


def test_a_worse_allocation_or_none_is_not_proven():
    problem = make_problem("sum-rate", Network(pair_to_pair=[[3, 9], [9, 1]], power_levels=[1]))
    data = certificate_of(problem, Allocation(pair_power=[1, 0]))
    assert verdict_on(problem, data)["proven"]
    for allocation, value in (
        (Allocation([], [None, 0], [0, 1]), 1),
        (Allocation([], [0, None], [2, 0]), None),
        (None, None),
    ):
        verdict = verdict_on(problem, data | {"allocation": allocation and allocation.to_dict()})
        assert (verdict["proven"], verdict["value"], verdict["bound"]) == (False, value, pytest.approx(2))
