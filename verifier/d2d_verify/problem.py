"""The four problems: a network's fields, the links of one channel, and the value of an allocation."""

from typing import Any, NamedTuple

import numpy as np

from .files import Array, Refusal, numbers, require

TOLERANCES = {"sum-rate": 1e-6, "sum-rate-continuous": 1e-4, "cellular": 1e-6, "total": 1e-6}
SLACK = 1e-9  # an allocation may miss a floor by this share
ROUNDING = 1e-11  # a bound is raised by this share of the sizes of its terms
MAX_SIZE = 5000  # pairs, and channels: a sum of so many terms errs by under 6e-13 of their sizes

#: Fields that play no part in any of these problems.
UNUSED = ("name", "positions", "pair_to_cellular_path", "min_utility", "admission_value", "balance_tolerance")
#: The axes of each field: K pairs, L users, Q channels, M levels. Only the sum rates have the second table.
FIELDS = {"power_levels": "M", "noise": "", "cellular_power": "", "price": "KL", "min_sinr": "K"}
FIELDS |= {"cellular_gain": "LQ", "pair_to_cellular": "KLQ", "pair_to_pair": "KKQ", "cellular_to_pair": "LKQ"}
RATE_FIELDS = {"num_channels": "", "max_pairs_per_channel": "", "sinr_gap": "", "min_cellular_power": ""}
RATE_FIELDS |= {"pair_weight": "K", "must_admit": "K", "cellular_weight": "L", "min_cellular_sinr": "L"}
RATE_FIELDS |= {"fixed_cellular_channel": "L"}


class Links(NamedTuple):
    """The K pairs on one channel, and then its user. At shares x of full power, s = x · own / (1 + x @ cross)."""

    own: Array  # (K + 1,) s is the SINR divided by the gap Γ
    cross: Array  # (K + 1, K + 1) transmitter first, with 0 on the diagonal
    weight: Array  # a link earns weight · rate(s) − price · x
    price: Array
    floor: Array  # on s, with the slack taken off


class Problem:
    """One of the four problems, on the network whose file holds `data`."""

    def __init__(self, name: Any, data: dict[str, Any]) -> None:
        require(name in list(TOLERANCES), f"problem: expected one of {', '.join(TOLERANCES)}")
        self.name, self.is_rate, self.is_continuous = name, name.startswith("sum-rate"), name.endswith("continuous")
        data = {key: value for key, value in data.items() if value is not None and key not in UNUSED}
        form, version, rate = data.pop("format", "d2dbench-network"), data.pop("version", 1), data.pop("rate", None)
        require(form == "d2dbench-network" and version in (1, 2, 3), "expected a d2dbench-network of version 1 to 3")
        require(rate in (None, "log-sir", "shannon"), "rate: expected log-sir or shannon")
        self.is_shannon = self.is_rate or rate == "shannon"
        self.axes = FIELDS | RATE_FIELDS if self.is_rate else FIELDS
        for key in data:
            require(key in self.axes, f"the verifier does not know the field {key[:40]!r} under {name}")
        self.given = {key: numbers(key, value) for key, value in data.items()}
        self._find_sizes()

        field, users, gains = self._field, self.users, None if self.users else 0.0
        self.power_levels, self.noise = field("power_levels", least=1e-60), field("noise", 1.0, least=1e-60)
        require((np.diff(self.power_levels) > 0).all(), "power_levels: expected ascending levels")
        self.levels = self.power_levels / self.power_levels[-1]
        self.user_power = field("cellular_power", None if users else 1.0, least=1e-60)
        least_power = field("min_cellular_power", self.user_power) if self.is_continuous else self.user_power
        self.least_user_share = float(least_power / self.user_power)
        require(self.least_user_share <= 1, "min_cellular_power: expected at most cellular_power")
        self.user_gain, self.to_user = field("cellular_gain", gains, least=1e-60), field("pair_to_cellular", gains)
        counts_pairs = name != "cellular"
        self.pair_gain = field("pair_to_pair", None if counts_pairs else 1.0)
        require((self.pair_gain.diagonal() >= 1e-60).all(), "pair_to_pair: expected positive gains on the diagonal")
        self.from_user = field("cellular_to_pair", gains if counts_pairs else 0.0)
        self.unit, self.gap = np.log(2) if self.is_rate else 1.0, field("sinr_gap", 1.0, least=1)
        self.pair_weight, self.user_weight = field("pair_weight", 1.0) * counts_pairs, field("cellular_weight", 1.0)
        self.pair_floor, self.user_floor = field("min_sinr", 0.0) * self.is_rate, field("min_cellular_sinr", 0.0)
        self.price = field("price", 0.0) * (name == "total")
        self.required = field("must_admit", 0.0 if self.is_rate else 1.0) > 0
        self.cap = min(int(field("max_pairs_per_channel", MAX_SIZE, least=1)), self.pairs)
        # Row L, if there are spare channels, stands for "no user".
        self.may_hold = np.ones((min(users + 1, self.channels), self.channels), dtype=bool)
        if users and "fixed_cellular_channel" in self.given:
            self.may_hold[:users] = field("fixed_cellular_channel")[:, None] == np.arange(self.channels)
            self.may_hold[users:] = ~self.may_hold[:users].any(axis=0)
            require(self.may_hold[:users].any(axis=0).sum() == users, "fixed_cellular_channel: not distinct channels")

    def _find_sizes(self) -> None:
        lengths = {key: len(np.atleast_1d(array)) for key, array in self.given.items()}
        self.pairs = lengths.get("pair_to_pair", lengths.get("pair_to_cellular", 0))
        self.users = self.channels = lengths.get("cellular_gain", 0)
        if self.is_rate:
            found = [a.shape[-1] for key, a in self.given.items() if self.axes[key][a.ndim - 1 :] == "Q" and a.ndim]
            self.channels = int(self.given.get("num_channels", np.array([self.users, 1, *found])).max(initial=0))
        require(self.channels >= max(self.users, 1), "expected cellular_gain, or a channel for each user")
        require(max(self.pairs, self.channels) <= MAX_SIZE, f"expected at most {MAX_SIZE} pairs and channels")
        self.sizes = {"K": self.pairs, "L": self.users, "Q": self.channels, "M": lengths.get("power_levels") or 1}

    def _field(self, key: str, default: Any = None, least: float = 0) -> Array:
        """A field at its full shape. One number stands for all, and an L or Q axis of length 1 is repeated."""
        axes = (FIELDS | RATE_FIELDS)[key]
        shape = tuple(self.sizes[axis] for axis in axes)
        require(key in self.given or default is not None, f"{key}: missing from the network")
        array = np.asarray(self.given.get(key, default), dtype=float)
        if array.size <= 1 and 0 in shape:
            return np.zeros(shape)
        if key in ("price", "pair_to_pair") and array.ndim == len(axes) - 1:
            array = array[..., None]
        fits = (n == full or (n == 1 and axis in "LQ") for n, full, axis in zip(array.shape, shape, axes, strict=True))
        require(array.size == 1 or (array.ndim == len(axes) and all(fits)), f"{key}: expected the shape {shape}")
        require(least <= array.min() and array.max() <= 1e60, f"{key}: expected numbers from {least:g} to 1e60")
        return np.broadcast_to(array.item() if array.size == 1 else array, shape)

    def rate(self, s: Array) -> Array:
        return np.log1p(s) if self.is_shannon else np.log(s)

    def tolerance(self, value: float) -> float:
        """How far a bound may be above a value that it proves optimal."""
        return TOLERANCES[self.name] * (abs(value) if self.is_rate else max(abs(value), 1))

    def links(self, user: int, channel: int) -> Links:
        """User L is "no user": it disturbs nobody, earns nothing, and has no floor."""
        gain, (weight, price, floor) = np.zeros((self.pairs + 1,) * 2), np.zeros((3, self.pairs + 1))
        gain[:-1, :-1], gain[-1, -1] = self.pair_gain[:, :, channel], self.noise
        weight[:-1], floor[:-1] = self.pair_weight, self.pair_floor
        if user < self.users:
            gain[:-1, -1], gain[-1, :-1] = self.to_user[:, user, channel], self.from_user[user, :, channel]
            gain[-1, -1], price[:-1] = self.user_gain[user, channel], self.price[:, user] * self.power_levels[-1]
            weight[-1], floor[-1] = self.user_weight[user], self.user_floor[user]
        gain *= np.append(np.full(self.pairs, self.power_levels[-1]), self.user_power)[:, None] / self.noise
        own = gain.diagonal() / self.gap
        np.fill_diagonal(gain, 0)
        return Links(own, gain, weight / self.unit, price, floor * (1 - SLACK) / self.gap)

    def value(self, allocation: Any) -> float:
        """The allocation's value; −inf if it breaks a constraint."""
        try:
            held = numbers("cellular_channel", allocation["cellular_channel"]).reshape(self.users)
            channel = numbers("pair_channel", [-1 if q is None else q for q in allocation["pair_channel"]])
            power = numbers("pair_power", [0 if p is None else p for p in allocation["pair_power"]])
            sent = numbers("cellular_power", allocation.get("cellular_power", [float(self.user_power)] * self.users))
            channel, power, sent = channel.reshape(self.pairs), power.reshape(self.pairs), sent.reshape(self.users)
        except (TypeError, KeyError, ValueError):
            raise Refusal(f"allocation: expected {self.pairs} pairs and {self.users} users, in numbers") from None
        # A power within 1e-6 of one that is allowed counts as that one.
        asked = np.append(power / self.power_levels[-1], sent / self.user_power)
        x = np.clip(asked, [0] * self.pairs + [self.least_user_share] * self.users, 1)
        if not self.is_continuous:
            x[: self.pairs] = self.levels[abs(x[: self.pairs, None] - self.levels).argmin(axis=1)]
        is_on = np.isin(np.append(channel, held), np.arange(self.channels))
        is_off = np.append((channel == -1) & ~self.required, [False] * self.users) > 0
        if not (is_off | (is_on & (abs(x - asked) <= 1e-6 * x))).all() or len(set(held)) < self.users:
            return -np.inf
        total = 0.0
        for q in range(self.channels):
            user, on = [*np.flatnonzero(held == q), self.users][0], np.append(channel == q, True)
            links, shares = self.links(user, q), np.append(x[: self.pairs], np.append(x, 1)[self.pairs + user]) * on
            s = (shares * links.own / (1 + shares @ links.cross))[on]
            if not self.may_hold[user, q] or on[:-1].sum() > self.cap or (s < links.floor[on]).any():
                return -np.inf
            total += links.weight[on] @ self.rate(s) - links.price @ shares
        return float(total)
