"""Warm workers on this machine, and the loop that keeps them busy."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from d2d_instances import InputError

from .provenance import environment
from .task import Limits, Reply, SolverSource, Task
from .worker import JustCompiled, Stopped, Worker

Ticket = TypeVar("Ticket")
IDLE_SECONDS = 0.2


class WorkerPool:
    """Hands each task to an idle worker that holds its solver, and starts one if there is none. Thread-safe."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    def run(self, task: Task) -> Reply:
        try:
            return self._run(task, may_restart=True)
        except JustCompiled:
            return self._run(task, may_restart=False)

    def _run(self, task: Task, may_restart: bool) -> Reply:
        worker = self._take(task.source, task.limits)
        try:
            reply = worker.run(task, may_restart=may_restart)
        except BaseException:
            worker.close()
            raise
        finally:
            self._give_back(worker)
        reply.environment = environment() | reply.environment
        return reply

    def describe(self, name: str, source: SolverSource, limits: Limits) -> dict[str, Any]:
        """Load a solver, to learn what it declares and the digests of the files that it `loaded`.

        One that cannot be loaded is bad input.
        """
        worker = self._take(source, Limits(threads=limits.threads))
        try:
            description = worker.load()
            return description | {"loaded": worker.loaded.digests}
        except Stopped as stop:
            raise InputError(f"solver {name}: {stop}") from None
        finally:
            worker.close()
            self._give_back(worker)

    def _take(self, source: SolverSource, limits: Limits) -> Worker:
        with self._lock:
            if self._closed:
                raise RuntimeError("the pool is closed")
            wanted = (source.code_id, source.built_in, source.options, source.problems, limits)
            for worker in self._idle:
                held = worker.source
                if (
                    held.code_id,
                    held.built_in,
                    held.options,
                    held.problems,
                    worker.limits,
                ) == wanted and worker.usable:
                    self._idle.remove(worker)
                    break
            else:
                if self._idle:  # tasks come solver by solver, so the oldest is done with
                    self._idle.pop(0).close()
                worker = Worker(source, limits)
            self._busy.add(worker)
            return worker

    def _give_back(self, worker: Worker) -> None:
        with self._lock:
            self._busy.discard(worker)
            if worker.usable and not self._closed:
                self._idle.append(worker)
            else:
                worker.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in (*self._idle, *self._busy):
                worker.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def run_locally(
    tasks: Iterable[tuple[Ticket, Task]], on_idle: Callable[[], None], jobs: int
) -> Iterator[tuple[Ticket, Reply]]:
    """Replies as they finish. Closing the iterator ends every worker."""
    with ThreadPoolExecutor(jobs) as threads, WorkerPool() as pool:
        for ticket, future in as_finished(tasks, lambda task: threads.submit(pool.run, task), lambda: jobs, on_idle):
            yield ticket, future.result()


def as_finished(
    tasks: Iterable[tuple[Ticket, Task]],
    submit: Callable[[Task], Future[Reply]],
    capacity: Callable[[], int],
    on_idle: Callable[[], None],
) -> Iterator[tuple[Ticket, Future[Reply]]]:
    """Keep `capacity()` tasks under way. A place is refilled only after its reply has been dealt with.

    `on_idle` is called whenever no reply has come for a moment.
    """
    running: dict[Future[Reply], Ticket] = {}
    waiting = iter(tasks)
    while True:
        while len(running) < capacity() and (item := next(waiting, None)):
            running[submit(item[1])] = item[0]
        if not running:
            return
        done = wait(running, timeout=IDLE_SECONDS, return_when=FIRST_COMPLETED).done
        if not done:
            on_idle()
        for future in done:
            yield running.pop(future), future
