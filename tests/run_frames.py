"""Runs written by hand, in the form that the reports take, so that every figure can be worked out on paper."""

import numpy as np
import pandas as pd

from d2dbench.record.assessment import COLUMNS

PLAIN = {
    "problem": "sum-rate",
    "seed": 0,
    "reference": 100.0,
    "reference_proven": True,
    "best_bound": 100.0,
    "seconds": 0.03,
    "time_limit": 0.15,
    "message": "",
    "alert": "",
    "alert_kind": "",
    "caveat": "",
    "cause": "",
    "estimated": False,
    "in_outage": False,
    "redraws": 0,
    "slots": 1,
    "late": False,
    "too_late": False,
    "applies": True,
    "own": False,
    "pairs": 4,
    "cellular": 2,
    "channels": 2,
    "information": "full",
    "threads": 1,
    "admitted": 3,
    "parameter": None,
    "setting": None,
}


def run(solver, network, value, **fields):
    """One run. `value` is a number, or the status of a run without one. The optimum is 100 unless `fields` say not."""
    row = PLAIN | {"solver": solver, "instance": f"n{network}", "network_id": f"n{network}", "drop": f"n{network}"}
    row |= {"status": value, "value": np.nan} if isinstance(value, str) else {"status": "feasible", "value": value}
    row |= fields
    gap = abs(row["reference"] - row["value"])
    relative = gap / max(abs(row["value"]), abs(row["reference"]), 1e-300)
    gaps = {"gap": gap, "relative_gap": relative, "gap_to_bound": abs(row["best_bound"] - row["value"])}
    return row | gaps | {"reached": bool(gap == 0)} | ({"admitted": np.nan} if isinstance(value, str) else {})


def runs(solver, values, **fields):
    """A run on each of the networks 0, 1, ..."""
    return [run(solver, network, value, **fields) for network, value in enumerate(values)]


def frame(*parts):
    rows = [row for part in parts for row in ([part] if isinstance(part, dict) else part)]
    table = pd.DataFrame(rows, columns=COLUMNS).astype(
        {"value": float, "bound": float, "seconds": float, "admitted": float}
    )
    return table.assign(setting=pd.Series([row["setting"] for row in rows], dtype=object))


def cells(table):
    """A table's cells, by the first cell of their row and then by their heading."""
    return {row[0]: dict(zip(table.header, row, strict=True)) for row in table.rows}
