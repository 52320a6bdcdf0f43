"""The numbers in a CSV, TSV or text table, without its titles, header and row labels.

A first row or column that counts 0, 1, 2 may be labels or data, so a table can have several readings. The shapes of
the other fields choose among them, and then `doubt`.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from ..errors import InputError, brief
from ..files.disk import read_text
from ..network.fields import Array
from .cells import NUMBERS, WHITESPACE, Kind, Row, splittings, value_of

MAX_TABLE_BYTES = 200 * 10**6

_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std", re.IGNORECASE)
_UNNAMED = re.compile(r"|unnamed: \d+|index|level_\d", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_HAS_MARKS = re.compile(r",|\.\d+\.")  # a comma, or two points in one number: a complex cell holds two numbers

Choice = tuple[int, int]  # how many rows or columns to leave out, and the doubt in doing so


@dataclass(frozen=True)
class Reading:
    """One way to understand a source."""

    values: Array
    notes: tuple[str, ...] = ()
    doubt: int = 0
    lines: Sequence[int] = ()  # of each row, in a table
    first_column: int = 0
    row_labels: tuple[str, ...] = ()
    column_labels: tuple[str, ...] = ()


def truth_as_digits(text: str) -> str:
    """The words true and false as 1 and 0."""
    return re.sub(r"\b(?:(true)|false)\b", lambda word: "1" if word[1] else "0", text, flags=re.IGNORECASE)


def read_table(path: Path, holds_truth_values: bool = False) -> list[Reading]:
    readings, errors = {}, []
    text = read_text(path, MAX_TABLE_BYTES, keeps_words=False)
    options = splittings(truth_as_digits(text) if holds_truth_values else text)
    for delimiter, rows in reversed(options):
        try:
            for item in _readings(rows, delimiter, may_be_two_columns=len(options) > 1):
                is_unlikely = len(options) > 1 and (delimiter == ",") == _looks_like_decimals(options[0][1])
                readings[item.values.shape, item.values.tobytes()] = replace(item, doubt=item.doubt + 3 * is_unlikely)
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return list(readings.values())


def _looks_like_decimals(rows: list[Row]) -> bool:
    """Whether lines such as `0,5` are more likely one number each than two whole ones."""
    cells = [row.cells[0] for row in rows if row.kinds[0] is Kind.NUMBER]
    return all(cell.startswith(("0", "-")) for cell in cells) or any(re.search(r",0\d|e", cell, re.I) for cell in cells)


def _readings(rows: list[Row], delimiter: str, may_be_two_columns: bool) -> Iterator[Reading]:
    rows, has_side_notes = _without_side_notes(rows)
    layouts = Counter(layout for row in reversed(rows) if (layout := _layout(row)))
    if not layouts:
        example = f"; line {rows[-1].line} has {brief(rows[-1].cells)}" if rows else ""
        raise InputError(f"found no row of numbers{example}. Expected a table of plain numbers, without units")
    start, width = max(layouts, key=lambda layout: (layouts[layout], layout[1]))
    model = next(row for row in reversed(rows) if _layout(row) == (start, width))
    above, body, below = _parts(rows, model, start, width)
    header = above[-1] if above and _names_columns(above[-1], start, width) else None
    if len(body) > 1 and _heads_labelled_rows(body, start, width):
        header, body = body[0], body[1:]
        above.append(header)
    notes = [f"left out line {row.line}: {brief(' '.join(row.cells).strip(), 50)}" for row in (*above, *below)][:6]
    if start and any(model.cells[:start]):
        notes.append("left out the row labels")
    if has_side_notes or model.padded_width > width:
        notes.append(f"left out the {'text' if has_side_notes else 'empty cells'} after column {width}")
    if header and delimiter != WHITESPACE and model.padded_width >= len(header.cells):
        width = max(width, len(header.cells))
    _check(body, header, start, width)

    decimal, remark = _decimal_mark(body, start, delimiter, may_be_two_columns)
    values = np.array([[value_of(cell, decimal) for cell in row.cells[start:]] for row in body])
    heads = [(0, 0)] if header else _header_choices(body, start)
    for top, top_doubt in heads:
        for left, left_doubt in _index_choices(body[top:], header, start, width):
            more = [f"left out line {body[0].line}, which numbers the columns"] if top else []
            if left:
                more.append(f"left out column {start + 1}, which numbers the rows")
            first_column, head = start + left, body[0] if top else header
            yield Reading(
                values[top:, left:],
                (*notes, *more, *remark),
                top_doubt + left_doubt,
                [row.line for row in body[top:]],
                first_column,
                row_labels=tuple(" ".join(row.cells[:first_column]).strip() for row in body[top:]),
                column_labels=_column_labels(head, width - first_column, delimiter) if head else (),
            )


def _column_labels(header: Row, columns: int, delimiter: str) -> tuple[str, ...]:
    """The header's last cells, since it may lack a corner. Spaces also cut a label such as `Ch 5` in two."""
    cells = header.cells
    if delimiter == WHITESPACE and len(cells) >= 2 * columns and all(map(_is_whole, cells[::-2][:columns])):
        cells = [f"{cells[at - 1]} {cells[at]}" for at in range(1 - 2 * columns, 0, 2)]
    return tuple(cells[-columns:])


def _without_side_notes(rows: list[Row]) -> tuple[list[Row], bool]:
    """Cut off columns of words to the right of the numbers, if most rows have them in the same place."""
    ends = [
        len(row.kinds) - row.kinds[::-1].index(Kind.NUMBER) if row.kinds[-1] is Kind.TEXT else 0
        for row in rows
        if Kind.NUMBER in row.kinds
    ]
    end, count = Counter(ends).most_common(1)[0] if ends else (0, 0)
    is_numeric = any(Kind.NUMBER in row.kinds[end:] or re.match(r"[-+.\d]", row.cell(end)) for row in rows[1:])
    if not end or count < 2 or is_numeric:
        return rows, False
    return [Row(row.line, row.cells[:end], min(row.padded_width, end)) for row in rows], True


def _layout(row: Row) -> tuple[int, int] | None:
    """Where its numbers start and end, if it is labels followed by numbers."""
    return (row.kinds.index(Kind.NUMBER), len(row.cells)) if _is_labels_then_numbers(row) else None


def _is_labels_then_numbers(row: Row) -> bool:
    return Kind.NUMBER in row.kinds and Kind.TEXT not in row.kinds[row.kinds.index(Kind.NUMBER) :]


def _pattern(cells: Sequence[str]) -> str:
    return re.sub(r"\d+", "0", " ".join(cells)).strip()


def _names_columns(row: Row, start: int, width: int) -> bool:
    named = [cell for cell in row.cells if cell]
    return len(named) >= max(width - start - 1, min(2, width - start))


def _parts(rows: list[Row], model: Row, start: int, width: int) -> tuple[list[Row], list[Row], list[Row]]:
    """The remarks above, the data, and the remarks below. A row that may be damaged data stays in the data."""
    label = _pattern(model.cells[:start])

    def is_remark(row: Row, header_follows: bool) -> bool:
        texts, numbers = row.kinds.count(Kind.TEXT), row.kinds.count(Kind.NUMBER)
        if not texts:
            return False
        if header_follows and row.kinds[0] is not Kind.NUMBER and len(row.cells) != width:
            return True
        if label and _pattern(row.cells[:start]) == label and (numbers or Kind.TEXT not in row.kinds[start:]):
            return False
        if not numbers:
            return True
        if _SUMMARY.fullmatch(row.cells[0].rstrip(":")) or (label and _is_labels_then_numbers(row) and texts <= start):
            return False
        has_one_slip = len(row.cells) == width and texts <= start + 1
        return not has_one_slip and (texts > numbers or (texts == numbers and row.kinds[0] is Kind.TEXT))

    typical = [index for index, row in enumerate(rows) if _layout(row) == (start, width)]
    headers = [
        index
        for index, row in enumerate(rows[: typical[0]])
        if Kind.NUMBER not in row.kinds and _names_columns(row, start, width)
    ]
    first = next(
        index
        for index, row in enumerate(rows)
        if index == typical[0] or not is_remark(row, index < max(headers, default=0))
    )
    last = len(rows)
    while last - 1 > typical[-1] and is_remark(row := rows[last - 1], False):
        if len(row.cells) == width and row.line == rows[last - 2].line + 1:
            break
        last -= 1
    return rows[:first], rows[first:last], rows[last:]


def _is_whole(cell: str) -> bool:
    return re.fullmatch(r"[+-]?\d{1,15}", cell) is not None


def _counts(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(first + step) for step in range(len(cells))] for first in (0, 1))


def _heads_labelled_rows(body: list[Row], start: int, width: int) -> bool:
    """Whether the first row is numbers that name the columns, as in pandas' `,0,1` or a typed `pair,1,2`."""
    first, rest = body[0], body[1:]
    has_labels = any(rest[0].cells[:start])
    labels_end = start if has_labels else start + 1
    corner, index = first.cells[:labels_end], [row.cell(start) for row in rest]
    if labels_end >= width or not (has_labels or all(map(_is_whole, index))):
        return False
    if len(first.cells) == width - labels_end:  # no corner at all, as R and aligned text have it
        return _counts(first.cells) and (has_labels or _counts(index))
    if len(first.cells) != width or Kind.NUMBER in first.kinds[:labels_end]:
        return False
    numbered = _counts(first.cells[labels_end:])
    if not has_labels:
        return (numbered and len(set(index)) == len(index)) or (len(index) > 1 and _counts(index))
    labels = {_pattern(row.cells[:start]) for row in rest}
    return not any(corner) or (numbered and len(labels) == 1 and _pattern(corner) not in labels)


def _check(body: list[Row], header: Row | None, start: int, width: int) -> None:
    has_labels = start > 0 and all(any(row.cells[:start]) for row in body[1:])
    for row in body:
        if _SUMMARY.fullmatch(row.cells[0].rstrip(":")):
            raise InputError(f"line {row.line}: found a row of {brief(row.cells[0])}, which is no link. Delete it")
        is_ragged = len(row.cells) > width or row.padded_width < width
        is_ragged |= not has_labels and Kind.NUMBER in row.kinds[:start]
        if is_ragged and Kind.TEXT not in row.kinds[start:]:
            count = len([cell for cell in row.cells[start * has_labels :] if cell])
            raise InputError(
                f"line {row.line}: found {count} {'value' if count == 1 else 'values'} "
                f"where other rows have {width - start}. "
                "Give every row the same length, or start a remark with #"
            )
        for column in range(start, max(width, len(row.cells))):
            kind = row.kinds[column] if column < len(row.cells) else Kind.HOLE
            if kind is not Kind.NUMBER:
                cell, place = row.cell(column), f"line {row.line}, column {column + 1}"
                if kind is Kind.HOLE:
                    found = brief(cell) if cell else "an empty cell"
                    raise InputError(f"{place}: found {found}; expected a number. Fill the hole (a gain of none is 0)")
                raise InputError(f"{place}: found {brief(cell)}; expected a number. Fix it, or start a remark with #")
    if header and len(header.cells) > 1 and _SUMMARY.fullmatch(header.cells[-1]):
        raise InputError(
            f"line {header.line}: found a column of {brief(header.cells[-1])}, which is no link. Delete it"
        )


def _decimal_mark(body: list[Row], start: int, delimiter: str, may_be_two_columns: bool) -> tuple[str, list[str]]:
    """The mark, and a note on it."""
    cells = [(row, column) for row in body for column in range(start, len(row.cells))]
    if not any(_HAS_MARKS.search(row.cells[column]) for row, column in cells):
        dotted = [row.cells[column] for row, column in cells if "." in row.cells[column]]
        is_doubtful = delimiter == ";" and dotted and all(map(_THOUSANDS.fullmatch, dotted))
        return ".", [f"read the point in {dotted[0]} as a decimal point"] if is_doubtful else []
    misfits = {
        mark: [(row, column) for row, column in cells if not pattern.fullmatch(row.cells[column])]
        for mark, pattern in NUMBERS.items()
    }
    if misfits["."] and misfits[","]:
        row, column = min(misfits.values(), key=len)[0]
        fix = "where other cells have the other decimal mark. Use one throughout"
    elif misfits[","]:
        return ".", ["read commas as thousands marks"]
    elif misfits["."] or delimiter == ";" or may_be_two_columns or all("," in row.cells[at] for row, at in cells):
        return ",", ["read commas as decimal marks"]
    else:
        row, column = next((row, column) for row, column in cells if "," in row.cells[column])
        fix = "whose comma may mark decimals or thousands. Write decimals with a point, and no thousands marks"
    raise InputError(f"line {row.line}, column {column + 1}: found {brief(row.cells[column])}, {fix}")


def _header_choices(body: list[Row], start: int) -> list[Choice]:
    first = body[0].cells[start:]
    if len(body) < 2 or not _counts(first):
        return [(0, 0)]
    stands_out = not any(_is_whole(row.cells[-1]) for row in body[1:])
    if not stands_out or first == ["1"]:
        return [(0, 0), (1, 1)]
    return [(0, int(first[0] == "0")), (1, 0)]  # pandas counts from 0; a row of 1, 2 is a toss-up


def _index_choices(body: list[Row], header: Row | None, start: int, width: int) -> list[Choice]:
    index = [row.cells[start] for row in body]
    if width - start < 2 or not all(map(_is_whole, index)) or len(set(index)) < len(index):
        return [(0, 0)]
    names = header.cells if header else []
    if len(names) == width:
        columns = range(start, width - 1)
        unnamed = next((at - start for at in columns if not _UNNAMED.fullmatch(names[at])), len(columns))
        if unnamed or (not _is_whole(names[start]) and _counts(names[start + 1 :])):
            return [(unnamed or 1, 0)]
        if _pattern([names[start]]) == _pattern([names[start + 1]]):
            return [(0, 0)]
        is_likely = _counts(index) and len(index) > 1
    elif _counts(index):
        stands_out = not all(_is_whole(row.cells[at]) for row, at in product(body, range(start + 1, width)))
        is_likely = len(names) == width - 1 or (stands_out and len(index) > 1)
    else:
        return [(0, 0)]
    return [(0, int(is_likely)), (1, int(not is_likely))]
