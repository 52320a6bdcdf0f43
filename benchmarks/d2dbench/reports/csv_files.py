"""The CSV files of a report."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from d2d_instances.files.disk import write_text

from ..text import csv_cell
from .standings import COMPARISON_COLUMNS, Standings
from .sweeps import CSV_COLUMNS, Sweep


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Text is made safe for a spreadsheet; a number among text, such as a setting of −10, stays a number."""

    def safe(column: pd.Series) -> pd.Series:
        cells: dict[Any, str] = {text: csv_cell(text) for text in column.unique() if isinstance(text, str)}
        return pd.Series([cells.get(cell, cell) for cell in column.tolist()], column.index, dtype=object)

    words = frame.select_dtypes(exclude=["number", "bool"])
    write_text(
        path, frame.assign(**{name: safe(words[name]) for name in words}).to_csv(index=False, lineterminator="\n")
    )


def write_comparisons(problems: list[Standings], folder: Path) -> None:
    rows = [(item.problem, *row) for item in problems for row in item.every_pair().itertuples(index=False)]
    write_csv(folder / "comparisons.csv", pd.DataFrame(rows, columns=["problem", *COMPARISON_COLUMNS]))


def write_sweeps(sweeps: list[Sweep], folder: Path) -> list[str]:
    """Returns the names of the files. Without a sweep, those of an earlier one are removed."""
    parts = defaultdict(list)
    for sweep in sweeps:
        parts["sweep-optimum.csv"].append(sweep.optimum)
        for quantity in sweep.quantities:
            parts[f"sweep-{quantity.key}.csv" if quantity.key else "sweep.csv"].append(
                sweep.means(quantity)[CSV_COLUMNS]
            )
    for name in {"sweep.csv", "sweep-admitted.csv", "sweep-optimum.csv"} - parts.keys():
        if (path := folder / name).is_file() and path.read_bytes().startswith(b"problem,parameter,setting,"):
            path.unlink()
    for name, frames in parts.items():
        write_csv(folder / name, pd.concat(frames, ignore_index=True))
    return sorted(parts, key=len)
