"""The tables that every report opens with: a small one for each kind of problem, with gaps and times together."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from d2d_instances import Problem

from .runs import is_estimated, mark_notes
from .standings import Standings, under_study
from .table import NOTHING, Table, counted, duration, listed, percent, share

MOST_PROBLEMS = 4  # in one table
CONTINUOUS = "continuous power"
SHOWN_CAUSE = 160  # characters
#: Problems on which a gap says little, and why. They come last in their table.
UNTELLING = {"bound": "The paper's scheme solves bound exactly by construction, so its gap there is no evidence."}
MARKS = {
    "*": "* skipped some networks: the mean is over the others.",
    "!": "! a run with no valid answer in time is charged 100%.",
    "§": "§ stopped at its time limit, short of the optimum, in some runs.",
}


@dataclass(frozen=True)
class Overview:
    title: str
    tables: list[Table]  # in each, the first heading says which problems it holds
    note: str

    def noted_tables(self) -> list[Table]:
        """With the note under the last one. If there is none, the note stands alone."""
        *first, last = self.tables or [Table(self.title, [], [])]
        return [*first, replace(last, note=self.note)] if self.tables or self.note else []


def overview(frame: pd.DataFrame, problems: list[Standings]) -> Overview:
    """The solvers under study come first in each table. One that covers no network there has no row."""
    studied = under_study(frame)
    groups = list(_kinds([item for item in problems if item.solvers]))
    tables = [_table(name if len(groups) > 1 else "solver", group, studied) for name, group in groups]
    return Overview("Mean gap to the optimum, and median time", tables, _note(tables, problems))


def _kinds(problems: list[Standings]) -> Iterator[tuple[str, list[Standings]]]:
    """Problems that take the same solvers, by the module of their first ancestor. The kinds under study lead."""
    kinds = defaultdict(list)
    for item in sorted(problems, key=lambda item: item.problem in UNTELLING):
        ancestor = item.kind.__mro__[item.kind.__mro__.index(Problem) - 1]
        package, _, module = ancestor.__module__.rpartition(".")
        name = module if package == Problem.__module__.rpartition(".")[0] else "own"
        kinds[f"{name}, {CONTINUOUS}" if item.kind.continuous else f"{name} problems"].append(item)
    for name, group in sorted(kinds.items(), key=lambda kind: not any(item.studied for item in kind[1])):
        for start in range(0, len(group), MOST_PROBLEMS):
            yield name, group[start : start + MOST_PROBLEMS]


def _table(heading: str, problems: list[Standings], studied: list[str]) -> Table:
    names = {solver: item.names[solver] for item in problems for solver in item.names if solver in item.solvers}
    if len(problems) == 1:
        order = problems[0].solvers
    else:
        order = list(pd.concat([item.runs.solver for item in problems]).sort_index().unique())
    solvers = [solver for solver in dict.fromkeys([*studied, *order]) if solver in names]
    columns = [(heading, [names[solver] for solver in solvers])]
    for item in problems:
        dagger, figures = "†" if item.unproven else "", item.ranking.reindex(solvers)
        name = item.problem.removesuffix("-continuous") if heading.endswith(CONTINUOUS) else item.problem
        columns.append((f"{name} gap{dagger}", [gap_cell(item, solver) for solver in solvers]))
        if len(problems) == 1 and figures.share.notna().any():
            columns.append((f"share of optimum{dagger}", list(map(share, figures.share))))
        if len(problems) <= 2 and figures.relative.notna().any():
            columns.append((f"share of {item.names[str(item.look.relative_to)]}", list(map(share, figures.relative))))
        if len(problems) == 1 and (figures.covered < len(item.networks)).any():
            columns.append(("networks covered", [f"{count} of {len(item.networks)}" for count in figures.covered]))
        columns.append(("time", list(map(duration, figures.median_seconds))))
    header, cells = zip(*columns, strict=True)
    names_of_problems = listed(item.problem for item in problems)
    title = f"Mean gap to the optimum and median time on {names_of_problems}"
    return Table(title, header, [list(row) for row in zip(*cells, strict=True)])


def gap_cell(item: Standings, solver: str) -> str:
    if solver not in item.solvers:
        return NOTHING
    row = item.ranking.loc[solver]
    applying = (row.covered < len(item.networks), row.charged, row.stopped)
    marks = "".join(mark for mark, applies in zip(MARKS, applying, strict=True) if applies)
    return NOTHING if math.isnan(row.gap) else percent(row.gap) + marks


def _note(tables: list[Table], problems: list[Standings]) -> str:
    cells = "".join(cell for table in tables for row in table.rows for cell in row[1:])
    marks = [meaning for mark, meaning in MARKS.items() if mark in cells]
    information = dict.fromkeys(note for item in problems for note in mark_notes(item.runs))
    warnings = [UNTELLING[item.problem] for item in problems if item.problem in UNTELLING and item.studied]
    return " ".join([*_proofs(problems), *marks, *information, *warnings])


def _proofs(problems: list[Standings]) -> Iterator[str]:
    """What the gaps are measured from, and which networks have none."""
    if unproven := {item.problem: f"{item.unproven:,} of {len(item.networks):,}" for item in problems if item.unproven}:
        yield f"† Where the optimum is unproven, gaps are to the best known value: {_grouped(unproven, problems)}."
    elif any(item.solvers for item in problems):
        yield "Every gap is to a proven optimum."
    if any(is_estimated(item.runs).any() for item in problems):
        yield "Where the solvers saw estimated gains, they are scored on the true ones, which the optimum knows."
    zeros = {item.problem: (item.networks.reference == 0).sum() for item in problems if item.kind.maximise}
    if trivial := {problem: counted(count, "network") for problem, count in zeros.items() if count}:
        yield f"The best value is 0, so that doing nothing may reach it: {_grouped(trivial, problems)}."
    if redrawn := max((item.networks.redraws.gt(0).sum() for item in problems), default=0):
        yield f"Drawn again, since a user missed its floor alone: {counted(redrawn, 'network')}."
    if infeasible := {item.problem: counted(len(item.infeasible), "network") for item in problems if item.causes}:
        yield f"Left out as infeasible: {_grouped(infeasible, problems)}."
        instance, cause = max((case for item in problems for case in item.causes.items()), key=lambda c: bool(c[1]))
        yield f"On {instance}, {cause[:SHOWN_CAUSE] or 'no allocation meets all the constraints at once'}."
    counts = {
        item.problem: (item.networks.reference.isna() & ~item.networks.reference_proven).sum() for item in problems
    }
    if unanswered := {problem: counted(count, "network") for problem, count in counts.items() if count}:
        yield f"Left out for want of any answer: {_grouped(unanswered, problems)}."


def _grouped(amounts: dict[str, str], problems: list[Standings]) -> str:
    """An amount for each problem, with those of the same amount named together."""
    groups = defaultdict(list)
    for problem, amount in amounts.items():
        groups[amount].append(problem)
    if len(groups) == 1 and len(amounts) == len(problems) > 2:
        return f"{next(iter(groups))} on every problem"
    return "; ".join(
        f"{amount} on {'each of ' if len(names) > 1 else ''}{listed(names)}" for amount, names in groups.items()
    )
