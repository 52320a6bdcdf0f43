"""How it is answered: the solver interface, and one module for each method."""

from .base import Result, Solver, Status
from .registry import SOLVERS, make_solver

__all__ = ["SOLVERS", "Result", "Solver", "Status", "make_solver"]
