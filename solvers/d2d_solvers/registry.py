"""Our solvers by name. A solver's module, and the libraries behind it, load on first use."""

import inspect
from importlib import import_module
from typing import Any

from d2d_instances.errors import InputError, brief, unknown

from .base import Solver

SOLVERS = {
    "hungarian": "paper.hungarian:Hungarian",
    "hybrid": "paper.hybrid:Hybrid",
    "best-response": "power.best_response:BestResponse",
    "random": "general:Random",
    "exhaustive": "general:Exhaustive",
    "cbc": "general:Cbc",
    "cpsat": "general:CpSat",
    "highs": "general:Highs",
    "subset-dp": "utility.subset_dp:SubsetDP",
    "branch-price": "general:BranchPrice",
    "exact": "general:Exact",
    "greedy": "general:Greedy",
    "local-ratio": "load.local_ratio:LocalRatio",
    "lp-rounding": "load.lp_rounding:LpRounding",
    "local-search": "general:LocalSearch",
    "three-step": "rate.baselines.solvers:ThreeStep",
    "stable-matching": "rate.baselines.solvers:StableMatching",
    "swap-matching": "rate.baselines.solvers:SwapMatching",
    "coalition": "rate.baselines.solvers:Coalition",
    "coloring": "rate.baselines.solvers:Coloring",
    "all-on": "rate.baselines.solvers:AllOn",
    "flashlinq": "rate.baselines.solvers:FlashLinQ",
    "itlinq": "rate.baselines.solvers:ITLinQ",
    "fplinq": "rate.baselines.solvers:FPLinQ",
    "wmmse": "rate.baselines.solvers:Wmmse",
}
#: These names always mean our solver. Those below came later, so a user's solver that has one keeps it.
RESERVED = frozenset(SOLVERS)
SOLVERS |= {
    "itlinq-plus": "rate.baselines.solvers:ITLinQPlus",
    "strongest-links": "rate.baselines.solvers:StrongestLinks",
    "sca": "rate.baselines.solvers:Sca",
    "power-balancing": "rate.baselines.solvers:PowerBalancing",
    "foschini-miljanic": "rate.baselines.solvers:FoschiniMiljanic",
    "dinkelbach": "rate.baselines.solvers:Dinkelbach",
    "equal-power": "rate.baselines.solvers:EqualPower",
    "water-filling": "rate.baselines.solvers:WaterFilling",
    "pf-fplinq": "rate.baselines.solvers:PfFPLinQ",
    "round-robin": "rate.baselines.solvers:RoundRobin",
}


def solver_class(name: str) -> type[Solver]:
    if name not in SOLVERS:
        raise unknown("solver", name, SOLVERS)
    module, attribute = SOLVERS[name].split(":")
    return getattr(import_module(f".{module}", __package__), attribute)


def solver_options(name: str) -> dict[str, Any]:
    """Each option of a solver, with its default."""
    return {key: parameter.default for key, parameter in inspect.signature(solver_class(name)).parameters.items()}


def make_solver(name: str, **options: Any) -> Solver:
    """One of our solvers.

    Parameters
    ----------
    name : str
        A key of `SOLVERS`, such as "exact".
    **options
        Its options, which `d2dbench list solvers` names and docs/solvers.md explains.
    """
    defaults = solver_options(name)
    for key, value in options.items():
        if key not in defaults:
            raise unknown(f"option of {name}", key, defaults)
        if not isinstance(defaults[key], str):  # the solver knows its own choices
            _check_number(f"{name}: option {key}", value, defaults[key])
    return solver_class(name)(**options)


def _check_number(what: str, value: object, default: object) -> None:
    """An option is a positive count, or a number whose range the solver checks."""
    if not isinstance(default, int):
        is_number = not isinstance(value, bool) and isinstance(value, int | float) and abs(value) < 1e300
        if not is_number and value is not default:
            raise InputError(f"{what}: found {brief(value)}; expected a number")
    elif isinstance(value, bool) or not isinstance(value, int) or not 1 <= value < 2**62:
        raise InputError(f"{what}: found {brief(value)}; expected a positive whole number")
