"""Methods that were made for one model, fitted to another. None passes on an answer or a proof that is wrong there."""

from dataclasses import replace
from typing import Any

import numpy as np

from d2d_instances import Network, Problem

from ..base import Result, Status, does_not_apply, unproven
from ..methods import Method
from ..support.deadline import Deadline

OUT_OF_REACH = 1e30  # as a floor on the SINR


def has_totals(network: Network) -> bool:
    """Whether a pair may have several channels, or has a limit on its total power or rate."""
    return network.max_channels_per_pair > 1 or network.has("power_budget") or network.has("min_rate")


def with_totals(usual: Method, other: Method) -> Method:
    """`other` on a network that `has_totals`, and `usual` on the rest."""

    def solve(problem: Problem, deadline: Deadline, seed: int, **options: Any) -> Result:
        return (other if has_totals(problem.network) else usual).solve(problem, deadline, seed, **options)

    def warm_up(kind: type[Problem]) -> None:
        usual.warm_up(kind)
        _ = other.solve  # which imports it

    return Method(solve, warm_up)


def checked(method: Method, made_for: type[Problem] | None = None, has_one_channel: bool = True) -> Method:
    """For a baseline that does not know all of a problem's constraints: an answer that breaks one is no answer.

    A baseline that is `made_for` one objective is given that one, and one that `has_one_channel` for a pair is given a
    network without totals.
    """

    def solve(problem: Problem, deadline: Deadline, seed: int, **options: Any) -> Result:
        kind, network = made_for or type(problem), problem.network
        if has_one_channel and has_totals(network):
            network = _without_totals(network, problem.continuous)
        if reason := kind.refusal(network):
            return does_not_apply(f"does not apply to this network: {reason}")
        posed = kind(network) if made_for or network is not problem.network else problem
        result = method.solve(posed, deadline, seed, **options)
        if result.allocation is not None and (broken := problem.check(result.allocation).violations):
            return unproven(None, f"it cannot honour all of this problem's constraints: {broken[0]}")
        return result

    return Method(solve, method.loader)


def _without_totals(network: Network, continuous: bool) -> Network:
    """With one channel for a pair, a least rate is a floor on the SINR. The least usable budget limits every power."""
    levels, floor = network.power_levels, np.zeros(network.num_pairs) if network.min_sinr is None else network.min_sinr
    if network.min_rate is not None:
        needed = network.sinr_gap * np.expm1(np.log(2) * np.minimum(network.min_rate, 99))
        floor = np.maximum(floor, np.where(needed > (network.max_sinr or np.inf) * (1 + 1e-12), OUT_OF_REACH, needed))
    if network.power_budget is not None:
        can_send = network.power_budget > 0 if continuous else network.power_budget >= levels[0]
        top, floor = network.power_budget[can_send].min(initial=levels[-1]), np.where(can_send, floor, OUT_OF_REACH)
        levels = np.append(levels[levels < top], top) if continuous else levels[levels <= top]
    return network.replace(
        max_channels_per_pair=None, power_budget=None, min_rate=None, min_sinr=floor, power_levels=levels
    )


def on_levels(method: Method) -> Method:
    """With continuous power: a bound or a proof for the levels says nothing about the powers between them."""

    def solve(problem: Problem, deadline: Deadline, seed: int) -> Result:
        result = replace(method.solve(problem, deadline, seed), bound=None)
        if result.status is Status.OPTIMAL:
            return unproven(result.allocation, "the best allocation on the power levels")
        if result.status is Status.INFEASIBLE:
            return unproven(None, "no allocation on the power levels is feasible")
        return result

    return Method(solve, method.loader)
