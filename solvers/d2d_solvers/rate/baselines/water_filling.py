"""`water-filling`: Yu, Ginis and Cioffi, "Distributed multiuser power control for digital subscriber lines" (2002).

The pairs take turns. Each treats the others as noise, and maximises its own rate: with g[q] its SINR for a unit of
power on channel q, it sends

    p[q] = max(0, μ − Γ / g[q]),   at the water level μ that spends its budget.

It ends when a round changes no power by more than the share `tolerance` of p_max, or after `steps` rounds.

Departures. This is the paper's inner loop: no outer one lowers the budgets to meet target rates. It starts from
`equal-power`. A power is cut to p_max, to `max_sinr` and to what the floors allow, so without a budget every pair sends
the most that it can. A pair keeps its best `max_channels_per_pair` channels, less any on which it would miss its floor.
With levels it takes the steps that add most rate for their power, as in bit loading. `spreading` has the rest.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.deadline import Deadline
from ..links import Links
from .equal_power import spread_evenly
from .scope import baseline, channels_for_a_pair
from .spreading import Spreading, spread_by


@baseline(channels_for_a_pair)
@spread_by
def solve(spreading: Spreading, deadline: Deadline, steps: int, tolerance: float) -> None:
    links, power = spreading.links, spreading.power
    spread_evenly(spreading, deadline)
    for _ in range(steps):
        before = power.copy()
        for pair in spreading.turns:
            if deadline.expired():
                return
            gain, (low, high) = np.maximum(spreading.gain(pair), 1e-100), spreading.limits(pair)
            best = spreading.allowed(links.budget[pair], low, high)
            kept = np.argsort(-best * gain, kind="stable")[: min(links.max_channels, np.count_nonzero(best))]
            fill = _filled if links.continuous else _loaded
            power[pair] = 0
            power[pair, kept] = fill(links, links.budget[pair], gain[kept], low[kept], best[kept])
        if abs(power - before).max(initial=0) <= tolerance * links.levels[-1]:
            return


def _filled(links: Links, budget: float, gain: Array, low: Array, high: Array) -> Array:
    """Powers on channels that are listed best first. Each is 0, or from `low` to `high`."""
    bottom, high = links.sinr_gap / gain, np.minimum(high, np.maximum(low, links.max_sinr / gain))
    power = high
    if high.sum() > budget:  # the power spent is piecewise linear in μ
        bottom -= bottom.min()
        corners = np.sort(np.append(bottom, bottom + high))
        level = np.interp(budget, np.clip(corners[:, None] - bottom, 0, high).sum(axis=1), corners)
        power = np.clip(level - bottom, 0, high)
        power *= min(1, budget / (power.sum() or budget))
    if not (is_short := power < low).any():
        return power
    worst = np.flatnonzero(is_short)[-1]
    return np.insert(_filled(links, budget, *np.delete([gain, low, high], worst, axis=1)), worst, 0)


def _loaded(links: Links, budget: float, gain: Array, low: Array, high: Array) -> Array:
    """The same with levels."""
    levels, power = links.levels, np.zeros(len(gain))
    slope = np.diff(links.rate(gain[:, None] * levels), prepend=0) / np.diff(levels, prepend=0)
    for channel, level in zip(
        *np.unravel_index(np.argsort(-slope, axis=None, kind="stable"), slope.shape), strict=True
    ):
        step, is_useful = levels[level] - power[channel], slope[channel, level] > 0 or not power[channel]
        if is_useful and low[channel] <= levels[level] <= high[channel] and 0 < step <= budget:
            power[channel], budget = levels[level], budget - step
    return power
