"""Reading the two files. They hold only JSON and numbers, and each has a limit on its size."""

import base64
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

FORMAT, VERSION = "d2dbench-certificate", 1
KEYS = ("format", "version", "problem", "allocation", "regions")
REGION_KEYS = ("pairs", "variables", "cuts", "multipliers")
TYPES = {"int32": "<i4", "float16": "<f2", "float32": "<f4", "float64": "<f8"}
MAX_BYTES = 100_000_000  # of a certificate, and of each of its arrays once unpacked
MAX_LISTED = 1_000_000  # lists, objects and their entries, in a certificate


class Refusal(ValueError):
    """A file that cannot be read, or that asks for something that the verifier does not know."""


def require(condition: Any, message: str) -> None:
    if not condition:
        raise Refusal(message)


def read_json(path: Path, max_bytes: int, max_listed: int) -> dict[str, Any]:
    def without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
        require(len(dict(items)) == len(items), "a key appears twice")
        return dict(items)

    try:
        require(path.is_file(), "no such file")
        require(path.stat().st_size <= max_bytes, f"larger than {max_bytes:,} bytes")
        text = path.read_bytes()
        require(sum(map(text.count, b",[{")) <= max_listed, f"more than {max_listed:,} entries")
        data = json.loads(text, object_pairs_hook=without_repeats)
        require(isinstance(data, dict), "expected one object, in braces")
    except (OSError, ValueError, RecursionError) as error:
        reason = "nested too deeply" if isinstance(error, RecursionError) else error
        raise Refusal(f"{path}: not a readable JSON file: {reason}") from None
    return data


def numbers(name: str, value: Any) -> Array:
    """A number or nested lists of them, all finite and at most 1e100 in size."""
    try:
        array = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
        is_plain = array.dtype != object or set(map(type, array.ravel())) <= {int, float, bool}
        array = array.astype(float) if is_plain and array.dtype == object else array
    except (ValueError, OverflowError):
        is_plain = False
    require(is_plain and array.ndim <= 3, f"{name}: expected numbers, in rows of equal length")
    is_finite = -1e100 <= float(array.min(initial=0)) <= float(array.max(initial=0)) <= 1e100  # False for a NaN
    require(is_finite, f"{name}: expected finite numbers, at most 1e100 in size")
    return array


def unpacked(name: str, value: Any) -> Array:
    """A list of numbers; or the text TYPE:DATA, where DATA is the base64 of their little-endian bytes under zlib."""
    if isinstance(value, str):
        try:
            (kind, text), stream = value.split(":"), zlib.decompressobj()
            value = np.frombuffer(stream.decompress(base64.b64decode(text, validate=True), MAX_BYTES), TYPES[kind])
        except (ValueError, KeyError, zlib.error):
            raise Refusal(f"{name}: damaged. Make the certificate again") from None
        require(stream.eof and not stream.unused_data, f"{name}: damaged, or over {MAX_BYTES:,} bytes unpacked")
    return numbers(name, value).ravel()


def read_certificate(path: Path) -> dict[str, Any]:
    data = read_json(path, MAX_BYTES, MAX_LISTED)
    require(data.get("format") == FORMAT, f"{path}: not a certificate. `d2dbench solve --certificate` makes one")
    require(repr(data.get("version")) == str(VERSION), f"{path}: expected version {VERSION}, or a newer verifier")
    require(data.keys() == set(KEYS), f"{path}: expected exactly the keys {', '.join(KEYS)}")
    require(isinstance(data["regions"], list) and data["regions"], f"{path}: expected a list of regions")
    for region in data["regions"]:
        require(isinstance(region, dict) and region.keys() == set(REGION_KEYS), f"a region has the keys {REGION_KEYS}")
    return data
