"""The studies in examples/, run as their README says, on fewer drops."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from commands import cli, rows
from programs import installed, needs_torch

EXAMPLES = Path(__file__).parents[1] / "examples"
pytestmark = pytest.mark.slow


def reduced(name, folder, drops):
    """A copy of an example, with this many drops at each setting."""
    copy = shutil.copytree(EXAMPLES / name, folder / name)
    for suite in copy.glob("*.toml"):
        suite.write_text(re.sub(r"(seeds|count) = \d+", rf"\1 = {drops}", suite.read_text("utf-8")), "utf-8")
    return copy


def means(folder, file, parameter):
    sweep = pd.read_csv(folder / file)
    return sweep[sweep.parameter == parameter].pivot(index="setting", columns="solver", values="mean")


@needs_torch
def test_the_learned_scheduler(tmp_path):
    out = tmp_path / "out"
    cli("run", reduced("scheduler", tmp_path, 3) / "study.toml", "--out", out)
    runs = rows(out)
    assert set(runs.status) == {"feasible", "optimal"}
    assert runs.reference_proven.all()
    by_size, by_error = means(out, "sweep.csv", "pairs"), means(out, "sweep.csv", "csi_error_db")
    assert (by_size.index.tolist(), by_error.index.tolist()) == ([10, 20, 30, 40, 50], [0, 3, 6, 9])
    assert (by_size.learned / by_size.exact).loc[30:].between(0.9, 1).all()
    assert by_error.exact[9] < by_error.exact[0]
    cli("map", out, "--instance", "square-30x0-side=387-s1000", "--solvers", "learned,fplinq,exact")


@needs_torch
def test_training_learns_and_keeps_off_the_test_seeds(tmp_path):
    training, study = (
        tomllib.loads((EXAMPLES / "scheduler" / name).read_text("utf-8")) for name in ("labels.toml", "study.toml")
    )
    assert training["generate"][0]["seeds"] <= min(table["seeds"]["from"] for table in study["generate"])
    copy = reduced("scheduler", tmp_path, 25)
    (copy / "weights.pt").unlink()
    done = subprocess.run([sys.executable, copy / "train.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(re.search(r"([\d.]+)%", done.stdout)[1]) > 80  # leaving every link off agrees on about 70%
    assert (copy / "weights.pt").is_file()


def test_the_underlay_study(tmp_path):
    installed("octave")
    out = tmp_path / "out"
    cli("run", reduced("underlay", tmp_path, 2) / "study.toml", "--out", out)
    runs = rows(out)
    assert set(runs.status[runs.solver != "exact"]) == {"feasible"}
    assert runs.reference_proven.all()
    for parameter in ("pairs", "distance", "min_sinr_db"):
        rate = means(out, "sweep.csv", parameter)
        assert len(rate) == 5
        assert (rate.proposed / rate.exact).between(0.8, 1).all()
        assert means(out, "sweep-efficiency.csv", parameter).notna().all(axis=None)
    access = means(out, "sweep-access-rate.csv", "distance").proposed
    assert access[90] < access[10]
