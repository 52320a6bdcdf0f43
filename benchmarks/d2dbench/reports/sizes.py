"""A table for each problem and size of network. It charges nothing: its gaps are those of the answers."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pandas as pd

from d2d_instances.families import recipe_of

from ..study.generating import HELD
from .rankings import sample
from .runs import (
    PER_SLOT,
    gaps_to_bound,
    is_estimated,
    is_infeasible,
    is_positive,
    mark_notes,
    marked_name,
    shortcomings,
)
from .standings import Standings
from .statistics import bootstrap_interval, drop_means, mean_over_drops
from .table import NOTHING, Table, counted, duration, listed, mean_value, percent, share, without_empty_columns

SIZE = ["cellular", "channels", "pairs", "slots"]
LEAST_DROPS = 10  # of each family or variant, for it to get a table of its own
LEGEND = (
    "In the tables by size, shares, gaps and values are those of the valid answers given in time. A cell such as 18 of "
    "20 counts runs. Infeasible networks are left out. The median time is over "
    "the runs that were not skipped. A solver with no mark after its name was given every gain."
)

_recipe = lru_cache(maxsize=256)(recipe_of)


def size_label(cellular: int, channels: int, pairs: int, slots: int) -> str:
    """Such as `50 links`, or `12 pairs × 5 users`. The channels are named where their number is not the usual one."""
    text = f"{counted(pairs, 'pair')} × {counted(cellular, 'user')}" if cellular else counted(pairs, "link")
    if slots > 1:
        return f"{text} in {counted(slots, 'time slot')}"
    return text if channels == max(cellular, 1) else f"{text} on {counted(channels, 'channel')}"


def by_size(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The runs at each size, with a label. Variants, or else families, are kept apart if each has enough drops."""
    for size, group in runs.groupby(SIZE):
        networks = group.drop_duplicates("network_id")
        for origins in zip(*map(_origins, networks.itertuples()), strict=True):
            drops = networks["drop"].groupby(np.array(origins)).nunique()
            if len(drops) == 1 or drops.min() >= LEAST_DROPS:
                break
        origin_of = dict(zip(networks.network_id, origins, strict=True))
        for origin, part in group.groupby(group.network_id.map(origin_of), sort=False):
            if part.applies.any():
                yield f"{size_label(*size)} ({origin})" if origin else size_label(*size), part


def _origins(network: pd.Series) -> tuple[str, str, str]:
    """Where a network came from, in ever fewer words: its setting or variant, its family, and nothing."""
    variant = family = ""
    if recipe := _recipe(re.sub(r"-s\d+$", "-s0", network.instance)):  # one look-up serves every seed
        family = recipe.family
        variant = family + recipe.name.removeprefix(recipe.drop.rpartition("-")[0]).rpartition("-")[0]
    if isinstance(network.parameter, str):
        varied, _, held = network.parameter.partition(HELD)
        setting = "" if varied in SIZE else f"{varied}={network.setting}"
        variant = ", ".join(filter(None, (setting, held))) or variant
    return variant, family, ""


def size_tables(standings: Standings) -> list[Table]:
    runs = standings.runs[~is_infeasible(standings.runs)]
    return [_size_table(standings, label, part) for label, part in by_size(runs)]


def _size_table(standings: Standings, size: str, runs: pd.DataFrame) -> Table:
    networks, (factor, unit) = runs.drop_duplicates("network_id"), standings.look.unit(standings.kind.unit)
    is_unproven = bool((~networks.reference_proven & networks.reference.notna()).any())
    dagger, as_share = "†" if is_unproven else "", is_positive(runs)
    mean, worst = ("mean share of optimum", "worst share") if as_share else ("mean gap", "worst gap")
    header = ["solver", "answered", f"{mean}{dagger}", "95% interval", f"{worst}{dagger}"]
    header += [f"mean value in {unit}", "mean gap to bound", f"found the optimum{dagger}", "proved it optimal"]
    header += ["median time", "notes"]
    rows = []
    for _, own in runs.groupby("solver", sort=False):
        if own.covered.any():
            gaps, total = drop_means(own.relative_gap, own), len(own)
            gap, seconds = gaps.mean() if len(gaps) else np.nan, own.seconds[own.covered].dropna().median()
            row = [
                marked_name(own),
                f"{own.answered.sum()} of {total}",
                *_figures(gap, *bootstrap_interval(gaps), own.relative_gap.max(), as_share),
                mean_value(factor * mean_over_drops(own.value, own)),
                percent(mean_over_drops(gaps_to_bound(own), own)) if is_unproven else NOTHING,
                f"{own.reached.sum()} of {total}",
                f"{(own.answered & (own.status != 'feasible')).sum()} of {total}",
                duration(seconds),
                ", ".join(filter(None, [shortcomings(own), _skips(own)])),
            ]
            rows.append(((~own.answered).sum(), round(gap, 9) if gap >= 0 else 1, np.nan_to_num(seconds), row))
    rows.sort(key=lambda item: item[:3])
    title = f"{standings.problem} at {size}: {sample(len(networks), networks['drop'].nunique())}"
    table = Table(
        title, header, [row for *_, row in rows], _note(runs, factor, unit), text_columns=(0, len(header) - 1)
    )
    return without_empty_columns(table)


def _figures(gap: float, low: float, high: float, worst: float, as_share: bool) -> list[str]:
    """The mean, its interval and the worst case."""
    if as_share:
        mean, start, end, last = (share(1 - value) for value in (gap, high, low, worst))
    else:
        mean, start, end, last = map(percent, (gap, low, high, worst))
    return [mean, f"{start} to {end}" if high > 0 else NOTHING, last]


def _skips(runs: pd.DataFrame) -> str:
    return "" if runs.covered.all() else f"{(~runs.covered).sum()} skipped"


def _note(runs: pd.DataFrame, factor: float, unit: str) -> str:
    networks, notes = runs.drop_duplicates("network_id"), []
    solved = networks[networks.reference.notna()]
    unproven = int((~solved.reference_proven).sum())
    if len(solved):
        what = "best known value" if unproven else "proven optimum"
        notes.append(f"The {what} averages {mean_value(factor * mean_over_drops(solved.reference, solved))} {unit}.")
    if (runs.slots > 1).any():
        notes.append(PER_SLOT)
    if unproven:
        notes.append(
            f"† It is unproven on {counted(unproven, 'network')}: "
            "there the true gap lies between the gap to that value and the gap to the bound."
        )
    if len(promises := runs.guarantee_broken[runs.reached & ~is_estimated(runs)].dropna()):
        notes.append(
            f"At full power the true gains break the guarantee in {promises.sum():.0f} of {len(promises)} best answers."
        )
    tried = runs.solver[runs.covered].unique()
    if len(too_large := runs[runs.applies & ~runs.solver.isin(tried)]):
        reason = "" if len(tried) else f" ({too_large.message.iloc[0]})"
        notes.append(f"Skipped throughout: {listed(too_large.solver.unique())}{reason}.")
    return " ".join([*notes, *mark_notes(runs[runs.covered])])
