"""The best allocation so far, and the ways to a better one."""

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...outcome import Outcome
from ...support.deadline import Deadline
from ...support.random_numbers import seed_kernels
from ..alone import bound_without_interference, values_alone
from ..links import Links
from .annealing import Walk, anneal, keep, load, recreate
from .cluster import Layout, insert

HEAT = (0.08, 0.015)  # the first and last temperature, as shares of `Incumbent.scale`
BATCH = 16  # pairs inserted between looks at the clock


class Incumbent:
    """Starts from the users alone. Each required pair earns a bonus above any value, so feasibility comes first.

    Parameters
    ----------
    links
        With the floors `for_answers`.
    holder
        (Q,) the first user of each channel.
    """

    def __init__(self, links: Links, holder: Array, deadline: Deadline, seed: int) -> None:
        self.links, self.deadline = links, deadline
        self.channels, self.pairs = np.arange(len(holder)), np.arange(len(links.pair_weight))
        self.layout = Layout.of_size(len(holder), links)
        self.walk = Walk.of_size(len(holder), len(self.pairs), links.may_hold.sum() > len(holder), deadline.stop)
        self.alone, of_users = values_alone(links)  # the most that each pair (K,) and each user can add
        self.bound = bound_without_interference(links)
        self.bonus = 1 + 2 * _spread(links, np.append(self.alone, of_users))
        self.layout.cost[links.must_admit] = -self.bonus
        seed_kernels(int(np.random.default_rng(seed).integers(2**32)))
        self.walk.user[:] = holder
        self._load_best()
        keep(self.layout, self.walk)

    @property
    def is_feasible(self) -> bool:
        return bool(self.walk.profit[0] > -np.inf and (self.walk.row[self.links.must_admit] != NOT_ADMITTED).all())

    @property
    def value(self) -> float:
        """The value of the best state, which may lack required pairs."""
        return float(self.walk.profit[0] + self.layout.cost[self.walk.row != NOT_ADMITTED].sum())

    @property
    def scale(self) -> float:
        """What a link earns or pays in the best state, on average: the scale of temperatures and of steps in duals."""
        links, is_in = self.links, self.walk.row != NOT_ADMITTED
        paid = links.pair_price @ (links.levels[self.walk.level] * is_in)
        earned = self.value + paid + links.user_price.sum() * links.user_power
        counts = is_in & ((links.pair_weight > 0) | (links.pair_price != 0) | (links.pair_reward != 0))
        count = np.count_nonzero(links.user_weight) + np.count_nonzero(counts)
        return max(abs(earned), abs(paid), 1e-3) / count if count else 1.0

    def outcome(self) -> Outcome:
        """A heuristic's, which a seed repeats unless the clock stopped it."""
        message = "stopped at the time limit" if self.deadline.expired() else ""
        return Outcome(self.allocation(), self.value if self.is_feasible else -np.inf, message=message)

    def allocation(self) -> Allocation | None:
        return self.links.allocation(self.walk.user, self.walk.row, self.walk.level) if self.is_feasible else None

    def levels(self) -> Array:
        """(Q, K) the best state's clusters: each pair's level on its channel, and NOT_ADMITTED elsewhere."""
        return np.where(self.walk.row == self.channels[:, None], self.walk.level, NOT_ADMITTED).astype(np.int16)

    def _load_best(self) -> None:
        load(self.links, self.layout, self.walk.user, self.channels, self.levels())

    def insert_greedily(self) -> None:
        """Each pair in turn goes where it adds most: the required ones, weakest first, then the rest, best first."""
        required = self.links.must_admit
        order = np.lexsort((np.where(required, self.alone, -self.alone), ~required))
        for first in range(0, len(order), BATCH):
            insert(self.links, self.layout, order[first : first + BATCH], self.channels)
            if self.deadline.expired():
                break
        keep(self.layout, self.walk)

    def offer(self, holder: Array, level: Array) -> None:
        """Make an allocation of a cluster for each channel, with users (Q,) and levels (Q, K), that may overlap."""
        load(self.links, self.layout, holder, self.channels, level)
        recreate(self.links, self.layout, self.walk, self.pairs, NOT_ADMITTED)
        keep(self.layout, self.walk)

    def anneal(self, steps: int, warmth: float = 1.0) -> None:
        """From the best state, with the usual first temperature times `warmth`."""
        if self.is_feasible and self.value >= self.bound - 1e-9:  # as when only feasibility is asked
            return
        self._load_best()
        heat = warmth * HEAT[0] * self.scale, HEAT[1] * self.scale
        anneal(self.links, self.layout, self.walk, self.pairs, steps, heat)

    def seek_feasibility(self, steps: int) -> None:
        """Anneal in short runs, after each raising the bonus of the required pairs left out (Morris 1993)."""
        run, cost, walk = 10 * len(self.pairs) + 1, self.layout.cost, self.walk
        for _ in range(steps // run):
            if self.is_feasible or self.deadline.expired():
                break
            cost[self.links.must_admit & (walk.row == NOT_ADMITTED)] -= self.bonus
            self._load_best()
            walk.profit[0] = -np.inf
            anneal(self.links, self.layout, walk, self.pairs[self.links.must_admit], run, (self.bonus / 4, 0.0))
        cost[self.links.must_admit], walk.profit[0] = -self.bonus, -np.inf
        self._load_best()
        keep(self.layout, walk)


def _spread(links: Links, alone: Array) -> float:
    """No two states differ by more in value, whichever pairs they admit."""
    payments = abs(links.pair_price).sum() * links.levels[-1] + abs(links.user_price).sum() * links.user_power
    return float(alone[alone > 0].sum() + payments + abs(links.pair_reward).sum())
