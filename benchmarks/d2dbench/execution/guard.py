"""Ends a worker and all that it started.

Run as a script, it waits for the harness to close its input, which even `kill -9` does. It must be a process of
its own, because a worker that is stuck in compiled code cannot notice that its parent is gone.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress


def end_worker(pid: int, scratch: str) -> None:
    import psutil

    family = []
    with suppress(psutil.Error):
        worker = psutil.Process(pid)
        family = [worker, *worker.children(recursive=True)]
    if hasattr(os, "killpg"):  # reaches children whose parent has already died
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    sys.stdin.buffer.read()
    end_worker(int(sys.argv[1]), sys.argv[2])
