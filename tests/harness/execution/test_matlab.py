"""Solvers in .m files, in a real Octave."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.io import savemat

import d2dbench
from commands import NETWORK, cli
from d2dbench.execution.m_files import reachable
from d2dbench.execution.m_process import command
from d2dbench.record.store import open_store

needs_octave = pytest.mark.skipif(
    not shutil.which("octave") and not os.environ.get("D2DBENCH_ALL_TESTS"), reason="needs Octave"
)
FINE = """answer = struct('cellular_channel', 1:net.num_cellular, 'pair_channel', ones(net.num_pairs, 1), ...
    'pair_power', net.power_levels(1) * ones(net.num_pairs, 1));"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("D2DBENCH_MATLAB", raising=False)


def write(body, path="mine.m", more=""):
    """The body starts on line 4, after a valid answer has been made."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"function answer = {Path(path).stem}(net, time_limit, seed{more})\n{FINE}\n{body}\nend\n")
    return str(path)


def run(solvers="mine.m", **settings):
    return d2dbench.run(NETWORK, **{"problems": "cellular", "solvers": solvers} | settings)


@needs_octave
def test_net_has_every_field_at_full_shape_and_channels_count_from_1():
    network = d2dbench.generate("underlay", 3, 2).replace(
        fixed_cellular_channel=[1, 0], min_sinr=None, min_cellular_sinr=None, min_cellular_power=0
    )
    write(
        "answer = struct('pair_channel', [2 0 1], 'pair_power', [1 1 0.5] * net.power_levels(end));\n"
        "answer.cellular_power = [1 0.25] * net.cellular_power; answer.cellular_channel = net.fixed_cellular_channel;\n"
        "answer.message = jsonencode({net.problem, time_limit, seed, size(net.pair_to_pair), ...\n"
        "  size(net.pair_weight), ...\n"
        "  size(net.min_sinr), class(net.num_channels), sprintf('%.17g', net.cellular_to_pair(2, 3, 1))});"
    )
    found = d2dbench.solve(network, "sum-rate-continuous", "mine.m", time_limit=7, seed=5)
    assert found.status == "feasible", found.message
    gain = f"{network.cellular_to_pair[1, 2, 0]:.17g}"
    assert json.loads(found.message) == ["sum-rate-continuous", 7, 5, [3, 3, 2], [3, 1], [0, 0], "double", gain]
    top = network.power_levels[-1]
    assert found.allocation == d2dbench.Allocation(
        [1, 0], [1, None, 0], [top, 0, top / 2], np.array([1, 0.25]) * network.cellular_power
    )


@needs_octave
def test_a_network_without_users_needs_only_powers():
    write("answer = struct('pair_power', single([net.power_levels(end), 0, 0]));")
    assert d2dbench.solve("square-3x0-s0", "sum-rate", "mine.m").admitted == 1


@needs_octave
def test_one_warm_process_and_seeded_draws():
    write("answer.message = sprintf('%d %.17g', getpid(), rand() + randn());")
    processes, numbers = zip(*map(str.split, run(repeats=3).message), strict=True)
    assert (len(set(processes)), len(set(numbers))) == (1, 3)
    assert run(seed=2).message[0].split()[1] == numbers[2]


MISTAKES = [
    ("broken(1);", "error", "out of bound 2 (dimensions are 1x2) (broken.m, line 3)"),
    ("ones(2) * ones(3);", "error", "(mine.m, line 6)"),
    ("strsplit(1);", "error", "(mine.m, line 7)"),  # inside a library's file
    ("exit(3);", "error", "exit code 3"),
    ("input('more? ');", "error", "nobody can answer"),
    ("answer = 7;", "invalid", "returned a double"),
    ("answer.pair_power = {1};", "invalid", "returned a cell as pair_power"),
    ("answer.pair_channel(2) = 0.4;", "invalid", "found 0.4"),
    ("answer.pair_channel(2) = 0;", "invalid", "pair 2 is not admitted"),
    ("answer.cellular_channel = [0 1];", "invalid", "count from 1"),
    ("answer = [];", "no-solution", ""),
    ("answer = struct('status', 'skipped', 'message', 'café');", "skipped", "café"),
    ("answer.bound = -100;", "feasible", "WRONG BOUND"),
    ("cd('/'); fclose('all'); clear('functions'); tic; disp('noise');", "feasible", ""),
    ("while true, end", "killed", "no answer"),
    ("hoard = ones(1e8, 1); pause(60);", "killed", "over the memory limit"),
    ("", "feasible", ""),
]


@needs_octave
@pytest.mark.slow
def test_a_mistake_costs_one_row():
    write("\n".join(["switch seed", *(f"case {seed}, {case[0]}" for seed, case in enumerate(MISTAKES)), "end"]))
    Path("broken.m").write_text("function broken(x)\npair = [1 2];\npair(3)\nend\n")
    frame = run(repeats=len(MISTAKES), time_limit=2, memory_limit=600)
    for (code, status, message), row in zip(MISTAKES, frame.itertuples(), strict=True):
        assert (row.status, message in row.message) == (status, True), (code, row.message)
    assert not [child for child in psutil.Process().children(recursive=True) if "octave" in child.name()]


@needs_octave
@pytest.mark.usefixtures("no_reports")
@pytest.mark.slow
def test_runs_are_reused_until_a_file_that_they_may_call_is_edited():
    write("addpath([getenv('PWD_OF_TEST') '/far']); answer.message = [near() far()];", "code/mine.m")
    helpers = {"near": Path("code/private/near.m"), "far": Path("far/far.m"), "unused": Path("code/unused.m")}

    def define(name, text):
        helpers[name].parent.mkdir(exist_ok=True)
        helpers[name].write_text(f"function text = {name}()\ntext = '{text}';\nend\n")

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PWD_OF_TEST", os.getcwd())
        for name in helpers:
            define(name, "a")
        first = run("code/mine.m", out="out")
        define("unused", "b")
        assert run("code/mine.m", out="out").seconds.equals(first.seconds)
        for name, expected in (("far", "ab"), ("near", "bb")):
            define(name, "b")
            assert run("code/mine.m", out="out").message[0] == expected


@needs_octave
def test_a_folders_name_and_an_option_never_become_code():
    text = "'); error('ran'); (' \" $(x) ü"
    path = write("answer.message = [options.text, num2str(sum(options.list))];", f"{text}[1]*:/mine.m", ", options")
    write("error('the wrong file');")  # one of the same name in the current folder
    solver = {"solver": path, "options": {"text": text, "list": [1, 2]}}
    assert run([solver]).message[0] == f"{text}3"


@needs_octave
@pytest.mark.slow
def test_a_suite_names_it_from_its_own_folder_and_solve_shows_its_prints():
    write("disp(options.level);", "study/mine.m", ", options")
    Path("study/suite.toml").write_text(
        f'instances = ["{NETWORK}"]\nproblems = ["total"]\nsolvers = ["mine.m[level=2]"]'
    )
    frame = d2dbench.run("study/suite.toml")
    assert (frame.solver[0], frame.status[0]) == ("mine.m[level=2]", "feasible")
    assert "4711" in cli("solve", NETWORK, "--problem", "total", "--solver", "study/mine.m[level=4711]").stderr


@needs_octave
@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("mine.m", "function answer = mine(net, t, s)\nanswer = (;\nend\n", "line 2 of file .*mine.m"),
        ("mine.m", "x = 1;\n", r"function answer = mine\(net, time_limit, seed\)"),
        ("mine.m", "function answer = mine(net)\nend\n", "it has 1 arguments"),
        ("a');exit;('.m", "function x = a()\nend\n", "Rename it"),
    ],
)
def test_a_file_that_cannot_be_called_is_refused_before_any_work(name, text, complaint):
    Path(name).write_text(text)
    with pytest.raises(d2dbench.InputError, match=complaint):
        run([name], out="out")
    assert not Path("out").exists()


def test_matlabs_command_line_and_a_missing_program(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(d2dbench.InputError, match="neither octave nor matlab"):
        run(write(""))
    (tmp_path / "matlab").touch(mode=0o755)
    assert command(threads=1)[-3:-1] == ["-singleCompThread", "-batch"]
    assert "-singleCompThread" not in command(threads=2)


def test_which_files_count():
    for name in ("called", "indirect", "commented", "+tools/packaged", "lib/added", "lib/unused"):
        write("indirect();" if name == "called" else "", f"{name}.m")

    def counted(body):
        return {Path(path).stem for path in reachable(Path(write(body)).absolute(), [])}

    plain = "called(); tools.packaged();\n% commented();\naddpath(fullfile(here, 'lib')); added();"
    assert counted(plain) == {"mine", "called", "indirect", "packaged", "added"}
    assert counted("feval(name);") == {"mine", "called", "indirect", "packaged", "commented"}
    for visit in (
        "lib = fullfile(here, 'lib'); addpath(lib); added(); rmpath(lib);",
        "cd lib; added(); cd ..",
        "cd([here '/lib']); added();",
    ):
        assert counted(visit) == {"mine", "added"}


SQUARE, ALL_ON_VALUE = "square-10x0-s0", 21.3608968
ALL_ON = "answer = struct('pair_power', net.power_levels(end) + 0 * net.pair_weight);"


def schedule(solver, **settings):
    return d2dbench.run(SQUARE, problems="sum-rate", solvers=[solver], **settings)


@needs_octave
def test_habits_of_interactive_code():
    habits = [
        ("answer.status = 'Solved';", "feasible", "Solved"),
        ("answer.status = 1; answer.message = {'a'}; answer.history = {@sin};", "feasible", ""),
        ("pause; pause(Inf); pause(0.01);", "feasible", ""),
        ("answer.pair_power = net.pair_weight > 0;", "feasible", ""),  # true means p_max
        ("keyboard;", "error", "keyboard waits for a person, and nobody can answer. Remove it (mine.m, line 10)"),
        ("answer = struct('status', 'Failed');", "invalid", "unknown status"),
    ]
    write("\n".join([ALL_ON, "switch seed", *(f"case {seed}, {case[0]}" for seed, case in enumerate(habits)), "end"]))
    frame = schedule("mine.m", repeats=len(habits), time_limit=2)
    for (code, status, message), row in zip(habits, frame.itertuples(), strict=True):
        assert (row.status, message in row.message) == (status, True), (code, row.message)
    assert frame.value[:4].tolist() == pytest.approx([ALL_ON_VALUE] * 4)


@needs_octave
@pytest.mark.parametrize("name", ["plain", "send", "load"])
def test_neither_a_solver_nor_its_neighbours_clash_with_the_server(name):
    for script in {"path", "save", "load", "cd", "tic", "exist", "isempty", "rand", "pause", "rename"} - {name}:
        Path(f"{script}.m").write_text("loss = 128.1;\n")
    Path(f"{name}.m").write_text(f"function answer = {name}(net, time_limit, seed)\n{ALL_ON}\nend\n")
    frame = schedule(f"{name}.m", repeats=2)
    assert frame.value.tolist() == pytest.approx([ALL_ON_VALUE] * 2), frame.message[0]


@needs_octave
@pytest.mark.usefixtures("no_reports")
@pytest.mark.parametrize("way", ["OCTAVE_PATH", "addpath", "cd", "data"])
@pytest.mark.slow
def test_a_helper_or_data_from_elsewhere_is_watched(way, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("lib").mkdir()
    if way == "OCTAVE_PATH":
        monkeypatch.setenv(way, "lib")
    elif way != "data":
        Path(".octaverc").write_text(f"{way}('{tmp_path / 'lib'}');\n")
    reading = "fclose(fopen('log.txt', 'w')); load(fullfile('..', 'lib', 'level'));" if way == "data" else ""
    write(f"{ALL_ON} {reading} answer.message = level;", "code/mine.m")

    def result(level):
        if way == "data":
            savemat("lib/level.mat", {"level": level})
        else:
            Path("lib/level.m").write_text(f"function x = level()\nx = {level};\nend\n")
        return schedule("code/mine.m", out="out")

    assert result(1).message[0] == "1"
    edited = result(2)
    assert edited.message[0] == "2"
    assert schedule("code/mine.m", out="out").seconds.equals(edited.seconds)


@needs_octave
@pytest.mark.usefixtures("no_reports")
def test_options_arrive_as_numbers_and_the_record_names_the_program():
    write(f"{ALL_ON} answer.message = mat2str([options.a, options.b, options.c, options.d], 3);", more=", options")
    assert schedule("mine.m[a=.5,b=Inf,c=1/3,d=[1 4 7]]", out="out").message[0] == "[0.5 Inf 0.333 1 4 7]"
    with open_store(Path("out")) as store:
        assert json.loads(store.rows("SELECT environment FROM runs")[0]["environment"])["Octave"][0].isdigit()


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_a_program_that_fails_to_start_is_quoted(tmp_path, monkeypatch):
    (tmp_path / "matlab").write_text('#!/bin/sh\necho "License checkout failed for $D2DBENCH_THREADS."\nexit 1\n')
    (tmp_path / "matlab").chmod(0o755)
    monkeypatch.setenv("D2DBENCH_MATLAB", str(tmp_path / "matlab"))
    with pytest.raises(d2dbench.InputError, match=r"exit code 1 before it had started.*License checkout failed for 2"):
        run(write(""), threads=2)
