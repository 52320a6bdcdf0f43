"""Which problems have certificates, and which provers serve each. They are imported late, since they load numba."""

from functools import cache, partial
from typing import Any

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.files.networks import network_to_dict
from d2d_instances.network.fields import FIELDS
from d2d_instances.network.network import fields_set
from d2d_instances.problems.rate import SumRate, SumRateContinuous
from d2d_instances.problems.utility import Cellular, Total
from d2d_verify import problem as checked
from d2d_verify.channel import Channel
from d2d_verify.verdict import method_for

from ..registry import make_solver
from .file import Certificate
from .regions import ever_larger_regions
from .tree import Task, Tree, bound_of, grow

COVERED = (
    "Certificates cover sum-rate, sum-rate-continuous on one channel, cellular and total, "
    "on networks with the fields of format versions 1 and 2"
)
CLOSING_SHARE = 0.95  # of the tolerance. The solvers' allocations are within 0.9, and the rest covers rounding
PROOF_BYTES, BOUND_BYTES = 90e6, 15e6  # of multipliers, where the solver has a proof and where it was stopped
WHOLE_SHARE = 0.3  # of the time, for one channel as a whole, where the solver was stopped. Regions get the rest
MOST_FOR_REGIONS = 5.0  # seconds, where the solver has a proof and the tree does not


def _sum_rate(problem: Problem, task: Task) -> Tree:
    if problem.network.num_channels > 1:
        from .pricers import sum_rate_tree

        return sum_rate_tree(problem, task)
    from .levels import LevelProver

    return grow([LevelProver(task.method, task.cutoff)], task.seconds, task.max_bytes)


def _continuous(problem: Problem, task: Task) -> Tree:
    from .continuous import provers_for

    return grow(provers_for(task.method, task.cutoff), task.seconds, task.max_bytes)


def _cellular(problem: Problem, task: Task) -> Tree:
    from .pricers import cellular_tree

    return cellular_tree(task)


def _total(problem: Problem, task: Task) -> Tree:
    from .pricers import total_tree

    return total_tree(problem, task)


TREES: dict[type[Problem], Any] = {
    SumRate: _sum_rate,
    SumRateContinuous: _continuous,
    Cellular: _cellular,
    Total: _total,
}


def refusal(problem: Problem) -> str | None:
    """Why the problem can have no certificate, and what can; None if it can."""
    network = problem.network
    if type(problem) not in TREES:
        cause = f"problem {problem.name!r}" if problem.name not in checked.TOLERANCES else "a problem of your own"
    elif newer := [field for field in fields_set(network) if FIELDS[field].version > 2]:
        cause = f"a network with {', '.join(newer)}"
    elif problem.continuous and network.num_channels > 1:
        cause = f"continuous power on {network.num_channels} channels"
    elif network.num_pairs > checked.MAX_SIZE:
        cause = f"more than {checked.MAX_SIZE} pairs"
    else:
        return None
    return f"no certificate for {cause}. {COVERED}"


def load_kernels(problem: Problem) -> None:
    """The solvers' own, which would otherwise load or compile on the clock of `certify`."""
    _warm_up(problem.name)


@cache
def _warm_up(name: str) -> None:
    make_solver("exact").warm_up(name)


def certify(problem: Problem, allocation: Allocation | None, is_proven: bool, seconds: float) -> Certificate:
    """A certificate of a feasible `allocation`, or that there is none. If `seconds` are too few, it has only a bound.

    `is_proven` says that a solver has the proof, so that a search for one can succeed.
    """
    allocation = None if allocation is None else problem.complete(allocation)
    value = None if allocation is None else problem.check(allocation).value
    with np.errstate(all="ignore"):
        view = checked.Problem(problem.name, network_to_dict(problem.network))
        below_zero = -1e-3 * (view.pair_weight.max(initial=0) or 1)  # which no sum rate is
        cutoff = below_zero if value is None else value + CLOSING_SHARE * problem.tolerance(value)
        pairs, build = np.arange(view.pairs), partial(TREES[type(problem)], problem)
        method = method_for(view, pairs, counts_user=True)
        has_regions = isinstance(method, Channel)
        task = Task(method, allocation, float(cutoff), is_proven, seconds, PROOF_BYTES if is_proven else BOUND_BYTES)
        tree = build(task._replace(seconds=WHOLE_SHARE * seconds) if has_regions and not is_proven else task)
        regions = [(pairs, tree)]
        if has_regions and tree.bound > cutoff:
            load_kernels(problem)
            left = min(seconds, MOST_FOR_REGIONS) if is_proven else (1 - WHOLE_SHARE) * seconds
            regions = min([regions, *ever_larger_regions(problem, view, build, left, BOUND_BYTES)], key=bound_of)
    return Certificate(problem.name, allocation, regions, bound_of(regions) <= cutoff)
