"""Energy efficiency, by Dinkelbach's method (1967).

With R the weighted sum rate, P the counted links' powers over η, and C their circuit power,

    R / (P + C) > λ   if, and only if,   R − λ · P > λ · C.

The right side is the engines' problem at the price λ / η. So an allocation that beats λ · C gives a higher λ, and a
bound U on R − λ · P gives the bound λ + max(U − λ · C, 0) / (the least P + C) on the efficiency. Cheaper solvers
raise λ first, since a proof at a low λ would be wasted.
"""

from dataclasses import replace

import numpy as np

from d2d_instances.problems.objectives import EnergyEfficiency
from d2d_instances.problems.rate import Terms

from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..engine import Engine
from ..links import Links
from ..start import simple_bound

HEURISTIC_SHARE = 0.25  # of the time, at most, before an exact method begins


def efficiency(problem: EnergyEfficiency, links: Links, engine: Engine) -> Outcome:
    best = Outcome(bound=simple_bound(problem) if engine.is_exact else np.inf)
    with Deadline(HEURISTIC_SHARE * engine.deadline.remaining()) as deadline:
        if engine.solver != "greedy":
            best = _dinkelbach(problem, links, Engine("greedy", deadline, engine.seed), best)
        if engine.is_exact:
            best = _dinkelbach(problem, links, Engine("local-search", deadline, engine.seed), best)
    return _dinkelbach(problem, links, engine, best)


def _dinkelbach(problem: EnergyEfficiency, links: Links, engine: Engine, best: Outcome) -> Outcome:
    """Improve on `best` and its bound, until the engine finds nothing better."""
    network, weight, goal = problem.network, problem.link_terms.weight, Goal.to_prove(problem)
    per_power, circuit = (weight > 0) / network.amplifier_efficiency, (weight > 0).sum() * network.circuit_power
    lowest = links.must_admit * (0.0 if links.continuous else links.levels[0])
    least = circuit + per_power @ np.append(lowest, np.full(network.num_cellular, links.least_user_power))
    while True:
        price, known = max(goal.cutoff(best.value), 0.0), best.value
        target = price * circuit if known > -np.inf else -np.inf
        priced = links.with_terms(Terms(weight, price * per_power, np.zeros(len(weight))))
        outcome = engine.solve(priced, Goal(goal.relative / 2, target=target))
        if outcome.is_infeasible and known == -np.inf:
            return outcome
        bound = min(best.bound, price + max(outcome.bound - price * circuit, 0) / least) if least else best.bound
        best = replace(best, bound=bound, message=outcome.message, method=outcome.method)
        if outcome.allocation and (value := problem.objective(problem.complete(outcome.allocation))) > known:
            best = replace(best, allocation=outcome.allocation, value=value)
        is_better = best.value > goal.cutoff(known)
        if not is_better or problem.reaches(best.value, bound) or engine.deadline.expired():
            return best
