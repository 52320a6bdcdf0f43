"""A sweep's means: each solver, and the optimum, at each setting of one parameter.

A network with no known allocation is left out for every solver. On any other, a run without an answer counts as 0,
where the objective is maximised and no value is negative. Elsewhere no figure can stand for it, so it is left out and
the mean is marked as partial; so is a mean from which the solver has skipped networks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from d2d_instances import Problem
from d2d_instances.families import recipe_of, settable
from d2d_instances.families.parameters import IN_DECIBELS
from d2d_instances.problems import problem_class

from ..study.generating import HELD
from . import statistics
from .runs import by_problem, counted_runs, is_positive, mark_notes, marked_name
from .table import NOTHING, Table, counted, mean_value

CSV_COLUMNS = ["problem", "parameter", "setting", "solver", "networks", "mean", "low", "high"]
OPTIMUM_COLUMNS = ["problem", "parameter", "setting", "networks", "proven", "mean", "bound"]
SIZE_NAMES = {"pairs": "D2D pairs", "cellular": "cellular users", "levels": "power levels", "num_channels": "channels"}
#: What a paper would write on the axis, where that is not the problem's name.
QUANTITIES = {
    "sum-rate": "sum rate",
    "sum-rate-continuous": "sum rate",
    "cellular": "cellular utility",
    "total": "total utility",
    "qos": "objective",
    "qos-joint": "objective",
    "fairness": "total load",
    "minmax": "heaviest load",
    "min-power": "total power",
}


@dataclass(frozen=True)
class Sweep:
    """One problem's runs over one parameter, as `counted_runs` gives them."""

    problem: str
    parameter: str
    runs: pd.DataFrame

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
    def quantity(self) -> str:
        return QUANTITIES.get(self.problem, f"value of {self.problem}")

    @property
    def axis_label(self) -> str:
        """The parameter in words, with its unit if that is known."""
        recipe = recipe_of(self.runs.instance.iloc[0])
        known = settable(recipe.family).get(self.varied) if recipe else IN_DECIBELS.get(self.varied)
        unit = known.unit if known and known.unit not in ("", "count", "power") else ""
        name = self.varied.removesuffix(f"_{unit.lower()}") if unit.startswith("dB") else self.varied
        words = SIZE_NAMES.get(name) or name.replace("_", " ").replace("sinr", "SINR")
        return (f"{words} ({unit})" if unit else words) + self.parameter.removeprefix(self.varied)

    @cached_property
    def own(self) -> set[str]:
        return set(self.runs.solver[self.runs.own])

    @cached_property
    def names(self) -> dict[str, str]:
        """Each solver's marked name, the user's first."""
        runs = self.runs.sort_values("own", ascending=False, kind="stable")
        return {solver: marked_name(own) for solver, own in runs.groupby("solver", sort=False)}

    @cached_property
    def charges_zero(self) -> bool:
        return self.kind.maximise and is_positive(self.runs)

    def at(self, setting: Any) -> pd.DataFrame:
        """The runs at one setting, on the networks that have a known allocation."""
        return self.runs[(self.runs.setting == setting) & self.runs.reference.notna()]

    @cached_property
    def values(self) -> pd.DataFrame:
        """The mean objective, with its 95% interval."""
        return self._means("value", self.charges_zero)

    @cached_property
    def admitted(self) -> pd.DataFrame:
        """The mean number of admitted pairs. A run without an answer admits none."""
        return self._means("admitted", True)

    def _means(self, column: str, charges_zero: bool) -> pd.DataFrame:
        rows = []
        for setting in self.settings:
            runs = self.at(setting)
            for solver in self.names:
                own = runs[(runs.solver == solver) & runs.covered]
                values = own[column].fillna(0) if charges_zero else own[column]
                means, networks = statistics.drop_means(values, own), own.network_id[values.notna()].nunique()
                figures = means.mean() if len(means) else np.nan, *statistics.bootstrap_interval(means)
                is_whole = 0 < networks == runs.network_id.nunique() and values.notna().all()
                charged = int(own[column].isna().sum()) if charges_zero else 0
                rows.append((self.problem, self.parameter, setting, solver, networks, *figures, is_whole, charged))
        return _frame(rows, [*CSV_COLUMNS, "whole", "charged"])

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

    def rule(self) -> str:
        """How the networks without an answer entered the means."""
        unanswered = "counts as 0" if self.charges_zero else "is left out"
        left_out = len(self.runs[self.runs.reference.isna()].drop_duplicates(["network_id", "setting"]))
        here = f"{counted(left_out, 'network')} here" if left_out else "none here"
        return (
            f"A network that is infeasible, or has no known allocation, is left out for every solver ({here}). "
            f"On any other, a run with no valid answer in time {unanswered}."
        )

    def table(self) -> Table:
        optimum = self.optimum
        posed = [self.runs.network_id[self.runs.setting == setting].nunique() for setting in self.settings]
        rows = [
            ["networks in the mean", *(f"{kept}/{total}" for kept, total in zip(optimum.networks, posed, strict=True))]
        ]
        notes = [self.rule()]
        if self.is_proven:
            rows.append(["proven optimum", *map(mean_value, optimum["mean"])])
        else:
            rows.append(["networks proven", *map(str, optimum.proven)])
            rows += [
                ["best bound", *map(mean_value, optimum.bound)],
                ["best known†", *map(mean_value, optimum["mean"])],
            ]
            notes.append("† The mean of the optima lies between the best known and the best bound.")
        for solver, name in self.names.items():
            rows.append([name, *map(_cell, self.values[self.values.solver == solver].itertuples())])
        if self.values.charged.any():
            notes.append("! Some runs count as 0.")
        if (~self.values.whole & (self.values.networks > 0)).any():
            notes.append("* Over only the networks that it answered; the figure leaves this point out.")
        title = f"{self.problem} against {self.parameter}: mean value in {self.kind.unit}"
        header = [self.parameter, *map(setting_label, self.settings)]
        return Table(title, header, rows, " ".join([*notes, *mark_notes(self.runs)]))


def all_sweeps(frame: pd.DataFrame) -> list[Sweep]:
    """One for each problem and swept parameter."""
    swept = frame[frame.parameter.notna() & (frame.parameter != "")]
    return [
        Sweep(problem, parameter, runs)
        for parameter, own in swept.groupby("parameter", sort=False)
        for problem, runs in by_problem(counted_runs(own))
    ]


def setting_label(setting: Any) -> str:
    return setting if isinstance(setting, str) else f"{setting:.10g}"


def _frame(rows: list[tuple[Any, ...]], columns: list[str]) -> pd.DataFrame:
    """Each setting keeps its type, so that 10 pairs are not written as 10.0 beside another sweep's fractions."""
    settings = pd.Series([row[columns.index("setting")] for row in rows], dtype=object)
    return pd.DataFrame(rows, columns=columns).assign(setting=settings)


def _cell(row: Any) -> str:
    if not row.networks:
        return NOTHING
    return f"{mean_value(row.mean)}{'' if row.whole else '*'}{'!' if row.charged else ''}"
