"""Link scheduling on `square`: the time to a proof, and how near local search comes. Select with -m long."""

from statistics import median

import pytest

import d2dbench
from d2d_instances.problems import relative_gap

pytestmark = pytest.mark.long

SEEDS = range(100, 120)  # not the library's


def networks(links, seeds=SEEDS, setting=""):
    return [f"square-{links}x0{setting and '-'}{setting}-s{seed}" for seed in seeds]


@pytest.mark.parametrize("setting", ["", "capped"])
@pytest.mark.parametrize(
    ("links", "solver", "time_limit"), [(20, "highs", 10), (20, "exact", 0.2), (30, "exact", 0.2), (50, "exact", 10)]
)
def test_proofs(benchmark, record, links, solver, time_limit, setting):
    """HiGHS's model, over every set of links, fits up to about 20. The cap on the SINR is 30 dB."""
    benchmark.group = f"proofs on square {setting}".strip()
    settings = {"problems": "sum-rate", "solvers": solver, "time_limit": time_limit}
    runs = benchmark.pedantic(d2dbench.run, [networks(links, setting=setting)], settings)
    assert runs.status.isin(["optimal", "feasible"]).all()
    if solver == "highs":
        ours = d2dbench.run(list(runs.instance), problems="sum-rate", solvers="exact").set_index("instance")
        assert (runs.value <= ours.bound[runs.instance].to_numpy()).all()
        assert (ours.value[runs.instance].to_numpy() <= runs.bound * (1 + 1e-6)).all()
    else:
        assert (runs.status == "optimal").mean() >= 0.8
    record(
        case=f"{solver}, {links} links, {time_limit} s",
        proven=f"{(runs.status == 'optimal').sum()}/{len(runs)}",
        median_seconds=float(runs.seconds.median()),
        most_seconds=float(runs.seconds.max()),
        peak_MB=float(runs.peak_memory_mb.max()),
    )


def test_local_search_against_the_optimum(benchmark, record):
    benchmark.group = "local-search on square, 50 links, 1 s"
    optimum = d2dbench.run(networks(50), problems="sum-rate", solvers="exact", time_limit=60).set_index("instance")
    settings = {"problems": "sum-rate", "solvers": "local-search", "time_limit": 1}
    runs = benchmark.pedantic(d2dbench.run, [networks(50)], settings)
    assert (optimum.status == "optimal").all()
    gaps = list(map(relative_gap, runs.value, optimum.value[runs.instance]))
    assert min(gaps) >= -1e-6 and median(gaps) <= 1e-4 and max(gaps) <= 0.01
    record(median_gap_in_percent=round(100 * median(gaps), 4), worst=round(100 * max(gaps), 4))


@pytest.mark.parametrize(("links", "within"), [(70, 0.2), (100, 0.3), (500, 0.8)])
def test_the_bound_beyond_a_proof(benchmark, record, links, within):
    benchmark.group = "exact on larger squares, 5 s"
    settings = {"problems": "sum-rate", "solvers": "exact", "time_limit": 5}
    runs = benchmark.pedantic(d2dbench.run, [networks(links, SEEDS[:3])], settings)
    assert runs.status.isin(["optimal", "feasible"]).all()
    gap = median(map(relative_gap, runs.value, runs.bound))
    assert (runs.value <= runs.bound).all() and gap <= within
    record(links=links, median_gap_to_bound_in_percent=round(100 * gap, 1))
