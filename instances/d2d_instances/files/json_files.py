"""Strict reading of one JSON object."""

import json
from pathlib import Path
from typing import Any

from ..errors import InputError, brief
from .disk import MAX_TEXT_BYTES, read_text

MAX_NESTING = 16

_TOO_DEEP = f"nested more than {MAX_NESTING} deep; no field has more than three axes"


def read_json_object(path: Path, limit: int = MAX_TEXT_BYTES) -> dict[str, Any]:
    text = read_text(path, limit)
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        near = brief(text[max(0, error.pos - 15) : error.pos + 15])
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON at {place}, near {near}: {error.msg}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits; expected float64 values") from None
    if isinstance(data, list) and len(data) == 1:  # MATLAB wraps a struct that sits in a cell
        data = data[0]
    _check_nesting(data)
    if not isinstance(data, dict):
        raise InputError(f"found {brief(data)}; expected one JSON object, in braces")
    return data


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    data = {}
    for key, value in items:
        if key in data:
            raise InputError(f"the key {brief(key)} appears twice; keep one")
        data[key] = value
    return data


def _check_nesting(value: Any, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise InputError(_TOO_DEEP)
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list) and not {list, dict}.isdisjoint(map(type, value)):
        for item in value:
            _check_nesting(item, depth + 1)
