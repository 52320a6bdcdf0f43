"""Best-first branch and bound over any relaxation (Land and Doig, 1960).

At any stop, optimum ≤ max(incumbent, the bounds of the open nodes).
"""

import heapq
from abc import ABC, abstractmethod
from itertools import count
from typing import Generic, TypeVar

import numpy as np

from d2d_instances import Allocation

from ..outcome import Goal, Outcome
from ..support.deadline import Deadline

Node = TypeVar("Node")

#: A bound must be this far below the least value of any allocation, to prove that there is none.
INFEASIBILITY_MARGIN = 5e-7
#: Past this much in open nodes the search goes depth first, which stops the queue from growing.
MAX_QUEUE_BYTES = 300e6


class Relaxation(ABC, Generic[Node]):
    """Bounds parts of a maximising problem, and keeps the incumbent: the best allocation that it comes across."""

    goal: Goal
    node_bytes: int
    unresolved = -np.inf  # a bound on any part that could be neither closed nor split
    least_value = -np.inf  # no feasible allocation is worth less

    @property
    @abstractmethod
    def value(self) -> float:
        """The incumbent's value, or −inf if there is none."""

    @abstractmethod
    def allocation(self) -> Allocation | None:
        """The incumbent."""

    @abstractmethod
    def root(self) -> Node:
        """The whole problem."""

    @abstractmethod
    def expand(self, node: Node, bound: float) -> list[tuple[float, Node]]:
        """Parts, each with a valid bound, that hold all of the node's allocations that are better than `cutoff`."""

    @property
    def margin(self) -> float:
        """By how much a bound may exceed the incumbent, and still close its node."""
        return max(self.goal.margin(self.value), 0.0 if self.value > -np.inf else INFEASIBILITY_MARGIN)

    @property
    def cutoff(self) -> float:
        """A node whose bound is no higher holds nothing of interest, or nothing feasible."""
        return max(self.goal.cutoff(self.value), self.least_value - INFEASIBILITY_MARGIN)


def branch_and_bound(relaxation: Relaxation[Node], bound: float, deadline: Deadline, max_nodes: int) -> Outcome:
    """Search from a valid `bound` on the whole problem, until a proof, the deadline or `max_nodes` nodes."""
    bound, nodes = _search(relaxation, bound, deadline, max_nodes)
    message = "1 node" if nodes == 1 else f"{nodes} nodes"
    if relaxation.value == -np.inf and bound <= relaxation.least_value - INFEASIBILITY_MARGIN:
        return Outcome.infeasible(message)
    return Outcome(relaxation.allocation(), relaxation.value, bound, message=message)


def _search(relaxation: Relaxation[Node], bound: float, deadline: Deadline, max_nodes: int) -> tuple[float, int]:
    """Returns a bound on the whole problem, and how many nodes were expanded."""
    order = count()
    queue = [(-bound, next(order), relaxation.root())]
    dive: list[tuple[float, int, Node]] = []
    nodes = 0
    while (queue or dive) and nodes < max_nodes and not deadline.expired():
        negated, _, node = dive.pop() if dive else heapq.heappop(queue)
        if -negated <= relaxation.cutoff:
            continue
        nodes += 1
        for child_bound, child in relaxation.expand(node, -negated):
            entry = (max(negated, -child_bound), -next(order), child)
            if len(queue) * relaxation.node_bytes < MAX_QUEUE_BYTES:
                heapq.heappush(queue, entry)
            else:
                dive.append(entry)
    return max([relaxation.cutoff, relaxation.unresolved, *(-entry[0] for entry in (*queue, *dive))]), nodes
