"""The sentences that every report opens with: one for each solver under study."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import pandas as pd

from d2d_solvers.registry import solver_class

from .overview import UNTELLING
from .rankings import interval, sample, verdict
from .runs import is_estimated, marked_name, shortcomings
from .standings import Standings, under_study
from .statistics import LEAST_DROPS, SIGNIFICANCE, mean_over_drops
from .table import counted, listed, percent, share

FEW_PROBLEMS = 2  # up to here, each problem has a sentence of its own
SHOWN_REASON = 200  # characters
ADD_EXACT = "add exact to the solvers for a proof or a bound"


class Length(IntEnum):
    """How much the sentences say. The screen takes the longest that fits."""

    FULL = 0
    WITHOUT_TESTS = 1
    GAPS_ALONE = 2  # with their intervals, one sentence a solver
    WITHOUT_INTERVALS = 3


def sentences(frame: pd.DataFrame, problems: list[Standings], length: Length = Length.FULL) -> list[str]:
    """How far each solver under study is from the optimum. Where none ran, the best baseline or solver stands in."""
    if not problems:
        return [f"None of these solvers applies to these problems. {_first_reason(frame)}"]
    found = []
    for solver in under_study(frame):
        scored = [item for item in problems if solver in item.solvers]
        scored = [item for item in scored if item.problem not in UNTELLING] or scored
        if not scored:
            found.append(_without_gap(frame[frame.solver == solver]))
        elif len(scored) > FEW_PROBLEMS or length >= Length.GAPS_ALONE:
            found.append(_on_many(solver, scored, length))
        else:
            for item in scored:
                tests = _tests(solver, item) if length is Length.FULL else ""
                found.append(f"{item.names[solver]} {_on_one(solver, item)}{tests}")
    if not frame.own.any():
        for item in problems:
            if not item.studied and (baseline := item.best_baseline()):
                gap = f"has a mean gap of {_short_gap(item.ranking.loc[baseline])} on {item.problem}."
                rest = gap if length >= Length.GAPS_ALONE else _on_one(baseline, item)
                found.append(f"The best baseline, {item.names[baseline]}, {rest}")
    return found or [f"On {item.problem}: {verdict(item)}" for item in problems]


def _first_reason(runs: pd.DataFrame) -> str:
    first = runs.iloc[0]
    return f"{first.solver} on {first.instance}: {first.message[:SHOWN_REASON]}".rstrip(": ")


def _without_gap(runs: pd.DataFrame) -> str:
    if (runs.status == "skipped").all():
        return f"{marked_name(runs)} covers none of the networks. {_first_reason(runs)}"
    return f"{marked_name(runs)} has no gap: no allocation is known on any network that it covers."


def _could_add_exact(item: Standings) -> bool:
    return "exact" not in item.by_solver and item.problem in solver_class("exact").problems


def _coverage(row: Any, item: Standings) -> str:
    return f"covers {row.covered:,} of {counted(len(item.networks), 'network')}"


def _on_one(solver: str, item: Standings) -> str:
    """The rest of a sentence that starts with the solver's name."""
    row = item.ranking.loc[solver]
    target = "the best known value†" if row.unproven else "the proven optimum"
    target += f" of {item.problem}" + (" with perfect knowledge" if is_estimated(item.by_solver[solver]).all() else "")
    if item.kind.maximise and not row.gap and (item.networks.reference.dropna() == 0).all():
        return f"has a value of 0 on {item.problem}, and no allocation is known to do better on any network."
    spread = "too few drops for an interval" if row.drops < 2 else f"95% interval {interval(row)}"
    evidence = f"({spread}) on {sample(row.networks, row.drops)}"
    if math.isnan(row.share):
        text = f"has a mean gap of {percent(row.gap)} to {target} {evidence}."
    else:
        text = f"reaches {share(row.share)} of {target}: a mean gap of {percent(row.gap)} {evidence}."
    if row.unproven:
        to_bound = f"; the mean gap to the best bound is {percent(row.to_bound)}"
        if math.isnan(row.to_bound):
            to_bound = f": {ADD_EXACT}" if _could_add_exact(item) else ""
        text += f" † Unproven on {counted(row.unproven, 'network')}{to_bound}."
    runs = item.scored[item.scored.solver == solver]
    if is_estimated(runs).nunique() == 2:
        parts = (part for _, part in runs.groupby(is_estimated(runs)))
        true, estimated = (percent(mean_over_drops(part.relative_gap.fillna(1.0), part)) for part in parts)
        text += f" The gap is {true} where it saw the true gains, and {estimated} where it saw estimates."
    if of_baseline := _of_baseline(solver, item):
        text += f" It reaches {of_baseline}."
    if row.covered < len(item.networks):
        text += f" It {_coverage(row, item)}."
    if row.charged:
        runs = item.by_solver[solver]
        failures = shortcomings(runs[runs.reference.notna() & ~runs.answered])
        text += f" The mean charges 100% for {counted(row.charged, 'run')} without an answer ({failures})."
    if row.stopped:
        text += f" In {counted(row.stopped, 'run')} it stopped at its time limit, short of the optimum."
    open_cases = item.networks.index[item.networks.reference.isna() & ~item.networks.reference_proven]
    if missed := item.by_solver[solver].query("covered").network_id.drop_duplicates().isin(open_cases).sum():
        text += f" On {counted(missed, 'more network')} no solver found an answer."
    return text


def _on_many(solver: str, problems: list[Standings], length: Length) -> str:
    parts, lead, lacks_exact = [], "95% interval ", False
    for item in problems:
        row, remarks = item.ranking.loc[solver], []
        if row.drops > 1 and row.high > 0 and length < Length.WITHOUT_INTERVALS:
            remarks, lead = [lead + interval(row)], ""
        remarks += filter(None, [_of_baseline(solver, item)])
        if length < Length.GAPS_ALONE:
            remarks += _reservations(row, item)
            lacks_exact |= bool(row.unproven) and math.isnan(row.to_bound) and _could_add_exact(item)
        text = f"{_short_gap(row)} on {item.problem}"
        parts.append(f"{text} ({'; '.join(remarks)})" if remarks else text)
    advice = f" † Unproven: {ADD_EXACT}." if lacks_exact else ""
    return f"{problems[0].names[solver]} has a mean gap to the optimum of {listed(parts)}.{advice}"


def _of_baseline(solver: str, item: Standings) -> str:
    base, relative = item.look.relative_to, item.ranking.relative[solver]
    return "" if base in (None, solver) or math.isnan(relative) else f"{relative:.1%} of {item.names[str(base)]}"


def _short_gap(row: Any) -> str:
    return percent(row.gap) + ("†" if row.unproven else "")


def _reservations(row: Any, item: Standings) -> Iterator[str]:
    if row.unproven and not math.isnan(row.to_bound):
        yield f"{percent(row.to_bound)} to the bound"
    if row.covered < len(item.networks):
        yield _coverage(row, item)
    if row.charged:
        yield f"{row.charged} unanswered"


def _tests(solver: str, item: Standings) -> str:
    tests = item.against_others(solver)
    if len(tests) and (tests.better + tests.tied + tests.worse).max() < LEAST_DROPS:
        return ""  # no test could be significant, so its failure would say nothing
    groups: dict[str, list[str]] = {"better than": [], "worse than": [], "not significantly different from": []}
    better, worse, undecided = groups.values()
    for test in tests.itertuples():
        group = undecided if test.p_holm >= SIGNIFICANCE else better if test.leads else worse
        group.append(item.names[test.against])
    parts = [f"{relation} {listed(names)}" for relation, names in groups.items() if names]
    return f" At the {SIGNIFICANCE:.0%} level it is {'; '.join(parts)}." if parts else ""
