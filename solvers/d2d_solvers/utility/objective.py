"""What the exact methods need to know of the two true utilities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from d2d_instances import Problem

from ..clusters.tree import Relaxation
from ..outcome import Goal
from ..support.deadline import Deadline
from . import bounds


@dataclass(frozen=True)
class Objective:
    counts_pairs: bool  # whether the pairs' own utility is part of it
    simple_bound: Callable[[Problem], float]
    relaxation: Callable[[Problem, Deadline, int], Relaxation[Any]]
    load_kernels: Callable[[Problem], None]  # calls every kernel of the relaxation, on a tiny problem


def _cellular_relaxation(problem: Problem, deadline: Deadline, seed: int) -> Relaxation[Any]:
    from .cellular.relaxation import CellularRelaxation

    return CellularRelaxation(problem, deadline, seed)


def _total_relaxation(problem: Problem, deadline: Deadline, seed: int) -> Relaxation[Any]:
    from ..clusters.column_generation import ColumnGeneration
    from .total.pricer import TotalPricer

    return ColumnGeneration(TotalPricer(problem, deadline, seed), Goal.to_prove(problem), deadline)


def _load_cellular(problem: Problem) -> None:
    from .cellular.relaxation import load_kernels

    load_kernels(problem)


def _load_total(problem: Problem) -> None:
    from .total.pricer import load_kernels

    load_kernels(problem)


CELLULAR = Objective(False, bounds.cellular, _cellular_relaxation, _load_cellular)
TOTAL = Objective(True, bounds.total, _total_relaxation, _load_total)
