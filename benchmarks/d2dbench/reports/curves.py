"""The figures of a paper's evaluation: means against a parameter, and distributions over drops and over links."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator

from d2d_instances.network.fields import Array

from ..text import printable, shortened
from .allocations import Rates
from .drawing import line_style, name_axes, thinned, ticks, with_legend
from .presentation import SPECTRAL_EFFICIENCY, with_unit
from .quantities import OBJECTIVE, Quantity
from .sweeps import Sweep, setting_label
from .table import counted

#: Wide and pale, so that a solver's line shows on top of it.
OPTIMUM: dict[str, Any] = {"color": "0.74", "linewidth": 4, "solid_capstyle": "butt", "zorder": 1}
BAND: dict[str, Any] = {"facecolor": "0.94", "edgecolor": "0.6", "hatch": "/////", "linewidth": 0.5, "zorder": 0.5}
LOG_RATIO = 30  # of the greatest value to the least, from which an axis may be logarithmic
AXIS_LETTERS = 50  # that fit along the horizontal axis
TICK_LETTERS = 5

Drawn = tuple[str, Figure, str]  # the end of its file's name, the figure and its caption


class Curve(NamedTuple):
    name: str
    look: dict[str, Any]
    values: Array


def sweep_figure(sweep: Sweep, quantity: Quantity, styles: dict[str, int]) -> Iterator[Drawn]:
    """A line for each solver, through the settings at which its mean lacks no run, and one for the optimum."""
    means, best, places = sweep.means(quantity), sweep.best_means(quantity), _places(sweep)
    means = means[means.solver.isin(sweep.shown)]
    looks = {
        solver: _look(sweep, styles, solver) for solver in sweep.shown if means.whole[means.solver == solver].any()
    }
    if not looks and best is None:
        return
    optimum = sweep.optimum
    has_band = quantity.key == OBJECTIVE and (optimum.bound.notna() & (optimum.proven < optimum.networks)).any()
    entries: list[tuple[str, Any]] = [] if best is None else [(sweep.name_of_best(quantity), OPTIMUM)]
    entries += [("up to the bound", Patch(**BAND))] if has_band else []
    figure, axes = with_legend([*entries, *((sweep.names[solver], look) for solver, look in looks.items())], left=0.55)
    heights = []
    for solver, look in looks.items():
        own = means[means.solver == solver]
        mean, low, high = (
            quantity.factor * own[key].where(own.whole).to_numpy(float) for key in ("mean", "low", "high")
        )
        errors = np.maximum([mean - low, high - mean], 0)
        axes.errorbar(places, mean, errors, fmt="none", color=look["color"], elinewidth=0.5, capsize=1.5, capthick=0.5)
        axes.plot(places, mean, clip_on=False, **look)
        heights += [mean, low, high]
    if best is not None:
        heights.append(best := quantity.factor * best)
        axes.plot(
            places, best, marker="o", markersize=OPTIMUM["linewidth"], markeredgewidth=0, clip_on=False, **OPTIMUM
        )
    bounds = quantity.factor * optimum.bound.to_numpy(float) if has_band else np.zeros(0)
    if has_band and best is not None:
        axes.fill_between(places, best, bounds, **BAND)
        axes.vlines(places, best, bounds, color=BAND["edgecolor"], linewidth=0.8, zorder=0.6)
    runs_off = _height_axis(axes, quantity, np.concatenate(heights), bounds)
    _setting_axis(axes, sweep, places)
    name_axes(axes, sweep.axis_label, quantity.label)

    caption = [
        f"{quantity.mean} {quantity.words} {sweep.against}, over {sweep.sample} at each point, with 95% intervals."
    ]
    if has_band:
        caption.append("Where it is unproven, the optimum lies in the band between the best known value and the bound.")
        caption += ["The band runs off the figure."] if runs_off else []
    if not means.whole[means.setting.isin(optimum.setting[optimum.networks > 0])].all():
        caption.append("A solver has no point where it did not answer on every drop.")
    yield f"-{quantity.key}" if quantity.key else "", figure, " ".join([*caption, *sweep.remarks(quantity)])


def _height_axis(axes: Axes, quantity: Quantity, heights: Array, bounds: Array) -> bool:
    """Neither a poor solver nor a loose bound may flatten the other lines. Returns whether a bound is cut off."""
    least, most = float(np.nanmin(heights)), float(np.nanmax(heights))
    axes.grid(axis="y", color="0.9", linewidth=0.4)
    axes.set_axisbelow(True)
    if quantity.higher_is_better is False and 0 < LOG_RATIO * least <= most:
        axes.set_yscale("log")
        ticks(axes.yaxis, LogLocator(numticks=6), _tick_text)
        return False
    _linear_ticks(axes.yaxis)
    span = most - least
    is_far = span > 0 and bool(((bounds > most + span) | (bounds < least - span)).any())
    if is_far:
        below, above = (span / 20, span / 2) if quantity.higher_is_better else (span / 2, span / 20)
        axes.set_ylim(least - below, most + above)
    return is_far


def _linear_ticks(axis: Axis) -> None:
    """With the same number of decimals in each."""

    def text(value: float) -> str:
        texts = list(map(_tick_text, axis.get_majorticklocs()))
        if any("e" in other for other in texts):
            return _tick_text(value)
        decimals = max(len(other.partition(".")[2]) for other in texts)
        return f"{value:z.{decimals}f}".replace("-", "−")

    ticks(axis, MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]), text)


def _tick_text(value: float) -> str:
    """Short enough for the margin: 600000 becomes 6e5."""
    text = f"{value:.6g}"
    if len(text.lstrip("-")) > TICK_LETTERS:
        text = min(text, np.format_float_scientific(value, 5, trim="-", exp_digits=1).replace("+", ""), key=len)
    return text.replace("-", "−")


def _look(sweep: Sweep, styles: dict[str, int], solver: str) -> dict[str, Any]:
    look = line_style(styles[solver])
    return look | {"markerfacecolor": look["color"], "linewidth": 1.4, "zorder": 3} if solver in sweep.own else look


def _places(sweep: Sweep) -> Array:
    return np.array(sweep.settings if sweep.is_numeric else range(len(sweep.settings)), dtype=float)


def _setting_axis(axes: Axes, sweep: Sweep, places: Array) -> None:
    """Logarithmic where that spaces the settings more evenly. Each setting has a tick, as far as their labels fit."""
    spread = places
    spans_decades = sweep.is_numeric and len(places) > 2 and 0 < LOG_RATIO * places[0] <= places[-1]
    if spans_decades and _unevenness(np.log(places)) < _unevenness(places):
        axes.set_xscale("log")
        spread = np.log(places)
    axes.update_datalim(np.column_stack([places, places]), updatey=False)  # also a setting that has no point
    texts = [printable(setting_label(setting)) for setting in sweep.settings]
    if sweep.is_numeric:
        texts = [text.replace("-", "−") for text in texts]
    else:
        texts = [shortened(text, max(4, AXIS_LETTERS // len(texts) - 1)) for text in texts]
    letters = AXIS_LETTERS * (spread - spread[0]) / (np.ptp(spread) or 1)
    shown = [0]
    for index in range(1, len(places)):
        if letters[index] - letters[shown[-1]] >= (len(texts[index]) + len(texts[shown[-1]])) / 2 + 1:
            shown.append(index)
    labels = {places[index]: texts[index] for index in shown}
    ticks(axes.xaxis, FixedLocator(list(labels)), lambda place: labels.get(place, ""))


def _unevenness(places: Array) -> float:
    return np.diff(places).max() / np.ptp(places)


def objective_cdf(sweep: Sweep, setting: Any, where: str, styles: dict[str, int]) -> Iterator[Drawn]:
    """The distribution of the objective over the networks of one setting, for each solver that has all of them."""
    quantity, runs = sweep.quantities[0], sweep.at(setting)
    means = sweep.means(quantity)
    best = runs.drop_duplicates("network_id").reference
    curves = [Curve(sweep.optimum_name, OPTIMUM, quantity.factor * best.to_numpy())]
    whole = [solver for solver in means.solver[(means.setting == setting) & means.whole] if solver in sweep.shown]
    for solver in whole:
        values = sweep.figures(quantity, runs[runs.solver == solver]).to_numpy()
        curves.append(Curve(sweep.names[solver], _look(sweep, styles, solver), quantity.factor * values))
    figure = _cdf(curves, quantity.label, may_be_logarithmic=not sweep.kind.maximise)
    caption = [f"Cumulative distribution of the {quantity.words} over {counted(len(best), 'network')}, {where}."]
    caption += ["A solver that did not answer on every network is left out."] if len(whole) < len(sweep.shown) else []
    yield "-cdf", figure, " ".join([*caption, *sweep.remarks(quantity)])


def rate_cdfs(sweep: Sweep, rates: Rates, where: str, styles: dict[str, int]) -> Iterator[Drawn]:
    """The distribution of the pairs' rates, and of the users'."""
    kinds = (
        ("-rates", "pairs", "D2D pair", "A pair that is not admitted has rate 0, as has every pair in a run"),
        ("-user-rates", "users", "cellular user", "Every user has rate 0 in a run"),
    )
    factor, unit = sweep.look.unit(SPECTRAL_EFFICIENCY)
    for suffix, field, link, zeros in kinds:
        if not len(best := getattr(rates.best, field)):
            continue
        curves = [Curve(sweep.optimum_name, OPTIMUM, factor * best)]
        for solver in filter(rates.solvers.__contains__, sweep.shown):
            values = factor * getattr(rates.solvers[solver], field)
            curves.append(Curve(sweep.names[solver], _look(sweep, styles, solver), values))
        rate = "mean rate" if (sweep.runs.slots > 1).any() else "rate"
        caption = f"Cumulative distribution of the {rate} of a {link} over {counted(rates.networks, 'network')}"
        figure = _cdf(curves, with_unit(f"{rate} of a {link}", unit))
        yield suffix, figure, f"{caption}, {where}. {zeros} without an answer."


def _cdf(curves: list[Curve], label: str, may_be_logarithmic: bool = False) -> Figure:
    figure, axes = with_legend([curve[:2] for curve in curves], left=0.55)
    for index, (_, look, values) in enumerate(curves):
        steps = np.unique(thinned(values))
        shares = np.searchsorted(np.sort(values), steps, side="right") / len(values)
        spacing = (0.2 * index / len(curves), 0.2)  # staggered, so that equal curves show both markers
        axes.step([steps[0], *steps], [0, *shares], where="post", markevery=spacing, clip_on=False, **look)
    every = np.concatenate([curve.values for curve in curves])
    if may_be_logarithmic and 0 < LOG_RATIO * every.min() <= every.max():
        axes.set_xscale("log")
        ticks(axes.xaxis, LogLocator(numticks=6), _tick_text)
    else:
        _linear_ticks(axes.xaxis)
    axes.set_ylim(-0.02, 1.02)
    axes.grid(color="0.9", linewidth=0.4)
    axes.set_axisbelow(True)
    name_axes(axes, label, "cumulative probability")
    return figure
