"""A kernel that has `rate/continuous/concave.py` choose α and the powers for the verifier's bound on ranges of SINR."""

import numpy as np

from d2d_instances.network.fields import Array

from ..rate.continuous import concave
from ..rate.continuous.cluster import Cluster
from ..rate.continuous.concave import maximise
from ..rate.continuous.scratch import Scratch
from ..support.compiled import kernel


@kernel
def seek(
    cluster: Cluster, lows: Array, highs: Array, starts: Array, cutoff: float, precision: float, scratch: Scratch
) -> tuple[Array, Array]:
    """For N of the verifier's boxes: α and ln x (N, 2n), and by how much the bound overrates each link (N, n).

    `starts` (N, 2n) has each α less its secant's slope, and each ln x, or NaN for none. They are moved on.
    """
    size, rows, members = cluster.size, scratch.rows, scratch.indices[concave.MEMBERS]
    found, errors = np.zeros((len(lows), 2 * size)), np.zeros((len(lows), size))
    for node in range(len(lows)):
        low, high, start, count, left = lows[node], highs[node], starts[node], 0, cutoff
        for link in range(size):
            weight, s_low, s_high = cluster.weight[link], low[size + link], high[size + link]
            errors[node, link] = top = weight * np.log1p(s_high)
            if min(low[link], s_low) <= 1e-100:
                left -= top
                continue
            t_low, t_high, bottom = np.log(s_low), np.log(s_high), weight * np.log1p(s_low)
            slope = (top - bottom) / (t_high - t_low) if t_high - t_low > 1e-6 else weight * s_high / (1 + s_high)
            rows[concave.BASE, count], rows[concave.SLOPE, count] = bottom - slope * t_low, slope
            rows[concave.LOW, count], rows[concave.HIGH, count] = t_low, t_high
            rows[concave.Y_LOW, count], rows[concave.Y_HIGH, count] = np.log(low[link]), np.log(high[link])
            rows[concave.PRICE, count] = rows[concave.TILT, count] = 0.0
            rows[concave.MULTIPLIER, count] = max(slope + start[link], 0.0)
            middle = (rows[concave.Y_LOW, count] + rows[concave.Y_HIGH, count]) / 2
            rows[concave.Y, count] = middle if np.isnan(start[size + link]) else start[size + link]
            members[count], count = link, count + 1
        maximise(cluster, count, left, precision, scratch)
        for place in range(count):
            link, slope = members[place], rows[concave.SLOPE, place]
            t_low, t_high, t = rows[concave.LOW, place], rows[concave.HIGH, place], rows[concave.T, place]
            found[node, link], start[link] = rows[concave.MULTIPLIER, place], rows[concave.MULTIPLIER, place] - slope
            found[node, size + link] = start[size + link] = rows[concave.Y, place]
            t = min(max(t, t_low), t_high)
            overrated = rows[concave.BASE, place] + slope * t - cluster.weight[link] * np.log1p(np.exp(t))
            errors[node, link] = overrated + 1e-7 * slope * (t_high - t_low)  # so that every range shrinks in the end
    return found, errors
