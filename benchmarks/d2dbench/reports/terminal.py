"""What `run` and `report` print: one screen with the answer, and on request every table."""

import shutil
import textwrap
from pathlib import Path

import pandas as pd
from rich.cells import cell_len
from rich.console import Console

from ..record.shared_runs import unfold
from ..text import printable, shortened
from .alerts import Alert, alerts, failure_tables, unfinished
from .headline import Length, sentences
from .overview import MOST_PROBLEMS, Overview, overview
from .paper_tables import paper_tables, sizes_as_sweep
from .presentation import presented
from .rankings import standings_tables
from .sizes import LEGEND, size_tables
from .standings import Standings, all_standings
from .sweeps import all_sweeps
from .table import COLUMNS, Table, counted, header_lines, listed, show

MAX_LINES = 57  # which leaves room in 60 for what `make bench` adds
SHOWN_ALERTS = 2
ALERT_LINES = 5
FAILURE_LINES = 7
LEAST_SENTENCE_LINES = 8  # before the tables give up rows
NOTE_LINES = 8
LEAST_ROWS = 3  # of a table, before the last tables go
LEAST_NAME = 16  # characters, before the table grows wider
HEADING_WIDTHS = (32, 20, 11, 1)  # tried in turn, until the table fits
MORE = "... and more: see --details"


def show_results(frame: pd.DataFrame, folder: Path, details: bool = False, planned: int = 0) -> None:
    """Print the results of a command, and where its report is. An unfinished one `planned` more runs than it has."""
    frame, look = presented(frame)
    frame = unfold(frame)
    problems = all_standings(frame, look)
    found = [*unfinished(len(frame), planned), *alerts(frame, SHOWN_ALERTS)]
    for line, style in screen(frame, problems, found, folder, details):
        Console(highlight=False).out(line, style=style) if style else print(line, flush=True)
    if details:
        print(flush=True)
        tables = [table for item in problems for table in (*standings_tables(item), *size_tables(item))]
        first = overview(frame, problems).noted_tables()
        sweeps = all_sweeps(frame, look)
        swept = {sweep.problem for sweep in sweeps}
        sweeps += filter(None, (sizes_as_sweep(item) for item in problems if item.problem not in swept))
        show([*first, *(table for sweep in sweeps for table in paper_tables(sweep)), *tables, *failure_tables(frame)])
        print("\n".join(line for text in (LEGEND, *map(_flagged, alerts(frame))) for line in _wrapped(text)))


def screen(
    frame: pd.DataFrame, problems: list[Standings], found: list[Alert], folder: Path, details: bool
) -> list[tuple[str, str]]:
    """At most MAX_LINES lines, each with its style. What does not fit is cut, and a line says so."""
    colour = "bold green" if all(alert.is_good_news for alert in found) else "bold red"
    warnings = _cut([line for alert in found for line in _wrapped(_flagged(alert))], ALERT_LINES)
    failures = _cut(_failure_lines(frame), FAILURE_LINES)
    places = [f"Report: {printable(str(folder / 'report.html'))}"]
    if frame.parameter.notna().any():
        places.append(f"Sweep: {printable(str(folder / 'sweep.csv'))}, drawn in {printable(str(folder / 'figures'))}")
    if not details:
        places.append("Add --details for the rankings, the tests and the tables by size.")

    room = MAX_LINES - sum(len(part) + 1 for part in (warnings, failures) if part) - len(places) - 2
    lengths = [Length.WITHOUT_INTERVALS] if len(problems) > MOST_PROBLEMS else list(Length)
    openings = [[line for text in sentences(frame, problems, length) for line in _wrapped(text)] for length in lengths]
    grid = _overview(overview(frame, problems), room - min(len(openings[-1]), LEAST_SENTENCE_LINES))
    opening = next((lines for lines in openings if len(lines) <= room - len(grid)), openings[-1])
    parts = [(warnings, colour), (_cut(opening, room - len(grid)), ""), (grid, ""), (failures, ""), (places, "")]
    return [(line, style) for lines, style in parts if lines for line in (*lines, "")][:-1]


def _flagged(alert: Alert) -> str:
    return f"!!! {alert.text}"


def _failure_lines(frame: pd.DataFrame) -> list[str]:
    return [
        line
        for table in failure_tables(frame)
        for solver, status, runs, message in table.rows
        for line in _wrapped(f"Failures of {solver}: {runs} {status}. The first, on {message}")
    ]


def _wrapped(text: str) -> list[str]:
    width = min(max(shutil.get_terminal_size((COLUMNS, 0)).columns, 72), COLUMNS)
    return textwrap.wrap(printable(text), width, subsequent_indent="  ", break_on_hyphens=False)


def _cut(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[: most - 1], MORE]


def _overview(found: Overview, most: int) -> list[str]:
    """In at most this many lines. The longest tables give up their last rows first, and then the last tables go."""
    notes, grids = _cut(_wrapped(found.note), NOTE_LINES), [_grid(table) for table in found.tables]
    if not grids:
        return notes
    for count in range(len(grids), 0, -1):
        for rows in range(max(LEAST_ROWS, *(len(body) for _, body in grids)), LEAST_ROWS - 1, -1):
            lines = [line for head, body in grids[:count] for line in ("", *head, *body[:rows])]
            hidden = {row[0] for table in found.tables[:count] for row in table.rows[rows:]}
            rest = [counted(len(hidden), "more solver")] if hidden else []
            rest += [counted(len(grids) - count, "more table")] if count < len(grids) else []
            more = [f"... and {listed(rest)}: see --details"] if rest else []
            if len(lines := [found.title, *lines[len(grids) == 1 :], *more, "", *notes]) <= most:
                return lines
    return _cut(lines, most)


def _grid(table: Table) -> tuple[list[str], list[str]]:
    """The lines of the heading and of the rows, for a table whose first column is names."""
    names, *columns = zip(*([printable(cell) for cell in row] for row in table.rows), strict=True)
    for heading_width in HEADING_WIDTHS:
        heads = [header_lines(*column, heading_width) for column in zip(table.header[1:], columns, strict=True)]
        widths = [max(map(cell_len, (*head, *cells))) for head, cells in zip(heads, columns, strict=True)]
        spare = COLUMNS - sum(widths) - len(widths)
        if spare >= min(max(map(cell_len, (table.header[0], *names))), 2 * LEAST_NAME) + len(widths):
            break
    names = tuple(shortened(name, max(spare, LEAST_NAME)) for name in names)
    name_width = max(map(cell_len, (table.header[0], *names)))
    gutter = " " * min(3, 1 + max(0, spare - name_width) // len(widths))

    def line(name: str, cells: list[str]) -> str:
        padded = (" " * (width - cell_len(cell)) + cell for cell, width in zip(cells, widths, strict=True))
        return gutter.join([name + " " * (name_width - cell_len(name)), *padded]).rstrip()

    depth = max(map(len, heads))
    first, *others = ([""] * (depth - len(head)) + head for head in ([table.header[0]], *heads))
    top = [line(name, cells) for name, *cells in zip(first, *others, strict=True)]
    rule = "-" * (name_width + sum(widths) + len(gutter) * len(widths))
    return [*top, rule], [line(name, cells) for name, *cells in zip(names, *columns, strict=True)]
