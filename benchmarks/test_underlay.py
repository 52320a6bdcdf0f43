"""`sum-rate` on `underlay`: the time to a proof, the bound beyond one, and local search. Select with -m long."""

from statistics import median

import pytest

import d2dbench
from d2d_instances.problems import relative_gap

pytestmark = pytest.mark.long

SEEDS = range(100, 110)  # not the library's


def runs_on(size, solver, time_limit, seeds=SEEDS):
    networks = [f"underlay-{size}-s{seed}" for seed in seeds]
    return d2dbench.run(networks, problems="sum-rate", solvers=solver, time_limit=time_limit)


@pytest.mark.parametrize(
    ("size", "solver", "time_limit", "count"),
    [
        ("12x5", "highs", 2, 10),
        ("12x5", "exact", 2, 10),
        ("20x5", "highs", 5, 5),
        ("20x5", "exact", 5, 5),
        ("30x10", "exact", 2, 10),
        ("20x5-m10", "exact", 10, 10),
        ("50x10", "exact", 30, 10),
        ("100x20", "exact", 30, 3),
    ],
)
def test_proofs_and_bounds(benchmark, record, size, solver, time_limit, count):
    """HiGHS's model, over every feasible cluster, fits up to about 20 pairs. It skips a network where it does not."""
    benchmark.group = "proofs on underlay"
    runs = benchmark.pedantic(runs_on, [size, solver, time_limit, SEEDS[:count]])
    assert runs.status.isin(["optimal", "feasible", "skipped"] if solver == "highs" else ["optimal", "feasible"]).all()
    assert (runs.peak_memory_mb < 1000).all() or solver == "highs"
    answered = runs[runs.status != "skipped"]
    record(
        case=f"{solver}, {size}, {time_limit} s",
        proven=f"{(runs.status == 'optimal').sum()}/{count}",
        skipped=count - len(answered),
        median_seconds=float(answered.seconds.median()),
        most_seconds=float(answered.seconds.max()),
        worst_gap_in_percent=round(100 * max(map(relative_gap, answered.value, answered.bound), default=0), 2),
        peak_MB=float(runs.peak_memory_mb.max()),
    )


def test_local_search_against_the_bound(benchmark, record):
    """The bound is the optimum where `exact` has a proof, and otherwise overstates the gap."""
    benchmark.group = "local-search on underlay, 50 × 10, 1 s"
    bound = runs_on("50x10", "exact", 4).set_index("instance").bound
    runs = benchmark.pedantic(runs_on, ["50x10", "local-search", 1])
    gaps = list(map(relative_gap, runs.value, bound[runs.instance]))
    assert (runs.status == "feasible").all()
    assert (runs.value <= bound[runs.instance].to_numpy() * (1 + 1e-6)).all()
    assert median(gaps) < 0.02
    record(median_gap_in_percent=round(100 * median(gaps), 3), worst=round(100 * max(gaps), 3))
