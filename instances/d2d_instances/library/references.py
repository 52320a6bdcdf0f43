"""The best known allocation and bound for library instances, each tied to the network it was computed on."""

import json
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputWarning
from ..files.disk import write_text
from ..network import Network
from ..network.allocation import Allocation
from ..network.fields import FIELDS
from ..problems import Problem

REFERENCES = Path(__file__).with_name("references.jsonl")
_ALWAYS_READ = (
    "cellular_power",
    "power_levels",
    "noise",
    "cellular_gain",
    "pair_to_cellular_path",
    "price",
    "admission_value",
    "balance_tolerance",
)


@dataclass(frozen=True)
class Reference:
    """What is known of one problem on one network. An infinite bound says that it is infeasible."""

    allocation: Allocation | None = None
    value: float | None = None
    bound: float | None = None
    found_by: str = ""
    confirmed_by: tuple[str, ...] = ()
    verified: bool = False  # `d2d_verify` has accepted a certificate of it


def network_digest(problem: Problem) -> list[float]:
    """A weighted sum of logarithms for each field that the problem may read.

    A hash would differ wherever a platform rounds one last bit differently; these sums move by about 1e-12.
    """
    network = problem.network
    digest = [float(network.rate == "shannon"), network.num_pairs, network.num_cellular]
    if problem.network_version == 1:
        return digest + [_field_sum(network, name) for name in (*_ALWAYS_READ, *problem.needs)]
    digest.append(network.num_channels)
    read = {*_ALWAYS_READ, *problem.fields_read(network), *network.version_2_fields()}
    for number, name in enumerate(FIELDS):
        if name in read and network.has(name):
            digest += [number, _field_sum(network, name)]
    return digest


def _field_sum(network: Network, name: str) -> float:
    values = network.compact(name).ravel()
    logs = values if FIELDS[name].signed else np.log(np.maximum(values, 1e-300))
    return float((logs * (2 + np.sin(np.arange(len(values))))).sum())


def same_digest(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-14, atol=1e-8)


def read_entries(path: Path) -> dict[tuple[str, str], dict[str, Any]]:
    entries = map(json.loads, path.read_text(encoding="utf-8").splitlines()) if path.exists() else ()
    return {(entry["instance"], entry["problem"]): entry for entry in entries}


def write_entries(path: Path, entries: dict[tuple[str, str], dict[str, Any]]) -> None:
    write_text(path, "".join(json.dumps(entries[case], separators=(",", ":")) + "\n" for case in sorted(entries)))


@cache
def _shipped() -> dict[tuple[str, str], dict[str, Any]]:
    return read_entries(REFERENCES)


def find_reference(problem: Problem) -> Reference | None:
    """The library's reference for this problem, if it has one for exactly this network."""
    name = problem.network.name
    entry = _shipped().get((name, problem.name))
    if entry is None or not type(problem).__module__.startswith("d2d_instances."):  # a user's may have our name
        return None
    reference = from_entry(entry, problem)
    if reference is None:
        message = f"{name} is not the network that the library's references were computed on, so they are ignored"
        warnings.warn(message, InputWarning, stacklevel=2)
    return reference


def from_entry(entry: dict[str, Any], problem: Problem) -> Reference | None:
    """A stored reference, scored afresh; None if it belongs to another network."""
    if not same_digest(entry["digest"], network_digest(problem)):
        return None
    credit = entry["found_by"], tuple(entry["confirmed_by"]), entry.get("verified", False)
    if entry["allocation"] is None:
        return Reference(None, None, problem.infeasible_bound() if entry["infeasible"] else entry["bound"], *credit)
    allocation = Allocation.from_dict(entry["allocation"])
    score = problem.check(allocation)
    return Reference(allocation, score.value, entry["bound"], *credit) if score.feasible else None


def to_entry(reference: Reference, problem: Problem) -> dict[str, Any]:
    infeasible = reference.bound == problem.infeasible_bound()
    return {
        "instance": problem.network.name,
        "problem": problem.name,
        "value": reference.value,
        "bound": None if infeasible else reference.bound,
        "infeasible": infeasible,
        "found_by": reference.found_by,
        "confirmed_by": list(reference.confirmed_by),
        **({"verified": True} if reference.verified else {}),
        "digest": network_digest(problem),
        "allocation": reference.allocation and reference.allocation.to_dict(),
    }
