"""`references`: recompute what the library knows of its instances.

`exact` runs on every case, and a long local search where it has no proof. Then other exact methods try, in turn, to
confirm each proof. A run counts under the method that gave its result: where `exact` hands a model to HiGHS, `highs`
cannot confirm it.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from d2d_instances import PROBLEMS, Allocation, Problem, make_problem
from d2d_instances.errors import InputError, unknown
from d2d_instances.library import SUITES, Reference, library_network
from d2d_instances.library.references import REFERENCES, from_entry, read_entries, to_entry, write_entries
from d2d_solvers.registry import solver_class

from ..record.assessment import Knowledge, Row, claimed_bound
from ..study.loop import carried_out
from ..study.preparing import prepare

Case = tuple[str, str]  # instance and problem

LONG_SEARCH = "local-search[steps=700000]"
CONFIRMING = ("subset-dp", "branch-price", "highs", "cpsat", "exhaustive")
LATER_SHARE = 0.25  # of the time limit, for each solver after exact: one that cannot finish soon rarely finishes


def recompute(suites: Sequence[str], time_limit: float, jobs: int, out: Path | None, scratch: Path) -> str:
    """Runs are kept in `scratch`, so that an interrupted command goes on where it stopped. Returns a summary."""
    for suite in set(suites) - SUITES.keys():
        raise unknown("suite", suite, SUITES)
    path = out or REFERENCES
    entries = read_entries(path)
    posed = ((instance, name) for suite in suites for instance, names in SUITES[suite].items() for name in names)
    is_proven = dict.fromkeys(posed, False)

    def improve(cases: Iterable[Case], solver: str, seconds: float) -> None:
        for row in _runs(cases, solver, seconds, jobs, scratch):
            case = row["instance"], row["problem"]
            problem = make_problem(row["problem"], library_network(row["instance"]))
            stored = from_entry(entries[case], problem) if case in entries else None
            reference, is_proven[case] = merged(problem, stored or Reference(), row)
            entries[case] = to_entry(reference, problem)
        write_entries(path, entries)

    improve(list(is_proven), "exact", time_limit)
    improve([case for case in is_proven if not is_proven[case]], LONG_SEARCH, LATER_SHARE * time_limit)
    # Our methods for continuous power share their bounds, so one would not confirm another.
    proven = [case for case in is_proven if is_proven[case] and not PROBLEMS[case[1]].continuous]
    for solver in CONFIRMING:
        lone = [case for case in proven if not entries[case]["confirmed_by"]]
        improve([case for case in lone if entries[case]["found_by"] != solver], solver, LATER_SHARE * time_limit)
    confirmed = sum(bool(entries[case]["confirmed_by"]) for case in is_proven)
    return (
        f"{sum(is_proven.values())} of {len(is_proven)} references are proven, {confirmed} of them by two methods. "
        f"Wrote {path}"
    )


def _runs(cases: Iterable[Case], solver: str, seconds: float, jobs: int, scratch: Path) -> Iterator[Row]:
    taken = solver_class(solver.partition("[")[0]).problems
    instances = defaultdict(list)  # by problem
    for instance, name in cases:
        if name in taken:
            instances[name].append(instance)
    for name, names in instances.items():
        study = prepare(names, {"problems": [name], "solvers": [solver], "time_limit": seconds})
        with carried_out(study, scratch, jobs=jobs, progress=True) as store:
            rows = store.rows("SELECT * FROM plan JOIN runs USING (key) ORDER BY position")
        yield from rows


def merged(problem: Problem, stored: Reference, row: Row) -> tuple[Reference, bool]:
    """The reference after one more run, and whether it is proven.

    `found_by` is the first method that proved it, or without a proof the one that found the allocation.
    """
    kind, method = type(problem), row["method"] or row["solver"]
    best = Knowledge(kind)
    best.add_value(stored.value, json.dumps(stored.allocation.to_dict()) if stored.allocation else None)
    is_better = row["value"] is not None and (best.value is None or not kind.reaches(best.value, row["value"]))
    best.add_bound(stored.bound)
    was_proven = best.proven
    best.add_value(row["value"], row["allocation"])
    bound = claimed_bound(kind, row["status"], row["bound"])
    if best.refutes(bound, strictly=True) or best.refutes(stored.bound, strictly=True):
        raise InputError(f"WRONG BOUND on {problem}: a checked allocation contradicts one. It was not written")
    best.add_bound(bound)

    credits = [stored.found_by, *stored.confirmed_by] if stored.found_by else []
    if row["status"] in ("optimal", "infeasible"):
        credits = [*credits, method] if was_proven else [method]
    elif is_better or (best.proven and not was_proven):
        credits = [method]
    found_by, *confirmed_by = dict.fromkeys(credits or [""])
    allocation = Allocation.from_dict(json.loads(best.allocation)) if best.allocation else None
    return Reference(allocation, best.value, best.bound, found_by, tuple(confirmed_by), stored.verified), best.proven
