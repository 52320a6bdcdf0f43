"""Runs on a Dask cluster. Each Dask thread drives the same worker process as a local run, under the same limits."""

import copy
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import prod
from time import monotonic, sleep
from typing import Any

from d2d_instances import InputError, InputWarning
from d2d_instances.errors import brief
from d2d_instances.network.fields import LARGE_FIELD
from d2d_instances.problems import problem_class
from d2d_solvers import Status

from .pool import Ticket, WorkerPool, as_finished
from .sources import built_in_code_id
from .task import Reply, Task

CONNECT_SECONDS = 10
IDLE_SECONDS = 5.0  # a Dask worker keeps a solver warm for this long


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the cluster, whose workers are known to run the same d2dbench."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError('--scheduler needs Dask. In d2dbench\'s folder, run: pip install ".[dask]"') from None
    try:
        get_address_host_port(address)  # Client would hang on closing after a malformed address
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {brief(address)} ({error}). Give the address that `dask scheduler` prints"
        ) from None
    with client:
        try:
            client.run_on_scheduler(_check_code, built_in_code_id())
            client.run(_check_code, built_in_code_id())
        except ImportError as error:
            raise InputError(f"the cluster lacks d2dbench ({error}). Install it on the scheduler and workers") from None
        yield client


def run_on_cluster(
    tasks: Iterable[tuple[Ticket, Task]], on_idle: Callable[[], None], client: Any
) -> Iterator[tuple[Ticket, Reply]]:
    """Replies as they finish. Dask gives the runs of a lost worker to another."""
    from distributed import KilledWorker

    command, executor = uuid.uuid4().hex, client.get_executor(pure=False)
    threads, counted_at = -1, -1e9

    def submit(task: Task) -> Future[Reply]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return executor.submit(_run_here, command, built_in_code_id(), pickle.dumps(_portable(task)))

    def capacity() -> int:
        nonlocal threads, counted_at
        if monotonic() - counted_at > 1:
            earlier, threads, counted_at = threads, sum(client.nthreads().values()), monotonic()
            if earlier and not threads:
                warnings.warn("the cluster has no workers; waiting for one to join", InputWarning, stacklevel=1)
        return max(threads, 1)

    try:
        for ticket, future in as_finished(tasks, submit, capacity, on_idle):
            try:
                yield ticket, future.result()
            except KilledWorker:
                yield ticket, Reply(Status.ERROR, "every Dask worker that tried this run died")
    except (CancelledError, OSError, RuntimeError) as error:
        raise InputError(
            f"lost the Dask cluster ({str(error) or type(error).__name__}). Finished runs are safe: repeat the command"
        ) from None
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.run(_end_command, command, callback_timeout=CONNECT_SECONDS)


def _portable(task: Task) -> Task:
    """With the numbers themselves: another machine lacks our files, and its NumPy may draw other random numbers."""
    network = task.network
    read = problem_class(task.problem).fields_read(network)
    changes: dict[str, Any] = {}
    for key, field in network.deferred().items():
        if prod(field.shape) <= LARGE_FIELD or key in read:
            changes[key] = copy.copy(network).compact(key)  # or the study would keep every network's gains
        elif not field.portable:
            changes[key] = None
    return replace(task, network=network.replace(**changes)) if changes else task


# What follows runs on the Dask workers.

_commands: dict[str, "_Command"] = {}
_lock = threading.Lock()


class _Command:
    """One command's warm workers on this machine. They end when it goes quiet or its client is gone."""

    def __init__(self, name: str, dask_worker: Any) -> None:
        self.pool = WorkerPool()
        self.running: set[str] = set()  # Dask's keys
        self.last_active = monotonic()
        threading.Thread(target=self._watch, args=[name, dask_worker], daemon=True).start()

    def _watch(self, name: str, dask_worker: Any) -> None:
        while True:
            sleep(0.25)
            with _lock:
                states = [getattr(dask_worker.state.tasks.get(key), "state", "cancelled") for key in self.running]
                is_quiet = not states and monotonic() - self.last_active > IDLE_SECONDS
                if is_quiet or set(states) == {"cancelled"} or _commands.get(name) is not self:
                    if _commands.get(name) is self:
                        del _commands[name]
                    break
        self.pool.close()


def _check_code(code_id: str) -> None:
    if code_id != built_in_code_id():
        raise InputError("the cluster runs another version of d2dbench. Install this one there, and restart Dask")


def _run_here(name: str, code_id: str, pickled_task: bytes) -> Reply:
    from distributed import get_worker

    _check_code(code_id)  # a worker may have joined since the first check
    dask_worker = get_worker()
    key = dask_worker.get_current_task()
    with _lock:
        command = _commands[name] = _commands.get(name) or _Command(name, dask_worker)
        command.running.add(key)
    try:
        return command.pool.run(pickle.loads(pickled_task))
    finally:
        with _lock:
            command.running.discard(key)
            command.last_active = monotonic()


def _end_command(name: str) -> None:
    with _lock:
        command = _commands.pop(name, None)
    if command:
        command.pool.close()
