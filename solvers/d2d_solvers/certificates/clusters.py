"""Duals and splits for the verifier's bound on several channels, by column generation.

Branch and price also closes subproblems by their regret, and prices from an enumeration. The verifier knows neither, so
here every leaf is priced in full. A node that will be split needs no proof, and gets only heuristic pricing.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from time import monotonic
from typing import Any

import numpy as np

from d2d_instances.network.fields import Array
from d2d_verify.clusters import Clusters, Prefixes
from d2d_verify.tree import LEAF

from ..clusters.branching import SPLIT_WEIGHTS
from ..clusters.master import Master, Solution
from ..clusters.matching import UserMatching
from ..clusters.pricing import UNLIMITED, Pricer, Request
from ..support.deadline import Deadline
from .tree import Bounded, Prover, Task, Tree, grow

TAIL = 0.1  # a node is split once more columns could gain only this share of its gap
MOST_RATE = 1000.0  # no link's rate reaches this
RAISES = (*(30 * 0.7 ** np.arange(25)), 0.0)  # of the duals, in the pricer's unit
MOST_RAISING = 10.0  # seconds, for all of them


def cluster_tree(task: Task, make_pricer: Callable[[Deadline], Pricer], unit: float, may_hold: Array) -> Tree:
    """The pricer's values are in `unit`. `may_hold` (R, Q) leaves out the users that miss their floors alone."""
    prover = ClusterProver(task, make_pricer, unit, may_hold)
    with prover.deadline, suppress(TimeoutError):
        tree = grow([prover], prover.deadline.seconds, task.max_bytes if task.is_proven else 0)
        if tree.bound <= task.cutoff:
            return tree
    return prover.root_alone(min(task.seconds / 2, MOST_RAISING))


class ClusterProver(Prover):
    """A start holds the pairs' duals, in the pricer's unit. Only a closed leaf gets multipliers."""

    precision = np.float64

    def __init__(self, task: Task, make_pricer: Callable[[Deadline], Pricer], unit: float, may_hold: Array) -> None:
        self.clusters: Clusters = task.method
        self.method, self.problem, self.cutoff = task.method, self.clusters.problem, task.cutoff
        self.make_pricer, self.unit, self.may_hold, problem = make_pricer, unit, may_hold, self.problem
        self.deadline = Deadline(task.seconds if task.is_proven else task.seconds / 2)
        self.start, self.matching = np.full(problem.pairs, np.nan), UserMatching(problem.users, problem.channels)
        self.root_duals = np.zeros(problem.pairs)  # the best that are known
        self.most = MOST_RATE * (problem.pair_weight.sum() + problem.user_weight.sum() or 1)  # that a cluster is worth
        #: What pricing may miss on one channel: a small share of the tolerance.
        self.margin = max(0.05 * problem.tolerance(self.cutoff) / unit, 1e-10) / problem.channels

    @cached_property
    def pricer(self) -> Pricer:
        pricer = self.make_pricer(self.deadline)
        self.root_duals, columns = pricer.start()
        self.master = Master(pricer.empty_columns(), pricer.num_users, pricer.num_channels)
        self.master.add(columns)
        return pricer

    def bounded(self, low: Array, high: Array, start: Array) -> Bounded:
        bound, multipliers, variable, start = map(np.array, zip(*map(self._node, low, high, start), strict=True))
        return Bounded(bound, multipliers, variable, np.full(len(low), 0.5), start)

    def _node(self, low: Array, high: Array, start: Array) -> tuple[float, Array, int, Array]:
        """A leaf's bound and multipliers; or else an estimate, the variable to split, and the duals to go on from."""
        is_open, allowed, required = self.clusters.choices(low, high)
        is_open, zeros = is_open & self.may_hold, np.zeros(self.method.width)
        allowed = allowed & is_open[..., None]
        has_no_place = ~allowed.any(axis=(0, 1))
        if self.matching.solve(is_open - 1.0) < 0 or (required & has_no_place).any():
            # No matching, or no place for a required pair: the duals can fall without end.
            far = 10 * self.problem.channels * self.most + 2 * abs(self.cutoff)
            duals, dual_sums = -far * (required & has_no_place), far * self.matching.dual_sums() + self.most
            return -np.inf, _multipliers(duals, dual_sums), LEAF, start
        if self.cutoff == 0 and self.clusters.bound(low[None], high[None], zeros[None])[0] <= 0:
            return 0.0, zeros, LEAF, start  # any other duals would need room for rounding

        width, cutoff, is_root = self.pricer.box_width, self.cutoff / self.unit, np.isnan(start).any()
        centre, least, primal = self.root_duals if is_root else start, np.inf, False
        centre = np.where(required, centre, np.maximum(centre, 0) * ~has_no_place)
        self.master.restrict(is_open, allowed, required)
        while solution := self.master.solve(centre, width, self.deadline, primal=primal):
            request = Request(solution.duals, is_open, allowed, solution.entering + self.margin, solution.columns)
            (bound, added, is_exact), primal = self._price(request, solution), True
            if is_exact and bound <= cutoff - 0.1 * self.margin:
                spare = 0.9 * (cutoff - bound) / self.problem.channels  # which shortens the verifier's searches
                multipliers = _multipliers(solution.duals, self.matching.dual_sums() + spare)
                return self.cutoff, self.unit * multipliers, LEAF, start
            if self.deadline.expired():
                break
            if bound < least:
                centre, least = solution.duals, bound
                self.root_duals = centre if is_root else self.root_duals
            if not solution.is_boxed and (not added or least - solution.value <= TAIL * (solution.value - cutoff)):
                estimate = max(least, cutoff + self.margin) * self.unit
                return (
                    estimate,
                    zeros,
                    _most_fractional(is_open, allowed, required, solution, self._weights(centre)),
                    centre,
                )
            if solution.is_boxed and (not added or bound - solution.value < 0.1 * width):
                centre, width = solution.duals, 2 * width
        return np.inf, zeros, LEAF, start

    def _weights(self, duals: Array) -> Sequence[Any]:
        """Of each kind of variable. Under `cellular` most pairs hardly matter, and their duals say which do."""
        if not isinstance(self.clusters, Prefixes):
            return SPLIT_WEIGHTS
        stake = abs(duals) / (abs(duals).max(initial=0) or 1.0) + 1e-6
        return 0.5, 0.7 * stake, stake, stake

    def _price(self, request: Request, solution: Solution) -> tuple[float, int, bool]:
        """The bound at the master's duals, how many columns were added, and whether exact pricing stands behind it."""
        cutoff, added, enough = self.cutoff / self.unit, 0, np.full(request.is_open.shape, -np.inf)
        for effort in range(self.pricer.heuristic_efforts):
            priced = self.pricer.heuristic(request, effort)
            estimate, added = self._matched(request, priced.profit), self.master.add(priced.columns)
            if estimate > cutoff and (added or (not solution.is_boxed and solution.value > cutoff)):
                return estimate, added, False
            enough = self.matching.dual_sums() + max(cutoff - estimate, 0) / self.problem.channels / 2
        priced = self.pricer.exact(request, enough, self.margin, UNLIMITED)
        return self._matched(request, priced.profit), added + self.master.add(priced.columns), True

    def _matched(self, request: Request, greatest: Array) -> float:
        """The bound from each subproblem's greatest reduced cost (R, Q). It leaves their matching in `matching`."""
        if not np.isfinite(greatest[request.is_open]).all():
            raise TimeoutError
        return self.matching.solve(np.where(request.is_open, greatest, -np.inf)) + request.duals.sum()

    def root_alone(self, seconds: float) -> Tree:
        """For a search that did not end: one leaf, with duals raised so far that the verifier prices them in time."""
        method, duals = self.clusters, self.unit * self.root_duals
        is_open, allowed, required = method.choices(method.low, method.high)
        is_open, duals = is_open & self.may_hold, np.where(required, duals, np.maximum(duals, 0))

        def leaf(duals: Array) -> Tree:
            greatest = method.reduced_costs(duals, is_open, allowed, np.full(is_open.shape, -np.inf))
            bound = self.matching.solve(greatest) + duals.sum()
            multipliers = _multipliers(duals, self.matching.dual_sums())
            return Tree(np.array([LEAF], dtype=np.int32), np.zeros(0), multipliers[None], bound)

        # At first each pair's dual is what it earns alone, so none joins a cluster and pricing ends at once.
        problem = self.problem
        snr = problem.pair_gain.diagonal().max(axis=0) * problem.power_levels[-1] / problem.noise / problem.gap
        alone = 1.001 * problem.pair_weight / problem.unit * np.log1p(snr)
        best, method.deadline = leaf(alone), monotonic() + seconds
        with suppress(TimeoutError):
            for amount in self.unit * np.array(RAISES):
                raised = duals + np.where(required, amount, np.minimum(amount, 0.3 * amount + duals))
                best = min(best, leaf(np.minimum(raised, alone)), key=lambda tree: tree.bound)
        return best


def _multipliers(duals: Array, dual_sums: Array) -> Array:
    """From the pairs' duals, and the (R, Q) sums of the users' and the channels'."""
    return np.concatenate([duals, dual_sums[:, 0] - dual_sums[0, 0], dual_sums[0]])


def _most_fractional(
    is_open: Array, allowed: Array, required: Array, solution: Solution, weights: Sequence[Any]
) -> int:
    """The verifier's variable for a choice that is left, or LEAF."""
    beside, on, shares = allowed.any(axis=1), allowed.any(axis=0), solution.shares()
    options = [is_open & (is_open.sum(axis=0) > 1)]
    options += [some & ((some.sum(axis=0) > 1) | ~required) for some in (beside, on)] + [on.any(axis=0) & ~required]
    scores = [
        np.where(option, weight * (share * (1 - share) + 1e-9 * share), -np.inf).ravel()
        for option, share, weight in zip(options, (*shares, shares[2].sum(axis=0)), weights, strict=True)
    ]
    score = np.concatenate(scores)
    return int(score.argmax()) if score.max() > -np.inf else LEAF
