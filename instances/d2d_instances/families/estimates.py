"""The observed gains of a generated network: log-normal error, on the true gains or on coarser ones."""

import zlib
from dataclasses import dataclass

import numpy as np

from ..network import Deferred, Network
from ..network.fields import OBSERVED, Array


def with_estimates(network: Network, error_db: float, seed: int, unfaded: Network | None = None) -> Network:
    """`network`, in which a solver sees each gain times 10^(error_db · z / 10), with z standard normal.

    z depends on the seed and not on `error_db`, so that a sweep compares like with like. The error falls on the gains
    of `unfaded` if it is given, and on those that the network already holds as observed.
    """
    if not error_db and unfaded is None:
        return network
    source, observed = unfaded or network, {}
    for name, true in OBSERVED.items():
        key = name if source.has(name) else true
        if source.has(key):
            deferred = source.deferred().get(key)
            observed[name] = (
                Estimated(deferred, error_db, seed, true, deferred.shape, deferred.portable)
                if deferred
                else _with_error(source.compact(key), error_db, seed, true)
            )
    return network.replace(**observed)


def _with_error(gains: Array, error_db: float, seed: int, field: str) -> Array:
    random = np.random.default_rng([seed, zlib.crc32(f"error in {field}".encode())])
    return gains * 10 ** (error_db * random.standard_normal(gains.shape) / 10)


@dataclass(frozen=True)
class Estimated(Deferred):
    """The estimate of a gain that is itself built only when it is used."""

    gains: Deferred
    error_db: float
    seed: int
    field: str
    shape: tuple[int, ...]
    portable: bool

    def build(self) -> Array:
        return _with_error(self.gains.build(), self.error_db, self.seed, self.field)

    def fingerprint(self) -> str:
        return f"{self.gains.fingerprint()} with {self.error_db} dB of error from seed {self.seed}"
