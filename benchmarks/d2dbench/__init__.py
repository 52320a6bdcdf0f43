"""Channel and power allocation in D2D cellular networks, measured against proven optima."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from d2d_instances import (
        Allocation,
        InputError,
        InputWarning,
        Network,
        Problem,
        load_allocation,
        load_network,
        make_problem,
        register_problem,
        save_network,
    )
    from d2d_solvers import Result, Solver, Status, make_solver, register_method
    from d2d_solvers.power.games import MinPowerGame, PowerGame, TableGame
    from d2d_solvers.power.learning import QLearning

    from .commands.exporting import export
    from .commands.listing import catalogue
    from .evaluation.link_table import links
    from .reports import report
    from .study.checking import check
    from .study.loop import run
    from .study.one_network import generate
    from .study.solving import solve

__version__ = "0.1.0"

__all__ = [
    "Allocation",
    "InputError",
    "InputWarning",
    "MinPowerGame",
    "Network",
    "PowerGame",
    "Problem",
    "QLearning",
    "Result",
    "Solver",
    "Status",
    "TableGame",
    "catalogue",
    "check",
    "export",
    "generate",
    "links",
    "load_allocation",
    "load_network",
    "make_problem",
    "make_solver",
    "register_method",
    "register_problem",
    "report",
    "run",
    "save_network",
    "solve",
]

# Names load on first use, so that the command line starts at once. Those not listed come from d2d_instances.
_HOMES = {
    **dict.fromkeys(("Result", "Solver", "Status", "make_solver", "register_method"), "d2d_solvers"),
    **dict.fromkeys(("MinPowerGame", "PowerGame", "TableGame"), "d2d_solvers.power.games"),
    "QLearning": "d2d_solvers.power.learning",
    "catalogue": "d2dbench.commands.listing",
    "check": "d2dbench.study.checking",
    "export": "d2dbench.commands.exporting",
    "generate": "d2dbench.study.one_network",
    "links": "d2dbench.evaluation.link_table",
    "report": "d2dbench.reports",
    "run": "d2dbench.study.loop",
    "solve": "d2dbench.study.solving",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'd2dbench' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "d2d_instances")), name)


def __dir__() -> list[str]:
    return __all__
