"""What metrics cost on a large store: time by the run, and no memory beyond their own columns."""

import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import d2dbench
from d2dbench.evaluation.formulas import FORMULAS
from d2dbench.evaluation.measuring import with_metrics
from d2dbench.record.assessment import knowledge, results
from d2dbench.record.store import open_store
from d2dbench.study.loop import carried_out
from d2dbench.study.preparing import prepare

LINKS, NETWORKS = 20, 500


@contextmanager
def stored_runs(folder, count):
    """A function that measures a store of `count` random schedules, which are given as answers."""
    networks = [d2dbench.generate("square", LINKS, seed=seed) for seed in range(NETWORKS)]
    files = [Path(folder, f"{number}.npy") for number in range(count // NETWORKS)]
    for seed, file in enumerate(files):
        is_on = np.random.default_rng(seed).permuted([np.arange(LINKS) < 8] * NETWORKS, axis=1)
        np.save(file, is_on * networks[0].power_levels[-1])
    with carried_out(prepare(networks, {"solvers": []}, files), folder / str(count)):
        pass
    with open_store(folder / str(count)) as store:
        known = knowledge(store)
        frame = results(store, known)
        yield lambda: with_metrics(store, known, frame, list(FORMULAS))


def working_bytes(measure):
    """The most that it holds at once, beyond the result."""
    tracemalloc.start()
    try:
        frame = measure()
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert frame[list(FORMULAS)].notna().all(axis=None)
    return peak - held


@pytest.mark.long
def test_ten_metrics_on_20000_stored_runs(benchmark, record, tmp_path):
    benchmark.group = f"all {len(FORMULAS)} metrics on 20,000 stored runs of {LINKS} links"
    with stored_runs(tmp_path, 2000) as few, stored_runs(tmp_path, 20_000) as many:
        assert len(benchmark.pedantic(many)) == 20_000
        small, large = working_bytes(few), working_bytes(many)
    record(working_mb_for_2000=small / 1e6, working_mb_for_20000=large / 1e6)
    assert (large - small) / 18_000 < 64  # bytes a run, to find its row; its allocation alone is over 300
