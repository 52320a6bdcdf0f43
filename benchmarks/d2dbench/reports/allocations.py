"""What the figures need from the stored allocations themselves: link rates, and a network to map."""

import json
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from d2d_instances import Allocation, Network, Problem
from d2d_instances.network.fields import Array

from ..evaluation.state import link_state
from ..record.assessment import SHORT_ID, Knowledge
from ..record.store import Store
from .maps import has_map
from .standings import Standings

RATE_NETWORKS = 100  # enough for a smooth curve
MAP_PAIRS = 30  # the size that shows best
MAP_TRIES = 20


class LinkRates(NamedTuple):
    """The rates of all cellular users and of all pairs over some networks, in bit/s/Hz."""

    users: Array
    pairs: Array


class Rates(NamedTuple):
    """The link rates under each solver that covers all of some networks, and under their best known allocations."""

    solvers: dict[str, LinkRates]
    best: LinkRates
    networks: int


class Mapped(NamedTuple):
    instance: str
    network: Network
    allocation: Allocation
    is_proven: bool


@dataclass(frozen=True)
class Allocations:
    store: Store
    known: dict[tuple[str, str], Knowledge]

    @cached_property
    def _full_ids(self) -> dict[str, str]:
        return {network_id[:SHORT_ID]: network_id for network_id, _ in self.known}

    def rates(self, kind: type[Problem], runs: pd.DataFrame) -> Rates | None:
        """Over the first networks of `runs` that have a known allocation. Without an answer every rate is 0."""
        ids = [self._full_ids[key] for key in runs.network_id[runs.reference.notna()].unique()[:RATE_NETWORKS]]
        ids = [key for key in ids if self.known[key, kind.name].allocation]
        if not ids or kind.link_rates is Problem.link_rates:
            return None
        runs = runs[runs.network_id.map(self._full_ids).isin(ids)]
        slots = dict(zip(runs.network_id, runs.slots, strict=True))
        runs = runs[runs.covered.groupby(runs.solver).transform("all")]
        stored = {
            (row["network_id"], row["solver"], row["seed"]): row["allocation"]
            for row in self.store.rows(
                "SELECT network_id, plan.solver, seed, allocation FROM plan JOIN runs USING (key)"
                f" WHERE problem = ? AND network_id IN ({', '.join(['?'] * len(ids))})",
                kind.name,
                *ids,
            )
        }
        found, best = defaultdict(list), []
        for key in ids:
            problem = kind(self.store.network(key))
            best.append(_rates(problem, self.known[key, kind.name].allocation, slots[key[:SHORT_ID]]))
            for run in runs[runs.network_id == key[:SHORT_ID]].itertuples():
                allocation = None if np.isnan(run.value) else stored[key, run.solver, run.seed]
                found[run.solver].append(_rates(problem, allocation, run.slots))
        return Rates({solver: _pooled(parts) for solver, parts in found.items()}, _pooled(best), len(ids))

    def to_map(self, standings: Standings) -> Mapped | None:
        """The best known allocation on a network that has positions, and about MAP_PAIRS pairs."""
        networks = standings.networks[standings.networks.reference.notna() & (standings.networks.slots == 1)]
        sample = networks.groupby(["pairs", "cellular"]).head(MAP_TRIES // 4)
        sample = sample.sort_values("pairs", key=lambda pairs: abs(pairs - MAP_PAIRS), kind="stable")
        for short_id, instance in sample.instance[:MAP_TRIES].items():
            key = self._full_ids[short_id]
            network, best = self.store.network(key), self.known[key, standings.problem]
            if best.allocation and has_map(network):
                allocation = standings.kind(network).complete(json.loads(best.allocation))
                return Mapped(instance, network, allocation, best.proven)
        return None


def _rates(problem: Problem, allocation: str | None, slots: int) -> LinkRates:
    rates = problem.link_rates(json.loads(allocation)) if allocation else None
    if allocation and problem.network.has_estimates:  # a link in outage earns nothing
        state = link_state(problem, problem.complete(json.loads(allocation)))
        rates = state.user_rates, state.pair_rates
    users, pairs = rates or (np.zeros(problem.network.num_cellular), np.zeros(problem.network.num_pairs))
    return LinkRates(users / slots, pairs / slots)


def _pooled(parts: list[LinkRates]) -> LinkRates:
    return LinkRates(*map(np.concatenate, zip(*parts, strict=True)))
