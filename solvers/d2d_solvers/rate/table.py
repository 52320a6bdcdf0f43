"""Which method serves which solver on `sum-rate` and `sum-rate-continuous`."""

from d2d_instances.problems.rate import SumRate, SumRateContinuous

from ..methods import GENERAL_SOLVERS, Method, Methods, for_general_solvers
from .levels import on_levels

EXAMPLES = ("underlay-4x2-s0", "square-4x0-s0")

_BY_ENGINES = {
    name.replace("_", "-"): Method(f"rate.objectives.methods:{name}", f"rate.objectives.methods:warm_up_{name}")
    for name in ("greedy", "local_search", "branch_price", "exact")
}

_DISCRETE = {
    **_BY_ENGINES,
    "three-step": Method("rate.baselines.three_step:solve"),
    "stable-matching": Method("rate.baselines.stable_matching:solve"),
    "swap-matching": Method("rate.baselines.swap_matching:solve"),
    "coalition": Method("rate.baselines.coalition:solve"),
    "coloring": Method("rate.baselines.coloring:solve"),
    "all-on": Method("rate.baselines.all_on:solve"),
    "flashlinq": Method("rate.baselines.flashlinq:solve"),
    "itlinq": Method("rate.baselines.itlinq:solve"),
    "itlinq-plus": Method("rate.baselines.itlinq_plus:solve"),
    "strongest-links": Method("rate.baselines.strongest_links:solve"),
    "fplinq": Method("rate.baselines.fplinq:solve"),
    "random": Method("rate.discrete.uniform:solve"),
    "exhaustive": Method("rate.discrete.exhaustive:solve"),
    **for_general_solvers(Method("rate.discrete.linear_model:solve", "rate.objectives.methods:warm_up_greedy")),
}

_CONTINUOUS = {
    **{name: on_levels(method) for name, method in _DISCRETE.items() if name not in GENERAL_SOLVERS},
    **_BY_ENGINES,
    "wmmse": Method("rate.baselines.wmmse:solve"),
    "three-step": Method("rate.continuous.couples:three_step"),
    "random": Method("rate.continuous.uniform:solve"),
}

_NOT_LINEAR = "it takes linear models, and with continuous power the sum rate has none. Use exact"

METHODS = {
    SumRate: Methods(
        _DISCRETE,
        EXAMPLES,
        {"wmmse": "its powers are continuous. Use sum-rate-continuous, or fplinq, which rounds them"},
    ),
    SumRateContinuous: Methods(_CONTINUOUS, EXAMPLES, dict.fromkeys(GENERAL_SOLVERS, _NOT_LINEAR)),
}
