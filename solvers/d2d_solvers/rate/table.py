"""Which method serves which solver on the problems on links: ours, and a user's subclasses of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from d2d_instances import Problem
from d2d_instances.problems import objectives
from d2d_instances.problems.rate import SumRate, SumRateContinuous, is_priced

from ..base import Result, Status, does_not_apply, unproven
from ..methods import GENERAL_SOLVERS, Method, Methods, for_general_solvers
from ..support.deadline import Deadline

EXAMPLES = ("underlay-4x2-lowfloors-energy-s0", "square-4x0-energy-s0")  # on which every objective can be met
_GREEDY = "rate.objectives.methods:warm_up_greedy"


class OwnObjective(SumRate):
    """Stands in the table for each subclass of which nothing is known but what its checker says."""


class OwnObjectiveContinuous(SumRateContinuous):
    """The same, with continuous power."""


def _for_subclass(kind: type[Problem]) -> type[Problem]:
    if kind in METHODS:
        return kind
    with_levels, continuous = (
        (SumRate, SumRateContinuous) if is_priced(kind) else (OwnObjective, OwnObjectiveContinuous)
    )
    return continuous if kind.continuous else with_levels


def _checked(method: Method, made_for: type[Problem] | None = None) -> Method:
    """For a baseline that does not know all of a problem's constraints: an answer that breaks one is no answer.

    A baseline that is `made_for` one objective is given that one.
    """

    def solve(problem: Problem, deadline: Deadline, seed: int, **options: Any) -> Result:
        if made_for and (reason := made_for.refusal(problem.network)):
            return does_not_apply(f"does not apply to this network: {reason}")
        result = method.solve(made_for(problem.network) if made_for else problem, deadline, seed, **options)
        if result.allocation is not None and (broken := problem.check(result.allocation).violations):
            return unproven(None, f"it cannot honour this problem's own constraints: {broken[0]}")
        return result

    return Method(solve, method.loader)


def _on_levels(method: Method) -> Method:
    """With continuous power: a bound or a proof for the levels says nothing about the powers between them."""

    def solve(problem: Problem, deadline: Deadline, seed: int) -> Result:
        result = replace(method.solve(problem, deadline, seed), bound=None)
        if result.status is Status.OPTIMAL:
            return unproven(result.allocation, "the best allocation on the power levels")
        if result.status is Status.INFEASIBLE:
            return unproven(None, "no allocation on the power levels is feasible")
        return result

    return Method(solve)


def _named(place: str, names: str, loader: str = "") -> dict[str, Method]:
    """The methods of these solvers. In `place` and `loader`, {} stands for a solver's name."""
    words = {name: name.replace("-", "_") for name in names.split()}
    return {name: Method(place.format(word), loader.format(word) or None) for name, word in words.items()}


_BASELINES = _named(
    "rate.baselines.{}:solve",
    "three-step stable-matching swap-matching coalition coloring all-on flashlinq itlinq itlinq-plus strongest-links "
    "fplinq",
)
_CONTINUOUS_BASELINES = {
    **_BASELINES,
    "wmmse": Method("rate.baselines.wmmse:solve"),
    "sca": Method("rate.baselines.sca:solve", _GREEDY),
    "three-step": Method("rate.continuous.couples:three_step"),
}
#: These are made for one objective, and serve only that one and a user's own.
_POWER_CONTROL: dict[type[SumRate], dict[str, Method]] = {
    objectives.MaxMinRateContinuous: _named("rate.baselines.{}:solve", "power-balancing", _GREEDY),
    objectives.EnergyEfficiencyContinuous: _named("rate.baselines.{}:solve", "dinkelbach", _GREEDY),
    objectives.SumPowerContinuous: _named("rate.baselines.{}:solve", "foschini-miljanic", _GREEDY),
}
_BY_ENGINES = _named(
    "rate.objectives.methods:{}", "greedy local-search branch-price exact", "rate.objectives.methods:warm_up_{}"
)
_BY_CHECKER = _named("rate.checker_only:{}", "random greedy local-search exhaustive")

_ELSEWHERE = {
    "wmmse": "its powers are continuous. Use a problem such as sum-rate-continuous, or fplinq, which rounds them",
    "sca": "its powers are continuous. Use a problem such as sum-rate-continuous",
    **{name: f"it was made for {kind.name}" for kind, methods in _POWER_CONTROL.items() for name in methods},
}
_NOT_LINEAR = dict.fromkeys(GENERAL_SOLVERS, "it takes linear models, and continuous power has none. Use exact")
_NOT_PRICED = dict.fromkeys(
    ("exact", "branch-price", *GENERAL_SOLVERS),
    "a proof needs the objective as weights, prices and rewards. Return them from terms(), as in {'pair_weight': 0, "
    "'cellular_weight': 0, 'pair_reward': 1}, in a subclass of a sum rate that overrides nothing else",
)


def _rows(with_levels: type[SumRate], continuous: type[SumRate], objective: str) -> dict[type[SumRate], Methods]:
    """For one of our objectives, which names the functions of `exhaustive` and of the linear model."""
    exhaustive = Method(f"rate.discrete.exhaustive:{objective}")
    linear = Method(f"rate.discrete.linear_model:{objective}", _GREEDY)
    discrete = {"random": Method("rate.discrete.uniform:solve"), "exhaustive": exhaustive}
    free = {"random": Method("rate.continuous.uniform:solve"), "exhaustive": _on_levels(exhaustive)}
    return {
        with_levels: _row(_BASELINES | _BY_ENGINES | discrete | for_general_solvers(linear), {}),
        continuous: _row(_CONTINUOUS_BASELINES | _BY_ENGINES | free | _POWER_CONTROL.get(continuous, {}), _NOT_LINEAR),
    }


def _row(by_solver: Mapping[str, Method], declined: Mapping[str, str]) -> Methods:
    return Methods(by_solver, EXAMPLES, {**_ELSEWHERE, **declined}, _for_subclass)


METHODS: dict[type[SumRate], Methods] = {
    **_rows(SumRate, SumRateContinuous, "priced"),
    **_rows(objectives.MaxMinRate, objectives.MaxMinRateContinuous, "max_min_rate"),
    **_rows(objectives.EnergyEfficiency, objectives.EnergyEfficiencyContinuous, "energy_efficiency"),
    **_rows(objectives.SumPower, objectives.SumPowerContinuous, "priced"),
    OwnObjective: _row({name: _checked(method) for name, method in _BASELINES.items()} | _BY_CHECKER, _NOT_PRICED),
    OwnObjectiveContinuous: _row(
        {name: _checked(method) for name, method in _CONTINUOUS_BASELINES.items()}
        | {name: _checked(method, kind) for kind, row in _POWER_CONTROL.items() for name, method in row.items()}
        | {**_BY_CHECKER, "exhaustive": _on_levels(_BY_CHECKER["exhaustive"])},
        _NOT_PRICED | _NOT_LINEAR,
    ),
}
