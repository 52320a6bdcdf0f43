"""The runs as every table and figure counts them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from d2d_instances import PROBLEMS
from d2d_solvers.milp.solver import PREPROCESSING

from .presentation import PLAIN, SPECTRAL_EFFICIENCY, Presentation
from .table import percent

ANSWERED = ("optimal", "feasible", "infeasible")
FAILED = ("invalid", "error", "killed")
CLOCK_SHARE = 0.85  # of the time limit. A solver stops a little early, so as not to be late
IN_THE_PROBLEMS_UNIT = ("value", "bound", "reference", "best_bound", "gap", "gap_to_bound")
PER_SLOT = "Rates are means over the time slots."
MARKS = {"limited": "°", "feedback": "‡", "full": ""}
MARK_MEANINGS = {
    "limited": "° sees only what the base station knows.",
    "feedback": "‡ sees only what the base station knows, and its own rewards.",
}


def counted_runs(frame: pd.DataFrame, look: Presentation = PLAIN) -> pd.DataFrame:
    """The runs of each solver on the problems to which it applies, with more columns.

    `covered` is false where it skipped the network. `answered` is true for a valid answer that was not too late; any
    other run loses its value and gaps, but `late_gap` keeps the relative gap of one that was too late. Gaps inside the
    problem's tolerance become zero. `stopped` is true for an answer that the time limit left short of the reference.
    `label` is the solver's name in the report. Where channels are time slots, rates become those of one slot.
    """
    runs = frame[frame.applies.groupby([frame.problem, frame.solver]).transform("any").astype(bool)]
    if (runs.slots > 1).any():
        slots = runs.slots.where(runs.problem.map(lambda name: PROBLEMS[name].unit == SPECTRAL_EFFICIENCY), 1)
        runs = runs.assign(**{key: runs[key] / slots for key in IN_THE_PROBLEMS_UNIT})
    answered = runs.status.isin(ANSWERED) & ~runs.too_late
    # Where the objective is minimised, an allocation in outage has no gap: what it saves is no merit.
    answered &= ~(runs.in_outage.eq(True) & runs.gap.isna() & runs.reference.notna())
    values = {key: runs[key].astype(float).where(answered) for key in ("value", "gap_to_bound", "admitted")}
    gaps = {key: runs[key].mask(runs.reached & runs[key].notna(), 0).where(answered) for key in ("gap", "relative_gap")}
    late_gap = runs.relative_gap.mask(runs.reached & runs.relative_gap.notna(), 0).where(runs.too_late)
    flags = {"covered": runs.status != "skipped", "answered": answered, "reached": runs.reached & answered}
    # An exact method returns a bound without a proof only when it sees no time for another step.
    used = runs.seconds / runs.time_limit
    timed_out = (used >= CLOCK_SHARE) | ((used >= 0.5) & runs.bound.notna()) | runs.message.str.contains("time limit")
    stopped = answered & (runs.status == "feasible") & ~runs.reached & timed_out
    label = runs.solver.map(look.name)
    return runs.assign(late_gap=late_gap, stopped=stopped, label=label, **flags, **values, **gaps)


def is_estimated(runs: pd.DataFrame) -> pd.Series:
    """Whether each run's solver saw an estimate of the gains."""
    return runs.estimated.eq(True)


def base_name(solver: str) -> str:
    return solver.partition("[")[0]  # without its options


def is_infeasible(runs: pd.DataFrame) -> pd.Series:
    """Whether each run's network is proven to have no feasible allocation."""
    return runs.reference_proven.astype(bool) & runs.reference.isna()


def distinct(runs: pd.DataFrame) -> pd.DataFrame:
    """Each run once, though its network may have two names or lie in two sweeps."""
    return runs.drop_duplicates(["network_id", "problem", "solver", "seed"])


def by_problem(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """In the order of `d2dbench list problems`."""
    for problem in dict.fromkeys([*PROBLEMS, *runs.problem.unique()]):
        if len(group := runs[runs.problem == problem]):
            yield problem, group


def is_positive(runs: pd.DataFrame) -> bool:
    """Whether no value is negative, so that one can be a share of another."""
    return not ((runs.value < 0) | (runs.reference < 0)).any()


def gaps_to_bound(runs: pd.DataFrame) -> pd.Series:
    """Each answer's relative gap to the best bound; NaN without an answer or a bound."""
    size = np.maximum(runs.value.abs(), runs.best_bound.abs())
    gaps = (runs.gap_to_bound / size).clip(upper=1).mask(runs.gap_to_bound == 0, 0)
    return gaps.mask(runs.reference_proven, runs.relative_gap)


def marked_name(runs: pd.DataFrame) -> str:
    """One solver's label, or else its name with the mark of the information that it had."""
    name, label = runs.solver.iloc[0], runs.get("label", runs.solver).iloc[0]
    return label if label != name else name + max(MARKS[information] for information in runs.information.unique())


def mark_notes(runs: pd.DataFrame) -> list[str]:
    kinds = set(runs.information[runs.label == runs.solver])
    return [meaning for kind, meaning in MARK_MEANINGS.items() if kind in kinds]


def shortcomings(runs: pd.DataFrame) -> str:
    """How many of one solver's runs gave no answer, came late or carry a caveat, and any use of several threads."""
    unanswered = runs.status[runs.covered & ~runs.status.isin(ANSWERED)]
    in_time, late_gap = ~runs.too_late, runs.late_gap.mean()
    counts = [
        *unanswered.value_counts().items(),
        (
            "too late" if np.isnan(late_gap) else f"too late with a gap of {percent(late_gap)}",
            (runs.too_late & runs.status.isin(ANSWERED)).sum(),
        ),
        ("stopped at the time limit", (runs.stopped & ~runs.late).sum()),
        ("by preprocessing alone", (runs.method == PREPROCESSING).sum()),
        ("late", (runs.late & in_time & runs.answered).sum()),
        *runs.caveat[runs.caveat != ""].value_counts().items(),
    ]
    if runs.threads.max() > 1:
        counts.append(("threads", runs.threads.max()))
    return ", ".join(f"{count} {what}" for what, count in counts if count)
