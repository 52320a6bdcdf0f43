"""`coloring`: the greedy colouring of Welsh and Powell, "An upper bound for the chromatic number of a graph and its
application to timetabling problems" (1967), on a conflict graph, with channels as colours.

Two pairs are joined if no channel can hold the two of them within the constraints. By falling degree, each pair
takes a colour that no neighbour has. A graph does not see interference add up, so a colour on which the pair would
break a floor is passed over, and a pair with no colour left is dropped.

Departures. Work on D2D draws the edges in many ways, often by distance; these come from the floors. A pair takes the
least used colour, and among those the best for its own rate: the first free one would crowd one channel and leave
others empty. Pairs of `must_admit` go first. `sharing` sets the powers.
"""

import numpy as np

from d2d_instances.network.fields import Array

from .scope import baseline, several_channels
from .sharing import Sharing, admit, channel_search


@baseline(several_channels)
@channel_search
def solve(sharing: Sharing, seed: int) -> None:
    if (joined := conflict_graph(sharing)) is None:
        return
    uses = np.zeros(len(sharing.holder), dtype=np.int64)
    for pair in np.lexsort((-np.count_nonzero(joined, axis=1), ~sharing.links.must_admit)):
        taken = set(sharing.channel[joined[pair]].tolist())
        for channel in np.lexsort((-sharing.alone[:, pair], uses)).tolist():
            if sharing.stop[0]:
                return
            if channel not in taken and admit(sharing, pair, channel):
                uses[channel] += 1
                break


def conflict_graph(sharing: Sharing) -> Array | None:
    """(K, K) whether two pairs can share no channel; None if time runs out."""
    links, power, alone, holder = sharing.links, sharing.power, sharing.alone, sharing.holder
    channels, pairs = np.arange(len(holder)), len(links.pair_floor)
    per_noise, harm = links.per_noise[holder, channels], power * links.to_user[holder, channels]
    snr, user_floor = links.snr[holder, channels, None], links.user_floor[holder, None]
    joined = np.zeros((pairs, pairs), dtype=bool)
    for k in range(pairs):  # (Q, K): pair k with each other pair, on each channel
        if sharing.stop[0]:
            return None
        fits = snr / (1 + harm[:, k, None] + harm) >= user_floor
        fits &= alone / (1 + power[:, k, None] * links.cross[:, k] * per_noise) >= links.pair_floor
        fits &= alone[:, k, None] / (1 + power * links.cross[:, :, k] * per_noise[:, k, None]) >= links.pair_floor[k]
        joined[k] = ~fits.any(axis=0) | (links.max_pairs < 2)
        joined[k, k] = False
    return joined
