"""References and gaps: each run, set against everything that is known of its problem."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

from d2d_instances import Network, Problem
from d2d_instances.families import drop_of
from d2d_instances.problems import SumRate, problem_class, relative_gap
from d2d_solvers import Status

from .judging import contradicts
from .store import Store

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
Author = tuple[str | None, str | None]  # a code id, and the solver's name if it is ours, since ours share one id

COLUMNS = (
    *("instance", "problem", "solver", "seed", "status", "value", "bound", "reference", "reference_proven", "gap"),
    *("relative_gap", "seconds", "message", "best_bound", "gap_to_bound", "reached", "late", "alert", "network_id"),
    *("pairs", "cellular", "rate", "information", "options", "threads", "time_limit", "memory_limit", "peak_memory_mb"),
    *("guarantee_broken", "applies", "caveat", "method", "drop", "too_late", "admitted", "channels", "parameter"),
    *("setting", "own", "alert_kind", "cause", "estimated", "in_outage", "redraws", "slots"),
)
_NUMBERS = (
    *("value", "bound", "reference", "gap", "relative_gap", "seconds", "best_bound", "gap_to_bound", "memory_limit"),
    *("peak_memory_mb", "guarantee_broken", "admitted"),
)
SHORT_ID = 12


@dataclass
class Knowledge:
    """The best checked value, and the tightest bound that no checked value contradicts."""

    kind: type[Problem]
    value: float | None = None
    bound: float | None = None
    allocation: str | None = None  # as JSON
    library_value: float | None = None
    library_bound: float | None = None
    refuted_authors: set[Author] = field(default_factory=set)  # in the whole store
    cause: str = ""  # why no allocation is feasible, where one link shows it

    def add_value(self, value: float | None, allocation: str | None = None) -> None:
        if value is not None and (self.value is None or self.kind.shortfall(self.value, value) > 0):
            self.value, self.allocation = value, allocation

    def add_bound(self, bound: float | None) -> None:
        """Call only once every value is in."""
        if bound is not None and not self.refutes(bound):
            if self.value is not None and self.kind.shortfall(bound, self.value) > 0:
                bound = self.value
            self.bound = bound if self.bound is None else (min if self.kind.maximise else max)(self.bound, bound)

    def refutes(self, bound: float | None, *, strictly: bool = False) -> bool:
        if bound is None or self.value is None:
            return False
        return contradicts(self.kind, self.value, bound, strictly=strictly)

    @property
    def infeasible(self) -> bool:
        return self.bound == self.kind.infeasible_bound()

    @property
    def proven(self) -> bool:
        if self.value is None or self.bound is None:
            return self.infeasible
        return self.kind.reaches(self.value, self.bound)


def claimed_bound(kind: type[Problem], status: str, bound: float | None) -> float | None:
    return kind.infeasible_bound() if status == Status.INFEASIBLE else bound


def knowledge(store: Store) -> dict[tuple[str, str], Knowledge]:
    """By network and problem. Any checked value in the store counts, and so does any bound of our current solvers.

    A bound from a user's solver counts only while that solver is in the plan, as an older version may have been wrong.
    No bound counts from a solver, ours or not, that has a refuted one anywhere in the store.
    A network with estimates shares what is known of its true gains. No value in outage counts.
    """
    cases: dict[tuple[str, str], list[Row]] = defaultdict(list)
    perfect = {row["id"]: row["perfect_id"] for row in store.rows("SELECT * FROM networks WHERE perfect_id NOT NULL")}
    estimated = set()
    for row in store.rows(
        "SELECT network_id, problem, status, value, bound, allocation, runs.code_id, built_in, in_outage,"
        " runs.code_id = (SELECT code_id FROM command) AS ours, key IN (SELECT key FROM plan) AS planned"
        " FROM runs LEFT JOIN problems ON name = problem WHERE problem_code = coalesce(problems.code_id, '')"
        " ORDER BY key"
    ):
        if row["network_id"] in perfect:
            estimated.add((row["network_id"], row["problem"]))
        cases[perfect.get(row["network_id"]) or row["network_id"], row["problem"]].append(row)
    library = {(row["network_id"], row["problem"]): row for row in store.rows("SELECT * FROM library")}
    known, refuted = {}, set[Author]()
    for case, rows in cases.items():
        known[case] = best = Knowledge(problem_class(case[1]), refuted_authors=refuted)
        if stored := library.get(case):
            best.library_value, best.library_bound = stored["value"], stored["bound"]
            best.add_value(stored["value"], stored["allocation"])
        for row in rows:
            row["bound"] = claimed_bound(best.kind, row["status"], row["bound"])
            best.add_value(None if row["in_outage"] else row["value"], row["allocation"])
        refuted.update(_author(row) for row in rows if best.refutes(row["bound"]))
    for case, rows in cases.items():
        known[case].add_bound(known[case].library_bound)
        for row in rows:
            if (row["ours"] or row["planned"]) and _author(row) not in refuted:
                known[case].add_bound(row["bound"])
        if known[case].value is None:
            _look_for_cause(known[case], store.network(rows[0]["network_id"]))
    return known | {(network, problem): known[perfect[network], problem] for network, problem in estimated}


def _look_for_cause(best: Knowledge, network: Network) -> None:
    """A simple cause proves infeasibility even where only heuristics ran."""
    kind = best.kind
    if kind.infeasibility_cause is SumRate.infeasibility_cause and kind.violations is not SumRate.violations:
        return  # the subclass may have dropped the constraint that the cause rests on
    if not kind.refusal(network) and (cause := kind(network).infeasibility_cause()):
        best.cause, best.bound = cause, kind.infeasible_bound()


def _author(row: Row) -> Author:
    return row.get("code_id"), row.get("built_in")


def results(store: Store, known: dict[tuple[str, str], Knowledge]) -> "pd.DataFrame":
    """One row for each finished run of the latest command."""
    import pandas as pd

    rows = store.rows(
        "SELECT plan.instance, plan.solver, network_id, problem, seed, status, value, bound, seconds, message, late,"
        " information, options, threads, time_limit, memory_limit, peak_memory_mb, pairs, cellular, rate,"
        " guarantee_broken, applies, caveat, method, too_late, admitted, channels, drop_name, parameter, setting, own,"
        " perfect_id NOT NULL AS estimated, coalesce(in_outage, 0) AS in_outage, coalesce(redraws, 0) AS redraws,"
        " code_id, built_in FROM plan JOIN runs USING (key) JOIN networks ON networks.id = network_id ORDER BY position"
    )
    drop_by_name = cache(drop_of)  # version 1 of the store kept no drops
    slots = _slots(store)
    for row in rows:
        assess(row, known[row["network_id"], row["problem"]])
        row["slots"] = slots.get(row["network_id"], 1)
        row["network_id"] = row["network_id"][:SHORT_ID]
        row["drop"] = row["drop_name"] or drop_by_name(row["instance"]) or row["network_id"]
    types = dict.fromkeys(_NUMBERS, float) | dict.fromkeys(
        ("reference_proven", "reached", "late", "applies", "too_late", "own", "estimated", "in_outage"), bool
    )
    frame = pd.DataFrame(rows, columns=COLUMNS).astype(types)
    frame["setting"] = pd.Series([row["setting"] for row in rows], dtype=object)  # a whole number stays one
    frame.attrs["settings"] = store.settings()
    return frame


def _slots(store: Store) -> dict[str, int]:
    """Channels are time slots where no user holds one, and a link may use them all at full power."""
    rows = store.rows(
        "SELECT id, channels FROM networks WHERE cellular = 0"
        " AND instr(fields, 'max_channels_per_pair') AND NOT instr(fields, 'power_budget')"
    )
    counts = {row["id"]: row["channels"] for row in rows}
    return {key: count for key, count in counts.items() if store.network(key).max_channels_per_pair == count}


def gaps(value: float | None, best: Knowledge, in_outage: bool = False) -> Row:
    """The columns that set a checked value against what is known."""
    kind, bound = best.kind, None if best.infeasible else best.bound
    row = {"reference": best.value, "reference_proven": best.proven, "best_bound": bound, "reached": False}
    if value is None or best.value is None:
        return row | dict.fromkeys(("gap", "relative_gap", "gap_to_bound"))
    if in_outage and not kind.maximise:  # what it saves is no merit, since it does not do what was asked
        return row | {"gap": None, "relative_gap": 1.0, "gap_to_bound": None}
    return row | {
        "gap": max(0.0, kind.shortfall(value, best.value)),
        "relative_gap": relative_gap(value, best.value) if kind.shortfall(value, best.value) > 0 else 0.0,
        "gap_to_bound": None if bound is None else max(0.0, kind.shortfall(value, bound)),
        "reached": not in_outage and kind.reaches(value, best.value),
    }


def assess(row: Row, best: Knowledge) -> None:
    """Add the gaps and any alert to a run's `status`, `value`, `bound` and `message`, and withdraw a false proof."""
    kind, value, alert, alert_kind = best.kind, row["value"], "", ""
    bound = claimed_bound(kind, row["status"], row["bound"])
    if bound is not None and not best.refutes(bound) and _author(row) in best.refuted_authors:
        unproven = {Status.OPTIMAL: Status.FEASIBLE.value, Status.INFEASIBLE: Status.NO_SOLUTION.value}
        note = "its bound is not believed, since another of this solver's was wrong"
        row["message"] = "; ".join(filter(None, (note, row["message"])))
        row["status"], row["bound"] = unproven.get(row["status"], row["status"]), None
    row |= gaps(value, best, row.get("in_outage", False))
    if best.refutes(bound, strictly=bool(row.get("built_in"))):
        if row["status"] == Status.INFEASIBLE:
            row["status"], alert = Status.INVALID.value, "WRONG CLAIM of infeasibility"
        else:
            alert = f"WRONG BOUND {row['bound']:.9g}"
            if row["status"] == Status.OPTIMAL:
                row["status"] = Status.FEASIBLE.value
        alert += f": contradicted by a checked allocation with value {best.value:.9g}"
        alert_kind = "wrong"
    elif value is not None and not row.get("in_outage") and best.library_bound is not None:
        if contradicts(kind, value, best.library_bound, strictly=True):
            alert = f"WRONG LIBRARY BOUND {best.library_bound:.9g}: contradicted by {value:.9g}. Please report this"
            alert_kind = "wrong"
        elif best.library_value is None or not kind.reaches(best.library_value, value):
            held = "no allocation" if best.library_value is None else f"{best.library_value:.9g}"
            alert = f"NEW BEST {value:.9g}: beats the library's reference ({held})"
            alert_kind = "record"
    row["reached"] |= row["status"] == Status.INFEASIBLE and best.infeasible
    row["alert"], row["cause"] = alert, best.cause
    row["alert_kind"] = alert_kind
    note = ""
    if alert_kind != "wrong" and best.refutes(row["bound"], strictly=True):
        note = f"a checked value beats its bound by {abs(best.value - row['bound']):.2g}, which is within the tolerance"
    elif row["status"] == Status.OPTIMAL and row["bound"] is not None and not kind.reaches(value, row["bound"]):
        row["status"], note = Status.FEASIBLE.value, "optimal only by the absolute tolerance of an earlier release"
    row["message"] = "; ".join(filter(None, (alert, note, row["message"])))
