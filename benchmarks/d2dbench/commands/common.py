"""The arguments and the output that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..text import printable

DEFAULT_OUT = Path("d2dbench-out")

NetworkArgument = Annotated[str, Argument(metavar="NETWORK", help="A network file, or a library instance's name.")]
ProblemOption = Annotated[str, Option(metavar="NAME", help="See `d2dbench list problems`.")]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object.")]
OneBasedOption = Annotated[bool, Option("--one-based", help="Channels count from 1, and 0 means not admitted.")]
FolderArgument = Annotated[Path, Argument(metavar="DIR", help="The folder that `run` wrote.")]
MemoryOption = Annotated[float | None, Option(metavar="MB", help="Resident memory for a run, children included.")]
MetricsOption = Annotated[
    str | None, Option(metavar="A,B", help="More columns and tables: access-rate, jain, ... or file.py:name.")
]
RelativeOption = Annotated[str | None, Option(metavar="SOLVER", help="Also give shares of this solver.")]
DetailsOption = Annotated[bool, Option("--details", help="Also print the tables of each problem.")]


def print_record(record: dict[str, Any], as_json: bool) -> None:
    """Print one JSON object, or else a line for each entry that has a value."""
    if as_json:
        print(json.dumps(record, allow_nan=False))
        return
    record |= {key: json.dumps(value) for key, value in (record.pop("allocation", None) or {}).items()}
    width = max(map(len, record))
    for key, value in record.items():
        for item in value if isinstance(value, tuple) else [value]:
            if item is not None and item != "":
                text = f"{item:.{3 if key == 'seconds' else 9}g}" if isinstance(item, float) else str(item)
                print(f"{key.replace('violations', 'violated'):{width}}  {printable(text)}")
