"""What a report says, apart from its format."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..record.assessment import Knowledge
from ..record.store import Store
from .alerts import Alert, alerts, failure_tables, unfinished
from .allocations import Allocations
from .csv_files import write_comparisons, write_sweeps
from .drawing import house_style
from .headline import sentences
from .method import method_paragraphs
from .overview import overview
from .presentation import Presentation
from .sections import FIGURES, Gallery, Section, sections
from .sizes import LEGEND
from .standings import all_standings
from .sweeps import EXACT, all_sweeps
from .table import Table


@dataclass(frozen=True)
class Contents:
    alerts: list[Alert]
    sentences: list[str]
    opening: list[Table]  # the overview, and any failures
    leading: list[Section]
    details: list[Section]
    method: list[str]
    command: str
    sweep_files: list[str]


def assemble(
    store: Store, known: dict[tuple[str, str], Knowledge], frame: pd.DataFrame, look: Presentation, folder: Path
) -> Contents:
    """Also writes the means and the figures, and removes those of an earlier command."""
    problems, sweeps = all_standings(frame, look), all_sweeps(frame, look)
    _remove_earlier_files(folder)
    write_comparisons(problems, folder)
    sweep_files = write_sweeps(sweeps, folder)
    others = frame.solver[frame.applies & (frame.solver != EXACT)]  # it is mostly drawn as the optimum
    solvers = dict.fromkeys([*frame.solver[frame.own], *others, *frame.solver])
    gallery = Gallery(folder, {solver: index for index, solver in enumerate(solvers)})
    with house_style():
        leading, details = sections(problems, sweeps, gallery, Allocations(store, known))
    return Contents(
        alerts=[*unfinished(len(frame), store.planned_runs()), *alerts(frame)],
        sentences=sentences(frame, problems),
        opening=[*overview(frame, problems).noted_tables(), *failure_tables(frame)],
        leading=leading,
        details=details,
        method=[*method_paragraphs(store, frame), LEGEND],
        command=store.rows("SELECT text FROM command")[0]["text"],
        sweep_files=sweep_files,
    )


def _remove_earlier_files(folder: Path) -> None:
    """The figures and means that the last report linked to. Any other file in the folder is the user's."""
    page = folder / "report.md"
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    for stem in re.findall(rf"^!\[[\w-]+\]\({FIGURES}/([\w-]+)\.png\)$", text, re.MULTILINE):
        for suffix in ("pdf", "png"):
            (folder / FIGURES / f"{stem}.{suffix}").unlink(missing_ok=True)
    for name in re.findall(r"^- \[.*\]\(<(sweep[^/\\<>]*\.csv)>\)$", text, re.MULTILINE):
        (folder / name).unlink(missing_ok=True)
