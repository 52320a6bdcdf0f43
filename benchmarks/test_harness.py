"""What the harness costs, on runs that do next to nothing."""

from time import perf_counter

import pytest

import d2dbench

NETWORK = "paper-6x2-s0"
TRIVIAL = """
def trivial(problem, time_limit, seed):
    return {"cellular_channel": [0, 1], "pair_channel": [0] * 6, "pair_power": [2] * 6}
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


@pytest.mark.long
def test_growth(benchmark, record, tmp_path):
    benchmark.group = "ten times the runs, reports included"
    timed_runs(tmp_path, 1)  # imports
    few, many = timed_runs(tmp_path, 2000)[0], benchmark.pedantic(timed_runs, [tmp_path, 20_000])[0]
    record(seconds_for_2000=few, seconds_for_20000=many, ratio=many / few)
