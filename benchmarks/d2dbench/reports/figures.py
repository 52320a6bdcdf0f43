"""The figures of one problem's gaps and times."""

from collections.abc import Iterator
from math import ceil, log10
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator

from . import statistics
from .drawing import LETTER, canvas, label, line_style, thinned, ticks, with_legend
from .standings import Standings
from .table import duration

LINEAR_BELOW = 0.01  # percent; gap axes are logarithmic above this


def problem_figures(standings: Standings, styles: dict[str, int]) -> Iterator[tuple[str, Figure, str]]:
    """Each kind that has something to show, with its caption. A solver keeps its style in every figure."""
    dagger = " † Some references are unproven." if standings.unproven else ""
    runs, timed = standings.runs, standings.ranking.seconds.notna().any()
    if runs.relative_gap.notna().any():
        caption = "Each answer's gap; a box spans the quartiles, with a line at the median."
        if standings.unproven:
            caption += " Hollow points have an unproven reference."
        if standings.ranking.charged.any():
            caption += " On the right: runs with no valid answer in time."
        yield "gaps", _gap_distribution(standings), caption
    if timed:
        caption = "Mean gap, with its 95% interval, against time. A run with no answer is charged 100% and the limit."
        yield "gap-time", _gap_against_time(standings, styles), caption + dagger
    if timed and standings.scored.pairs.nunique() > 1:
        caption = "Typical time against size. A line ends where its solver skips the networks."
        yield "time-size", _time_against_size(standings, styles), caption
    if (runs.reached & runs.seconds.notna()).any():
        caption = "Performance profile: the runs that reach the reference within a factor of the quickest that does."
        yield "profile", _profile(standings, styles), caption + dagger


def _with_legend(standings: Standings, styles: dict[str, int], solvers: Any, **look: Any) -> tuple[Figure, Axes]:
    entries = [(standings.names[solver], line_style(styles[solver]) | look) for solver in solvers]
    return with_legend(entries, title=standings.problem)


def _gap_axis(axes: Axes, name: str, text: str) -> None:
    axes.set(**{f"{name}label": text})
    getattr(axes, f"set_{name}scale")("symlog", linthresh=LINEAR_BELOW, linscale=0.8)
    getattr(axes, f"set_{name}lim")(-0.3 * LINEAR_BELOW, 160)
    ticks(getattr(axes, f"{name}axis"), FixedLocator([0, 0.01, 0.1, 1, 10, 100]))


def _time_axis(axes: Axes, name: str, seconds: Any) -> None:
    low, high = np.floor(log10(max(np.min(seconds), 1e-7)) - 0.1), np.ceil(log10(max(np.max(seconds), 1e-7)) + 0.1)
    axes.set(**{f"{name}scale": "log", f"{name}label": "Runtime", f"{name}lim": (10**low, 10**high)})
    ticks(getattr(axes, f"{name}axis"), LogLocator(numticks=6), duration)


def _gap_distribution(standings: Standings) -> Figure:
    solvers, random = standings.solvers, np.random.default_rng(0)
    labels = [label(standings.names[solver], 28) for solver in solvers]
    figure, axes = canvas(
        0.17 * len(solvers) + 0.2, 0.15 + LETTER * max(map(len, labels)), 0.42, title=standings.problem
    )
    for place, solver in enumerate(solvers):
        runs = standings.by_solver[solver]
        answers = runs[runs.relative_gap.notna()]
        if len(answers):
            low, median, high = 100 * answers.relative_gap.quantile([0.25, 0.5, 0.75])
            axes.fill_betweenx([place - 0.36, place + 0.36], low, high, fc="none", ec="black", lw=0.6, zorder=3)
            axes.plot([median, median], [place - 0.36, place + 0.36], color="black", zorder=3)
        for is_proven, group in answers.groupby("reference_proven"):
            gaps = 100 * thinned(group.relative_gap.to_numpy())
            look = {"markersize": 1.8} if is_proven else {"markersize": 3.5, "markerfacecolor": "none"}
            axes.plot(gaps, place + random.uniform(-0.25, 0.25, len(gaps)), "o", color="#3C93C2", mew=0.5, **look)
        if failed := int(standings.ranking.charged[solver]):
            axes.text(1.01, place, f"× {failed}", transform=axes.get_yaxis_transform(), va="center", size=8)
    axes.set_yticks(range(len(solvers)), labels, size=8)
    axes.set_ylim(len(solvers) - 0.4, -0.6)
    _gap_axis(axes, "x", "Relative gap (%)")
    return figure


def _gap_against_time(standings: Standings, styles: dict[str, int]) -> Figure:
    timed = standings.ranking[standings.ranking.seconds.notna()]
    figure, axes = _with_legend(standings, styles, timed.index, linestyle="")
    for row in timed.itertuples():
        style = line_style(styles[row.Index])
        axes.plot([row.seconds] * 2, [100 * row.low, 100 * row.high], color=style["color"], linewidth=0.6)
        axes.plot(row.seconds, 100 * row.gap, markersize=5, **style)
    _gap_axis(axes, "y", "Mean relative gap† (%)" if standings.unproven else "Mean relative gap (%)")
    _time_axis(axes, "x", timed.seconds)
    return figure


def _time_against_size(standings: Standings, styles: dict[str, int]) -> Figure:
    solvers = standings.ranking.index[standings.ranking.seconds.notna()]
    figure, axes = _with_legend(standings, styles, solvers)
    drawn: list[float] = []
    for solver in solvers:
        runs = standings.scored[standings.scored.solver == solver]
        seconds = {pairs: statistics.typical_seconds(own) for pairs, own in runs.groupby("pairs")}
        axes.plot(list(seconds), list(seconds.values()), **line_style(styles[solver]))
        drawn += seconds.values()
    sizes = np.sort(standings.scored.pairs.unique())
    axes.set(xscale="log" if sizes[0] else "linear", xlabel="Number of D2D pairs")
    ticks(axes.xaxis, FixedLocator(sizes.tolist(), nbins=8))
    _time_axis(axes, "y", drawn)
    return figure


def _profile(standings: Standings, styles: dict[str, int]) -> Figure:
    runs = standings.runs[standings.runs.seconds.notna().groupby(standings.runs.solver).transform("any")]
    figure, axes = _with_legend(standings, styles, runs.solver.unique())
    seconds = runs.seconds.where(runs.reached).clip(lower=1e-6)
    ratios = seconds / seconds.groupby([runs.network_id, runs.seed]).transform("min")
    end = 10 ** max(1, ceil(log10(ratios.max()) + 0.1))
    for solver, own in ratios.groupby(runs.solver, sort=False):
        reached = np.sort(own.dropna())
        steps = np.array([1, *thinned(reached), end])
        shares = 100 * np.searchsorted(reached, steps, side="right") / len(own)
        look: dict[str, Any] = {"markevery": [len(steps) // 2, len(steps) - 1], "clip_on": False}
        axes.step(steps, shares, where="post", **line_style(styles[solver]) | look)
    reach = "the best known†" if standings.unproven else "the optimum"
    axes.set(
        xscale="log", xlim=(1, end), ylim=(-3, 103), xlabel="Runtime / the quickest's", ylabel=f"Runs at {reach} (%)"
    )
    ticks(axes.xaxis, LogLocator(numticks=5), "{:,.0f}".format)
    ticks(axes.yaxis, FixedLocator([0, 25, 50, 75, 100]))
    return figure
