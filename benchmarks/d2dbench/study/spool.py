"""The gains of a study's networks wait in a temporary file, so that its memory does not grow with their number."""

import hashlib
import shutil
import tempfile
import threading
import weakref
from dataclasses import dataclass
from math import prod
from typing import IO, Any

import numpy as np

from d2d_instances import InputError, Network
from d2d_instances.network import Deferred
from d2d_instances.network.fields import FIELDS, Array

KEPT_BYTES = 30 * 10**6  # stay in memory before the file is begun
LEAST_ENTRIES = 100  # a smaller gain takes less room than its place in the file would


class Spool:
    """The file has no name, so nothing is left of it however the process ends."""

    def __init__(self) -> None:
        self._kept = 0
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def lightened(self, network: Network, more: int = 0) -> Network:
        """The same network, whose gains are read when they are used. `more` like it are still to come."""
        held = [name for name, field in FIELDS.items() if field.gain and network.has(name)]
        gains = {name: network.compact(name) for name in held if name not in network.deferred()}
        gains = {name: array for name, array in gains.items() if array.size >= LEAST_ENTRIES}
        size = sum(array.nbytes for array in gains.values())
        if not size or self._kept + size <= KEPT_BYTES:
            self._kept += size
            return network
        folder = tempfile.gettempdir()
        fix = "Ask for fewer or smaller ones, or set TMPDIR to a larger disk"
        if (needed := size * (more + 1)) > (free := shutil.disk_usage(folder).free):
            raise InputError(f"the networks need {needed / 1e9:.3g} GB in {folder}, which has {free / 1e9:.3g}. {fix}")
        try:
            return network.replace(**{name: self._written(array) for name, array in gains.items()})
        except OSError as error:
            raise InputError(f"cannot keep the networks in {folder}: {error.strerror}. {fix}") from None

    def _written(self, array: Array) -> "Spooled":
        with self._lock:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115  (open for as long as a network needs it)
                weakref.finalize(self, self._file.close)
            start = self._file.seek(0, 2)
            self._file.write(array.tobytes())
            self._file.flush()
        return Spooled(self, start, array.shape)

    def read(self, start: int, size: int) -> bytes:
        assert self._file
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


@dataclass(frozen=True)
class Spooled(Deferred):
    """A gain in a spool. It gives the content id of the array itself, and is pickled as that array."""

    spool: Spool
    start: int
    shape: tuple[int, ...]
    portable = True

    def identity(self) -> bytes:
        return self.spool.read(self.start, 8 * prod(self.shape))

    def build(self) -> Array:
        return np.frombuffer(self.identity()).reshape(self.shape)

    def fingerprint(self) -> str:
        return hashlib.sha256(self.identity()).hexdigest()

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self.build(),)
