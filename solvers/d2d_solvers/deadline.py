"""A time limit that Python code and compiled kernels can both watch."""

import threading
from time import perf_counter
from typing import Self

import numpy as np


class Deadline:
    """Inside a `with` block, `stop[0]` turns to 1 when time is up. Kernels release the GIL and poll that flag."""

    def __init__(self, seconds: float) -> None:
        self._end = perf_counter() + seconds
        self.stop = np.zeros(1, dtype=np.uint8)

    def remaining(self) -> float:
        return max(0.0, self._end - perf_counter())

    def expired(self) -> bool:
        return perf_counter() >= self._end

    def __enter__(self) -> Self:
        self.stop[0] = self.expired()
        self._timer = threading.Timer(min(self.remaining(), threading.TIMEOUT_MAX / 2), self.stop.fill, [1])
        self._timer.daemon = True
        self._timer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._timer.cancel()
