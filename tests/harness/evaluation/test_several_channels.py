"""A `pair_power` of shape (K, Q), on its way from a solver to every file and table."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import d2dbench
from commands import cli
from programs import installed

pytestmark = pytest.mark.usefixtures("no_reports")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def apart(pairs, channels, **fields):
    """Pairs that do not disturb each other. At power 1, pair k has the rate 1 + k + 2 q on channel q."""
    gains = np.zeros((pairs, pairs, channels))
    gains[range(pairs), range(pairs)] = 2.0 ** (1 + np.arange(pairs)[:, None] + 2 * np.arange(channels)) - 1
    name = f"apart-{pairs}-{channels}"
    return d2dbench.Network(name=name, pair_to_pair=gains, power_levels=[1], max_channels_per_pair=channels, **fields)


def staircase(problem, time_limit, seed):
    """Pair k takes the channels from k on, which no transposition leaves alone."""
    return {"pair_power": np.triu(np.ones((problem.network.num_pairs, problem.network.num_channels)))}


SHAPES = [(1, 3), (3, 1), (2, 2), (3, 2), (1, 1)]
VALUES = [1 + 3 + 5, 1, 1 + 3 + 4, 1 + 3 + 4, 1]


@pytest.mark.parametrize("way", ["python", "octave", "logical", pytest.param("dask", marks=pytest.mark.slow)])
def test_from_a_solver_through_the_store_to_an_export_and_back(way):
    networks, solver = [apart(*shape) for shape in SHAPES], staircase
    if way in ("octave", "logical"):
        installed("octave")
        solver, power = "stairs.m", f"triu({'ones' if way == 'octave' else 'true'}(net.num_pairs, net.num_channels))"
        Path(solver).write_text(f"function answer = stairs(net, t, s)\nanswer.pair_power = {power};\nend\n")
    if way == "dask":
        from distributed import LocalCluster

        settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster:
            frame = d2dbench.run(networks, solvers=[solver], scheduler=cluster.scheduler_address, out="out")
    else:
        frame = d2dbench.run(networks, solvers=[solver], out="out")
    assert frame.value.tolist() == pytest.approx(VALUES), frame.message.tolist()
    assert d2dbench.links("out").groupby("instance", sort=False).rate.sum().tolist() == pytest.approx(VALUES)

    file = "labels.npz" if way == "python" else "labels.mat"
    d2dbench.export("out", file)
    data = np.load(file) if way == "python" else loadmat(file)
    assert (data["pair_power"].shape, "pair_channel" in data, data["version"]) == ((5, 3, 3), False, 3)
    np.testing.assert_array_equal(data["pair_power"][2], [[1, 1, np.nan], [0, 1, np.nan], [np.nan] * 3])
    assert d2dbench.run(networks, solvers=[], answers=file).value.tolist() == pytest.approx(VALUES)


def test_a_row_for_each_channel_and_metrics_of_each_pairs_total():
    frame = d2dbench.run(apart(3, 2), solvers=[staircase], metrics="jain,least-rate,access-rate,efficiency", out="out")
    expected = {"link": [0, 0, 1, 2], "channel": [0, 1, 1, -1], "power": [1, 1, 1, 0], "rate": [1, 3, 4, 0]}
    pd.testing.assert_frame_equal(d2dbench.links("out")[list(expected)], pd.DataFrame(expected), check_dtype=False)
    found = frame.loc[0, ["jain", "least-rate", "access-rate", "efficiency"]].tolist()
    assert found == pytest.approx([2 / 3, 4, 2 / 3, 8 / 3.3])


def test_a_users_metric_gets_the_matrix_even_of_one_pair():
    frame = d2dbench.run(apart(1, 3), solvers=[staircase], metrics=lambda problem, answer: answer.pair_power.ndim)
    assert frame["lambda"][0] == 2


@pytest.mark.parametrize(("min_rate", "rates"), [(None, [0, 3, 4, 0]), (3.5, [0, 0, 4, 0])])
def test_on_an_estimate_a_channel_below_its_floor_earns_nothing(min_rate, rates):
    """Pair 0 has SINR 1 on channel 0. What is left to it may then miss its `min_rate`."""
    true = apart(3, 2, min_sinr=2, min_rate=min_rate)
    network = true.replace(observed_pair_to_pair=2 * true.pair_to_pair)
    row = d2dbench.run(network, solvers=[staircase], metrics="outage", out="out").iloc[0]
    assert (row.value, row.in_outage, row.outage) == (pytest.approx(sum(rates)), True, 0.5)
    assert d2dbench.links("out").rate.tolist() == pytest.approx(rates)


def test_solve_prints_the_matrix_and_check_reads_it():
    d2dbench.save_network(apart(1, 3), "net.json")
    Path("mine.py").write_text("def allocate(problem, time_limit, seed):\n    return {'pair_power': [[1, 0, 1]]}\n")
    printed = cli("solve", "net.json", "--problem", "sum-rate", "--solver", "mine.py:allocate", "--json").stdout
    assert json.loads(printed)["allocation"] == {"cellular_channel": [], "pair_power": [[1, 0, 1]]}
    Path("answer.json").write_text(printed)
    assert d2dbench.check("net.json", "answer.json", "sum-rate", time_limit=0).value == pytest.approx(6)
