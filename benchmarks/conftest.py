"""After the timings, print the gaps and ratios that the benchmarks recorded."""

from collections import defaultdict
from pathlib import Path

import pytest

from d2dbench.reports.table import NOTHING, Table, duration, number, percent, show

RECORDS = defaultdict(list)  # by group
SUMMARY = defaultdict(dict)  # by problem, then by solver


def pytest_configure(config):
    """With --benchmark-only and no path, leave out tests/, each file of which would print its skips."""
    if config.getoption("benchmark_only", False) and config.args_source == pytest.Config.ArgsSource.TESTPATHS:
        config.args = [str(Path(__file__).parent)]


@pytest.fixture
def summary(benchmark):
    """Keeps one solver's figures on one problem in `extra_info`, and for the table that comes last."""

    def keep(problem, solver, **figures):
        benchmark.extra_info.update(figures)
        SUMMARY[problem][solver] = figures

    return keep


@pytest.fixture
def record(benchmark):
    """Keeps figures in `extra_info`, and for the closing tables."""

    def keep(**figures):
        benchmark.extra_info.update(figures)
        RECORDS[benchmark.group].append(figures)

    return keep


def gap_table(group, records):
    exact = next((row["seconds"] for row in records if row["solver"] == "exact"), None)
    rows = [
        [
            row["solver"],
            row["status"],
            number(row["gap"]) + ("" if row["reference_proven"] else "†"),
            percent(row["relative_gap"]),
            duration(row["seconds"]),
            number(exact and row["seconds"] / exact),
        ]
        for row in records
    ]
    note = "" if all(row["reference_proven"] for row in records) else "† The reference is unproven."
    return Table(group, ["solver", "status", "gap", "relative", "median time", "time / exact's"], rows, note, (0, 1))


def plain_table(group, records):
    rows = [[number(cell) if isinstance(cell, float) else str(cell) for cell in row.values()] for row in records]
    return Table(group, [key.replace("_", " ") for key in records[0]], rows)


def summary_table():
    def cells(figures):
        if figures is None:
            return NOTHING, NOTHING
        return percent(figures["mean_gap"]) + "!" * bool(figures["unanswered"]), duration(figures["seconds"])

    solvers = dict.fromkeys(solver for by_solver in SUMMARY.values() for solver in by_solver)
    rows = [[solver, *(cell for own in SUMMARY.values() for cell in cells(own.get(solver)))] for solver in solvers]
    header = ["solver", *(name for problem in SUMMARY for name in (f"{problem} gap", "time"))]
    is_charged = any(cell.endswith("!") for row in rows for cell in row)
    note = "! found no feasible answer on some network, which counts as a gap of 100%." if is_charged else ""
    return Table("Mean gap to the optimum by exhaustive search, and median time", header, rows, note)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure():
    show((gap_table if "solver" in records[0] else plain_table)(group, records) for group, records in RECORDS.items())
    show([summary_table()] if SUMMARY else [])
