"""A proof stands only as long as nothing refutes the solver that gave it."""

import json
from pathlib import Path

import pytest

import d2d_instances
import d2dbench
from commands import NETWORK, cli
from d2dbench.record.assessment import knowledge, results
from d2dbench.record.store import open_store

pytestmark = pytest.mark.usefixtures("project", "no_reports")
UNLISTED = "paper-5x2-s77"  # the library knows nothing of it, so nothing there refutes a claim


def run(networks, solvers="claims.py:false_proof"):
    return d2dbench.run(networks, problems="cellular", solvers=solvers, out="out")


def test_solve_consults_the_library():
    printed = cli("solve", NETWORK, "--problem", "cellular", "--solver", "claims.py:false_proof", "--json").stdout
    assert json.loads(printed)["status"] == "feasible"
    assert json.loads(printed)["message"].startswith("WRONG BOUND")
    Path("mine.py").write_text(
        "def allocate(problem, time_limit, seed): return dict(status='infeasible', allocation=None)"
    )
    found = d2dbench.solve(NETWORK, "cellular", "mine.py:allocate")
    assert (found.status, found.message[:11]) == ("invalid", "WRONG CLAIM")


def test_one_refuted_bound_withdraws_the_solvers_other_proofs():
    assert run(UNLISTED).status[0] == "optimal"
    frame = run([NETWORK, UNLISTED])
    assert frame.status.tolist() == ["feasible", "feasible"]
    assert frame.alert_kind.tolist() == ["wrong", ""]
    assert not frame.reference_proven[1]
    assert run(UNLISTED).status[0] == "feasible"  # the folder remembers, though the refuting network is left out
    Path("claims.py").write_text(Path("claims.py").read_text() + "# mended\n")
    assert run(UNLISTED).status[0] == "optimal"


def test_one_of_our_solvers_is_treated_the_same_and_alone():
    run([NETWORK, UNLISTED], "exhaustive,highs")
    with open_store(Path("out"), create=True) as store:
        store.rows(
            "UPDATE runs SET bound = bound - 1"
            " WHERE key IN (SELECT key FROM plan WHERE solver = 'highs' AND instance = ?)",
            NETWORK,
        )
        frame = results(store, knowledge(store))
    assert frame.status.tolist() == ["optimal", "feasible", "optimal", "feasible"]
    assert frame.reference_proven.all()


def with_bounds_scaled(factor, problem, solvers):
    d2dbench.run("square-4x0-s77", problems=problem, solvers=solvers, out="out")
    with open_store(Path("out"), create=True) as store:
        store.rows("UPDATE runs SET bound = value * ?, status = 'optimal'", factor)
        return results(store, knowledge(store))


@pytest.mark.parametrize("problem", ["sum-rate", "sum-rate-continuous"])
def test_a_bound_that_is_beaten_within_the_tolerance_is_noticed(problem):
    Path("mine.py").write_text("def allocate(problem, time_limit, seed): return {'pair_power': [True] * 4}")
    frame = with_bounds_scaled(1 - 1e-7, problem, "all-on,mine.py:allocate")
    assert frame.status.tolist() == ["feasible", "optimal"]
    assert frame.alert_kind.tolist() == ["wrong", ""]
    assert "beats its bound" in frame.message[1]
    assert (frame.best_bound >= frame.reference).all()
    frame = with_bounds_scaled(1 - 1e-12, problem, "all-on,mine.py:allocate")
    assert (frame.status.tolist(), frame.message.tolist()) == (["optimal"] * 2, [""] * 2)


def test_a_stored_optimum_whose_bound_is_far_is_not_believed():
    frame = with_bounds_scaled(1.26, "sum-rate", "all-on")
    assert (frame.status[0], frame.reference_proven[0]) == ("feasible", False)


def test_a_missed_floor_proves_nothing_of_a_subclass_that_drops_it(monkeypatch):
    Path("soft.py").write_text(
        "from d2d_instances.problems import SumRate\n"
        "class Soft(SumRate):\n    name = 'soft'\n    def violations(self, allocation, first): return ()\n"
        "def nothing(problem, time_limit, seed): return None\n"
    )
    monkeypatch.setitem(d2d_instances.PROBLEMS, "soft", d2d_instances.PROBLEMS["sum-rate"])  # so that it is removed
    network = d2dbench.Network(power_levels=[1], pair_to_pair=[[1]], min_sinr=2, must_admit=True)
    frame = d2dbench.run(network, problems="sum-rate,soft.py:Soft", solvers="soft.py:nothing")
    assert frame.reference_proven.tolist() == [True, False]
