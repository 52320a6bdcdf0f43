"""The decorator for numba kernels, with a disk cache that cannot go stale."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

_stamps: dict[str, str] = {}
_kernels: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile on first use, without the GIL. Sums may be reordered, so that they vectorise."""
    return _compile(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that cannot allocate, and so does not pay for counting references to its arrays on every call."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A lean kernel that is compiled into its callers: passing a tuple of arrays can cost more than a small body."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
    # numba refreshes its cache when a kernel's own file changes, but not when one that it calls does.
    configured = numba.config.CACHE_DIR
    root = Path(configured) if configured else Path(__file__).parent / "__pycache__"
    numba.config.CACHE_DIR = str(root / _stamp(function))
    try:
        _kernels.append(numba.njit(cache=True, no_cfunc_wrapper=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = configured
    return _kernels[-1]


def has_compiled() -> bool:
    """Whether this process has had to compile any kernel, rather than load it from the cache."""
    return any(compiled.stats.cache_misses for compiled in _kernels)


def _stamp(function: Callable[..., Any]) -> str:
    """A hash of the function's module and of every module whose kernels it imports."""
    module = function.__module__
    if module not in _stamps:
        imported = {value.py_func.__module__ for value in function.__globals__.values() if is_jitted(value)}
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes() + Path(__file__).read_bytes())
        digest.update("".join(_stamps[name] for name in sorted(imported)).encode())
        _stamps[module] = digest.hexdigest()[:12]
    return _stamps[module]
