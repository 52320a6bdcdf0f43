"""Splits links into regions that disturb each other little, by recursive spectral bisection (Shi and Malik 2000).

It needs the gains alone, and no positions. A bound holds for any regions; compact ones make it tight.
"""

from collections.abc import Iterator

import numpy as np

from d2d_instances.network.fields import Array

SOFTENING = 0.35  # the power to which gains are raised, so that a few very close links do not decide every cut
MOST_SPECTRAL = 500  # links. An eigenvector of more takes too long


def split(cross: Array, links: Array, count: int, size: Array | None = None) -> Iterator[Array]:
    """At most `count` regions of about equal size, none empty, each made when it is asked for.

    Parameters
    ----------
    cross
        (K, K) gains between the links, in any one unit. The diagonal is ignored.
    links
        (n,) those to split.
    size
        (K,) how much each link counts towards the size of its region, above 0. By default 1.
    """
    if count <= 1 or len(links) <= 1:
        yield from [np.sort(links)] if len(links) else []
        return
    position = _by_two_poles(cross, links) if len(links) > MOST_SPECTRAL else _fiedler_vector(cross, links)
    links, half = links[np.argsort(position, kind="stable")], count // 2
    total = np.cumsum(np.ones(len(links)) if size is None else size[links])
    cut = 1 + abs(total[:-1] - total[-1] * half / count).argmin()
    yield from split(cross, links[:cut], half, size)
    yield from split(cross, links[cut:], count - half, size)


def _fiedler_vector(cross: Array, links: Array) -> Array:
    """(n,) places on a line, at which links that are closely tied lie near each other."""
    tie = cross[np.ix_(links, links)]
    np.fill_diagonal(tie, 0)
    tie = ((tie + tie.T) / (tie.max() or 1.0)) ** SOFTENING
    root = np.sqrt(tie.sum(axis=1) + 1e-30)
    constant = np.outer(root, root)  # taken out, since its eigenvalue ties with the wanted one if the links fall apart
    return np.linalg.eigh(tie / constant - 2 * constant / (root @ root))[1][:, -1] / root


def _by_two_poles(cross: Array, links: Array) -> Array:
    """(n,) how much nearer each link is to one than to the other of two that are far apart."""

    def nearness(pole: int) -> Array:
        return np.log(cross[links[pole], links] + cross[links, links[pole]] + np.finfo(float).tiny)

    to_one = nearness(int(nearness(0).argmin()))
    return to_one - nearness(int(to_one.argmin()))
