"""A solver sees only the estimate, is scored on the truth, and proves nothing."""

import base64
import gc
import pickle
from itertools import product
from math import log2
from pathlib import Path

import numpy as np
import pytest

import d2dbench
from d2d_instances import PROBLEMS
from d2d_instances.network.fields import OBSERVED
from d2dbench.record.store import open_store
from programs import installed

pytestmark = pytest.mark.usefixtures("no_reports")

#: On the estimate the pairs do not disturb each other. In truth pair 0 holds pair 1 at SINR 1, under its floor of 2.
TRUE = d2dbench.Network(name="two", power_levels=[1], pair_to_pair=[[30, 6], [1, 7]], min_sinr=2)
NETWORK = TRUE.replace(observed_pair_to_pair=[[31, 0], [0, 7]])
BOTH = {"pair_power": [1, 1]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = set(PROBLEMS)
    yield
    for name in PROBLEMS.keys() - before:
        del PROBLEMS[name]


def boaster(problem, time_limit, seed):
    return BOTH | {"status": "optimal", "bound": 8}


def pessimist(problem, time_limit, seed):
    return d2dbench.Result(d2dbench.Status.INFEASIBLE)


def test_a_link_in_outage_earns_nothing_and_still_interferes():
    np.savez("file.npz", pair_power=[[1, 1]])
    settings = {"answers": "file.npz", "metrics": "outage,pair-rate", "out": "out"}
    frame = d2dbench.run(NETWORK, solvers=["exact", boaster, pessimist], **settings)
    assert frame.status.tolist() == ["feasible"] * 3 + ["no-solution"]
    for column, value in (("value", 4), ("pair-rate", 4), ("outage", 0.5), ("gap", log2(31) - 4), ("in_outage", 1)):
        assert frame[column][:3].tolist() == pytest.approx([value] * 3), column
    assert frame.reference.tolist() == pytest.approx([log2(31)] * 4)
    assert frame.reference_proven.all() and frame.estimated.all() and frame.bound.isna().all()
    assert set(frame.alert) == {""}
    assert d2dbench.links("out")[["sinr", "rate"]][:2].to_numpy() == pytest.approx(np.array([[15, 4], [1, 0]]))
    labels = d2dbench.export("out", "labels.npz")
    assert (labels["pair_power"].tolist(), labels["proven"][0], labels["version"]) == ([[1, 0]], True, 3)


def test_solve_and_check_agree():
    found, verdict = d2dbench.solve(NETWORK, "sum-rate"), d2dbench.check(NETWORK, BOTH, "sum-rate")
    assert (found.status, found.value, found.bound, found.in_outage) == ("feasible", pytest.approx(4), None, True)
    assert (verdict.feasible, verdict.value, verdict.reference_proven) == (True, pytest.approx(4), True)
    assert verdict.reference == pytest.approx(log2(31))
    assert "worth 8 on the estimate; in outage: pair 1 has SINR 1" in verdict.message


def test_an_answer_must_be_feasible_on_what_it_saw():
    network = TRUE.replace(pair_to_pair=[[31, 0], [0, 7]], observed_pair_to_pair=[[30, 6], [1, 7]])
    assert d2dbench.run(network, solvers=[boaster]).status[0] == "invalid"
    assert not d2dbench.check(network, BOTH, "sum-rate").feasible


def test_an_allocation_in_outage_is_no_reference_and_refutes_no_bound():
    """The user counts for nothing, so drowning it is worth more than the optimum."""
    fields = {"cellular_gain": [[4]], "cellular_power": 1, "cellular_weight": 0, "min_cellular_sinr": 3}
    true = TRUE.replace(pair_to_cellular=[[[1]], [[0]]], cellular_to_pair=[[[0], [0]]], min_sinr=None, **fields)
    estimated = true.replace(name="estimated", observed_pair_to_cellular=np.zeros((2, 1, 1)))
    frame = d2dbench.run([true, estimated], solvers="exact")
    assert frame.status.tolist() == ["optimal", "feasible"]
    assert [*frame.value, *frame.reference] == pytest.approx([3, 5, 3, 3])
    assert (frame.reached.tolist(), frame.relative_gap[1], set(frame.alert)) == ([True, False], 0, {""})
    assert np.isnan(d2dbench.run(estimated, solvers="all-on,greedy").reference).all()


class MostAdmitted(PROBLEMS["sum-rate"]):
    name = "most-admitted"

    def terms(self):
        return {"pair_weight": 0, "pair_reward": 1}


class Unscorable(PROBLEMS["sum-rate"]):
    name = "unscorable"

    def objective(self, allocation):
        return (allocation.pair_channel >= 0).sum()


def test_every_objective_on_links():
    np.savez("both.npz", pair_power=[[1, 1]])
    values = {"sum-rate-continuous": 4, "max-min-rate": 0, "energy-efficiency": 4 / 3, "sum-power": 2, MostAdmitted: 1}
    network = NETWORK.replace(circuit_power=0.5)
    frame = d2dbench.run(network, problems=[*values, Unscorable], solvers=[], answers="both.npz")
    assert frame.value[:-1].tolist() == pytest.approx(list(values.values()))
    assert (frame.status.iloc[-1], "value_of" in frame.message.iloc[-1]) == ("skipped", True)


def test_saving_power_by_missing_a_floor_is_no_merit():
    true = TRUE.replace(power_levels=[1, 4], pair_to_pair=[[1, 0], [0, 7]])
    network = true.replace(observed_pair_to_pair=[[31, 0], [0, 7]])
    np.savez("thrifty.npz", pair_power=[[1, 1]])
    np.savez("safe.npz", pair_power=[[4, 1]])
    frame = d2dbench.run(network, problems="sum-power", solvers=[], answers=["thrifty.npz", "safe.npz"])
    assert frame[["value", "reference", "relative_gap", "reached"]].values.tolist() == [
        [2, 5, 1, False],
        [5, 5, 0, True],
    ]


def test_the_papers_problems():
    network = d2dbench.generate("paper", 4, 2, csi_error_db=6)
    frame = d2dbench.run(network, problems="total,qos", solvers="exact")
    best = d2dbench.solve(network.perfect(), "total", "exhaustive").value
    assert (frame.status.tolist(), frame.reference[0]) == (["feasible", "skipped"], pytest.approx(best))


def rummager(problem, time_limit, seed):
    """Everything about a network that its process holds."""
    networks = [item for item in gc.get_objects() if isinstance(item, d2dbench.Network)]
    Path("loot").write_bytes(base64.b64encode(pickle.dumps([problem.network, *networks])))


@pytest.mark.parametrize("way", ["run", "solve", pytest.param("dask", marks=pytest.mark.slow)])
def test_no_solver_can_reach_the_true_gains(way):
    network = d2dbench.generate("underlay", 6, 2, seed=5, csi_error_db=3)
    if way == "solve":
        d2dbench.solve(network, "sum-rate", rummager)
    elif way == "run":
        d2dbench.run(network, solvers=["exact", rummager])
    else:
        from distributed import LocalCluster

        with LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
        ) as cluster:
            d2dbench.run(network, solvers=[rummager], scheduler=cluster.scheduler_address)
    loot = base64.b64decode(Path("loot").read_bytes())
    seen = pickle.loads(loot)[0]
    for observed, true in OBSERVED.items():
        assert np.array_equal(getattr(seen, true), getattr(network, observed))
        assert getattr(network, true).ravel()[0].tobytes() not in loot
    # Its name would let a solver draw the network again, and its positions give the path loss.
    assert (b"underlay" in loot, seen.positions, seen.deferred(), seen.has_estimates) == (False, None, {}, False)


def test_nor_can_one_in_octave():
    installed("octave")
    Path("spy.m").write_text(
        "function answer = spy(net, t, s)\nanswer = struct('pair_power', [1 1], 'message', jsonencode(net));\nend\n"
    )
    found = d2dbench.solve(NETWORK, "sum-rate", "spy.m")
    assert (found.value, "31" in found.message, "30" in found.message) == (pytest.approx(4), True, False)


def test_no_estimate_yields_a_proof_or_a_false_alarm():
    errors, seeds = (1, 6, 20), range(6)
    networks = [d2dbench.generate("underlay", 4, 2, seed=seed, csi_error_db=db) for seed, db in product(seeds, errors)]
    frame = d2dbench.run(networks, solvers="exact,exhaustive,greedy", out="out")
    assert set(frame.status) == {"feasible", "no-solution"} and frame.in_outage.any() and not frame.in_outage.all()
    assert frame.bound.isna().all() and frame.reference_proven.all() and set(frame.alert) == {""}
    enumerate_all = d2dbench.make_solver("exhaustive")
    for network, reference in zip(networks, frame.reference[::3], strict=True):
        truth = d2dbench.make_problem("sum-rate", network.perfect())
        assert reference == pytest.approx(truth.check(enumerate_all.solve(truth, 60, 0).allocation).value)
    assert d2dbench.run(networks, solvers="exact,exhaustive,greedy", out="out").seconds.equals(frame.seconds)
    with open_store(Path("out")) as store:  # one optimum serves every error of a drop
        assert len(store.rows("SELECT key FROM runs")) == len(frame) + len(seeds)
