"""From the text of a table to rows of cells: its delimiter, and the ways that people write numbers."""

import csv
import re
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, lru_cache

from ..errors import InputError

WHITESPACE = " "
DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)  # of those that explain as many digits, the first is taken
SAMPLED_LINES = 200

_HOLE = re.compile(r"|[+-]?nan|na|n/a|null|none|missing|<na>|[-–—?.]+|#(n/a|n[va]|[a-z/0]+[!?]|#+)", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(%|#(?!(n/a|nv|#+|[a-z/0]+[!?])\s*([,;|\t]|$|[-\d])))", re.IGNORECASE)
_RULE = re.compile(r"(?=.*(---|===))[-=|+:\s]+")
_SPELLING = str.maketrans(
    {"−": "-", "–": "-", "－": "-", "．": ".", "\u200e": None, "\u200f": None, "\u200b": None, "\ufeff": None}
)


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}'’\s]\d{{3}})+|\d+)"
    fraction = rf"{whole}(?:\.\d*)?|\.\d+" if decimal == "." else rf"{whole}(?:,\d+)?"
    real = rf"(?:(?:{fraction})(?:[ed][+-]?\d+)?|inf(?:inity)?)"
    complex_number = rf"(?:[+-]?{real}\s*(?=[+-]))?[+-]{{0,2}}\s*{real}[ij]"
    return re.compile(rf"[+-]?{real}|{complex_number}|\({complex_number}\)", re.IGNORECASE)


NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}  # by decimal mark


class Kind(Enum):
    NUMBER = 1
    HOLE = 2
    TEXT = 3


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    if len(cell) < 200 and (NUMBERS["."].fullmatch(cell) or NUMBERS[","].fullmatch(cell)):
        return Kind.NUMBER
    return Kind.HOLE if _HOLE.fullmatch(cell) else Kind.TEXT


def value_of(cell: str, decimal: str) -> float | complex:
    """The number in a cell that matches `NUMBERS[decimal]`."""
    if decimal == ",":
        cell = cell.replace(".", "").replace(",", ".")
    try:
        return float(cell)
    except ValueError:
        plain = re.sub(r"[,'’\s]", "", cell.lower()).replace("d", "e")
        if not plain.endswith(("i", "j", ")")):
            return float(plain)
        signs = re.sub(r"[+-]{2}", lambda pair: "+-"[pair[0].count("-") % 2], plain.strip("()"))  # NumPy's 1+-2j
        return complex(signs[:-1] + "j")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]  # without the blank ones at the end
    padded_width: int

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cell) for cell in self.cells]

    def cell(self, column: int) -> str:
        return self.cells[column] if 0 <= column < len(self.cells) else ""


def splittings(text: str) -> list[tuple[str, list[Row]]]:
    """The delimiter and the rows. There are two answers if `0,5` may be one column or two."""
    lines = [(number, line) for number, line in enumerate(text.translate(_SPELLING).split("\n"), 1) if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0][1], re.IGNORECASE)):
        delimiters, lines = [declared[1]], lines[1:]
    else:
        delimiters = []
    lines = [(number, line) for number, line in lines if not _COMMENT.match(line) and not _RULE.fullmatch(line)]
    if not delimiters:
        sample = [(number, line[:5000]) for number, line in lines[:SAMPLED_LINES]]
        scores = {delimiter: _explained_digits(sample, delimiter) for delimiter in DELIMITERS}
        best = [delimiter for delimiter in DELIMITERS if scores[delimiter] == max(scores.values())]
        delimiters = best[:1]
        if best == [WHITESPACE] and _is_tabbed(_rows(sample, "\t")):
            delimiters = ["\t"]  # spaces found only the digits in labels such as "pair 12"
        if "," in best[1:] and not any(
            len(row.cells) > 1 and Kind.NUMBER in row.kinds for row in _rows(sample, best[0])
        ):
            delimiters.append(",")
    return [(delimiter, _rows(lines, delimiter)) for delimiter in delimiters]


def _explained_digits(lines: list[tuple[int, str]], delimiter: str) -> int:
    """Digits in the numbers of rows that end in one, so that a figure in a title does not count."""
    rows = [row for row in _rows(lines, delimiter) if row.kinds[-1] is not Kind.TEXT or row.kinds[0] is Kind.NUMBER]
    wide = any(len(row.cells) > 1 for row in rows)
    numbers = [cell for row in rows for cell, kind in zip(row.cells, row.kinds, strict=True) if kind is Kind.NUMBER]
    # In a lone cell, "1 234" is two numbers and "1,234,567" three.
    return sum(sum(map(str.isdigit, cell)) for cell in numbers if wide or not re.search(r" |,.*[,.]|\..*,", cell))


def _is_tabbed(rows: list[Row]) -> bool:
    """Whether tabs part the numbers, and spaces never do."""
    words = (cell.split() for row in rows for cell in row.cells if kind_of(cell) is Kind.TEXT)
    is_spaced = any(sum(kind_of(word) is Kind.NUMBER for word in cell) > 1 for cell in words)
    return not is_spaced and any(Kind.NUMBER in row.kinds[1:] for row in rows)


def _rows(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for number, line in lines:
        if delimiter == WHITESPACE:
            line = " ".join(line.split())
        try:
            cells = [
                cell.strip()
                for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != WHITESPACE))
            ]
        except csv.Error:
            cells = [cell.strip() for cell in line.split(delimiter)]
        except (TypeError, ValueError):
            raise InputError(f"sep={delimiter!r} is no usable delimiter. Save the table with commas") from None
        width = len(cells)
        while cells and not cells[-1] and line.strip() != '""':  # pandas writes a lone missing value as ""
            cells.pop()
        if cells:
            rows.append(Row(number, cells, width))
    return rows
