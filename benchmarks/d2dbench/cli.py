"""The command line. A command's module imports heavy libraries only when it runs, so that --help answers at once."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer import Option

from . import __version__
from .commands import (
    check,
    export,
    generate,
    import_network,
    list_names,
    map,
    paper,
    recompute,
    report,
    run,
    solve,
    verify,
)
from .text import printable

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("run", cls=run.RunCommand)(run.run)
app.command("solve")(solve.solve)
app.command("check")(check.check)
app.command("verify")(verify.verify)
app.command("generate")(generate.generate)
app.command("import")(import_network.import_network)
app.command("report")(report.report)
app.command("map")(map.draw_map)
app.command("export")(export.export)
app.command("paper")(paper.paper)
app.command("references")(recompute.references)
app.command("list")(list_names.list_names)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Channel and power allocation in D2D cellular networks, measured against proven optima."""


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page cannot show every name
            stream.reconfigure(errors="replace")
    os.environ["MPLBACKEND"] = "agg"  # a notebook's shell names a backend that may not be installed here
    warnings.showwarning = _show_warning
    try:
        app(prog_name="d2dbench")
    except (ValueError, OSError, MemoryError) as error:
        from d2d_instances import InputError

        if isinstance(error, ValueError) and not isinstance(error, InputError):
            raise
        reason = "out of memory. Use a smaller network" if isinstance(error, MemoryError) else str(error)
        print(f"error: {printable(reason)}", file=sys.stderr)
        sys.exit(2)
