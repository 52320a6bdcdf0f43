"""What the harness costs, on runs that do next to nothing. Select with -m long."""

import shutil
from time import perf_counter

import pytest

import d2dbench

pytestmark = pytest.mark.long

NETWORK = "paper-6x2-s0"
TRIVIAL = """
def trivial(problem, time_limit, seed):
    return {"cellular_channel": [0, 1], "pair_channel": [0] * 6, "pair_power": [2] * 6}
"""
TRIVIAL_M = """function answer = trivial(net, time_limit, seed)
answer = struct('cellular_channel', [1 2], 'pair_channel', ones(6, 1), 'pair_power', 2 * ones(6, 1));
end
"""


def timed_runs(folder, count):
    """Everything is inside: starting workers, the store, and the reports."""
    (folder / "mine.py").write_text(TRIVIAL)
    began = perf_counter()
    solver = f"{folder / 'mine.py'}:trivial"
    runs = d2dbench.run(NETWORK, problems="cellular", solvers=solver, repeats=count, out=folder / str(count))
    assert (runs.status == "feasible").sum() == count
    return perf_counter() - began, runs


def test_overhead(benchmark, record, tmp_path):
    benchmark.group = "2,000 trivial runs, reports included"
    seconds, runs = benchmark.pedantic(timed_runs, [tmp_path, 2000])
    record(wall_ms_per_run=seconds / 2, reported_ms_per_run=1000 * float(runs.seconds.median()))


def test_many_networks(benchmark, record, tmp_path):
    """The harness's share of making training labels: each network is read, stored, sent, scored and reported."""
    benchmark.group = "1,000 ten-link files through all-on on two jobs, reports included"
    for seed in range(1000):
        d2dbench.save_network(d2dbench.generate("rayleigh", 10, 0, seed=seed), tmp_path / "drops" / f"{seed}.npz")
    settings = {"problems": "sum-rate-continuous", "solvers": "all-on", "jobs": 2, "out": tmp_path / "out"}
    began = perf_counter()
    runs = benchmark.pedantic(d2dbench.run, [tmp_path / "drops"], settings)
    assert (runs.status == "feasible").sum() == 1000
    record(wall_ms_per_network=perf_counter() - began)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave(benchmark, record, tmp_path):
    benchmark.group = "500 trivial runs in Octave, start-up included"
    (tmp_path / "trivial.m").write_text(TRIVIAL_M)
    settings = {"problems": "cellular", "solvers": [tmp_path / "trivial.m"], "repeats": 500}
    began = perf_counter()
    runs = benchmark.pedantic(d2dbench.run, [NETWORK], settings)
    assert (runs.status == "feasible").all()
    record(wall_ms_per_run=2 * (perf_counter() - began), reported_ms_per_run=1000 * float(runs.seconds.median()))


def test_growth(benchmark, record, tmp_path):
    benchmark.group = "ten times the runs, reports included"
    timed_runs(tmp_path, 1)  # imports
    few, many = timed_runs(tmp_path, 2000)[0], benchmark.pedantic(timed_runs, [tmp_path, 20_000])[0]
    record(seconds_for_2000=few, seconds_for_20000=many, ratio=many / few)
