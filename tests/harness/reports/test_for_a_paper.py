"""The tables and figures that a report leads with, and `map`."""

import re
import subprocess
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import d2dbench
from commands import cli
from d2dbench.evaluation.metrics import Metric
from d2dbench.reports.curves import objective_cdf, sweep_figure
from d2dbench.reports.drawing import fit, house_style
from d2dbench.reports.maps import allocation_maps
from d2dbench.reports.paper_tables import paper_tables
from d2dbench.reports.presentation import Presentation
from d2dbench.reports.sweeps import all_sweeps
from d2dbench.reports.table import Table
from programs import installed
from run_frames import frame, run

STUDY = """
solvers = ["all-on", { solver = "fplinq", name = "β-rule" }, "exhaustive"]
metrics = ["access-rate", "pair-rate"]
bandwidth = 5e6
labels = { side = "Side of the square (m)", all-on = "All on" }
[[generate]]
family = "square"
pairs = 6
side = [100, 200, 400]
seeds = 4
"""


def at(setting, solver, values, **fields):
    where = {"parameter": "radius", "setting": setting}
    return [
        run(solver, (setting, drop), value, drop=f"s{drop}", **where, **fields) for drop, value in enumerate(values)
    ]


def sweep_of(*parts, columns=None, **look):
    (sweep,) = all_sweeps(frame(*parts).assign(**columns or {}), Presentation(**look))
    return sweep


def styles(sweep):
    return {solver: index for index, solver in enumerate(sweep.names)}


def legend(sweep):
    _, figure, _ = next(sweep_figure(sweep, sweep.quantities[0], styles(sweep)))
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_table_has_units_labels_and_the_best_in_bold():
    parts = at(1, "a", [80, 90]), at(2, "a", [50, 60]), at(1, "b", [70, 70]), at(2, "b", [55, 55])
    value, share = paper_tables(sweep_of(*parts, bandwidth=2e6, labels={"b": "Ours", "radius": "Radius (km)"}))
    assert value.title.startswith("Mean sum rate (Mbit/s) against Radius (km), over 2 drops")
    assert value.rows == [["proven optimum", "200.0", "200.0"], ["a", "170.0", "110.0"], ["Ours", "140.0", "110.0"]]
    assert value.bold == {(1, 1), (1, 2), (2, 2)}
    assert share.rows == [["a", "85.0", "55.0"], ["Ours", "70.0", "55.0"]]


def test_when_minimising_the_least_is_bold_and_zero_has_a_share():
    least = {"problem": "sum-power", "reference": 0.0, "best_bound": 0.0}
    value, share = paper_tables(sweep_of(at(1, "a", [0, 0], **least), at(1, "b", [0, 4], **least)))
    assert (value.rows[1:], value.bold) == ([["a", "0"], ["b", "2.000"]], {(1, 1)})
    assert share.rows == [["a", "100.0"], ["b", "50.0"]]


def test_a_share_of_a_baseline_is_taken_drop_by_drop():
    """The baseline has no answer on the last drop, so that one has no share. No answer of mine is 0%."""
    parts = at(1, "mine", [60, 40, "error", 70]), at(1, "base", [40, 80, 50, "error"])
    table = paper_tables(sweep_of(*parts, relative_to="base"))[2]
    assert table.rows == [["proven optimum", "191.7"], ["mine", "66.7*!"], ["base", "100.0*"]]


def test_a_metric_without_a_value_is_left_out_and_a_failure_never_flatters():
    metrics = [Metric("good", "good", higher_is_better=True), Metric("cost", "cost", higher_is_better=False)]
    columns = {"good": [4, np.nan, np.nan], "cost": [4, 2, np.nan]}
    sweep = sweep_of(at(1, "mine", [80, 80, "error"]), columns=columns, metrics=metrics)
    good, cost = (sweep.means(quantity).iloc[0] for quantity in sweep.quantities[2:4])
    assert (good["mean"], good.networks, good.whole) == (2, 2, True)
    assert (cost["mean"], cost.whole) == (3, False)


def test_the_optimum_is_drawn_once():
    mine = at(1, "mine", [80, 90])
    assert legend(sweep_of(mine, at(1, "exact", [100, 99.9]))) == ["proven optimum", "mine"]
    assert legend(sweep_of(mine, at(1, "exact", [100, 99]))) == ["proven optimum", "mine", "exact"]
    estimated = legend(sweep_of(mine, at(1, "exact", [100, 100], estimated=True)))
    assert estimated == ["proven optimum, true gains", "mine", "exact, on the estimate"]


def test_the_cdf_steps_at_each_drops_value():
    sweep = sweep_of(at(1, "mine", [90, "error", 70, 70]))
    _, figure, _ = next(objective_cdf(sweep, 1, "here", styles(sweep)))
    assert figure.axes[0].lines[1].get_xydata().tolist() == [[0, 0], [0, 0.25], [70, 0.75], [90, 1]]


@pytest.mark.parametrize("scale", [1e-7, 1, 123456.7])
def test_nothing_is_clipped(scale):
    known = {"reference": 100 * scale, "best_bound": 100 * scale}
    names = ["W" * 55, "a solver with a long name of many words", "b"]
    parts = [
        at(x, name, [0, (90 - 9 * i) * scale], **known) for i, name in enumerate(names) for x in (-1e-3, 1234567.5)
    ]
    sweep = sweep_of(*parts, labels={"radius": "a long name " * 8, "sum-rate": "words " * 9})
    with house_style():
        drawn = [one for quantity in sweep.quantities for one in sweep_figure(sweep, quantity, styles(sweep))]
        for _, figure, _ in [*drawn, *objective_cdf(sweep, -1e-3, "here", styles(sweep))]:
            fit(figure)
            figure.draw_without_rendering()
            box, (axes,) = figure.get_tightbbox(), figure.axes
            assert min(box.min) >= 0
            assert (box.max <= figure.get_size_inches()).all()
            assert axes.xaxis.get_tightbbox().y0 >= figure.legends[0].get_window_extent().y1 - 1
            assert not any(line.get_clip_on() for line in axes.lines if line.get_marker() not in ("None", "_"))


@pytest.mark.parametrize("name", ["hotspot-20x5-s0", "underlay-20x3-num_channels=5-s1", "square-20x0-s0"])
def test_no_name_on_a_map_touches_another_or_a_device(name):
    network = d2dbench.load_network(name)
    allocation = d2dbench.make_solver("random").solve(d2dbench.make_problem("sum-rate", network)).allocation
    with house_style():
        figure = allocation_maps(network, [("a", allocation), ("b", None), ("c", allocation)])
        figure.draw_without_rendering()
    for axes in figure.axes:
        boxes = [text.get_window_extent() for text in axes.texts]
        assert len(boxes) >= 0.7 * (20 + network.num_cellular)
        assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
        for key in ("transmitters", "receivers"):
            assert not any(box.count_contains(axes.transData.transform(network.positions[key])) for box in boxes)
    drawn = np.vstack([points.get_offsets() for points in figure.axes[0].collections])
    assert all((drawn == receiver).all(axis=1).any() for receiver in network.positions["receivers"])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return folder, d2dbench.run(folder / "study.toml", relative_to="All on", out=folder)


def test_a_study_leads_with_a_table_and_a_figure_for_each_quantity(study):
    folder, runs = study
    leading = (folder / "report.md").read_text(encoding="utf-8").partition("## Details")[0]
    ends = ["", "-share-of-optimum", "-share-of-baseline", "-access-rate", "-pair-rate", "-cdf"]
    assert re.findall(r"figures/sweep-sum-rate-side(.*)\.png", leading) == ends
    assert leading.count("### ") == 1 + 5
    own = runs[runs.solver == "β-rule"].set_index(["setting", "drop"])
    shares = own.value / runs[runs.solver == "all-on"].set_index(["setting", "drop"]).value
    for name, values in (("share-of-baseline", shares), ("access-rate", own["access-rate"])):
        means = pd.read_csv(folder / f"sweep-{name}.csv").query("solver == 'β-rule'")["mean"]
        assert means.tolist() == pytest.approx(values.groupby("setting").mean().tolist())
    assert f"{5 * own.value[400].mean():#.4g}" in leading


def test_the_tables_and_figures_fit_a_two_column_paper(study):
    folder, _ = study
    wide = Table("Wide", ["solver", *map(str, range(40))], [["a", *["-1.234e-05"] * 40]]).to_latex("tab:wide")
    page = r"\usepackage[textwidth=7.16in,columnsep=0.16in]{geometry}\usepackage{booktabs,graphicx}"
    body = rf"\begin{{document}}Text\input{{tables}}\input{{figures}}{wide}\end{{document}}"
    (folder / "paper.tex").write_text(rf"\documentclass[twocolumn]{{article}}{page}{body}", encoding="utf-8")
    command = [installed("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout[-2000:]
    assert "Overfull" not in log.stdout
    labels = re.findall(r"\\newlabel\{(.*?)\}", (folder / "paper.aux").read_text(encoding="utf-8"))
    assert len(set(labels)) == len(labels) == 5 + 6 + 1


def test_map_draws_the_named_solvers_and_refuses_others(study):
    folder, runs = study
    name = runs.instance[0]
    cli("map", folder, "--instance", name, "--solvers", "β-rule,all-on,optimum", "--out", folder / "map.svg")
    drawing = (folder / "map.svg").read_text(encoding="utf-8")
    assert all(text in drawing for text in ("All on", "proven optimum", f"{5 * runs.value[0]:#.4g} Mbit/s"))
    assert "Did you mean 'all-on'" in cli("map", folder, "--solvers", "all-of", code=2).stderr
    assert "unknown instance" in cli("map", folder, "--instance", "nowhere", code=2).stderr


def test_a_later_report_removes_only_its_own_files(study):
    folder, _ = study
    (folder / "sweep-kept.csv").write_bytes((folder / "sweep.csv").read_bytes())
    d2dbench.report(folder, metrics="jain", relative_to="exhaustive")
    assert "share of exhaustive" in (folder / "tables.tex").read_text(encoding="utf-8")
    assert {"sweep-kept.csv", "sweep-jain.csv"} <= {path.name for path in folder.iterdir()}
    assert not list(folder.rglob("*access-rate*"))


def test_over_time_slots_rates_are_those_of_one_slot(tmp_path):
    """Two links that do not hear each other, at an SNR of 3 and 15, send in all four slots: 2 and 4 bit/s/Hz."""
    (tmp_path / "on.py").write_text("def on(problem, time_limit, seed):\n    return {'pair_power': [[1] * 4] * 2}")
    gains, places = np.diag([3.0, 15.0])[..., None], {"transmitters": np.eye(2), "receivers": np.eye(2) + 1}
    network = d2dbench.Network(
        power_levels=[1], pair_to_pair=gains, num_channels=4, max_channels_per_pair=4, positions=places
    )
    runs = d2dbench.run(
        network, solvers=f"{tmp_path}/on.py:on", problems="sum-rate", metrics="least-rate", out=tmp_path
    )
    assert (runs.value[0], runs.slots[0]) == (pytest.approx(24), 4)
    leading = (tmp_path / "report.md").read_text(encoding="utf-8").partition("## Details")[0]
    assert "| 6.000 | 100.0 | 2.000 |" in leading
    assert "distribution of the mean rate of a D2D pair" in leading
    cli("map", tmp_path, "--out", tmp_path / "map.svg")
    assert "6.000 bit/s/Hz" in (tmp_path / "map.svg").read_text(encoding="utf-8")
