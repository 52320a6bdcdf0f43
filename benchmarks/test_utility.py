"""How close the bound of `exact` comes on `total`, where it may have no proof. Select with -m long."""

from time import perf_counter

import numpy as np
import pytest

import d2dbench
from d2d_instances import PROBLEMS
from d2d_instances.families.parameters import PAPER_FAMILIES
from d2d_instances.problems import relative_gap

pytestmark = pytest.mark.long

SEEDS = range(100, 103)  # not the library's


def measure(benchmark, record, case, networks, time_limit):
    settings = {"problems": "total", "solvers": "exact", "time_limit": time_limit}
    runs = benchmark.pedantic(d2dbench.run, [networks], settings)
    assert runs.status.isin(["optimal", "feasible"]).all()
    assert (runs.seconds <= 1.1 * time_limit + 0.1).all()
    record(
        case=f"{case}, {time_limit} s",
        proven=f"{(runs.status == 'optimal').sum()}/{len(runs)}",
        worst_gap_in_percent=round(100 * max(map(relative_gap, runs.value, runs.bound)), 2),
        most_seconds=float(runs.seconds.max()),
        peak_MB=float(runs.peak_memory_mb.max()),
    )


@pytest.mark.parametrize("family", PAPER_FAMILIES)
@pytest.mark.parametrize(
    ("size", "time_limit", "count"), [("50x10", 5, 3), ("50x10-uplink", 5, 2), ("100x20", 10, 2), ("200x20", 10, 2)]
)
def test_the_gap_from_answer_to_bound(benchmark, record, size, time_limit, count, family):
    benchmark.group = "exact on total"
    measure(benchmark, record, f"{family}, {size}", [f"{family}-{size}-s{seed}" for seed in SEEDS[:count]], time_limit)


def test_proofs_where_interference_outweighs_noise(benchmark, record):
    benchmark.group = "exact on total"
    measure(benchmark, record, "paper, 50x10", [f"paper-50x10-s{seed}" for seed in SEEDS], 60)


@pytest.mark.parametrize("family", ["macro", "hotspot"])
def test_total_against_the_engine_for_links(benchmark, record, family):
    """Under `shannon`, with one price, `total` is a priced problem on links. Its own pricer must earn its place."""
    benchmark.group = "total at 30 × 10 on the downlink: its own pricer, and the engine for links"
    exact = d2dbench.make_solver("exact")
    for name in ("total", "sum-rate"):
        exact.warm_up(name)
    networks = [d2dbench.generate(family, 30, 10, seed=seed).replace(rate="shannon", price=1) for seed in SEEDS]

    class AsLinks(PROBLEMS["sum-rate"]):
        def terms(self):
            return {"pair_weight": np.log(2), "cellular_weight": np.log(2), "pair_price": 1}

    def solve_all(problems):
        started = perf_counter()
        return [exact.solve(problem, 5) for problem in problems], perf_counter() - started

    own, seconds = benchmark.pedantic(solve_all, [[PROBLEMS["total"](network) for network in networks]])
    shared, shared_seconds = solve_all([AsLinks(network.replace(must_admit=True)) for network in networks])
    for network, one, other in zip(networks, own, shared, strict=True):
        assert PROBLEMS["total"](network).check(other.allocation).value <= one.bound
    record(
        family=family,
        own_proven=sum(result.status == "optimal" for result in own),
        engine_proven=sum(result.status == "optimal" for result in shared),
        engine_time_over_own=shared_seconds / seconds,
    )
