"""How the gap of `exact` falls with its time limit: python benchmarks/gap_against_time.py [STEM]

Each point is a run of its own on `square` with 100 links. It writes STEM.png, STEM.pdf and STEM.csv, by default in
results/scheduling/figures.
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.ticker import FixedLocator

import d2dbench
from d2d_instances.problems import relative_gap
from d2dbench.reports.drawing import fit, house_style, line_style, name_axes, save, ticks, with_legend

NETWORKS = [f"square-100x0-s{seed}" for seed in range(100, 110)]  # not the library's
LIMITS = (0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)  # seconds
PROVEN = 0.003  # per cent: where a proof is drawn. Other gaps are drawn no lower than 0.01


def gaps_in_percent():
    """By time limit and network. A network that is proven is not run again."""
    gaps, unproven = pd.DataFrame(0.0, pd.Index(LIMITS, name="time_limit"), NETWORKS), NETWORKS
    for limit in LIMITS:
        if unproven:
            runs = d2dbench.run(unproven, problems="sum-rate", solvers="exact", time_limit=limit)
            runs = runs[runs.status != "optimal"]
            unproven = list(runs.instance)
            gaps.loc[limit, unproven] = [100 * gap for gap in map(relative_gap, runs.value, runs.bound)]
    return gaps


def draw(gaps, stem):
    each, middle = {"color": "0.65", "linewidth": 0.6}, line_style(0)
    figure, axes = with_legend([(f"each of {len(NETWORKS)} networks", each), ("median", middle)])
    for shown, look in ((gaps, each), (gaps.median(axis=1), middle)):
        axes.plot(gaps.index, shown.clip(lower=0.01).where(shown > 0, PROVEN), **look)
    axes.set(xscale="log", yscale="log")
    ticks(axes.xaxis, FixedLocator([0.2, 0.5, 1, 2, 5, 10]))
    ticks(axes.yaxis, FixedLocator([PROVEN, 0.01, 0.1, 1, 10, 100]), lambda y: "proven" if y == PROVEN else f"{y:g}")
    name_axes(axes, "time limit (s)", "gap to the bound (%)")
    fit(figure)
    save(figure, stem)


if __name__ == "__main__":
    default = Path(__file__).parents[1] / "results" / "scheduling" / "figures" / "gap-against-time"
    stem, gaps = Path(sys.argv[1]) if sys.argv[1:] else default, gaps_in_percent()
    stem.parent.mkdir(parents=True, exist_ok=True)
    gaps.to_csv(stem.with_name(f"{stem.name}.csv"), float_format="%.3g")
    with house_style():
        draw(gaps, stem)
    print(f"Wrote {stem}.png")
