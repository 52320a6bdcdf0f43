"""MATLAB's level 5 files: what `save -v6` and `save -v7` write.

SciPy's reader sets no limit on size, loses the names of objects, and can crash the process on a damaged file.
The format is a tree of tagged elements, so we walk it ourselves, and test against SciPy.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.fields import Array, check_entries
from .disk import MAX_BINARY_BYTES
from .json_files import MAX_NESTING
from .variables import CELL_ARRAY, MAX_TEXT_LENGTH, NOT_LINES, OBJECT, STRUCT_ARRAY, Variable

HEADER_BYTES = 128
HEAD_BYTES = 4096  # enough for a variable's class, shape and name
COMPRESSED = 15
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # UTF-8, UTF-16 and UTF-32
UTF8 = 16
CELL, STRUCT, CHAR, SPARSE, LAST_NUMERIC, OPAQUE = 1, 2, 4, 5, 15, 17
COMPLEX_FLAG, LOGICAL_FLAG = 0x800, 0x200


class _Matrix:
    """One variable. Its header is read at once, and the parts after it on demand."""

    def __init__(self, data: memoryview, order: str) -> None:
        self.order, self._data, self._position = order, data, 0
        self.flags = int(self.numbers()[0]) if data else LAST_NUMERIC
        self.kind = self.flags & 0xFF
        self.shape: tuple[int, ...] = tuple(map(int, self.numbers())) if data and self.kind != OPAQUE else (0, 0)
        self.name = bytes(self.part()[1]).decode(errors="replace") if data else ""
        if min(self.shape) < 0 or len(self.shape) > 32:
            raise ValueError("a shape makes no sense")

    def part(self) -> tuple[int, memoryview]:
        kind, size = struct.unpack_from(f"{self.order}II", self._data, self._position)
        if kind >> 16:  # up to four bytes, packed into the tag
            kind, size, start, length = kind & 0xFFFF, min(kind >> 16, 4), self._position + 4, 8
        else:
            start, length = self._position + 8, 8 + size + -size % 8
        if start + size > len(self._data):
            raise ValueError("it ends too soon")
        self._position += length
        return kind, self._data[start : start + size]

    def numbers(self) -> Array:
        kind, data = self.part()
        return np.frombuffer(data, self.order + TYPES[kind])

    def fields(self) -> Iterator[tuple[str, "_Matrix"]]:
        width, names = int(self.numbers()[0]), bytes(self.part()[1])
        for start in range(0, len(names), width or 1):
            name = names[start : start + width].partition(b"\0")[0].decode(errors="replace")
            yield name, _Matrix(self.part()[1], self.order)

    def value(self) -> Any:
        check_entries("the array", self.shape)
        if self.kind == CHAR:
            return self._text()
        if not prod(self.shape):
            return np.zeros(self.shape)
        if self.kind != SPARSE:
            return self._values().reshape(self.shape, order="F")
        if self.flags & LOGICAL_FLAG:
            raise InputError("found a sparse logical array. Save it with double()")
        rows, starts, values = self.numbers(), self.numbers(), self._values()
        dense, count = np.zeros(self.shape, np.result_type(values, float)), int(starts[-1])
        columns = np.searchsorted(starts, np.arange(min(count, len(rows))), side="right") - 1
        dense[rows[:count], columns] = values[:count]
        return dense

    def lines(self) -> list[str]:
        """The texts of a cell array, or the rows of a matrix of characters without the spaces that pad them."""
        if self.kind == CHAR:
            text, rows = self._characters(), self.shape[0]
            return [text[row::rows].rstrip(" ") for row in range(min(rows, len(text)))]
        cells = [_Matrix(self.part()[1], self.order) for _ in range(prod(self.shape))]
        if any(cell.kind != CHAR for cell in cells):
            raise InputError(NOT_LINES)
        return [cell.value() for cell in cells]

    def _values(self) -> Array:
        real = self.numbers()
        if not self.flags & COMPLEX_FLAG:
            return real
        values = real.astype(complex)
        values.imag = self.numbers()
        return values

    def _text(self) -> str:
        if prod(self.shape) > min(max(self.shape), MAX_TEXT_LENGTH):
            raise InputError(f"found text of shape {self.shape}; expected one short line")
        return self._characters()

    def _characters(self) -> str:
        kind, data = self.part()
        suffix = "-le" if self.order == "<" else "-be"
        encoding = {"1": "utf-8" if kind == UTF8 else "latin-1", "2": f"utf-16{suffix}", "4": f"utf-32{suffix}"}
        return bytes(data).decode(encoding[TYPES[kind][1]], errors="replace")


def variables(path: Path, order: str) -> Iterator[tuple[str, Variable]]:
    """Every variable, with the fields of a struct as `struct.field`."""
    offset, end = HEADER_BYTES, path.stat().st_size
    while offset < end:
        matrix, size = _matrix_at(path, order, offset, HEAD_BYTES)
        if offset + size > end:
            raise ValueError("it ends too soon")
        if matrix.kind == STRUCT:
            matrix = _matrix_at(path, order, offset)[0]
        if matrix.name:  # the nameless one is MATLAB's own store of objects
            for route, field in _walk(matrix, ()):
                yield ".".join((matrix.name, *route)), _variable(field, partial(_whole, path, order, offset, route))
        offset += size


def _walk(matrix: _Matrix, route: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], _Matrix]]:
    if matrix.kind == STRUCT and prod(matrix.shape) == 1 and len(route) < MAX_NESTING:
        for name, field in matrix.fields():
            yield from _walk(field, (*route, name))
    else:
        yield route, matrix


def _variable(head: _Matrix, whole: Callable[[], _Matrix]) -> Variable:
    if CHAR <= head.kind <= LAST_NUMERIC:
        variable = Variable(
            head.shape, lambda: whole().value(), is_logical=bool(head.flags & LOGICAL_FLAG) and head.kind != CHAR
        )
    else:
        variable = {CELL: CELL_ARRAY, STRUCT: STRUCT_ARRAY}.get(head.kind, OBJECT)
    return replace(variable, read_lines=lambda: whole().lines()) if head.kind in (CELL, CHAR) else variable


def _whole(path: Path, order: str, offset: int, route: tuple[str, ...]) -> _Matrix:
    check_entries("the array", _matrix_at(path, order, offset, HEAD_BYTES)[0].shape)
    matrix = _matrix_at(path, order, offset)[0]
    for step in route:
        matrix = dict(matrix.fields())[step]
    return matrix


def _matrix_at(path: Path, order: str, offset: int, limit: int | None = None) -> tuple[_Matrix, int]:
    """The variable there, or its first `limit` bytes, and its length in the file."""
    with path.open("rb") as file:
        file.seek(offset)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        data = file.read(min(size, limit or path.stat().st_size))
    if kind == COMPRESSED:
        stream = zlib.decompressobj()
        _, length = struct.unpack(f"{order}II", stream.decompress(data, 8))
        if not limit and length > MAX_BINARY_BYTES:
            raise InputError(f"a variable unpacks to {length:,} bytes, past the limit of {MAX_BINARY_BYTES:,}")
        data = stream.decompress(stream.unconsumed_tail, limit or length + 1)
        # Some writers flush the stream and never finish it. It then has no checksum, and only its length can tell.
        if not limit and not stream.eof and len(data) != length:
            raise ValueError("a compressed variable is damaged")
    return _Matrix(memoryview(data), order), 8 + size
