"""The clusters whose powers have been worked out. A cluster's value does not depend on the duals, so it is kept."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...clusters.pricing import Columns
from ...outcome import Goal
from ..links import Links
from .cluster import Cluster, gather
from .search import LEAST_SHARE, Found, Search

MOST_KNOWN = 50_000

Key = tuple[int, int, tuple[int, ...]]  # a cluster: its user, channel and pairs in rising order


class Known:
    """Each cluster's best powers so far, with its own floors, and a bound on its value."""

    def __init__(self, links: Links, search: Search, room: Cluster) -> None:
        self.links, self.search, self.room = links, search, room
        self.found: dict[Key, Found] = {}
        self.keys: dict[tuple[int, ...], list[Key]] = defaultdict(list)  # by user and channel
        self.work = 0

    def cluster(self, key: Key) -> Cluster:
        """Valid until the next call."""
        return gather(self.links, key[0], key[1], np.array(key[2], dtype=np.int64), self.room)

    def keep(self, key: Key, value: float, power: Array) -> Found:
        """Note a cluster's powers, unless better ones are known."""
        old = self.found.get(key)
        if not old or old.value < value:
            self._store(key, Found(float(value), power, old.bound if old else np.inf, 0))
        return self.found[key]

    def solved(self, key: Key, goal: Goal, budget: int, spare: float = 0.0) -> Found:
        """A cluster, searched until it meets `goal`. A search aims `spare` below the target, to serve nearby duals."""
        old = self.found.get(key)
        if old and old.bound <= goal.cutoff(old.value):
            return old
        cluster, goal = self.cluster(key), Goal(goal.relative, goal.absolute, goal.target - spare)
        found = self.search.run(cluster, goal, budget, old, LEAST_SHARE if cluster.size < 8 else None)
        self.work += found.work // 2 + 20
        self._store(key, found._replace(bound=min(found.bound, old.bound)) if old else found)
        return self.found[key]

    def _store(self, key: Key, found: Found) -> None:
        if len(self.found) > MOST_KNOWN:
            self.found, self.keys = {}, defaultdict(list)
        if key not in self.found:
            self.keys[key[:2]].append(key)
        self.found[key] = found

    def best(self, count: int, merit: Callable[[Key, float], float], among: Iterable[Key]) -> list[Key]:
        """The feasible clusters of greatest `merit`, which is given each one's key and value. −inf rules one out."""
        merits = {key: merit(key, self.found[key].value) for key in among}
        return [key for key in heapq.nlargest(count, merits, key=merits.__getitem__) if merits[key] > -np.inf]

    def columns(self, keys: Iterable[Key]) -> Columns:
        """Those of the clusters that have feasible powers. The payload is unused, but has the type of a pool's."""
        keys = [key for key in keys if key in self.found and self.found[key].value > -np.inf]
        member = np.zeros((len(keys), len(self.links.must_admit)), dtype=bool)
        for row, key in enumerate(keys):
            member[row, list(key[2])] = True
        user, channel = (np.array([key[part] for key in keys], dtype=np.int64) for part in range(2))
        utility = np.array([self.found[key].value for key in keys], dtype=float)
        return Columns(user, channel, member, utility, np.where(member, 0, NOT_ADMITTED).astype(np.int16))
