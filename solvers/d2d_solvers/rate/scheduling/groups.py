"""A bound for networks that are too large to search: the sum of the optima of groups of links, each alone.

Silencing the other groups lowers no rate and breaks no floor, so this holds for any groups. It is tightest when links
that disturb each other share a group.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.deadline import Deadline
from ..links import Links
from .links import Channel
from .tree import ANY_NODES, search


def bound_by_groups(gains: Links, count: int, deadline: Deadline) -> float:
    """With `count` groups of equal size. It is −inf if one of them is infeasible, and ∞ if time runs out first."""
    total = 0.0
    try:
        for pairs in _neighbours(gains, count, deadline):
            bound = search(Channel.of(gains, pairs, deadline), -np.inf, ANY_NODES, deadline.stop).bound
            total += bound if bound >= 0 else -np.inf
    except TimeoutError:
        return np.inf
    return total


def _neighbours(gains: Links, count: int, deadline: Deadline) -> list[Array]:
    """Each group grows by the link that is most tied to it, from the one that is most tied to the earlier groups."""
    cross = gains.cross[0]
    own, is_left = cross.diagonal() / gains.sinr_gap + 1e-300, np.ones(len(cross), dtype=bool)
    order, to_earlier = np.zeros(len(cross), dtype=np.int64), np.zeros(len(cross))
    groups = np.array_split(order, count)
    for group in groups:
        if deadline.expired():
            raise TimeoutError
        to_group = np.zeros(len(cross))
        for place in range(len(group)):
            group[place] = link = np.where(is_left, to_group if place else to_earlier, -1).argmax()
            is_left[link] = False
            sent, heard = cross[link], cross[:, link]
            to_group += np.sqrt(sent / (sent + own)) + np.sqrt(heard / (heard + own[link]))
        to_earlier += to_group
    return groups
