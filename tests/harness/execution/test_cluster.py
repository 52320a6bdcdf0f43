"""A real Dask scheduler and two workers on loopback."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pandas as pd
import psutil
import pytest

import d2dbench
from commands import MISBEHAVING, NETWORK, is_alive, logged, misbehaving, start, wait_for
from d2d_instances import PROBLEMS
from d2dbench.execution.pool import WorkerPool
from d2dbench.execution.task import Limits, Task
from d2dbench.study.entrants import entrants

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the solvers use POSIX calls")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and its process followed by the workers'."""
    processes, card = [], tmp_path / "scheduler.json"

    def dask(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--scheduler-file", str(card)]
        local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(psutil.Popen([*command, *local], cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        dask("scheduler", "--port", "0")
        address = json.loads(wait_for(lambda: card.exists() and card.read_text()))["address"]
        for _ in range(2):
            dask("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes
    finally:
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_same_rows(cluster):
    solvers = ["hungarian", "random", "exhaustive", misbehaving("hangs"), misbehaving("hogs_memory")]
    settings = {"problems": "total", "solvers": solvers, "repeats": 2, "time_limit": 1, "memory_limit": 400}
    local = d2dbench.run(NETWORK, jobs=2, **settings)
    remote = d2dbench.run(NETWORK, scheduler=cluster[0], **settings)
    measured = ["seconds", "peak_memory_mb", "message"]
    pd.testing.assert_frame_equal(local.drop(columns=measured), remote.drop(columns=measured))
    assert (remote.status == "killed").sum() == 2
    assert not any(worker.children() for worker in cluster[1])


def test_sum_rate_problems_and_one_of_the_users_own_reach_the_cluster(cluster):
    networks = [d2dbench.generate("underlay", 3, 2).replace(min_cellular_sinr=None, min_cellular_power=0), NETWORK]
    problems = ["sum-rate", "sum-rate-continuous", f"{MISBEHAVING.parent / 'study' / 'toy.py'}:Thrift"]
    settings = {
        "problems": problems,
        "solvers": ["three-step", misbehaving("users_at_half_power"), misbehaving("fine")],
    }
    try:
        local, remote = (d2dbench.run(networks, scheduler=address, **settings) for address in (None, cluster[0]))
    finally:
        PROBLEMS.pop("thrift", None)
    pd.testing.assert_frame_equal(*(frame.drop(columns=["seconds", "peak_memory_mb"]) for frame in (local, remote)))
    assert set(remote.dropna(subset="value").problem) == {"sum-rate", "sum-rate-continuous", "thrift"}


@pytest.mark.parametrize(
    "files",
    [
        {
            "code/mine.py": "import sys; sys.path.append(__file__[:-12] + 'lib')\nfrom tools.far import allocate",
            "lib/tools/far.py": "def allocate(problem, time_limit, seed):\n    import tools.near as near\n"
            "    return dict(status='skipped', allocation=None, message=near.TEXT)\nfrom . import near",
            "lib/tools/near.py": "TEXT = 'came along'",
        },
        pytest.param(
            {
                "code/mine.m": "function a = mine(n, t, s)\naddpath('../lib');\n"
                "a = struct('status', 'skipped', 'message', far());\nend",
                "lib/far.m": "function text = far()\ntext = 'came along';\nend",
            },
            marks=pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave"),
        ),
    ],
    ids=["Python", "Octave"],
)
def test_helpers_in_other_folders_travel_with_a_solver(tmp_path, files):
    """A worker that starts after the files are gone is in the place of one on another machine."""
    for name, text in files.items():
        (tmp_path / "here" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "here" / name).write_text(text)
    entry = str(tmp_path / "here" / next(iter(files)))
    (entrant,) = entrants([entry.replace(".py", ".py:allocate")], Limits())
    shutil.rmtree(tmp_path / "here")
    with WorkerPool() as pool:
        reply = pool.run(Task(entrant.source, "total", d2dbench.generate("paper", 4, 2), Limits(), 0))
    assert reply.message == "came along"


@pytest.mark.slow
def test_a_lost_worker_loses_no_run_and_no_disk_is_shared(cluster, tmp_path):
    address, (_, *workers) = cluster
    log, source = tmp_path / "log", tmp_path / "source"
    source.mkdir()
    (source / "helper.py").write_text(MISBEHAVING.read_text())
    (source / "mine.py").write_text("from helper import logs\n")
    (tmp_path / "hang").touch()
    solver = f"{source / 'mine.py'}:logs[log={log},hang_on=0]"
    settings = {"problems": "total", "solvers": solver, "repeats": 6, "time_limit": 300, "scheduler": address}
    with ThreadPoolExecutor() as threads:
        running = threads.submit(d2dbench.run, NETWORK, **settings)
        stuck = wait_for(lambda: dict(logged(log)).get(0))
        source.rename(tmp_path / "gone")
        (tmp_path / "hang").unlink()
        (victim,) = (worker for worker in workers if worker.pid == psutil.Process(stuck).ppid())
        victim.kill()
        frame = running.result(timeout=90)
    assert frame.status.tolist() == ["feasible"] * 6
    assert [seed for seed, _ in logged(log)].count(0) == 2
    wait_for(lambda: not is_alive(stuck), 10)


@pytest.mark.parametrize("victim", ["command", "scheduler"])
@pytest.mark.slow
def test_no_solver_outlives_its_command(cluster, tmp_path, victim):
    (tmp_path / "hang").touch()
    solver = misbehaving(f"logs[log={tmp_path / 'log'},hang_on=0]")
    options = ["--problems", "total", "--solvers", solver, "--time-limit", 300, "--out", tmp_path / "out"]
    with start("run", NETWORK, *options, "--scheduler", cluster[0]) as command:
        ((_, stuck),) = wait_for(lambda: logged(tmp_path / "log"))
        (command if victim == "command" else cluster[1][0]).kill()
        errors = command.communicate(timeout=90)[1]
    assert victim == "command" or ("lost the Dask cluster" in errors and "Traceback" not in errors), errors
    wait_for(lambda: not is_alive(stuck), 60)


@pytest.mark.slow
def test_another_version_on_the_cluster_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("d2dbench.execution.cluster.built_in_code_id", lambda: "other")
    with pytest.raises(d2dbench.InputError, match="another version"):
        d2dbench.run(NETWORK, scheduler=cluster[0])


@pytest.mark.slow
def test_a_cluster_gets_the_newest_fields_and_gains_that_wait_on_disk(cluster, tmp_path, monkeypatch):
    def seen(problem, time_limit, seed):
        net = problem.network
        fields = net.max_sinr, net.circuit_power, net.amplifier_efficiency, float(net.pair_to_pair.sum())
        return {"pair_power": [1] * net.num_pairs, "message": repr(fields)}

    monkeypatch.setattr("d2dbench.study.spool.KEPT_BYTES", 0)
    network = d2dbench.load_network("cells-19x0-energy-power_levels=1-s0")
    d2dbench.save_network(network, tmp_path / "nets" / "one.npz")
    frame = d2dbench.run(tmp_path / "nets", problems="energy-efficiency", solvers=seen, scheduler=cluster[0])
    assert frame.message.tolist() == [repr((1000.0, 0.05, 0.35, float(network.pair_to_pair.sum())))]
