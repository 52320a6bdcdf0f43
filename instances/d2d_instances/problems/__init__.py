"""The problems, by name."""

import inspect
import re

from ..errors import InputError, brief, unknown
from ..network import Network
from ..network.fields import FIELDS
from ..network.network import is_papers_model
from .base import SLACK, Problem, Score, relative_gap
from .load import Fairness, Minmax, Qos, QosJoint
from .objectives import WITH_CONTINUOUS_POWER, WITH_LEVELS
from .power import MinPower, Power
from .rate import SumRate, SumRateContinuous
from .utility import Bound, Cellular, Total

__all__ = [
    "PAPER_PROBLEMS",
    "PROBLEMS",
    "SLACK",
    "Problem",
    "Score",
    "default_problems",
    "make_problem",
    "problem_class",
    "register_problem",
    "relative_gap",
]

_PAPER: tuple[type[Problem], ...] = (Bound, Cellular, Total, Qos, QosJoint, Fairness, Minmax, Power, MinPower)
_FIRST: tuple[type[Problem], ...] = (*_PAPER, SumRate, SumRateContinuous)
_BUILT_IN: tuple[type[Problem], ...] = (*_FIRST, *WITH_LEVELS, *WITH_CONTINUOUS_POWER)
#: A user's problem may take the name of any other built-in one, since it may have had that name first.
_RESERVED = {kind.name: kind for kind in _FIRST}
#: The names of the paper's nine problems.
PAPER_PROBLEMS = tuple(kind.name for kind in _PAPER)
#: Every problem's class, by name. `register_problem` adds to it, so read it when it is needed and keep no copy.
PROBLEMS: dict[str, type[Problem]] = {kind.name: kind for kind in _BUILT_IN}


def register_problem(kind: type[Problem]) -> type[Problem]:
    """Add a problem of your own to `PROBLEMS`, so that runs and reports know its name. It also works as a decorator.

    Parameters
    ----------
    kind : type
        A subclass of `Problem` with an `objective` and a `name` of its own: lower-case letters, digits, `-` and `_`.
        It replaces an earlier class of yours with that name, as when a notebook's cell is run again.

    Returns
    -------
    type
        `kind`, unchanged.
    """
    if not (isinstance(kind, type) and issubclass(kind, Problem)):
        raise InputError(f"found {brief(kind)}; expected a subclass of Problem")
    if inspect.isabstract(kind):
        raise InputError(f"{kind.__name__} does not define {', '.join(sorted(kind.__abstractmethods__))}")
    name = getattr(kind, "name", None)
    if not isinstance(name, str) or not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", name):
        raise InputError(f"{kind.__name__}.name: found {brief(name)}; expected lower-case letters, digits, - and _")
    if _RESERVED.get(name, kind) is not kind:
        raise InputError(f"{kind.__name__}.name: {name!r} is a built-in problem; give yours a name of its own")
    for field in (*kind.needs, *kind.uses, *sorted(kind.honours, key=str)):
        if field not in FIELDS:
            raise unknown("network field", field, FIELDS)
    PROBLEMS[name] = kind
    return kind


def problem_class(name: str) -> type[Problem]:
    """The class of the problem with this name."""
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def make_problem(name: str, network: Network) -> Problem:
    """Pose a problem on a network.

    Parameters
    ----------
    name : str
        A key of `PROBLEMS`, such as "sum-rate" or "total".
    network : Network
        The network to pose it on.

    Returns
    -------
    Problem
        Its `check` scores an allocation.

    Raises
    ------
    InputError
        If the network lacks a field that the problem needs, or has one that the problem cannot honour.
    """
    return problem_class(name)(network)


def default_problems(network: Network) -> tuple[str, ...]:
    """The problems that are run on `network` when none is named.

    They are those of the paper's nine for which it has the fields, or `sum-rate` if it is outside the paper's model.
    """
    if not is_papers_model(network):
        return (SumRate.name,)
    return tuple(kind.name for kind in _PAPER if not kind.refusal(network))
