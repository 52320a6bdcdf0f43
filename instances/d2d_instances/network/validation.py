"""Checking a network's fields against each other, and finding K, L, Q and M from them."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from ..errors import InputError, brief, unknown
from .fields import (
    FIELDS,
    OBSERVED,
    Deferred,
    as_numbers,
    check_several_channels,
    check_sizes,
    check_values,
    stored_shape,
)

#: The gains that give K, most trusted first, and their K axis.
PAIR_AXES = {"pair_to_cellular_path": 0, "pair_to_pair": 0, "pair_to_cellular": 0, "cellular_to_pair": 1}


def checked_fields(fields: Mapping[str, Any]) -> tuple[dict[str, int], dict[str, Any]]:
    """The sizes K, L, Q and M, and each field in the shape in which it is stored.

    A field newer than version 1 is left out where it only repeats its default, so that the content id stays.
    """
    given = _given(fields)
    sizes, source_of_channels = _sizes(given)
    for key, value in given.items():
        try:
            shape = stored_shape(key, value.shape, sizes)
        except InputError as error:
            if "Q" in FIELDS[key].axes and sizes["Q"] > max(sizes["L"], 1) and source_of_channels != key:
                raise InputError(f"{error}. Q = {sizes['Q']} comes from {source_of_channels}") from None
            raise
        if not isinstance(value, Deferred):
            given[key] = value.reshape(shape)
            check_values(key, given[key])
    _check_users(given, sizes)
    defaults = {key: field.default for key, field in FIELDS.items() if field.version > 1}
    defaults |= {"num_channels": _implied_channels(given, sizes["L"])[0]}
    defaults |= {"min_cellular_power": given.get("cellular_power")}
    for key, default in defaults.items():
        if key in given and default is not None and (given[key] == default).all():
            del given[key]
    return sizes, given


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields as float64 arrays, with the defaults of version 1."""
    for key in fields:
        if key not in FIELDS:
            raise unknown("network field", key, [*FIELDS, "name", "rate", "positions"])
    given = {
        key: value if isinstance(value, Deferred) else as_numbers(key, value)
        for key, value in fields.items()
        if value is not None
    }
    if "cellular_gain" not in given or given["cellular_gain"].shape[:1] == (0,):
        given = _without_users(given)
    elif "cellular_power" not in given:
        raise InputError("cellular_power: missing; expected a number")
    if "power_levels" not in given:
        raise InputError("power_levels: missing; expected an array of shape (M)")
    for key, true in OBSERVED.items():
        if key in given and true not in given:
            raise InputError(f"{true}: missing, though {key} is given; an answer is scored on the true gains")
    for key, field in FIELDS.items():
        if key not in given and field.version == 1 and field.default is not None:
            given[key] = np.array(field.default)
    return {key: given[key] for key in FIELDS if key in given}


def _without_users(given: dict[str, Any]) -> dict[str, Any]:
    """Drop the empty arrays and zero powers that a network with no users shows, and refuse other cellular fields."""
    kept = {}
    for key, value in given.items():
        field = FIELDS[key]
        is_zero = field.cellular and not field.axes and not np.any(value)
        if is_zero or ("L" in field.axes and not prod(value.shape)):
            continue
        if field.cellular:
            raise InputError(
                f"cellular_gain: missing, though {key} is given; expected an array of shape (L, Q). "
                "For a network with no cellular users, leave out every cellular field"
            )
        kept[key] = value
    return kept


def _sizes(given: Mapping[str, Any]) -> tuple[dict[str, int], str]:
    """K, L, Q and M, and the field that gave Q."""
    source = next((key for key in PAIR_AXES if key in given), None)
    if source is None:
        other = ", or pair_to_cellular_path of shape (K, L)" if "cellular_gain" in given else ""
        raise InputError(f"pair_to_pair: missing; expected an array of shape (K, K, Q){other}")
    for key, axis in (("cellular_gain", 0), (source, PAIR_AXES[source])):
        if key in given and len(given[key].shape) <= axis:
            found = f"shape {given[key].shape}" if given[key].shape else "a single number"
            raise InputError(f"{key}: found {found}; expected shape ({', '.join(FIELDS[key].axes)})")
    pairs = given[source].shape[PAIR_AXES[source]]
    users = given["cellular_gain"].shape[0] if "cellular_gain" in given else 0
    levels = (*given["power_levels"].shape, 1)[0]
    channels, source_of_channels = _implied_channels(given, users)
    if "num_channels" in given:
        stored_shape("num_channels", given["num_channels"].shape, {})
        check_values("num_channels", given["num_channels"])
        channels, source_of_channels = int(given["num_channels"].item()), "num_channels"
        if channels < users:
            raise InputError(f"num_channels: found {channels}; expected at least {users}, one for each cellular user")
    check_sizes(pairs, users, levels, channels)
    if "max_channels_per_pair" in given:
        stored_shape("max_channels_per_pair", given["max_channels_per_pair"].shape, {})
        check_values("max_channels_per_pair", given["max_channels_per_pair"])
        check_several_channels(given["max_channels_per_pair"].item(), pairs, channels)
    return {"K": pairs, "L": users, "Q": channels, "M": levels}, source_of_channels


def _implied_channels(given: Mapping[str, Any], users: int) -> tuple[int, str]:
    """The longest Q axis, at least L and 1, and the field that has it."""
    longest = max(users, 1), "cellular_gain"
    for key, value in given.items():
        axes = FIELDS[key].axes
        if axes.endswith("Q") and len(value.shape) == len(axes) and value.shape[-1] > longest[0]:
            longest = value.shape[-1], key
    return longest


def _check_users(given: Mapping[str, Any], sizes: Mapping[str, int]) -> None:
    if "min_cellular_power" in given and given["min_cellular_power"] > given["cellular_power"]:
        raise InputError(
            f"min_cellular_power: found {given['min_cellular_power']:.10g}; "
            f"expected at most cellular_power, {given['cellular_power']:.10g}"
        )
    if "fixed_cellular_channel" not in given:
        return
    held, channels = given["fixed_cellular_channel"], sizes["Q"]
    found = f"fixed_cellular_channel: found {brief([int(channel) for channel in held])}"
    if len(np.unique(held)) < sizes["L"]:
        raise InputError(f"{found}; expected a different channel for each of the {sizes['L']} users")
    if held.max() >= channels:
        counts_from_one = held.min() > 0 and held.max() == channels
        hint = ". If they count from 1, subtract 1 (import does it with --one-based)" if counts_from_one else ""
        raise InputError(f"{found}; expected channels from 0 to {channels - 1}{hint}")
