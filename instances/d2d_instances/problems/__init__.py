"""The nine problems, by name."""

from ..errors import unknown
from ..network import Network
from .base import SLACK, Problem, Score, relative_gap
from .load import Fairness, Minmax, Qos, QosJoint
from .power import MinPower, Power
from .utility import Bound, Cellular, Total

__all__ = ["PROBLEMS", "SLACK", "Problem", "Score", "make_problem", "problem_class", "relative_gap"]

_KINDS: tuple[type[Problem], ...] = (Bound, Cellular, Total, Qos, QosJoint, Fairness, Minmax, Power, MinPower)
PROBLEMS = {kind.name: kind for kind in _KINDS}


def problem_class(name: str) -> type[Problem]:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def make_problem(name: str, network: Network) -> Problem:
    """The named problem on a network. Raises InputError if the network lacks a field that it needs."""
    return problem_class(name)(network)
