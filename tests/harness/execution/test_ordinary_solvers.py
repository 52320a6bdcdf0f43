"""Solvers as researchers write them: with pools, numba, argparse, PyTorch, and under any path."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import d2d_instances
import d2d_solvers
import d2dbench
from commands import NETWORK, QUIET_VALUE, cli, rows
from programs import needs_torch

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, or POSIX file names")

POOLS = """
import concurrent.futures, multiprocessing
from helper import answer

class Work:
    def square(self, x):
        return x * x

def allocate(problem, time_limit, seed, method):
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        assert list(pool.map(Work().square, [2, 3])) == [4, 9]
    return answer(problem)
"""


def outcome(solver, network=NETWORK, **settings):
    found = d2dbench.solve(network, "cellular", solver, **settings)
    assert found.status == "feasible", (found.message, found.output)
    return found


@pytest.mark.parametrize("solver", ["pools.py:spawned", "script.py:allocate", "methods/nested.py:allocate"])
def test_it_runs(project, solver):
    assert outcome(solver).value == pytest.approx(QUIET_VALUE)


@pytest.mark.parametrize("name", ["single_precision", "from_a_milp"])
def test_rounding_errors_are_forgiven_and_not_stored(project, name):
    found = outcome(f"rounded.py:{name}", "macro-6x2-s0")
    assert found.value == pytest.approx(13.383621)
    assert set(found.allocation.pair_power) == {d2dbench.generate("macro", 6, 2).power_levels[0]}


@posix_only
@pytest.mark.parametrize(("file", "method"), [("random.py", "spawn"), ("my solver.py", "forkserver")])
@pytest.mark.slow
def test_a_pool_finds_a_file_that_cannot_be_imported_by_name(project, file, method):
    Path(file).write_text(POOLS)
    outcome(f"{file}:allocate[method={method}]")


@posix_only
@pytest.mark.slow
def test_a_pool_works_for_a_function_from_a_notebook(project):
    calls = """
import d2dbench
solvers = [{"solver": allocate, "options": {"method": method}} for method in ("fork", "spawn")]
frame = d2dbench.run("paper-6x2-s0", problems="cellular", solvers=solvers)
assert set(frame.status) == {"feasible"}, frame.message.tolist()
"""
    subprocess.run([sys.executable, "-c", POOLS + calls], check=True)


@posix_only
def test_pages_shared_with_forked_children_count_once(project):
    assert 320 < outcome("pools.py:forked", memory_limit=1000).peak_memory_mb < 640


@posix_only
@pytest.mark.slow
def test_pages_that_forked_children_change_count_for_each(project):
    Path("mine.py").write_text(
        "import multiprocessing, time, numpy\n"
        "table = numpy.ones(15_000_000)\n"
        "def change(_):\n    table[:] = 2; time.sleep(60)\n"
        "def allocate(problem, time_limit, seed):\n"
        "    multiprocessing.get_context('fork').Pool(3).map(change, range(3), 1)\n"
    )
    assert (
        d2dbench.solve(NETWORK, "cellular", "mine.py:allocate", memory_limit=450, time_limit=30).message[:4] == "used"
    )


@pytest.mark.slow
def test_numbas_cache_is_kept_apart_from_the_users_own(project, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(project / "cache"))
    outcome("jitted.py:allocate")
    assert list((project / "cache").rglob("*.nbi"))
    assert not list((project / "__pycache__").glob("*"))
    assert subprocess.run([sys.executable, "jitted.py"], capture_output=True, text=True).stdout == "1\n"


def test_a_model_that_the_solvers_own_script_saved_can_be_loaded(project):
    Path("mine.py").write_text(
        "import pathlib, pickle\n"
        "from methods.nested import allocate\n"
        "class Model: pass\n"
        "file = pathlib.Path('model.pickle')\n"
        "file.write_bytes(pickle.dumps(Model())) if __name__ == '__main__' else pickle.loads(file.read_bytes())\n"
    )
    subprocess.run([sys.executable, "mine.py"], check=True)
    outcome("mine.py:allocate")


def draws(code):
    """The message of the solver in `code`, on the seeds 0, 1 and 2, and then on seed 2 in another process."""
    Path("mine.py").write_text(f"from helper import answer\n{code}")
    frame = d2dbench.run(NETWORK, problems="cellular", solvers="mine.py:allocate", repeats=3, time_limit=100)
    assert set(frame.status) == {"feasible"}, frame.message.tolist()
    return [*frame.message, outcome("mine.py:allocate", seed=2, time_limit=100).message]


@pytest.mark.slow
def test_numbas_generator_is_seeded(project):
    found = draws(
        "import numba, numpy\n"
        "draw = numba.njit(lambda: numpy.random.random())\n"
        "def allocate(problem, time_limit, seed):\n    return answer(problem) | {'message': draw()}\n"
    )
    assert len(set(found)) == 3
    assert found[2] == found[3]


AT_IMPORT = """
import torch
weight = torch.nn.Linear(1, 1).weight

def allocate(problem, time_limit, seed):
    found = answer(problem)
    power = torch.tensor(found["pair_power"], dtype=torch.float32, requires_grad=True)
    return found | {"pair_power": power * 1, "message": f"{weight.item()} {torch.rand(1).item()}"}
"""
ON_FIRST_CALL = """
def allocate(problem, time_limit, seed):
    import torch
    return answer(problem) | {"message": torch.rand(1).item()}
"""


@needs_torch
@pytest.mark.parametrize("code", [AT_IMPORT, ON_FIRST_CALL], ids=["at import", "on first call"])
@pytest.mark.slow
def test_pytorch_is_seeded_and_its_tensors_are_taken(project, code):
    found = draws(code)
    assert len(set(found)) == 3
    assert found[2] == found[3]


@pytest.mark.slow
def test_a_notebooks_matplotlib_backend_does_no_harm(project):
    Path("mine.py").write_text("import matplotlib.pyplot\nfrom methods.nested import allocate\n")
    environment = os.environ | {"MPLBACKEND": "inline"}
    cli("run", NETWORK, "--problems", "cellular", "--solvers", "mine.py:allocate", "--out", "out", env=environment)
    assert rows("out").status.tolist() == ["feasible"]
    assert list(Path("out/figures").glob("*.png"))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
@pytest.mark.slow
def test_a_path_that_is_not_utf_8(project):
    folder = Path(shutil.copytree(project, project / os.fsdecode(b"caf\xe9")))
    (folder / "mine.py").write_text(
        "def allocate(problem, time_limit, seed):\n    import trained; raise OSError(__file__)"
    )
    solvers = f"{folder / 'script.py'}:allocate,{folder / 'mine.py'}:allocate"
    cli("run", NETWORK, "--problems", "cellular", "--solvers", solvers, "--out", folder / "out")
    assert rows(folder / "out").status.tolist() == ["feasible", "error"]


def test_our_solvers_run_without_the_compiler(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    found = d2dbench.solve(NETWORK, "cellular", "exact")
    assert found.status == "optimal", found.message


@posix_only
@pytest.mark.slow
def test_an_install_where_nothing_can_be_written(tmp_path):
    """Files stand where the caches' folders would go, which stops even root."""
    for package in (d2dbench, d2d_instances, d2d_solvers):
        source = Path(package.__file__).parent
        shutil.copytree(source, tmp_path / "site" / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(tmp_path.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA_", "XDG_", "MPL"))}
    environment |= {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(tmp_path / "site")}
    cli("run", NETWORK, "--problems", "minmax", "--solvers", "local-search", "--out", tmp_path / "out", env=environment)
    assert rows(tmp_path / "out").status.tolist() == ["feasible"]
