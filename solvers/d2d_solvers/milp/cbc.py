"""The CBC that PuLP provides, itself or through cbcbox.

We write the model's file and start CBC ourselves. PuLP's Python objects would take most of a short time limit, it
cannot stop a CBC that overruns, and it passes on bounds that are false (see `read_outcome`).
"""

import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from time import perf_counter

import numpy as np
import pulp

from d2d_instances import InputError

from ..support.deadline import Deadline
from .model import GAP, LinearModel, ModelResult
from .overrun import patience

#: CBC gives its answer only when it ends, and notices its limit late. So it is told this share of the time left.
TIME_SHARE = 0.9

_NUMBER = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
_PROGRESS = re.compile(rf"^Cbc0010I After \d+ nodes, [1-9]\d* on tree, .* best possible ({_NUMBER}) \((\S+) sec", re.M)


def cbc_path() -> str:
    """The program's file: PuLP 3's own if it runs here, or else cbcbox's, or one on the PATH."""
    # PuLP 3 has only an Intel program for Macs, and PuLP 4 has none.
    if hasattr(pulp, "PULP_CBC_CMD") and (sys.platform, platform.machine()) != ("darwin", "arm64"):
        return pulp.PULP_CBC_CMD.pulp_cbc_path
    with suppress(ImportError):
        import cbcbox

        return cbcbox.cbc_bin_path()
    if found := shutil.which("cbc"):
        return found
    raise InputError("found no CBC that runs on this machine. Install one with: pip install cbcbox")


def run_cbc(model: LinearModel, deadline: Deadline, seed: int, threads: int) -> ModelResult:
    """Solve a model. See `Backend.optimise`."""
    scale = model.cost_scale
    with tempfile.TemporaryDirectory(prefix="d2dbench-") as name:
        folder = Path(name)
        _write(folder / "model.mps", _mps_lines(model, scale), deadline)
        if model.start is not None:
            _write(folder / "start.txt", _start_lines(model.start), deadline)
        seconds = TIME_SHARE * deadline.remaining()
        options = {
            "sec": min(seconds, 1e8),
            "timeMode": "elapsed",
            "ratio": 0,
            "allow": model.gap * scale,
            "primalTolerance": 1e-8,
            "integerTolerance": 1e-8,
            "threads": 0 if threads == 1 else threads,
            "randomCbcSeed": seed % (2**31 - 2) + 1,  # 0 would mean the time of day
        }
        if model.is_wide:
            options |= {"presolve": "off", "preprocess": "off"}
        words = [word for key, value in options.items() for word in (f"-{key}", str(value))]
        words += ["-initialSolve", "-solution", "relaxed.txt"]  # a bound that outlives a CBC that we have to end
        if model.start is not None:
            words += ["-mips", "start.txt"]
        began = perf_counter()
        has_ended = _call([cbc_path(), "model.mps", *words, "-solve", "-solution", "answer.txt"], folder, deadline)
        was_in_time = perf_counter() - began < seconds
        log, answer = _read(folder / "log.txt"), _read(folder / "answer.txt") if has_ended else ""
        bound = max(relaxed_bound(_read(folder / "relaxed.txt")), logged_bound(log, seconds))
    if has_ended and not answer:
        raise RuntimeError(f"CBC wrote no answer: {log[-300:]}")
    outcome = read_outcome(answer, len(model.cost), was_in_time)
    if outcome.finished:
        return ModelResult(outcome.chosen, outcome.bound / scale - model.gap, finished=True)
    if outcome.chosen is not None or model.start is not None:  # it prunes what is within the gap of its incumbent
        return ModelResult(outcome.chosen, bound / scale - model.gap)
    return ModelResult(bound=bound / scale - GAP)


def read_outcome(answer: str, count: int, was_in_time: bool) -> ModelResult:
    """What a solution file for `count` columns says. Its verdict counts only if CBC ended before its limit.

    CBC takes a step that its clock cuts short, in preprocessing or in the root's cuts, for a proof of infeasibility.
    It may then call the model infeasible, or print its incumbent as the "Lower bound", which we therefore never read.
    """
    if not answer:
        return ModelResult()
    verdict, *lines = answer.splitlines()
    if verdict.startswith(("Infeasible", "Integer infeasible")):
        return ModelResult(bound=np.inf, finished=True) if was_in_time else ModelResult()
    if not verdict.startswith(("Optimal", "Stopped")):
        raise RuntimeError(f"CBC stopped with the status {verdict!r}")
    if "no integer solution" in verdict:
        return ModelResult()
    chosen = np.zeros(count, dtype=bool)
    for line in lines:
        if match := re.search(r"\bx(\d+)\s+(\S+)", line):
            chosen[int(match[1])] = float(match[2]) > 0.5
    if verdict.startswith("Optimal") and was_in_time:
        return ModelResult(chosen, float(verdict.split()[-1]), finished=True)
    return ModelResult(chosen)


def relaxed_bound(answer: str) -> float:
    """The optimum of the linear relaxation, if its solution file says that CBC reached it."""
    match = re.match(rf"Optimal - objective value\s+({_NUMBER})\s*\n", answer)
    return float(match[1]) - 1e-8 if match else -np.inf


def logged_bound(log: str, seconds: float) -> float:
    """The last bound that CBC logged while its tree had open nodes, and before its limit of `seconds`."""
    bounds = [float(bound) for bound, time in _PROGRESS.findall(log) if float(time) + 0.01 < seconds]
    return bounds[-1] - 1e-7 * abs(bounds[-1]) if bounds else -np.inf  # it prints eight digits


def _call(command: list[str], folder: Path, deadline: Deadline) -> bool:
    """Whether CBC ended by itself. Otherwise it is killed, as it is by Ctrl-C."""
    with (folder / "log.txt").open("w") as log:
        try:
            # Reading a pipe shows at once that CBC has ended, where a timed wait would poll.
            pipes = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": subprocess.PIPE}
            subprocess.run(command, cwd=folder, check=True, timeout=patience(deadline), **pipes)  # type: ignore[call-overload]
        except subprocess.TimeoutExpired:
            return False
    return True


def _read(path: Path) -> str:
    return path.read_text(errors="replace") if path.exists() else ""


def _write(path: Path, lines: Iterator[str], deadline: Deadline) -> None:
    with path.open("w") as file:
        for line in lines:
            file.write(line)
            if deadline.expired():
                raise TimeoutError


def _mps_lines(model: LinearModel, scale: float) -> Iterator[str]:
    """Free-format MPS, with every digit of each number. The bound BV makes a column binary."""
    matrix, lower, upper = model.matrix()
    matrix = matrix.tocsc()
    yield "NAME d2d FREE\nROWS\n N cost\n"
    for row, is_equality in enumerate((lower == upper).tolist()):
        yield f" {'E' if is_equality else 'L'} r{row}\n"
    yield "COLUMNS\n"
    starts, rows, coefficients = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for column, cost in enumerate((scale * model.cost).tolist()):
        entries = [f" x{column} r{rows[at]} {coefficients[at]}\n" for at in range(starts[column], starts[column + 1])]
        yield f" x{column} cost {cost}\n" + "".join(entries)
    yield "RHS\n"
    for row, limit in enumerate(upper.tolist()):
        yield f" limit r{row} {limit}\n"
    yield "BOUNDS\n"
    for column, (most, is_binary) in enumerate(zip(model.upper.tolist(), model.binary.tolist(), strict=True)):
        yield f" BV range x{column}\n" if is_binary else f" UP range x{column} {most}\n"
    yield "ENDATA\n"


def _start_lines(start: np.ndarray) -> Iterator[str]:
    """In the layout of a solution file."""
    yield "Stopped on time - objective value 0\n"
    for column, value in enumerate(start.tolist()):
        yield f"{column} x{column} {value}\n"
