"""Weighted sum rate under SINR floors, with power levels or with continuous power.

maximise  Σ_l cellular_weight_l · log2(1 + SINR_l / Γ)  +  Σ_{admitted k} pair_weight_k · log2(1 + SINR_k / Γ)
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..errors import InputError, brief, unknown
from ..network.allocation import NOT_ADMITTED, Allocation
from ..network.fields import HIDDEN_FIELDS, Array, fields_of_version, frozen
from ..network.links import cellular_powers, cellular_sinrs, over_channels, pair_sinrs, pairs_on_channels, shannon_rates
from .base import SLACK, Problem
from .ranges import pair_at


class Terms(NamedTuple):
    """Σ over the admitted links of weight · rate − price · power + reward. Each has the K pairs, then the L users."""

    weight: Array
    price: Array
    reward: Array


class SumRate(Problem):
    """Each admitted pair sends at one of `power_levels`, and each user at `cellular_power`.

    A subclass states another objective by `terms`, and keeps every solver; or by `objective`, and keeps those that
    need only the checker. Where `max_channels_per_pair` is above 1, `objective` and `violations` get a `pair_power`
    of shape (K, Q).
    """

    name = "sum-rate"
    summary = "weighted sum rate under SINR floors, with power levels"
    unit = "bit/s/Hz"
    needs: ClassVar[tuple[str, ...]] = HIDDEN_FIELDS
    uses = ("min_sinr",)
    honours = fields_of_version(3)
    admits_all = False

    @cached_property
    def pair_floor(self) -> Array:
        """(K,) `min_sinr`, and 0 if the network has none."""
        floor = self.network.min_sinr
        return frozen(np.zeros(self.network.num_pairs)) if floor is None else floor

    @cached_property
    def cellular_floor(self) -> Array:
        """(L,) `min_cellular_sinr`, and 0 if the network has none."""
        floor = self.network.min_cellular_sinr
        return frozen(np.zeros(self.network.num_cellular)) if floor is None else floor

    @property
    def cap(self) -> int:
        """The most pairs on one channel: `max_pairs_per_channel`, and at most K."""
        pairs = self.network.num_pairs
        return min(pairs, self.network.max_pairs_per_channel or pairs)

    def link_rates(self, allocation: Allocation | dict) -> tuple[Array, Array]:
        return self._rates(self.complete(allocation))

    def _rates(self, allocation: Allocation) -> tuple[Array, Array]:
        network = self.network
        users = cellular_sinrs(network, allocation)
        pairs = shannon_rates(network, pair_sinrs(network, allocation))
        return shannon_rates(network, users), over_channels(np.where(np.isnan(pairs), 0, pairs))

    def terms(self) -> Mapping[str, Any]:
        """The objective, as the sum over the admitted links of weight · rate − price · power + reward.

        Returns
        -------
        dict
            Any of `pair_weight`, `pair_price`, `pair_reward`, `cellular_weight` and `cellular_price`, each a number or
            one for each link. Weights are not negative, and are the network's by default. The others may have either
            sign, and are 0 by default.
        """
        return {}

    @cached_property
    def link_terms(self) -> Terms:
        """`terms` as arrays, with the defaults filled in."""
        network, given = self.network, self.terms()
        pairs, users = np.zeros(network.num_pairs), np.zeros(network.num_cellular)
        terms = {"pair_weight": network.pair_weight, "cellular_weight": network.cellular_weight}
        terms |= {"pair_price": pairs, "cellular_price": users, "pair_reward": pairs}
        if not isinstance(given, Mapping):
            raise InputError(
                f"terms of {self.name!r}: found {brief(given)}; expected a dict, such as {{'pair_price': 1}}"
            )
        for key, term in given.items():
            if key not in terms:
                raise unknown("term", key, terms)
            terms[key] = _checked_term(f"terms of {self.name!r}: {key}", term, len(terms[key]), key.endswith("weight"))
        terms["cellular_reward"] = users
        return Terms._make(frozen(np.append(terms[f"pair_{key}"], terms[f"cellular_{key}"])) for key in Terms._fields)

    def objective(self, allocation: Allocation) -> float:
        users, pairs = self._rates(allocation)
        admitted = np.append(allocation.pair_channel != NOT_ADMITTED, np.ones(len(users), dtype=bool))
        powers = np.append(over_channels(allocation.pair_power), cellular_powers(self.network, allocation))
        return self.value_of(np.append(pairs, users), powers * admitted, admitted)

    def value_of(self, rates: Array, powers: Array, admitted: Array) -> float:
        """The objective, from each link's total rate, total power and admission: the K pairs, then the L users."""
        weight, price, reward = self.link_terms
        return float(weight @ rates - price @ powers + reward @ admitted)

    @classmethod
    def tolerance(cls, value: float) -> float:
        """Relative at any size, since the weights have no natural unit."""
        return cls.optimality_tolerance * abs(value)

    def violations(self, allocation: Allocation, first: int) -> Iterator[str]:
        network, channel = self.network, allocation.pair_channel
        fixed = network.fixed_cellular_channel
        if fixed is not None and not np.array_equal(allocation.cellular_channel, fixed):
            yield f"cellular_channel is not the network's fixed_cellular_channel, {(fixed + first).tolist()}"
        for pair in np.flatnonzero(network.must_admit & (channel == NOT_ADMITTED)):
            yield f"pair {pair + first} is not admitted, though must_admit asks for it"
        counts = pairs_on_channels(network, allocation).sum(axis=0) if network.max_pairs_per_channel else np.zeros(0)
        for crowded in np.flatnonzero(counts > self.cap):
            yield f"channel {crowded + first} has {counts[crowded]} pairs, above max_pairs_per_channel {self.cap}"
        if network.has("min_cellular_sinr"):
            sinr, floor = cellular_sinrs(network, allocation), self.cellular_floor
            for user in np.flatnonzero(sinr < floor * (1 - SLACK)):
                yield f"user {user + first} has {_miss(sinr[user], floor[user], 'min_cellular_sinr')}"
        if network.has("min_sinr"):
            sinr, floor = pair_sinrs(network, allocation), self.pair_floor
            for place in np.argwhere((floor * (1 - SLACK) > sinr.T).T):
                yield f"{pair_at(place, first)} has {_miss(sinr[tuple(place)], floor[place[0]], 'min_sinr')}"
        yield from self._violated_totals(allocation, first)

    def _violated_totals(self, allocation: Allocation, first: int) -> Iterator[str]:
        if (budget := self.network.power_budget) is not None:
            spent = over_channels(allocation.pair_power)
            for pair in np.flatnonzero(spent > budget * (1 + SLACK)):
                yield (
                    f"pair {pair + first} spends {spent[pair]:.10g}, above its power_budget {budget[pair]:.10g} "
                    f"by {spent[pair] - budget[pair]:.3g}"
                )
        if (floor := self.network.min_rate) is not None:
            rate = self._rates(allocation)[1]
            for pair in np.flatnonzero((allocation.pair_channel != NOT_ADMITTED) & (rate < floor * (1 - SLACK))):
                yield (
                    f"pair {pair + first} has rate {rate[pair]:.10g}, below its min_rate {floor[pair]:.10g} "
                    f"by {floor[pair] - rate[pair]:.3g} bit/s/Hz"
                )

    def infeasibility_cause(self) -> str | None:
        network = self.network
        users, channels = self._user_channels()
        best = np.zeros(network.num_cellular)
        np.maximum.at(best, users, network.cellular_snr[users, channels])
        for user in np.flatnonzero(best < self.cellular_floor * (1 - SLACK)):
            miss = _miss(best[user], self.cellular_floor[user], "min_cellular_sinr")
            return f"even with no pair on its channel, user {user} has {miss}"
        required = np.flatnonzero(network.must_admit | self.admits_all)
        asker = self.name if self.admits_all else "must_admit"
        if len(required) > self.cap * network.num_channels:
            return (
                f"{asker} asks for {len(required)} pairs, but max_pairs_per_channel {self.cap} "
                f"leaves room for {self.cap * network.num_channels}"
            )
        for pair in required.tolist():
            if cause := self._why_not_admissible(pair, users, channels) or self._why_totals_fail(pair):
                return f"{asker} asks for pair {pair}, but {cause}"
        return None

    def _user_channels(self) -> tuple[Array, Array]:
        """Every user with every channel that it may hold, as two arrays of one length."""
        network = self.network
        if network.fixed_cellular_channel is not None:
            return np.arange(network.num_cellular), network.fixed_cellular_channel
        return np.divmod(np.arange(network.num_cellular * network.num_channels), network.num_channels)

    def _why_totals_fail(self, pair: int) -> str | None:
        """Why a pair cannot keep its budget and its rate, even on its best channels with no interference."""
        network, top = self.network, self.network.power_levels[-1]
        if network.power_budget is not None:
            top = min(top, network.power_budget[pair] * (1 + 2 * SLACK))
            if not self.continuous and top < network.power_levels[0]:
                return f"its power_budget {network.power_budget[pair]:.10g} is below the lowest power level"
        if network.min_rate is not None:
            alone = shannon_rates(network, top * network.pair_to_pair[pair, pair] / network.noise)
            best = np.sort(alone)[-network.max_channels_per_pair :].sum()
            if best < network.min_rate[pair] * (1 - 2 * SLACK):
                return f"even alone its rate is at most {best:.10g}, below its min_rate {network.min_rate[pair]:.10g}"
        return None

    def _why_not_admissible(self, pair: int, users: Array, channels: Array) -> str | None:
        """Why a pair fits on no channel, even as the only pair. Doubled slack keeps rounding from proving too much."""
        network, lenient = self.network, 1 - 2 * SLACK
        noise, top, own = network.noise, network.power_levels[-1], network.pair_to_pair[pair, pair]
        floor = self.pair_floor[pair] * lenient
        is_spare = np.full(network.num_channels, network.num_channels > network.num_cellular)
        if network.fixed_cellular_channel is not None:
            is_spare[channels] = False
        best_spare = top * own[is_spare].max(initial=0) / noise
        if is_spare.any() and best_spare >= floor:
            return None

        user_power = network.min_cellular_power if self.continuous else network.cellular_power
        from_user = network.cellular_to_pair[users, pair, channels]
        best = max(best_spare, (top * own[channels] / (noise + user_power * from_user)).max(initial=0))
        if best < floor:
            return f"even as the only pair, at full power, it has {_miss(best, self.pair_floor[pair], 'min_sinr')}"

        # The two floors are p ≥ a + b·c and c ≥ d + e·p, for the pair's power p and the user's power c.
        per_gain = self.cellular_floor[users] * lenient / network.cellular_gain[users, channels]
        a, b = floor * noise / own[channels], floor * from_user / own[channels]
        d, e = per_gain * noise, per_gain * network.pair_to_cellular[pair, users, channels]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            power = a + b * user_power
            if self.continuous:
                power = np.maximum(power, np.where(b * e < 1, (a + b * d) / (1 - b * e), np.inf))
            else:
                power = np.append(network.power_levels, np.inf)[np.searchsorted(network.power_levels, power)]
            fails = (power > top) | (d + e * power > network.cellular_power)
        return "on every channel it misses its min_sinr or breaks the user's min_cellular_sinr" if fails.all() else None


class SumRateContinuous(SumRate):
    """A pair sends at any power from 0 to p_max, and a user from `min_cellular_power` to `cellular_power`."""

    name = "sum-rate-continuous"
    summary = "weighted sum rate under SINR floors, with continuous power"
    continuous = True
    optimality_tolerance = 1e-4


#: What a subclass may set without changing which allocations are feasible, or how its `terms` are scored.
_HARMLESS = {"name", "summary", "unit", "terms", "needs", "uses", "optimality_tolerance"}


def is_priced(problem: Problem | type[Problem]) -> bool:
    """Whether it is one of the two sum rates, or a subclass that changes the problem through `terms` alone."""
    kind = problem if isinstance(problem, type) else type(problem)
    if not issubclass(kind, SumRate):
        return False
    parent = SumRateContinuous if issubclass(kind, SumRateContinuous) else SumRate
    changed = {name for own in kind.__mro__ if own not in parent.__mro__ for name in vars(own)}
    changed -= {name for name in changed if name.startswith(("__", "_abc_")) and not callable(getattr(kind, name, 0))}
    return all(getattr(kind, name) == getattr(parent, name) for name in changed - _HARMLESS if hasattr(parent, name))


def _checked_term(where: str, term: Any, count: int, is_weight: bool) -> Array:
    try:
        values = np.broadcast_to(np.asarray(term).astype(float, casting="same_kind"), count)
    except (TypeError, ValueError):
        raise InputError(f"{where}: found {brief(term)}; expected a number, or {count} of them") from None
    if not np.isfinite(values).all() or (is_weight and (values < 0).any()):
        raise InputError(f"{where}: found {brief(term)}; expected finite numbers{', not below 0' * is_weight}")
    return values


def _miss(sinr: float, floor: float, field: str) -> str:
    decibels = f"{10 * (np.log10(floor) - np.log10(sinr)):.3g} dB, " if sinr > 0 else ""
    share = f"{100 * (1 - sinr / floor):.3g}%"
    return f"SINR {sinr:.10g}, below its {field} {floor:.10g} by {floor - sinr:.3g} ({decibels}{share})"
