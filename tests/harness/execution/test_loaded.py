"""A stored run is reused only while all the local code and data that it loaded are unchanged."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

import d2dbench
from commands import LOUD_VALUE, NETWORK, QUIET_VALUE
from d2dbench.cli import app
from d2dbench.record.store import open_store

pytestmark = pytest.mark.usefixtures("no_reports")

ANSWER = """
import importlib, importlib.util, multiprocessing, runpy, subprocess, sys
from pathlib import Path
import helper

def level():
    {}

def allocate(problem, time_limit, seed):
    helper.LEVEL = level()
    return helper.answer(problem)
"""
#: Ways to get LEVEL from lib/setting.py in the middle of a run, which no reading of the imports would find.
WAYS = {
    "sys.path": "sys.path.append('lib'); return importlib.import_module('set' + 'ting').LEVEL",
    "spec": "spec = importlib.util.spec_from_file_location('x', 'lib/setting.py')\n"
    "    module = importlib.util.module_from_spec(spec); spec.loader.exec_module(module); return module.LEVEL",
    "runpy": "return runpy.run_path('lib/setting.py')['LEVEL']",
    "exec": "names = {}; exec(Path('lib/setting.py').read_text(), names); return names['LEVEL']",
    "subprocess": "code = 'import setting; print(setting.LEVEL)'\n"
    "    return int(subprocess.check_output([sys.executable, '-c', code], cwd='lib'))",
}


def run(solvers, **settings):
    return d2dbench.run(NETWORK, **{"problems": "cellular", "solvers": solvers, "out": "out"} | settings)


def edit(path, old, new):
    """Keeps the time stamp, as a quick edit does, so that Python's own cache of a file of equal size would miss it."""
    path, before = Path(path), os.stat(path)
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_helper_outside_the_solvers_folder(project):
    assert run("methods/nested.py:allocate").value[0] == pytest.approx(QUIET_VALUE)
    edit("helper.py", "LEVEL = 0", "LEVEL = -1")
    assert run("methods/nested.py:allocate").value[0] == pytest.approx(LOUD_VALUE)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.slow
def test_code_that_is_loaded_during_a_run(project, way):
    Path("lib").mkdir()
    Path("lib/setting.py").write_text("LEVEL = +0")
    Path("mine.py").write_text(ANSWER.format(WAYS[way]))
    first = run("mine.py:allocate", repeats=2)
    assert first.value.tolist() == pytest.approx([QUIET_VALUE] * 2), first.message[0]
    assert run("mine.py:allocate", repeats=2).seconds.equals(first.seconds)
    edit("lib/setting.py", "+0", "-1")
    assert run("mine.py:allocate", repeats=2).value.tolist() == pytest.approx([LOUD_VALUE] * 2)


@pytest.mark.slow
def test_a_killed_run_knows_what_it_had_loaded(project):
    Path("setting.py").write_text("import time; time.sleep(600); LEVEL = 0")
    Path("mine.py").write_text(ANSWER.format("return importlib.import_module('setting').LEVEL"))
    assert run("mine.py:allocate", time_limit=0.1).status[0] == "killed"
    edit("setting.py", "600", "0")
    assert run("mine.py:allocate", time_limit=0.1).status[0] == "feasible"


def test_line_endings_another_folder_and_unused_files_change_nothing(project, monkeypatch):
    Path("setting.py").write_text("\nLEVEL = 0\n")
    Path("mine.py").write_text(
        ANSWER.format("import setting; return setting.LEVEL") + "\nif False:\n    import pools\n"
    )
    first = run("mine.py:allocate")
    monkeypatch.chdir(shutil.copytree(project, project.with_name("moved")))
    for file in Path().glob("*.py"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    edit("pools.py", "spawn", "fork")
    assert run("mine.py:allocate").seconds.equals(first.seconds)
    with open_store(Path("out")) as store:
        assert len(store.rows("SELECT key FROM runs")) == 1


@pytest.mark.slow
def test_two_copies_of_a_solver_keep_their_own_helpers(project):
    for folder, level in (("old", 0), ("new", -1)):
        Path(folder).mkdir()
        Path(folder, "setting.py").write_text(f"LEVEL = {level}")
        Path(folder, "mine.py").write_text(ANSWER.format("return importlib.import_module('setting').LEVEL"))
    expected = pytest.approx([QUIET_VALUE, LOUD_VALUE])
    assert run("old/mine.py:allocate,new/mine.py:allocate").value.tolist() == expected
    assert [run(f"{folder}/mine.py:allocate").value[0] for folder in ("old", "new")] == expected


def test_a_folder_that_the_solver_puts_first_on_the_path_wins(project):
    Path("lib").mkdir()
    Path("lib/helper.py").write_text(Path("helper.py").read_text().replace("LEVEL = 0", "LEVEL = -1"))
    Path("mine.py").write_text("import sys; sys.path.insert(0, 'lib')\n" + Path("methods/nested.py").read_text())
    assert run("mine.py:allocate").value[0] == pytest.approx(LOUD_VALUE)


def test_an_error_is_tried_again(project):
    assert run("trained.py:allocate").status[0] == "error"
    Path("weights.txt").touch()
    assert run("trained.py:allocate").value[0] == pytest.approx(QUIET_VALUE)


def test_a_file_with_relative_imports_loads_in_its_package(project):
    Path("src/lab/methods").mkdir(parents=True)
    for folder in ("src/lab", "src/lab/methods"):
        Path(folder, "__init__.py").touch()
    shutil.move("helper.py", "src/lab")
    Path("src/lab/methods/mine.py").write_text(
        "from ..helper import answer\ndef allocate(problem, time_limit, seed):\n    return answer(problem)\n"
    )
    assert run("src/lab/methods/mine.py:allocate").value[0] == pytest.approx(QUIET_VALUE)
    edit("src/lab/helper.py", "LEVEL = 0", "LEVEL = 1")
    assert run("src/lab/methods/mine.py:allocate").value[0] == pytest.approx(LOUD_VALUE)


def _write_h5(level):
    with h5py.File("model/w2.h5", "w") as file:
        file["level"] = level


#: How a solver reads its level from a data file, and how that file is written. The two differ as \n does from \r.
DATA = {
    "np.load": ("np.load('model/' + 'w' + '.npy')", lambda level: np.save("model/w.npy", level)),
    "np.loadtxt": ("np.loadtxt('model/w.txt')", lambda level: np.savetxt("model/w.txt", [level])),
    "h5py": ("h5py.File(Path(__file__).parent / 'model' / f'w{1 + 1}.h5')['level'][()]", _write_h5),
}


@pytest.mark.parametrize("way", DATA)
def test_a_retrained_model_does_not_keep_its_score(project, way):
    reading, save = DATA[way]
    Path("model").mkdir()
    save(10)
    logging = "print(1, file=open('log.txt', 'a')); Path('/proc/uptime').exists() and open('/proc/uptime').read()"
    code = f"import h5py, numpy as np; {logging}; return 0 if {reading} == 10 else -1"
    Path("mine.py").write_text(ANSWER.format(code))
    first = run("mine.py:allocate", repeats=2)
    assert first.value.tolist() == pytest.approx([QUIET_VALUE] * 2), first.message[0]
    assert run("mine.py:allocate", repeats=2).seconds.equals(first.seconds)
    save(13)
    assert run("mine.py:allocate", repeats=2).value.tolist() == pytest.approx([LOUD_VALUE] * 2)


def test_many_data_files_make_a_short_record(project):
    Path("parts").mkdir()
    for number in range(50):
        Path(f"parts/{number}").write_text("0")
    Path("mine.py").write_text(ANSWER.format("return sum(int(file.read_text()) for file in Path('parts').iterdir())"))
    assert run("mine.py:allocate").value[0] == pytest.approx(QUIET_VALUE)
    with open_store(Path("out")) as store:
        assert len(store.rows("SELECT loaded_code FROM runs")[0]["loaded_code"]) < 500
    Path("parts/37").write_text("-1")
    assert run("mine.py:allocate").value[0] == pytest.approx(LOUD_VALUE)


def test_fresh_can_name_a_solver(project):
    solvers = ["random", {"solver": "methods/nested.py:allocate", "name": "mine"}]
    seconds = run(solvers).seconds
    for fresh, kept in (("methods/nested.py:allocate", [True, False]), (["random"], [False, True])):
        earlier, seconds = seconds, run(solvers, fresh=fresh).seconds
        assert (seconds == earlier).tolist() == kept
    with pytest.raises(d2dbench.InputError, match=r"--fresh: .*'min'.*mine"):
        run(solvers, fresh="min")


@pytest.mark.parametrize(
    ("words", "targets", "fresh"),
    [
        ("smoke --fresh", ["smoke"], True),
        ("--fresh smoke", ["smoke"], True),
        (f"--fresh {NETWORK} --seed 1", [NETWORK], True),
        ("--fresh methods", ["methods"], True),
        ("smoke --fresh script.py:allocate,exact", ["smoke"], "script.py:allocate,exact"),
        ("--fresh=methods smoke --fresh exact", ["smoke"], "methods,exact"),
    ],
)
def test_the_word_after_fresh_is_a_solver_unless_it_is_a_target(project, monkeypatch, words, targets, fresh):
    def noted(*arguments, **settings):
        raise LookupError(arguments[0], settings["fresh"])

    monkeypatch.setattr("d2dbench.study.loop.run", noted)
    assert CliRunner().invoke(app, ["run", *words.split()]).exception.args == (targets, fresh)
