"""`sca`: the SCALE method of Papandriopoulos and Evans, "SCALE: a low-complexity distributed protocol for spectrum
balancing in multiuser DSL networks" (2009).

With z = SINR / Γ,  ln(1 + z) ≥ α · ln z + β,  with equality at z0 if α = z0 / (1 + z0). The bound is concave in the
logarithms of the powers. Start from α = 1, maximise the weighted sum of the bounds, tighten them there, and repeat. No
step lowers the sum rate. With SINR_i = p_i / I_i and I_i = noise_i + Σ_j cross[i, j] · p_j, the maximum is the fixed
point of the paper's update

    p_j ← w_j · α_j / (price_j + Σ_i w_i · α_i · cross[i, j] / I_i),   cut to the link's range.

Departures. Each link has one channel, so its budget is a range. Floors and `max_sinr` are convex constraints in the
logarithms, and a step that has either is solved by SLSQP instead. It stops after `steps`, or one that gains less than
the share `tolerance`. `power_control` sets the channels, and adds each pair that has no floor. Prices are for
`dinkelbach`.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize

from d2d_instances.network.fields import Array

from ...base import Result, searched, skipped, unproven
from ...outcome import Goal
from ...support.deadline import Deadline
from ..engine import Engine
from ..least_powers import Interference, floors_of
from ..links import Links
from .power_control import NO_ROOM, Channels, channels_from
from .scope import baseline

LEAST_SHARE = 1e-20  # of full power, which stands for 0 among logarithms
UPDATES, SETTLED = 200, 1e-5  # of the fixed point: at most this many, until no power changes by more than this share
MARGIN = 1e-6  # on an SINR: what SLSQP may miss it by
MAX_CONSTRAINED = 150  # links on a channel: the clock cannot stop an iteration of SLSQP
TOO_LARGE = f"too large: with floors or max_sinr it takes at most {MAX_CONSTRAINED} links on a channel"


@baseline(lambda network: None)
def solve(links: Links, deadline: Deadline, seed: int, steps: int, tolerance: float) -> Result:
    greedy = Engine("greedy", deadline, seed).solve(links, Goal(0)).allocation
    if (channels := channels_from(links, greedy, links.pair_floor == 0, deadline)) is None:
        return unproven(None, NO_ROOM)
    if is_too_large(channels):
        return skipped(TOO_LARGE)
    return searched(channels.allocation(ascend(channels, 0.0, deadline, steps, tolerance)), deadline)


def is_too_large(channels: Channels) -> bool:
    return any(len(each.link) > MAX_CONSTRAINED + 1 and _is_constrained(channels.links, each) for each in channels.each)


def _is_constrained(links: Links, channel: Interference) -> bool:
    return links.max_sinr < np.inf or bool(floors_of(links)[channel.link].any())


def ascend(channels: Channels, price: float, deadline: Deadline, steps: int, tolerance: float) -> list[Array]:
    """Each channel's powers, for the weighted sum rate less `price` times the power of the links that have a weight."""
    links, powers = channels.links, []
    for channel, power in zip(channels.each, channels.least, strict=True):
        weight, floor = np.append(links.pair_weight, links.user_weight)[channel.link], floors_of(links)[channel.link]
        cost, step = price * (weight > 0), _by_slsqp if _is_constrained(links, channel) else _by_fixed_point

        def value(power: Array, channel: Interference = channel, weight: Array = weight, cost: Array = cost) -> float:
            return weight @ links.rate(_sinr(channel, power)) - cost @ power

        alpha, start, last = np.ones(len(power)), channel.high, -np.inf
        with suppress(TimeoutError):
            for _ in range(steps if weight.any() else 0):
                found = step(links, channel, weight * alpha, np.log(2) * cost, start, deadline)
                if found is None or (now := value(found)) < last:
                    break
                start = power = found
                sinr = np.minimum(_sinr(channel, power), links.max_sinr)
                if now - last <= tolerance * abs(now):
                    break
                alpha, last = sinr / (links.sinr_gap + sinr), now
        silenced = np.where((_sinr(channel, power) < 1e-3) & (floor == 0), channel.low, power)
        powers.append(max(silenced, power, key=value))  # a logarithm never gets to 0 by itself
    return powers


def _sinr(channel: Interference, power: Array) -> Array:
    return power / (channel.noise + channel.cross @ power)


def _by_fixed_point(_: Links, channel: Interference, slope: Array, cost: Array, power: Array, until: Deadline) -> Array:
    """The powers that maximise slope · ln SINR − cost · power."""
    low = np.maximum(channel.low, LEAST_SHARE * channel.high)
    for _update in range(UPDATES):
        harm = cost + (slope / (channel.noise + channel.cross @ power)) @ channel.cross
        last, power = power, np.clip(slope / np.maximum(harm, 1e-200), low, channel.high)
        if (abs(power - last) <= SETTLED * last).all():
            break
        if until.expired():
            raise TimeoutError
    return power


def _by_slsqp(
    links: Links, channel: Interference, slope: Array, cost: Array, power: Array, deadline: Deadline
) -> Array | None:
    """The same, over x = ln power and s ≤ ln SINR, with s between the floor and `max_sinr`. None if it fails."""
    floor, sends = floors_of(links)[channel.link], channel.high > 0  # a vacant user does not
    noise, cross, high, size = (
        channel.noise[sends],
        channel.cross[np.ix_(sends, sends)],
        channel.high[sends],
        sends.sum(),
    )
    slope, cost = (term[sends] / (slope.sum() or 1) for term in (slope, cost))
    low, least = np.maximum(channel.low[sends], LEAST_SHARE * high), np.maximum(floor[sends] * (1 + MARGIN), 1e-200)
    bounds = Bounds(np.log([*low, *least]), np.log([*high, *np.maximum(least, links.max_sinr)]))

    def loss(point: Array) -> tuple[float, Array]:
        if deadline.expired():
            raise TimeoutError
        paid = cost * np.exp(point[:size])
        return paid.sum() - slope @ point[size:], np.append(paid, -slope)

    def room(point: Array) -> Array:
        return point[:size] - np.log(noise + cross @ np.exp(point[:size])) - point[size:]

    def gradients(point: Array) -> Array:
        heard = cross * np.exp(point[:size])
        return np.hstack([np.eye(size) - heard / (noise + heard.sum(axis=1))[:, None], -np.eye(size)])

    start = np.append(np.log(np.maximum(power[sends], low)), np.zeros(size))
    start[size:] = np.clip(room(start), bounds.lb[size:], bounds.ub[size:])
    constraints, options = {"type": "ineq", "fun": room, "jac": gradients}, {"ftol": 1e-9, "maxiter": 200}
    found = minimize(loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options).x
    target = floor.copy()
    target[sends] = np.maximum(floor[sends], np.exp(found[size:]) * (1 - MARGIN))
    return channel.least_powers(target)  # which meets the floors to the last digit
