"""Inside a worker: a solver in a .m file."""

from contextlib import suppress
from pathlib import Path

from d2d_instances import InputError, Problem
from d2d_solvers import Status

from .imports import LocalCode
from .m_files import reachable
from .m_process import MProcess, NotCallable
from .m_values import ANSWER_FIELDS, as_option, as_struct, reply_of
from .task import Reply, SolverSource


class MatlabSolver:
    """`prepare` hands over a problem, off the clock. `solve` waits for the answer, which the program has timed."""

    def __init__(self, source: SolverSource, threads: int, local: LocalCode) -> None:
        self._entry, self._local = Path(source.entry), local
        self._options = {key: as_option(key, value) for key, value in source.options.items()}
        self._home = _home(source, Path(local.folder, "copy"))
        self._noted_folders: list[Path] | None = None
        for path, content in source.files.items():
            local.note(path, content)
        expected = f"function answer = {self._entry.stem}(net, time_limit, seed{', options' if self._options else ''})"
        try:
            self._process = MProcess(self._home, self._entry.stem, Path(local.folder), threads)
        except NotCallable as error:
            raise InputError(f"{error}. It must be a file of the form: {expected}") from None
        inputs, outputs = self._process.inputs, self._process.outputs
        if 0 <= inputs < 3 + bool(self._options) or outputs == 0:
            raise InputError(f"it has {inputs} arguments and {abs(outputs)} results; expected {expected}")
        self._takes_options = bool(self._options) or inputs > 3
        self.versions = self._process.versions
        self._note_files()

    def prepare(self, problem: Problem, time_limit: float, seed: int) -> None:
        inputs = [as_struct(problem), float(time_limit), float(seed % 2**53), self._options]
        self._process.submit(inputs[: 3 + self._takes_options], seed, ANSWER_FIELDS)

    def solve(self, problem: Problem, time_limit: float, seed: int) -> Reply:
        try:
            reply = reply_of(self._process.result())
        except InputError as error:
            reply = Reply(Status.ERROR, str(error))
        reply.seconds = self._process.seconds
        self._note_files()
        return reply

    def _note_files(self) -> None:
        if self._process.folders != self._noted_folders:
            self._noted_folders = self._process.folders
            for path, content in reachable(self._home / self._entry.name, self._noted_folders).items():
                self._local.note(path, content)


def _home(source: SolverSource, spare: Path) -> Path:
    """The solver's folder; or a copy of its files, on a machine that lacks them or if they have changed since."""
    with suppress(OSError):
        if all(Path(path).read_bytes() == content for path, content in source.files.items()):
            return Path(source.root)
    for path, content in source.files.items():
        copy = spare.joinpath(*Path(path).parts[1:])
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
    return spare.joinpath(*Path(source.root).parts[1:])
