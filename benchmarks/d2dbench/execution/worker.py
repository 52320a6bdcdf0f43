"""One warm worker process, seen from outside: its limits, its output and its death.

The process pools in the standard library, loky and Pebble cannot limit the memory of a process tree or keep a
warm-up off the clock, so this drives `subprocess` directly, with psutil for the tree.
"""

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import IO, Any

import psutil

from d2d_solvers.base import Status

from . import guard
from .child import END_OF_OUTPUT
from .loaded import LoadedFiles
from .memory import Family
from .task import Limits, Reply, SolverSource, Task

SETUP_SECONDS = 120.0  # for a user's imports, and again for each warm-up
COMPILE_SECONDS = 900.0  # the same for our solvers, whose first run compiles them
POLL_SECONDS = 0.025
KEPT_OUTPUT = 4000  # bytes
STARTING_LINES = 5  # shown of what a program printed before it failed to start
THREAD_VARIABLES = ("VECLIB_MAXIMUM_THREADS", *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")))
_START = "import sys; sys.path += sys.argv[1:]; from d2dbench.execution.child import Child; Child().serve()"


class Stopped(Exception):
    """The worker died, or broke a limit."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


class JustCompiled(Exception):
    """The warm-up compiled our kernels. A new process loads them from the cache, without the compiler's memory."""


class Worker:
    """A process that holds one solver, so that no solver's imports, state or memory affect another's figures."""

    def __init__(self, source: SolverSource, limits: Limits) -> None:
        self.source, self.limits = source, limits
        self.closed = False
        self.description: dict[str, Any] = {}
        self._setup_seconds = COMPILE_SECONDS if source.built_in else SETUP_SECONDS
        self._scratch = tempfile.mkdtemp(prefix="d2dbench-")
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._output, self._output_complete = b"", threading.Event()
        self._peak_mb, self._tainted = 0.0, False
        self._private = tempfile.mkdtemp(prefix=".", dir=self._scratch)
        self.loaded = LoadedFiles(self._private, source)
        self._closing = threading.Lock()

        environment = _environment(source, limits, self._scratch)
        roots = [
            str(Path(str(sys.modules[name].__file__)).parents[1])
            for name in ("d2dbench", "d2d_instances", "d2d_solvers")
        ]
        self._process = start_python(["-c", _START, *roots], subprocess.PIPE, environment)
        self._guard = start_python(
            [guard.__file__, str(self._process.pid), self._scratch], subprocess.DEVNULL, environment
        )
        self._family = Family(self._process.pid)
        threading.Thread(target=self._read_replies, args=[self._process.stdout], daemon=True).start()
        threading.Thread(target=self._read_output, args=[self._process.stderr], daemon=True).start()

    def load(self) -> dict[str, Any]:
        """The solver's name, problems, information and threads."""
        if not self.description:
            self._send((self.source, self.limits.threads, self._private))
            answer = self._receive(self._setup_seconds, f"still loading after {self._setup_seconds:g} s")
            if "failure" in answer:
                ending = self._last_lines(STARTING_LINES) if answer["is_explained_by_output"] else ""
                raise Stopped(Status.ERROR, answer["failure"] + ending)
            self.description = answer
            self.loaded.read_log()
        return self.description

    def run(self, task: Task, *, may_restart: bool) -> Reply:
        self._peak_mb, started = 0.0, None
        try:
            if task.problem not in self.load()["problems"]:
                reply = Reply(Status.SKIPPED, self.description["declined"][task.problem], applies=False)
            else:
                self._output_complete.clear()
                self.loaded.begin_run()
                self._send((task.problem, task.network, self.limits.seconds, task.seed))
                answer = self._receive(self._setup_seconds, f"still warming up after {self._setup_seconds:g} s")
                if answer.get("compiled") and may_restart:
                    raise JustCompiled
                if "started" in answer:
                    self._peak_mb, started = 0.0, perf_counter()
                    answer = self._answer()
                self._tainted = answer.pop("tainted")
                reply = Reply(**answer)
                self._output_complete.wait(1)
                self._note_memory(reply.peak_memory_mb or 0.0)
                if not reply.peak_memory_mb or self._family.descendants:
                    self._note_memory(self._family.resident_mb(self._peak_mb))
            reply.loaded_code = self.loaded.record()
        except Stopped as stop:
            reply = Reply(stop.status, str(stop), seconds=perf_counter() - started if started else None)
            reply.loaded_code = self.loaded.record()
            self.close()
        reply.peak_memory_mb = self._peak_mb or None
        reply.information = self.description.get("information", "full")
        reply.threads = self.description.get("threads", self.limits.threads)
        reply.output, self._output = self._printed(), b""
        return reply

    def _answer(self) -> dict[str, Any]:
        """The reply to a run that has started. The hard limit pauses whenever the solver's clock does."""
        left = self.limits.hard_seconds
        overrun = f"no answer {left:g} s into a time limit of {self.limits.seconds:g} s"
        while True:
            resumed = perf_counter()
            answer = self._receive(left, overrun, timed=True)
            if "paused" not in answer:
                return answer
            left -= perf_counter() - resumed
            self._receive(SETUP_SECONDS, f"still reading the network after {SETUP_SECONDS:g} s", timed=True)

    @property
    def usable(self) -> bool:
        """Whether the next run would start on an equal footing, not charged for what earlier ones left behind."""
        return not self.closed and self._process.poll() is None and not self._tainted

    def close(self) -> None:
        with self._closing:
            if self.closed:
                return
            self.closed = True
            guard.end_worker(self._process.pid, self._scratch)
            for process in list(self._family.descendants):
                with suppress(psutil.Error):
                    process.kill()
            self._guard.kill()
            for child in (self._process, self._guard):
                child.wait()
                with suppress(OSError):
                    child.stdin.close()  # type: ignore[union-attr]

    def _send(self, request: object) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # a dead worker is noticed while waiting for its reply
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def _receive(self, seconds: float, overrun: str, *, timed: bool = False) -> dict[str, Any]:
        end = perf_counter() + seconds
        while True:
            dead = self._process.poll() is not None  # read first: a worker may reply and then exit
            with suppress(queue.Empty):
                line = self._replies.get(timeout=POLL_SECONDS)
                if line.endswith(b"\n"):
                    try:
                        return json.loads(line)
                    except ValueError:
                        raise Stopped(Status.ERROR, "the solver wrote into the worker's private pipe") from None
            if dead:
                raise Stopped(Status.ERROR, self._cause_of_death())
            if timed or not self.source.built_in:
                self._note_memory(self._family.resident_mb(self._peak_mb))
            if perf_counter() > end:
                raise Stopped(Status.KILLED, overrun)

    def _note_memory(self, megabytes: float) -> None:
        self._peak_mb = max(self._peak_mb, megabytes)
        if self.limits.memory_mb and megabytes > self.limits.memory_mb:
            raise Stopped(
                Status.KILLED, f"used {megabytes:.0f} MB, over the memory limit of {self.limits.memory_mb:g} MB"
            )

    def _cause_of_death(self) -> str:
        code = self._process.returncode
        cause = f"exit code {code}"
        with suppress(ValueError):
            cause = f"signal {signal.Signals(-code).name}"
        return f"the solver's process died with {cause}{self._last_lines(1)}"

    def _last_lines(self, count: int) -> str:
        self._output_complete.wait(0.2)
        lines = [line.strip()[-200:] for line in self._printed().splitlines() if line.strip()][-count:]
        return f", after printing {' / '.join(lines)!r}" if lines else ""

    def _printed(self) -> str:
        return self._output.replace(END_OF_OUTPUT, b"").decode(errors="replace")

    def _read_replies(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                self._replies.put(line)

    def _read_output(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := os.read(pipe.fileno(), 1 << 16):
                recent = self._output[1 - len(END_OF_OUTPUT) :] + chunk
                self._output = (self._output + chunk)[-KEPT_OUTPUT:]
                if END_OF_OUTPUT in recent:
                    self._output_complete.set()
        self._output_complete.set()


def _environment(source: SolverSource, limits: Limits, scratch: str) -> dict[str, str]:
    threads = str(source.options.get("threads", limits.threads))
    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, threads) | {"PYTHONHASHSEED": "0"}
    environment |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch)
    environment["MPLBACKEND"] = "agg"  # a notebook's backend does not exist here, and a window would wait for ever
    environment.pop("MALLOC_TRIM_THRESHOLD_", None)  # Dask sets it, and it would slow the solver
    if not source.built_in:
        environment.setdefault("D2DBENCH_KERNEL_CACHE", os.environ.get("NUMBA_CACHE_DIR", ""))
        environment["NUMBA_CACHE_DIR"] = _numba_cache(source.code_id) or scratch
    return environment


def _numba_cache(code_id: str) -> str | None:
    """A folder for what one version of a user's solver compiles, or None if it could not be written.

    numba's entries name the module that wrote them, which would disturb the user's own script, and they outlive an
    edit to a helper.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "d2dbench", "solvers", code_id[:16])
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    return str(folder) if folder.is_absolute() and os.access(existing, os.W_OK) else None


def start_python(arguments: list[str], output: int, environment: dict[str, str]) -> subprocess.Popen[bytes]:
    """Python in its own process group, out of reach of Ctrl-C at the terminal. -P keeps the folder off its path."""
    python = sys.executable
    if sys.platform == "win32" and python != (real := getattr(sys, "_base_executable", python)):
        # In a virtual environment it is a launcher, whose memory would be read in place of the worker's.
        python, environment = real, environment | {"__PYVENV_LAUNCHER__": python}
    return subprocess.Popen(
        [python, "-P", *arguments],
        stdin=subprocess.PIPE,
        stdout=output,
        stderr=output,
        env=environment,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
