"""A kernel that asks `rate/continuous/boxes.py` whether tangents close a box, before the tree commits to them."""

import numpy as np

from d2d_instances.network.fields import Array

from ..rate.continuous.boxes import TOUCH, bound_box
from ..rate.continuous.cluster import Cluster
from ..rate.continuous.node import ADMITTED, FIELDS, POINT, X_HIGH, X_LOW
from ..rate.continuous.scratch import Scratch
from ..support.compiled import kernel

BUDGET = 20_000  # sets of corners, for one box


@kernel
def try_corners(
    cluster: Cluster, lows: Array, highs: Array, points: Array, cutoff: float, scratch: Scratch
) -> tuple[Array, Array]:
    """For N boxes: whether no corner is above the cutoff, and the m (N, n) of the tangents.

    The tangents lie near `points` (N, n), each of which moves to the corner at which the search of its box ended.
    """
    size = cluster.size
    closes, touches, node = np.zeros(len(lows), np.bool_), np.zeros((len(lows), size)), np.zeros((FIELDS, size))
    for box in range(len(lows)):
        for link in range(size):
            node[X_LOW, link], node[X_HIGH, link] = lows[box, link], highs[box, link]
            node[POINT, link], node[ADMITTED, link] = points[box, link], 1.0
        closes[box] = bound_box(cluster, node, cutoff, BUDGET, scratch)[0] <= cutoff
        for link in range(size):
            points[box, link], touches[box, link] = node[POINT, link], scratch.rows[TOUCH, link]
    return closes, touches
