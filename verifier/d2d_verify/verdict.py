"""From a network and a certificate to a verdict."""

from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from .channel import Continuous, Levels
from .clusters import Clusters, Prefixes
from .files import Array, Refusal, numbers, read_certificate, require, unpacked
from .problem import Problem
from .tree import Method, tree_bound

TIME_LIMIT = 300.0  # seconds


def method_for(problem: Problem, pairs: Array, counts_user: bool) -> Method:
    """For one region: these pairs, with all others silent."""
    if problem.is_rate and problem.channels == 1:
        return (Continuous if problem.is_continuous else Levels)(problem, pairs, counts_user)
    require(not problem.is_continuous, f"{problem.name} is covered on one channel, not on {problem.channels}")
    require(counts_user, "only a sum rate on one channel may have several regions")
    return Prefixes(problem) if problem.name == "cellular" else Clusters(problem)


def total_bound(problem: Problem, regions: list[dict[str, Any]], deadline: float) -> float:
    """The sum of the regions' bounds. The user's rate counts in the first."""
    members, bound = [numbers("pairs", region["pairs"]).ravel() for region in regions], 0.0
    is_partition = np.array_equal(np.sort(np.concatenate(members)), np.arange(problem.pairs))
    require(is_partition, f"the regions must hold each of this network's {problem.pairs} pairs once")
    for number, region in enumerate(regions):
        method = method_for(problem, members[number].astype(int), counts_user=number == 0)
        method.deadline = deadline
        bound += tree_bound(method, *(unpacked(key, region[key]) for key in ("variables", "cuts", "multipliers")))
    return bound


def verify(network: dict[str, Any], path: Path, time_limit: float = TIME_LIMIT) -> dict[str, Any]:
    """The `value` of the certificate's allocation, the `bound` of its tree, and whether that is `proven` to meet it."""
    require(time_limit > 0, "the time limit must be above 0")
    certificate, message = read_certificate(path), ""
    with np.errstate(all="ignore", invalid="raise"):  # infinities keep their order, but a NaN would lose it
        try:
            problem, allocation = Problem(certificate["problem"], network), certificate["allocation"]
            value = -np.inf if allocation is None else problem.value(allocation)
            bound = total_bound(problem, certificate["regions"], monotonic() + time_limit)
        except TimeoutError:
            bound, message = np.inf, f"stopped after {time_limit:g} s. Give it a longer --time-limit"
        except FloatingPointError:
            raise Refusal("the numbers leave the range of float64. Rescale the network's units") from None
    is_infeasible = bool(problem.is_rate and bound < 0)  # no sum rate is negative
    proven = is_infeasible if allocation is None else value > -np.inf and bound - value <= problem.tolerance(value)
    if allocation is not None and value == -np.inf:
        message = "the allocation breaks a constraint of this network"
    return {
        "problem": problem.name,
        "value": value if value > -np.inf else None,
        "bound": None if is_infeasible or not np.isfinite(bound) else bound,
        "proven": bool(proven),
        "infeasible": is_infeasible,
        "message": message or ("no allocation is feasible" if is_infeasible else ""),
    }


def as_text(verdict: dict[str, Any]) -> str:
    shown = verdict | {"proven": "yes" if verdict["proven"] else "no", "infeasible": ""}
    return "\n".join(f"{key:8} {'none' if item is None else item}" for key, item in shown.items() if item != "")
