"""The report's figures, each one column wide. Margins are fixed, since laying out dozens automatically is slow."""

from collections.abc import Iterator
from math import ceil, log10
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullLocator

from d2d_instances import Allocation, Network

from ..text import printable
from . import statistics
from .drawing import LEGEND_BELOW, draw_map, line_style
from .standings import Standings
from .table import duration

KINDS = ("gaps", "gap-time", "time-size", "profile")
COLUMN = 3.5  # inches
LINEAR_BELOW = 0.01  # percent; gap axes are logarithmic above this
MAX_POINTS = 200
LETTER = 0.056  # inches, at 8 points


def problem_figures(standings: Standings, styles: dict[str, int]) -> Iterator[tuple[str, Figure, str]]:
    """Each kind that has something to show, with its caption. A solver keeps its style in every figure."""
    dagger = " † Some references are unproven." * bool(standings.unproven)
    if standings.runs.relative_gap.notna().any():
        caption = "Each answer's gap; boxes span the quartiles. Hollow points have an unproven reference."
        yield "gaps", _gap_distribution(standings), f"{caption} On the right: runs with no valid answer."
    if not standings.gaps.empty:
        caption = "Mean gap, with its 95% interval, against time. Failures are charged 100% and the limit."
        yield "gap-time", _gap_against_time(standings, styles), caption + dagger
    if standings.runs.pairs.nunique() > 1:
        caption = "Shifted geometric mean of runtime. Failures are charged the limit; a line ends where it is skipped."
        yield "time-size", _time_against_size(standings, styles), caption
    if standings.runs.reached.any():
        caption = "Performance profile: the runs that reach the reference within a factor of the quickest that does."
        yield "profile", _profile(standings, styles), caption + dagger


def allocation_map(network: Network, allocation: Allocation) -> Figure:
    figure = Figure(figsize=(COLUMN, COLUMN + 0.4))
    figure.legend(handles=draw_map(figure.subplots(), network, allocation), loc=LEGEND_BELOW, ncols=3, fontsize=7.5)
    return figure


def _label(name: str) -> str:
    name = printable(name)
    return name if len(name) <= 28 else f"{name[:11]}…{name[-16:]}"


def _canvas(title: str, height: float, left: float, right: float, below: float = 0) -> tuple[Figure, Axes]:
    """Axes of this height, with these margins, all in inches."""
    total = height + 0.65 + below
    figure = Figure(figsize=(COLUMN, total))
    figure.set_layout_engine("none")
    axes = figure.add_axes((left / COLUMN, (0.42 + below) / total, 1 - (left + right) / COLUMN, height / total))
    axes.set_title(title, y=1)
    return figure, axes


def _with_legend(standings: Standings, styles: dict[str, int], **style: Any) -> tuple[Figure, Axes]:
    labels = [_label(name) for name in standings.names.values()]
    columns = int(np.clip(COLUMN // (LETTER * max(map(len, labels)) + 0.33), 1, 3))
    figure, axes = _canvas(standings.problem, 1.9, 0.7, 0.22, 0.15 * ceil(len(labels) / columns) + 0.1)
    handles = [Line2D([], [], **_style(styles[solver]) | style) for solver in standings.names]
    figure.legend(handles, labels, loc="lower center", ncols=columns, fontsize=8, labelspacing=0.3, columnspacing=0.9)
    return figure, axes


def _style(index: int) -> dict[str, Any]:
    return line_style(index) | {"markerfacecolor": "none", "markeredgewidth": 0.9, "linewidth": 1}


def _gap_axis(axes: Axes, name: str, label: str) -> None:
    axes.set(**{f"{name}label": label})
    getattr(axes, f"set_{name}scale")("symlog", linthresh=LINEAR_BELOW, linscale=0.8)
    getattr(axes, f"set_{name}lim")(-0.3 * LINEAR_BELOW, 160)
    _ticks(getattr(axes, f"{name}axis"), FixedLocator([0, 0.01, 0.1, 1, 10, 100]))


def _ticks(axis: Axis, locator: Any, text: Any = "{:g}".format) -> None:
    axis.set_major_locator(locator)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, position: text(value)))


def _time_axis(axes: Axes, name: str, seconds: Any) -> None:
    low, high = np.floor(log10(max(np.min(seconds), 1e-7)) - 0.1), np.ceil(log10(max(np.max(seconds), 1e-7)) + 0.1)
    axes.set(**{f"{name}scale": "log", f"{name}label": "runtime", f"{name}lim": (10**low, 10**high)})
    _ticks(getattr(axes, f"{name}axis"), LogLocator(numticks=6), duration)


def _thinned(values: Any) -> Any:
    """Evenly spaced order statistics, which keep both ends."""
    return np.sort(values)[np.linspace(0, len(values) - 1, min(len(values), MAX_POINTS)).round().astype(int)]


def _gap_distribution(standings: Standings) -> Figure:
    solvers, random = list(standings.ranking.index), np.random.default_rng(0)
    labels = [_label(standings.names[solver]) for solver in solvers]
    figure, axes = _canvas(standings.problem, 0.17 * len(solvers) + 0.2, 0.15 + LETTER * max(map(len, labels)), 0.42)
    for place, solver in enumerate(solvers):
        runs = standings.by_solver[solver]
        answers = runs[runs.relative_gap.notna()]
        if len(answers):
            low, median, high = 100 * answers.relative_gap.quantile([0.25, 0.5, 0.75])
            axes.fill_betweenx([place - 0.36, place + 0.36], low, high, color="0.85", linewidth=0)
            axes.plot([median, median], [place - 0.4, place + 0.4], color="#D55E00", zorder=3)
        for is_proven, group in answers.groupby("reference_proven"):
            gaps = 100 * _thinned(group.relative_gap.to_numpy())
            look = {"markersize": 2} if is_proven else {"markersize": 4, "markerfacecolor": "none"}
            axes.plot(gaps, place + random.uniform(-0.25, 0.25, len(gaps)), "ko", markeredgewidth=0.5, **look)
        if failed := int((runs.relative_gap.isna() & runs.reference.notna()).sum()):
            axes.text(1.01, place, f"× {failed}", transform=axes.get_yaxis_transform(), va="center", size=8)
    axes.set_yticks(range(len(solvers)), labels, size=8)
    axes.set_ylim(len(solvers) - 0.4, -0.6)
    _gap_axis(axes, "x", "relative gap (%)")
    return figure


def _gap_against_time(standings: Standings, styles: dict[str, int]) -> Figure:
    figure, axes = _with_legend(standings, styles, linestyle="")
    for row in standings.ranking.itertuples():
        style = _style(styles[row.Index])
        axes.plot([row.seconds] * 2, [100 * row.low, 100 * row.high], color=style["color"], linewidth=0.6)
        axes.plot(row.seconds, 100 * row.gap, markersize=5, **style)
    _gap_axis(axes, "y", "mean relative gap (%)" + "†" * bool(standings.unproven))
    _time_axis(axes, "x", standings.ranking.seconds)
    return figure


def _time_against_size(standings: Standings, styles: dict[str, int]) -> Figure:
    figure, axes = _with_legend(standings, styles)
    drawn = []
    for solver, runs in standings.by_solver.items():
        tried = runs[runs.pairs.isin(runs.pairs[runs.status != "skipped"])]
        seconds = statistics.charged_seconds(tried).groupby(tried.pairs).agg(statistics.shifted_geometric_mean)
        axes.plot(seconds.index, seconds, **_style(styles[solver]))
        drawn += list(seconds)
    sizes = np.sort(standings.runs.pairs.unique())
    axes.set(xscale="log" if sizes[0] else "linear", xlabel="D2D pairs")
    _ticks(axes.xaxis, FixedLocator(sizes.tolist(), nbins=8))
    _time_axis(axes, "y", drawn or [1])
    return figure


def _profile(standings: Standings, styles: dict[str, int]) -> Figure:
    figure, axes = _with_legend(standings, styles)
    runs = standings.runs
    seconds = runs.seconds.where(runs.reached).clip(lower=1e-6)
    ratios = seconds / seconds.groupby([runs.network_id, runs.seed]).transform("min")
    end = 10 ** max(1, ceil(log10(ratios.max()) + 0.1))
    for solver, own in ratios.groupby(runs.solver, sort=False):
        reached = np.sort(own.dropna())
        steps = np.array([1, *_thinned(reached), end])
        shares = 100 * np.searchsorted(reached, steps, side="right") / len(own)
        look: dict[str, Any] = {"markevery": [len(steps) // 2, len(steps) - 1], "clip_on": False}
        axes.step(steps, shares, where="post", **_style(styles[solver]) | look)
    reach = "the best known†" if standings.unproven else "the optimum"
    axes.set(
        xscale="log", xlim=(1, end), ylim=(-3, 103), xlabel="runtime / the quickest's", ylabel=f"runs at {reach} (%)"
    )
    _ticks(axes.xaxis, LogLocator(numticks=6), "{:,.0f}".format)
    _ticks(axes.yaxis, FixedLocator([0, 25, 50, 75, 100]))
    return figure
