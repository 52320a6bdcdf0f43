"""Rankings, comparisons and the tables by size, on runs whose figures are worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from d2dbench.reports.rankings import ranking_table, verdict
from d2dbench.reports.sizes import size_tables
from d2dbench.reports.standings import all_standings
from run_frames import cells, frame, run, runs


def standings(*parts):
    (found,) = all_standings(frame(*parts))
    return found


@pytest.mark.parametrize("failure", ["killed", "error", "invalid", "no-solution"])
def test_a_failure_is_charged_and_never_dropped(failure):
    ranking = standings(runs("fragile", [100, failure]), runs("steady", [90, 80])).ranking
    assert ranking.gap.to_dict() == pytest.approx({"steady": 0.15, "fragile": 0.5})
    assert ranking.index[0] == "steady"
    assert ranking.seconds["fragile"] == pytest.approx((0.04 * 0.16) ** 0.5 - 0.01)


def test_an_answer_that_is_too_late_is_shown_but_ranked_as_none():
    found = standings(
        runs("slow", [98, 98], seconds=1, late=True, too_late=True),
        runs("just late", [90, 90], seconds=0.2, late=True),
    )
    assert found.ranking.gap.to_dict() == pytest.approx({"just late": 0.1, "slow": 1})
    shown = cells(ranking_table(found))
    assert (shown["slow"]["notes"], shown["just late"]["notes"]) == ("2 too late with a gap of 2.00%", "2 late")
    assert cells(size_tables(found)[0])["slow"]["answered"] == "0 of 2"


def test_time_and_gap_cover_the_same_networks():
    """An infeasible network has no gap. Its quick proof must not lower a time, nor a vain search raise one."""
    infeasible = {"reference": np.nan, "best_bound": np.nan}
    ranking = standings(
        runs("exact", [100, 100], seconds=0.12),
        runs("search", [99, 99], seconds=0.03),
        run("exact", 2, "infeasible", seconds=0.001, **infeasible),
        run("search", 2, "no-solution", seconds=0.15, **infeasible),
    ).ranking
    assert ranking.seconds.to_dict() == pytest.approx({"exact": 0.12, "search": 0.03})
    assert ranking.gap.to_dict() == pytest.approx({"exact": 0, "search": 0.01})


def test_a_skip_is_lack_of_coverage_and_no_gap():
    found = standings(runs("small", [100, 100, "skipped"]), runs("steady", [90, 90, 60]))
    row = cells(ranking_table(found))["small"]
    assert (row["networks covered"], row["mean gap"], row["notes"]) == ("2 of 3", "0%", "not ranked")
    assert verdict(found).startswith("steady alone covers every network")
    assert found.compare("small", "steady")[2:5] == (2, 0, 0)


@pytest.mark.parametrize("copies", ["repeats", "variants"])
def test_more_runs_on_one_drop_are_not_more_evidence(copies):
    values = {"a": [90, 80, 70, 95], "b": [80, 60, 30, 40]}
    once = standings(*(runs(solver, own) for solver, own in values.items()))
    often = standings(
        run(solver, drop, value, seed=copy)
        if copies == "repeats"
        else run(solver, (drop, copy), value, drop=f"n{drop}")
        for solver, own in values.items()
        for drop, value in enumerate(own)
        for copy in range(1 + 5 * drop)
    )
    figures = ["gap", "low", "high", "seconds", "drops"]
    pd.testing.assert_frame_equal(once.ranking[figures], often.ranking[figures])
    assert often.compare("a", "b")[2:6] == (4, 0, 0, 2 / 16)


def test_holm_runs_over_the_tests_of_the_solver_under_study():
    """Eight wins of eight have p = 2/256. Mine takes part in 4 of the 10 tests."""
    others = [runs(f"other{rank}", [80 - 10 * rank - drop for drop in range(8)]) for rank in range(4)]
    found = standings(runs("mine", [99] * 8, own=True), *others)
    assert found.against_others("mine").p_holm.tolist() == pytest.approx([4 * 2 / 256] * 4)
    pairs = found.every_pair()
    assert pairs.p_holm.tolist() == pytest.approx([10 * 2 / 256] * 10)
    assert pairs.p_holm_study.notna().tolist() == (pairs.solver == "mine").tolist()


def test_an_unknown_time_is_not_made_up():
    found = standings(runs("answers", [90, "invalid"], seconds=np.nan), runs("greedy", [80, 80]))
    assert cells(ranking_table(found))["answers"]["typical time"] == "–"


def test_a_table_by_size():
    links = {"pairs": 50, "cellular": 0, "channels": 1}
    found = standings(
        runs("fplinq", [90, 100, 95], **links),
        runs("exact", [100] * 3, status="optimal", seconds=2, **links),
        run("fplinq", 3, 50),
    )
    table, other = size_tables(found)
    assert (table.title, other.title) == (
        "sum-rate at 50 links: 3 networks",
        "sum-rate at 4 pairs × 2 users: 1 network",
    )
    assert list(cells(table)) == ["exact", "fplinq"]
    assert cells(table)["exact"]["proved it optimal"] == "3 of 3"
    assert cells(table)["fplinq"] == {
        "solver": "fplinq",
        "answered": "3 of 3",
        "mean share of optimum": "95.0%",
        "95% interval": "90.0% to 100%",
        "worst share": "90.0%",
        "mean value in bit/s/Hz": "95.00",
        "found the optimum": "1 of 3",
        "proved it optimal": "0 of 3",
        "median time": "30 ms",
    }


def test_a_gap_to_an_unproven_value_is_marked_and_has_the_bound_beside_it():
    found = standings(runs("mine", [90, 90], reference_proven=False, best_bound=120.0))
    assert cells(ranking_table(found))["mine"]["mean gap†"] == "10.0%"
    for table in (ranking_table(found), *size_tables(found)):
        assert cells(table)["mine"]["mean gap to bound"] == "25.0%"


def test_negative_values_have_no_share():
    found = standings(runs("mine", [-20, -40], problem="total", reference=-10.0, best_bound=-10.0))
    assert found.ranking.gap["mine"] == pytest.approx((0.5 + 0.75) / 2)
    assert not any("share" in name for table in (ranking_table(found), *size_tables(found)) for name in table.header)


@pytest.mark.parametrize(("drops", "origins"), [(10, [" (side=300)", " (side=500)"]), (9, [""])])
def test_each_setting_has_a_table_if_it_has_enough_drops(drops, origins):
    found = standings(
        run("mine", (side, drop), 90, drop=drop, parameter="side", setting=side)
        for side in (300, 500)
        for drop in range(drops)
    )
    titles = [table.title.partition(":")[0] for table in size_tables(found)]
    assert titles == [f"sum-rate at 4 pairs × 2 users{origin}" for origin in origins]
