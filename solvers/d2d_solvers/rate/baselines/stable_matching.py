"""`stable-matching`: the deferred acceptance of Gale and Shapley, "College admissions and the stability of marriage"
(1962), with pairs as students and channels as colleges.

A pair proposes to the channels by falling rate of its own, with no other pair there. A channel goes through its pairs
and the proposer, those that disturb its user least first, and keeps each while the constraints hold. A pair that
is turned away proposes to its next channel, and stays out when none is left.

Departures. Floors take the place of a quota. With max_pairs_per_channel alone the result is stable; with floors it
need not be, since whether a pair fits depends on the others. Pairs of `must_admit` rank first, and ties go to the
higher rate. `sharing` sets the powers.
"""

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.compiled import lean_kernel
from .scope import baseline, cellular_users
from .sharing import Sharing, admit, channel_search


@baseline(cellular_users)
@channel_search
def solve(sharing: Sharing, seed: int) -> None:
    defer_acceptance(sharing)


def defer_acceptance(sharing: Sharing) -> None:
    links, (channels, pairs) = sharing.links, sharing.power.shape
    harm = sharing.power * links.to_user[sharing.holder, np.arange(channels)]
    ranking = np.lexsort((-sharing.alone, harm, np.broadcast_to(~links.must_admit, harm.shape)))
    wishes = np.ascontiguousarray(np.argsort(-sharing.alone.T, kind="stable"))
    _propose(sharing, wishes, np.ascontiguousarray(ranking), np.zeros(pairs, np.int64), np.zeros(pairs, np.int64))


@lean_kernel
def _propose(sharing: Sharing, wishes: Array, ranking: Array, proposals: Array, waiting: Array) -> None:
    """`wishes` (K, Q) and `ranking` (Q, K) list the best first. `proposals` (K,) counts; `waiting` (K,) is scratch."""
    for _ in range(wishes.size):  # each round but the last has a proposal
        has_proposed = False
        for pair in range(len(wishes)):
            if sharing.channel[pair] != NOT_ADMITTED or proposals[pair] == len(ranking) or sharing.stop[0]:
                continue
            channel, count, has_proposed = wishes[pair, proposals[pair]], 0, True
            proposals[pair] += 1
            if admit(sharing, pair, channel):
                continue
            for rival in ranking[channel]:  # those ahead of the proposer stay in any case
                if rival == pair or (count and sharing.channel[rival] == channel):
                    waiting[count], sharing.channel[rival] = rival, NOT_ADMITTED
                    count += 1
            for rival in waiting[:count]:
                admit(sharing, rival, channel)
        if not has_proposed:
            return
