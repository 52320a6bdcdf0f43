"""An answer: who uses which channel, and at what power."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, brief
from .fields import MAX_PAIRS, MAX_POWERS, Array, as_numbers, detached, frozen

NOT_ADMITTED = -1
KEYS = ("cellular_channel", "pair_channel", "pair_power")
ALL_KEYS = (*KEYS, "cellular_power")
#: What float32 or a MILP solver may leave: relative on a power, and absolute on a channel.
ROUNDING = 1e-6
_TRUTH = (bool, np.bool_)


class Allocation:
    """An answer to a problem, as read-only arrays. Whether it is valid is for the problem to say.

    Parameters
    ----------
    cellular_channel : (L,), optional
        The channel of each user, counted from 0. It may be left out if the network fixes it or has no users, and is
        then kept as an empty array.
    pair_channel : (K,), optional
        The channel of each pair. None, NaN or -1 marks a pair that is not admitted, which is kept as channel -1 and
        power 0. It may be left out if the network has one channel: power 0 then means not admitted.
    pair_power : (K,) or (K, Q)
        The power of each pair, in the network's unit; or its power on each channel, with 0 where it is silent. The
        second form has no `pair_channel`: that attribute then holds each pair's lowest channel, or -1.
        Truth values are a schedule: True stands for p_max, and False for silence. They stay truth values until
        `Problem.complete` knows the network.
    cellular_power : (L,), optional
        The power of each user. Without it every user sends at the network's `cellular_power`.

    Raises
    ------
    InputError
        If an array has no such shape or holds no numbers, or a channel is not within 1e-6 of a whole number.
    """

    pair_channel: Array
    pair_power: Array
    cellular_power: Array | None = None
    has_pair_channel = True

    def __init__(
        self,
        cellular_channel: ArrayLike | None = None,
        pair_channel: ArrayLike | None = None,
        pair_power: ArrayLike | None = None,
        cellular_power: ArrayLike | None = None,
    ) -> None:
        self.cellular_channel = _channels("cellular_channel", () if cellular_channel is None else cellular_channel)
        user_power = _vector("cellular_power", () if cellular_power is None else cellular_power)
        if user_power.size:
            self.cellular_power = frozen(user_power)
        power = _pair_powers(pair_power, blank=0.0 if pair_channel is None else np.nan)
        if power.ndim == 2:
            self._spread(power)
            given = _channels("pair_channel", () if pair_channel is None else pair_channel)
            if given.size and not np.array_equal(given, self.pair_channel):
                raise InputError(
                    f"pair_power: found shape {power.shape}, a power for each pair on each channel, beside "
                    "pair_channel. Leave out pair_channel, or give one power for each pair"
                )
            return
        if pair_channel is None:
            self.has_pair_channel = False
            pair_channel = np.where(power == 0, NOT_ADMITTED, 0)
        self.pair_channel = _channels("pair_channel", pair_channel)
        if power.shape == self.pair_channel.shape:
            if power.dtype == bool:
                self.pair_channel = frozen(np.where(power, self.pair_channel, NOT_ADMITTED))
            power = np.where(self.pair_channel == NOT_ADMITTED, False, power)
        self.pair_power = frozen(power)

    def _spread(self, power: Array) -> None:
        is_on = power != 0
        self.has_pair_channel, self.pair_power = False, frozen(power)
        self.pair_channel = frozen(np.where(is_on.any(axis=1), is_on.argmax(axis=1), NOT_ADMITTED))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Allocation":
        """From `data`, a mapping whose keys are the parameters of `Allocation`. Other keys are ignored."""
        if not isinstance(data, Mapping):
            raise InputError(f"allocation: found {brief(data)}; expected the keys {', '.join(KEYS)}")
        if "pair_power" not in data:
            missing = ", ".join(key for key in KEYS if key not in data)
            raise InputError(f"allocation: {missing} missing; found the keys {brief(list(data))}")
        parts = {key: data.get(key) for key in ALL_KEYS}
        if data.get("pair_channel", 0) is None and isinstance(data["pair_power"], int | float | None):
            parts["pair_channel"] = [None]  # MATLAB writes a lone pair's NaN as null, without brackets
        return cls(**parts)

    @classmethod
    def from_users(cls, cellular_channel: ArrayLike, pair_user: ArrayLike, pair_power: ArrayLike) -> "Allocation":
        """From the user whose channel each pair shares.

        Parameters
        ----------
        cellular_channel : (L,)
            The channel of each user.
        pair_user : (K,)
            The user beside which each pair sends, or -1 if it is not admitted.
        pair_power : float or (K,)
            The power of every pair, or of each.
        """
        channel, user = np.asarray(cellular_channel), np.asarray(pair_user, dtype=np.int64)
        return cls(channel, np.where(user < 0, NOT_ADMITTED, channel[user]), np.broadcast_to(pair_power, user.shape))

    def copy(self) -> "Allocation":
        """A copy, checked again: its attributes may have been set to lists or tensors since it was made."""
        pair_channel = self.pair_channel if self.has_pair_channel else None
        return Allocation(self.cellular_channel, pair_channel, self.pair_power, self.cellular_power)

    @property
    def pair_user(self) -> Array:
        """(K,) the user whose channel each pair shares; -1 if it is not admitted, or its channel has no user."""
        if not self.cellular_channel.size:
            return np.full(len(self.pair_channel), NOT_ADMITTED)
        order = np.argsort(self.cellular_channel)
        user = order[np.searchsorted(self.cellular_channel[order], self.pair_channel) % len(order)]
        return np.where((self.pair_channel >= 0) & (self.cellular_channel[user] == self.pair_channel), user, -1)

    def to_dict(self) -> dict[str, list[Any]]:
        """The JSON form, with None for a pair that is not admitted. `cellular_power` is there only if it was given."""
        data: dict[str, list[Any]] = {"cellular_channel": self.cellular_channel.tolist()}
        data |= {"pair_power": self.pair_power.tolist()} if self.pair_power.ndim == 2 else self._pairs_as_lists()
        if self.cellular_power is not None:
            data["cellular_power"] = _finite_or_none(self.cellular_power)
        return data

    def _pairs_as_lists(self) -> dict[str, list[Any]]:
        channels = [None if channel == NOT_ADMITTED else channel for channel in self.pair_channel.tolist()]
        is_out = self.pair_channel == NOT_ADMITTED if len(channels) == len(self.pair_power) else False
        data: dict[str, list[Any]] = {
            "pair_channel": channels,
            "pair_power": _finite_or_none(np.where(is_out, np.nan, self.pair_power)),
        }
        if self.pair_power.dtype == bool:
            data["pair_power"] = self.pair_power.tolist()
        if not self.has_pair_channel and np.isfinite(self.pair_power).all():  # or a NaN would come back as "off"
            del data["pair_channel"]
        return data

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Allocation):
            return False
        return self.to_dict() == other.to_dict() and (self.pair_power.dtype == bool) == (other.pair_power.dtype == bool)

    def __repr__(self) -> str:
        return f"Allocation({', '.join(f'{key}={value}' for key, value in self.to_dict().items())})"


def spread_over_channels(cellular_channel: Array, power: Array, cellular_power: Array | None) -> Allocation:
    """An allocation whose `pair_power` keeps the shape (K, Q), even where K is 0 or 1."""
    allocation = Allocation(cellular_channel, None, (), cellular_power)
    allocation._spread(power)
    return allocation


def _finite_or_none(values: Array) -> list[float | None]:
    return [value if isfinite(value) else None for value in values.tolist()]


def _pair_powers(values: Any, blank: float) -> Array:
    """(K,) or (K, Q), and bool if `values` holds nothing but truth values. A row or a column is a vector."""
    if isinstance(values, list | tuple | range) and len(values) > MAX_PAIRS:
        return _vector("pair_power", values)  # which refuses it unread
    try:
        array = np.asarray(detached(values))
    except ValueError:
        return _vector("pair_power", values, blank)
    if array.size > MAX_POWERS:
        raise InputError(f"pair_power: found {array.size:,} entries; expected at most {MAX_POWERS:,}")
    is_objects = array.dtype == object
    if array.size and (array.dtype == bool or (is_objects and all(type(item) in _TRUTH for item in array.flat))):
        return _pair_powers(array.astype(float), blank) == 1
    if array.ndim != 2 or min(array.shape) < 2:
        return _vector("pair_power", values, blank)
    power = as_numbers("pair_power", np.where(np.equal(array, np.array(None)), 0.0, array) if is_objects else values)
    if not np.isfinite(power).all():
        pair, channel = np.argwhere(~np.isfinite(power))[0]
        raise InputError(f"pair_power[{pair}, {channel}]: found {power[pair, channel]}; expected a power, or 0")
    return power


def _vector(name: str, values: Any, blank: float = np.nan) -> Array:
    """A list, row or column as a flat float array, with `blank` for None."""
    if isinstance(values, list | tuple | range) and len(values) > MAX_PAIRS:
        raise InputError(f"{name}: found {len(values)} entries; expected at most {MAX_PAIRS}")
    if isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.dtype == object and values.ndim):
        values = [blank if value is None else value for value in values]
    array = as_numbers(name, blank if values is None else values)
    if sum(size > 1 for size in array.shape) > 1 or array.size > MAX_PAIRS:
        raise InputError(f"{name}: found shape {array.shape}; expected one number for each link")
    return array.ravel()


def _channels(name: str, values: Any) -> Array:
    array = _vector(name, values)
    array = np.where(np.isnan(array), NOT_ADMITTED, array)
    whole = np.round(np.clip(array, -(2**31), 2**31))
    wrong = abs(array - whole) > ROUNDING
    if wrong.any():
        raise InputError(f"{name}[{wrong.argmax()}]: found {array[wrong.argmax()]:.10g}; expected a channel number")
    return frozen(whole.astype(np.int64))
