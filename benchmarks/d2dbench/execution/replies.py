"""Whatever a solver returns, in one form."""

import math
from collections.abc import Mapping
from typing import Any

from d2d_instances import Allocation
from d2d_instances.errors import InputError, brief, unknown
from d2d_solvers import Result, Status

from .task import Reply


def as_reply(answer: Any) -> Reply:
    """A Result, an Allocation, a dict of its arrays (with a `bound` or `message` if it likes), or None."""
    if isinstance(answer, Reply):
        return answer
    try:
        if isinstance(answer, Mapping):
            allocation = answer.get("allocation", answer)
            status, message = answer.get("status", Status.FEASIBLE), answer.get("message") or ""
            if allocation is not None and not _is_our_status(status) and _has_powers(allocation):
                # Such as CVX's "Solved", or an exit flag. The check decides what the allocation is worth.
                status, message = Status.FEASIBLE, message or f"its own status: {brief(status)}"
            answer = Result(status, allocation, answer.get("bound"), message)
        elif answer is None or isinstance(answer, Allocation):
            answer = Result(Status.FEASIBLE, answer)
        elif not isinstance(answer, Result):
            raise InputError(f"returned {brief(answer)}; expected a dict of cellular_channel, pair_channel, pair_power")
        if not _is_our_status(answer.status):
            raise unknown("status", answer.status, Status)
        allocation = answer.allocation
        if allocation is not None:
            allocation = allocation.copy() if isinstance(allocation, Allocation) else Allocation.from_dict(allocation)
        bound = None if answer.bound is None else float(answer.bound)
    except (ValueError, TypeError) as error:
        return Reply(Status.INVALID, str(error))
    return Reply(
        status=str(answer.status),
        message=str(answer.message),
        allocation=allocation.to_dict() if allocation else None,
        bound=bound if bound is not None and math.isfinite(bound) else None,
        applies=bool(answer.applies) or answer.status != Status.SKIPPED,
        caveat=str(answer.caveat),
        method=str(answer.method),
    )


def _is_our_status(status: Any) -> bool:
    return isinstance(status, str) and status in list(Status)


def _has_powers(allocation: Any) -> bool:
    return not isinstance(allocation, Mapping) or "pair_power" in allocation
