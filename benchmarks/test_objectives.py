"""The other objectives, on networks that are not in the library: the time to a proof. Select with -m long."""

import pytest

import d2dbench
from d2d_instances import PROBLEMS
from d2d_instances.problems import relative_gap

pytestmark = pytest.mark.long

SEEDS = range(100, 110)


def measure(benchmark, record, problem, networks, solver, time_limit):
    settings = {"problems": problem, "solvers": solver, "time_limit": time_limit}
    runs = benchmark.pedantic(d2dbench.run, [networks], settings)
    assert runs.status.isin(["optimal", "feasible"]).all()
    assert (runs.peak_memory_mb < 1000).all() or solver != "exact"
    gaps = sorted(map(relative_gap, runs.value, runs.bound))
    record(
        case=f"{problem}, {networks[0].name.rsplit('-s', 1)[0]}, {solver}, {time_limit} s",
        proven=f"{(runs.status == 'optimal').sum()} of {len(runs)}",
        median_seconds=float(runs.seconds.median()),
        most_seconds=float(runs.seconds.max()),
        gap_in_percent_on_eight_of_ten=round(100 * gaps[-(-8 * len(gaps) // 10) - 1], 3),
        worst_gap_in_percent=round(100 * gaps[-1], 3),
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


@pytest.mark.parametrize("problem", [name for name, kind in PROBLEMS.items() if issubclass(kind, PROBLEMS["sum-rate"])])
def test_three_pairs_on_three_channels(benchmark, record, problem):
    benchmark.group = "several channels for a pair"
    networks = [d2dbench.load_network(f"underlay-3x3-spread-s{seed}") for seed in SEEDS]
    fields = {"circuit_power": 0.05, "amplifier_efficiency": 0.35, "min_rate": 0.5, "min_cellular_sinr": 0.01}
    measure(benchmark, record, problem, [network.replace(**fields) for network in networks], "exact", 10)


@pytest.mark.parametrize(
    ("problem", "kind", "time_limit", "count"),
    [
        ("sum-rate", "underlay-10x10-spread", 10, 10),
        ("sum-rate-continuous", "underlay-5x10-free-spread", 30, 10),
        ("max-min-rate-continuous", "underlay-3x10-max_pairs_per_channel=1-spread", 10, 10),
        ("proportional-fair", "square-10x0-slots=100", 5, 10),
        ("proportional-fair", "square-50x0-slots=500", 120, 2),
    ],
)
def test_several_channels(benchmark, record, problem, kind, time_limit, count):
    """Max-min is over the pairs' rates."""
    benchmark.group = "several channels for a pair"
    networks = [d2dbench.load_network(f"{kind}-s{seed}") for seed in SEEDS[:count]]
    if problem.startswith("max-min"):
        networks = [network.replace(cellular_weight=0, name=f"pairs-of-{network.name}") for network in networks]
    measure(benchmark, record, problem, networks, "exact", time_limit)
