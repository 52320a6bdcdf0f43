"""`d2dbench export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..text import printable
from .common import FolderArgument, OneBasedOption


def export(
    folder: FolderArgument,
    out: Annotated[Path, Option(metavar="FILE", help="A .npz or .mat file.")],
    problems: Annotated[str | None, Option(metavar="A,B", help="Only these problems.")] = None,
    solver: Annotated[str | None, Option(metavar="NAME", help="This solver's allocations, not the best.")] = None,
    one_based: OneBasedOption = False,
) -> None:
    """Write the networks and their best allocations as arrays for training."""
    from .exporting import export as write_arrays

    arrays = write_arrays(folder, out, problems=problems, solver=solver, one_based=one_based)
    proven = arrays["proven"]
    print(f"Wrote {len(proven):,} allocations, {proven.sum():,} of them proven optimal, to {printable(str(out))}")
    if "left_out" in arrays:
        print(f"Networks left out for want of an allocation: {arrays['left_out']:,}")
