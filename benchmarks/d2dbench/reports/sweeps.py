"""A sweep's means: each solver, and the optimum, at each setting of one parameter.

A network with no known allocation is left out for every solver. On any other, a run without an answer counts as 0
where more is better and no figure is negative. Elsewhere no figure can stand for it, so it is left out and the mean is
marked as partial; so is a mean from which the solver has skipped networks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from d2d_instances import Problem
from d2d_instances.problems import problem_class

from ..study.generating import HELD
from ..study.presentation import OPTIMUM
from . import statistics
from .presentation import PLAIN, SPECTRAL_EFFICIENCY, Presentation
from .quantities import OBJECTIVE, RELATIVE, Quantity, quantities
from .runs import PER_SLOT, base_name, by_problem, counted_runs, is_estimated, mark_notes, marked_name
from .table import counted

CSV_COLUMNS = ["problem", "parameter", "setting", "solver", "networks", "mean", "low", "high"]
OPTIMUM_COLUMNS = ["problem", "parameter", "setting", "networks", "proven", "mean", "bound"]
EXACT = "exact"
SAME_LINE = 0.005  # a relative gap that no figure shows


@dataclass(frozen=True)
class Sweep:
    """One problem's runs over one parameter, as `counted_runs` gives them."""

    problem: str
    parameter: str
    runs: pd.DataFrame
    look: Presentation = PLAIN

    @property
    def kind(self) -> type[Problem]:
        return problem_class(self.problem)

    @cached_property
    def settings(self) -> list[Any]:
        """Numbers in ascending order, and anything else as it was given."""
        found = list(dict.fromkeys(self.runs.setting))
        return sorted(found) if self.is_numeric else found

    @cached_property
    def is_numeric(self) -> bool:
        return not any(isinstance(setting, str) for setting in self.runs.setting.unique())

    @property
    def varied(self) -> str:
        """The parameter, without what tells this sweep from others over it."""
        return self.parameter.partition(HELD)[0]

    @property
    def axis_label(self) -> str:
        return self.look.parameter(self.varied, self.runs.instance.iloc[0])

    @property
    def named(self) -> str:
        """The parameter as a sentence has it."""
        return self.axis_label if self.varied in self.look.labels else f"the {self.axis_label}"

    @property
    def against(self) -> str:
        """The end of a caption, such as `against radius (m), with pairs = 10`."""
        held = self.parameter.partition(HELD)[2].replace("=", " = ").replace("_", " ")
        return f"against {self.named}" + (f", with {held}" if held else "")

    @cached_property
    def own(self) -> set[str]:
        return set(self.runs.solver[self.runs.own])

    @cached_property
    def names(self) -> dict[str, str]:
        """Each solver's marked name, the user's first."""
        runs = self.runs.sort_values("own", ascending=False, kind="stable")
        names = {solver: marked_name(own) for solver, own in runs.groupby("solver", sort=False)}
        if names.get(EXACT) == EXACT and is_estimated(runs).any():
            names[EXACT] = "exact, on the estimate"
        return names

    @cached_property
    def shown(self) -> dict[str, str]:
        """The names, but for `exact` where it is so near the best known value that its line is the optimum's."""
        runs = self.runs[self.runs.reference.notna()]
        is_optimum = ((runs.relative_gap <= SAME_LINE) & ~runs.own & ~is_estimated(runs)).groupby(runs.solver).all()
        hidden = {solver for solver in is_optimum.index[is_optimum] if base_name(solver) == EXACT}
        return {solver: name for solver, name in self.names.items() if solver not in hidden}

    @property
    def optimum_name(self) -> str:
        labels = self.look.labels
        given = labels.get(OPTIMUM) or (labels.get(EXACT) if EXACT in self.names.keys() - self.shown.keys() else None)
        name = "proven optimum" if self.is_proven else "best known"
        return given or (f"{name}, true gains" if is_estimated(self.runs).any() else name)

    def name_of_best(self, quantity: Quantity) -> str:
        """A solver may beat the optimum on a metric, which must not read as beating the optimum."""
        if quantity.key in (OBJECTIVE, RELATIVE) or OPTIMUM in self.look.labels:
            return self.optimum_name
        return f"at the {'optimal' if self.is_proven else 'best known'} {self.quantities[0].words}"

    @cached_property
    def quantities(self) -> list[Quantity]:
        return quantities(self.kind, self.runs, self.look)

    @cached_property
    def _by_setting(self) -> dict[Any, pd.DataFrame]:
        known = self.runs[self.runs.reference.notna()]
        return {setting: known[known.setting == setting] for setting in self.settings}

    def at(self, setting: Any) -> pd.DataFrame:
        """The runs at one setting, on the networks that have a known allocation."""
        return self._by_setting[setting]

    def figures(self, quantity: Quantity, runs: pd.DataFrame) -> pd.Series:
        """The quantity in each of these runs, as it enters a mean."""
        values = quantity.values[runs.index]
        if quantity.unanswered is None:
            return values
        is_charged = runs.value.isna()
        if quantity.key == RELATIVE and quantity.best is not None:
            is_charged &= quantity.best[runs.index].notna()
        return values.mask(is_charged, quantity.unanswered)

    @cached_property
    def _means(self) -> dict[Quantity, pd.DataFrame]:
        return {}

    def means(self, quantity: Quantity) -> pd.DataFrame:
        """Each solver's mean at each setting, with its 95% interval.

        It is `whole` if no skipped or unanswered run is missing from it, and `partial` if any network is.
        """
        if quantity not in self._means:
            rows = [self._row(quantity, setting, solver) for setting in self.settings for solver in self.names]
            self._means[quantity] = _frame(rows, [*CSV_COLUMNS, "whole", "partial", "charged"])
        return self._means[quantity]

    def _row(self, quantity: Quantity, setting: Any, solver: str) -> tuple[Any, ...]:
        runs = self.at(setting)
        own = runs[(runs.solver == solver) & runs.covered]
        values, total = self.figures(quantity, own), runs.network_id.nunique()
        means, networks = statistics.drop_means(values, own), own.network_id[values.notna()].nunique()
        figures = means.mean() if len(means) else np.nan, *statistics.bootstrap_interval(means)
        is_left_out = quantity.unanswered is None and own.value.isna().any()
        is_whole = networks > 0 and own.network_id.nunique() == total and not is_left_out
        is_partial = networks > 0 and (networks < total or not is_whole)
        charged = int((own.value.isna() & values.notna()).sum())
        return self.problem, self.parameter, setting, solver, networks, *figures, is_whole, is_partial, charged

    def best_means(self, quantity: Quantity) -> np.ndarray | None:
        """At each setting, the mean under the best known allocations; None if the quantity has no such figure."""
        if quantity.best is None or quantity.best.isna().all():
            return None
        networks = (self.at(setting).drop_duplicates("network_id") for setting in self.settings)
        return np.array([statistics.mean_over_drops(quantity.best[part.index], part) for part in networks])

    @cached_property
    def optimum(self) -> pd.DataFrame:
        """The means of the best known value and of the best bound, which is NaN if a network has none."""
        rows = []
        for setting in self.settings:
            networks = self.at(setting).drop_duplicates("network_id")
            bounds = networks.best_bound.mask(networks.reference_proven, networks.reference)
            bound = statistics.mean_over_drops(bounds, networks) if np.isfinite(bounds).all() else np.nan
            figures = networks.reference_proven.sum(), statistics.mean_over_drops(networks.reference, networks), bound
            rows.append((self.problem, self.parameter, setting, len(networks), *figures))
        return _frame(rows, OPTIMUM_COLUMNS)

    @property
    def is_proven(self) -> bool:
        return bool((self.optimum.proven == self.optimum.networks).all())

    @property
    def sample(self) -> str:
        """Such as `50 drops`, at one setting."""
        counts = [count for setting in self.settings if (count := self.at(setting)["drop"].nunique())] or [0]
        return (
            counted(max(counts), "drop") if min(counts) == max(counts) else f"{min(counts):,} to {max(counts):,} drops"
        )

    def remarks(self, quantity: Quantity) -> list[str]:
        """What a caption must add: which networks and runs are missing from the means, and what the solvers knew."""
        found, networks = [], self.runs.drop_duplicates(["network_id", "setting"])
        if left_out := int(networks.reference.isna().sum()):
            found.append(
                f"Left out for every solver, with no known feasible allocation: {counted(left_out, 'network')}."
            )
        if quantity.unanswered is not None and self.means(quantity).charged.any():
            amount = "a gap of 100%" if quantity.unanswered else "0"
            found.append(f"A run with no valid answer in time counts as {amount}.")
        if (self.runs.slots > 1).any() and quantity.unit == self.look.unit(SPECTRAL_EFFICIENCY)[1]:
            found.append(PER_SLOT)
        if is_estimated(self.runs).any():
            found.append("The solvers see estimated gains and are scored on the true ones, which the optimum knows.")
        return [*found, *mark_notes(self.runs)]


def all_sweeps(frame: pd.DataFrame, look: Presentation = PLAIN) -> list[Sweep]:
    """One for each problem and swept parameter."""
    swept = frame[frame.parameter.notna() & (frame.parameter != "")]
    return [
        Sweep(problem, parameter, runs, look)
        for parameter, own in swept.groupby("parameter", sort=False)
        for problem, runs in by_problem(counted_runs(own, look))
    ]


def setting_label(setting: Any) -> str:
    return setting if isinstance(setting, str) else f"{setting:.10g}"


def _frame(rows: list[tuple[Any, ...]], columns: list[str]) -> pd.DataFrame:
    """Each setting keeps its type, so that 10 pairs are not written as 10.0 beside another sweep's fractions."""
    settings = pd.Series([row[columns.index("setting")] for row in rows], dtype=object)
    return pd.DataFrame(rows, columns=columns).assign(setting=settings)
