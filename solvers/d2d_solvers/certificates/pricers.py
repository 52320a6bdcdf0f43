"""The pricer of each problem on several channels. Those of `sum-rate` and `total` are the solvers' own."""

from typing import Any

import numpy as np

from d2d_instances import Allocation, Problem
from d2d_instances.network.fields import Array
from d2d_verify.clusters import Prefixes

from ..clusters.pricing import Columns, Priced, Pricer, Request
from ..rate.alone import values_alone
from ..rate.discrete.incumbent import Incumbent
from ..rate.discrete.pricer import RatePricer
from ..rate.engine import USUAL_VALUE
from ..rate.links import Links
from ..support.deadline import Deadline
from ..utility.total.pricer import TotalPricer
from .clusters import cluster_tree
from .tree import Task, Tree


def sum_rate_tree(problem: Problem, task: Task) -> Tree:
    links = Links.of(problem.network)
    of_pairs, of_users = values_alone(links)
    most = np.append(of_pairs, of_users).max(initial=0)
    unit = min(most / USUAL_VALUE, task.cutoff if task.cutoff > 0 else np.inf) or 1.0
    links = links._replace(pair_weight=links.pair_weight * (of_pairs > -np.inf)).in_units_of(unit)

    def pricer(deadline: Deadline) -> Pricer:
        holder: Any = links.best_holders()  # if there is none, the root is closed without a pricer
        return RatePricer(links.for_bounds(), Incumbent(links.for_answers(), holder, deadline, 0))

    return cluster_tree(task, pricer, unit, links.may_hold[: problem.network.num_channels])


def total_tree(problem: Problem, task: Task) -> Tree:
    return cluster_tree(task, lambda deadline: TotalPricer(problem, deadline, 0), 1.0, task.method.problem.may_hold)


def cellular_tree(task: Task) -> Tree:
    known: Any = task.allocation  # `exact` always has one
    return cluster_tree(task, lambda _: PrefixPricer(task.method, known), 1.0, task.method.problem.may_hold)


class PrefixPricer(Pricer):
    """Takes its columns from the verifier's prefixes. It keeps no incumbent: `known` only gives it a start."""

    value = -np.inf

    def __init__(self, method: Prefixes, known: Allocation) -> None:
        self.method, self.known, problem = method, known, method.problem
        self.num_users, self.num_channels, self.required = problem.users, problem.channels, problem.required
        self.snr = problem.user_power * problem.user_gain / problem.noise
        self.heard = problem.power_levels[0] * problem.to_user.transpose(1, 2, 0) / problem.noise  # (L, Q, K)

    def allocation(self) -> None:
        return None

    def round(self, columns: Columns) -> None:
        return None

    def _columns(self, user: Array, channel: Array, member: Array) -> Columns:
        sinr = self.snr[user, channel] / (1 + (self.heard[user, channel] * member).sum(axis=1))
        return Columns(user, channel, member, self.method.problem.rate(sinr), np.zeros(len(user)))

    def empty_columns(self) -> Columns:
        user, channel = np.indices(self.snr.shape).reshape(2, -1)
        return self._columns(user, channel, np.zeros((len(user), len(self.required)), dtype=bool))

    def start(self) -> tuple[Array, Columns]:
        """Each pair's dual is its share, by interference, of what its user loses."""
        user, channel = np.arange(self.num_users), self.known.cellular_channel
        columns = self._columns(user, channel, self.known.pair_channel == channel[:, None])
        heard = self.heard[user, channel] * columns.member
        loss = self.method.problem.rate(self.snr[user, channel]) - columns.utility
        duals = -(loss / np.maximum(heard.sum(axis=1), 1e-300)) @ heard
        self.box_width = max(0.3 * abs(duals).sum() / (len(duals) + 1), 1e-6)
        return duals, columns

    def exact(self, request: Request, enough: Array, tolerance: float, budget: int) -> Priced:
        order, by_prefix = self.method.prefixes(request.duals, request.allowed)
        greatest = np.where(request.is_open, by_prefix.max(axis=2), -np.inf)
        user, channel = np.nonzero(greatest > request.entering)
        member = np.argsort(order[user, channel], axis=1) < by_prefix[user, channel].argmax(axis=1)[:, None]
        return Priced(greatest, self._columns(user, channel, member & request.allowed[user, channel]))
