"""`export`: each entry is a network with an allocation that scores as the file says."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy.io import loadmat

import d2dbench
from d2d_instances.network.fields import FIELDS

PAPER = ["paper-6x2-s0", "macro-4x3-uplink-shannon-m3-s1"]
RATE = ["underlay-5x2-free-s0", "underlay-3x2-num_channels=3-pair_weight=2-s1", "rayleigh-4x0-s0"]


def entries(data):
    """Each entry's problem, network and allocation, cut out of the padding as a user would."""
    for row, problem in enumerate(data["problem"]):
        pairs, users, channels = (int(data[key][row]) for key in ("pairs", "cellular", "channels"))
        levels = np.isfinite(data["power_levels"][row]).sum()
        cut = {"K": slice(pairs), "L": slice(users), "Q": slice(channels), "M": slice(levels)}
        arrays = data | {"cellular_power": data["max_cellular_power"]}
        fields = {key: arrays[key][(row, *map(cut.get, FIELDS[key].axes))] for key in FIELDS if key in arrays}
        fields = {key: value for key, value in fields.items() if not np.isnan(value).all()}
        if "fixed_cellular_channel" in fields:
            fields["fixed_cellular_channel"] = fields["fixed_cellular_channel"] - data["first_channel"]
        if not users:
            fields = {key: value for key, value in fields.items() if not FIELDS[key].cellular}
        allocation = {key: data[key][row, :pairs] for key in ("pair_channel", "pair_power")}
        allocation |= {
            key: data[key][row, :users] for key in ("cellular_channel", "cellular_power") if data[key].ndim > 1
        }
        yield problem, d2dbench.Network(rate=data["rate"][row], **fields), allocation


@pytest.mark.parametrize("name", ["labels.npz", "labels.mat"])
@pytest.mark.parametrize(
    ("networks", "problems", "version"),
    [(PAPER, "total,qos", 1), (RATE, "sum-rate", 2), (RATE, "sum-rate,sum-rate-continuous", 2)],
)
def test_labels_score_as_exported(tmp_path, name, networks, problems, version):
    is_matlab = name.endswith(".mat")
    d2dbench.run(networks, problems=problems, solvers="exact", out=tmp_path)
    d2dbench.export(tmp_path, tmp_path / name, one_based=is_matlab)
    data = loadmat(tmp_path / name, squeeze_me=True) if is_matlab else dict(np.load(tmp_path / name))
    assert data["proven"].tolist() == [True] * len(networks) * len(problems.split(","))
    assert (data["version"], data["cellular_power"].ndim) == (version, 2 if "continuous" in problems else 1)
    for value, (problem, network, allocation) in zip(data["value"], entries(data), strict=True):
        verdict = d2dbench.check(network, allocation, problem, one_based=is_matlab, time_limit=0)
        assert verdict.feasible
        assert verdict.value == pytest.approx(value, rel=1e-12)


def test_an_unproven_label_is_marked(tmp_path):
    d2dbench.run("rayleigh-6x0-s0", solvers="all-on", out=tmp_path)
    data = d2dbench.export(tmp_path, tmp_path / "labels.npz")
    assert (data["proven"].tolist(), data["pair_power"].tolist()) == ([False], [[1] * 6])
    assert np.isnan(data["bound"]).all()
    with pytest.raises(d2dbench.InputError, match="no allocation for these problems"):
        d2dbench.export(tmp_path, tmp_path / "labels.npz", problems="total")


def test_an_unfinished_command_is_not_exported_in_silence(tmp_path, no_reports):
    d2dbench.run([f"rayleigh-4x0-s{seed}" for seed in range(3)], solvers="all-on", out=tmp_path)
    with closing(sqlite3.connect(tmp_path / "runs.sqlite")) as connection, connection:
        connection.execute("DELETE FROM runs WHERE key IN (SELECT key FROM plan WHERE position > 1)")
    with pytest.warns(d2dbench.InputWarning, match="UNFINISHED: 1 of 3 runs"):
        data = d2dbench.export(tmp_path, tmp_path / "labels.npz")
    assert (data["instance"].tolist(), data["left_out"]) == (["rayleigh-4x0-s0"], 2)


def test_one_solvers_allocations_come_back_as_answers_with_their_positions(tmp_path, no_reports):
    names = ["square-6x0-s0", "square-4x0-s1", "rayleigh-4x0-s0"]
    runs = d2dbench.run(names, solvers="random,fplinq[steps=5],exact", repeats=2, out=tmp_path)
    for solver in ("random", "exact"):
        data = d2dbench.export(tmp_path, tmp_path / "own.mat", solver=solver)
        own = runs[(runs.solver == solver) & (runs.seed == 0)]
        assert (data["value"].tolist(), data["proven"].tolist()) == (own.value.tolist(), own.reached.tolist())
        assert d2dbench.run(names, solvers=[], answers=tmp_path / "own.mat").value.tolist() == own.value.tolist()
    for key, points in d2dbench.generate("square", 4, seed=1).positions.items():
        assert np.array_equal(data[f"positions_{key}"][1, :4], points)
        assert np.isnan(data[f"positions_{key}"][2]).all()
    assert len(d2dbench.export(tmp_path, tmp_path / "own.npz", solver="fplinq")["value"]) == 3
    with pytest.raises(d2dbench.InputError, match=r"'randon'.*random"):
        d2dbench.export(tmp_path, tmp_path / "own.npz", solver="randon")
