"""`greedy`, `local-search`, `branch-price` and `exact`, for each objective."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from d2d_instances import Network, generate
from d2d_instances.problems.objectives import EnergyEfficiency, MaxMinRate, ProportionalFair
from d2d_instances.problems.rate import SumRate

from ...base import Result
from ...clusters.column_generation import load_kernels
from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..engine import Engine
from ..links import Links
from ..start import with_links
from .efficiency import efficiency
from .fair import proportional_fair
from .max_min import max_min


def priced(problem: SumRate, links: Links, engine: Engine) -> Outcome:
    """The engines' own problem: the sum rate, least power, or any other that is stated by its terms."""
    return engine.solve(links, Goal.to_prove(problem))


#: By the class that a problem descends from, the nearest first.
OBJECTIVES: dict[type[SumRate], Callable[[Any, Links, Engine], Outcome]] = {
    MaxMinRate: max_min,
    EnergyEfficiency: efficiency,
    ProportionalFair: proportional_fair,
    SumRate: priced,
}


def _solve(solver: str, problem: SumRate, deadline: Deadline, seed: int, **options: Any) -> Result:
    engine = Engine(solver, deadline, seed, options)
    objective = next(OBJECTIVES[kind] for kind in type(problem).__mro__ if kind in OBJECTIVES)
    method = with_links(lambda problem, links, *_: objective(problem, links, engine).result(problem), engine.is_exact)
    return method(problem, deadline, seed)


def _warm_up(solver: str, kind: type[SumRate]) -> None:
    """The objectives share their kernels, so the sum rate on a few tiny networks loads them for all."""
    engine = Engine(solver, Deadline(600), 0)
    if engine.is_exact:
        load_kernels()
    networks = [Network(power_levels=[1, 2], pair_to_pair=np.dstack([1 + 9 * np.eye(3)] * count)) for count in (1, 2)]
    if kind.continuous:
        networks += [generate("underlay", 5, 2), generate("underlay", 3, 1), generate("rayleigh", 3)]
    for network in networks:
        for each in {solver, "local-search" if engine.is_exact or kind.continuous else solver}:
            Engine(each, engine.deadline, 0).solve(Links.of(network, continuous=kind.continuous), Goal(1e-5))
    spread = Links.of(generate("underlay", 2, 2), continuous=kind.continuous)._replace(max_channels=2)
    engine.solve(spread, Goal(1e-2))


greedy, warm_up_greedy = partial(_solve, "greedy"), partial(_warm_up, "greedy")
local_search, warm_up_local_search = partial(_solve, "local-search"), partial(_warm_up, "local-search")
branch_price, warm_up_branch_price = partial(_solve, "branch-price"), partial(_warm_up, "branch-price")
exact, warm_up_exact = partial(_solve, "exact"), partial(_warm_up, "exact")
