"""The one way into the engines: links and a goal in, an outcome out.

An engine is a function `(links, holder, goal, deadline, seed, **options)`. Its links have their floors as given, and
`holder` (Q,) is a matching in which each user meets its floor alone. It works in a unit in which the greatest value of
a link alone is about 16, so that its constants suit any weights and any SNR.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from operator import attrgetter
from typing import Any

import numpy as np

from d2d_instances.network.fields import Array

from ..methods import MANY_LEVELS
from ..outcome import Goal, Outcome
from ..support.deadline import Deadline
from . import least_powers
from .alone import bound_without_interference, values_alone
from .links import PAIR_TERMS, Links

#: Each solver's engine: with levels, with continuous power, and for either where channels are tied together.
ENGINES = {
    "greedy": ("discrete.heuristics:greedy", "continuous.local_search:greedy", "multichannel.search:greedy"),
    "local-search": (
        "discrete.heuristics:local_search",
        "continuous.local_search:solve",
        "multichannel.search:local_search",
    ),
    "branch-price": ("discrete.exact:branch_price", "continuous.exact:branch_price", "multichannel.search:solve"),
    "exact": ("discrete.exact:solve", "continuous.exact:solve", "multichannel.search:solve"),
}
USUAL_VALUE = 16.0  # of the best link alone
LEAST_GAP = 1e-9  # in that unit: what a search may leave, where the optimum is near 0
SMALL = 0.05  # in that unit: an optimum so far below what links have alone may need a second search, in its own unit
MOST_RELAXED, FIRST_SECONDS, RELAXED_GAP = 20, 1.0, 2e-4  # pairs; before the relaxation; and how close it is solved
NO_MATCHING = "the users cannot all meet their min_cellular_sinr on distinct channels, even with no pair admitted"


@dataclass(frozen=True)
class Engine:
    """One solver's engines, for one run."""

    solver: str
    deadline: Deadline
    seed: int
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_exact(self) -> bool:
        return self.solver in ("branch-price", "exact")

    def solve(self, links: Links, goal: Goal, fair: str = "") -> Outcome:
        """The goal and the outcome are in the unit of these links. A heuristic proves nothing.

        `fair` names an objective of `multichannel` over the links of positive weight, in place of the sum of the terms.
        """
        holder, (of_pairs, of_users) = links.best_holders(), values_alone(links)
        fits = of_pairs > -np.inf
        if holder is None or (links.must_admit & ~fits).any():
            cause = NO_MATCHING if holder is None else "a pair of must_admit fits on no channel"
            return Outcome.infeasible(cause) if self.is_exact else Outcome()
        if fair:
            return self._function(links, fair)(links, holder, goal, self.deadline, self.seed, fair, **self.options)
        if not fits.all():  # such a pair's terms must not set the unit
            links = links._replace(**{name: getattr(links, name) * fits for name in PAIR_TERMS})
        unit = _unit(links, np.append(of_pairs[links.must_admit | (of_pairs > 0)], of_users))
        solve_in = self._solve_in
        if self.solver == "exact" and _is_nearly_continuous(links):
            solve_in = self._solve_with_relaxation
        outcome = solve_in(unit, links, holder, goal)
        is_open = not _is_closed(outcome, goal)
        if self.is_exact and is_open and 0 < abs(outcome.value) < SMALL * unit and not self.deadline.expired():
            again = self._solve_in(_unit(links, np.array([outcome.value])), links, holder, goal)
            outcome = _best_of(outcome, again)
        return outcome

    def _solve_with_relaxation(self, unit: float, links: Links, holder: Array, goal: Goal) -> Outcome:
        """Unless a short search of the levels ends, the optimum with continuous power bounds them far sooner."""
        whole = self.deadline
        with Deadline(min(0.2 * whole.remaining(), FIRST_SECONDS)) as deadline:
            first = replace(self, deadline=deadline)._solve_in(unit, links, holder, goal)
        if _is_closed(first, goal):
            return first
        loose = Goal(RELAXED_GAP, target=goal.cutoff(first.value))
        with Deadline(min(0.9 * whole.remaining(), 4 * FIRST_SECONDS + 0.1 * whole.remaining())) as deadline:
            relaxed = replace(self, deadline=deadline)._solve_in(unit, links._replace(continuous=True), holder, loose)
        best = replace(first, bound=min(first.bound, relaxed.bound))
        if best.bound <= goal.cutoff(best.value):
            return relaxed if relaxed.is_infeasible else best
        return _best_of(self._solve_in(unit, links, holder, goal), best)

    def _solve_in(self, unit: float, links: Links, holder: Array, goal: Goal) -> Outcome:
        step = _step(links)
        goal = Goal(goal.relative, max(goal.absolute / unit, LEAST_GAP), goal.target / unit, step / unit)
        outcome = self._function(links)(links.in_units_of(unit), holder, goal, self.deadline, self.seed, **self.options)
        if not self.is_exact:
            return Outcome(outcome.allocation, unit * outcome.value, message=outcome.message)
        bound = min(unit * outcome.bound, bound_without_interference(links))
        bound = step * np.floor(bound / step + 1e-6) if step else bound
        return replace(outcome, value=unit * outcome.value, bound=bound)

    def _function(self, links: Links, fair: str = "") -> Callable[..., Outcome]:
        is_coupled = fair or links.is_coupled()
        if self.solver in ("exact", "local-search") and not is_coupled and least_powers.applies(links):
            return least_powers.solve
        module, name = ENGINES[self.solver][2 if is_coupled else links.continuous].split(":")
        return getattr(import_module(f".{module}", __package__), name)


def _is_closed(outcome: Outcome, goal: Goal) -> bool:
    """A goal asks for half the gap that `optimal` allows, so nearly twice its gap will do."""
    return outcome.bound <= replace(goal, relative=1.9 * goal.relative).cutoff(outcome.value)


def _best_of(first: Outcome, second: Outcome) -> Outcome:
    """The better allocation, the first on a tie, with the lower bound."""
    return replace(max(first, second, key=attrgetter("value")), bound=min(first.bound, second.bound))


def _is_nearly_continuous(links: Links) -> bool:
    """Whether there are so many levels, for so few pairs that earn a rate, that continuous power gives a good bound."""
    is_small = len(links.must_admit) <= MOST_RELAXED and not links.is_coupled()
    return is_small and not links.continuous and len(links.levels) >= MANY_LEVELS and bool(links.pair_weight.any())


def _unit(links: Links, alone: Array) -> float:
    """The largest term, times the power of two that brings the best link alone nearest to USUAL_VALUE."""
    largest, most = links.largest_term(), abs(alone).max(initial=0)
    return float(largest * 2 ** np.round(np.log2(max(most / largest, 1e-100) / USUAL_VALUE))) if most else largest


def _step(links: Links) -> float:
    """If only rewards count, and each is a whole multiple of the least: that one. Otherwise 0."""
    rewards = abs(links.pair_reward[links.pair_reward != 0])
    if not len(rewards) or any(map(np.any, (links.pair_weight, links.pair_price, links.user_weight, links.user_price))):
        return 0.0
    multiples = rewards / rewards.min()
    return float(rewards.min()) if abs(multiples - multiples.round()).sum() < 1e-12 and multiples.sum() < 1e6 else 0.0
