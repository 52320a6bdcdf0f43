"""`check`: one allocation, scored and set against what is known."""

import os
from dataclasses import dataclass
from typing import Any

from d2d_instances import Allocation, Network, Problem, load_allocation, make_problem
from d2d_instances.files.allocations import from_one_based
from d2d_instances.library import find_reference, resolve_network

from ..execution.task import Limits
from ..record.assessment import Knowledge, claimed_bound, gaps
from ..record.estimates import Judge
from .problems import resolve_problem
from .solving import solved
from .suites import DEFAULTS, checked_number


@dataclass(frozen=True)
class Verdict:
    """What `check` finds. Values, bounds and gaps are in the problem's unit, and gaps are None if it is infeasible.

    Attributes
    ----------
    feasible : bool
        Whether the allocation breaks no constraint.
    value : float or None
        Its objective; None if it is too malformed to have one.
    violations : tuple of str
        A sentence for each constraint that it breaks.
    reference, best_bound : float or None
        The best value known, and the tightest bound.
    reference_proven : bool
        Whether that bound proves the reference optimal.
    gap, relative_gap, gap_to_bound : float or None
        How far the value is from the reference, the same as a share from 0 to 1, and how far from the bound.
    reached : bool
        Whether the value is as good as the reference, within the problem's tolerance.
    message : str
        A hint, or the news that the allocation beats what was known.
    """

    feasible: bool
    value: float | None
    violations: tuple[str, ...]
    reference: float | None = None
    reference_proven: bool = False
    best_bound: float | None = None
    gap: float | None = None
    relative_gap: float | None = None
    gap_to_bound: float | None = None
    reached: bool = False
    message: str = ""


def check(
    network: Network | str | os.PathLike[str],
    allocation: Allocation | dict[str, Any] | str | os.PathLike[str],
    problem: str | type[Problem],
    *,
    one_based: bool = False,
    time_limit: float = DEFAULTS["time_limit"],
) -> Verdict:
    """Score an allocation, and set it against the library's reference.

    If the network has estimates, the allocation must be feasible on those, and is scored on the true gains.

    Parameters
    ----------
    network : Network, str or path
        A network, a file, or the name of a library instance.
    allocation : Allocation, dict, str or path
        The arrays of an `Allocation`, or a .json, .mat or .npz file that holds them.
    problem : str or class
        A problem's name. One of your own may also be its class, or `file.py:Class`.
    one_based : bool
        Whether channels count from 1, with 0 for a pair that is not admitted. The messages then count from 1 too.
    time_limit : float
        Seconds for `exact` to find a reference where the library has none; 0 leaves that out.

    Returns
    -------
    Verdict
        Whether it is `feasible`, its `value`, its `violations`, and its `gap` to the `reference`.
    """
    problem = resolve_problem(problem)
    limits = Limits(checked_number("time_limit", time_limit)) if time_limit != 0 else None
    posed = make_problem(problem, resolve_network(network))
    if isinstance(allocation, str | os.PathLike):
        allocation = load_allocation(allocation, one_based=one_based)
    else:
        allocation = allocation if isinstance(allocation, Allocation) else Allocation.from_dict(allocation)
        allocation = from_one_based(allocation) if one_based else allocation
    judge = Judge(posed)
    score = judge.seen.check(allocation, first_index=int(one_based))
    if not score.feasible:
        channels = {*allocation.cellular_channel.tolist(), *allocation.pair_channel.tolist()}
        counts_from_1 = posed.network.num_channels in channels and 0 not in allocation.cellular_channel
        hint = "these channels seem to count from 1: add --one-based" if counts_from_1 and not one_based else ""
        return Verdict(False, score.value, score.violations, message=hint)

    worth, in_outage, note = score.value, False, ""
    if posed.network.has_estimates and worth is not None:
        worth, in_outage, note = judge.true_score(allocation, worth, int(one_based))
        posed = make_problem(problem, posed.network.perfect())
    value = bound = None
    if reference := find_reference(posed):
        value, bound = reference.value, reference.bound
    elif limits:
        found = solved(posed, "exact", limits, seed=0)
        value, bound = found.value, claimed_bound(type(posed), found.status, found.bound)
    if value is None and bound is None:
        return Verdict(True, worth, (), message=note)
    best, message = Knowledge(type(posed)), ""
    best.add_value(value)
    counted = None if in_outage else worth
    best.add_value(counted)
    best.add_bound(bound)
    if best.refutes(bound, strictly=True):
        message = f"WRONG BOUND: this allocation contradicts d2dbench's bound of {bound:.9g}. Please report this"
    elif reference and counted is not None and (value is None or not posed.reaches(value, counted)):
        message = "NEW BEST: this allocation beats the library's reference"
    return Verdict(True, worth, (), message="; ".join(filter(None, (message, note))), **gaps(worth, best, in_outage))
