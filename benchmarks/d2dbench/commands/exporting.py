"""`export`: networks and their best allocations, as stacked arrays for training."""

import json
import os
import warnings
from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from d2d_instances import Allocation, InputError, InputWarning, Network
from d2d_instances.files.disk import replacing
from d2d_instances.files.mat_files import write_mat
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import FIELDS, MAX_ENTRIES, Array
from d2d_instances.problems import problem_class
from d2d_instances.problems.ranges import completed

from ..record.assessment import Knowledge, knowledge
from ..record.store import open_store
from ..reports.alerts import unfinished
from ..study.entrants import split_list

FORMAT = "d2dbench-export"
_LABELS = ("instance", "problem", "rate", "pairs", "cellular", "channels")


def export(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    problems: str | Sequence[str] | None = None,
    one_based: bool = False,
) -> dict[str, Array]:
    """Write the networks of a folder's latest command, with their best known allocations.

    Parameters
    ----------
    folder : str or path
        The folder that `run` wrote.
    out : str or path
        A file ending in .npz or .mat.
    problems : str or sequence of str, optional
        Only these problems.
    one_based : bool
        Count channels from 1, with 0 for a pair that is not admitted.

    Returns
    -------
    dict of str to array
        What was written. The first axis has an entry for each network and problem that has an allocation.
        docs/training.md lists the arrays.
    """
    out = Path(out)
    if out.suffix.lower() not in (".npz", ".mat"):
        raise InputError(f"{out}: expected a file name ending in .npz or .mat")
    names = split_list(problems) if isinstance(problems, str) else problems or ()
    with open_store(Path(folder)) as store:
        known = knowledge(store)
        posed = {name for _, name in known}  # a user's own problem is known to the store alone
        wanted = [name if name in posed else problem_class(name).name for name in names]
        rows = store.rows(
            "SELECT instance, network_id, problem, pairs, cellular, channels, rate, fields FROM plan JOIN runs USING"
            " (key) JOIN networks ON networks.id = network_id GROUP BY instance, network_id, problem"
            " ORDER BY min(position)"
        )
        rows = [row for row in rows if not wanted or row["problem"] in wanted]
        waiting = store.rows("SELECT instance FROM plan WHERE key NOT IN (SELECT key FROM runs)")
        for alert in unfinished(store.planned_runs() - len(waiting), store.planned_runs()):
            warnings.warn(alert.text, InputWarning, stacklevel=2)
        instances = {row["instance"] for row in (*rows, *waiting)}
        rows = [row for row in rows if known[row["network_id"], row["problem"]].allocation]
        if not rows:
            which = " for these problems" if wanted else ""
            raise InputError(f"{folder} holds no allocation{which}. Run a solver first")
        _check_size(rows)
        stored = {key: store.network(key) for key in {row["network_id"] for row in rows}}
    networks = [stored[row["network_id"]] for row in rows]
    best = [known[row["network_id"], row["problem"]] for row in rows]
    arrays = {key: np.array([row[key] for row in rows]) for key in _LABELS}
    arrays |= _fields(networks, int(one_based))
    arrays |= _allocations(networks, best, int(one_based))
    is_version_1 = all(item.kind.network_version == 1 for item in best)
    arrays |= {
        "value": np.array([item.value for item in best], float),
        "bound": np.array([item.bound for item in best], float),
        "proven": np.array([item.proven for item in best]),
        "first_channel": np.array(int(one_based)),
        "format": np.array(FORMAT),
        "version": np.array(1 if is_version_1 else 2),
    }
    if left_out := instances - {row["instance"] for row in rows}:
        arrays["left_out"] = np.array(len(left_out))  # so that `run --answers` does not take them for lost rows
    with replacing(out) as file:
        if out.suffix.lower() == ".npz":
            np.savez(file, **arrays)  # type: ignore[arg-type]
        else:
            write_mat(file, {key: _for_matlab(array) for key, array in arrays.items()})
    return arrays


def _check_size(rows: list[dict[str, Any]]) -> None:
    pairs, users, channels = (max(row[key] for row in rows) for key in ("pairs", "cellular", "channels"))
    sizes = {"K": pairs, "L": users, "Q": channels, "M": 1}
    for field in {field for row in rows for field in row["fields"].split()}:
        if len(rows) * prod(sizes[axis] for axis in FIELDS[field].axes) > MAX_ENTRIES:
            raise InputError(
                f"{field} would hold over {MAX_ENTRIES:,} numbers for {len(rows):,} entries. "
                "Choose one problem with --problems, or run fewer networks to a folder"
            )


def _fields(networks: list[Network], first_channel: int) -> dict[str, Array]:
    """Each field that some network has. The others give it their default, or else NaN."""
    arrays = {}
    has_users = any(network.num_cellular for network in networks)
    for name, field in FIELDS.items():
        if any(network.has(name) for network in networks) and (has_users or "L" not in field.axes):
            absent = np.full((0,) * len(field.axes), np.nan)
            values = (getattr(network, name) for network in networks)
            arrays[name] = _stacked([absent if value is None else np.asarray(value) for value in values], np.nan)
    if "fixed_cellular_channel" in arrays:
        arrays["fixed_cellular_channel"] += first_channel
    if has_users:
        arrays["max_cellular_power"] = arrays["cellular_power"]
    return arrays


def _allocations(networks: list[Network], best: list[Knowledge], first_channel: int) -> dict[str, Array]:
    """Where the users' powers are part of the answer, they take the place of the network's `cellular_power`."""
    allocations = [
        completed(network, Allocation.from_dict(json.loads(str(item.allocation))), item.kind.continuous)
        for network, item in zip(networks, best, strict=True)
    ]
    arrays = {
        key: _stacked([getattr(item, key) for item in allocations], NOT_ADMITTED) + first_channel
        for key in ("cellular_channel", "pair_channel")
    }
    arrays["pair_power"] = _stacked([item.pair_power for item in allocations], np.nan)
    if any(item.kind.continuous and network.num_cellular for network, item in zip(networks, best, strict=True)):
        powers = [
            np.full(network.num_cellular, network.cellular_power)
            if item.cellular_power is None
            else item.cellular_power
            for network, item in zip(networks, allocations, strict=True)
        ]
        arrays["cellular_power"] = _stacked(powers, np.nan)
    return arrays


def _stacked(arrays: list[Array], blank: float) -> Array:
    """Smaller arrays are padded at the end of each axis."""
    shape = [max(sizes) for sizes in zip(*(array.shape for array in arrays), strict=True)]
    stack = np.full((len(arrays), *shape), blank)
    for index, array in enumerate(arrays):
        stack[index, ...][tuple(slice(size) for size in array.shape)] = array
    return stack


def _for_matlab(array: Array) -> Array:
    """Text becomes a cell array, which needs no padding, and whole numbers become doubles, which mix with anything."""
    if array.dtype.kind == "U":
        return array.astype(object) if array.ndim else array
    return array.astype(float) if array.dtype.kind == "i" else array
