"""`references --verify`: make a certificate for each reference within reach, verify it, and record that."""

import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from math import isclose
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from d2d_instances import make_problem
from d2d_instances.errors import unknown
from d2d_instances.families import Recipe
from d2d_instances.files.networks import network_to_dict
from d2d_instances.library import SUITES, library_network
from d2d_instances.library.references import REFERENCES, from_entry, read_entries, to_entry, write_entries
from d2d_solvers.certificates.table import certify, load_kernels, refusal
from d2d_verify.verdict import verify

from ..study.suites import checked_number

Entry = dict[str, Any]

#: By problem, the most pairs without and with cellular users.
REACH = {"sum-rate": (50, 30), "sum-rate-continuous": (10, 10), "cellular": (0, 50), "total": (0, 12)}
RAYLEIGH_REACH = 20  # links with continuous power, where noise matters more


def is_within_reach(instance: str, name: str) -> bool:
    recipe = Recipe.from_name(instance)
    if recipe is None or name not in REACH:
        return False
    most = max(REACH[name][recipe.cellular > 0], RAYLEIGH_REACH * (recipe.family == "rayleigh"))
    return recipe.pairs <= most and refusal(make_problem(name, library_network(instance))) is None


def verified(entry: Entry, seconds: float) -> Entry | None:
    """The entry, marked as verified; None unless the verifier proves its value."""
    problem = make_problem(entry["problem"], library_network(entry["instance"]))
    if (reference := from_entry(entry, problem)) is None:
        return None
    load_kernels(problem)
    with TemporaryDirectory() as folder:
        certify(problem, reference.allocation, True, seconds).write(path := Path(folder, "certificate.json"))
        verdict = verify(network_to_dict(problem.network), path)
    if not verdict["proven"] or not isclose(verdict["value"] or 0, reference.value or 0):
        return None
    marked = to_entry(replace(reference, verified=True), problem)
    return marked | entry | {"verified": True}  # in the usual order of keys, with every stored number as it was


def verify_references(
    suites: Sequence[str], seconds: float, jobs: int, out: Path | None, scratch: Path
) -> tuple[str, bool]:
    """A summary, and whether any failed. A list in `scratch` lets an interrupted command go on where it stopped."""
    for suite in set(suites) - SUITES.keys():
        raise unknown("suite", suite, SUITES)
    seconds, jobs, path = checked_number("time_limit", seconds), checked_number("jobs", jobs), out or REFERENCES
    entries, log = read_entries(path if path.exists() else REFERENCES), scratch / "verified.txt"
    asked = [case for case in entries if not suites or any(case[1] in SUITES[one].get(case[0], ()) for one in suites)]
    cases, failed = [case for case in asked if is_within_reach(*case)], []
    done = set(log.read_text().splitlines()) if log.exists() else set()
    left = [case for case in cases if " ".join(case) not in done or not entries[case].get("verified")]

    scratch.mkdir(parents=True, exist_ok=True)
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        results = (pool.map if jobs > 1 else map)(partial(verified, seconds=seconds), [entries[case] for case in left])
        for number, (case, entry) in enumerate(zip(left, results, strict=True), start=len(cases) - len(left) + 1):
            print(f"{number}/{len(cases)} {' '.join(case)}: {'verified' if entry else 'NOT VERIFIED'}", file=sys.stderr)
            if entry is None:
                failed.append(" ".join(case))
                continue
            if entry != entries[case] or not path.exists():
                write_entries(path, entries := entries | {case: entry})
            with log.open("a") as file:
                print(*case, file=file)
    finally:
        pool.shutdown(cancel_futures=True)
    summary = f"{len(cases) - len(failed)} of the {len(cases)} references within reach are verified, in {path}"
    if failed:
        return f"{summary}. Run it again with a longer --time-limit for: {', '.join(failed)}", True
    log.unlink(missing_ok=True)
    return summary, False
