"""A table of plain text, and its forms for the terminal, Markdown and LaTeX."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..text import latex, markdown, printable


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: Sequence[int] = (0,)  # aligned left; the rest hold numbers

    def to_markdown(self) -> str:
        rule = [":--" if index in self.text_columns else "--:" for index in range(len(self.header))]
        cells = [map(markdown, self.header), rule, *(map(markdown, row) for row in self.rows)]
        body = "\n".join(f"| {' | '.join(row)} |" for row in cells)
        return "\n\n".join(filter(None, (f"### {markdown(self.title)}", body, markdown(self.note))))

    def to_latex(self) -> str:
        def line(row: Sequence[str]) -> str:
            return "    " + " & ".join(map(latex, row)) + r" \\"

        def column(index: int) -> str:
            is_long = any(len(row[index]) > 45 for row in self.rows)
            return "r" if index not in self.text_columns else r"p{0.4\linewidth}" if is_long else "l"

        alignment = "".join(map(column, range(len(self.header))))
        return "\n".join([
            r"\begin{table}[htbp]",
            r"  \centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"  \caption{{{latex(f'{self.title}. {self.note}'.strip())}}}\smallskip",
            rf"  \begin{{tabular}}{{{alignment}}}",
            r"    \toprule", line(self.header), r"    \midrule", *map(line, self.rows), r"    \bottomrule",
            r"  \end{tabular}",
            r"\end{table}",
        ])  # fmt: skip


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
        for index, name in enumerate(table.header):
            is_text = index in table.text_columns
            grid.add_column(Text(printable(name)), justify="left" if is_text else "right", overflow="fold")
        for row in table.rows:
            grid.add_row(*(Text(printable(cell)) for cell in row))
        console.print(Text(printable(table.title), style="bold"), soft_wrap=True)
        console.print(grid)
        if table.note:
            console.print(Text(printable(table.note), style="dim"), soft_wrap=True)
        console.print()


def number(value: float | None) -> str:
    """Three significant digits."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"


def percent(share: float | None) -> str:
    if share is None or math.isnan(share):
        return "–"
    return "0%" if share == 0 else "<0.01%" if 0 < share < 1e-4 else f"{100 * share:.{2 if abs(share) < 0.1 else 1}f}%"


def duration(seconds: float | None) -> str:
    if seconds is None or math.isnan(seconds):
        return "–"
    return (
        f"{number(seconds)} s"
        if seconds >= 0.9995
        else f"{float(f'{1000 * seconds:.2g}'):g} ms"
        if seconds < 0.01
        else f"{1000 * seconds:.0f} ms"
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)
