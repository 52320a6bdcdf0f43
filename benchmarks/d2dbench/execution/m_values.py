"""What a .m solver receives and returns, converted from and to Python's values."""

import re
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np

from d2d_instances import Allocation, InputError, Problem
from d2d_instances.errors import brief
from d2d_instances.files.allocations import from_one_based
from d2d_instances.network.allocation import ALL_KEYS
from d2d_instances.network.fields import FIELDS
from d2d_solvers import Status

from .m_process import cell_row, encoded
from .replies import as_reply
from .task import Reply

MAX_UNNEEDED = 25_000_000  # entries; a larger field is passed only if the problem reads it
IDENTIFIER = re.compile(r"[A-Za-z]\w{0,62}", re.ASCII)
ANSWER_FIELDS = (*ALL_KEYS, "bound", "status", "message")
_EXPECTED = "expected a struct of the arrays cellular_channel, pair_channel, pair_power"


def as_struct(problem: Problem) -> dict[str, Any]:
    """The solver's `net`: fields at full shape, [] for those that are absent, and channels counted from 1."""
    network = problem.network
    sizes = {"K": network.num_pairs, "L": network.num_cellular, "Q": network.num_channels, "M": 1}
    net: dict[str, Any] = {"problem": problem.name, "name": encoded(network.name), "rate": network.rate}
    net |= {"num_pairs": float(network.num_pairs), "num_cellular": float(network.num_cellular)}
    for name, field in FIELDS.items():
        is_wanted = prod(sizes[axis] for axis in field.axes) <= MAX_UNNEEDED or name in problem.fields_read(network)
        value = getattr(network, name) if is_wanted or name not in network.deferred() else None
        net[name] = np.zeros((0, 0)) if value is None else np.asarray(value, bool if field.dtype is bool else float)
    net["fixed_cellular_channel"] = net["fixed_cellular_channel"] + 1
    if problem.fixed_matching:
        net["matching"] = problem.matching + 1.0
    if problem.fixed_clustering:
        net["clustering"] = problem.clustering + 1.0
    return net


def reply_of(found: Any) -> Reply:
    """From what the solver returned, as `MProcess` gives it."""
    if isinstance(found, np.ndarray) and not found.size:
        return as_reply(None)
    if not isinstance(found, dict):
        shown = f"a double of size {list(found.shape)}" if isinstance(found, np.ndarray) else brief(found)
        return Reply(Status.INVALID, f"returned {shown}; {_EXPECTED}")
    for key in (*ALL_KEYS, "bound"):
        if not isinstance(found.get(key), np.ndarray | None):
            return Reply(Status.INVALID, f"returned {brief(found[key])} as {key}; {_EXPECTED}")
    answer: dict[str, Any] = {key: _as_text(found[key]) for key in ("status", "message") if key in found}
    try:
        if "bound" in found and found["bound"].size:
            answer["bound"] = found["bound"].item()
        if "status" in answer and "pair_power" not in found:
            return as_reply(answer | {"allocation": None})
        arrays = {key: found[key] for key in ALL_KEYS if key in found and (found[key].size or "power" in key)}
        arrays |= {key: value.astype(float) for key, value in arrays.items() if "channel" in key}  # true is channel 1
        allocation = Allocation.from_dict(arrays)
        if 0 in allocation.cellular_channel:
            raise InputError("cellular_channel holds a 0; in a .m file, channels count from 1")
        reply = as_reply(answer | {"allocation": from_one_based(allocation)})
    except ValueError as error:
        return Reply(Status.INVALID, str(error))
    reply.first_index = 1
    return reply


def as_option(name: str, value: Any) -> Any:
    if not IDENTIFIER.fullmatch(name):
        raise InputError(f"option {brief(name)} cannot be a field of a struct. Use letters, digits and _")
    if isinstance(value, str):
        return encoded(value)
    if isinstance(value, bool):
        return value
    if isinstance(value, dict):
        return {key: as_option(key, item) for key, item in value.items()}
    with suppress(TypeError, ValueError):
        if np.asarray([] if value is None else value).dtype.kind in "biuf":
            return np.atleast_2d(np.array([] if value is None else value, float))
    return cell_row([as_option(name, item) for item in value])


def _as_text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(f"{number:g}" for number in value.ravel()[:10].tolist())
    return value if isinstance(value, str) else brief(value)
