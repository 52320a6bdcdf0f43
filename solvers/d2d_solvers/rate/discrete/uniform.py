"""`random`: a random matching, and then for each pair in random order a uniform choice among what still fits.

The choice is a channel, or staying out unless the pair must be admitted, and then a level.
"""

from collections.abc import Callable

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...base import Result, unproven
from ...support.deadline import Deadline
from ..links import Links
from ..start import heuristic


@heuristic
def solve(problem: Problem, links: Links, deadline: Deadline, seed: int, attempts: int = 2000) -> Result:
    return first_feasible(_draw, links, deadline, seed, attempts)


def first_feasible(
    draw: Callable[..., Allocation | None], links: Links, deadline: Deadline, seed: int, attempts: int
) -> Result:
    """The first allocation that `draw(links, holder, random, deadline)` gives, each try on a new random matching."""
    random = np.random.default_rng(seed)
    for _ in range(attempts):
        holder = links.best_holders(random.random(links.snr.shape))
        if holder is None:
            break
        allocation = draw(links, holder, random, deadline)
        if allocation is not None or deadline.expired():
            return unproven(allocation, "stopped at the time limit" if deadline.expired() else "")
    return unproven(None, "no draw met every constraint")


def _draw(links: Links, holder: Array, random: np.random.Generator, deadline: Deadline) -> Allocation | None:
    """None if a required pair fits nowhere. Those go first."""
    pairs = len(links.must_admit)
    pair_channel, pair_level = np.full(pairs, NOT_ADMITTED), np.zeros(pairs, dtype=np.int64)
    for pair in np.lexsort((random.random(pairs), ~links.must_admit)):
        for channel in random.permutation(np.arange(0 if links.must_admit[pair] else NOT_ADMITTED, len(holder))):
            if channel == NOT_ADMITTED or deadline.expired():
                break
            members = np.append(np.flatnonzero(pair_channel == channel), pair)
            power = np.tile(links.levels[pair_level[members]], (len(links.levels), 1))
            power[:, -1] = links.levels
            fitting = np.flatnonzero(links.value(int(holder[channel]), int(channel), members, power) > -np.inf)
            if len(fitting):
                pair_channel[pair], pair_level[pair] = channel, random.choice(fitting)
                break
        if links.must_admit[pair] and pair_channel[pair] == NOT_ADMITTED:
            return None
    return links.allocation(holder, pair_channel, pair_level)
