"""Every true optimum gets a certificate that the verifier accepts."""

import numpy as np
import pytest
from hypothesis import given, settings

from certified import SHAPES, as_data, best_of, bound_of, certificate_of, random_problem, seeds, verdict_on
from d2d_instances import Allocation, Network, make_problem
from d2d_instances.library import find_reference, library_network
from d2d_solvers import make_solver
from d2d_solvers.certificates import table
from d2d_solvers.certificates.table import certify
from rate_networks import KNOWN, rate_case


def assert_proves(problem, allocation):
    verdict = verdict_on(problem, certificate_of(problem, allocation))
    assert verdict["proven"], verdict
    assert verdict["infeasible"] == (allocation is None)
    if allocation is not None:
        value = problem.check(allocation).value
        assert verdict["value"] == pytest.approx(value, rel=1e-11, abs=1e-12 * (problem.unit == "nats"))
        assert value <= verdict["bound"] <= value + problem.tolerance(value)
    return verdict


@pytest.mark.parametrize("shape", SHAPES)
@given(seed=seeds)
@settings(max_examples=40)
def test_small_networks_with_every_field(shape, seed):
    problem = random_problem(shape, seed)
    assert_proves(problem, best_of(problem)[0])


@pytest.mark.parametrize("row", [row for row in KNOWN if row["problem"] == "sum-rate"], ids=lambda row: row["network"])
def test_the_known_optima(row):
    problem = make_problem("sum-rate", rate_case(row["network"]))
    verdict = assert_proves(problem, make_solver("exact").solve(problem, 20, 0).allocation)
    if not verdict["infeasible"]:
        assert verdict["value"] == pytest.approx(float(row["at_least"]), rel=1e-6)


@pytest.mark.parametrize(
    ("instance", "name"),
    [
        ("square-30x0-s0", "sum-rate"),
        ("underlay-30x10-s0", "sum-rate"),
        ("paper-12x5-s0", "total"),
        ("p1411-50x10-s0", "cellular"),
        ("rayleigh-20x0-s0", "sum-rate-continuous"),
        ("square-10x0-s0", "sum-rate-continuous"),
    ],
)
def test_the_library_where_trees_have_many_nodes(instance, name):
    problem = make_problem(name, library_network(instance))
    assert_proves(problem, find_reference(problem).allocation)


@pytest.mark.parametrize("weight", [0, 1e-30, 1e-7, 1e30])
@pytest.mark.parametrize(
    ("instance", "name"),
    [("square-12x0-s1", "sum-rate"), ("underlay-12x5-s2", "sum-rate"), ("rayleigh-8x0-s1", "sum-rate-continuous")],
)
def test_a_sum_rate_is_proved_relatively_in_any_unit(instance, name, weight):
    network = library_network(instance)
    weights = {"pair_weight": weight, "cellular_weight": weight if network.num_cellular else None}
    problem = make_problem(name, network.replace(**weights))
    assert_proves(problem, make_solver("exact").solve(problem, 20, 0).allocation)


@pytest.mark.parametrize(("miss", "rate"), [(0.9e-9, 1.0), (1.1e-9, 0.0)])
@pytest.mark.parametrize(("name", "channels"), [("sum-rate", 1), ("sum-rate", 2), ("sum-rate-continuous", 1)])
def test_a_floor_has_the_checkers_slack_in_the_value_and_in_the_bound(name, channels, miss, rate):
    """One link with an SNR of 1, just under its floor. Leaving it out is optimal only if the checker rejects it."""
    network = Network(pair_to_pair=[[1]], power_levels=[1], min_sinr=1 + miss, num_channels=channels)
    problem = make_problem(name, network)
    data = certificate_of(problem, Allocation([], [0 if rate else None], [1]))
    assert (verdict := verdict_on(problem, data))["proven"]
    assert verdict["value"] == pytest.approx(rate)
    other = Allocation([], [None if rate else 0], [1]).to_dict()
    assert not verdict_on(problem, data | {"allocation": other})["proven"]


@pytest.mark.parametrize(
    ("instance", "name"),
    [
        ("square-100x0-s0", "sum-rate"),
        ("underlay-50x10-s3", "sum-rate"),
        ("paper-50x10-s0", "total"),
        ("paper-100x10-s0", "cellular"),
        ("square-20x0-s0", "sum-rate-continuous"),
    ],
)
@pytest.mark.parametrize("seconds", [0, 0.3])
def test_a_stopped_search_gives_a_certificate_of_a_bound(instance, name, seconds):
    problem = make_problem(name, library_network(instance))
    found = make_solver("random").solve(problem, 0.1, 0).allocation
    certificate = certify(problem, found, False, seconds)
    verdict = verdict_on(problem, as_data(certificate))
    assert not verdict["proven"] and not certificate.is_proof
    assert verdict["bound"] == pytest.approx(certificate.bound, rel=1e-6)
    better = make_solver("local-search").solve(problem, 0.1, 0).allocation
    assert problem.check(better).value <= bound_of(verdict) < np.inf


@pytest.mark.parametrize(
    ("instance", "name"), [("square-60x0-s0", "sum-rate"), ("square-14x0-s0", "sum-rate-continuous")]
)
def test_regions_bound_what_the_whole_tree_cannot(instance, name, monkeypatch):
    monkeypatch.setattr(table, "BOUND_BYTES", 4e5)  # so that size, and not time, ends each tree
    problem = make_problem(name, library_network(instance))
    found = make_solver("local-search").solve(problem, 0.5, 0).allocation
    certificate = certify(problem, found, False, 30)
    verdict = verdict_on(problem, as_data(certificate))
    assert len(certificate.regions) > 1
    assert verdict["value"] < verdict["bound"] < 1.4 * verdict["value"]
