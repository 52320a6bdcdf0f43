"""One channel: bounds on boxes of powers, and with continuous power also on ranges of SINR."""

from abc import abstractmethod

import numpy as np

from .files import Array, require
from .problem import ROUNDING, Problem
from .tree import Method

DOWN, UP = 1 - ROUNDING, 1 + ROUNDING  # every end of a range that is worked out moves outwards


class Channel(Method):
    """The first variables are the shares x of full power of n links: some of the pairs, and then the user."""

    def __init__(self, problem: Problem, pairs: Array, counts_user: bool) -> None:
        (own, cross, weight, _, floor), kept = problem.links(0, 0), np.append(pairs, -1)
        self.own, self.cross, self.weight, self.floor = (
            own[kept],
            cross[kept][:, kept],
            weight[kept],
            floor[kept] * DOWN,
        )
        self.weight[-1] *= counts_user
        self.size, self.required = len(kept), np.append(problem.required[pairs], True)
        self.cap = min(problem.cap + 1, self.size)  # on the links that are on, with the user
        self.is_free = not self.floor.any() and self.cap == self.size  # then no constraint ties one link to another
        self.least = np.append(np.zeros(len(pairs)), problem.least_user_share)
        self.low, self.high, self.width = self.least, np.ones(self.size), 2 * self.size

    def powers_for(self, low: Array, high: Array, is_on: Array, least_s: Array) -> tuple[Array, Array]:
        """Narrower powers, where the links that are on need these s. Any other must meet its floor, or stay off."""
        heard, places = 1 + low @ self.cross, self.cap - is_on.sum(axis=1, keepdims=True)
        may_join = (places > 0) & (high >= DOWN * self.floor * heard / self.own)
        high = np.where(places < 0, -1.0, high * (is_on | may_join))
        room = np.maximum(UP * high * self.own / np.maximum(least_s, 1e-300) - heard, ROUNDING * heard)
        crowding = np.zeros(low.shape)  # the greatest share of any link's room that a sender's full power takes
        for link in np.flatnonzero(least_s.any(axis=0)):
            crowding = np.maximum(crowding, self.cross[:, link] * (least_s[:, [link]] > 0) / room[:, [link]])
        return np.maximum(low, DOWN * least_s * heard / self.own), np.minimum(high, UP * (low + 1 / crowding))

    @abstractmethod
    def best(self, low: Array, high: Array, touch: Array, price: Array, heard: Array) -> Array:
        """h: the most that each link can earn while it hears this, at a `price` for each unit of power above `low`."""

    def secant_bound(self, low: Array, high: Array, multipliers: Array) -> Array:
        """The multipliers are prices, each in units of what its link earns alone, and then shares θ."""
        price, share = np.hsplit(np.maximum(multipliers, 0), 2)
        low, high, touch = low[:, : self.size], high[:, : self.size], low[:, 2 * self.size :]
        price, counted = price * self.weight * np.log1p(self.own), np.minimum(share, 1) * (high - low)
        quiet, rise, unit_price = 1 + low @ self.cross, counted @ self.cross, price / np.maximum(high - low, 1e-140)
        if self.floor.any():  # a link that is on can hear only so much
            limit = UP * high * self.own / np.maximum(self.floor, 1e-300)
            rise = np.where((low > 0) & (self.floor > 0), np.minimum(rise, limit - quiet), rise)
        rise = np.maximum(rise, ROUNDING * quiet)
        at_quiet, at_loud = (self.best(low, high, touch, unit_price, heard) for heard in (quiet, quiet + rise))
        harm = counted * ((np.maximum(at_quiet - at_loud, 0) / rise) @ self.cross.T)
        return UP * (at_quiet + np.maximum(price - harm, 0)).sum(axis=1) + ROUNDING * price.sum(axis=1)

    def simple_bound(self, low: Array, high: Array) -> Array:
        """The links that are on, and the best others that the cap has room for, under the least interference."""
        top = self.weight * np.log1p(high * self.own / (1 + low @ self.cross))
        counted = np.argsort(np.where(self.required | (low > 0), -np.inf, -top), axis=1)[:, : self.cap]
        return UP * np.take_along_axis(top, counted, axis=1).sum(axis=1)


class Levels(Channel):
    """Each x is 0 or a level."""

    def __init__(self, problem: Problem, pairs: Array, counts_user: bool) -> None:
        super().__init__(problem, pairs, counts_user)
        self.levels, self.passes = problem.levels, 1 if self.is_free else len(self.low) * len(problem.levels) + 2
        self.steps = np.concatenate([[-1, 0], problem.levels, [2]])  # the two ends make a box empty

    def narrow(self, low: Array, high: Array) -> tuple[Array, Array]:
        is_on = self.required | (low > 0)
        low = np.maximum(low, is_on * self.levels[0])
        if not self.is_free:
            low, high = self.powers_for(low, high, is_on, is_on * self.floor)
        up, down = np.searchsorted(self.steps[:-1], low), np.searchsorted(self.steps[1:], high, side="right")
        return self.steps[up], self.steps[down]

    def best(self, low: Array, high: Array, touch: Array, price: Array, heard: Array) -> Array:
        best, per_power = np.zeros(low.shape), self.own / heard
        for level in self.levels:
            earned = self.weight * np.log1p(level * per_power) - price * (level - low)
            best = np.maximum(best, earned * ((low <= level) & (level <= high)))
        return best

    def bound(self, low: Array, high: Array, multipliers: Array) -> Array:
        return np.minimum(self.secant_bound(low, high, multipliers), self.simple_bound(low, high))


class Continuous(Channel):
    """The variables are each link's x, then its s, and then the m of its tangent, or −1 while it has none."""

    passes = 2

    def __init__(self, problem: Problem, pairs: Array, counts_user: bool) -> None:
        super().__init__(problem, pairs, counts_user)
        self.low = np.concatenate([self.low, np.zeros(self.size), -np.ones(self.size)])
        self.high, self.width = np.concatenate([self.high, UP * self.own, -np.ones(self.size)]), 2 * self.width

    def parts(self, low: Array, high: Array, variable: Array, cut: Array) -> tuple[Array, Array]:
        """A split on m replaces the link's rate by its tangent at x = cut, and leaves only the two ends of x."""
        rows = np.flatnonzero(variable >= 2 * self.size)
        m, link, first = variable[rows], variable[rows] - 2 * self.size, 2 * rows
        is_valid = self.is_free & (low[rows, m] < 0) & (cut[rows] >= 0) & (cut[rows] <= 1)
        require(is_valid.all(), "a tangent is repeated, or outside 0 to 1, or on a network with floors or a cap")
        low, high = super().parts(low, high, variable, cut)
        high[first, link], low[first + 1, link] = low[first, link], high[first + 1, link]
        low[first, m] = high[first, m] = low[first + 1, m] = high[first + 1, m] = cut[rows]
        return low, high

    def narrow(self, low: Array, high: Array) -> tuple[Array, Array]:
        (x_low, s_low, touch), (x_high, s_high, _) = np.hsplit(low, 3), np.hsplit(high, 3)
        is_on = self.required | (x_low > 0) | (s_low > 0)
        s_low = np.maximum(s_low, is_on * self.floor)
        x_low, x_high = self.powers_for(x_low, x_high * (s_high >= self.floor), is_on, s_low)
        is_empty = (x_low > x_high).any(axis=1, keepdims=True)
        x_low, x_high = np.minimum(x_low, 1), np.maximum(x_high, 0)  # which keeps an empty box's numbers in range
        quiet, loud = 1 + x_low @ self.cross, 1 + x_high @ self.cross
        s_low = np.maximum(s_low, DOWN * x_low * self.own / loud)
        s_high = np.minimum(s_high, UP * x_high * self.own / quiet)

        # The derivative in x is weight / (x + heard / own) − harm. At an optimum no allowed move gains by it.
        least_harm = (self.weight * s_low / (1 + s_low) / loud) @ self.cross.T
        most_harm = (self.weight * s_high / (1 + s_high) / quiet) @ self.cross.T
        needed = np.maximum(self.least, UP * self.floor * loud / self.own)
        worthwhile = np.where(self.weight > 0, UP * self.weight, -1) / (least_harm * DOWN) - DOWN * quiet / self.own
        x_high = np.minimum(np.minimum(x_high, UP * s_high * loud / self.own), np.maximum(needed, worthwhile))
        if self.is_free:
            x_low = np.maximum(x_low, np.minimum(DOWN * self.weight / (most_harm + 1e-300) - UP * loud / self.own, 1))
        new = np.hstack([x_low, s_low, touch]), np.where(is_empty, -2, np.hstack([x_high, s_high, touch]))
        has_tangent = (touch >= 0).any(axis=1, keepdims=True)  # then these rules do not hold
        return np.where(has_tangent, low, new[0]), np.where(has_tangent, high, new[1])

    def best(self, low: Array, high: Array, touch: Array, price: Array, heard: Array) -> Array:
        x = np.clip(self.weight / (price + 1e-300) - heard / self.own, low, high)
        m = np.where(touch >= 0, touch, x)
        return self.weight * (UP * np.log1p(m * self.own / heard) + (x - m) / (m + heard / self.own)) - price * (
            x - low
        )

    def range_bound(self, low: Array, high: Array, multipliers: Array) -> Array:
        """The multipliers are α, in units of the greatest weight, and then the logarithms of any powers."""
        (x_low, s_low, _), (x_high, s_high, _), (alpha, y) = map(np.hsplit, (low, high, multipliers), (3, 3, 2))
        counts = (x_low > 1e-100) & (s_low > 1e-100)  # any other link has α = 0, and sends its least
        alpha = np.maximum(alpha, 0) * self.weight.max() * counts
        y_low, y_high, t_low, t_high = (np.log(np.where(counts, end, 1)) for end in (x_low, x_high, s_low, s_high))
        y, top = np.clip(y, y_low, y_high), self.weight * np.log1p(s_high)
        x = np.where(counts, np.exp(y), x_low)
        heard = 1 + x @ self.cross
        t, gradient = y + np.log(self.own / heard), alpha - x * ((alpha / heard) @ self.cross.T)
        at_ends = np.maximum(self.weight * np.log1p(s_low) + alpha * (t - t_low), top + alpha * (t - t_high))
        tangent = np.maximum(gradient * (y_low - y), gradient * (y_high - y))
        return (at_ends + tangent + ROUNDING * (top + 1000 * alpha)).sum(axis=1)  # no logarithm here reaches 1000

    def bound(self, low: Array, high: Array, multipliers: Array) -> Array:
        (of_box, of_ranges), (x_low, _, touch) = np.hsplit(multipliers, 2), np.hsplit(low, 3)
        others = np.minimum(self.simple_bound(x_low, high[:, : self.size]), self.range_bound(low, high, of_ranges))
        return np.minimum(self.secant_bound(low, high, of_box), np.where((touch >= 0).any(axis=1), np.inf, others))
