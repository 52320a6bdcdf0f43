"""Links and metrics, against a network small enough to work out by hand."""

import pickle
import shutil
from math import log2
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import d2dbench
from commands import cli, rows
from d2d_instances import PROBLEMS
from d2dbench.evaluation.formulas import FORMULAS

RELEASED = Path(__file__).parents[2] / "released"
OURS = ",".join(FORMULAS)
#: Pairs 0 and 1 share channel 0 with the user, at powers 2 and 1; pair 2 is out. No two gains are equal.
NETWORK = d2dbench.Network(
    name="hand",
    power_levels=[1, 2],
    cellular_power=4,
    cellular_gain=[[7.5]],
    pair_to_cellular=[[[0.25]], [[0.5]], [[9]]],
    cellular_to_pair=[[[0.125], [0.75], [8]]],
    pair_to_pair=[[14, 1, 5], [2.5, 6, 4], [3, 7, 11]],
    pair_weight=[3, 5, 7],
)
ANSWER = {"pair_power": [2, 1, 0]}
SINRS = [2 * 14 / (1 + 2.5 + 0.5), 6 / (1 + 2 + 3), 0, 30 / (1 + 0.5 + 0.5)]
RATES = [3, 1, 0, 4]
BY_HAND = {
    "pair-rate": 4,
    "cellular-rate": 4,
    "access-rate": 2 / 3,
    "throughput-gain": 8 - log2(31),
    "least-rate": 1,
    "p5-rate": np.percentile([3, 1], 5),
    "jain": 16 / (3 * 10),
    "power": 7,
    "efficiency": 8 / (7 + 4 * 0.1),
    "outage": 0,
}
OWN = """
def loudest(problem, allocation, times=1):
    return times * allocation.pair_power.max() + problem.network.noise

def power(problem, allocation):
    return -1
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("given.npz", pair_power=[ANSWER["pair_power"]])
    np.savez("silent.npz", pair_power=[[0, 0, 0]])
    np.savez("wrong.npz", pair_power=[[5, 0, 0]])
    Path("own.py").write_text(OWN)


def run(answers="given.npz", network=NETWORK, **settings):
    return d2dbench.run(network, solvers=[], answers=answers, **settings)


@pytest.mark.usefixtures("no_reports")
def test_every_link_of_every_valid_run():
    run(["wrong.npz", "given.npz"], out="out")
    expected = {"instance": "hand", "problem": "sum-rate", "solver": "given.npz", "seed": 0}
    expected |= {"kind": ["pair"] * 3 + ["user"], "link": [0, 1, 2, 0], "channel": [0, 0, -1, 0]}
    expected |= {"power": [2, 1, 0, 4], "sinr": SINRS, "rate": RATES}
    pd.testing.assert_frame_equal(d2dbench.links("out"), pd.DataFrame(expected), check_dtype=False)


def test_our_metrics():
    frame = run(metrics=OURS)
    assert frame.loc[0, list(FORMULAS)].to_dict() == pytest.approx(BY_HAND)
    assert pickle.loads(pickle.dumps(frame)).attrs["best_metrics"][frame.network_id[0], "sum-rate"]["power"] == 7


def test_options_and_the_networks_own_fields():
    network = NETWORK.replace(circuit_power=0.25, max_sinr=3)
    frame = run(network=network, metrics="efficiency,efficiency[circuit_power=.75],throughput-gain")
    columns = ["efficiency", "efficiency[circuit_power=0.75]", "throughput-gain"]
    assert frame.loc[0, columns].tolist() == pytest.approx([5 / 8, 5 / 10, 5 - 2])


def raises(problem, allocation):
    return 1 / int(allocation.pair_power[2])


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (raises, "ZeroDivisionError: division by zero (test_metrics.py, line"),
        (lambda problem, allocation: None, "returned None"),
        (lambda problem, allocation: "3", "returned '3'"),
        (lambda problem, allocation: allocation.pair_power, "expected one finite number"),
        (lambda problem, allocation: np.log(0), "inf"),
        (lambda problem, allocation: exit(1), "SystemExit"),
    ],
)
def test_a_failing_metric_costs_its_own_cell(function, reason):
    with pytest.warns(d2dbench.InputWarning, match="has no value for 1 run"):
        frame = run(metrics=[function, "power"])
    assert (np.isnan(frame[function.__name__.strip("<>")][0]), frame.power[0]) == (True, 7)
    assert reason in frame.metric_errors[0]


def test_a_metric_that_is_not_defined_for_a_run_says_why():
    with pytest.warns(d2dbench.InputWarning):
        frame = run(["silent.npz", "wrong.npz", "given.npz"], metrics="least-rate,access-rate")
    assert frame.metric_errors.tolist() == ["least-rate: no pair is admitted", "", ""]
    np.testing.assert_allclose(frame["access-rate"], [0, np.nan, 2 / 3])


@pytest.mark.parametrize(
    ("metrics", "complaint"),
    [
        ("jian", "unknown metric 'jian'.*jain"),
        ("efficiency[circuit=1]", "circuit_power"),
        ("efficiency[circuit_power=-1]", "not negative"),
        ("jain[a=1]", "no options"),
        ("own.py:loudst", "loudest"),
        ("own.py:loudest[time=2]", "cannot be called"),
        ("own.py", "file.py:NAME"),
        ("gone.py:f", "No such file"),
        ("power,own.py:power", "2 metrics are called 'power'"),
        ([lambda problem: 1], "cannot be called"),
        ([7], "expected a name"),
    ],
)
def test_a_mistake_is_refused_before_any_work(metrics, complaint):
    with pytest.raises(d2dbench.InputError, match=complaint):
        run(metrics=metrics, out="out")
    assert not Path("out").exists()


@pytest.mark.usefixtures("no_reports")
def test_a_report_keeps_the_runs_metrics_without_running_their_code():
    first = run(metrics="own.py:loudest[times=10],own.py:power,jain", out="out")
    assert first.loc[0, ["loudest", "power"]].tolist() == [21, -1]  # the user's name wins
    Path("own.py").write_text("raise SystemExit")
    pd.testing.assert_frame_equal(d2dbench.report("out"), first)
    other = d2dbench.report("out", metrics="power,access-rate")
    assert ("jain" in other, other.power[0], other["access-rate"][0]) == (False, -1, 2 / 3)


@pytest.mark.slow
def test_from_a_suite_and_from_the_command_line():
    Path("study").mkdir()
    shutil.move("own.py", "study")
    d2dbench.save_network(NETWORK, "study/hand.json")
    Path("study/suite.toml").write_text('instances = ["hand.json"]\nsolvers = []\nmetrics = ["jain", "own.py:loudest"]')
    cli("run", "study/suite.toml", "--answers", "given.npz", "--out", "out")
    assert rows("out").loc[0, ["jain", "loudest"]].tolist() == pytest.approx([BY_HAND["jain"], 3])
    cli("report", "out", "--metrics", "power")
    assert rows("out").power[0] == 7


@pytest.mark.usefixtures("no_reports")
@pytest.mark.filterwarnings("ignore:metric")
@pytest.mark.parametrize("version", ["1", "2", "3"])
def test_a_store_of_any_release(version):
    shutil.copy(RELEASED / version / "runs.sqlite", ".")
    frame, links = d2dbench.report(".", metrics=OURS), d2dbench.links(".")
    valid = frame[frame.value.notna()].set_index(["instance", "problem", "solver", "seed"])
    by_run = links.groupby(valid.index.names, sort=False)
    assert by_run.size().to_dict() == (valid.pairs + valid.cellular).to_dict()
    np.testing.assert_allclose(by_run.rate.sum(), valid["pair-rate"] + valid["cellular-rate"])
    np.testing.assert_allclose(valid["access-rate"] * valid.pairs, valid.admitted)
    assert Path("runs.sqlite").read_bytes() == (RELEASED / version / "runs.sqlite").read_bytes()


@pytest.mark.usefixtures("no_reports")
def test_a_stored_problem_of_the_users_keeps_a_name_that_we_took_later(monkeypatch):
    class Quietest(PROBLEMS["sum-rate"]):
        name, maximise, unit = "max-min-rate", False, "W"

        def objective(self, allocation):
            return allocation.pair_power.sum()

    ours, answers = PROBLEMS["max-min-rate"], ["given.npz", "silent.npz"]
    with monkeypatch.context() as patch:
        patch.setitem(PROBLEMS, "max-min-rate", ours)
        theirs = run(answers, problems=Quietest, out="out")
    assert theirs.gap.tolist() == d2dbench.report("out", metrics="power").gap.tolist() == [3, 0]
    assert len(d2dbench.links("out")) == 8
    assert PROBLEMS["max-min-rate"] is ours
    assert run(answers, problems="max-min-rate", out="out").value.tolist() == [0, 0]
