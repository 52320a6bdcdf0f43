"""The worker process. It reads pickled requests from its parent and answers each with lines of JSON."""

import gc
import json
import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from math import prod
from pathlib import Path
from typing import Any

import psutil

from d2d_instances import InputError, Network, Problem, make_problem
from d2d_instances.network.fields import FIELDS
from d2d_solvers import Status
from d2d_solvers.methods import MANY_LEVELS
from d2d_solvers.milp.overrun import wait_for_overruns

from .clock import Clock
from .imports import OUR_PACKAGES, is_installed
from .loading import Loaded, load
from .m_process import ProgramEnded
from .replies import as_reply
from .seeding import seed_generators
from .task import Reply

END_OF_OUTPUT = b"\0end of output\0"
MAX_MESSAGE = 2000
LEAK_BYTES = 50 * 10**6
MAX_GUESSED = 5_000_000  # entries of a field that is built only because the solver's code mentions it


class Child:
    def __init__(self) -> None:
        # Keep private copies of the pipes, so that nothing a solver reads, prints or closes can touch them.
        self.requests = os.fdopen(os.dup(0), "rb")
        self.replies = os.fdopen(os.dup(1), "wb")
        self.output = os.dup(2)
        self.nothing = os.open(os.devnull, os.O_RDONLY)
        self.folder, self.pid = os.getcwd(), os.getpid()
        self.warmed: set[tuple[str, bool]] = set()
        self.process = psutil.Process()
        self.clean_bytes = self.clean_helpers = 0  # after the warm-up
        self.clock = Clock(lambda paused: self.send({"paused" if paused else "started": True}))
        self.runs_users_code = self.is_built_in = False
        self.mentioned: set[str] = set()  # the fields whose names occur in the user's code
        self.reset()

    def reset(self) -> None:
        """Undo what a solver may have done to its process by mistake."""
        for source, target in ((self.nothing, 0), (self.output, 1), (self.output, 2)):
            os.dup2(source, target)
        for name, descriptor in (("stdout", 1), ("stderr", 2)):
            stream = open(descriptor, "w", buffering=1, encoding="utf-8", errors="replace", closefd=False)  # noqa: SIM115
            setattr(sys, name, stream)
        with suppress(OSError):
            os.chdir(self.folder)

    def send(self, message: dict[str, Any]) -> None:
        if os.getpid() != self.pid:  # a copy that the solver forked and let return
            os._exit(0)
        self.replies.write(json.dumps(message).encode() + b"\n")
        self.replies.flush()

    def serve(self) -> None:
        try:
            source, threads, folder = pickle.load(self.requests)
            self.runs_users_code, self.is_built_in = not source.is_all_ours, bool(source.built_in)
            code = (source.pickled or b"", *source.problems, *source.files.values())
            self.mentioned = {name for name in FIELDS if any(name.encode() in part for part in code)}
            solver = load(source, threads, folder)
        except BaseException as error:
            os.write(self.output, END_OF_OUTPUT)
            self.send({"failure": describe(error), "is_explained_by_output": isinstance(error, ProgramEnded)})
            return
        self.send({key: getattr(solver, key) for key in ("name", "problems", "declined", "information", "threads")})
        while True:
            try:
                request = pickle.load(self.requests)
            except EOFError:
                return
            reply = self.run(solver, *request)
            del request
            reply.message = reply.message[:MAX_MESSAGE]
            reply.environment = solver.versions
            reply.peak_memory_mb = _peak_memory_mb()
            with suppress(Exception):
                sys.stdout.flush()
                sys.stderr.flush()
            self.reset()
            os.write(self.output, END_OF_OUTPUT)
            self.send(vars(reply) | {"tainted": self.is_tainted()})

    def is_tainted(self) -> bool:
        """Whether runs have left behind much memory, or a thread or process that may still be computing."""
        return self.helpers() > self.clean_helpers or self.process.memory_info().rss > self.clean_bytes + LEAK_BYTES

    def helpers(self) -> int:
        """How many threads and child processes are alive. A cancelled timer may take a moment to end."""
        threads = sum(not isinstance(thread, threading.Timer) for thread in threading.enumerate())
        listing = Path(f"/proc/self/task/{self.pid}/children")  # far quicker than psutil's scan of every process
        return threads + len(listing.read_text().split() if listing.exists() else self.process.children())

    def run(self, solver: Loaded, name: str, network: Network, time_limit: float, seed: int) -> Reply:
        try:
            case = name, not self.is_built_in or len(network.power_levels) >= MANY_LEVELS
            compiled = case not in self.warmed and self.warm_up(solver, *case)
            problem = make_problem(name, network)
            if solver.information == "limited":
                problem = problem.limited()
            wait_for_overruns()
            _reset_peak_memory()
            self.build_fields(problem)
            if solver.prepare:
                solver.prepare(problem, time_limit, seed)
            seed_generators(seed, libraries=self.runs_users_code)
            self.send({"started": True, "compiled": compiled})
            self.clock.start(problem.network)
            answer = solver.solve(problem, time_limit, seed)
            seconds = self.clock.stop()
            reply = as_reply(answer)
        except BaseException as error:
            seconds = self.clock.stop()
            with suppress(Exception):
                if not (solver.prepare and isinstance(error, InputError)):  # Python's stack means nothing to a .m file
                    traceback.print_exc()
            reply = Reply(Status.ERROR, describe(error))
        if reply.seconds is None:
            reply.seconds = seconds
        return reply

    def warm_up(self, solver: Loaded, problem: str, has_many_levels: bool) -> bool:
        """Returns whether any of our kernels had to be compiled."""
        if solver.warm_up:
            seed_generators(0, libraries=self.runs_users_code)
            solver.warm_up(problem, has_many_levels)
            wait_for_overruns()
        import scipy.optimize  # noqa: F401  (the paper's matching needs it, and imports are not timed)

        self.warmed.add((problem, has_many_levels))
        gc.freeze()  # or a collection would walk every imported library inside somebody's timing
        self.clean_bytes = max(self.clean_bytes, self.process.memory_info().rss)
        self.clean_helpers = self.helpers()
        kernels = sys.modules.get("d2d_solvers.support.compiled")
        return bool(kernels and kernels.has_compiled())

    def build_fields(self, problem: Problem) -> None:
        """All that the solver is likely to read. The clock stops for any other."""
        problem.load()
        network = problem.network
        deferred = network.deferred()
        for name in filter(network.has, FIELDS):
            is_likely = name not in deferred or (name in self.mentioned and prod(deferred[name].shape) <= MAX_GUESSED)
            if is_likely or name in self.clock.used_fields:
                getattr(network, name)


def describe(error: BaseException) -> str:
    """The exception, and the last line outside libraries that it passed through."""
    if isinstance(error, InputError):
        return str(error)
    text = traceback.format_exception_only(error)[-1].strip()[: MAX_MESSAGE - 200]
    if isinstance(error, SyntaxError):
        return f"{text} ({Path(error.filename or '').name}, line {error.lineno})"
    ours = tuple(os.path.dirname(str(sys.modules[name].__file__)) + os.sep for name in OUR_PACKAGES)
    frames = traceback.extract_tb(error.__traceback__)
    frames[:] = [frame for frame in frames if not (is_installed(frame.filename) or frame.filename[:7] == "<frozen")]
    own = [frame for frame in frames if not frame.filename.startswith(ours)]
    own = own or [frame for frame in frames if not frame.filename.startswith(ours[0])]  # in one of our solvers
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else text


def _reset_peak_memory() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_memory_mb() -> float | None:
    """Linux's own high-water mark, which sees a spike between two of the parent's samples."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return None
