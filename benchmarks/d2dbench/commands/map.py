"""`d2dbench map`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..text import printable
from .common import DEFAULT_OUT, FolderArgument


def draw_map(
    folder: FolderArgument = DEFAULT_OUT,
    instance: Annotated[
        str | None, Option(metavar="NAME", help="A network of the run. [default: the first with positions]")
    ] = None,
    solvers: Annotated[
        str | None, Option(metavar="A,B", help="Solvers of the run, or optimum for the best known. [default: six]")
    ] = None,
    problem: Annotated[str | None, Option(metavar="NAME", help="[default: the first on that network]")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The solvers' seed. [default: the first]")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .pdf, .png or .svg. [default: DIR/figures/map-NAME.pdf and .png]")
    ] = None,
) -> None:
    """Draw the solvers' allocations on one network, side by side."""
    from ..reports.side_by_side import write_maps

    for path in write_maps(folder, instance, solvers, problem, seed, out):
        print(f"Wrote {printable(str(path))}")
