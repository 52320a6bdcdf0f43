"""Links whose channels are tied together, and what a set of columns is worth.

A column is one channel's user and powers. Its payload (2, K + 1) has the powers and the rates of the pairs, and last
those of the user. Channels interact only through each link's totals: its number of channels, its power and its rate.
"""

from functools import cache

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.pricing import Columns
from ..least_powers import Interference
from ..links import Links

POWER, RATE, COUNT = range(3)  # of a payload, and of totals
SUM, LEAST, GEOMETRIC_MEAN = "sum", "least", "geometric mean"
#: Of the top level. A continuous pair that is on a channel sends at least this, since power 0 says that it is not.
FAINT = 1e-100


class Model:
    """Maximises the `SUM` of the links' terms; or the `LEAST` weighted rate, or the rates' weighted `GEOMETRIC_MEAN`.

    Arrays by link have the K pairs, the L users and the vacant user.
    """

    def __init__(self, links: Links, objective: str) -> None:
        self.links, self.for_answers, self.objective = links.for_bounds(), links.for_answers(), objective
        self.pairs, self.users, self.channels = len(links.must_admit), len(links.snr) - 1, len(links.cross)
        self.weight = np.append(links.pair_weight, links.user_weight)
        self.price = np.append(links.pair_price, links.user_price)
        self.counted = np.flatnonzero(self.weight) if objective != SUM else np.zeros(0, dtype=int)
        self.shares = self.weight[self.counted] / self.weight.sum() if objective != SUM else np.zeros(0)
        self.interference = cache(lambda user, channel: Interference.of(links, user, channel, np.arange(self.pairs)))
        first: dict[object, int] = {}
        keys = (q if links.may_hold[:-1, q].any() else links.cross[q].tobytes() for q in range(self.channels))
        #: (Q,) the first channel that is the same as each, as time slots are. It stands for them all in a column.
        self.first_alike = np.array([first.setdefault(key, channel) for channel, key in enumerate(keys)])

    def columns(self, user: Array, channel: Array, power: Array) -> Columns:
        """From N users, channels and rows of powers (N, K + 1)."""
        channel, sinr = self.first_alike[channel], np.empty(power.shape)
        for row, where in enumerate(zip(user.tolist(), channel.tolist(), strict=True)):
            each = self.interference(*where)
            sinr[row] = power[row] / (each.noise + each.cross @ power[row])
        rate, weight, price = self.links.rate(sinr), self.weight[self.pairs + user], self.price[self.pairs + user]
        utility = rate[:, :-1] @ self.links.pair_weight - power[:, :-1] @ self.links.pair_price
        utility += weight * rate[:, -1] - price * power[:, -1]
        return Columns(user, channel, power[:, :-1] > 0, utility, np.stack([power, rate], axis=1))

    def silent(self, holder: Array) -> Columns:
        """Each channel's user (Q,) alone, at full power."""
        power = np.zeros((self.channels, self.pairs + 1))
        power[:, -1] = self.links.user_power * (holder < self.users)
        return self.columns(holder, np.arange(self.channels), power)

    def by_link(self, user: Array, payload: Array) -> Array:
        """(..., 3, K + L + 1) what payloads (..., 2, K + 1) with these users (...) add to the totals."""
        totals = np.zeros((*payload.shape[:-2], 3, len(self.weight)))
        totals[..., :COUNT, : self.pairs] = payload[..., :-1]
        totals[..., :COUNT, self.pairs :] = payload[..., -1:] * np.eye(self.users + 1)[user][..., None, :]
        totals[..., COUNT, :] = totals[..., POWER, :] > 0
        return totals

    def value(self, totals: Array) -> Array:
        """(...) the objective, whether or not the totals are feasible."""
        rate = np.maximum(totals[..., RATE, :], 0)
        if self.objective == LEAST:
            return (rate * self.weight)[..., self.counted].min(axis=-1)
        if self.objective == GEOMETRIC_MEAN:
            return np.exp(np.log(rate[..., self.counted] + 1e-300) @ self.shares)
        rewards = (totals[..., COUNT, : self.pairs] > 0) @ self.links.pair_reward
        return rate @ self.weight - totals[..., POWER, :] @ self.price + rewards

    def violation(self, totals: Array) -> Array:
        """(...) by how much the totals break the pairs' limits, each as a share. It is 0 if they are feasible."""
        links, (power, rate, count) = self.for_answers, np.moveaxis(totals[..., : self.pairs], -2, 0)
        lacking = np.maximum(links.min_rate - rate, 0) / np.maximum(links.min_rate, 1e-300)
        excess = np.maximum(power - links.budget, 0) / links.budget + np.maximum(count - links.max_channels, 0)
        return np.where(count > 0, excess + lacking, 2 * links.must_admit).sum(axis=-1)

    def ranks(self, totals: Array) -> Array:
        """(3, ...) keys for `np.lexsort`, the best last: feasibility first, then value, then the rates' evenness."""
        evenness = np.log(np.maximum(totals[..., RATE, self.counted], 1e-300)).sum(axis=-1)
        return np.stack([evenness, self.value(totals), -self.violation(totals)])

    def allocation(self, columns: Columns) -> Allocation:
        """From one column for each channel, in order."""
        links, power = self.links, columns.payload[:, POWER]
        cellular_channel = links.cellular_channel(columns.user)
        user_power = power[cellular_channel, -1] if links.least_user_power < links.user_power else None
        if links.max_channels > 1:
            return Allocation(cellular_channel, None, power[:, :-1].T.copy(), user_power)
        channel = np.where(columns.member.any(axis=0), columns.member.argmax(axis=0), NOT_ADMITTED)
        return Allocation(cellular_channel, channel, power[:, :-1].sum(axis=0), user_power)
