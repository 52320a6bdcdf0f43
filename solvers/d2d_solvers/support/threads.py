"""How many threads a run may use, for the few methods that have parts to solve side by side."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Part = TypeVar("Part")
Answer = TypeVar("Answer")

_allowed = ContextVar("threads", default=1)


@contextmanager
def allowing(threads: int) -> Iterator[None]:
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def side_by_side(function: Callable[[Part], Answer], parts: Sequence[Part]) -> list[Answer]:
    """The function of each part, in order. Threads gain only while it is inside kernels, which release the GIL."""
    threads = min(_allowed.get(), len(parts))
    if threads <= 1:
        return [function(part) for part in parts]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, parts))
