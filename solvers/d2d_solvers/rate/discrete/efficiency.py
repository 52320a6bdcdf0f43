"""Energy efficiency through any exact method for priced problems (Dinkelbach, 1967).

If no allocation has  rate − λ · consumption  above U ≥ 0, then none is more efficient than λ + U / (circuit powers).
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from d2d_instances import Allocation
from d2d_instances.problems.rate import SumRate

from ...base import Result, Status, bounded
from ..start import simple_bound


class _Priced(SumRate):
    """Rate − λ · consumption, without the circuits' constant part."""

    optimality_tolerance = SumRate.optimality_tolerance / 2

    def __init__(self, problem: SumRate, efficiency: float) -> None:
        self.network, self.price = problem.network, efficiency / problem.network.amplifier_efficiency

    def terms(self) -> Mapping[str, Any]:
        pairs, users = self.network.pair_weight > 0, self.network.cellular_weight > 0
        return {"pair_price": self.price * pairs, "cellular_price": self.price * users}


def most_efficient(
    problem: SumRate, solve: Callable[[SumRate, Allocation | None], Result], best: Allocation | None
) -> Result:
    """`solve` takes a priced problem and the best allocation so far, which may be None."""
    network, bound = problem.network, simple_bound(problem)
    circuits = (network.circuit_power or 0.0) * np.count_nonzero(problem.link_terms.weight)
    while True:
        efficiency = problem.objective(best) if best else 0.0
        result = solve(_Priced(problem, efficiency), best)
        if result.bound is None:  # infeasible, or too large
            return result
        bound = min(bound, efficiency + max(result.bound / (circuits or 1) - efficiency, 0))
        found = result.allocation
        if has_risen := found is not None and (best is None or problem.objective(found) > efficiency):
            best = found
        whole = bounded(problem, best, bound, result.message)
        if whole.status is Status.OPTIMAL or not has_risen:
            return replace(whole, method=result.method)
