"""Proportional fairness on one channel with continuous power needs no search: it is concave in x = ln power.

Each t = ln SINR is concave in x, and ln ln(1 + e^t / Γ) is concave and rising in t. So both lie under their tangents,
and a linear programme over some tangents is a bound. Its solution says where to add more (Kelley, 1960).
"""

import numpy as np
from scipy.optimize import linprog

from d2d_instances.network.fields import Array

from ...support.deadline import Deadline
from ..least_powers import Interference
from .model import Model

ROUNDS = 30
ROUNDING = 2e-6  # in the logarithm of the bound: twenty times the linear programme's tolerance


def bound_by_tangents(model: Model, user: int, power: Array, cutoff: float, deadline: Deadline) -> float:
    """On the geometric mean of the rates, from good powers (K + 1,). It stops at `cutoff`. Only required pairs send."""
    links, pairs = model.links, np.flatnonzero(model.links.must_admit)
    each, kept = Interference.of(links, user, 0, pairs), slice(len(pairs) + (user < model.users))
    link, noise, cross = each.link[kept], each.noise[kept], each.cross[kept, kept]
    high = np.minimum(each.high, np.append(links.budget[pairs], np.inf))[kept]
    floor, share = np.append(links.pair_floor, links.user_floor)[link], model.weight[link] / model.weight.sum()
    one, none, size = np.eye(len(link)), np.zeros((len(link), len(link))), len(link)
    with np.errstate(divide="ignore"):  # the variables are x, t and z = ln rate
        lower = np.concatenate([np.log(each.low[kept]), np.log(floor), np.full(size, -np.inf)])
    upper = np.concatenate([np.log(high), np.full(size, np.inf), np.full(size, np.log(links.rate(np.array(1e300))))])
    rows = [np.hstack([-one, one, none]), np.hstack([none, -one, one])]  # t ≤ x − ln noise, and ln(1 + y) ≤ y
    sides, bound = [-np.log(noise), np.full(size, -np.log(links.sinr_gap * np.log(2)))], np.inf
    point = np.log(np.maximum(power[np.append(pairs, -1)][kept], 1e-100))
    for _ in range(ROUNDS):
        heard = noise + cross @ np.exp(point)
        slope, sinr = one - cross * np.exp(point) / heard[:, None], point - np.log(heard)
        scaled = np.exp(sinr) / links.sinr_gap
        rise = scaled / ((1 + scaled) * np.log1p(scaled))
        rows += [np.hstack([-slope, one, none]), np.hstack([none, -one * rise, one])]
        sides += [sinr - slope @ point, np.log(np.log1p(scaled) / np.log(2)) - rise * sinr]
        cost, ends = np.concatenate([np.zeros(2 * size), -share]), np.column_stack([lower, upper])
        found = linprog(cost, np.vstack(rows), np.concatenate(sides), bounds=ends)
        if not found.success:
            break
        bound, point = float(np.exp(ROUNDING - found.fun)), np.maximum(found.x[:size], -200)
        if bound <= cutoff or deadline.expired():
            break
    return bound
