"""From a network and a certificate to a verdict."""

from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from .channel import Continuous, Levels
from .clusters import Clusters, Prefixes
from .files import Refusal, read_certificate, require
from .problem import Problem
from .tree import Method, tree_bound

TIME_LIMIT = 300.0  # seconds


def method_for(problem: Problem) -> Method:
    if problem.is_rate and problem.channels == 1:
        return Continuous(problem) if problem.is_continuous else Levels(problem)
    require(not problem.is_continuous, f"{problem.name} is covered on one channel, not on {problem.channels}")
    return Prefixes(problem) if problem.name == "cellular" else Clusters(problem)


def verify(network: dict[str, Any], path: Path, time_limit: float = TIME_LIMIT) -> dict[str, Any]:
    """The `value` of the certificate's allocation, the `bound` of its tree, and whether that is `proven` to meet it."""
    require(time_limit > 0, "the time limit must be above 0")
    certificate, message = read_certificate(path), ""
    with np.errstate(all="ignore", invalid="raise"):  # infinities keep their order, but a NaN would lose it
        try:
            problem, allocation = Problem(certificate["problem"], network), certificate["allocation"]
            method = method_for(problem)
            method.deadline = monotonic() + time_limit
            value = -np.inf if allocation is None else problem.value(allocation)
            bound = tree_bound(method, certificate["variables"], certificate["cuts"], certificate["multipliers"])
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
