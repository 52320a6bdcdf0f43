"""Lowering the bound on one node of `cellular`, by subgradient steps on the duals (Polyak, 1969).

Every pair does harm, so here a dual π_k ≥ 0 is paid to the cluster that takes pair k:

    bound = the best matching of users to channels, by their best cluster's utility + Σ π of its pairs, less Σ π.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...clusters.matching import Matching, find_regrets, match
from ...support.compiled import inlined, lean_kernel
from .descent import Gains, State, descend
from .pricing import STACK_DEPTH, Receiver, best_cluster, narrowed, slope

LEAST_DUAL = 1e-13
FRESH_SHARE = 0.6  # of each subgradient in the direction; the rest is momentum
LONGEST_STEP = 0.3
STEPS_BETWEEN_NARROWINGS = 20
NEAR = 0.05  # nats: a subproblem this close to being chosen is priced exactly


class Node(NamedTuple):
    """User l may hold channel q only with interference in [low, high][l, q], and not at all if that is empty."""

    low: Array
    high: Array
    duals: Array  # (K,) the best duals so far


class Plan(NamedTuple):
    """One run of steps. Each aims to lower the bound by its pace times the gap, and the pace falls geometrically."""

    slack: float  # by which an allocation must beat the incumbent to matter
    steps: int
    first_pace: float
    last_pace: float


class Work(NamedTuple):
    """What the steps know of each subproblem, and their scratch."""

    profit: Array  # (L, Q) a bound on the best cluster's utility plus income
    slope: Array  # (L, Q) of that cluster
    interference: Array  # (L, Q) of that cluster
    exact: Array  # (L, Q) whether the bound is the cluster's profit
    usage: Array  # (3, L, Q) recent means of 1, ln(1 + I) and 1 + I, over the steps that chose each subproblem
    duals: Array  # (K,)
    cover: Array  # (K,)
    direction: Array  # (K,)
    stack: Array
    matching: Matching

    @classmethod
    def of_size(cls, pairs: int, users: int, channels: int) -> "Work":
        profit, slopes, interference, exact = np.zeros((4, users, channels))
        duals, cover, direction = np.zeros((3, pairs))
        usage, stack = np.zeros((3, users, channels)), np.zeros((STACK_DEPTH, 3))
        return cls(
            profit, slopes, interference, exact, usage, duals, cover, direction, stack, Matching.of_size(channels)
        )


@inlined
def _receiver(gains: Gains, node: Node, user: int, channel: int) -> Receiver:
    return Receiver(gains.snr[user, channel], gains.shannon, node.low[user, channel], node.high[user, channel])


@lean_kernel
def _search(gains: Gains, node: Node, work: Work, user: int, channel: int, enough: float) -> None:
    receiver, profit = _receiver(gains, node, user, channel), -np.inf
    if receiver.low <= receiver.high:
        found = best_cluster(gains.gain[user, channel], work.duals, receiver, enough, work.stack)
        profit, work.slope[user, channel], work.interference[user, channel] = found
    work.profit[user, channel], work.exact[user, channel] = profit, profit > enough


@lean_kernel
def _bound(gains: Gains, node: Node, work: Work, lazy: bool, stop: Array) -> float:
    """The bound at `work.duals`. If `lazy`, a subproblem is priced only as far as it takes to rule it out."""
    matching, (users, channels) = work.matching, work.profit.shape
    for user in range(users):
        if stop[0]:
            return np.inf
        held = matching.channel[user] if lazy else -1
        surplus = -np.inf
        if lazy:
            _search(gains, node, work, user, held, -np.inf)
            surplus = work.profit[user, held] - matching.column_dual[held]
        for channel in range(channels):
            if channel != held:
                _search(gains, node, work, user, channel, surplus + matching.column_dual[channel] - NEAR)
    while True:
        total, settled = match(work.profit, matching), True
        if total == -np.inf:
            return total
        for user, channel in enumerate(matching.channel):
            if not work.exact[user, channel]:
                _search(gains, node, work, user, channel, -np.inf)
                settled = False
        if settled:
            for dual in work.duals:
                total -= dual
            return total


@lean_kernel
def _narrow(gains: Gains, node: Node, work: Work, room: float, stop: Array) -> None:
    """Drop the subproblems, and the ends of ranges, that would cost the bound more than `room`."""
    find_regrets(work.profit, work.matching)
    for user in range(len(work.profit)):
        if stop[0]:
            return
        for channel in range(work.profit.shape[1]):
            low, high = node.low[user, channel], node.high[user, channel]
            spare = room - work.matching.regret[user, channel]
            if low > high or spare <= 0:
                low, high = np.inf, -np.inf
            else:
                needed, receiver = work.profit[user, channel] - spare, _receiver(gains, node, user, channel)
                low, high = narrowed(gains.gain[user, channel], work.duals, receiver, needed)
            node.low[user, channel], node.high[user, channel] = low, high


@lean_kernel
def _record(gains: Gains, node: Node, work: Work, state: State, weight: float) -> None:
    """Count how often the chosen clusters cover each pair, blend them into the means, and start a descent from them."""
    cover, duals, usage = work.cover, work.duals, work.usage
    for pair in range(len(cover)):
        cover[pair] = 0
    for user, channel in enumerate(work.matching.channel):
        gain, steepness = gains.gain[user, channel], work.slope[user, channel]
        for pair in range(len(cover)):
            cover[pair] += steepness * gain[pair] <= duals[pair]
        for moment in range(3):
            for other in range(work.profit.shape[1]):
                usage[moment, user, other] *= 1 - weight
        at = min(max(work.interference[user, channel], node.low[user, channel]), node.high[user, channel])
        usage[0, user, channel] += weight
        usage[1, user, channel] += weight * np.log1p(at)
        usage[2, user, channel] += weight * (1 + at)
        state.channel[user], state.slope[user] = channel, slope(at, gains.snr[user, channel], gains.shannon)


@lean_kernel
def _move_duals(work: Work, drop: float) -> None:
    """Polyak's step towards a bound lower by `drop`.

    Duals span many orders of magnitude, so each moves by a ratio. The offset lets one rise from nothing.
    """
    duals, direction, norm = work.duals, work.direction, 1e-300
    offset = 0.05 * drop / max(len(duals), 1)
    for pair in range(len(duals)):
        shortfall = 1 - work.cover[pair]
        direction[pair] += FRESH_SHARE * (shortfall - direction[pair])
        norm += (duals[pair] + offset * (shortfall > 0)) * shortfall**2
    length = min(drop / norm, LONGEST_STEP)
    for pair in range(len(duals)):
        change = length * direction[pair]
        raised, lowered = duals[pair] + (duals[pair] + offset) * change, duals[pair] / (1 + abs(change))
        duals[pair] = max(LEAST_DUAL, raised if change > 0 else lowered)


@lean_kernel
def tighten(gains: Gains, node: Node, work: Work, state: State, plan: Plan, stop: Array) -> float:
    """Narrow the node, and return a bound on all in it that beats the incumbent by more than `plan.slack`."""
    slack, steps, first_pace, last_pace = plan
    duals, direction, best, pace = work.duals, work.direction, np.inf, first_pace
    for pair in range(len(duals)):
        duals[pair], direction[pair] = node.duals[pair], 0
    for step in range(steps + 2):
        if step >= steps:  # last, the last descent's costs, which are exact on a narrow node; then the best duals
            source = state.cost if step == steps else node.duals
            for pair in range(len(duals)):
                duals[pair] = max(LEAST_DUAL, source[pair])
        narrows = step % STEPS_BETWEEN_NARROWINGS == 0 or step > steps
        bound = _bound(gains, node, work, not narrows, stop)
        if bound < best:
            best = bound
            for pair in range(len(duals)):
                node.duals[pair] = duals[pair]
        if best <= state.best_value[0] + slack or stop[0]:
            break
        if narrows:
            _narrow(gains, node, work, bound - state.best_value[0] - slack, stop)
        if step < steps:
            _record(gains, node, work, state, max(3 / steps, 1 / (step + 1)))
            if step % 3 == 0:
                descend(gains, state, state.best_value[0], 0.3 * (best - state.best_value[0]))
            _move_duals(work, pace * (best - state.best_value[0]))
            pace *= (last_pace / first_pace) ** (1 / steps)
    return best
