"""`map`: the stored allocations of several solvers on one network."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from d2d_instances import Allocation, InputError, Network
from d2d_instances.errors import brief, unknown
from d2d_instances.problems.ranges import completed

from ..record.assessment import SHORT_ID, knowledge, results
from ..record.store import Store, open_store
from ..study.entrants import split_list
from ..study.presentation import OPTIMUM, base_solver
from .drawing import house_style, save, save_as
from .maps import allocation_maps, has_map
from .presentation import SPECTRAL_EFFICIENCY, Presentation, presented
from .sections import FIGURES, safe_stem
from .table import mean_value

DEFAULT_PANELS, MOST_PANELS = 6, 24
SUFFIXES = (".pdf", ".png", ".svg")


def write_maps(
    folder: Path, instance: str | None, solvers: str | None, problem: str | None, seed: int | None, out: Path | None
) -> list[Path]:
    """Returns the files that it wrote."""
    if out and out.suffix.lower() not in SUFFIXES:
        raise InputError(f"--out: found {brief(out.name)}; expected a name that ends in {', '.join(SUFFIXES)}")
    with open_store(folder) as store:
        known = knowledge(store)
        frame, look = presented(results(store, known))
        full_ids = {key[:SHORT_ID]: key for key, _ in known}
        runs, network = _network(store, frame, full_ids, instance)
        runs = _narrowed(_narrowed(runs, "problem", problem), "seed", seed)
        first = runs.iloc[0]
        case = full_ids[first.network_id], first.problem
        stored = store.rows(
            "SELECT plan.solver, allocation FROM plan JOIN runs USING (key)"
            " WHERE network_id = ? AND problem = ? AND seed = ? AND value IS NOT NULL",
            *case,
            int(first.seed),
        )
    allocations = {OPTIMUM: known[case].allocation} | {row["solver"]: row["allocation"] for row in stored}
    kind, panels = known[case].kind, []
    factor, unit = look.unit(kind.unit)
    factor /= first.slots if kind.unit == SPECTRAL_EFFICIENCY else 1
    for solver in _solvers(runs, solvers, look):
        text = allocations.get(solver)
        allocation = completed(network, Allocation.from_dict(json.loads(text)), kind.continuous) if text else None
        panels.append((_title(runs, solver, (factor, unit), look), allocation))
    stem = folder / FIGURES / safe_stem(f"map-{first.instance}")
    with house_style():
        figure = allocation_maps(network, panels)
        return [save_as(figure, out)] if out else save(figure, stem)


def _network(
    store: Store, frame: pd.DataFrame, full_ids: dict[str, str], instance: str | None
) -> tuple[pd.DataFrame, Network]:
    """The runs on the named network, or else on the first that has positions."""
    if instance is not None and not (frame.instance == instance).any():
        raise unknown("instance of this run", instance, dict.fromkeys(frame.instance))
    named = frame if instance is None else frame[frame.instance == instance]
    for key in named.network_id.unique():
        if has_map(network := store.network(full_ids[key])):
            return named[named.network_id == key], network
    subject = "no network of this run has" if instance is None else f"{brief(instance)} has no"
    raise InputError(f"{subject} positions. A map needs those of the transmitters, and of any cellular users")


def _narrowed(runs: pd.DataFrame, column: str, value: Any) -> pd.DataFrame:
    found = runs[runs[column] == (runs[column].iloc[0] if value is None else value)]
    if found.empty:
        raise unknown(f"{column} on this network", str(value), dict.fromkeys(map(str, runs[column])))
    return found


def _solvers(runs: pd.DataFrame, asked: str | None, look: Presentation) -> Sequence[str]:
    if asked is None:
        answered = runs[runs.value.notna()].sort_values("own", ascending=False, kind="stable").solver.unique()
        return [*answered[answered != "exact"][: DEFAULT_PANELS - 1], OPTIMUM]
    names = split_list(asked)
    if not 0 < len(names) <= MOST_PANELS:
        raise InputError(f"--solvers: found {len(names)} names; expected 1 to {MOST_PANELS}")
    return [base_solver(name, [*runs.solver, OPTIMUM], look.labels) for name in names]


def _title(runs: pd.DataFrame, solver: str, unit: tuple[float, str], look: Presentation) -> str:
    own, first = runs[runs.solver == solver], runs.iloc[0]
    if len(own):
        name, value, status = look.name(solver), own.value.iloc[0], own.status.iloc[0]
    else:
        name = look.labels.get(OPTIMUM, "proven optimum" if first.reference_proven else "best known")
        value, status = first.reference, "none is known"
    return f"{name}\n" + (f"no allocation: {status}" if pd.isna(value) else f"{mean_value(unit[0] * value)} {unit[1]}")
