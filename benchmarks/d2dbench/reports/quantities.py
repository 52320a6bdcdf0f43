"""What a paper plots for each solver: the objective, its shares of the optimum and of a baseline, and the metrics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from d2d_instances import Problem

from .presentation import SPECTRAL_EFFICIENCY, UNITS_OF_POWER, Presentation, with_unit
from .runs import is_positive

OBJECTIVE, SHARE, GAP, RELATIVE, ADMITTED = "", "share-of-optimum", "gap-to-optimum", "share-of-baseline", "admitted"


@dataclass(frozen=True, eq=False)
class Quantity:
    """A figure for each run, in the unit of the CSV files. `factor` turns it into `unit`."""

    key: str  # the NAME of sweep-NAME.csv
    words: str
    unit: str
    values: pd.Series  # NaN without a figure
    higher_is_better: bool | None
    unanswered: float | None  # what a run without a valid answer counts as; None leaves it out
    best: pd.Series | None = None  # the figure of the best known allocation on the run's network
    factor: float = 1.0

    @property
    def mean(self) -> str:
        """The word before `words` in a caption."""
        return "Average" if "mean" in self.words.split() else "Mean"

    @property
    def label(self) -> str:
        return f"{self.words} (%)" if self.unit == "%" else with_unit(self.words, self.unit)


def quantities(kind: type[Problem], runs: pd.DataFrame, look: Presentation) -> list[Quantity]:
    """For one problem's runs, as `counted_runs` gives them. The objective is first, and the admitted pairs last."""
    positive, (factor, unit) = is_positive(runs), look.unit(kind.unit)
    zero = 0.0 if kind.maximise and positive else None
    found = [Quantity(OBJECTIVE, look.objective(kind), unit, runs.value, kind.maximise, zero, runs.reference, factor)]
    target = "the optimum" if (runs.reference_proven | runs.reference.isna()).all() else "the best known"
    if positive:
        found.append(Quantity(SHARE, f"share of {target}", "%", 1 - runs.relative_gap, True, 0.0, factor=100))
    else:
        found.append(Quantity(GAP, f"gap to {target}", "%", runs.relative_gap, False, 1.0, factor=100))
    if (shares := relative_shares(kind, runs, look.relative_to)) is not None:
        words = f"share of {look.name(str(look.relative_to))}"
        found.append(Quantity(RELATIVE, words, "%", shares[0], True, 0.0, shares[1], 100))
    for metric in look.metrics:
        if (values := runs[metric.name].where(runs.value.notna())).notna().any():
            stored = (look.best_metrics.get((key, kind.name), {}).get(metric.name) for key in runs.network_id)
            best = pd.Series(stored, runs.index, dtype=float)
            if metric.unit == SPECTRAL_EFFICIENCY:
                values, best = values / runs.slots, best / runs.slots
            zero = 0.0 if metric.higher_is_better and not (values < 0).any() else None
            factor, unit = look.unit(UNITS_OF_POWER if metric.formula == "power" and look.in_watts else metric.unit)
            words = look.labels.get(metric.name, metric.words)
            found.append(Quantity(metric.name, words, unit, values, metric.higher_is_better, zero, best, factor))
    if not kind.admits_all:
        found.append(Quantity(ADMITTED, "number of admitted pairs", "", runs.admitted, None, 0.0))
    return found


def relative_shares(kind: type[Problem], runs: pd.DataFrame, base: str | None) -> tuple[pd.Series, pd.Series] | None:
    """Each run's value, and the best known, as shares of one solver's on the same network: above 1 is better.

    NaN where that solver has no answer, or the divisor is 0. None if it has no answer at all, or a value is negative.
    """
    own = runs[(runs.solver == base) & runs.value.notna()]
    if own.empty or not is_positive(runs):
        return None
    theirs = runs.network_id.map(own.groupby("network_id").value.mean()).astype(float)

    def share(values: pd.Series) -> pd.Series:
        ratio = values / theirs if kind.maximise else theirs / values
        return ratio.mask(values == theirs, 1.0).replace(np.inf, np.nan)

    return share(runs.value), share(runs.reference)
