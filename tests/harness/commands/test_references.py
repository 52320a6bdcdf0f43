"""The library's references."""

import json

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import d2dbench
from commands import cli
from d2d_instances import InputError, InputWarning, make_problem
from d2d_instances.library import (
    REFERENCED_SUITES,
    RETIRED,
    SUITES,
    Reference,
    find_reference,
    library_network,
    references,
)
from d2dbench.commands.references import merged
from networks import assert_valid_bound

INFEASIBLE = 2  # SciPy's status
ENTRIES = references.read_entries(references.REFERENCES)
CASES = {
    name: tuple(problem for other in REFERENCED_SUITES for problem in SUITES[other].get(name, ()))
    for suite in REFERENCED_SUITES
    for name in SUITES[suite]
}


@pytest.mark.parametrize("instance", CASES | RETIRED)
def test_every_stored_allocation_scores_as_stored(instance):
    network = library_network(instance)
    for name in (CASES | RETIRED)[instance]:
        problem, entry = make_problem(name, network), ENTRIES[instance, name]
        reference = find_reference(problem)
        credits = [reference.found_by, *reference.confirmed_by]
        assert len(set(credits)) == len(credits)
        if entry["infeasible"]:
            assert (reference.allocation, reference.bound) == (None, problem.infeasible_bound())
        else:
            assert reference.value == pytest.approx(entry["value"], rel=1e-12)
            assert_valid_bound(problem, reference.bound, reference.value)
        is_proven = entry["infeasible"] or problem.reaches(reference.value, reference.bound)
        assert is_proven or not reference.confirmed_by
        if network.num_pairs <= 12 and network.max_channels_per_pair == 1:
            assert is_proven
            # SCIP checks our one method for continuous power. Every solver stops where a start meets a simple bound.
            assert reference.confirmed_by or problem.continuous or reference.found_by == "preprocessing"


@pytest.mark.parametrize("instance", [name for name in CASES | RETIRED if "-12x5-" in name and "underlay" not in name])
def test_minmax_references_are_what_scipy_finds(instance):
    """By a model that is written here, and so shares no preprocessing with ours."""
    stored, weight = ENTRIES[instance, "minmax"]["value"], library_network(instance).load_weight
    pairs, users = weight.shape
    one_user = np.kron(np.eye(pairs), np.ones(users))
    loads = np.tile(np.eye(users), pairs) * np.minimum(weight / stored, 2).ravel()
    rules = [LinearConstraint(one_user, 1, 1), LinearConstraint(loads, ub=1 - 1e-4)]
    lighter = milp(np.zeros(weight.size), integrality=1, bounds=(0, 1), constraints=rules)
    assert lighter.status == INFEASIBLE


@pytest.mark.parametrize("instance", [name for name in CASES if "-6x2-" in name])
def test_small_references_are_what_enumeration_finds(instance):
    for name in CASES[instance]:
        problem = make_problem(name, library_network(instance))
        found = d2dbench.make_solver("exhaustive").solve(problem).allocation
        assert ENTRIES[instance, name]["value"] == (found and pytest.approx(problem.check(found).value, rel=1e-6))


def run_row(problem, solver, method="", status="optimal", bound=None):
    allocation = d2dbench.make_solver("exhaustive" if status == "optimal" else "random").solve(problem).allocation
    value = problem.check(allocation).value
    answer = {"allocation": json.dumps(allocation.to_dict()), "value": value}
    return answer | {"solver": solver, "method": method, "status": status, "bound": bound or value}


def test_a_method_cannot_confirm_itself():
    problem = make_problem("minmax", library_network("paper-6x2-s0"))
    reference, is_proven = merged(problem, Reference(), run_row(problem, "greedy", status="feasible", bound=1e-9))
    assert (reference.found_by, is_proven) == ("greedy", False)
    for row in (run_row(problem, "exact", "cpsat"), run_row(problem, "cpsat")):
        reference, is_proven = merged(problem, reference, row)
    assert (reference.found_by, reference.confirmed_by, is_proven) == ("cpsat", (), True)
    assert merged(problem, reference, run_row(problem, "exhaustive"))[0].confirmed_by == ("exhaustive",)


def test_a_refuted_bound_is_never_written():
    problem = make_problem("minmax", library_network("paper-6x2-s0"))
    claimed = merged(problem, Reference(), run_row(problem, "random", status="feasible"))[0]
    with pytest.raises(InputError, match="WRONG BOUND"):
        merged(problem, claimed, run_row(problem, "exhaustive"))


def test_another_network_under_the_same_name_has_no_reference():
    network = library_network("macro-12x5-s0")
    assert find_reference(make_problem("cellular", network.replace(noise=network.noise * (1 + 2e-16))))
    with pytest.warns(InputWarning, match="ignored"):
        assert not find_reference(make_problem("cellular", network.replace(noise=network.noise * 1.000001)))


def test_a_heuristic_gets_its_gap_without_a_proof():
    (row,) = d2dbench.run("macro-200x20-s0", problems="cellular", solvers="hungarian").itertuples()
    assert row.reference_proven
    assert row.gap == pytest.approx(ENTRIES["macro-200x20-s0", "cellular"]["value"] - row.value)


def test_beating_a_reference_is_announced(tmp_path, monkeypatch):
    problem = make_problem("cellular", library_network("paper-6x2-s0"))
    poor = references.Reference(d2dbench.make_solver("random").solve(problem).allocation, 0.0, 99.0, "random")
    monkeypatch.setattr(
        references, "_shipped", lambda: {("paper-6x2-s0", "cellular"): references.to_entry(poor, problem)}
    )
    d2dbench.run("paper-6x2-s0", problems="cellular", solvers="exhaustive", out=tmp_path)
    assert "NEW BEST" in (tmp_path / "report.md").read_text()[:100]


@pytest.mark.slow
def test_one_command_recomputes_them(tmp_path):
    said = cli("references", "smoke", "--out", "new.jsonl", cwd=tmp_path).stdout
    assert "18 of 18 references are proven, 18 of them by two methods" in said
    new = references.read_entries(tmp_path / "new.jsonl")
    shipped = new.keys() & ENTRIES.keys()
    assert len(shipped) == 9
    for case in shipped:
        assert new[case]["value"] == pytest.approx(ENTRIES[case]["value"])
