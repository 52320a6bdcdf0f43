"""The fields of format version 3 reach every place that a network goes."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import d2dbench

SUITE = """
[[generate]]
family = "rayleigh"
pairs = 1
own_gain = 1e9
max_sinr = [3, 15]
circuit_power_dbm = 30
amplifier_efficiency = 0.5
power_budget = 0.25
min_rate = 1
"""
#: A lone link is at its cap, spends its budget, and consumes 0.25 / 0.5 + 1.
EFFICIENCIES = [2 / 1.5, 4 / 1.5]
PROBLEM = "energy-efficiency-continuous"


@pytest.fixture(autouse=True)
def suite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("d2dbench.reports.write_reports", lambda *arguments: None)
    Path("study.toml").write_text(SUITE)


def spends_its_budget(problem, time_limit, seed):
    return {"pair_power": problem.network.power_budget}


def test_a_sweep_is_scored_stored_and_exported():
    frame = d2dbench.run("study.toml", problems=PROBLEM, solvers=spends_its_budget, out="out")
    assert frame.value.tolist() == pytest.approx(EFFICIENCIES)
    d2dbench.export("out", "labels.mat")
    exported = loadmat("labels.mat", squeeze_me=True)
    expected = {"circuit_power": 1, "amplifier_efficiency": 0.5, "power_budget": 0.25, "min_rate": 1, "version": 3}
    for key, value in (expected | {"max_sinr": [3, 15]}).items():
        np.testing.assert_allclose(exported[key], value, err_msg=key)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_a_solver_in_octave_sees_them():
    Path("mine.m").write_text(
        "function answer = mine(net, time_limit, seed)\n"
        "answer.pair_power = net.power_budget;\n"
        "answer.message = mat2str([net.max_sinr net.circuit_power net.amplifier_efficiency net.min_rate]);\n"
        "end\n"
    )
    frame = d2dbench.run("study.toml", problems=PROBLEM, solvers="mine.m")
    assert frame.message.tolist() == ["[3 1 0.5 1]", "[15 1 0.5 1]"]
    assert frame.value.tolist() == pytest.approx(EFFICIENCIES)
