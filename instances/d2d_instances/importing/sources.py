"""What follows `FIELD=`: numbers, a file, or `FILE#VARIABLE`."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, brief
from ..files.disk import check_file, located
from ..files.hdf5 import is_plain_hdf5
from ..files.json_files import read_json_object
from ..files.mat_files import hdf5_variables, mat_variables
from ..files.networks import LABELS
from ..files.numpy_files import npz_variables, read_npy
from ..files.variables import Variable, beside, described, members
from ..network.fields import FIELDS, Array, as_numbers
from .cells import NUMBERS, value_of
from .tables import Reading, read_table, truth_as_digits

HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")
CONTAINERS = (".mat", ".npz", ".json", *HDF5_SUFFIXES)
NOT_TEXT = {
    **dict.fromkeys((".xlsx", ".xls", ".xlsm", ".ods", ".numbers"), "a workbook. Save the sheet as CSV"),
    **dict.fromkeys((".pkl", ".pickle", ".pt", ".pth"), "a pickle, which is never loaded. Write it with numpy.save"),
}


@dataclass(frozen=True)
class Source:
    origin: str  # as the user would name it
    readings: list[Reading]


def read_source(field: str, text: str) -> Source:
    if not text.strip():
        raise InputError(f"{field}: nothing follows the =. Give numbers, a file, or FILE#VARIABLE")
    holds_truth_values = FIELDS[field].dtype is bool
    if (typed := _typed(field, truth_as_digits(text) if holds_truth_values else text)) is not None:
        return Source(text, [Reading(typed)])
    path, name = split_source(text)
    with located(path):
        suffix = path.suffix.lower()
        check_file(path, 2**62)
        if suffix in NOT_TEXT:
            raise InputError(f"found {NOT_TEXT[suffix]}")
        if suffix in CONTAINERS or is_plain_hdf5(path):
            variables = _variables(path)
            name = _chosen(variables, name.strip("/"), field, path)
            return _from_variable(field, path, name, variables[name])
        if name:
            raise InputError(f"only {', '.join(CONTAINERS)} files have variables. Leave out #{name}")
        if suffix == ".npy":
            return Source(text, [Reading(_numeric(field, read_npy(path)))])
        return Source(text, read_table(path, holds_truth_values))


def read_whole(text: str) -> Iterator[tuple[str, Source | str]]:
    """For an argument without `FIELD=`: each variable of the file or struct that bears a field's name."""
    path, name = split_source(text)
    if path.suffix.lower() not in CONTAINERS:
        raise InputError(f"found {brief(text)}; expected FIELD=VALUE, FIELD=FILE or FIELD=FILE#VARIABLE")
    with located(path):
        check_file(path, 2**62)
        listed = _variables(path)
        everything = {key.replace("/", "."): item for key, item in listed.items()}  # an HDF5 group is as a struct
        name = name.strip("/").replace("/", ".")
        if name in everything:
            variables = {name.rpartition(".")[2]: everything[name]}
        else:
            variables = members(everything, name) if name else beside(everything, "cellular_gain")
            if not name and "cellular_gain" not in variables:
                variables = beside(everything, "pair_to_pair")
        if not FIELDS.keys() & variables.keys():
            raise InputError(
                f"no variable bears a field's name. Write FIELD={path}#VARIABLE. It holds: {described(listed)}"
            )
        for key, variable in variables.items():
            if key in FIELDS and variable.shape != (0, 0):
                yield key, _from_variable(key, path, key, variable)
            elif key in LABELS[2:]:
                with located(key):
                    yield key, str(np.asarray(variable.read()).squeeze())


def _typed(field: str, text: str) -> Array | None:
    """`7`, `2,4`, `[2 4]`, `[1 2; 3 4]` or `[[1, 2], [3, 4]]`."""
    text = text.strip().replace("−", "-")
    if text.startswith("[["):
        with suppress(json.JSONDecodeError, RecursionError):
            return as_numbers(field, json.loads(text))
    rows = [row.replace(",", " ").split() for row in text.strip("[]").split(";")]
    if not all(row and all(map(NUMBERS["."].fullmatch, row)) for row in rows) or re.search(r",\s*,", text):
        if re.fullmatch(r"[-+\d\s.,;\[\]]+(e[-+]?\d+)?\s*(dbm?|m?w)?|nan", text, re.I) and not os.path.exists(text):
            raise InputError(
                f"{field}: found {brief(text)}; expected plain numbers such as 2,4 (for decibels, add --db)"
            )
        return None
    is_list_of_noises = field == "noise" and not re.fullmatch(r"[-+]?\d+,\d+(e[-+]?\d+)?", text, re.I)
    if not FIELDS[field].axes and "," in text and not is_list_of_noises:
        raise InputError(f"{field}: found {brief(text)}; expected one number. Write decimals with a point")
    if len({len(row) for row in rows}) > 1:
        raise InputError(f"{field}: found rows of different lengths in {brief(text)}")
    values = np.array([[value_of(cell, ".") for cell in row] for row in rows])
    return values if len(rows) > 1 else values[0] if values.size > 1 else values.reshape(())


def split_source(text: str) -> tuple[Path, str]:
    """A # may also be part of a file's name."""
    text = os.path.expanduser(text)
    file, mark, name = text.rpartition("#")
    return (Path(file), name) if mark and not os.path.exists(text) else (Path(text), "")


def _variables(path: Path) -> dict[str, Variable]:
    suffix = path.suffix.lower()
    if suffix == ".npz":
        return npz_variables(path)
    if is_plain_hdf5(path):
        return hdf5_variables(path)
    if suffix in HDF5_SUFFIXES and not _starts_with(path, b"MATLAB"):
        raise InputError("not an HDF5 file. Check the file's ending, or save it again")
    if suffix != ".json":
        return mat_variables(path)

    def walk(data: dict[str, Any], prefix: str) -> Iterator[tuple[str, Variable]]:
        for key, value in data.items():
            if isinstance(value, dict):
                yield from walk(value, f"{prefix}{key}.")
            elif value is not None:
                yield prefix + key, Variable((), lambda value=value: value)  # type: ignore[misc]

    return dict(walk(read_json_object(path), ""))


def _starts_with(path: Path, start: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(start)) == start


def _chosen(variables: dict[str, Variable], name: str, field: str, path: Path) -> str:
    if name in variables or (not name and field in variables):
        return name or field
    if not name and len(variables) == 1:
        return next(iter(variables))
    if not name:
        raise InputError(f"name the variable, as in {field}={path}#VARIABLE. It holds: {described(variables)}")
    alike = [
        key
        for key in variables
        if key.lower() == name.lower()
        or key.startswith((f"{name}.", f"{name}/"))
        or key.endswith((f".{name}", f"/{name}"))
    ]
    hint = "".join(f" Did you mean {key!r}?" for key in (alike or get_close_matches(name[:200], variables))[:1])
    raise InputError(f"no variable {brief(name)}.{hint} It holds: {described(variables)}")


def _from_variable(field: str, path: Path, name: str, variable: Variable) -> Source:
    with located(name):
        return Source(f"{path}#{name}", [Reading(_numeric(field, variable.read()))])


def _numeric(field: str, value: Any) -> Array:
    if isinstance(value, np.ndarray) and value.dtype.kind == "c":
        return value.astype(complex)
    return as_numbers(field if FIELDS[field].dtype is bool else "the array", value)
