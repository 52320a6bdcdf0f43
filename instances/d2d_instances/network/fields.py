"""The numeric fields of a network: their shapes, their ranges, and the limits on size."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import isfinite, prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, brief

Array = NDArray[Any]

MAX_PAIRS = 20_000
MAX_CELLULAR = 1_000
MAX_CHANNELS = 1_000
MAX_LEVELS = 256
MAX_POWERS = 100_000  # K × Q, where a pair may be on several channels
MAX_ENTRIES = 250_000_000  # in one field at full shape: 2 GB
LARGE_FIELD = 250_000  # entries; a larger pair_to_pair is read, stored or sent only if a problem needs it
MAX_MAGNITUDE = 1e60  # keeps every power × gain / noise inside float64


class Deferred(ABC):
    """A large field that is built or read only when somebody uses it."""

    shape: tuple[int, ...]
    portable: bool  # whether another machine can build it

    @abstractmethod
    def build(self) -> Array: ...

    @abstractmethod
    def fingerprint(self) -> str:
        """Text that changes whenever the content does."""

    def identity(self) -> bytes:
        """What stands for it in a network's content id."""
        return self.fingerprint().encode()


@dataclass(frozen=True)
class Field:
    """The shape and the range of one field."""

    axes: str  # K pairs, L cellular users, Q channels, M power levels
    default: float | None = None
    gain: bool = False
    positive: bool = False
    signed: bool = False
    cellular: bool = False  # means nothing without cellular users
    dtype: type = float  # of the attribute; every field is stored as float64
    least: float | None = None
    most: float | None = None
    version: int = 1  # the first format version that has it


#: A new field goes after all others: the digests of the library's references hold positions in this table.
FIELDS = {
    "cellular_power": Field("", positive=True, cellular=True),
    "power_levels": Field("M", positive=True),
    "noise": Field("", default=1.0, positive=True),
    "cellular_gain": Field("LQ", gain=True, positive=True, cellular=True),
    "pair_to_cellular_path": Field("KL", gain=True, cellular=True),
    "pair_to_cellular": Field("KLQ", gain=True, cellular=True),
    "pair_to_pair": Field("KKQ", gain=True),
    "cellular_to_pair": Field("LKQ", gain=True, cellular=True),
    "price": Field("KL", default=0.0),
    "min_utility": Field("L", signed=True, cellular=True),
    "admission_value": Field("KL", default=1.0),
    "balance_tolerance": Field("", default=0.25, most=1),
    "min_sinr": Field("K"),
    "num_channels": Field("", dtype=int, least=1, version=2),
    "pair_weight": Field("K", default=1.0, version=2),
    "cellular_weight": Field("L", default=1.0, cellular=True, version=2),
    "min_cellular_sinr": Field("L", cellular=True, version=2),
    "must_admit": Field("K", default=0.0, dtype=bool, version=2),
    "max_pairs_per_channel": Field("", dtype=int, least=1, version=2),
    "fixed_cellular_channel": Field("L", cellular=True, dtype=int, least=0, version=2),
    "sinr_gap": Field("", default=1.0, least=1, version=2),
    "min_cellular_power": Field("", cellular=True, version=2),
    "max_sinr": Field("", positive=True, version=3),
    "circuit_power": Field("", positive=True, version=3),
    "amplifier_efficiency": Field("", default=1.0, positive=True, most=1, version=3),
    "max_channels_per_pair": Field("", default=1.0, dtype=int, least=1, version=3),
    "power_budget": Field("K", version=3),
    "min_rate": Field("K", version=3),
}
#: The estimates that a network may hold, and the true gain that each stands for.
OBSERVED = {
    f"observed_{name}": name for name in ("cellular_gain", "pair_to_cellular", "pair_to_pair", "cellular_to_pair")
}
FIELDS |= {name: replace(FIELDS[true], version=3) for name, true in OBSERVED.items()}


def fields_of_version(version: int) -> frozenset[str]:
    """The names of the fields that a format version has."""
    return frozenset(name for name, field in FIELDS.items() if field.version <= version)


#: The fields that researchers often hold in decibels.
DECIBEL_FIELDS = (
    *(name for name, field in FIELDS.items() if field.gain),
    *("cellular_power", "min_cellular_power", "power_levels", "noise", "min_sinr", "min_cellular_sinr", "sinr_gap"),
    *("max_sinr", "circuit_power", "power_budget"),
)

#: What the base station does not know.
HIDDEN_FIELDS = ("pair_to_cellular", "pair_to_pair", "cellular_to_pair")


def as_numbers(name: str, value: object) -> Array:
    """`value` as a float64 array, or an error that says what it holds instead."""
    try:
        value = detached(value)
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name}: found rows of different lengths; expected a rectangular array of numbers") from None
    if array.dtype.kind == "b" and name in FIELDS and FIELDS[name].dtype is bool:
        return array.astype(np.float64)
    if array.dtype.kind == "c":
        raise InputError(f"{name}: found complex numbers; expected real ones. A power gain is abs(h)**2")
    if array.dtype.kind not in "iuf":
        items = np.asarray(value, dtype=object)
        expected = "true, false, 1 or 0" if name in FIELDS and FIELDS[name].dtype is bool else "a number"
        for index, item in enumerate(items.ravel()):
            if isinstance(item, bool) or not isinstance(item, int | float | np.integer | np.floating):
                place = _place(name, np.unravel_index(index, items.shape))
                raise InputError(f"{place}: found {brief(item)}; expected {expected}")
    try:
        return array.astype(np.float64, copy=False)
    except OverflowError:
        raise InputError(f"{name}: found a number too large for float64; rescale the units") from None


def detached(value: Any) -> Any:
    """NumPy cannot read a tensor that requires a gradient, lies on a GPU or is in bfloat16, so ask for its numbers."""
    if _is_tensor(value):
        value = value.detach()
        if hasattr(value, "tolist"):
            return value.tolist()
        value = value.cpu() if hasattr(value, "cpu") else value
        return value.numpy() if hasattr(value, "numpy") else value
    if isinstance(value, list | tuple) and any(map(_is_tensor, set(map(type, value)))):
        return [detached(item) for item in value]
    return value


def _is_tensor(value: object) -> bool:
    return callable(getattr(value, "detach", None))


def check_sizes(pairs: int, cellular: int, levels: int, channels: int = 1) -> None:
    for what, count, least, most in (
        ("pairs", pairs, 0, MAX_PAIRS),
        ("cellular users (rows of cellular_gain)", cellular, 0, MAX_CELLULAR),
        ("channels (num_channels)", channels, 1, MAX_CHANNELS),
        ("power_levels", levels, 1, MAX_LEVELS),
    ):
        if not least <= count <= most:
            raise InputError(f"found {count} {what}; expected {least} to {most}")


def check_several_channels(most: int, pairs: int, channels: int) -> None:
    """`most` is max_channels_per_pair."""
    if most > channels:
        raise InputError(f"max_channels_per_pair: found {most:g}; expected at most the number of channels, {channels}")
    if most > 1 and pairs * channels > MAX_POWERS:
        raise InputError(
            f"max_channels_per_pair: {pairs:,} pairs on {channels:,} channels have {pairs * channels:,} powers, past "
            f"the limit of {MAX_POWERS:,}. Use fewer pairs or channels"
        )


def check_entries(name: str, shape: tuple[int, ...]) -> None:
    if prod(shape) > MAX_ENTRIES:
        raise InputError(f"{name}: shape {shape} is past the limit of {MAX_ENTRIES:,} numbers; use a smaller network")


def stored_shape(name: str, found: tuple[int, ...], sizes: dict[str, int]) -> tuple[int, ...]:
    """The shape, one entry per axis, from which a field broadcasts to its full shape."""
    field = FIELDS[name]
    full = tuple(sizes[axis] for axis in field.axes)
    check_entries(name, full)
    if 0 in full and 0 in found:  # an empty list says nothing of its inner axes
        return full
    if prod(found) == 1 and not field.gain:
        return (1,) * len(full)
    shape = (*found, 1) if field.axes == "KL" and not field.gain and len(found) == 1 else found
    if OBSERVED.get(name, name) == "pair_to_pair" and len(found) == 2:  # the same on every channel
        shape = (*found, 1)
    if len(shape) == len(full) and all(
        size == wanted or (size == 1 and axis in "LQ" and (field.gain or len(full) > 1))
        for size, wanted, axis in zip(shape, full, field.axes, strict=True)
    ):
        return shape
    expected = f"({', '.join(field.axes)}) = {full}"
    if not full:
        expected = "a single number"
    elif name == "fixed_cellular_channel":
        expected += ", a channel for each user"
    elif field.gain:
        expected += ", where an L or Q axis may have length 1"
    else:
        expected = "a single number, " + (f"K = {sizes['K']} numbers, " if len(full) > 1 else "") + f"or {expected}"
    raise InputError(f"{name}: found shape {found}; expected {expected}")


def check_values(name: str, array: Array) -> None:
    """Refuse the first entry outside the field's range."""
    if array.size == 0:
        return
    field = FIELDS[name]
    low, high = array.min(), array.max()  # no temporary of the array's size unless something is wrong

    def refuse(wrong: Array, expected: str) -> InputError:
        index = np.unravel_index(np.argmax(wrong), array.shape)
        return InputError(f"{_place(name, index if array.size > 1 else ())}: found {array[index]:g}; {expected}")

    if not (isfinite(low) and isfinite(high)):
        raise refuse(~np.isfinite(array), "expected a finite number")
    hint = ". Convert decibels to linear values (import does it with --db)" if name in DECIBEL_FIELDS else ""
    if field.dtype is bool and not np.isin(array, (0, 1)).all():
        raise refuse(~np.isin(array, (0, 1)), "expected true, false, 1 or 0")
    if field.dtype is int and (array != np.round(array)).any():
        raise refuse(array != np.round(array), "expected a whole number")
    if field.least is not None and low < field.least:
        raise refuse(array < field.least, f"expected at least {field.least:g}{hint}")
    if low < 0 and not field.signed:
        raise refuse(array < 0, "expected no negative number" + hint)
    if field.positive and low < 1 / MAX_MAGNITUDE:
        raise refuse(array < 1 / MAX_MAGNITUDE, f"expected a positive number (at least {1 / MAX_MAGNITUDE:g})")
    if field.most is not None and high > field.most:
        raise refuse(array > field.most, f"expected a number from 0 to {field.most:g}")
    if max(high, -low) > MAX_MAGNITUDE:
        raise refuse(abs(array) > MAX_MAGNITUDE, f"expected at most {MAX_MAGNITUDE:g}; rescale the units")
    if name == "power_levels" and (np.diff(array) <= 0).any():
        raise InputError(f"power_levels: found {brief(array.tolist())}; expected ascending levels, each once")
    if OBSERVED.get(name, name) == "pair_to_pair":
        own = np.einsum("kkq->kq", array)
        if own.min() < 1 / MAX_MAGNITUDE:
            pair, channel = np.unravel_index(own.argmin(), own.shape)
            place = _place(name, (pair, pair, channel))
            raise InputError(f"{place}: found {own.min():g}; expected a positive gain on a pair's own link")


def _place(name: str, index: tuple[Any, ...]) -> str:
    return f"{name}[{', '.join(str(i) for i in index)}]" if index else name


def frozen(array: Array) -> Array:
    """A copy that nobody can make writeable again, since immutable bytes hold its data."""
    return np.frombuffer(array.tobytes(), dtype=array.dtype).reshape(array.shape)
