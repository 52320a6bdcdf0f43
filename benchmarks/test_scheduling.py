"""Link scheduling on `square`: the time to a proof, and the gap beyond one. Select with -m long."""

from statistics import median

import numpy as np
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


@pytest.mark.parametrize(
    ("links", "setting", "time_limit", "count", "within"),
    [
        (70, "", 10, 10, 1e-6),
        (100, "", 30, 10, 0.01),
        (200, "side=1000", 60, 5, 0.02),
        (200, "", 60, 5, 0.1),
        (450, "side=1500", 120, 3, 0.05),
    ],
)
def test_the_bound_beyond_a_proof(benchmark, record, links, setting, time_limit, count, within):
    """Eight in ten must be `within` this gap. FPLinQ's and local search's answers test the bound from below."""
    benchmark.group = "exact on larger squares"
    names, settings = networks(links, SEEDS[:count], setting), {"problems": "sum-rate", "time_limit": time_limit}
    runs = benchmark.pedantic(d2dbench.run, [names], settings | {"solvers": "exact"}).set_index("instance")
    others = d2dbench.run(names, solvers=["fplinq", "local-search"], **settings)
    gaps = np.array(list(map(relative_gap, runs.value, runs.bound)))
    record(
        case=f"{links} links {setting}, {time_limit} s".replace(" ,", ","),
        proven=f"{(runs.status == 'optimal').sum()}/{len(runs)}",
        median_seconds=float(runs.seconds.median()),
        most_seconds=float(runs.seconds.max()),
        median_gap_in_percent=round(100 * median(gaps), 2),
        worst=round(100 * gaps.max(), 2),
        peak_MB=float(runs.peak_memory_mb.max()),
    )
    assert (others.value <= runs.bound[others.instance].to_numpy()).all()
    assert (gaps <= within).mean() >= 0.8 and runs.peak_memory_mb.max() < 1000
    assert links > 70 or gaps.max() <= 0.01


def test_two_threads(benchmark, record):
    """Only the regions' exact searches run side by side, and the slowest region sets the pace."""
    benchmark.group = "exact on square, 100 links, to a proof"
    names, settings = networks(100, SEEDS[:10]), {"problems": "sum-rate", "solvers": "exact", "time_limit": 60}
    one = d2dbench.run(names, **settings)
    two = benchmark.pedantic(d2dbench.run, [names], settings | {"threads": 2})
    assert (two.status == "optimal").all() and np.allclose(one.value, two.value, rtol=1e-6)
    record(
        seconds_on_one_thread=float(one.seconds.sum()),
        on_two=float(two.seconds.sum()),
        gain=float(one.seconds.sum() / two.seconds.sum()),
    )
