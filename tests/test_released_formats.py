"""Files that a release wrote must open whole in every later one. Never write those in tests/released again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import d2dbench
from networks import assert_same_network

VERSION_1 = Path(__file__).parent / "released" / "1"


@pytest.mark.parametrize("name", ["network.npz", "network.mat"])
def test_networks_and_allocations(name):
    assert_same_network(d2dbench.load_network(VERSION_1 / name), d2dbench.load_network(VERSION_1 / "network.json"))
    assert d2dbench.check(VERSION_1 / name, VERSION_1 / "allocation.json", "total", time_limit=0).feasible


def test_result_store(tmp_path):
    shutil.copy(VERSION_1 / "runs.sqlite", tmp_path)
    columns = ["instance", "problem", "solver", "status", "value", "reference", "seconds"]
    stored = pd.read_csv(VERSION_1 / "runs.csv")[columns]
    pd.testing.assert_frame_equal(d2dbench.report(tmp_path)[columns], stored, check_dtype=False)
    assert d2dbench.export(tmp_path, tmp_path / "labels.npz")["proven"].all()


def test_suite():
    assert d2dbench.run(VERSION_1 / "suite.toml").status.tolist() == ["feasible", "optimal"]
