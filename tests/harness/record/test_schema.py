"""Stores of every released version open whole. Never write those in tests/released again."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import d2dbench
from commands import NETWORK, cli, rows
from d2dbench.record import schema
from d2dbench.record.store import open_store

RELEASED = Path(__file__).parents[2] / "released"


def copied(version, folder):
    return Path(shutil.copy(RELEASED / str(version) / "runs.sqlite", folder))


@pytest.mark.parametrize("version", range(1, schema.VERSION + 1))
def test_a_released_store_ends_up_with_the_tables_of_a_new_one(tmp_path, version):
    """This fails if the tables change without a new version, or a version lacks its migration or its store."""
    copied(version, tmp_path)
    with open_store(tmp_path, create=True) as store, open_store(None) as new:
        for (table,) in map(dict.values, new.rows("SELECT name FROM sqlite_master WHERE type = 'table'")):
            assert store.rows(f"PRAGMA table_info({table})") == new.rows(f"PRAGMA table_info({table})")
        assert store.rows("PRAGMA journal_mode") == [{"journal_mode": "delete"}]


def test_a_version_1_store_is_migrated_only_by_a_writer(tmp_path):
    path = copied(1, tmp_path)
    with closing(sqlite3.connect(path)) as connection:
        connection.row_factory = sqlite3.Row
        before = [dict(row) for row in connection.execute("SELECT * FROM runs")]
    with open_store(tmp_path) as store:
        read = store.rows("SELECT * FROM runs")
    assert path.read_bytes() == (RELEASED / "1" / "runs.sqlite").read_bytes()
    with open_store(tmp_path, create=True) as store:
        assert store.rows("SELECT * FROM runs") == read
    assert [{key: row[key] for key in before[0]} for row in read] == before
    assert all(row["applies"] and row["admitted"] and row["built_in"] == row["solver"] for row in read)


@pytest.mark.usefixtures("no_reports")
def test_a_failed_migration_changes_nothing_and_a_later_run_adds_to_the_store(tmp_path, monkeypatch):
    def contents():
        with closing(sqlite3.connect(path)) as connection:
            return list(connection.iterdump()), connection.execute("PRAGMA user_version").fetchone()

    def fails_at_the_end(connection):
        migrate(connection)
        raise KeyboardInterrupt

    path, migrate = copied(1, tmp_path), schema.MIGRATIONS[1]
    before = contents()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setitem(schema.MIGRATIONS, 1, fails_at_the_end)
        d2dbench.run(NETWORK, problems="total", solvers="random", out=tmp_path)
    assert contents() == before
    d2dbench.run(NETWORK, problems="total", solvers="random", out=tmp_path)
    with open_store(tmp_path) as store:
        assert len(store.rows("SELECT key FROM runs")) == len(rows(RELEASED / "1")) + 1


def test_a_version_2_store_gives_the_rows_that_it_gave(tmp_path):
    """It holds both sum-rate problems, users' powers, a problem from outside, and answers from a file."""
    copied(2, tmp_path)
    cli("report", tmp_path)
    stored = rows(RELEASED / "2")
    pd.testing.assert_frame_equal(rows(tmp_path)[stored.columns], stored)
    cli("export", tmp_path, "--out", tmp_path / "labels.npz")


@pytest.mark.usefixtures("no_reports")
def test_a_version_3_store_gives_the_rows_and_the_export_that_it_gave(tmp_path):
    """It holds estimates, their optima with perfect knowledge, answers in outage, and a metric of the user's."""
    copied(3, tmp_path)
    stored, frame = rows(RELEASED / "3"), d2dbench.report(tmp_path)
    columns = [
        "solver",
        "status",
        "value",
        "reference",
        "reference_proven",
        "estimated",
        "in_outage",
        "outage",
        "loudest",
    ]
    pd.testing.assert_frame_equal(frame[columns], stored[columns], check_dtype=False)
    exported = d2dbench.export(tmp_path, tmp_path / "labels.npz")
    for key, array in np.load(RELEASED / "3" / "export.npz").items():
        np.testing.assert_array_equal(exported[key], array, err_msg=key)
