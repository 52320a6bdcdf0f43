"""A table of plain text, and its forms for the terminal, Markdown and LaTeX."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from ..text import latex, markdown, printable

NOTHING = "–"
COLUMNS = 100  # of a terminal
COLUMN_LETTERS, PAGE_LETTERS = 58, 114  # that fit a table of one column, and of two, in LaTeX
HEADING_LETTERS = 10  # to which LaTeX breaks the heading of a narrow column
LONG_TEXT = 36  # letters, from which LaTeX breaks a cell


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: Sequence[int] = (0,)  # aligned left; the rest hold numbers
    bold: frozenset[tuple[int, int]] = frozenset()  # rows and columns
    label: str = ""  # for LaTeX; by default, from the title
    rule_after: int = 0  # this many rows

    def marked_rows(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        """The cells in some format, in which `bold` holds %s for a cell's text."""
        return [
            [bold % escape(cell) if (row, column) in self.bold else escape(cell) for column, cell in enumerate(cells)]
            for row, cells in enumerate(self.rows)
        ]

    def to_markdown(self) -> str:
        rule = [":--" if index in self.text_columns else "--:" for index in range(len(self.header))]
        cells = [list(map(markdown, self.header)), rule, *self.marked_rows(markdown, "**%s**")]
        body = "\n".join(f"| {' | '.join(row)} |" for row in cells) if self.rows else ""
        return "\n\n".join(filter(None, (f"### {markdown(self.title)}", body, markdown(self.note))))

    def to_latex(self, label: str = "") -> str:
        """One column of a page wide if it fits, and otherwise two. Columns that still do not fit go on below."""
        if not self.rows:
            return latex(self.note)
        widths = [self._letters(index) for index in range(len(self.header))]
        parts: list[list[int]] = [[0]]
        for index in range(1, len(widths)):
            if len(parts[-1]) > 1 and sum(widths[column] for column in (*parts[-1], index)) > PAGE_LETTERS:
                parts.append([0])
            parts[-1].append(index)
        environment = "table" if sum(widths) <= COLUMN_LETTERS else "table*"
        caption = latex(f"{self.title}. {self.note}".strip())
        lines = [
            rf"\begin{{{environment}}}[{'htbp' if environment == 'table' else 'tp'}]",
            r"  \centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"  \caption{{{caption}}}" + (rf"\label{{{label}}}" if label else "") + r"\smallskip",
            "\n  \\par\\medskip\n".join(map(self._tabular, parts)),
            rf"\end{{{environment}}}",
        ]
        return "\n".join(lines)

    def _heading(self, index: int) -> list[str]:
        """On several lines, unless the whole table is narrow."""
        is_narrow = (
            sum(max(map(len, column)) + 2 for column in zip(self.header, *self.rows, strict=True)) <= COLUMN_LETTERS
        )
        cells = [row[index] for row in self.rows]
        return [self.header[index]] if is_narrow else header_lines(self.header[index], cells, HEADING_LETTERS)

    def _letters(self, index: int) -> int:
        cells = [re.sub(r"(?<=\d)e(?=[-+]\d)", " × 10", row[index]) for row in self.rows]
        longest = max(map(len, [*self._heading(index), *cells]))
        return min(longest, LONG_TEXT) + 2

    def _tabular(self, indices: list[int]) -> str:
        def line(cells: Sequence[str]) -> str:
            return "    " + " & ".join(cells[index] for index in indices) + r" \\"

        def column(index: int) -> str:
            is_long = any(len(row[index]) > LONG_TEXT for row in self.rows)
            return "r" if index not in self.text_columns else rf"p{{{LONG_TEXT // 2}em}}" if is_long else "l"

        def heading(index: int) -> str:
            if len(words := self._heading(index)) < 2:
                return latex(self.header[index])
            side = "l" if index in self.text_columns else "r"
            return rf"\shortstack[{side}]{{" + r"\\".join(rf"\strut {latex(word)}" for word in words) + "}"

        body = list(map(line, self.marked_rows(_latex_cell, r"\textbf{%s}")))
        if 0 < self.rule_after < len(body):
            body.insert(self.rule_after, r"    \midrule")
        head = line([heading(index) for index in range(len(self.header))])
        start, end = rf"  \begin{{tabular}}{{{''.join(map(column, indices))}}}", r"  \end{tabular}"
        return "\n".join([start, r"    \toprule", head, r"    \midrule", *body, r"    \bottomrule", end])


def _latex_cell(text: str) -> str:
    """A number gets a true minus sign and a power of ten. A long name may break after its commas."""
    if number := re.fullmatch(r"(-?)([\d.]+)(?:e\+?(-?)0*(\d+))?([*!]*)", text):
        sign, digits, exponent_sign, exponent, marks = number.groups()
        power = rf"$\times10^{{{exponent_sign}{exponent}}}$" if exponent else ""
        return f"{'$-$' if sign else ''}{digits}{power}{latex(marks)}"
    return latex(text).replace(",", r",\allowbreak{}") if len(text) > LONG_TEXT else latex(text)


def without_empty_columns(table: Table) -> Table:
    kept = [index for index in range(len(table.header)) if any(row[index] not in ("", NOTHING) for row in table.rows)]
    return replace(
        table,
        header=[table.header[index] for index in kept],
        rows=[[row[index] for index in kept] for row in table.rows],
        text_columns=[place for place, index in enumerate(kept) if index in table.text_columns],
    )


def header_lines(name: str, cells: Sequence[str], width: int = 1) -> list[str]:
    """A column's name, broken at spaces and hyphens so that it is hardly wider than its cells, or than `width`."""
    name = printable(name)
    width = max([width, *map(len, [*cells, *name.replace("-", "- ").split()])])
    return textwrap.wrap(name, width, break_long_words=False) or [""]


def show(tables: Iterable[Table]) -> None:
    """Print to standard output. No cell is ever cut short, and none is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 10_000
    for table in tables:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 0, 0, 1))
        columns = list(zip(table.header, *table.rows, strict=True))
        is_wide = sum(max(map(len, column)) + 2 for column in columns) > COLUMNS
        for index, (name, *cells) in enumerate(columns):
            heading = "\n".join(header_lines(name, cells)) if is_wide else printable(name)
            grid.add_column(Text(heading), justify="left" if index in table.text_columns else "right", overflow="fold")
        for row in table.rows:
            grid.add_row(*(Text(printable(cell)) for cell in row))
        console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
        if table.rows:
            console.print(grid)
        if table.note:
            note = textwrap.fill(printable(table.note), min(console.width, COLUMNS), break_on_hyphens=False)
            console.print(Text(note, style="dim"), soft_wrap=True)
        console.print()


def number(value: float | None, digits: int = 3) -> str:
    """To this many significant digits, or as a whole number below a million."""
    if value is None or math.isnan(value):
        return NOTHING
    return f"{value:.0f}" if 10**digits - 1 <= abs(value) < 1e6 else f"{value:.{digits}g}"


def mean_value(value: float) -> str:
    """To four significant digits, with its trailing zeros, so that a column of them is easy to compare."""
    return f"{value:#.4g}" if 0 < abs(value) < 999.9 else number(value, 4)


def percent(fraction: float | None) -> str:
    if fraction is None or math.isnan(fraction):
        return NOTHING
    if fraction in (0, 1):
        return f"{fraction:.0%}"
    return "<0.01%" if 0 < fraction < 1e-4 else f"{fraction:.{2 if abs(fraction) < 0.1 else 1}%}"


def share(fraction: float) -> str:
    """A share of the optimum. Only the whole of it reads 100%."""
    return ">99.9%" if 0.9995 <= fraction < 1 else percent(fraction)


def duration(seconds: float | None) -> str:
    if seconds is None or math.isnan(seconds):
        return NOTHING
    if seconds >= 0.9995:
        return f"{number(seconds)} s"
    return f"{float(f'{1000 * seconds:.2g}'):g} ms" if seconds < 0.01 else f"{1000 * seconds:.0f} ms"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: Iterable[str]) -> str:
    """Such as `a, b and c`."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
