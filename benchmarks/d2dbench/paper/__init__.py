"""The experiments of Maghsudi and Stańczak, arXiv:1502.04539, and those that they could not run."""

import sys
import textwrap
from pathlib import Path

from d2d_instances.files.disk import write_text

from ..reports.drawing import house_style, save
from ..reports.table import show
from ..text import markdown
from . import channels, comparison, learning

EXPERIMENTS = (
    channels.matching,
    channels.criteria,
    channels.sharing_loss,
    learning.table_iii,
    comparison.small,
    comparison.large,
    comparison.gap_split,
    comparison.quality_of_service,
)


def run_experiments(folder: Path) -> None:
    """Print each finding, and write paper.md, tables.tex and the figures."""
    page, tables = ["# The paper's experiments", "Written by `d2dbench paper`. Every seed is fixed."], []
    for experiment in EXPERIMENTS:
        with house_style():
            finding = experiment()
            for name, figure in finding.figures.items():
                save(figure, folder / name)
        print(f"== {finding.title} ==\n{textwrap.fill(finding.text, 100)}\n", flush=True)
        show(finding.tables)
        page += [f"## {finding.title}", markdown(finding.text), *(table.to_markdown() for table in finding.tables)]
        page += [f"![{finding.title}]({name}.png)" for name in finding.figures]
        tables += finding.tables
    write_text(folder / "paper.md", "\n\n".join(page) + "\n")
    write_text(folder / "tables.tex", "\n\n".join(table.to_latex() for table in tables) + "\n")
    print(f"Tables and figures are in {folder}", file=sys.stderr)
