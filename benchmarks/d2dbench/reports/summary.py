"""One compact table for each problem and size."""

from collections.abc import Iterator

import pandas as pd

from d2d_instances import PROBLEMS
from d2d_solvers.base import DOES_NOT_APPLY

from .table import Table, counted, duration, number, percent

INSTANCE = ["instance", "network_id"]  # two networks may share a name
ANSWERED = ("optimal", "feasible", "infeasible")
MARKS = {"limited": "°", "feedback": "‡", "full": ""}
MARK_MEANINGS = {
    "limited": "° sees only what the base station knows.",
    "feedback": "‡ sees only that, and its own rewards.",
}
LEGEND = (
    "Gaps are to the best known value, over the runs that gave an answer. Answered, optimum and proved count all runs; "
    "proving infeasibility counts for each. Time is the median over runs that were not skipped. "
    "Unmarked solvers were given every gain."
)
SHOWN_ALERTS = 20


def applicable(frame: pd.DataFrame) -> pd.DataFrame:
    """The runs of solvers that apply to their problem, with gaps inside the tolerance set to zero."""
    runs = frame[~((frame.status == "skipped") & frame.message.str.startswith(DOES_NOT_APPLY))]
    return runs.assign(**{key: runs[key].mask(runs.reached & runs[key].notna(), 0) for key in ("gap", "relative_gap")})


def by_problem(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for problem in PROBLEMS:
        if len(group := runs[runs.problem == problem]):
            yield problem, group


def marked_name(runs: pd.DataFrame) -> str:
    """One solver's name, with the mark of the information that it had."""
    return runs.solver.iloc[0] + max(MARKS[information] for information in runs.information.unique())


def mark_notes(runs: pd.DataFrame) -> list[str]:
    return [meaning for kind, meaning in MARK_MEANINGS.items() if (runs.information == kind).any()]


def shortcomings(runs: pd.DataFrame) -> str:
    """Every run that gave no answer, or gave it late, and any use of more than one thread."""
    notes = [f"{count} {status}" for status, count in runs.status.value_counts().items() if status not in ANSWERED]
    if unsettled := runs.message.str.contains("not settled").sum():
        notes.append(f"{unsettled} not settled")
    notes += [f"{runs.late.sum()} late"] * bool(runs.late.any())
    return ", ".join(notes + [f"{runs.threads.max()} threads"] * bool(runs.threads.max() > 1))


def gap_tables(frame: pd.DataFrame) -> list[Table]:
    return [
        _gap_table(problem, size, group)
        for problem, runs in by_problem(applicable(frame))
        for size, group in runs.groupby(["pairs", "cellular"])
    ]


def _gap_table(problem: str, size: tuple[int, int], runs: pd.DataFrame) -> Table:
    networks = runs.drop_duplicates(INSTANCE)
    unproven = int((~networks.reference_proven).sum())
    infeasible = int((networks.reference_proven & networks.reference.isna()).sum())
    dagger = "†" * bool(unproven)
    header = ["solver", "answered", f"median{dagger}", f"worst{dagger}", "median %", "worst %"]
    header += ["to bound", "best†"] if unproven else ["optimum"]
    rows, too_large = [], []
    for solver, own in runs.groupby("solver", sort=False):
        if (own.status == "skipped").all():
            too_large.append((solver, own.message.iloc[0]))
            continue
        answers, total = own[own.gap.notna()], len(own)
        rows.append([
            marked_name(own),
            f"{own.status.isin(ANSWERED).sum()}/{total}",
            number(answers.gap.median()), number(answers.gap.max()),
            percent(answers.relative_gap.median()), percent(answers.relative_gap.max()),
            *[number(answers.gap_to_bound.dropna().median())] * bool(unproven),
            f"{own.reached.sum()}/{total}",
            f"{own.status.isin(('optimal', 'infeasible')).sum()}/{total}",
            duration(own.seconds[own.status != "skipped"].dropna().median()),
            shortcomings(own),
        ])  # fmt: skip
    header += ["proved", "time", "notes"]
    if not any(row[-1] for row in rows):
        header, rows = header[:-1], [row[:-1] for row in rows]

    notes = mark_notes(runs[runs.status != "skipped"])
    if unproven:
        notes.append(
            f"† The reference is unproven on {counted(unproven, 'network')}: "
            "there the true gap lies between this one and the (median) gap to the best bound."
        )
    if infeasible:
        notes.append(f"Proven infeasible: {counted(infeasible, 'network')}.")
    if len(promises := runs.guarantee_broken[runs.reached].dropna()):
        notes.append(
            f"At full power the true gains break the guarantee in {promises.sum():.0f} of {len(promises)} best answers."
        )
    if too_large:
        reason = f" ({too_large[0][1]})" if not rows else ""
        notes.append(f"Skipped throughout: {', '.join(solver for solver, _ in too_large)}{reason}.")
    title = f"{problem} at {size[0]} × {size[1]}: {counted(len(networks), 'network')}, gaps in {PROBLEMS[problem].unit}"
    return Table(title, header, rows, " ".join(notes), text_columns=(0, *[len(header) - 1] * (header[-1] == "notes")))


def alerts(frame: pd.DataFrame) -> list[str]:
    """Contradicted claims first, then new records."""
    flagged = frame[frame.alert != ""].sort_values(
        "alert", ascending=False, key=lambda text: text.str[:3], kind="stable"
    )
    lines = [
        f"{row.alert} [{row.solver}, {row.problem}, {row.instance}]" for row in flagged[:SHOWN_ALERTS].itertuples()
    ]
    return lines + [f"... and {len(flagged) - SHOWN_ALERTS} more: see the alert column of runs.csv"] * (
        len(flagged) > SHOWN_ALERTS
    )


def failure_tables(frame: pd.DataFrame) -> list[Table]:
    """How often each solver went wrong, with the first message. Empty if none did."""
    failed = frame[frame.status.isin(("invalid", "error", "killed"))]
    rows = [
        [
            solver,
            status,
            str(len(runs)),
            f"{runs.problem.iloc[0]}, {runs.instance.iloc[0]}: {runs.message.iloc[0][:300]}",
        ]
        for (solver, status), runs in failed.groupby(["solver", "status"], sort=False)
    ]
    return [Table("Failures", ["solver", "status", "runs", "first message"], rows, text_columns=(0, 1, 3))] * bool(rows)
