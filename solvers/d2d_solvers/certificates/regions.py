"""A bound for one channel where no proof is in reach: the sum of the optima of regions, each with the others silent."""

from collections.abc import Callable, Iterator

import numpy as np

from d2d_instances import Problem
from d2d_instances.network.fields import FIELDS, Array
from d2d_verify import problem as checked
from d2d_verify.verdict import method_for

from ..rate.regions import split
from ..registry import make_solver
from ..support.deadline import Deadline
from .tree import Region, Task, Tree

FIRST_SIZES = 15, 6  # pairs in a region, with levels and with continuous power
GROWTH = 1.4  # from one round to the next
LOOSENESS = 2e-3  # by which a region's bound may exceed its optimum


def ever_larger_regions(
    problem: Problem, view: checked.Problem, build: Callable[[Task], Tree], seconds: float, max_bytes: float
) -> Iterator[list[Region]]:
    """One partition of the pairs after another, each with its trees, until time is up."""
    deadline, pairs, count = Deadline(seconds), np.arange(view.pairs), view.pairs // FIRST_SIZES[problem.continuous]
    while count > 1:
        regions: list[Region] = []
        for some in split(problem.network.pair_to_pair[:, :, 0], pairs, count):
            if deadline.expired():
                return
            alone, is_first, left = _alone(problem, some, not regions), not regions, count - len(regions)
            best = make_solver("exact").solve(alone, deadline.remaining() / left / 2, 0).allocation
            cutoff = (1 + LOOSENESS) * (0.0 if best is None else alone.check(best).value or 0.0)
            task = Task(
                method_for(view, some, is_first), None, cutoff, False, deadline.remaining() / left, max_bytes / count
            )
            regions.append((some, build(task)))
        yield regions
        count = int(count / GROWTH + 0.5) if count > 2 else 1


def _alone(problem: Problem, pairs: Array, counts_user: bool) -> Problem:
    """The problem of these pairs, as the verifier poses it."""
    network, fields = problem.network, dict[str, Array]()
    for name in filter(network.has, FIELDS):
        for axis in (axis for axis, letter in enumerate(FIELDS[name].axes) if letter == "K"):
            fields[name] = np.take(fields.get(name, getattr(network, name)), pairs, axis)
    user = {"cellular_weight": 0} if network.num_cellular and not counts_user else {}
    return type(problem)(network.replace(positions=None, **fields, **user))
