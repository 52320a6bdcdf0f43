"""`equal-power`: each pair spreads its budget evenly over as many channels as it may use. It is the start of iterative
water-filling, and what work on several channels compares with (as do Yu, Ginis and Cioffi, 2002).

Departures. Where not every pair can use every channel, they take turns to claim the one on which their SINR is highest.
A pair that gets fewer channels spreads its budget over those. A power is cut to p_max and to what the floors allow, and
rounded down to a level. `spreading` has the rest.
"""

import numpy as np

from ...support.deadline import Deadline
from .scope import baseline, channels_for_a_pair
from .spreading import Spreading, spread_by


def spread_evenly(spreading: Spreading, deadline: Deadline) -> None:
    links, power = spreading.links, spreading.power
    affordable = np.inf if links.continuous else np.floor(links.budget / links.levels[0])
    count = np.minimum(np.full(len(power), links.max_channels), affordable).astype(int)  # of channels, for each pair
    at_once = 1 if spreading.has_floors or links.max_pairs < len(power) else links.max_channels
    for pair in np.tile(spreading.turns, links.max_channels // at_once):
        if deadline.expired():
            return
        if wanted := min(at_once, count[pair] - np.count_nonzero(power[pair])):
            offer = spreading.allowed(links.budget[pair] / count[pair], *spreading.limits(pair)) * (power[pair] == 0)
            best = np.argsort(-offer * spreading.gain(pair), kind="stable")[:wanted]
            power[pair, best] += offer[best]
    for pair in spreading.turns:
        if 0 < (used := np.count_nonzero(power[pair])) < count[pair] and not deadline.expired():
            raised = spreading.allowed(links.budget[pair] / used, *spreading.limits(pair))
            power[pair] = np.maximum(power[pair], raised) * (power[pair] > 0)


solve = baseline(channels_for_a_pair)(spread_by(spread_evenly))
