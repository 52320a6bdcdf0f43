"""The power update of `fplinq` and `wmmse`, which with one antenna are the same (Shen and Yu, 2018).

With g[j, k] the gain from transmitter j to receiver k, each step takes, for all links at once,

    I[k]  = noise + Σ_j≠k g[j, k] · p[j]
    z[k]  = g[k, k] · p[k] / I[k]                                        the SINR; WMMSE's weight is 1 + z
    y[k]² = w[k] · (1 + z[k]) · g[k, k] · p[k] / (g[k, k] · p[k] + I[k])²     its receiver is y / √(w · (1 + z))
    p[k]  = min(p_max, y[k]² · w[k] · (1 + z[k]) · g[k, k] / (Σ_j g[k, j] · y[j]²)²)

No step lowers Σ w · log2(1 + z). The kernel cancels common factors, so that nothing is lost at a high SINR.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import kernel
from ...support.deadline import Deadline
from ..links import Links


def climb(links: Links, share: Array, steps: int, deadline: Deadline, tolerance: float = -np.inf) -> Array:
    """Move each link's `share` (K,) of p_max by `steps` steps, or until one gains under `tolerance` bit. Returns it.

    Own gains are divided by Γ, and no step takes a power past what gives `max_sinr`.
    """
    _climb(links, share, steps, float(tolerance), deadline.stop)
    return share


@kernel
def _climb(links: Links, share: Array, steps: int, tolerance: float, stop: Array) -> None:
    gain, weight, count, last = links.cross[0], links.pair_weight, len(share), -np.inf
    heard, own, y_squared = np.empty(count), np.empty(count), np.empty(count)
    most = links.max_sinr / links.sinr_gap
    for k in range(count):
        own[k] = gain[k, k] / links.sinr_gap
    for _ in range(steps):
        for k in range(count):
            heard[k] = 1 / (links.per_noise[0, 0, k] * links.levels[-1])  # the noise, with p_max as the unit
        for j in range(count):
            if stop[0]:
                return
            for k in range(count):
                heard[k] += 0.0 if k == j else gain[j, k] * share[j]
        total = 0.0
        for k in range(count):
            sinr = own[k] * share[k] / heard[k]
            y_squared[k] = weight[k] * sinr / (own[k] * share[k] + heard[k])
            total += weight[k] * np.log2(1 + min(sinr, most))
        if total - last < tolerance:
            return
        last = total
        for k in range(count):
            if stop[0]:
                return
            harm = 0.0
            for j in range(count):
                harm += (own[k] if j == k else gain[k, j]) * y_squared[j]
            amplitude = np.sqrt(share[k]) * weight[k] * own[k] / heard[k]
            share[k] = min(1.0, (amplitude / harm) ** 2, most * heard[k] / own[k]) if amplitude > 0 else 0.0
