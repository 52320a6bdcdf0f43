"""Nothing is lost, and nothing stale is reused."""

import errno
import json
import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import psutil
import pytest

import d2dbench
from commands import MISBEHAVING, NETWORK, cli, is_alive, logged, misbehaving, start, wait_for
from d2dbench.record.judging import Run
from d2dbench.record.store import open_store

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def hanging_command(folder):
    """Five runs, of which the fourth hangs until the file `hang` is removed."""
    (folder / "hang").touch()
    solver = misbehaving(f"logs[log={folder / 'log'},hang_on=3]")
    options = ["--problems", "cellular", "--solvers", solver, "--repeats", 5, "--time-limit", 300]
    return ["run", NETWORK, *options, "--out", folder / "out"]


@posix_only
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_command_does_only_what_is_missing(tmp_path, stop):
    command, log = hanging_command(tmp_path), tmp_path / "log"
    with start(*command) as process:
        wait_for(lambda: len(logged(log)) == 4)
        assert "another d2dbench command is using" in cli(*command, code=2).stderr
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(getattr(signal, stop))
        errors = process.communicate(timeout=30)[1]
    assert stop == "SIGKILL" or ("Finished runs are kept" in errors and process.returncode == 130)
    assert logged(log)[-1][1] in [child.pid for child in children]
    wait_for(lambda: not any(is_alive(child.pid) for child in children), 10)

    (tmp_path / "hang").unlink()
    cli(*command)
    assert [seed for seed, _ in logged(log)] == [0, 1, 2, 3, 3, 4]
    assert pd.read_csv(tmp_path / "out" / "runs.csv").seed.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.slow
def test_a_run_is_reused_only_if_everything_is_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr("d2dbench.reports.write_reports", lambda *arguments: None)
    log, mine, helper = tmp_path / "log", tmp_path / "mine.py", tmp_path / "helper.py"
    helper.write_text(MISBEHAVING.read_text())
    mine.write_text("from helper import logs\n")
    network = d2dbench.generate("paper", 5, 2)

    def reruns(network=network, options="", **changes):
        before = len(logged(log))
        settings = {"problems": "cellular", "solvers": f"{mine}:logs[log={log}{options}]", "out": tmp_path / "out"}
        assert len(d2dbench.run(network, **settings | changes)) == 1
        return len(logged(log)) > before

    assert reruns()
    assert not reruns(network.replace(name="renamed"))
    assert reruns(network.replace(noise=network.noise * 2))
    assert reruns(options=",hang_on=9")
    for change in ({"problems": "total"}, {"time_limit": 9}, {"memory_limit": 900}, {"seed": 1}, {"fresh": True}):
        assert reruns(**change), change
    assert not reruns()
    for file in (mine, helper):
        file.write_text(file.read_text() + "# edited\n")
        assert reruns()


def test_a_run_keeps_its_provenance(tmp_path):
    d2dbench.run(NETWORK, problems="total", solvers="branch-price[nodes=50]", seed=4, memory_limit=2000, out=tmp_path)
    with open_store(tmp_path) as store:
        (row,) = store.rows("SELECT * FROM runs")
        network = store.network(row["network_id"])
    assert (row["options"], row["seed"], row["memory_limit"], row["threads"]) == ('{"nodes": 50}', 4, 2000, 1)
    assert {"processor", "numpy", "numba", "python", "d2dbench"} <= json.loads(row["environment"]).keys()
    assert d2dbench.make_problem("total", network).check(json.loads(row["allocation"])).value == row["value"]


@posix_only
@pytest.mark.slow
def test_a_full_disk_damages_nothing(tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    command = ["run", NETWORK, "--problems", "cellular", "--solvers", "random", "--repeats", 400, "--out", tmp_path]
    assert "disk may be full" in cli(*command, code=2, preexec_fn=small_disk).stderr
    assert "reused" in cli(*command).stderr
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 400


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [("PRAGMA user_version = 99", "from a newer d2dbench"), ("CREATE TABLE mine (x)", "not a d2dbench result store")],
)
def test_a_foreign_store_is_left_alone(tmp_path, statement, complaint):
    path = tmp_path / "runs.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(statement)
    before = path.read_bytes()
    with pytest.raises(d2dbench.InputError, match=complaint):
        d2dbench.run(NETWORK, solvers="random", out=tmp_path)
    assert path.read_bytes() == before


def test_two_networks_with_one_name_are_not_confused():
    twins = [d2dbench.generate("paper", 5, 2, seed=seed).replace(name="twin") for seed in (1, 2)]
    frame = d2dbench.run(twins, problems="cellular", solvers="exhaustive")
    assert frame.network_id.nunique() == frame.reference.nunique() == 2
    assert (frame.gap == 0).all()


def test_a_store_copied_alone_after_a_crash_has_every_finished_run(tmp_path):
    """Even while a command runs there is no write-ahead log, which network file systems cannot share."""
    (tmp_path / "copy").mkdir()
    with start(*hanging_command(tmp_path)) as process:
        wait_for(lambda: len(logged(tmp_path / "log")) == 4)
        process.kill()
        process.communicate()
    assert not list((tmp_path / "out").glob("*-wal"))
    copy = Path(shutil.copy(tmp_path / "out" / "runs.sqlite", tmp_path / "copy"))
    assert copy.read_bytes()[18:20] == b"\1\1"  # the header's mark of a rollback journal
    assert d2dbench.report(copy.parent).seed.tolist() == [0, 1, 2]


def test_a_half_written_slot_costs_only_its_own_run(tmp_path, monkeypatch):
    monkeypatch.setattr("d2dbench.record.store.PAUSE_FACTOR", 1e9)  # every run but the first goes to a slot
    (tmp_path / "copy").mkdir()
    with open_store(tmp_path, create=True) as store, store.recording():
        for key in ("first", "second", "third", "fourth"):
            store.add_run({"key": key}, Run(d2dbench.Status.NO_SOLUTION))
        crashed = (tmp_path / "runs.sqlite").read_bytes()
    assert crashed.count(b'"key": "third"') == 1
    (tmp_path / "copy" / "runs.sqlite").write_bytes(crashed.replace(b'"key": "third"', b'"key": "thir\0"'))
    for create in (False, True):
        with open_store(tmp_path / "copy", create=create) as store:
            assert {row["key"] for row in store.rows("SELECT key FROM runs")} == {"first", "second", "fourth"}


@posix_only
def test_a_file_system_without_locks_is_refused(tmp_path, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.raises(d2dbench.InputError, match="has no file locks"), open_store(tmp_path, create=True):
        pass
