"""One warm Octave or MATLAB process, which calls one function of the user's again and again."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import sleep
from typing import IO, Any

import numpy as np

from d2d_instances import InputError

PROGRAM_VARIABLE = "D2DBENCH_MATLAB"
SERVER = Path(__file__).with_name("d2dbench_serve.m")
SERVER_FILES = (SERVER, SERVER.with_name("d2dbench_call.m"))
PATH_VARIABLES = ("OCTAVE_PATH", "MATLABPATH")
#: A start-up file may have changed the folder. The functions of that folder stay within reach.
_ENTER = "setenv('D2DBENCH_START_UP_FOLDER', builtin('cd')); builtin('cd', getenv('D2DBENCH_EXCHANGE')); "

#: Nobody is at the keyboard. These take the place of the functions that would wait for ever.
_PROMPTS = ("keyboard", "input", "kbhit", "yes_or_no", "menu", "ginput", "waitforbuttonpress", "uiwait", "waitfor")
_UNATTENDED = {
    **{name: f"error('{name} waits for a person, and nobody can answer. Remove it');" for name in _PROMPTS},
    "pause": "if nargout > 0 || (nargin > 0 && ~isequal(varargin{1}, Inf))\n"
    "[varargout{1:nargout}] = builtin('pause', varargin{:});\nend",
}


class ProgramEnded(InputError):
    """Octave or MATLAB is gone. The reason is in what it printed."""


class NotCallable(InputError):
    """The file holds no function, or cannot be parsed."""


@dataclass(frozen=True)
class Unreadable:
    """A value that is no number, logical, text or single struct."""

    kind: str  # its class

    def __repr__(self) -> str:
        return f"a {self.kind}"


def command(threads: int) -> list[str]:
    """The command line that runs the server. It holds no text of the user's."""
    chosen = os.environ.get(PROGRAM_VARIABLE)
    program = next(filter(None, map(shutil.which, [chosen] if chosen else ["octave-cli", "octave", "matlab"])), None)
    if program is None:
        missing = f"{PROGRAM_VARIABLE}={chosen} is no program" if chosen else "neither octave nor matlab is on the PATH"
        raise InputError(f"{missing}. Install Octave (apt install octave), or set {PROGRAM_VARIABLE} to the program")
    program, code = os.path.abspath(program), _ENTER + SERVER.stem
    if _is_octave(program):
        return [program, "--no-gui", "--no-window-system", "--quiet", "--no-history", "--eval", code]
    flags = ["-wait"] if sys.platform == "win32" else ["-nodisplay"]
    return [program, *flags, *(["-singleCompThread"] if threads == 1 else []), "-batch", code]


def _is_octave(program: str) -> bool:
    return "octave" in Path(program).name.lower()


class MProcess:
    """The function `name` of the folder `home`. Messages pass through `folder`, and prints go to `output` if given.

    Attributes
    ----------
    inputs, outputs : int
        How many arguments and results the function has; negative with varargin or varargout.
    versions : dict of str to str
        "Octave" or "MATLAB", and its version.
    folders : list of Path
        The folders on its search path that are not the program's own, as of the last reply.
    seconds : float
        How long the last call took, by the program's clock.
    """

    def __init__(self, home: Path, name: str, folder: Path, threads: int = 1, output: IO[Any] | None = None) -> None:
        self._home, self._name, self._threads, self._output = home, name, threads, output
        self._exchange = Path(folder, "exchange").absolute()
        (self._exchange / "unattended").mkdir(parents=True)
        for file in SERVER_FILES:
            shutil.copyfile(file, self._exchange / file.name)
        for prompt, body in _UNATTENDED.items():
            text = f"function varargout = {prompt}(varargin)\n{body}\nend\n"
            (self._exchange / "unattended" / f"{prompt}.m").write_text(text)
        self._start()

    def _start(self) -> None:
        environment = os.environ | {
            "D2DBENCH_EXCHANGE": str(self._exchange),
            "D2DBENCH_FUNCTION_FOLDER": str(self._home.absolute()),
            "D2DBENCH_START_FOLDER": os.getcwd(),
            "D2DBENCH_FUNCTION": self._name,
            "D2DBENCH_THREADS": str(self._threads),
        }
        for name in filter(os.environ.get, PATH_VARIABLES):  # the program starts in another folder
            environment[name] = os.pathsep.join(map(os.path.abspath, filter(None, os.environ[name].split(os.pathsep))))
        arguments = command(self._threads)
        self._program, self._path, self._root = Path(arguments[0]).name, b"", Path()
        pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": self._output, "stderr": self._output}
        try:
            self._process = subprocess.Popen(arguments, cwd=self._exchange, env=environment, **pipes)
        except OSError as error:
            raise InputError(f"{arguments[0]} cannot be started: {error.strerror}") from None
        try:
            reply = self._receive("it had started")
        except BaseException:
            self.close()
            raise
        self.inputs, self.outputs = int(reply["inputs"].item()), int(reply["outputs"].item())
        self.versions = {"Octave" if _is_octave(self._program) else "MATLAB": _text(reply["version"])}

    def call(self, inputs: Sequence[Any], seed: int = 0) -> Any:
        """`submit`, and then `result`."""
        self.submit(inputs, seed)
        return self.result()

    def submit(self, inputs: Sequence[Any], seed: int = 0, wanted: Sequence[str] = ()) -> None:
        """Hand over the arguments, in which text is `encoded`. Only the `wanted` fields come back, if any are named."""
        from scipy.io import savemat

        if self._process.poll() is not None:  # the last call ended in exit, or a crash
            self._start()
        request = {
            "inputs": cell_row(inputs),
            "seed": float(seed % 2**32),
            "wanted": cell_row([encoded(name) for name in wanted]),
            "shadowed": self._is_shadowed,
        }
        partial, whole = self._exchange / "unfinished.mat", self._exchange / "request.mat"
        with partial.open("wb") as file:
            savemat(file, request, long_field_names=True, oned_as="column")
        partial.replace(whole)
        self._wait_until(lambda: not whole.exists(), f"{self._name}.m was called")

    def result(self) -> Any:
        """What the function returned, with a dict for each struct. Its error is raised as an `InputError`."""
        return _converted(self._receive(f"{self._name}.m had answered")["answer"])

    @property
    def pid(self) -> int:
        return self._process.pid

    def close(self) -> None:
        self._process.kill()
        self._process.wait()

    def _receive(self, awaited: str) -> dict[str, Any]:
        from scipy.io import loadmat

        path = self._exchange / "reply.mat"
        self.seconds: float | None = None
        self._wait_until(path.exists, awaited)
        with path.open("rb") as file:
            reply = loadmat(file)
        path.unlink()
        self.seconds = reply["seconds"].item()
        if "root" in reply:
            self._root = Path(os.path.realpath(_text(reply["root"])))
        if reply["path"].tobytes() != self._path:
            self._path = reply["path"].tobytes()
            entries = [Path(entry) for entry in os.fsdecode(self._path).split(os.pathsep) if os.path.isabs(entry)]
            self.folders = [entry for entry in entries if not self._is_library(entry)]
            self._is_shadowed = _shadows_the_server([self._home, *self.folders])
        if "failure" in reply:
            raise (NotCallable if "version" in reply else InputError)(self._described(reply))
        return reply

    def _is_library(self, path: Path) -> bool:
        """Whether a file or folder is the program's own, or ours. Octave's root may be all of /usr."""
        real = Path(os.path.realpath(path))
        if real.is_relative_to(self._root):
            return not _is_octave(self._program) or "octave" in real.relative_to(self._root).parts[:3]
        return real.is_relative_to(os.path.realpath(self._exchange))

    def _wait_until(self, condition: Callable[[], bool], awaited: str) -> None:
        delay = 0.0005
        while True:
            code = self._process.poll()  # read first: it may reply and then end
            if condition():
                return
            if code is not None:
                raise ProgramEnded(f"{self._program} ended with exit code {code} before {awaited}")
            sleep(delay)
            delay = min(1.2 * delay, 0.02)

    def _described(self, reply: dict[str, Any]) -> str:
        """The error, and the last line outside the libraries that it passed through. The whole stack is printed."""
        message = " ".join(_text(reply["failure"]).split())
        lines = (line.partition(" ") for line in os.fsdecode(reply["stack"].tobytes()).splitlines())
        frames = [(Path(file), line) for line, _, file in lines if file and self._exchange not in Path(file).parents]
        with suppress(Exception):
            stack = (f"  in {file}, line {line}" for file, line in frames)
            print(f"error: {message}", *stack, sep="\n", file=self._output or sys.stderr)
        own = [f" ({file.name}, line {line})" for file, line in frames if not self._is_library(file)]
        return message[:1500] + "".join(own[:1])


def encoded(text: str) -> Any:
    """Text travels as bytes, since Octave cuts short what SciPy writes beyond ASCII."""
    return np.frombuffer(text.encode(errors="surrogateescape"), np.uint8)


def cell_row(items: Sequence[Any]) -> Any:
    cells = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        cells[0, index] = item
    return cells


def _text(data: Any) -> str:
    return data.tobytes().decode(errors="replace")


def _converted(value: Any) -> Any:
    if not value.dtype.names:
        return _text(value) if value.dtype == np.uint8 else value
    fields = {name: _converted(value[0, 0][name]) for name in value.dtype.names}
    kind = fields.pop("d2dbench_class")
    if kind == "logical":
        return fields["value"].astype(bool)
    return Unreadable(kind) if len(kind) else fields


def _shadows_the_server(folders: Sequence[Path]) -> bool:
    """Whether a file in them has the name of a function that the server calls."""
    code = "".join(re.sub(r"(^|\s)% .*", "", file.read_text()) for file in SERVER_FILES)
    names = {*re.findall(r"(?<![.\w])\w+(?=\()|(?<=@)\w+", code), "filesep", "stdout", "true", "false"}
    names -= set(re.findall(r"^function .*?(\w+)\(", code, re.MULTILINE))
    for folder in folders:
        with suppress(OSError):
            if any(file.stem in names and file.suffix in (".m", ".p", ".oct") for file in folder.iterdir()):
                return True
    return False
