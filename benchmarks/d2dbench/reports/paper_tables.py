"""Tables that go into a paper as they are: solvers by settings, with units, and the best of each column in bold."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .presentation import capitalised
from .quantities import ADMITTED, OBJECTIVE, SHARE, Quantity
from .sizes import by_size
from .standings import Standings
from .statistics import TIE
from .sweeps import Sweep, setting_label
from .table import NOTHING, Table, duration, mean_value

SIZE = "network_size"


def sizes_as_sweep(standings: Standings) -> Sweep | None:
    """The runs of a problem that has no sweep, with their sizes as the settings."""
    sizes = {size: runs for size, runs in by_size(standings.runs) if runs.reference.notna().any()}
    plain = [size.partition(" (")[0] for size in sizes]  # a family's name is needed only to tell it from another
    names = plain if len({size.partition(" (")[2] for size in sizes}) == 1 else list(sizes)
    parts = [runs.assign(setting=name) for name, runs in zip(names, sizes.values(), strict=True)]
    return Sweep(standings.problem, SIZE, pd.concat(parts), standings.look) if parts else None


def paper_tables(sweep: Sweep) -> list[Table]:
    """One for each quantity; or, for networks of one size, a single one with a column for each."""
    wanted = [quantity for quantity in sweep.quantities if quantity.key != ADMITTED]
    if sweep.parameter == SIZE and len(sweep.settings) == 1:
        return [_one_size(sweep, wanted)]
    return [by_setting(sweep, quantity) for quantity in wanted]


def by_setting(sweep: Sweep, quantity: Quantity) -> Table:
    means, best, optimum = sweep.means(quantity), sweep.best_means(quantity), sweep.optimum
    top = [] if best is None else [[sweep.name_of_best(quantity), *(_figure(quantity, value) for value in best)]]
    notes = []
    if quantity.key == OBJECTIVE and not sweep.is_proven:
        top.insert(0, ["best bound", *(_figure(quantity, value) for value in optimum.bound)])
        notes.append("The mean optimum lies between the best known and the best bound.")
    columns = [_column(sweep, quantity, means[means.setting == setting]) for setting in sweep.settings]
    title = f"{quantity.mean} {quantity.label} {sweep.against}, over {sweep.sample} at each setting"
    header = [capitalised(sweep.axis_label), *map(setting_label, sweep.settings)]
    label = "-".join(filter(None, (sweep.problem, sweep.parameter, quantity.key)))
    return _table(sweep, (title, header, label), top, columns, [*notes, *sweep.remarks(quantity)])


def _one_size(sweep: Sweep, wanted: list[Quantity]) -> Table:
    def of_best(quantity: Quantity) -> str:
        best = sweep.best_means(quantity)
        return NOTHING if best is None else _figure(quantity, best[0])

    columns = [_column(sweep, quantity, sweep.means(quantity)) for quantity in wanted]
    title = f"Means over {sweep.sample} of {sweep.settings[0]}".replace("×", "and")
    header = ["Solver", *(capitalised(quantity.label) for quantity in wanted)]
    notes = list(dict.fromkeys(remark for quantity in wanted for remark in sweep.remarks(quantity)))
    return _table(sweep, (title, header, sweep.problem), [[sweep.optimum_name, *map(of_best, wanted)]], columns, notes)


def times(sweep: Sweep) -> Table:
    def median(solver: str, setting: Any) -> str:
        runs = sweep.at(setting)
        return duration(runs.seconds[(runs.solver == solver) & runs.covered].dropna().median())

    rows = [[name, *(median(solver, setting) for setting in sweep.settings)] for solver, name in sweep.names.items()]
    header = [capitalised(sweep.axis_label), *map(setting_label, sweep.settings)]
    return Table(f"Median runtime {sweep.against}", header, rows, label=f"{sweep.problem}-{sweep.parameter}-runtime")


def _figure(quantity: Quantity, value: float) -> str:
    if np.isnan(value):
        return NOTHING
    if quantity.key == SHARE and 0.9995 <= value < 1 - TIE:
        return ">99.9"  # only the whole of the optimum reads 100
    return f"{quantity.factor * value:.1f}" if quantity.unit == "%" else mean_value(quantity.factor * value)


def _column(sweep: Sweep, quantity: Quantity, means: pd.DataFrame) -> tuple[list[str], set[int]]:
    """A cell for each solver that is shown, and the places of the best. Those that read the same are equally good."""
    rows = list(means.set_index("solver").loc[list(sweep.shown)].itertuples())
    cells = [_figure(quantity, row.mean) + "*" * bool(row.partial) + "!" * bool(row.charged) for row in rows]
    rivals = {
        place: float(_figure(quantity, row.mean).replace(">99.9", "99.95"))
        for place, row in enumerate(rows)
        if row.whole
    }
    if quantity.higher_is_better is None or len(rivals) < 2:
        return cells, set()
    best = (max if quantity.higher_is_better else min)(rivals.values())
    return cells, {place for place, value in rivals.items() if value == best}


def _table(
    sweep: Sweep,
    heading: tuple[str, Sequence[str], str],
    top: list[list[str]],
    columns: Sequence[tuple[list[str], set[int]]],
    notes: Iterable[str],
) -> Table:
    """`heading` is the title, the header and the label. The rows of `top` are the optimum's, and never bold."""
    title, header, label = heading
    rows = [list(row) for row in zip(sweep.shown.values(), *(cells for cells, _ in columns), strict=True)]
    bold = frozenset((len(top) + row, column) for column, (_, best) in enumerate(columns, 1) for row in best)
    cells = "".join(cell for row in rows for cell in row[1:])
    meanings = {"*": "* Over only some of the drops.", "!": "! Includes runs without an answer."}
    notes = [*notes, *(meaning for mark, meaning in meanings.items() if mark in cells)]
    notes += ["The best solver is in bold."] if bold else []
    return Table(title, header, [*top, *rows], " ".join(notes), bold=bold, label=label, rule_after=len(top))
