"""Tables, statistics and figures, all derived from the store."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from ..store import Store


def write_reports(store: "Store", frame: "pd.DataFrame", folder: Path) -> None:
    from d2d_instances.files.disk import write_text

    from ..text import csv_cell, markdown
    from .summary import LEGEND, alerts, failure_tables, gap_tables

    words = frame.select_dtypes(exclude=["number", "bool"])
    safe = frame.assign(**{column: words[column].map(csv_cell) for column in words})
    write_text(folder / "runs.csv", safe.to_csv(index=False, lineterminator="\n"))
    tables = [table.to_markdown() for table in (*gap_tables(frame), *failure_tables(frame))]
    write_text(folder / "report.md", "\n\n".join(["# d2dbench report", *map(markdown, alerts(frame)), LEGEND, *tables]))
