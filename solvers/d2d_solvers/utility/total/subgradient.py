"""Good duals and good allocations for `total`, by subgradient steps on hill-climbed clusters. It proves nothing.

    π ← π + pace · (estimated bound − incumbent) / ‖excess‖² · excess          (Polyak, 1969)

where `excess` counts how often the best matching's clusters hold each pair, less 1.
"""

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.matching import Matching, find_regrets, match
from .incumbent import Incumbent

FRESH_SHARE = 0.6  # of each subgradient in the direction; the rest is momentum
PROMISING_PER_USER = 5
STEPS_BETWEEN_FULL_PASSES = 10


def estimate_duals(incumbent: Incumbent, channel: Array, most_steps: int) -> tuple[Array, list[tuple[Array, Array]]]:
    """From a first `channel` (L,) for each user: the best duals, and the channels and levels that later steps chose.

    It improves the incumbent on the way, and sets its regrets.
    """
    users, clusters = incumbent.users, incumbent.clusters
    duals = incumbent.links.alone[users, channel].max(axis=0) - 1
    steps, matching = min(10 + 2 * len(duals), most_steps), Matching.of_size(incumbent.network.num_channels)
    allowed, wanted = np.ones(clusters.level.shape, dtype=bool), np.ones(clusters.profit.shape, dtype=bool)
    direction, least, best_duals, chosen = np.zeros(len(duals)), np.inf, duals, []
    for step, pace in enumerate(np.geomspace(1.5, 0.15, steps)):
        is_full = step % STEPS_BETWEEN_FULL_PASSES == 0
        incumbent.climb(duals, wanted | is_full, allowed, restarts=1)
        estimate = match(clusters.profit, matching) + duals.sum()
        if incumbent.stop[0]:
            break
        if is_full:  # until the next full pass, only the promising subproblems are priced
            find_regrets(clusters.profit, matching)
            incumbent.regret = np.minimum(matching.regret, 3)
            wanted = matching.regret <= np.quantile(matching.regret, min(1, PROMISING_PER_USER / len(users)))
        level = clusters.level[users, matching.channel]
        if step % 2 == 0 or step > steps / 2:
            incumbent.offer(matching.channel, level, sweeps=3)
        if step > steps / 2:
            chosen.append((matching.channel.copy(), level))
        if estimate < least:
            least, best_duals = estimate, duals
        excess = (level != NOT_ADMITTED).sum(axis=0) - 1
        if not excess.any():
            incumbent.offer(matching.channel, level)
            if is_full:
                break
            wanted[:] = True
        direction += FRESH_SHARE * (excess - direction)
        gap = max(least - incumbent.value, 0.002 * len(duals))
        duals = duals + min(pace * gap / max(excess @ excess, 1), 0.5) * direction
    return best_duals, chosen
