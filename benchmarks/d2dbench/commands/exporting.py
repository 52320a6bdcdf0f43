"""`export`: networks and their best allocations, as stacked arrays for training."""

import json
import os
import re
import warnings
from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from d2d_instances import Allocation, InputError, InputWarning, Network
from d2d_instances.files.disk import replacing
from d2d_instances.files.mat_files import write_mat
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import FIELDS, MAX_ENTRIES, Array
from d2d_instances.network.links import pairs_on_channels
from d2d_instances.problems import problem_class
from d2d_instances.problems.ranges import FAINTEST_POWER, completed

from ..record.assessment import Knowledge, gaps, knowledge
from ..record.store import Store, open_store
from ..reports.alerts import unfinished
from ..study.entrants import picked, split_list

FORMAT = "d2dbench-export"
_LABELS = ("instance", "problem", "rate", "pairs", "cellular", "channels")

Case = tuple[str, str]  # a network's id, and a problem


class _Answer(NamedTuple):
    allocation: str  # as JSON
    value: float | None
    is_proven: bool


def export(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    problems: str | Sequence[str] | None = None,
    solver: str | None = None,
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
    solver : str, optional
        Write this solver's allocations in place of the best. Of several seeds, the first with a valid answer counts.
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
        answers = _best_answers(known) if solver is None else _answers_of(solver, store, known)
        rows = [row for row in rows if (row["network_id"], row["problem"]) in answers]
        if not rows:
            which = (f" of {solver}" if solver else "") + (" for these problems" if wanted else "")
            raise InputError(f"{folder} holds no allocation{which}. Run a solver first")
        _check_size(rows)
        stored = {key: store.network(key) for key in {row["network_id"] for row in rows}}
    networks = [stored[row["network_id"]] for row in rows]
    best = [known[row["network_id"], row["problem"]] for row in rows]
    chosen = [answers[row["network_id"], row["problem"]] for row in rows]
    arrays = {key: np.array([row[key] for row in rows]) for key in _LABELS}
    arrays |= _fields(networks, int(one_based))
    arrays |= _positions(networks)
    arrays |= _allocations(networks, best, [item.allocation for item in chosen], int(one_based))
    versions = [*(item.kind.network_version for item in best), *(3 for network in networks if network.version == 3)]
    arrays |= {
        "value": np.array([item.value for item in chosen], float),
        "bound": np.array([item.bound for item in best], float),
        "proven": np.array([item.is_proven for item in chosen]),
        "first_channel": np.array(int(one_based)),
        "format": np.array(FORMAT),
        "version": np.array(max(versions)),
    }
    if left_out := instances - {row["instance"] for row in rows}:
        arrays["left_out"] = np.array(len(left_out))  # so that `run --answers` does not take them for lost rows
    with replacing(out) as file:
        if out.suffix.lower() == ".npz":
            np.savez(file, **arrays)  # type: ignore[arg-type]
        else:
            write_mat(file, {key: _for_matlab(array) for key, array in arrays.items()})
    return arrays


def _best_answers(known: dict[Case, Knowledge]) -> dict[Case, _Answer]:
    return {case: _Answer(best.allocation, best.value, best.proven) for case, best in known.items() if best.allocation}


def _answers_of(solver: str, store: Store, known: dict[Case, Knowledge]) -> dict[Case, _Answer]:
    labels = [row["solver"] for row in store.rows("SELECT DISTINCT solver FROM plan")]
    meant = [solver] if solver in labels else sorted(picked([solver], labels))
    if len(meant) > 1:
        raise InputError(f"--solver {solver} may mean {' or '.join(meant)}. Name one, with its options")
    answers = {}
    for row in store.each_row(
        "SELECT network_id, problem, allocation, value, in_outage FROM plan JOIN runs USING (key)"
        " WHERE plan.solver = ? AND value IS NOT NULL ORDER BY seed DESC",
        meant[0],
    ):
        best = known[case := (row["network_id"], row["problem"])]
        is_proven = best.proven and gaps(row["value"], best, row["in_outage"])["reached"]
        answers[case] = _Answer(row["allocation"], row["value"], is_proven)
    return answers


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


def _positions(networks: list[Network]) -> dict[str, Array]:
    """(entries, points, 2) for each kind of point that some network has, under a name that MATLAB can take."""
    arrays = {}
    for key in dict.fromkeys(key for network in networks for key in network.positions or ()):
        points = [np.atleast_2d((network.positions or {}).get(key, ())) for network in networks]
        if all(item.ndim == 2 for item in points):
            name = re.sub(r"\W", "_", f"positions_{key}", flags=re.ASCII)[:63]
            arrays[name] = _stacked([item if item.size else np.empty((0, 0)) for item in points], np.nan)
    return arrays


def _allocations(
    networks: list[Network], best: list[Knowledge], stored: list[str], first_channel: int
) -> dict[str, Array]:
    """Where the users' powers are part of the answer, they take the place of the network's `cellular_power`."""
    allocations = [
        completed(network, Allocation.from_dict(json.loads(text)), item.kind.continuous)
        for network, item, text in zip(networks, best, stored, strict=True)
    ]
    arrays = {
        key: _stacked([getattr(item, key) for item in allocations], NOT_ADMITTED) + first_channel
        for key in ("cellular_channel", "pair_channel")
    }
    powers = [item.pair_power for item in allocations]
    if any(network.max_channels_per_pair > 1 for network in networks):  # one array holds them all
        powers = list(map(_by_channel, networks, allocations))
        del arrays["pair_channel"]
    arrays["pair_power"] = _stacked(powers, np.nan)
    if any(item.kind.continuous and network.num_cellular for network, item in zip(networks, best, strict=True)):
        powers = [
            np.full(network.num_cellular, network.cellular_power)
            if item.cellular_power is None
            else item.cellular_power
            for network, item in zip(networks, allocations, strict=True)
        ]
        arrays["cellular_power"] = _stacked(powers, np.nan)
    return arrays


def _by_channel(network: Network, allocation: Allocation) -> Array:
    """(K, Q) powers, also of an allocation with one channel for each pair."""
    power = allocation.pair_power
    if power.ndim == 2:
        return power
    return np.where(pairs_on_channels(network, allocation), np.maximum(power, FAINTEST_POWER)[:, None], 0.0)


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
