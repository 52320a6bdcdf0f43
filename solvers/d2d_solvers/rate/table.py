"""Which method serves which solver on `sum-rate` and `sum-rate-continuous`."""

from d2d_instances.problems.rate import SumRate, SumRateContinuous

from ..methods import GENERAL_SOLVERS, Method, Methods, for_general_solvers
from .levels import on_levels

EXAMPLES = ("underlay-4x2-s0", "square-4x0-s0")

_DISCRETE = {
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
    "greedy": Method("rate.discrete.greedy:solve", "rate.discrete.greedy:warm_up"),
    "local-search": Method("rate.discrete.local_search:solve", "rate.discrete.local_search:warm_up"),
    "exhaustive": Method("rate.discrete.exhaustive:solve"),
    **for_general_solvers(Method("rate.discrete.linear_model:solve", "rate.discrete.greedy:warm_up")),
    "branch-price": Method("rate.discrete.branch_price:solve", "rate.discrete.branch_price:warm_up"),
    "exact": Method("rate.discrete.exact:solve", "rate.discrete.exact:warm_up"),
}

_CONTINUOUS = {
    **{name: on_levels(method) for name, method in _DISCRETE.items() if name not in GENERAL_SOLVERS},
    "wmmse": Method("rate.baselines.wmmse:solve"),
    "three-step": Method("rate.continuous.couples:three_step"),
    "random": Method("rate.continuous.uniform:solve"),
    "local-search": Method("rate.continuous.local_search:solve", "rate.continuous.local_search:warm_up"),
    "branch-price": Method("rate.continuous.exact:branch_price", "rate.continuous.exact:warm_up"),
    "exact": Method("rate.continuous.exact:solve", "rate.continuous.exact:warm_up"),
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
