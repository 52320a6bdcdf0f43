"""`d2dbench report`."""

from .common import DEFAULT_OUT, DetailsOption, FolderArgument, MetricsOption, RelativeOption


def report(
    folder: FolderArgument = DEFAULT_OUT,
    metrics: MetricsOption = None,
    relative_to: RelativeOption = None,
    details: DetailsOption = False,
) -> None:
    """Write the reports again from a folder's stored runs, also those of an unfinished command."""
    from ..record.store import open_store
    from ..reports import report as write_again
    from ..reports.terminal import show_results

    frame = write_again(folder, metrics=metrics, relative_to=relative_to)
    with open_store(folder) as store:  # in here, a problem's name means what it meant when it ran
        show_results(frame, folder, details, store.planned_runs())
