"""Networks as JSON, .npz and .mat files."""

import dataclasses
import json
import os
import warnings
from difflib import get_close_matches
from math import prod
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import InputError, InputWarning, brief, unknown
from ..families import Recipe, build
from ..network.fields import FIELDS, LARGE_FIELD, OBSERVED, as_numbers
from ..network.network import MAX_NAME_LENGTH, Network
from ..network.validation import PAIR_AXES
from .disk import located, replacing
from .folders import NETWORK_SUFFIXES, check_whole, renamed
from .json_files import read_json_object
from .mat_files import MatArray, file_digest, mat_variables, write_mat
from .numpy_files import npz_members
from .shapes import restored_shapes
from .variables import StoredArray, beside, described

FORMAT = "d2dbench-network"
VERSIONS = (1, 2, 3)
LABELS = ("format", "version", "name", "rate")


def load_network(path: str | os.PathLike[str]) -> Network:
    """Read a network.

    Parameters
    ----------
    path : str or path
        A .json, .npz or .mat file whose keys or variables are the parameters of `Network`. Without a `name` among
        them, the network takes the file's. Where there is no such file, it may be the name of a generated network,
        such as `square-20x0-s1000`.
    """
    if not os.path.isfile(path) and (recipe := Recipe.from_name(os.fspath(path))):
        return build(recipe)
    path = renamed(Path(path))
    with located(path):
        check_whole(path.parent)
        suffix = path.suffix.lower()
        if suffix not in NETWORK_SUFFIXES:
            raise InputError(
                f"expected a network file ending in {', '.join(NETWORK_SUFFIXES)}, or a name such as square-20x0-s0. "
                "`d2dbench import FIELD=FILE#NAME ...` makes one from HDF5, .npy or tables"
            )
        read = {".json": read_json_object, ".npz": _npz_fields, ".mat": _mat_fields}[suffix]
        return network_from_dict(read(path), path.stem, loose=suffix == ".mat")  # type: ignore[operator]


def network_from_dict(data: dict[str, Any], default_name: str = "network", *, loose: bool = False) -> Network:
    """A network from the fields of a file. Shapes are checked before any large array is read."""
    _check_format(data)
    for key in data:
        if key not in (*FIELDS, *LABELS, "positions"):
            raise unknown("network field", key, [*FIELDS, *LABELS, "positions"])
    fields: dict[str, Any] = {
        key: value if isinstance(value, StoredArray) else as_numbers(key, value)
        for key, value in data.items()
        if key in FIELDS and value is not None
    }
    if any(prod(fields[key].shape) for key in PAIR_AXES if key in fields):
        fields = {key: value for key, value in fields.items() if prod(value.shape)}  # MATLAB's [] means absent
    shapes = {key: value.shape for key, value in fields.items()}
    for key, shape in restored_shapes(shapes, loose, data.get("version", 1)).items():
        value = fields[key]
        fields[key] = (
            dataclasses.replace(value, shape=shape) if isinstance(value, StoredArray) else value.reshape(shape)
        )
    name, rate, positions = data.get("name"), data.get("rate"), data.get("positions")
    network = Network(
        name=default_name[:MAX_NAME_LENGTH] if _is_blank(name) else name,  # type: ignore[arg-type]
        rate="log-sir" if rate is None else rate,
        positions=None if _is_blank(positions) else positions,
        **fields,
    )
    unread = [key for key in network.deferred() if OBSERVED.get(key, key) != "pair_to_pair"]
    read = {key: as_numbers(key, fields[key].read()).reshape(fields[key].shape) for key in unread}
    return network.replace(**read) if read else network


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str | list) and not value)


def _check_format(data: dict[str, Any]) -> None:
    found, version = data.get("format", FORMAT), data.get("version", 1)
    if not isinstance(found, str) or found != FORMAT:
        raise InputError(f"format: found {brief(found)}; expected {FORMAT!r}")
    is_number = isinstance(version, int | float) and not isinstance(version, bool)
    if not is_number or version not in VERSIONS:
        is_newer = is_number and version > VERSIONS[-1]
        advice = ". A newer d2dbench wrote this file: upgrade to read it" if is_newer else ""
        raise InputError(f"version: found {brief(version)}; expected 1, 2 or 3{advice}")


def _npz_fields(path: Path) -> dict[str, Any]:
    data: dict[str, Any] = {}
    positions = {}
    for key, member in npz_members(path).items():
        if key.startswith("positions."):
            positions[key.removeprefix("positions.")] = member.read()
        elif prod(member.shape) > LARGE_FIELD and key not in (*LABELS, "positions"):
            data[key] = member
        elif key in LABELS and prod(member.shape) != 1:
            raise InputError(f"{key}: found shape {member.shape}; expected a single value")
        elif key in LABELS:
            label = member.read().item()
            data[key] = label.decode(errors="replace") if isinstance(label, bytes) else label
        else:
            data[key] = member.read()
    return data | ({"positions": positions} if positions else {})


def _mat_fields(path: Path) -> dict[str, Any]:
    """From the variables of a workspace, or from one struct."""
    everything = mat_variables(path)
    has_users = any(name.rpartition(".")[2] == "cellular_gain" for name in everything)
    variables = beside(everything, "cellular_gain" if has_users else "pair_to_pair")
    missing = [] if "power_levels" in variables else ["power_levels"]
    if variables.keys().isdisjoint(PAIR_AXES):
        missing += ["pair_to_pair"] if has_users else ["cellular_gain", "pair_to_pair"]
    if missing:
        raise InputError(
            f"has no variable {', '.join(missing)}. It holds: {described(variables)}. "
            f"To use other names: d2dbench import {missing[0]}={path}#NAME ..."
        )
    data: dict[str, Any] = {}
    ignored: list[str] = []
    for key, variable in variables.items():
        if key not in (*FIELDS, *LABELS, "positions") and not key.startswith("positions."):
            meant = get_close_matches(key.lower(), FIELDS.keys() - variables.keys(), n=1, cutoff=0.75)
            if meant:
                ignored.insert(0, f"{key[:60]} (did you mean {meant[0]}?)")
            else:
                ignored.append(key[:60])
        elif key in FIELDS and prod(variable.shape) > LARGE_FIELD:
            full_name = next(name for name, item in everything.items() if item is variable)
            data[key] = MatArray(path.resolve(), full_name, variable.shape, file_digest(path))
        else:
            with located(key):
                value = variable.read()
            if key.startswith("positions."):
                data.setdefault("positions", {})[key.removeprefix("positions.")] = value
            elif key in FIELDS or isinstance(value, str):
                data[key] = value
            elif value.size:
                data[key] = value.item() if value.size == 1 else value
    if ignored:
        names = ", ".join(ignored[:12]) + (", ..." if len(ignored) > 12 else "")
        warnings.warn(f"{path}: ignored what is no network field: {names}", InputWarning, stacklevel=3)
    return data


def network_to_dict(network: Network) -> dict[str, Any]:
    """Every field that is present, with axes of length 1 left unexpanded."""
    data: dict[str, Any] = {"format": FORMAT, "version": network.version, "name": network.name, "rate": network.rate}
    for key, field in FIELDS.items():
        if network.has(key):
            array = network.compact(key)
            if field.dtype is bool or (field.dtype is int and (array < 2**53).all()):
                array = array.astype(field.dtype)
            is_scalar = array.size == 1 and not field.gain and key not in ("power_levels", "fixed_cellular_channel")
            data[key] = array.reshape(()) if is_scalar else array
    if not network.num_pairs and network.version > 1:  # an empty list cannot show its Q axis
        data["num_channels"] = np.array(network.num_channels)
    return data | ({"positions": dict(network.positions)} if network.positions else {})


def write_npz(network: Network, file: BinaryIO) -> None:
    data = network_to_dict(network)
    positions = {f"positions.{key}": value for key, value in data.pop("positions", {}).items()}
    np.savez(file, **data, **positions)


def save_network(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a network, in the lowest format version that holds it. It reads back bit for bit.

    Parameters
    ----------
    network : Network
        What to write.
    path : str or path
        A file ending in .json, .npz or .mat. It is replaced whole or not at all.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in NETWORK_SUFFIXES:
        raise InputError(f"{path}: expected a file name ending in {', '.join(NETWORK_SUFFIXES)}")
    with replacing(path) as file:
        if suffix == ".npz":
            write_npz(network, file)
        elif suffix == ".mat":
            write_mat(file, network_to_dict(network))
        else:
            items = network_to_dict(network).items()
            lines = (f' "{key}": {json.dumps(value, default=np.ndarray.tolist)}' for key, value in items)
            file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())
