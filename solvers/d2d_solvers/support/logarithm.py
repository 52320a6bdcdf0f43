"""A logarithm that the compiler can inline and vectorise, which it cannot do with the C library's.

With x = 2^e · m, m in [√½, √2) and z = (m − 1) / (m + 1):  log2 x = e + (2 / ln 2) · (z + z³/3 + z⁵/5 + …).
"""

import numpy as np

from .compiled import inlined

#: |z| < 0.172, so the terms past z¹³ sum to less than this.
LOG_ERROR = 1e-12

_ROOT_HALF = int(np.float64(np.sqrt(0.5)).view(np.int64))
_SCALE = 2 / np.log(2)


@inlined
def log2(x: float) -> float:
    """For a positive, finite x."""
    return _log2(x, x - 1)


@inlined
def log2_1p(x: float) -> float:
    """log2(1 + x), for a finite x ≥ 0. Its error is under 2 · LOG_ERROR of the result, however small that is."""
    return _log2(1 + x, x)


@inlined
def _log2(x: float, above_one: float) -> float:
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    rest = np.int64(bits - (exponent << 52)).view(np.float64) - 1 if exponent else above_one  # m − 1
    z = rest / (rest + 2)
    square = z * z
    fourth = square * square
    tail = (1 / 5 + square * (1 / 7)) + fourth * (1 / 9 + square * (1 / 11) + fourth * (1 / 13))
    return np.int32(exponent) + _SCALE * z * (1 + square * (1 / 3) + fourth * tail)
