"""The clusters that a search has found, with one entry for each user, channel and set of pairs."""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.pricing import Clusters
from ...support.compiled import inlined
from .levels import Ranges

EMPTY = 0


class Found(NamedTuple):
    """A list of clusters and its hash table, with linear probing."""

    clusters: Clusters
    slot: Array  # (a power of two,) int32: 1 + an index into the list, or EMPTY
    size: Array  # (1,) of the list
    tag: Array  # (K + 2,) random numbers for the pairs, the user and the channel, which sum to a cluster's hash
    place: Array  # (K,) scratch: each pair's link in the set at hand, and NOT_ADMITTED between calls

    @classmethod
    def into(cls, clusters: Clusters, pairs: int) -> "Found":
        slot = np.zeros(2 << len(clusters.user).bit_length(), dtype=np.int32)
        tag = np.random.default_rng(0).integers(2**40, size=pairs + 2)
        return cls(clusters, slot, np.zeros(1, dtype=np.int64), tag, np.full(pairs, NOT_ADMITTED))


@inlined
def find_slot(found: Found, ranges: Ranges, user: int, channel: int, size: int) -> int:
    """The slot that holds the set of pairs in `ranges`, or the empty one where it belongs."""
    clusters, slot = found.clusters, user * found.tag[-1] + channel * found.tag[-2]
    for index in range(1, size):
        found.place[ranges.link[index]["pair"]] = index
        slot += found.tag[ranges.link[index]["pair"]]
    while True:
        slot &= len(found.slot) - 1
        if found.slot[slot] == EMPTY:
            break
        entry = found.slot[slot] - 1
        is_same = clusters.user[entry] == user and clusters.channel[entry] == channel
        is_same &= clusters.start[entry] + size - 1 == clusters.start[entry + 1]
        for member in range(clusters.start[entry], clusters.start[entry + 1]):
            is_same &= found.place[clusters.pair[member]] != NOT_ADMITTED
        if is_same:
            break
        slot += 1
    for index in range(1, size):
        found.place[ranges.link[index]["pair"]] = NOT_ADMITTED
    return slot


@inlined
def store(found: Found, slot: int, ranges: Ranges, user: int, channel: int, size: int) -> bool:
    """Write the best levels in `ranges` to the slot's entry. Returns False if there is no room for a new one."""
    clusters, count = found.clusters, found.size[0]
    if found.slot[slot] == EMPTY:
        if count == len(clusters.user) or clusters.start[count] + size - 1 > len(clusters.pair):
            return False
        clusters.start[count + 1] = clusters.start[count] + size - 1
        found.slot[slot] = found.size[0] = count + 1
    entry = found.slot[slot] - 1
    clusters.user[entry], clusters.channel[entry], clusters.utility[entry] = user, channel, ranges.utility[0]
    for index in range(1, size):
        member = clusters.start[entry] + index - 1
        clusters.pair[member], clusters.level[member] = ranges.link[index]["pair"], ranges.link[index]["best"]
    return True
