"""Every way of naming a solver, and of setting its options."""

import os
import subprocess
import sys

import pytest

import d2dbench
from commands import MISBEHAVING, NETWORK, cli, rows

SCRIPT = """
import d2dbench

LEVEL = -1

def helper(net):
    return [net.power_levels[LEVEL]] * net.num_pairs

def loud(problem, time_limit, seed):
    net = problem.network
    return {"cellular_channel": range(net.num_cellular), "pair_channel": [0] * net.num_pairs, "pair_power": helper(net)}

class Wrapped(d2dbench.Solver):
    name = "wrapped"

    def __init__(self, inner="random"):
        self.inner = inner

    def solve(self, problem, time_limit, seed):
        return d2dbench.make_solver(self.inner).solve(problem, time_limit, seed)

def statuses(*solvers):
    return d2dbench.run("paper-6x2-s0", problems="cellular", solvers=solvers)

frame = statuses(loud, Wrapped, Wrapped("exhaustive"), lambda problem, time_limit, seed: None)
assert frame.status.tolist() == ["feasible", "feasible", "optimal", "no-solution"], frame.message
assert frame.solver.tolist() == ["loud", "wrapped", "wrapped (2)", "<lambda>"]
LEVEL = 0
assert statuses(loud).value[0] > frame.value[0]
"""


@pytest.mark.slow
def test_solvers_from_a_notebook():
    """As in a notebook, the code has no file and no guard around its main part."""
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)


@pytest.mark.slow
def test_solvers_by_module_and_entry_point(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "__init__.py").touch()
    (tmp_path / "lab" / "methods.py").write_text(MISBEHAVING.read_text())
    (tmp_path / "lab-1.dist-info").mkdir()
    (tmp_path / "lab-1.dist-info" / "METADATA").write_text("Name: lab\nVersion: 1\n")
    points = "".join(f"{name} = lab.methods:fine\n" for name in ("plug", "itlinq-plus", "itlinq"))
    (tmp_path / "lab-1.dist-info" / "entry_points.txt").write_text(f"[d2dbench.solvers]\n{points}")
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    (tmp_path / "named.py").write_text(
        "from lab.methods import fine\nclass Mine:\n name = 'strongest-links'\n solve = staticmethod(fine)"
    )
    solvers = "lab.methods:fine,plug,itlinq-plus,named.py:Mine,itlinq"
    cli("run", NETWORK, "--problems", "cellular", "--solvers", solvers, "--out", "out", **options)
    frame = rows(tmp_path / "out")
    assert list(zip(frame.solver, frame.status, strict=True)) == [
        ("lab.methods:fine", "feasible"),
        ("plug", "feasible"),
        ("itlinq-plus", "feasible"),  # names that we took after a user could have
        ("strongest-links", "feasible"),
        ("itlinq", "skipped"),
    ]
    assert "plug" in cli("list", "solvers", **options).stdout


SUITE = """
problems = ["total"]
solvers = ["hybrid[rounds=5]", {solver = "hybrid", name = "patient", options = {rounds = 3000}}, "mine.py:fine"]
time_limit = 7

[[generate]]
family = "macro"
pairs = 5
cellular = 2
seeds = 2
"""


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\n")])
def test_a_suite_compares_a_solver_with_itself(tmp_path, encoding, newline):
    (tmp_path / "mine.py").write_text(MISBEHAVING.read_text())
    (tmp_path / "suite.toml").write_text(SUITE, encoding=encoding, newline=newline)
    frame = d2dbench.run(tmp_path / "suite.toml")
    assert frame.solver.tolist() == ["hybrid[rounds=5]", "patient", "mine.py:fine"] * 2
    assert frame.options[:2].tolist() == ['{"rounds": 5}', '{"rounds": 3000}']
    assert set(frame.time_limit) == {7}
    assert set(frame.status) == {"feasible"}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"solvers": "hungarain"}, "Did you mean 'hungarian'"),
        ({"solvers": "hybrid[round=3]"}, "Did you mean 'rounds'"),
        ({"solvers": "hybrid[rounds=many]"}, "rounds"),
        ({"solvers": "missing.py:allocate"}, "no such file"),
        ({"solvers": f"{MISBEHAVING}:fin"}, "Did you mean 'fine'"),
        ({"solvers": f"{MISBEHAVING}:logs"}, "cannot be called"),
        ({"solvers": "no_such_module:allocate"}, "no Python module"),
        ({"problems": "celular"}, "Did you mean 'cellular'"),
        ({"targets": "smok"}, "Did you mean 'smoke'"),
        ({"time_limit": float("nan")}, "time_limit: found nan"),
        ({"repeats": 0}, "repeats: found 0"),
    ],
)
def test_a_mistake_is_refused_before_any_work(tmp_path, arguments, complaint):
    with pytest.raises(d2dbench.InputError, match=complaint):
        d2dbench.run(**{"targets": NETWORK, "out": tmp_path / "out"} | arguments)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("timelimit = 3", "Did you mean 'time_limit'"),
        ("[[generate]]\nfamly = 'paper'", "Did you mean 'family'"),
        ("solvers = [3]", "solvers: found 3"),
        ("a = " + "[" * 5000, "nested too deep"),
        ('instances = ["C:\\gains"]', "single quotes"),
    ],
)
def test_a_bad_suite_is_refused(tmp_path, text, complaint):
    (tmp_path / "suite.toml").write_text(text)
    with pytest.raises(d2dbench.InputError, match=complaint):
        d2dbench.run(tmp_path / "suite.toml")
