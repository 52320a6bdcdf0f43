"""The one view of a network that the methods here read, and what a cluster is worth in it.

    maximise  Σ over the admitted links  weight · log2(1 + min(SINR, max_sinr) / Γ) − price · power + reward

under the floors, `max_pairs` and `must_admit`. Weights are not negative; prices and rewards may have either sign.

A cluster is a user, the channel that it holds, and the pairs that reuse that channel. A channel without a cellular user
is held by the vacant user, index L, who sends nothing, hears nothing, and has no terms or floor. With powers p, and
the users at full power:

    SINR of pair k = p[k] · cross[q, k, k] · per_noise[l, q, k] / (1 + per_noise[l, q, k] · Σ_j≠k p[j] · cross[q, j, k])
    SINR of user l = snr[l, q] / (1 + Σ_k p[k] · to_user[l, q, k])
"""

from typing import Any, NamedTuple, Self

import numpy as np

from d2d_instances import Allocation, Network
from d2d_instances.network.fields import Array
from d2d_instances.problems.base import SLACK
from d2d_instances.problems.rate import Terms

from ..support.allocations import best_matching
from ..support.deadline import Deadline

#: Relative. Covers the difference between our SINR and the checker's, which sums in another order.
ROUNDING = 1e-12
#: Up to this many numbers, building takes a few milliseconds, and is finished under any time limit.
INSTANT_ENTRIES = 2_000_000
UNREACHABLE = 1e150  # as a floor
PAIR_TERMS = ("pair_weight", "pair_price", "pair_reward")
TERMS = (*PAIR_TERMS, "user_weight", "user_price")


class Links(NamedTuple):
    """Arrays for kernels and for NumPy alike. An axis of length L + 1 ends with the vacant user."""

    cross: Array  # (Q, K, K) pair_to_pair, transmitter first; the diagonal is a pair's own link. Read-only
    per_noise: Array  # (L + 1, Q, K) 1 / (noise + the user's interference at each pair)
    to_user: Array  # (L + 1, Q, K) pair_to_cellular / noise
    snr: Array  # (L + 1, Q) of each user alone
    may_hold: Array  # (L + 1, Q) the fixed channels allow it, and the user meets its floor alone
    pair_weight: Array  # (K,)
    pair_price: Array  # (K,) for a unit of power
    pair_reward: Array  # (K,) for being admitted
    user_weight: Array  # (L + 1,)
    user_price: Array  # (L + 1,)
    pair_floor: Array  # (K,) on the SINR; 0 for none
    user_floor: Array  # (L + 1,)
    must_admit: Array  # (K,) bool
    levels: Array  # (M,) powers, ascending
    user_power: float  # the greatest
    least_user_power: float  # the same, unless power is continuous
    continuous: bool  # a pair may send at any power up to the top level
    sinr_gap: float  # Γ
    max_sinr: float  # ∞ for none
    max_pairs: int  # on one channel; K if there is no limit
    max_channels: int  # of one pair
    budget: Array  # (K,) on the sum of a pair's powers; ∞ where it cannot bind
    min_rate: Array  # (K,) on the sum of a pair's rates. With one channel a pair it is 0, and part of the floor

    @classmethod
    def of(cls, network: Network, deadline: Deadline | None = None, continuous: bool = False) -> Self:
        """With the network's weights and floors. Raises TimeoutError if it is large and the deadline passes."""
        pairs, users, channels = network.num_pairs, network.num_cellular, network.num_channels
        given = network.pair_to_pair.transpose(2, 0, 1)
        cross = given.view() if given.flags.c_contiguous else np.empty(given.shape)
        per_noise, to_user = np.empty((users + 1, channels, pairs)), np.zeros((users + 1, channels, pairs))
        per_noise[users], user_power = 1 / network.noise, float(network.cellular_power) if users else 1.0
        is_watched = entries_to_build(network) > INSTANT_ENTRIES
        for channel in range(channels):
            if is_watched and deadline and deadline.expired():
                raise TimeoutError
            if not given.flags.c_contiguous:
                cross[channel] = given[channel]
            if users:
                heard = user_power * network.cellular_to_pair[..., channel]
                per_noise[:users, channel] = 1 / (network.noise + heard)
                to_user[:users, channel] = network.pair_to_cellular[..., channel].T / network.noise
        cross.flags.writeable = False  # one type for the compiler, whether or not it is a copy

        snr, user_floor = np.zeros((users + 1, channels)), np.append(_or_else(network.min_cellular_sinr, 0, users), 0.0)
        snr[:users] = user_power * network.cellular_gain / network.noise
        may_hold = snr >= user_floor[:, None] * (1 - SLACK - ROUNDING)
        may_hold[users] = channels > users
        if (fixed := network.fixed_cellular_channel) is not None:
            may_hold &= np.arange(users + 1)[:, None] == holders(fixed, channels)
        most, pair_floor = network.max_channels_per_pair, _or_else(network.min_sinr, 0, pairs)
        min_rate, budget = _or_else(network.min_rate, 0, pairs), _or_else(network.power_budget, np.inf, pairs)
        if most == 1 and min_rate.any():
            needed = network.sinr_gap * np.expm1(np.log(2) * np.minimum(min_rate * (1 - SLACK), 500))
            needed[needed > (network.max_sinr or np.inf)] = UNREACHABLE
            pair_floor, min_rate = np.maximum(pair_floor, needed / (1 - SLACK)), np.zeros(pairs)
        return cls(
            cross=cross,
            per_noise=per_noise,
            to_user=to_user,
            snr=snr,
            may_hold=may_hold,
            pair_weight=np.array(network.pair_weight, dtype=float),
            pair_price=np.zeros(pairs),
            pair_reward=np.zeros(pairs),
            user_weight=np.append(network.cellular_weight, 0.0),
            user_price=np.zeros(users + 1),
            pair_floor=pair_floor,
            user_floor=user_floor,
            must_admit=np.array(network.must_admit, dtype=bool),
            levels=np.array(network.power_levels, dtype=float),
            user_power=user_power,
            least_user_power=float(network.min_cellular_power) if users and continuous else user_power,
            continuous=continuous,
            sinr_gap=float(network.sinr_gap),
            max_sinr=float(network.max_sinr or np.inf),
            max_pairs=int(min(network.max_pairs_per_channel or pairs, pairs)),
            max_channels=most,
            budget=np.where(budget < most * network.power_levels[-1], budget, np.inf),
            min_rate=min_rate,
        )

    def is_coupled(self) -> bool:
        """Whether a pair may use several channels, or has a budget. Only `multichannel` honours those."""
        return self.max_channels > 1 or bool(np.isfinite(self.budget).any())

    def with_terms(self, terms: Terms) -> Self:
        """With another objective. Its arrays have the K pairs, then the L users."""
        pairs = len(self.must_admit)
        parts = [term[:pairs].copy() for term in terms] + [np.append(term[pairs:], 0.0) for term in terms[:2]]
        return self._replace(**dict[str, Any](zip(TERMS, parts, strict=True)))

    def with_floors(self, floor: Array) -> Self:
        """With floors (K + L,) on the SINR, wherever they are higher than the present ones."""
        pairs = len(self.must_admit)
        user_floor = np.maximum(self.user_floor, np.append(floor[pairs:], 0.0))
        may_hold = self.may_hold & (self.snr >= user_floor[:, None] * (1 - SLACK - ROUNDING))
        pair_floor = np.maximum(self.pair_floor, floor[:pairs])
        return self._replace(pair_floor=pair_floor, user_floor=user_floor, may_hold=may_hold)

    def on_levels(self) -> Self:
        """With the power levels alone, and the users at full power."""
        return self._replace(continuous=False, least_user_power=self.user_power)

    def in_units_of(self, unit: float) -> Self:
        """With every value divided by `unit`, and rounded up by at most 3e-11 of each term.

        So weights that differ by one factor become the very same numbers, and ties are broken the same way.
        """
        terms: dict[str, Any] = {}
        for name in TERMS:
            fraction, exponent = np.frexp(getattr(self, name) / unit)
            upwards = (fraction != 0) * (-1 if name.endswith("price") else 1)
            terms[name] = np.ldexp(np.rint(fraction * 2**37) + upwards, exponent - 37)
        return self._replace(**terms)

    def largest_term(self) -> float:
        """The greatest weight, reward or price of full power, in size; 1 if all are 0."""
        prices = self.pair_price * self.levels[-1], self.user_price * self.user_power
        return float(abs(np.concatenate([self.pair_weight, self.user_weight, self.pair_reward, *prices])).max()) or 1.0

    def for_answers(self) -> Self:
        """With floors 1e-12 above the checker's, slack included: it accepts whatever meets these."""
        return self._with_floors_times(1 - SLACK + ROUNDING)

    def for_bounds(self) -> Self:
        """With floors 1e-12 below the checker's, slack included: whatever it accepts meets these."""
        return self._with_floors_times(1 - SLACK - ROUNDING)

    def _with_floors_times(self, factor: float) -> Self:
        return self._replace(
            pair_floor=factor * self.pair_floor,
            user_floor=factor * self.user_floor,
            min_rate=factor * self.min_rate,
            budget=(2 - factor) * self.budget,
        )

    def rate(self, sinr: Array) -> Array:
        """log2(1 + min(SINR, max_sinr) / Γ), in bit/s/Hz."""
        return np.log1p(np.minimum(sinr, self.max_sinr) / self.sinr_gap) / np.log(2)

    def own(self, user: int | Array, channel: int | Array) -> Array:
        """(..., K) each pair's SINR for a unit of power, with no other pair on the channel."""
        return self.cross.diagonal(axis1=1, axis2=2)[channel] * self.per_noise[user, channel]

    def sinr(self, user: int, channel: int, pairs: Array, power: Array) -> tuple[Array, Array]:
        """The SINR of the user (...) and of the n `pairs` (..., n), at one or many rows of powers (..., n)."""
        cross, per_noise = self.cross[channel][np.ix_(pairs, pairs)], self.per_noise[user, channel, pairs]
        signal = power * cross.diagonal() * per_noise
        np.fill_diagonal(cross, 0)
        at_user = 1 + power @ self.to_user[user, channel, pairs]
        return self.snr[user, channel] / at_user, signal / (1 + power @ cross * per_noise)

    def pair_value(self, pairs: Array | slice, sinr: Array, power: Array | float) -> Array:
        """(..., n) what each of these pairs adds, at its SINR and power."""
        return self.pair_weight[pairs] * self.rate(sinr) - self.pair_price[pairs] * power + self.pair_reward[pairs]

    def user_value(self, user: int | Array, sinr: Array) -> Array:
        """What a user adds at full power and this SINR."""
        return self.user_weight[user] * self.rate(sinr) - self.user_price[user] * self.user_power

    def value(self, user: int, channel: int, pairs: Array, power: Array) -> Array:
        """(...) a cluster's value at powers (..., n); −inf where it breaks a floor or has too many pairs."""
        of_user, of_pairs = self.sinr(user, channel, pairs, power)
        fits = (of_user >= self.user_floor[user]) & (of_pairs >= self.pair_floor[pairs]).all(axis=-1)
        value = self.user_value(user, of_user) + self.pair_value(pairs, of_pairs, power).sum(axis=-1)
        return np.where(fits & (len(pairs) <= self.max_pairs), value, -np.inf)

    def best_holders(self, value: Array | None = None) -> Array | None:
        """(Q,) the user of each channel that gives the greatest total of `value` (L + 1, Q); None if none can.

        By default the value is each user's weighted rate alone. Entries of −inf are ruled out.
        """
        if value is None:
            value = self.user_weight[:, None] * self.rate(self.snr)
        users, channels = len(self.snr) - 1, len(self.cross)
        row = np.minimum(np.arange(channels), users)  # the vacant user, once for each spare channel
        channel = best_matching(np.where(self.may_hold, value, -np.inf)[row])
        return None if channel is None else holders(channel[:users], channels)

    def allocation(self, holder: Array, pair_channel: Array, pair_level: Array) -> Allocation:
        """From each channel's user (Q,), and each pair's channel (K,), or NOT_ADMITTED, and level (K,)."""
        return Allocation(self.cellular_channel(holder), pair_channel, self.levels[pair_level])

    def cellular_channel(self, holder: Array) -> Array:
        """(L,) each user's channel, from each channel's user (Q,)."""
        return np.argsort(holder)[: len(self.snr) - 1]


def _or_else(field: Array | None, default: float, size: int) -> Array:
    return np.full(size, default if field is None else field, dtype=float)


def holders(cellular_channel: Array, channels: int) -> Array:
    """(Q,) each channel's user, from each user's channel (L,). The vacant user, L, holds the rest."""
    holder = np.full(channels, len(cellular_channel))
    holder[np.asarray(cellular_channel, dtype=np.int64)] = np.arange(len(cellular_channel))
    return holder


def entries_to_build(network: Network) -> int:
    """How many numbers `Links.of` has to write."""
    gains = network.pair_to_pair.transpose(2, 0, 1)
    copied = 0 if gains.flags.c_contiguous else gains.size
    return copied + 2 * (network.num_cellular + 1) * network.num_channels * network.num_pairs
