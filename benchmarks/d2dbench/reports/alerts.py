"""What a reader must not miss: contradicted claims, new records and failures."""

from typing import NamedTuple

import pandas as pd

from .runs import FAILED, distinct, is_infeasible
from .table import Table

SHOWN_MESSAGE = 300  # characters


class Alert(NamedTuple):
    text: str
    is_good_news: bool = False


def alerts(frame: pd.DataFrame, most: int = 20) -> list[Alert]:
    """Contradicted claims first, then new records."""
    flagged = distinct(frame[frame.alert != ""])
    flagged = flagged.assign(is_record=flagged.alert_kind == "record").sort_values("is_record", kind="stable")
    found = [
        Alert(f"{row.alert} [{row.solver}, {row.problem}, {row.instance}]", row.is_record)
        for row in flagged[:most].itertuples()
    ]
    if len(rest := flagged[most:]):
        found.append(Alert(f"... and {len(rest):,} more: see the alert column of runs.csv", rest.is_record.all()))
    return found


def unfinished(done: int, planned: int) -> list[Alert]:
    text = f"UNFINISHED: {done:,} of {planned:,} runs are done. Repeat the command to do the rest"
    return [Alert(text)] if done < planned else []


def failure_tables(frame: pd.DataFrame) -> list[Table]:
    """How often each solver went wrong, with the first message. Empty if none did.

    Where no allocation is feasible, an answer that breaks a constraint is no fault of the solver.
    """
    failed = frame[frame.status.isin(FAILED) & ~((frame.status == "invalid") & is_infeasible(frame))]
    rows = []
    for (solver, status), runs in distinct(failed).groupby(["solver", "status"], sort=False):
        first = runs.iloc[0]
        rows.append(
            [solver, status, str(len(runs)), f"{first.problem}, {first.instance}: {first.message[:SHOWN_MESSAGE]}"]
        )
    header = ["solver", "status", "runs", "first message"]
    return [Table("Failures", header, rows, text_columns=(0, 1, 3))] if rows else []
