"""Continuous power: the time to a proof, the gap beyond it, and how near the heuristics come. Select with -m long."""

from statistics import mean, median

import pytest

import d2dbench
from d2d_instances.problems import relative_gap

pytestmark = pytest.mark.long

SEEDS = range(100, 110)  # not the library's
ONE_EACH = "underlay-100x100-free-max_pairs_per_channel=1-pair_weight=0.3-sinr_gap=2"


def run(name, solver, time_limit, seeds=SEEDS, objective="sum-rate"):
    networks = [f"{name}-s{seed}" for seed in seeds]
    return d2dbench.run(networks, problems=f"{objective}-continuous", solvers=solver, time_limit=time_limit)


@pytest.mark.parametrize(
    ("objective", "name", "time_limit"),
    [
        ("sum-rate", "rayleigh-10x0", 1),
        ("sum-rate", "rayleigh-20x0", 1),
        ("sum-rate", "rayleigh-30x0", 1),
        ("sum-rate", "square-10x0", 1),
        ("sum-rate", ONE_EACH, 1),
        ("sum-rate", "underlay-12x5-free", 1),
        ("sum-rate", "underlay-30x10-free", 20),
        ("sum-rate", "highway-30x10", 3),
        ("max-min-rate", "underlay-30x10-cellular_weight=0-lowfloors", 10),
        ("energy-efficiency", "rayleigh-20x0-energy", 1),
        ("energy-efficiency", "underlay-30x10-energy", 30),
        ("sum-power", "underlay-30x10-lowfloors-free", 30),
    ],
)
def test_proofs(benchmark, record, objective, name, time_limit):
    benchmark.group = "proofs with continuous power"
    runs = benchmark.pedantic(run, [name, "exact", time_limit, SEEDS, objective])
    assert runs.status.isin(["optimal", "feasible", "infeasible"]).all()
    record(
        case=f"{objective}, {'one pair a channel, 100 × 100' if name == ONE_EACH else name}, {time_limit} s",
        proven=f"{(runs.status != 'feasible').sum()}/{len(runs)}",
        median_seconds=float(runs.seconds.median()),
        most_seconds=float(runs.seconds.max()),
        peak_MB=float(runs.peak_memory_mb.max()),
    )
    assert (runs.status != "feasible").mean() >= 0.8


@pytest.mark.parametrize(
    ("name", "time_limit", "seeds", "aim"),
    [
        ("square-20x0", 5, SEEDS, 10),
        ("square-20x0", 20, SEEDS, 10),
        ("scattered-20x0", 5, SEEDS, 10),
        ("square-50x0", 5, SEEDS[:3], 35),
        ("cells-19x0", 30, SEEDS, 3),
        ("underlay-50x10-free", 60, SEEDS, 3),
    ],
    ids=["square-20", "square-20-longer", "scattered-20", "square-50", "cells-19", "underlay-50"],
)
def test_the_bound_beyond_a_proof(benchmark, record, name, time_limit, seeds, aim):
    """Eight in ten must be within `aim` percent. `underlay-50` takes up to ten minutes, and the rest about six."""
    benchmark.group = "exact on larger networks, with continuous power"
    runs = benchmark.pedantic(run, [name, "exact", time_limit, seeds]).set_index("instance")
    assert runs.status.isin(["optimal", "feasible"]).all()
    searched = run(name, "local-search", 5, seeds).set_index("instance")
    assert (runs.bound >= searched.value[runs.index]).all()
    gaps = [100 * relative_gap(value, bound) for value, bound in zip(runs.value, runs.bound, strict=True)]
    record(
        case=f"{name}, {time_limit} s",
        proven=f"{(runs.status == 'optimal').sum()}/{len(runs)}",
        within_3_percent=f"{sum(gap <= 3 for gap in gaps)}/{len(runs)}",
        median_gap_in_percent=round(median(gaps), 3),
        worst=round(max(gaps), 3),
        peak_MB=float(runs.peak_memory_mb.max()),
    )
    assert mean(gap <= aim for gap in gaps) >= 0.8


@pytest.mark.parametrize(
    ("name", "baseline"), [("rayleigh-20x0", "wmmse"), ("square-10x0", "wmmse"), ("underlay-12x5-free", "three-step")]
)
def test_heuristics_against_the_optimum(benchmark, record, name, baseline):
    """WMMSE is at the optimum on about half of the drops, so its gap takes more than ten of them to show."""
    benchmark.group, seeds = "heuristics with continuous power, 1 s", range(100, 140)
    optimum = run(name, "exact", 60, seeds).set_index("instance")
    runs = benchmark.pedantic(run, [name, [baseline, "local-search"], 1, seeds])
    assert (optimum.status == "optimal").all()
    for solver, own in runs.groupby("solver"):
        gaps = [100 * gap for gap in map(relative_gap, own.value, optimum.value[own.instance])]
        record(case=f"{solver}, {name}", mean_gap_in_percent=round(mean(gaps), 3), worst=round(max(gaps), 3))
        assert min(gaps) >= -0.01  # nothing beats a proven optimum by more than its tolerance
        assert solver == baseline or mean(gaps) <= 0.5
