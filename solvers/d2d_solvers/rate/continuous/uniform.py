"""`random`: a random matching, and then for each pair in random order a uniform choice among what still fits.

The choice is a channel, or staying out unless the pair must be admitted, and then a power in the interval that the
floors leave. Each user's power is uniform between its limits, and no lower than its floor needs.
"""

from functools import partial

import numpy as np

from d2d_instances import Allocation, Network, Problem
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...base import Result
from ...support.deadline import Deadline
from ..discrete.uniform import first_feasible
from ..links import Links
from ..start import heuristic


@heuristic
def solve(problem: Problem, links: Links, deadline: Deadline, seed: int, attempts: int = 2000) -> Result:
    return first_feasible(partial(_draw, problem.network), links, deadline, seed, attempts)


def _draw(
    network: Network, links: Links, holder: Array, random: np.random.Generator, deadline: Deadline
) -> Allocation | None:
    """None if a required pair fits nowhere. Those go first."""
    users, pairs, cellular_channel = network.num_cellular, network.num_pairs, links.cellular_channel(holder)
    user_power, signal, user_heard = np.zeros(users), np.zeros(users + 1), np.ones(users + 1)  # over the noise
    heard = np.full((len(holder), pairs), network.noise)
    if users:
        each = np.arange(users)
        per_power = links.snr[each, cellular_channel] / network.cellular_power
        least = np.clip(links.user_floor[:-1] / per_power, network.min_cellular_power, network.cellular_power)
        user_power = np.minimum(random.uniform(least, network.cellular_power), network.cellular_power)
        signal[:-1] = user_power * per_power
        heard[cellular_channel] += user_power[:, None] * network.cellular_to_pair[each, :, cellular_channel]
    pair_channel, power = np.full(pairs, NOT_ADMITTED), np.zeros(pairs)
    for pair in np.lexsort((random.random(pairs), ~links.must_admit)):
        for channel in random.permutation(np.arange(0 if links.must_admit[pair] else NOT_ADMITTED, len(holder))):
            if channel == NOT_ADMITTED or deadline.expired():
                break
            user, members, cross = holder[channel], np.flatnonzero(pair_channel == channel), links.cross[channel]
            signals = np.append(power[members] * cross[members, members], signal[user])
            floors = np.append(links.pair_floor[members], links.user_floor[user])
            harm = np.append(cross[pair, members], links.to_user[user, channel, pair])
            with np.errstate(divide="ignore", invalid="ignore"):  # NaN where there is no floor, or no harm
                room = signals / floors - np.append(heard[channel, members], user_heard[user])
                high = np.fmin.reduce(np.maximum(room, 0) / harm, initial=links.levels[-1])
                low = np.fmax(links.pair_floor[pair] * heard[channel, pair] / cross[pair, pair], 0)
            if len(members) < links.max_pairs and low <= high:
                pair_channel[pair], power[pair] = channel, min(random.uniform(low, high), high)
                heard[channel] += np.where(np.arange(pairs) == pair, 0, power[pair] * cross[pair])
                user_heard[user] += power[pair] * harm[-1]
                break
        if links.must_admit[pair] and pair_channel[pair] == NOT_ADMITTED:
            return None
    is_free = users and network.min_cellular_power < network.cellular_power
    return Allocation(cellular_channel, pair_channel, power, user_power if is_free else None)
