"""Several channels: a bound from duals of the pairs, the users and the channels."""

import numpy as np

from .files import Array
from .problem import ROUNDING, Links, Problem
from .tree import BATCH_ENTRIES, Method


class Clusters(Method):
    """Each variable is 0 or 1. With R rows of users they say, in order, whether a user holds a channel (R, Q), a pair
    is beside a user (R, K), a pair is on a channel (Q, K), and a pair is admitted (K,)."""

    def __init__(self, problem: Problem) -> None:
        self.problem, (rows, channels), pairs = problem, problem.may_hold.shape, problem.pairs
        self.shapes = (rows, channels), (rows, pairs), (channels, pairs), (1, pairs)
        self.ends, self.width = np.cumsum(np.prod(self.shapes, axis=1)), pairs + rows + channels
        self.low, self.high = np.zeros(self.ends[-1]), np.ones(self.ends[-1])
        self.times = np.append(np.ones(problem.users), channels - problem.users)[:rows]  # channels of each row

    def choices(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """What a box leaves: users on channels (R, Q), the pairs allowed with each (R, Q, K), those required (K,)."""
        must = list(map(np.reshape, np.split(low > 0, self.ends[:-1]), self.shapes))
        may = list(map(np.reshape, np.split(high >= 1, self.ends[:-1]), self.shapes))
        # In each column at most one variable is 1, and a real user holds one channel.
        holds, beside, on, admitted = (can & (one.sum(axis=0) == one) for one, can in zip(must, may, strict=True))
        holds[: self.problem.users] &= (must[0].sum(axis=1, keepdims=True) == must[0])[: self.problem.users]
        required = self.problem.required | np.vstack(must[1:]).any(axis=0)
        return holds & self.problem.may_hold, beside[:, None] & on & admitted, required

    def bound(self, low: Array, high: Array, multipliers: Array) -> Array:
        return np.array([self._leaf_bound(*leaf) for leaf in zip(low, high, multipliers, strict=True)])

    def _leaf_bound(self, low: Array, high: Array, multipliers: Array) -> float:
        is_open, allowed, required = self.choices(low, high)
        of_pairs, of_users, of_channels = np.split(multipliers, [len(required), len(required) + len(is_open)])
        of_pairs = np.where(required, of_pairs, np.maximum(of_pairs, 0))
        greatest = self.reduced_costs(of_pairs, is_open, allowed, of_users[:, None] + of_channels)
        of_channels = np.maximum(of_channels, (greatest - of_users[:, None]).max(axis=0))
        terms = np.concatenate([of_pairs, self.times * of_users, of_channels])
        return terms.sum() + ROUNDING * abs(terms).sum()

    def reduced_costs(self, duals: Array, is_open: Array, allowed: Array, enough: Array) -> Array:
        """(R, Q) bounds on a cluster's value less its pairs' duals. None needs to be lower than `enough`."""
        greatest = np.full(is_open.shape, -np.inf)
        for at in zip(*np.nonzero(is_open), strict=True):
            greatest[at] = self._search(self.problem.links(*at), duals, allowed[at], enough[at])
        return greatest

    def _search(self, links: Links, duals: Array, allowed: Array, best: float) -> float:
        """Adds one pair at one level at a time, to N clusters of n members at once. The user is the first member."""
        rate, levels, (own, cross, weight, price, floor) = self.problem.rate, self.problem.levels, links
        cost = np.append(duals, 0)[:, None] + price[:, None] * levels  # (K + 1, M)
        # In some best cluster each pair's weighted rate covers its cost, which is one more floor.
        covering = np.divide(cost, weight[:, None], out=np.where(cost < 0, -np.inf, np.inf), where=weight[:, None] > 0)
        covering = np.expm1(covering) if self.problem.is_shannon else np.exp(covering)
        covering[-1] = 0
        signal = own[:, None] * levels
        limit = signal / (np.maximum(np.maximum(covering, floor[:, None]), 1e-300) * (1 - ROUNDING))  # on what it hears
        if limit[-1, -1] < 1:
            return -np.inf
        kept = np.append(allowed & (limit >= 1 + cross[-1, :, None]).any(axis=1)[:-1], True)
        signal, weight, cost, limit, cross = signal[kept], weight[kept], cost[kept], limit[kept], cross[kept][:, kept]
        extremes = abs(rate(signal[:, -1])) + abs(rate(signal[:, 0] / (1 + cross.sum(axis=0))))
        allowance = ROUNDING * (weight @ (extremes + (not self.problem.is_shannon)) + abs(cost).max(axis=1).sum())

        size, user = len(cross), np.array([[-1]])
        stack = [(user, user, np.arange(size)[None] < size - 1)]  # members (N, n), their levels, candidates (N, size)
        while stack:
            self.check_time()
            member, level, is_candidate = stack.pop()
            x = np.zeros(is_candidate.shape)
            each, places = np.arange(len(member))[:, None], self.problem.cap + 1 - member.shape[1]
            x[each, member] = levels[level]
            heard = 1 + x @ cross
            quiet, sent = heard[each, member], signal[member, level]
            earned = weight[member] * rate(sent / quiet)
            value = (earned - cost[member, level]).sum(axis=1)
            best, room = max(best, value.max()), np.maximum(limit[member, level] - quiet, ROUNDING * quiet)

            # One row for each candidate of each cluster, and a column for each level.
            node, pair = np.nonzero(is_candidate & (places > 0))
            to_members, hears = cross[pair[:, None], member[node]], heard[node, pair, None]
            fits = (hears <= limit[pair]) & (levels * (to_members / room[node]).max(axis=1)[:, None] <= 1)
            loudest, gains = np.zeros(x.shape), np.full(x.shape, -np.inf)
            loudest[node, pair] = (fits * levels).max(axis=1)
            rise = np.clip((loudest @ cross)[each, member], ROUNDING * quiet, room)
            slope = np.maximum(earned - weight[member] * rate(sent / (quiet + rise)), 0) / rise  # of the secant
            harm = levels * (to_members * slope[node]).sum(axis=1)[:, None]
            gain = np.where(fits, weight[pair, None] * rate(signal[pair] / hears) - cost[pair] - harm, -np.inf)

            # In order of gain: each child takes one candidate, and keeps only the later ones.
            gains[node, pair] = gain.max(axis=1)
            order, rank = np.argsort(-gains, axis=1), np.zeros(x.shape, dtype=np.int16)
            rank[each, order] = np.arange(size)
            so_far, place = np.maximum(gains[each, order], 0).cumsum(axis=1), rank[node, pair]
            later = so_far[node, np.minimum(place + places - 1, size - 1)] - so_far[node, place]
            row, chosen = np.nonzero((value[node] + later)[:, None] + gain > best)
            for start in range(0, len(row), batch := 1 + BATCH_ENTRIES // size):
                some = row[start : start + batch]
                grown = np.c_[member[node[some]], pair[some]], np.c_[level[node[some]], chosen[start : start + batch]]
                stack.append((*grown, (loudest > 0)[node[some]] & (rank[node[some]] > place[some, None])))
        return best + allowance


class Prefixes(Clusters):
    """`cellular`, where pairs only disturb. All take the lowest level, and a best cluster is a prefix of one order."""

    def prefixes(self, duals: Array, allowed: Array) -> tuple[Array, Array]:
        """The order of the pairs (L, Q, K), and the reduced cost of each prefix (L, Q, K + 1)."""
        problem, pays = self.problem, np.maximum(-duals, 0) * allowed
        heard = problem.power_levels[0] * problem.to_user.transpose(1, 2, 0) / problem.noise
        order = np.argsort(np.divide(heard, pays, out=np.full(pays.shape, np.inf), where=pays > 0), axis=2)
        heard, pays = (np.insert(np.take_along_axis(a, order, 2).cumsum(axis=2), 0, 0, axis=2) for a in (heard, pays))
        utility = problem.rate(problem.user_power * problem.user_gain[..., None] / problem.noise / (1 + heard))
        return order, utility + pays + ROUNDING * (abs(utility) + pays + 1)

    def reduced_costs(self, duals: Array, is_open: Array, allowed: Array, enough: Array) -> Array:
        return np.where(is_open, self.prefixes(duals, allowed)[1].max(axis=2), -np.inf)
