"""The one screen that `run` prints."""

import numpy as np
import pytest

from d2d_instances.problems import PAPER_PROBLEMS, PROBLEMS
from d2dbench.record.own_problems import stand_ins
from d2dbench.reports.headline import sentences
from d2dbench.reports.overview import overview
from d2dbench.reports.standings import all_standings
from d2dbench.reports.terminal import show_results
from run_frames import cells, frame, run, runs


def opening(*parts):
    table = frame(*parts)
    return sentences(table, all_standings(table))


def test_the_users_solver_is_the_one_under_study():
    assert opening(
        runs("hungarian", [50] * 8), runs("mine", [90] * 8, own=True), runs("exact", [100] * 8), runs("twin", [90] * 8)
    ) == [
        "mine reaches 90.0% of the proven optimum of sum-rate: a mean gap of 10.0% (95% interval 10.0% to 10.0%) on 8 "
        "networks. At the 5% level it is better than hungarian; worse than exact; "
        "not significantly different from twin."
    ]


def test_without_one_it_is_the_papers_scheme_or_the_best_baseline():
    scheme, baseline = opening(
        runs("hungarian", [70, 70], problem="total"),
        runs("greedy", [99, 99], problem="total"),
        runs("itlinq", [80, 80]),
        runs("fplinq", [95, 95]),
        runs("exact", [100, 100]),
    )
    assert scheme.startswith("hungarian reaches 70.0% of the proven optimum of total")
    assert baseline.startswith("The best baseline, fplinq, reaches 95.0% of the proven optimum of sum-rate")


def test_the_sentence_hides_no_skip_failure_or_missing_proof():
    unknown = {"reference": np.nan, "reference_proven": False, "best_bound": np.nan}
    (text,) = opening(
        runs("mine", [100, "error", "skipped"], own=True, reference_proven=False, best_bound=125.0),
        run("mine", 3, "no-solution", own=True, **unknown),
    )
    for words in (
        "reaches 50.0% of the best known value†",
        "Unproven on 2 networks; the mean gap to the best bound is 60.0%",
        "covers 3 of 4 networks",
        "charges 100% for 1 run without an answer (1 error)",
        "On 1 more network no solver found an answer",
    ):
        assert words in text


def test_the_sentence_keeps_true_gains_apart_from_estimates():
    (text,) = opening(run("mine", 0, 90, own=True), run("mine", 1, 60, own=True, estimated=True))
    assert "The gap is 10.0% where it saw the true gains, and 40.0% where it saw estimates." in text


def test_no_share_of_nothing_and_no_advice_that_cannot_help():
    (text,) = opening(runs("mine", [0, 0], own=True, reference=0.0, best_bound=0.0))
    assert text.startswith("mine has a value of 0")
    rows = [{"name": "unpriced", "summary": "", "unit": "", "maximise": True, "continuous": False}]
    with stand_ins([rows[0] | {"optimality_tolerance": 1e-6, "network_version": 2}], hide_built_in=False):
        unbounded = {"problem": "unpriced", "reference_proven": False, "best_bound": np.nan}
        (text,) = opening(runs("mine", [90], own=True, **unbounded))
    del PROBLEMS["unpriced"]
    assert "Unproven" in text
    assert "add exact" not in text


def first_tables(*parts):
    table = frame(*parts)
    return overview(table, all_standings(table))


def test_each_kind_of_problem_has_a_table_of_the_solvers_that_apply():
    found = first_tables(
        runs("fplinq", [95, 95], reference_proven=False),
        runs("hungarian", [100, 100], problem="bound"),
        runs("hungarian", [80, 60], problem="total"),
        runs("small", [100, "skipped"], problem="total"),
        runs("too small", ["skipped"] * 2, problem="total"),
        runs("fragile", [100, "killed"], problem="qos"),
    )
    utility, load, rate = found.tables
    assert [list(utility.header), *utility.rows] == [
        ["utility problems", "total gap", "time", "bound gap", "time"],
        ["hungarian", "30.0%", "30 ms", "0%", "30 ms"],
        ["small", "0%*", "30 ms", "–", "–"],
    ]
    assert cells(load)["fragile"]["qos gap"] == "50.0%!"
    assert cells(rate)["fplinq"]["sum-rate gap†"] == "5.00%"
    assert "its gap there is no evidence" in found.note


def test_a_run_that_the_clock_left_short_is_marked():
    found = first_tables(
        runs("cbc", [100, 90], seconds=0.14, bound=110.0),
        runs("lucky", [100, 100], seconds=0.14),
        runs("greedy", [100, 90]),
    )
    gaps = {name: row["sum-rate gap"] for name, row in cells(found.tables[0]).items()}
    assert gaps == {"cbc": "5.00%§", "lucky": "0%", "greedy": "5.00%"}
    assert "§ stopped at its time limit" in found.note


@pytest.mark.parametrize(("solvers", "problems"), [(1, 1), (24, 11), (70, 1), (70, 2)])
def test_it_fits_one_screen_whatever_went_wrong(solvers, problems, tmp_path, capsys):
    trouble = {"message": "long\n" * 300, "alert": "WRONG BOUND " * 30, "alert_kind": "wrong", "own": True}
    table = frame(
        *(
            runs(f"{'a long name ' * 5}{index}", [50, "error", "skipped"], problem=problem, **trouble)
            for index in range(solvers)
            for problem in list(PROBLEMS)[:problems]
        )
    )
    show_results(table, tmp_path)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 57
    assert max(len(line) for line in lines if str(tmp_path) not in line) <= 100
    assert lines[0].startswith("!!! WRONG BOUND")
    assert f"Report: {tmp_path / 'report.html'}" in lines


def test_the_screen_has_every_problem_and_a_sentence_for_each_of_many_solvers(tmp_path, capsys):
    def shown(*parts):
        show_results(frame(*parts), tmp_path)
        return capsys.readouterr().out

    unproven = {"own": True, "reference_proven": False, "best_bound": 120.0}
    ours = (*PAPER_PROBLEMS, "sum-rate", "sum-rate-continuous")  # other tests register more
    wide = shown(*(runs("my_solver.py:allocate", [55, "skipped"], problem=name, **unproven) for name in ours))
    assert wide.count("45.0%*") == len(ours)
    assert "1 of 2 on every problem" in " ".join(wide.split())
    long = shown(*(runs(f"mine{index}", [55, 70, "no-solution"], **unproven) for index in range(12)))
    assert long.count("has a mean gap to the optimum of 58.3%† on sum-rate (95% interval") == 12


def test_no_gap_to_a_bound_that_nobody_gave_and_no_test_on_too_few_drops():
    unbounded = {"reference_proven": False, "best_bound": np.nan}
    (text,) = opening(runs("mine", ["error"] * 5, own=True, **unbounded), runs("greedy", [100] * 5, **unbounded))
    assert "add exact" in text
    assert "best bound" not in text
    assert "significantly" not in text


def test_details_adds_the_other_tables(tmp_path, capsys):
    table = frame(runs("mine", [90, 80], own=True), runs("exact", [100, 100]))
    for details in (False, True):
        show_results(table, tmp_path, details)
        shown = capsys.readouterr().out
        for title in ("ranking over 2 networks", "mine against each other solver", "at 4 pairs × 2 users"):
            assert (title in shown) == details
