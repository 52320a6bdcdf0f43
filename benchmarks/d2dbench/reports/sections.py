"""A report's sections: the few tables and figures that a paper uses, and then the details."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .allocations import Allocations
from .curves import Drawn, objective_cdf, rate_cdfs, sweep_figure
from .drawing import fit, save
from .figures import problem_figures
from .maps import allocation_maps
from .overview import UNTELLING
from .paper_tables import SIZE, by_setting, paper_tables, sizes_as_sweep, times
from .quantities import ADMITTED
from .rankings import standings_tables, verdict
from .sizes import LEAST_DROPS, size_tables
from .standings import Standings
from .sweeps import Sweep, setting_label
from .table import Table

FIGURES = "figures"
LONGEST_STEM = 100
FEW_PROBLEMS = 2  # with more, a distribution is drawn only over LEAST_DROPS networks or more


@dataclass(frozen=True)
class Picture:
    stem: str  # the file, from the report's folder, without .pdf or .png
    caption: str


@dataclass(frozen=True)
class Section:
    title: str
    anchor: str
    text: str
    tables: list[Table]
    pictures: list[Picture]


@dataclass
class Gallery:
    """The figures of one report. Each is saved under a name of its own that is safe in a path, a link and LaTeX."""

    folder: Path
    styles: dict[str, int]
    stems: set[str] = field(default_factory=set)

    def add(self, prefix: str, drawn: Iterable[Drawn]) -> list[Picture]:
        pictures = []
        for suffix, figure, caption in drawn:
            stem = plain = safe_stem(prefix) + safe_stem(suffix).rstrip("-")
            count = 1
            while stem in self.stems:
                count += 1
                stem = f"{plain}-{count}"
            self.stems.add(stem)
            if figure.get_layout_engine() is None:  # a `canvas`; maps lay themselves out
                fit(figure)
            save(figure, self.folder / FIGURES / stem)
            pictures.append(Picture(f"{FIGURES}/{stem}", caption))
        return pictures


def safe_stem(text: str) -> str:
    return re.sub(r"[^a-z0-9_]+", "-", text.lower())[:LONGEST_STEM]


def sections(
    problems: list[Standings], sweeps: list[Sweep], gallery: Gallery, stored: Allocations
) -> tuple[list[Section], list[Section]]:
    """The leading ones and the details. A problem that has a sweep leads with that alone."""
    both = [_sweep_sections(sweep, index, gallery, stored) for index, sweep in enumerate(sweeps, 1)]
    leading, details = [pair[0] for pair in both], [pair[1] for pair in both]
    maps = dict(_maps(problems, gallery, stored))
    for item in sorted(problems, key=lambda item: item.problem in UNTELLING):
        pictures = gallery.add(f"{item.problem}-", problem_figures(item, gallery.styles)) + maps.get(item.problem, [])
        text, tables = f"{_objective(item)} {verdict(item)}", standings_tables(item)
        is_swept = any(sweep.problem == item.problem for sweep in sweeps)
        if not is_swept or item.runs.parameter.isna().any():
            tables += size_tables(item)
        if not is_swept:
            first: list[Picture] = []
            if sizes := sizes_as_sweep(item):
                setting = max(sizes.settings, key=lambda size: (len(sizes.at(size)), sizes.at(size).pairs.iloc[0]))
                if sizes.at(setting).network_id.nunique() >= (2 if len(problems) <= FEW_PROBLEMS else LEAST_DROPS):
                    first = gallery.add(
                        item.problem, objective_cdf(sizes, setting, _where(sizes, setting), gallery.styles)
                    )
                rates = gallery.add(item.problem, _link_rates(sizes, setting, gallery, stored))
                (first if _is_long_run(sizes) else pictures).extend(rates)
            leading.append(Section(item.problem, item.problem, text, paper_tables(sizes) if sizes else [], first))
        details.append(Section(item.problem, f"details.{item.problem}", text if is_swept else "", tables, pictures))
    return leading, [section for section in details if section.text or section.tables or section.pictures]


def _sweep_sections(sweep: Sweep, index: int, gallery: Gallery, stored: Allocations) -> tuple[Section, Section]:
    title, prefix = f"{sweep.problem} against {sweep.parameter}", f"sweep-{sweep.problem}-{sweep.parameter}"
    leading, details = (
        Section(title, f"sweep.{index}", "", [], []),
        Section(title, f"details.sweep.{index}", "", [], []),
    )
    if solved := [setting for setting in sweep.settings if len(sweep.at(setting))]:
        leading.tables.extend(paper_tables(sweep))
        details.tables.append(times(sweep))
        has_access_rate = any(quantity.key == "access-rate" for quantity in sweep.quantities)
        for quantity in sweep.quantities:
            if quantity.key == ADMITTED and has_access_rate:
                continue
            section = details if quantity.key == ADMITTED else leading
            section.pictures.extend(gallery.add(prefix, sweep_figure(sweep, quantity, gallery.styles)))
            if section is details:
                details.tables.append(by_setting(sweep, quantity))
        middle = solved[len(solved) // 2]
        if sweep.at(middle).network_id.nunique() > 1:
            leading.pictures.extend(
                gallery.add(prefix, objective_cdf(sweep, middle, _where(sweep, middle), gallery.styles))
            )
        rates = gallery.add(prefix, _link_rates(sweep, middle, gallery, stored))
        (leading if _is_long_run(sweep) else details).pictures.extend(rates)
    return leading, details


def _is_long_run(sweep: Sweep) -> bool:
    """A paper on scheduling over time slots shows the distribution of the links' mean rates."""
    return bool((sweep.runs.slots > 1).any())


def _where(sweep: Sweep, setting: Any) -> str:
    return f"each of {setting}" if sweep.parameter == SIZE else f"where {sweep.named} is {setting_label(setting)}"


def _link_rates(sweep: Sweep, setting: Any, gallery: Gallery, stored: Allocations) -> Iterator[Drawn]:
    if rates := stored.rates(sweep.kind, sweep.at(setting)):
        yield from rate_cdfs(sweep, rates, _where(sweep, setting), gallery.styles)


def _objective(standings: Standings) -> str:
    kind = standings.kind
    unit = standings.look.unit(kind.unit)[1]
    return f"{'Maximise' if kind.maximise else 'Minimise'} {kind.summary or 'its objective'}, in {unit}."


def _maps(problems: list[Standings], gallery: Gallery, stored: Allocations) -> Iterator[tuple[str, list[Picture]]]:
    """A map for each problem in which the places of the pairs decide their channels; failing those, for any one."""

    def is_spatial(item: Standings) -> bool:
        return "pair_to_pair" in item.kind.needs and not item.kind.fixed_clustering

    for item in sorted(problems, key=is_spatial, reverse=True):
        is_first = "map" not in gallery.stems
        if (is_first or is_spatial(item)) and (found := stored.to_map(item)):
            quality = "A proven optimum" if found.is_proven else "The best known allocation (unproven)"
            figure = allocation_maps(found.network, [("", found.allocation)])
            drawn = ("", figure, f"{quality} of {item.problem} on {found.instance}.")
            yield item.problem, gallery.add("map" if is_first else f"{item.problem}-map", [drawn])
