"""`d2dbench import`."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..text import printable

MANY_FILES = 1000


def import_network(
    fields: Annotated[list[str], Argument(metavar="FIELD=VALUE|FILE|FILE#VARIABLE...", help="Also name= and rate=.")],
    out: Annotated[Path, Option(metavar="FILE", help="A .json, .npz or .mat file; a folder for many drops.")],
    db: Annotated[list[str] | None, Option(metavar="FIELD", help="It is in decibels. Repeatable.")] = None,
    loss: Annotated[list[str] | None, Option(metavar="FIELD", help="It is a loss in decibels. Repeatable.")] = None,
    axes: Annotated[
        list[str] | None, Option(metavar="FIELD=1,0,2", help="Reorder its axes, as numpy.transpose. Repeatable.")
    ] = None,
    amplitude: Annotated[
        list[str] | None, Option(metavar="FIELD", help="It holds amplitudes, which are squared. Repeatable.")
    ] = None,
    drops: Annotated[
        list[str] | None,
        Option(metavar="first|last|none", help="Which axis runs over drops. For one field: FIELD=last. Repeatable."),
    ] = None,
    one_based: Annotated[bool, Option("--one-based", help="fixed_cellular_channel counts from 1.")] = False,
) -> None:
    """Build a network from .mat, .npy, .npz, HDF5, CSV or text files."""
    from d2d_instances import PROBLEMS
    from d2d_instances.files.networks import NETWORK_SUFFIXES
    from d2d_instances.importing import Import, write_import
    from d2d_instances.network.network import is_papers_model

    from ..reports.table import Table, counted, show

    to_one_file = out.suffix.lower() in NETWORK_SUFFIXES
    found = Import(
        fields,
        db or (),
        loss or (),
        axes or (),
        amplitude=amplitude or (),
        drops=drops,
        one_based=one_based,
        to_one_file=to_one_file,
    )
    files, network = write_import(found, out, _with_progress), found.network("network")
    detail = network.rate if is_papers_model(network) else counted(network.num_channels, "channel")
    title = f"{counted(network.num_pairs, 'pair')} × {counted(network.num_cellular, 'cellular user')}, {detail}"
    show([Table(title, ["field", "from", "shape", "axes", "range"], list(found.summary()), text_columns=range(5))])
    for note in found.notes:
        print(f"note: {printable(note)}")
    posed = [name for name, kind in PROBLEMS.items() if not kind.refusal(network)]
    print("Problems it can pose:", ", ".join(posed) or f"none, since {PROBLEMS['sum-rate'].refusal(network)}")
    span = f": {files[0].name} to {files[-1].name}" if len(files) > 1 else ""
    print(printable(f"Wrote {counted(len(files), 'network')} to {out}{span}"))


def _with_progress(files: list[Path]) -> Iterable[Path]:
    if len(files) < MANY_FILES:
        return files
    if not sys.stderr.isatty():
        print(f"Writing {len(files):,} networks", file=sys.stderr, flush=True)
        return files

    from rich.console import Console
    from rich.progress import track

    return track(files, "Writing networks", console=Console(stderr=True), transient=True)
