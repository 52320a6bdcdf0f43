"""MATLAB's v7.3 files, which are HDF5 with every array's axes reversed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.fields import check_entries
from .hdf5 import ELSEWHERE, import_h5py
from .json_files import MAX_NESTING
from .variables import CELL_ARRAY, MAX_TEXT_LENGTH, NOT_LINES, OBJECT, STRUCT_ARRAY, Variable, unreadable


def variables(path: Path) -> Iterator[tuple[str, Variable]]:
    h5py = import_h5py(", or save it in MATLAB with save(..., '-v7')")

    def walk(group: Any, route: tuple[str, ...]) -> Iterator[tuple[str, Variable]]:
        for name in (name for name in group if not name.startswith("#")):  # those are MATLAB's own
            label = ".".join((*route, name))
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                yield label, ELSEWHERE
                continue
            item, kind = group[name], _matlab_class(group[name])
            lines = partial(_lines, path, item.name)
            if isinstance(item, h5py.Group):
                if "MATLAB_sparse" in item.attrs:
                    yield label, unreadable("a sparse array in a v7.3 file", "Save it with full()")
                elif kind in ("struct", "") and len(route) < MAX_NESTING:
                    yield from walk(item, (*route, name))
                else:
                    yield label, OBJECT
            elif item.is_virtual or item.external:
                yield label, ELSEWHERE
            elif "MATLAB_object_decode" in item.attrs:
                yield label, OBJECT
            elif item.dtype.hasobject:
                yield label, replace(CELL_ARRAY, read_lines=lines) if kind == "cell" else STRUCT_ARRAY
            else:
                shape = _empty_shape(item) or tuple(item.shape[::-1])
                read = partial(_read, path, item.name)
                yield label, Variable(shape, read, lines if kind == "char" else None, kind == "logical")

    with h5py.File(path, "r") as file:
        yield from walk(file, ())


def _matlab_class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "")
    return kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)


def _empty_shape(item: Any) -> tuple[int, ...]:
    """An empty array is stored as the list of its sizes."""
    if not item.attrs.get("MATLAB_empty", 0):
        return ()
    shape = tuple(map(int, item[:32]))
    return shape if 0 in shape else (0, 0)


def _read(path: Path, name: str) -> Any:
    import h5py

    with h5py.File(path, "r") as file:
        item = file[name]
        is_text, is_complex = _matlab_class(item) == "char", item.dtype.names == ("real", "imag")
        if shape := _empty_shape(item):
            return "" if is_text else np.zeros(shape)
        check_entries("the array", item.shape[::-1])
        if item.dtype.itemsize > 32 or (is_text and prod(item.shape) > min(max(item.shape), MAX_TEXT_LENGTH)):
            raise InputError(f"found {item.dtype} of shape {item.shape[::-1]}; expected numbers, or one short line")
        array = np.asarray(item[()]).T
    if is_text:
        return _decoded(array)
    return array["real"] + 1j * array["imag"] if is_complex else array


def _lines(path: Path, name: str) -> list[str]:
    """The texts of a cell array, or the rows of a matrix of characters without the spaces that pad them."""
    import h5py

    def rows(item: Any) -> list[str]:
        is_here = isinstance(item, h5py.Dataset) and not (item.is_virtual or item.external)
        if not is_here or _matlab_class(item) != "char" or item.dtype.kind != "u":
            raise InputError(NOT_LINES)
        check_entries("the text", item.shape)
        return [""] if _empty_shape(item) else list(map(_decoded, item[()].T))

    with h5py.File(path, "r") as file:
        variable = file[name]
        if _matlab_class(variable) == "char":
            return [row.rstrip(" ") for row in rows(variable)]
        check_entries("the array", variable.shape)
        cells = [rows(file[reference]) for reference in variable[()].ravel()]  # each cell refers to a dataset
    if any(len(cell) != 1 for cell in cells):
        raise InputError(NOT_LINES)
    return [line for (line,) in cells]


def _decoded(characters: Any) -> str:
    return characters.astype("<u2").tobytes().decode("utf-16-le", errors="replace")
