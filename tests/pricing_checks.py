"""A pricer's searches against a table of every cluster. No heuristic runs first, so none can hide a lost cluster."""

from itertools import product

import numpy as np
import pytest

from d2d_solvers.clusters.pricing import UNLIMITED, Clusters, Request


def every_choice(pairs, levels):
    """(N, K) each pair's level, or −1."""
    return np.array(list(product(range(-1, levels), repeat=pairs))).reshape(-1, pairs)


def random_request(pricer, duals, random):
    empty = pricer.empty_columns()
    is_open = np.zeros((min(pricer.num_users + 1, pricer.num_channels), pricer.num_channels), dtype=bool)
    is_open[empty.user, empty.channel] = random.random(len(empty.user)) < 0.9
    allowed = random.random((*is_open.shape, len(duals))) < random.choice([0.85, 1])
    return Request(duals, is_open, allowed, np.full(is_open.shape, -np.inf), empty.take(np.zeros(0, dtype=int)))


def profits(request, choices, utility):
    """(R, Q, N) from the utilities (R, Q, N), and −inf where the request rules a cluster out."""
    fits = (request.allowed[:, :, None] | (choices < 0)).all(axis=3) & request.is_open[..., None]
    return np.where(fits, utility - (choices >= 0) @ request.duals, -np.inf)


def check_bounds(pricer, request, profit):
    """Exact when complete, also from a threshold just under the best, and valid when cut short. Returns if it was."""
    best, is_open = profit.max(axis=2), request.is_open
    for enough in (np.where(is_open, profit[..., 0], 0), np.where(is_open, best - 1e-3, 0)):
        pricer.forget()
        priced = pricer.exact(request, enough - 1e-6, 1e-8, UNLIMITED)
        assert priced.is_complete
        assert (priced.profit >= best).all()
        assert priced.profit[is_open] == pytest.approx(best[is_open], abs=1e-6)
        found, columns = np.full(best.shape, -np.inf), priced.columns
        np.maximum.at(found, columns[:2], columns.utility - columns.member @ request.duals)
        assert found[is_open] == pytest.approx(best[is_open], abs=1e-6)
    pricer.forget()
    hurried = pricer.exact(request, np.where(is_open, profit[..., 0], 0), 1e-8, 1)
    assert (hurried.profit >= best).all()
    return not hurried.is_complete


def check_enumeration(pricer, request, choices, profit, slack):
    """Every set of pairs within the slack is listed at its best levels, and nothing else is."""
    needed = np.where(request.is_open, profit.max(axis=2) - slack, 0)
    clusters = Clusters.of_size(profit.size + 1, profit.size * choices.shape[1] + 1)
    count = pricer.enumerate_clusters(request, needed, slack * request.is_open, clusters)
    columns, weights = clusters.take(np.arange(count)).columns(choices.shape[1]), 2 ** np.arange(choices.shape[1])
    expected, listed = np.full((2, *needed.shape, 2 ** choices.shape[1]), -np.inf)
    for where in np.ndindex(needed.shape):
        np.maximum.at(expected[where], (choices >= 0) @ weights, profit[where])
    found = columns.utility - columns.member @ request.duals
    np.maximum.at(listed, (columns.user, columns.channel, columns.member @ weights), found)
    is_due = expected > needed[..., None]
    assert listed[is_due] == pytest.approx(expected[is_due], abs=1e-7)
    assert (found > needed[columns[:2]] - 1e-6).all()
    assert (listed <= expected + 1e-7).all()
