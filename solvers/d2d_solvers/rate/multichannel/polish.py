"""A local optimum of the continuous powers, for pairs whose channels are chosen, by sequential quadratic programming.

The variables are each link's x = ln power on each of its channels; the ln SINR that is credited to it, which is at most
the true one and the cap; and for the least weighted rate, one variable under all the rates. All is then smooth.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from d2d_instances.network.fields import Array

from ...clusters.pricing import Columns
from ...support.deadline import Deadline
from .model import GEOMETRIC_MEAN, LEAST, POWER, RATE, Model

MOST_POWERS = 100  # a step takes time cubic in their number
MARGIN = 1e-7  # relative, on every constraint: SLSQP meets them only nearly
FAINTEST = 1e-9  # the SNR at the lowest power that is tried


def polished(model: Model, chosen: Columns, deadline: Deadline) -> Columns | None:
    """None if there are too many powers, or those that it ends on break a floor."""
    links, power = model.links, chosen.payload[:, POWER].copy()
    is_on = np.column_stack([chosen.member, chosen.user < model.users])
    if not 0 < (size := int(is_on.sum())) <= MOST_POWERS:
        return None
    channels = [model.interference(*where) for where in zip(chosen.user.tolist(), chosen.channel.tolist(), strict=True)]
    link, noise, low, high = (
        np.array([getattr(each, name) for each in channels])[is_on] for name in ("link", "noise", "low", "high")
    )
    cross = block_diag(*(each.cross[np.ix_(on, on)] for each, on in zip(channels, is_on, strict=True) if on.any()))
    sums = 1.0 * (np.arange(len(model.weight))[:, None] == link)  # (K + L + 1, n) from channels to totals
    floor = np.append(model.for_answers.pair_floor, model.for_answers.user_floor)[link]
    floored, budgeted = floor > 0, np.flatnonzero(np.isfinite(links.budget))
    needy = np.flatnonzero(chosen.member.any(axis=0) & (links.min_rate > 0))
    totals = model.by_link(chosen.user, chosen.payload).sum(axis=0)
    unit = max(
        abs(float(model.value(totals))), 1e-3 * (model.weight @ totals[RATE]) * (model.objective != LEAST), 1e-12
    )

    def state(point: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The powers and ln SINRs (n,), and the links' rates; then the slopes of the last two."""
        sent, credited = np.exp(point[:size]), np.exp(point[size:-1]) / links.sinr_gap
        heard = noise + cross @ sent
        rate, slope = sums @ np.log1p(credited) / np.log(2), sums * credited / (1 + credited) / np.log(2)
        return sent, point[:size] - np.log(heard), rate, np.eye(size) - cross * sent / heard[:, None], slope

    def cost(point: Array) -> tuple[Array | float, Array]:
        sent, _, rate, _, slope = state(point)
        if model.objective == LEAST:
            return -point[-1], -np.eye(len(point))[-1]
        if model.objective == GEOMETRIC_MEAN:
            rate, slope = rate[model.counted] + 1e-300, slope[model.counted]
            return -model.shares @ np.log(rate), np.r_[np.zeros(size), -(model.shares / rate) @ slope, 0]
        paid = model.price[link] * sent
        return (paid.sum() - model.weight @ rate) / unit, np.r_[paid, -model.weight @ slope, 0] / unit

    def constraints(point: Array) -> Array:
        """One row for each, which must not be negative: its value, and then its slope by each variable."""
        sent, sinr, rate, by_power, slope = state(point)
        under = model.counted if model.objective == LEAST else model.counted[:0]
        spent, weight = sums[budgeted] * sent / links.budget[budgeted, None], model.weight[under, None] / unit
        parts = (
            (sinr - point[size:-1], by_power, -np.eye(size), 0),
            (sinr[floored] - np.log(floor[floored]) - MARGIN, by_power[floored], 0, 0),
            (1 - MARGIN - spent.sum(axis=1), -spent, 0, 0),
            (rate[needy] / links.min_rate[needy] - 1 - MARGIN, 0, slope[needy] / links.min_rate[needy, None], 0),
            (weight[:, 0] * rate[under] - point[-1], 0, weight * slope[under], -1),
        )
        blocks = []
        for part in parts:
            blocks.append(block := np.empty((len(part[0]), 2 * size + 2)))
            block[:, 0], block[:, 1 : size + 1], block[:, size + 1 : -1], block[:, -1] = part
        return np.vstack(blocks)

    def watch(point: Array) -> None:
        if deadline.expired():
            raise TimeoutError

    low = np.log(np.clip(FAINTEST * noise, low, high))
    start = np.r_[np.clip(np.log(power[is_on]), low, np.log(high)), np.zeros(size), 1.0]
    start[size:-1] = np.minimum(state(start)[1], np.log(links.max_sinr))
    ends = [*zip(low, np.log(high), strict=True), *[(-300, min(np.log(links.max_sinr), 300))] * size, (0, None)]
    limits = {"type": "ineq", "fun": lambda at: constraints(at)[:, 0], "jac": lambda at: constraints(at)[:, 1:].copy()}
    settings = {"maxiter": 80, "ftol": 1e-9}
    try:
        end = minimize(
            cost, start, jac=True, method="SLSQP", bounds=ends, constraints=limits, callback=watch, options=settings
        ).x
    except TimeoutError:
        return None
    sent = np.clip(np.exp(end[:size]), np.array([each.low for each in channels])[is_on], high)
    power[is_on] = sent
    return model.columns(chosen.user, chosen.channel, power) if (sent >= floor * (noise + cross @ sent)).all() else None
