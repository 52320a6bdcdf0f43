"""The rows that tie the channels together, and the bound that any duals of them give.

With x the columns' weights, and a in [0, 1] how far a pair is admitted, each pair has the rows

    Σ x · [on] ≤ most channels · a        Σ x · [on] ≥ fewest · a
    Σ x · rate ≥ min_rate · a             Σ x · power ≤ budget · a.

With a few levels the budget is a knapsack, and the facets of its convex hull are rows too. Under a fair objective, each
counted link has one more row, for its rate.
"""

from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from d2d_instances.network.fields import Array

from ...clusters.pricing import Columns
from .model import FAINT, LEAST, POWER, RATE, SUM, Model
from .pricer import Prices

MOST, FEWEST, MIN_RATE, BUDGET = range(4)  # blocks of K rows, which those of the facets follow
MOST_LEVELS, MOST_POINTS, MOST_FACETS = 4, 20_000, 6  # of a knapsack


class Rows:
    """Each row is in the form usage ≤ 0, and of size about 1.

    `choices` (4, K) are a node's: the range of each pair's a, and then that of its number of channels if admitted.
    """

    def __init__(self, model: Model, alone: Array) -> None:
        """`alone` (K + L,) is the most that each link's rate could be."""
        self.model, links = model, model.links
        self.budget = np.minimum(links.budget, links.max_channels * links.levels[-1])
        self.per_rate = np.divide(1, links.min_rate, out=np.zeros(model.pairs), where=links.min_rate > 0)
        budgets = set() if links.continuous else set(links.budget.tolist()) - {np.inf}
        facets = {budget: knapsack_facets(links.levels, budget, links.max_channels) for budget in budgets}
        self.facets = np.zeros((max(map(len, facets.values()), default=0), len(links.levels) + 1, model.pairs))
        for budget, each in facets.items():
            self.facets[: len(each), 1:, links.budget == budget] = each[..., None]
        self.blocks = BUDGET + 1 + len(self.facets)
        self.of_pairs, self.size = self.blocks * model.pairs, self.blocks * model.pairs + len(model.counted)
        self.alone = alone[model.counted]
        #: The objective if every link had its rate alone: the unit of a fair one.
        self.unit = 1.0 if model.objective == SUM else float(model.value(np.tile(np.append(alone, 0), (3, 1))))
        self.demand = self.unit / (model.weight[model.counted] * self.alone)  # for each such unit, under LEAST
        levels = np.array([FAINT * links.levels[-1]]) if links.continuous else links.levels
        self.by_level = self._usage(np.repeat(levels[:, None], model.pairs, axis=1), 0.0)  # (M, blocks, K)

    def first_choices(self) -> Array:
        """A pair whose admission has no consequences counts as admitted, perhaps to no channel."""
        links = self.model.links
        matters = links.must_admit | (links.min_rate > 0) | (links.pair_reward != 0)
        return np.array(np.broadcast_arrays(links.must_admit | ~matters, 1.0, matters, links.max_channels))

    def of_admission(self, choices: Array) -> Array:
        """(blocks, K) the usage of a."""
        usage = np.full((self.blocks, self.model.pairs), -1.0)
        usage[MOST], usage[FEWEST] = -choices[3] / self.model.links.max_channels, choices[2]
        usage[MIN_RATE] = self.per_rate > 0
        return usage

    def _usage(self, power: Array, rate: Array | float) -> Array:
        """(N, blocks, K) from powers and rates (N, K)."""
        links, is_on = self.model.links, 1.0 * (power > 0)
        usage = [is_on / links.max_channels, -is_on, -rate * is_on * self.per_rate, power / self.budget]
        level = links.levels.searchsorted(power, "right") if len(self.facets) else None
        return np.stack(usage + [facet[level, np.arange(self.model.pairs)] for facet in self.facets], axis=1)

    def usage(self, columns: Columns) -> Array:
        """(N, size)."""
        of_pairs = self._usage(columns.payload[:, POWER, :-1], columns.payload[:, RATE, :-1])
        rate = self.model.by_link(columns.user, columns.payload)[:, RATE, self.model.counted]
        return np.hstack([of_pairs.reshape(len(rate), self.of_pairs), -rate / self.alone])

    def _parts(self, duals: Array) -> tuple[Array, Array]:
        return duals[: self.of_pairs].reshape(self.blocks, self.model.pairs), duals[self.of_pairs :]

    def prices(self, duals: Array) -> Prices:
        """The terms under which a column's value is its utility less duals @ usage."""
        model, (of_pairs, of_rates) = self.model, self._parts(duals)
        weight, price = model.weight * (model.objective == SUM), model.price.copy()
        weight[model.counted] += of_rates / self.alone
        weight[: model.pairs] += of_pairs[MIN_RATE] * self.per_rate
        price[: model.pairs] += of_pairs[BUDGET] / self.budget * model.links.continuous
        return Prices(weight, price, -(self.by_level * of_pairs).sum(axis=1))

    def bound(self, duals: Array, choices: Array, of_channels: float) -> float:
        """From a bound on the channels' total value at the prices of these duals."""
        model, (of_pairs, of_rates) = self.model, self._parts(duals)
        earned = model.links.pair_reward - (of_pairs * self.of_admission(choices)).sum(axis=0)
        total = of_channels + (earned * choices[:2]).max(axis=0).sum() + 1e-14 * model.channels * duals.sum()
        if model.objective == SUM or not np.isfinite(total):
            return float(total)
        # Every allocation has Σ dual · rate ≤ total, and that sum is at least `cost` times its objective.
        cost = of_rates @ self.demand if model.objective == LEAST else self.mean_dual(of_rates)
        return -np.inf if total < 0 else float(self.unit * total / cost * (1 + 1e-12)) if cost > 0 else np.inf

    def mean_dual(self, of_rates: Array) -> float:
        """Π (dual / share)^share: by the inequality of means, Σ dual · R ≥ this · Π R^share."""
        return float(np.prod((of_rates / self.model.shares) ** self.model.shares))


def knapsack_facets(levels: Array, budget: float, channels: int) -> Array:
    """(any, M) rows c with c @ n ≤ 1 for every n (M,), the channels at each level, that the budget allows."""
    most = np.minimum(budget * (1 + 1e-12) // levels, channels).astype(int)
    if len(levels) > MOST_LEVELS or np.prod(most + 1.0) > MOST_POINTS or not most.any():
        return np.zeros((0, len(levels)))
    points = np.array(list(product(*map(range, most + 1))))
    points = points[(points @ levels <= budget * (1 + 1e-12)) & (points.sum(axis=1) <= channels)]
    normals = np.ones((1, 1)) if (most > 0).sum() == 1 else ConvexHull(points[:, most > 0]).equations[:, :-1]
    normals = np.unique(normals[(normals > -1e-9).all(axis=1)].round(9), axis=0)[:MOST_FACETS]
    facets = np.pad(normals, ((0, 0), (0, len(levels) - normals.shape[1])))
    return facets / (points @ facets.T).max(axis=0)[:, None]  # so they hold, whatever the hull's rounding
