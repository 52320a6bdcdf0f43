"""A sweep's means, its files and what its figures draw."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection

import d2dbench
from commands import cli
from d2dbench.reports.curves import sweep_figure
from d2dbench.reports.drawing import fit, house_style
from d2dbench.reports.paper_tables import paper_tables
from d2dbench.reports.sweeps import all_sweeps
from d2dbench.reports.terminal import show_results
from run_frames import cells, frame, run

INFEASIBLE = {"reference": np.nan, "best_bound": np.nan}


def at(setting, solver, values, first=0, **fields):
    where = {"parameter": "radius", "setting": setting}
    return [
        run(solver, (setting, drop), value, drop=f"s{drop}", **where, **fields)
        for drop, value in enumerate(values, first)
    ]


def sweep_of(*parts):
    (sweep,) = all_sweeps(frame(*parts))
    return sweep


def drawn(sweep):
    """The axes of the mean objective."""
    _, figure, _ = next(sweep_figure(sweep, sweep.quantities[0], {solver: at for at, solver in enumerate(sweep.names)}))
    fit(figure)
    return figure.axes[0]


def means(sweep, index=0):
    return sweep.means(sweep.quantities[index])


def heights(axes):
    return [list(line.get_ydata()) for line in axes.lines if line.get_linestyle() != "None"]


def test_no_answer_counts_as_zero_and_an_infeasible_network_is_left_out():
    sweep = sweep_of(
        at(200, "mine", [90, "no-solution", "invalid"]),
        at(100, "mine", [80, 60]),
        at(100, "mine", ["no-solution"], first=2, **INFEASIBLE),
    )
    assert means(sweep)[["setting", "networks", "mean"]].to_numpy().tolist() == [[100, 2, 70], [200, 3, 30]]
    assert means(sweep, -1)["mean"].tolist() == [3, 1]
    table = paper_tables(sweep)[0]
    assert "no known feasible allocation: 1 network" in table.note
    assert cells(table)["mine"] == {"Radius": "mine", "100": "70.00", "200": "30.00!"}


def test_an_answer_that_is_too_late_counts_as_none():
    sweep = sweep_of(at(1, "mine", [90]), at(1, "mine", [100], first=1, late=True, too_late=True))
    assert means(sweep)["mean"].tolist() == [45]


def test_where_zero_would_flatter_a_failure_the_point_is_not_drawn():
    least = {"problem": "minmax", "reference": 5.0, "best_bound": 5.0}
    sweep = sweep_of(at(1, "mine", [6, 8], **least), at(2, "mine", [6, "error"], **least))
    assert means(sweep)[["networks", "mean"]].to_numpy().tolist() == [[2, 7], [1, 6]]
    np.testing.assert_equal(heights(drawn(sweep)), [[7, np.nan], [5, 5]])


def test_an_unproven_optimum_is_a_band_up_to_the_bound():
    proven = at(1, "mine", [80, 90])
    assert not drawn(sweep_of(proven, at(2, "mine", [70, 80]))).findobj(PolyCollection)
    axes = drawn(sweep_of(proven, at(2, "mine", [70, 80], reference_proven=False, best_bound=130.0)))
    (band,) = axes.findobj(PolyCollection)
    assert set(map(tuple, band.get_paths()[0].vertices)) == {(1, 100), (2, 100), (2, 130)}
    assert heights(axes) == [[85, 75], [100, 100]]


def test_a_figure_fits_one_column_and_needs_no_colour():
    axes = drawn(sweep_of(*(at(setting, f"solver {index}", [50 + index]) for index in range(12) for setting in "ab")))
    figure, (legend,) = axes.figure, axes.figure.legends
    assert len({(line.get_marker(), line.get_linestyle()) for line in legend.get_lines()[1:]}) == 12
    figure.draw_without_rendering()
    box = figure.get_tightbbox()
    assert 0 <= box.x0 < box.x1 <= figure.get_figwidth() == 3.5


def test_neither_a_loose_bound_nor_a_poor_solver_flattens_the_lines():
    loose = sweep_of(at(1, "mine", [80]), at(2, "mine", [60], reference_proven=False, best_bound=2000.0))
    assert 100 < drawn(loose).get_ylim()[1] < 140
    least = {"problem": "minmax", "reference": 500.0, "best_bound": 500.0}
    with house_style():
        axes = drawn(sweep_of(at(1, "mine", [600], **least), at(2, "mine", [6e6], **least)))
        axes.figure.draw_without_rendering()
        box = axes.figure.get_tightbbox()
    assert axes.get_yscale() == "log"
    assert box.x0 >= 0
    assert box.y1 <= axes.figure.get_figheight()


def test_a_floor_in_decibels_has_its_unit_whatever_made_the_networks():
    assert sweep_of(run("mine", 0, 80, parameter="min_sinr_db", setting=3)).axis_label == "min SINR (dB)"


def test_from_a_suite_to_the_files(tmp_path):
    """The means in sweep.csv are worked out again from networks generated here."""
    suite, out = tmp_path / "study.toml", tmp_path / "out"
    suite.write_text(
        'solvers = ["all-on", "exhaustive"]\n'
        '[[generate]]\nfamily = "square"\npairs = 5\nnoise_dbm = [-40, -80]\nseeds = 4\n'
    )
    d2dbench.run(suite, out=out)
    table = pd.read_csv(out / "sweep.csv")
    assert list(table) == ["problem", "parameter", "setting", "solver", "networks", "mean", "low", "high"]
    assert len(table) == 4
    for row in table[table.solver == "all-on"].itertuples():
        sums = []
        for seed in range(4):
            network = d2dbench.generate("square", 5, seed=seed, noise_dbm=row.setting)
            heard = network.power_levels[-1] * network.pair_to_pair[..., 0]
            sinr = heard.diagonal() / (10 ** (row.setting / 10 - 3) + heard.sum(axis=0) - heard.diagonal())
            sums.append(np.log2(1 + sinr / network.sinr_gap).sum())
        assert (row.problem, row.parameter, row.networks) == ("sum-rate", "noise_dbm", 4)
        assert row.mean == pytest.approx(np.mean(sums))
        assert min(sums) <= row.low < row.mean < row.high <= max(sums)
    assert pd.read_csv(out / "sweep-optimum.csv")["mean"].tolist() == table["mean"][table.solver != "all-on"].tolist()
    stems = {f"sweep-sum-rate-noise_dbm{suffix}" for suffix in ("", "-share-of-optimum", "-cdf", "-admitted", "-rates")}
    assert {path.stem for path in out.glob("figures/sweep*.pdf")} == stems
    assert "on 8 networks from 4 drops" in (out / "report.md").read_text(encoding="utf-8")

    d2dbench.run("square-5x0-s0", solvers="all-on", out=out)
    assert not list(out.rglob("sweep*"))


def test_nobody_is_charged_for_an_infeasible_network(tmp_path):
    """No exact solver runs, so only the problem itself can show that a user misses its floor alone."""
    (tmp_path / "mine.py").write_text(
        "def allocate(problem, time_limit, seed):\n    return {'pair_channel': [None] * 3, 'pair_power': [None] * 3}"
    )
    (tmp_path / "study.toml").write_text(
        'solvers = ["mine.py:allocate"]\n'
        '[[generate]]\nfamily = "underlay"\npairs = 3\ncellular = 2\nmin_cellular_sinr_db = [-50, 150]\nseeds = 3\n'
    )
    printed = " ".join(cli("run", "study.toml", "--details", cwd=tmp_path).stdout.split())
    assert "Left out as infeasible: 3 networks on sum-rate." in printed
    assert "even with no pair on its channel, user 0" in printed
    assert "invalid" not in printed
    assert "of 6" not in printed


def test_a_run_in_two_sweeps_has_one_row_and_two_points(tmp_path, capsys):
    square = '[[generate]]\nfamily = "square"\nseeds = 2\n'
    (tmp_path / "study.toml").write_text(
        f'solvers = ["all-on"]\n{square}pairs = [3, 4]\n{square}pairs = 4\nside = [300, 500]\n'
    )
    runs = d2dbench.run(tmp_path / "study.toml", out=tmp_path)
    assert len(runs) == len(pd.read_csv(tmp_path / "runs.csv")) == 6
    assert runs.also_in.tolist() == ["", "", '[["side", 500]]', '[["side", 500]]', "", ""]
    means = pd.read_csv(tmp_path / "sweep.csv").set_index(["parameter", "setting"])["mean"]
    assert means["pairs", 4] == means["side", 500] != means["side", 300]
    show_results(runs, tmp_path, details=True, planned=8)
    printed = capsys.readouterr().out
    assert "UNFINISHED" not in printed
    assert printed.count(f"{means['side', 500]:#.4g}") >= 4
