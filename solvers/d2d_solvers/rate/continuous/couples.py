"""One pair beside one user, and the best allocation of such couples: an assignment problem.

Without prices, one of the two sends at its most: scaling both up raises both SINRs. Let the other send x and
hear A, and the first n + u with u = c · x. The slope of w · ln(1 + x / A) + v · ln(1 + 1 / (n + u)) has the sign of

    w · u² + (w · (2n + 1) − v) · u + w · n · (n + 1) − v · c · A.

So the maximum is at an end of the range that the floors leave, at the smaller root, or where an SINR reaches the cap.
Feng et al. (2013) try only the ends, which suffices for equal weights, Γ = 1 and no cap.
"""

from typing import Any, NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...base import Result, searched, unproven
from ...outcome import Goal, Outcome
from ...support.deadline import Deadline
from ..baselines.scope import baseline, cellular_users
from ..baselines.sharing import NO_CHANNELS
from ..baselines.three_step import match_pairs
from ..links import ROUNDING, Links
from .answer import Answer
from .cluster import LEAST_SNR, Cluster, best_terms, users_alone
from .known import Known
from .search import Search

BLOCK = 50_000  # couples between looks at the clock
BUDGET = 100_000  # of work, for the search of one couple
NO_CHANNEL_EACH = "the pairs of must_admit cannot each have a channel on which the floors hold"


class _Side(NamedTuple):
    """One link of each couple, in the terms of `Cluster`. The arrays broadcast to (channels, K)."""

    noise: Array
    cross: Array  # from the other link
    weight: Array
    price: Array
    floor: Array
    least: Any


@baseline(cellular_users)
def three_step(links: Links, deadline: Deadline, seed: int) -> Result:
    if (holder := links.best_holders()) is None:
        return unproven(None, NO_CHANNELS)
    if (answer := _in_closed_form(links, holder, deadline)[0]) is None:
        return unproven(None, "found no channel of its own for each pair of must_admit")
    return searched(answer.outcome(links, deadline).allocation, deadline)


def prove(links: Links, holder: Array, goal: Goal, deadline: Deadline) -> Outcome:
    """The optimum with one pair a channel, where the users have no channels but those of `holder` (Q,)."""
    if links.pair_price.any() or links.user_price.any():
        answer, bound = _by_search(links.for_bounds(), holder, goal, deadline)
    else:
        answer = _in_closed_form(links.for_answers(), holder, deadline)[0]
        bound = _in_closed_form(links.for_bounds(), holder, deadline)[1]
    if bound == -np.inf:
        return Outcome.infeasible(NO_CHANNEL_EACH)
    message = "stopped at the time limit" if deadline.expired() else ""
    bound += 1e-3 * goal.margin(bound)  # for rounding
    return answer.outcome(links.for_bounds(), deadline, bound, message) if answer else Outcome(bound=bound)


def _in_closed_form(links: Links, holder: Array, deadline: Deadline) -> tuple[Answer | None, float]:
    """The best answer, and a bound. It leaves out the channels that it has not reached by the deadline."""
    each, is_whole, cap = np.arange(len(holder)), True, links.max_sinr / links.sinr_gap
    value, user_power, pair_power = np.full((3, len(holder), len(links.must_admit)), -np.inf)
    for block in np.array_split(each, min(value.size // BLOCK + 1, len(each))):
        if is_whole := block[0] == 0 or not deadline.expired():
            user, pair = _sides(links, holder[block], block)
            (first, of_pair), (second, of_user) = _along_edge(pair, user, cap), _along_edge(user, pair, cap)
            value[block] = np.maximum(first, second) + links.pair_reward
            user_power[block] = np.where(first < second, of_user, 1)
            pair_power[block] = np.where(first < second, 1, of_pair)
    answer, total = _assigned(links, holder, value, users_alone(links)[holder, each])
    if answer:
        pairs = np.flatnonzero(answer.channel != NOT_ADMITTED)
        chosen = answer.channel[pairs], pairs
        answer.power[pairs], answer.user_power[chosen[0]] = pair_power[chosen], user_power[chosen]
    return answer, total if is_whole else np.inf


def _by_search(links: Links, holder: Array, goal: Goal, deadline: Deadline) -> tuple[Answer | None, float]:
    """Assign by a bound on each couple's value, search the couples that were chosen, and repeat until none is new."""
    each, known = np.arange(len(holder)), Known(links, Search(1, deadline.stop), Cluster.room_for(1))
    bound = _bound_at_least_powers(*_sides(links, holder, each), links.max_sinr / links.sinr_gap) + links.pair_reward
    alone, close = users_alone(links)[holder, each], Goal(1e-3 * goal.relative, 0.1 * goal.absolute / len(holder))
    while True:
        answer, total = _assigned(links, holder, bound, alone)
        if answer is None:
            return None, total
        searched_before = known.work
        for pair in np.flatnonzero(answer.channel != NOT_ADMITTED).tolist():
            channel = int(answer.channel[pair])
            key = int(holder[channel]), channel, (pair,)
            found = known.found.get(key) or known.solved(key, close, BUDGET)
            bound[channel, pair] = min(bound[channel, pair], found.bound)
            answer.place(
                channel, np.array([pair]), found.power if found.value > -np.inf else np.array([1, NOT_ADMITTED])
            )
        if known.work == searched_before or deadline.expired():
            return None if (answer.channel[links.must_admit] == NOT_ADMITTED).any() else answer, total


def _assigned(links: Links, holder: Array, value: Array, alone: Array) -> tuple[Answer | None, float]:
    """The best channels for couples of these values (Q, K), and their total; or None and −inf."""
    gain, answer = value - alone[:, None], Answer.of_users(links, holder)
    if (channel := match_pairs(gain, links.must_admit)) is None:
        return None, -np.inf
    answer.channel[:], pairs = channel, np.flatnonzero(channel != NOT_ADMITTED)
    return answer, float(alone.sum() + gain[channel[pairs], pairs].sum())


def _sides(links: Links, user: Array, channel: Array) -> tuple[_Side, _Side]:
    """The user and the pair, for n users on n channels, each with each pair."""
    top, gap, column, per_noise = links.levels[-1], links.sinr_gap, user[:, None], links.per_noise[-1, channel]
    noise = gap / np.maximum(links.snr[user, channel, None], LEAST_SNR)
    terms = links.user_weight[column] / np.log(2), links.user_price[column] * links.user_power
    least = np.where(column == len(links.snr) - 1, 0, links.least_user_power / links.user_power)
    of_user = _Side(noise, noise * top * links.to_user[user, channel], *terms, links.user_floor[column] / gap, least)
    noise = gap / np.maximum(top * links.own(np.full(len(user), -1), channel), LEAST_SNR)
    cross = noise * np.maximum(per_noise / links.per_noise[user, channel] - 1, 0)
    return of_user, _Side(
        noise, cross, links.pair_weight / np.log(2), links.pair_price * top, links.pair_floor / gap, 0
    )


def _bound_at_least_powers(user: _Side, pair: _Side, max_sinr: float) -> Array:
    """Each link at its best, while the other sends only what the two floors need; −inf if they cannot be met."""
    user_floor, pair_floor = (1 - ROUNDING) * user.floor, (1 - ROUNDING) * pair.floor
    room = np.maximum(1 - user_floor * user.cross * pair_floor * pair.cross, 1e-100)
    of_user = np.clip(user_floor * (user.noise + user.cross * pair_floor * pair.noise) / room, user.least, 2)
    of_pair, total = pair_floor * (pair.noise + pair.cross * of_user), 0
    for side, own, other in (user, of_user, of_pair), (pair, of_pair, of_user):
        heard = side.noise + side.cross * other
        total += best_terms(side.weight, side.price, max_sinr, heard, (0.0, 1 / heard, own, 1.0))[0]
    return np.where(np.maximum(of_user, of_pair) <= 1, total, -np.inf)


def _along_edge(moving: _Side, full: _Side, cap: float) -> tuple[Array, Array]:
    """The greatest sum rate, or −inf, while one link sends at its most; and the other's power there."""
    heard, w, v, n, c = moving.noise + moving.cross, moving.weight, full.weight, full.noise, full.cross
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        room = 1 / full.floor - n
        low, high = np.maximum(moving.least, moving.floor * heard), np.fmin(room / c, 1)
        linear, constant = w * (2 * n + 1) - v, w * n * (n + 1) - v * c * heard
        root = 2 * constant / (np.sqrt(linear**2 - 4 * w * constant) - linear) / c
        inner = [root, cap * heard, (1 / cap - n) / c] if cap < np.inf else [root]
        power = np.stack([low, *(np.fmin(np.fmax(point, low), high) for point in inner), high])
        value = w * np.log1p(np.minimum(power / heard, cap)) + v * np.log1p(np.minimum(1 / (n + c * power), cap))
    best = value.argmax(axis=0)[None]
    value, power = (np.take_along_axis(part, best, axis=0)[0] for part in (value, power))
    return np.where((room >= 0) & (low <= high), value, -np.inf), power
