"""Metrics of the stored allocations, as columns beside the runs. One network is in memory at a time."""

import copy
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from functools import cached_property
from math import isfinite, nan
from typing import Any

import numpy as np
import pandas as pd

from d2d_instances import Allocation, InputError, InputWarning, Problem
from d2d_instances.errors import brief
from d2d_instances.network.fields import detached

from ..execution.child import describe
from ..record.assessment import SHORT_ID, Knowledge
from ..record.judging import storable
from ..record.store import Store
from .formulas import FORMULAS
from .metrics import ERRORS, Metric, resolve_metrics
from .state import LinkState, lacking_gains, link_state
from .stored import allocation_of, valid_runs

Case = tuple[str, str]  # a network's id, and a problem
Cell = tuple[float, str]  # a value, or NaN and the reason
MAX_REASON = 300


class BestMetrics(Mapping[Case, dict[str, float]]):
    """By short network id and problem, the metrics of the best known allocation."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names, self.cases = names, dict[Case, tuple[float, ...]]()

    def __getitem__(self, case: Case) -> dict[str, float]:
        return dict(zip(self.names, self.cases[case], strict=True))

    def __iter__(self) -> Iterator[Case]:
        return iter(self.cases)

    def __len__(self) -> int:
        return len(self.cases)

    # pandas copies and compares a frame's attrs at every step.
    def __deepcopy__(self, memo: Any) -> "BestMetrics":
        return self

    def __eq__(self, other: object) -> bool:
        return self is other or super().__eq__(other)


def with_metrics(
    store: Store, known: Mapping[Case, Knowledge], frame: pd.DataFrame, specs: Any = None, *, keep: bool = False
) -> pd.DataFrame:
    """The frame of `results` with a column for each metric; without `specs`, for those of the stored command.

    Its `attrs` get `metrics` and `best_metrics`. With `keep`, the store keeps the values of the user's metrics.
    """
    stored = [Metric(**entry) for entry in store.settings().get("metrics", ())]
    metrics = stored if specs is None else resolve_metrics(specs, stored=stored)
    best = BestMetrics([metric.name for metric in metrics])
    if metrics:
        with redirect_stdout(sys.stderr), np.errstate(all="ignore"):
            values, errors = _measured(store, known, frame, _Meter(store, metrics, keep), best)
        columns, attrs = pd.DataFrame(values.T, frame.index, best.names, copy=False), frame.attrs  # assign would copy
        frame = pd.concat([frame, columns, pd.Series(errors, frame.index, str, ERRORS)], axis=1)
        frame.attrs = attrs
    # Not the functions themselves, which would keep the frame from being pickled.
    frame.attrs |= {"metrics": [Metric(**metric.to_dict()) for metric in metrics], "best_metrics": best}
    return frame


def _measured(
    store: Store, known: Mapping[Case, Knowledge], frame: pd.DataFrame, meter: "_Meter", best: BestMetrics
) -> tuple[Any, Any]:
    """(metrics, rows) the values, and (rows,) the reasons for those that are missing."""
    values, errors = np.full((len(meter.metrics), len(frame)), nan), np.full(len(frame), "", object)
    rows_of = frame.groupby(["network_id", "problem"], sort=False).indices
    solvers, seeds = frame.solver.array, frame.seed.to_numpy()
    failures: dict[str, tuple[int, str]] = {}
    for network_id, problem, runs in valid_runs(store):
        case = network_id[:SHORT_ID], problem.name
        rows: dict[tuple[str, int], list[int]] = {}
        for row in rows_of.get(case, ()):
            rows.setdefault((solvers[row], seeds[row]), []).append(row)
        for run in runs:
            if own := rows.pop((run["solver"], run["seed"]), None):
                numbers, reasons = zip(*meter.cells(problem, run["key"], run["allocation"]), strict=True)
                values[:, own] = np.array(numbers)[:, None]
                failed = {name: reason for name, reason in zip(best.names, reasons, strict=True) if reason}
                errors[own] = "; ".join(f"{name}: {reason}" for name, reason in failed.items())
                for name, reason in failed.items():
                    count, first = failures.get(name, (0, f"{run['solver']} on {run['instance']}: {reason}"))
                    failures[name] = count + 1, first
        if allocation := known[network_id, problem.name].allocation:
            cells = meter.cells(problem, f"{network_id}/{problem.name}", allocation)
            best.cases[case] = tuple(value for value, _ in cells)
    meter.finish()
    for name, (count, first) in failures.items():
        runs_counted = f"{count:,} run{'s' * (count > 1)}"
        warnings.warn(f"metric {name} has no value for {runs_counted}. The first, {first}", InputWarning, stacklevel=3)
    return values, errors


class _Meter:
    """Works out every metric of an allocation, or looks up those of the user's whose code is not at hand."""

    def __init__(self, store: Store, metrics: Sequence[Metric], keep: bool) -> None:
        self.metrics, self._store, self._keep = metrics, store, keep

    def cells(self, problem: Problem, key: str, allocation: str) -> list[Cell]:
        scored = _Scored(problem, allocation_of(problem, allocation))
        cells = []
        for metric in self.metrics:
            if not (metric.formula or metric.function):
                cells.append(self._store.metric_value(metric.name, key) or (nan, "name it as file.py:name again"))
                continue
            cells.append(scored.cell(metric))
            if self._keep and metric.function:
                self._store.add_metric_value(metric.name, key, *cells[-1])
        return cells

    def finish(self) -> None:
        self._store.commit()


class _Scored:
    def __init__(self, problem: Problem, allocation: Allocation) -> None:
        self.problem, self.allocation = problem, allocation

    @cached_property
    def links(self) -> LinkState:
        return link_state(self.problem, self.allocation)

    def cell(self, metric: Metric) -> Cell:
        try:
            if metric.function:
                return _number(metric.function(self.problem, copy.copy(self.allocation), **metric.options)), ""
            value = FORMULAS[metric.formula].function(self.links, **metric.options)
            if not isfinite(value) and (lacking := lacking_gains(self.problem.network)):
                raise InputError(f"the stored network lacks {', '.join(lacking)}")
            return _number(value), ""
        except (Exception, SystemExit) as error:
            return nan, storable(describe(error)[:MAX_REASON])


def _number(value: Any) -> float:
    """A real number, also in a tensor or an array of one."""
    if not isinstance(value, float):
        array = np.asarray(None if isinstance(value, list | tuple) else detached(value))
        if array.size == 1 and array.dtype.kind in "biuf":
            value = float(array.item())
    if not isinstance(value, float) or not isfinite(value):
        raise InputError(f"returned {brief(value)}; expected one finite number")
    return float(value)
