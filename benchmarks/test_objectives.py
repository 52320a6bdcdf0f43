"""The other objectives, on networks that are not in the library: the time to a proof. Select with -m long."""

import pytest

import d2dbench
from d2d_instances.problems import relative_gap

pytestmark = pytest.mark.long

SEEDS = range(100, 110)


def measure(benchmark, record, problem, networks, solver, time_limit):
    settings = {"problems": problem, "solvers": solver, "time_limit": time_limit}
    runs = benchmark.pedantic(d2dbench.run, [networks], settings)
    assert runs.status.isin(["optimal", "feasible"]).all()
    assert (runs.peak_memory_mb < 1000).all() or solver != "exact"
    record(
        case=f"{problem}, {networks[0].name.rsplit('-s', 1)[0]}, {solver}, {time_limit} s",
        proven=f"{(runs.status == 'optimal').sum()} of {len(runs)}",
        median_seconds=float(runs.seconds.median()),
        most_seconds=float(runs.seconds.max()),
        worst_gap_in_percent=round(100 * max(map(relative_gap, runs.value, runs.bound)), 2),
        peak_MB=float(runs.peak_memory_mb.max()),
    )


@pytest.mark.parametrize(
    ("problem", "words", "time_limit"),
    [("max-min-rate", "lowfloors", 2), ("energy-efficiency", "energy", 5), ("sum-power", "lowfloors", 5)],
)
@pytest.mark.parametrize(("size", "solver"), [("12x5", "highs"), ("12x5", "exact"), ("30x10", "exact")])
def test_with_levels(benchmark, record, problem, words, time_limit, size, solver):
    """HiGHS's model, over every feasible cluster, does not fit at 30 × 10. Max-min is over the pairs' rates."""
    benchmark.group = "the other objectives"
    networks = [d2dbench.load_network(f"underlay-{size}-{words}-s{seed}") for seed in SEEDS]
    if problem == "max-min-rate":
        networks = [network.replace(cellular_weight=0, name=f"pairs-of-{network.name}") for network in networks]
    measure(benchmark, record, problem, networks, solver, time_limit)


@pytest.mark.parametrize(
    ("problem", "kind", "time_limit"),
    [("max-min-rate-continuous", "square-500x0", 1), ("sum-rate", "underlay-30x10-capped", 5)],
)
def test_one_large_channel_and_a_cap(benchmark, record, problem, kind, time_limit):
    benchmark.group = "the other objectives"
    measure(benchmark, record, problem, [d2dbench.load_network(f"{kind}-s{s}") for s in SEEDS], "exact", time_limit)
