"""Reading a file of allocations: in the layout of `export`, or an array or table of powers alone."""

import operator
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from d2d_instances import InputError
from d2d_instances.errors import brief
from d2d_instances.files.disk import located, read_text
from d2d_instances.files.mat_files import mat_variables
from d2d_instances.files.numpy_files import npz_variables, read_npy
from d2d_instances.files.variables import Variable, beside, described, members
from d2d_instances.importing.labels import label_warnings
from d2d_instances.importing.sources import split_source
from d2d_instances.importing.tables import MAX_TABLE_BYTES, Reading, read_table
from d2d_instances.network.allocation import ALL_KEYS
from d2d_instances.network.fields import FIELDS, Array, as_numbers

TABLES = (".csv", ".tsv", ".txt")
SUFFIXES = (".npz", ".mat", ".npy", *TABLES)
LABELS = ("instance", "problem")
KEYS = (*ALL_KEYS, *LABELS, "first_channel", "seconds", "left_out")
_STACKED = "each page of pair_power, along its third axis, was read as an answer"


@dataclass(frozen=True)
class Answers:
    """A file's arrays, with a row for each answer."""

    arrays: dict[str, Array]  # (N, K), (N, K, Q) or (N, L), padded at the ends; cellular_power may be (N, 1)
    labels: dict[str, list[str]]  # N names under `instance` and `problem`, if it has them
    seconds: Array | None  # (N,)
    first_channel: int
    left_out: int  # networks that `export` left out for want of an allocation
    notes: list[str]  # on how it was read

    def __len__(self) -> int:
        return len(self.arrays["pair_power"])


class AnswerFile:
    """`FILE` or `FILE#VARIABLE`. Which axis counts the answers is known only once the networks are."""

    def __init__(self, path: Path, one_based: bool) -> None:
        file, name = split_source(str(path))
        suffix = file.suffix.lower()
        if suffix not in SUFFIXES:
            raise InputError(f"expected a file of answers ending in {', '.join(SUFFIXES)}")
        self._variables: dict[str, Variable] = {}
        if suffix in (".npz", ".mat"):
            self._variables = _with_pair_power((mat_variables if suffix == ".mat" else npz_variables)(file), name)
            self._readings = _powers(_read("pair_power", self._variables["pair_power"]))
        elif name:
            raise InputError(f"only .npz and .mat files have variables. Leave out #{name}")
        else:
            self._readings = _powers(read_npy(file)) if suffix == ".npy" else _table(file)
        self.labels = {key: _names(key, self._variables[key]) for key in LABELS if key in self._variables}

        first = self._numbers("first_channel", int(one_based)).ravel().tolist()
        if first not in ([0], [1]):
            raise InputError(f"first_channel: found {brief(first)}; expected 0 or 1")
        if one_based and first == [0]:
            raise InputError("its first_channel says that channels count from 0. Leave out --one-based")
        left_out = self._numbers("left_out", 0).ravel().tolist()
        if len(left_out) != 1 or not float(left_out[0]).is_integer():
            raise InputError(f"left_out: found {brief(left_out)}; expected a count")
        self._first_channel, self._left_out = int(first[0]), int(left_out[0])

    def answers(self, names: Collection[str], counts: Collection[int], size: tuple[int, int]) -> Answers:
        """For networks with these names, whose largest K and Q are `size`. Without names, it has one of `counts`."""
        labels, notes = dict(self.labels), []
        if "instance" not in labels and (found := next(self._lists_of_names(names), None)):
            notes.append(f"its rows are matched by the names in `{found[0]}`")
            labels["instance"] = found[1]
        self._check_spelling(labels.keys())
        if stated := [len(items) for key, items in labels.items() if key == "instance" or len(items) > 1]:
            counts = stated[:1]
        reading, is_turned = self._oriented(names, counts, size, "instance" in labels)
        power = _turned(reading, is_turned)
        count = len(power)
        if own := _network_names(reading, is_turned, names):
            labels["instance"] = own
            reading = replace(reading, column_labels=()) if is_turned else replace(reading, row_labels=())
        notes += label_warnings({"the table": reading})
        notes += reading.notes
        found_shape = f"pair_power is {' × '.join(map(str, reading.values.shape))}"
        if is_turned:
            notes.append(f"{found_shape}, so each {'column' if power.ndim == 2 else 'page'} was read as an answer")
        elif (
            count > 1 and set(power.shape) == {count} and not (own or _STACKED in notes or "format" in self._variables)
        ):
            notes.append(f"{found_shape}: each row was read as an answer. If the last axis counts them, move it first")

        arrays = {"pair_power": power}
        for key in ALL_KEYS:
            is_wanted = key not in arrays and (key != "pair_channel" or power.ndim == 2)
            if is_wanted and (array := self._numbers(key, ())).size:
                arrays[key] = _rows(key, array, count, is_turned or _STACKED in notes)
        if len(labels.get("problem", ())) == 1:
            labels["problem"] = labels["problem"] * count
        for key, items in labels.items():
            _check_count(key, len(items), count)
        seconds = _seconds(self._numbers("seconds", ()), count) if "seconds" in self._variables else None
        return Answers(arrays, labels, seconds, self._first_channel, self._left_out, notes)

    def _numbers(self, key: str, default: Any) -> Array:
        return as_numbers(key, _read(key, self._variables[key]) if key in self._variables else default)

    def _lists_of_names(self, names: Collection[str]) -> Iterator[tuple[str, list[str]]]:
        """The variables that name the networks, whatever they are called."""
        for key, variable in self._variables.items():
            if key not in KEYS and (variable.read_lines or prod(variable.shape) == max(variable.shape, default=0)):
                with suppress(InputError):
                    items = _names(key, variable)
                    if len(items) > 1 and any(item in names for item in items):
                        yield key, items

    def _check_spelling(self, labels: Collection[str]) -> None:
        """An array that was meant to count must not be passed over."""
        absent = {*ALL_KEYS, *LABELS, "first_channel"} - {*self._variables, *labels}
        for key in sorted(self._variables.keys() - {*KEYS, *FIELDS, "max_cellular_power"}):
            if meant := get_close_matches(key.lower(), absent, n=1, cutoff=0.85):
                raise InputError(f"found the array {brief(key)}, which is not read. Rename it {meant[0]} or remove it")

    def _oriented(
        self, names: Collection[str], counts: Collection[int], size: tuple[int, int], has_names: bool
    ) -> tuple[Reading, bool]:
        """The likeliest reading that fits, and whether its last axis counts the answers. Or else the likeliest."""
        for reading in self._readings:
            for is_turned in (True, False) if _network_names(reading, True, names) else (False, True):
                power, is_labelled = _turned(reading, is_turned), bool(_network_names(reading, is_turned, names))
                found, wanted = power.shape[1:], size[: power.ndim - 1]
                may_be_padded = not is_turned and (has_names or is_labelled or np.isnan(power[:, size[0] :]).any())
                fits = found == wanted or (may_be_padded and all(map(operator.ge, found, wanted)))
                if fits and (len(power) in counts or is_labelled) and (power.ndim == 2 or found[1] > 1):
                    return reading, is_turned
        for reading in self._readings:
            if reading.values.ndim == 2:
                return reading, False
        raise InputError(
            f"pair_power: found shape {self._readings[0].values.shape}; expected (N, K) = {min(counts), size[0]}, "
            f"with a row for each answer, or (N, K, Q) = {min(counts), *size}"
        )


def _with_pair_power(everything: dict[str, Variable], name: str) -> dict[str, Variable]:
    """The variables that count, among which `pair_power` is the one that was named, or the only one that can be."""
    if name and name not in everything:
        if not members(everything, name):
            raise InputError(f"has no variable {brief(name)}. It holds: {described(everything)}")
        everything, name = members(everything, name), ""
    if name:
        struct, _, name = name.rpartition(".")
        variables = members(everything, struct) if struct else dict(everything)
        if name != "pair_power" and "pair_power" in variables:  # the other arrays are those of another allocation
            variables = {key: item for key, item in variables.items() if key in (name, *LABELS)}
    else:
        variables = beside(everything, "pair_power")
        unknown = [key for key in variables if key not in KEYS]
        numeric = unknown if len(unknown) == 1 else [key for key in unknown if not _is_text(key, variables[key])]
        if "pair_power" not in variables and (len(numeric) != 1 or numeric[0] in FIELDS):
            raise InputError(
                f"has no array pair_power. Name the powers as FILE#ARRAY. It holds: {described(variables)}"
            )
        name = "pair_power" if "pair_power" in variables else numeric[0]
    power = variables.pop(name)
    return variables | {"pair_power": power}


def _is_text(key: str, variable: Variable) -> bool:
    with suppress(InputError):
        return prod(variable.shape) <= 10**7 and bool(_names(key, variable))
    return False


def _powers(value: Any) -> list[Reading]:
    """The ways to see it as (N, K) or (N, K, Q), or with N last. Truth values stay so."""
    is_truth = isinstance(value, np.ndarray) and value.dtype == bool
    array = np.atleast_2d(value if is_truth else as_numbers("pair_power", value))
    if array.ndim == 2:
        return [Reading(array), Reading(array[None])]
    readings = [Reading(array)] if array.ndim == 3 else []
    if sum(size > 1 for size in array.shape[1:]) <= 1:
        readings.append(Reading(array.reshape(len(array), prod(array.shape[1:]))))
    elif array.ndim == 3 and len(array) == 1:  # as cat(3, ...) joins rows
        readings.append(Reading(array[0].T, (_STACKED,)))
    if not readings:
        raise InputError(f"pair_power: found shape {array.shape}; expected two or three axes")
    return readings


def _turned(reading: Reading, is_turned: bool) -> Array:
    return np.moveaxis(reading.values, -1, 0) if is_turned else reading.values


def _table(path: Path) -> list[Reading]:
    """A table whose every value is the word true or false is a schedule."""
    words = len(re.findall(r"\b(?:true|false)\b", read_text(path, MAX_TABLE_BYTES, keeps_words=False), re.IGNORECASE))
    readings = []
    for reading in sorted(read_table(path, words > 0), key=lambda item: item.doubt):
        values = as_numbers("pair_power", reading.values)
        is_truth = words >= values.size and np.isin(values, (0, 1)).all()
        readings.append(replace(reading, values=values == 1 if is_truth else values))
    return readings + [Reading(item.values[None], item.notes) for item in readings]  # one answer, on several channels


def _network_names(reading: Reading, is_turned: bool, names: Collection[str]) -> list[str]:
    """The labels of a table's rows, or of its columns, if they name the networks."""
    labels = reading.column_labels if is_turned else reading.row_labels
    return list(labels) if any(label in names for label in labels) else []


def _rows(key: str, array: Array, count: int, is_turned: bool) -> Array:
    """(count, links). Where the answers run along the last axis of `pair_power`, they may here too."""
    if key == "cellular_power" and array.size == 1:
        return np.full((count, 1), array.item())
    if array.ndim < 2:
        array = array.reshape((1, -1) if count == 1 else (-1, 1))
    elif is_turned and array.shape[-1] == count:
        array = np.moveaxis(array, -1, 0)
    if sum(size > 1 for size in array.shape[1:]) > 1:
        raise InputError(f"{key}: found shape {array.shape}; expected two axes, with a row for each answer")
    _check_count(key, len(array), count)
    return array.reshape(count, -1)


def _seconds(array: Array, count: int) -> Array:
    array = np.full(count, array.item()) if array.size == 1 else array.ravel()
    _check_count("seconds", len(array), count)
    if (wrong := (array < 0) | np.isinf(array)).any():
        raise InputError(f"seconds: found {array[wrong][0]:g}; expected a time, or NaN where it is unknown")
    return array


def _check_count(key: str, found: int, count: int) -> None:
    if found != count:
        raise InputError(f"{key}: found {found:,} entries; expected {count:,}, as in pair_power")


def _names(key: str, variable: Variable) -> list[str]:
    with located(key):
        if variable.read_lines:
            return variable.read_lines()
    items = np.asarray(_read(key, variable), dtype=object).ravel().tolist()
    items = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in items]
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"{key}: found {brief(item)}; expected names, as text")
    return items


def _read(key: str, variable: Variable) -> Any:
    try:
        return variable.read_keeping_truth() if key == "pair_power" else variable.read()
    except InputError as error:  # the reader of .npz files names the array itself
        raise InputError(f"{key}: {str(error).removeprefix(f'{key}: ')}") from None
