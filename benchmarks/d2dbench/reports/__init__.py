"""Tables, statistics and figures, all derived from the store."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from ..record.assessment import Knowledge
    from ..record.store import Store


def report(folder: str | os.PathLike[str], *, metrics: Any = None, relative_to: str | None = None) -> "pd.DataFrame":
    """Write a folder's reports again from its store.

    Parameters
    ----------
    folder : str or path
        The `out` of an earlier `run`, finished or not.
    metrics : str, function or sequence, optional
        As for `run`, in place of those that it was given. No solver runs again.
    relative_to : str, optional
        A solver. The reports then also give each value as a share of that solver's.

    Returns
    -------
    DataFrame
        A row for each finished run of the folder's latest command, as in `runs.csv`.
    """
    from d2d_instances import InputError
    from d2d_instances.files.disk import located

    from ..evaluation.measuring import with_metrics
    from ..record.assessment import knowledge, results
    from ..record.shared_runs import fold
    from ..record.store import open_store
    from ..study.presentation import base_solver

    with open_store(Path(folder)) as store:
        known = knowledge(store)
        frame = results(store, known)
        if frame.empty:
            raise InputError(f"{folder} holds no finished run of its latest command. Repeat `d2dbench run`")
        if relative_to is not None:
            settings = frame.attrs["settings"]
            with located("relative_to"):
                base = base_solver(relative_to, list(frame.solver.unique()), settings.get("labels", {}))
            frame.attrs["settings"] = settings | {"relative_to": base}
        frame = with_metrics(store, known, frame, metrics)
        write_reports(store, known, frame, Path(folder))
    return fold(frame)


def write_reports(
    store: "Store", known: "dict[tuple[str, str], Knowledge]", frame: "pd.DataFrame", folder: Path
) -> None:
    """Write every file of a report. The runs come first, so that they are there whatever happens to a figure."""
    _import_matplotlib()
    from ..record.shared_runs import fold
    from .contents import assemble
    from .csv_files import write_csv
    from .formats import write_documents
    from .presentation import presented

    frame, look = presented(frame)
    write_csv(folder / "runs.csv", fold(frame))
    write_documents(assemble(store, known, frame, look, folder), folder)


def _import_matplotlib() -> None:
    """The import fails if MPLBACKEND names a notebook's backend that is not installed here. Our figures need none."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):  # the user's own plots still get it
            matplotlib.rcParams["backend"] = backend
