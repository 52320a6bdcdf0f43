"""One pair beside one user, in closed form, and the best such allocation: `three-step` with continuous powers.

Scaling both powers up raises both SINRs, so one of the two sends at its most. Let the other send x and hear A, while
the first hears n + u with u = c · x. The derivative of w · ln(1 + x / A) + v · ln(1 + 1 / (n + u)) has the sign of

    w · u² + (w · (2n + 1) − v) · u + w · n · (n + 1) − v · c · A.

So the maximum is at an end of the range that the floors leave, or at the smaller root. Feng et al., "Device-to-device
communications underlaying cellular networks" (2013), try only the ends, which suffices for equal weights and Γ = 1.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances import Problem
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...base import Result, searched, unproven
from ...outcome import Outcome
from ...support.deadline import Deadline
from ..baselines.scope import cellular_users, made_for
from ..baselines.sharing import NO_CHANNELS
from ..baselines.three_step import match_pairs
from ..links import Links
from ..start import heuristic
from .answer import Answer
from .links import LEAST_SNR, Channels

BLOCK = 50_000  # couples between looks at the clock
NO_CHANNEL_EACH = "the pairs of must_admit cannot each have a channel on which the floors hold"


class _Side(NamedTuple):
    """One link of each couple, in the terms of `links`. The arrays broadcast to (channels, K)."""

    noise: Array
    cross: Array  # from the other link
    weight: Array
    floor: Array
    least: Array | float


@made_for(cellular_users)
@heuristic
def three_step(problem: Problem, gains: Links, deadline: Deadline, seed: int) -> Result:
    if (holder := gains.best_holders()) is None:
        return unproven(None, NO_CHANNELS)
    channels = Channels.of(gains)
    if (answer := best_couples(channels, holder, deadline)[0]) is None:
        return unproven(None, "found no channel of its own for each pair of must_admit")
    return searched(answer.allocation(channels, deadline.stop), deadline)


def prove(gains: Links, holder: Array, deadline: Deadline) -> Outcome:
    """The optimum with one pair a channel, where the users have no channels but those of `holder` (Q,)."""
    channels = Channels.of(gains.for_answers())
    answer, value = best_couples(channels, holder, deadline)
    allocation = answer.allocation(channels, deadline.stop) if answer else None
    bound = best_couples(channels._replace(gains=gains.for_bounds()), holder, deadline)[1]
    if deadline.expired():
        return Outcome(allocation, value, message="stopped at the time limit")
    if bound == -np.inf:
        return Outcome.infeasible(NO_CHANNEL_EACH)
    return Outcome(allocation, value, bound + 1e-7 * abs(bound))  # for rounding


def best_couples(channels: Channels, holder: Array, deadline: Deadline) -> tuple[Answer | None, float]:
    """The best answer with these users (Q,) and at most one pair a channel, and its value; or None and −inf.

    It leaves out the channels that it has not reached by the deadline.
    """
    gains, each = channels.gains, np.arange(len(holder))
    alone = gains.user_weight[holder] * gains.rate(gains.snr[holder, each])
    value, user_power, pair_power = np.full((3, len(holder), len(gains.pair_weight)), -np.inf)
    for block in np.array_split(each, min(value.size // BLOCK + 1, len(each))):
        value[block], user_power[block], pair_power[block] = couple_optima(channels, holder[block], block)
        if deadline.expired():
            break
    gain = value - alone[:, None]
    if (channel := match_pairs(gain, gains.must_admit)) is None:
        return None, -np.inf
    answer, pairs = Answer.of_users(gains, holder), np.flatnonzero(channel != NOT_ADMITTED)
    chosen = channel[pairs], pairs
    answer.channel[:], answer.power[pairs], answer.user_power[chosen[0]] = (
        channel,
        pair_power[chosen],
        user_power[chosen],
    )
    return answer, float(alone.sum() + gain[chosen].sum())


def couple_optima(channels: Channels, user: Array, channel: Array) -> tuple[Array, Array, Array]:
    """For n users on n channels, each with each pair: the greatest sum rate or −inf, and the two powers, all (n, K)."""
    gains, column = channels.gains, user[:, None]
    top, gap = gains.levels[-1], gains.sinr_gap
    noise = gap / np.maximum(gains.snr[user, channel, None], LEAST_SNR)
    cross, weight = noise * top * gains.to_user[user, channel], gains.user_weight[column] / np.log(2)
    is_vacant = column == len(gains.snr) - 1
    of_user = _Side(
        noise, cross, weight, gains.user_floor[column] / gap, np.where(is_vacant, 0, channels.least_user_power)
    )
    noise = gap / np.maximum(top * gains.own(np.full(len(user), -1), channel), LEAST_SNR)
    cross = noise * channels.from_user[user, channel]
    of_pair = _Side(noise, cross, gains.pair_weight / np.log(2), gains.pair_floor / gap, 0.0)
    (value, pair_power), (other_value, user_power) = _along_edge(of_pair, of_user), _along_edge(of_user, of_pair)
    is_first = value >= other_value
    return np.maximum(value, other_value), np.where(is_first, 1.0, user_power), np.where(is_first, pair_power, 1.0)


def _along_edge(moving: _Side, full: _Side) -> tuple[Array, Array]:
    """The greatest sum rate, or −inf, while one link sends at its most; and the other's power there."""
    heard, w, v, n, c = moving.noise + moving.cross, moving.weight, full.weight, full.noise, full.cross
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        room = 1 / full.floor - n
        low, high = np.maximum(moving.least, moving.floor * heard), np.fmin(room / c, 1)
        linear, constant = w * (2 * n + 1) - v, w * n * (n + 1) - v * c * heard
        root = 2 * constant / (np.sqrt(linear**2 - 4 * w * constant) - linear) / c
        power = np.stack([low, np.fmin(np.fmax(root, low), high), high])
        value = w * np.log1p(power / heard) + v * np.log1p(1 / (n + c * power))
    best = value.argmax(axis=0)[None]
    value, power = (np.take_along_axis(part, best, axis=0)[0] for part in (value, power))
    return np.where((room >= 0) & (low <= high), value, -np.inf), power
