"""Which method serves which solver on the problems on links: ours, and a user's subclasses of them."""

from collections.abc import Mapping
from dataclasses import replace

from d2d_instances import Problem
from d2d_instances.problems import objectives
from d2d_instances.problems.rate import SumRate, SumRateContinuous, is_priced

from ..methods import GENERAL_SOLVERS, Method, Methods, for_general_solvers
from .adapters import checked, on_levels, with_totals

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
_SPREADING = {
    name: checked(method, has_one_channel=False)
    for name, method in (
        _named("rate.baselines.{}:solve", "equal-power water-filling round-robin")
        | _named("rate.baselines.{}:solve", "pf-fplinq", "rate.baselines.{}:warm_up")
    ).items()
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
_BY_ENGINES["exact"] = replace(_BY_ENGINES["exact"], relaxed_by=SumRateContinuous.name)
_BY_CHECKER = _named("rate.checker_only:{}", "random greedy local-search exhaustive")

_ELSEWHERE = {
    "wmmse": "its powers are continuous. Use a problem such as sum-rate-continuous, or fplinq, which rounds them",
    "sca": "its powers are continuous. Use a problem such as sum-rate-continuous",
    **{name: f"it was made for {kind.name}" for kind, methods in _POWER_CONTROL.items() for name in methods},
}
_NO_MODEL = dict.fromkeys(GENERAL_SOLVERS, "we have no linear model of it. Use exact")
_NOT_LINEAR = dict.fromkeys(GENERAL_SOLVERS, "it takes linear models, and continuous power has none. Use exact")
_NOT_PRICED = dict.fromkeys(
    ("exact", "branch-price", *GENERAL_SOLVERS),
    "a proof needs the objective as weights, prices and rewards. Return them from terms(), as in {'pair_weight': 0, "
    "'cellular_weight': 0, 'pair_reward': 1}, in a subclass of a sum rate that overrides nothing else",
)


def _rows(with_levels: type[SumRate], continuous: type[SumRate], objective: str | None) -> dict[type[SumRate], Methods]:
    """For one of our objectives. `objective` names its `exhaustive` and its linear model, if it goes by clusters."""
    exhaustive, linear = Method("rate.discrete.exhaustive:in_full"), {}
    if objective:
        exhaustive = with_totals(Method(f"rate.discrete.exhaustive:{objective}"), exhaustive)
        linear = for_general_solvers(Method(f"rate.discrete.linear_model:{objective}", _GREEDY))

    def methods(baselines: dict[str, Method], folder: str) -> dict[str, Method]:
        random = with_totals(Method(f"rate.{folder}.uniform:solve"), Method("rate.baselines.spreading:at_random"))
        fitted = {name: with_totals(method, checked(method)) for name, method in baselines.items()}
        return fitted | _SPREADING | _BY_ENGINES | {"random": random}

    free = methods(_CONTINUOUS_BASELINES | _POWER_CONTROL.get(continuous, {}), "continuous")
    return {
        with_levels: _row(methods(_BASELINES, "discrete") | linear | {"exhaustive": exhaustive}, _NO_MODEL),
        continuous: _row(free | {"exhaustive": on_levels(exhaustive)}, _NOT_LINEAR),
    }


def _row(by_solver: Mapping[str, Method], declined: Mapping[str, str]) -> Methods:
    return Methods(by_solver, EXAMPLES, {**_ELSEWHERE, **declined}, _for_subclass)


METHODS: dict[type[SumRate], Methods] = {
    **_rows(SumRate, SumRateContinuous, "priced"),
    **_rows(objectives.MaxMinRate, objectives.MaxMinRateContinuous, "max_min_rate"),
    **_rows(objectives.EnergyEfficiency, objectives.EnergyEfficiencyContinuous, "energy_efficiency"),
    **_rows(objectives.SumPower, objectives.SumPowerContinuous, "priced"),
    **_rows(objectives.ProportionalFair, objectives.ProportionalFairContinuous, None),
    OwnObjective: _row(
        {name: checked(method) for name, method in _BASELINES.items()} | _SPREADING | _BY_CHECKER, _NOT_PRICED
    ),
    OwnObjectiveContinuous: _row(
        {name: checked(method) for name, method in _CONTINUOUS_BASELINES.items()}
        | {name: checked(method, kind) for kind, row in _POWER_CONTROL.items() for name, method in row.items()}
        | {**_SPREADING, **_BY_CHECKER, "exhaustive": on_levels(_BY_CHECKER["exhaustive"])},
        _NOT_PRICED | _NOT_LINEAR,
    ),
}
