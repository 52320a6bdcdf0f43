"""What every problem shares: the checks on any allocation, and the meaning of optimal."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ..errors import InputError
from ..network import Network
from ..network.allocation import NOT_ADMITTED, Allocation
from ..network.fields import FIELDS, OBSERVED, Array, fields_of_version
from ..network.links import paper_clustering, paper_matching
from ..network.network import fields_set, is_papers_model
from .ranges import channel_violations, completed, power_violations, shape_violations

SLACK = 1e-9
_PAPER_FIELDS = fields_of_version(1)
_PAPER_NEEDS = ("cellular_gain", "pair_to_cellular_path")


class _FieldNames(frozenset[str]):
    """Pickled in sorted order. A user's problem is known by a hash of its pickle, and a set's order varies."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (sorted(self),)

    def __repr__(self) -> str:
        return f"frozenset({sorted(self)})"


@dataclass(frozen=True)
class Score:
    """The checker's verdict on an allocation.

    Parameters
    ----------
    value : float or None
        The objective, in the problem's `unit`. None if the allocation is too malformed to have one.
    violations : tuple of str
        A sentence for each constraint that it breaks.
    """

    value: float | None
    violations: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the allocation breaks no constraint."""
        return not self.violations


class Problem(ABC):
    """An objective and its constraints, on one network. Only a problem scores an allocation.

    A new problem sets the attributes below, defines `objective` and perhaps `violations`, and is passed to
    `register_problem`.

    Parameters
    ----------
    network : Network
        The network on which the problem is posed.

    Attributes
    ----------
    name, summary, unit : str
        Its name in commands and tables, a line on what it asks, and the unit of its objective.
    maximise : bool
        Whether a larger value is better.
    needs, uses : tuple of str
        The optional fields that a network must have, and those that count if it has them.
    honours : frozenset of str
        The fields that it takes into account, or that rightly play no part in it. It skips a network that sets any
        other. By default they are its parent's, and for `Problem` those of the paper's model.
    network_version : int
        1 if it takes only the paper's model, and otherwise 2. It follows from `honours`. A class that sets it
        instead honours the fields of that format version.
    admits_all : bool
        Whether every pair must get a channel.
    continuous : bool
        Whether powers come from ranges instead of `power_levels`.
    fixed_matching, fixed_clustering : bool
        Whether the users' channels, and each pair's user, must be those of the paper's scheme.
    optimality_tolerance : float
        The relative distance from a valid bound within which a value is optimal.

    Raises
    ------
    InputError
        If the problem cannot be posed on the network. The message is that of `refusal`.
    """

    name: ClassVar[str]
    summary: ClassVar[str] = ""
    unit: ClassVar[str] = "nats"
    maximise: ClassVar[bool] = True
    needs: ClassVar[tuple[str, ...]] = ()
    uses: ClassVar[tuple[str, ...]] = ()
    honours: ClassVar[frozenset[str]] = _PAPER_FIELDS
    network_version: ClassVar[int] = 1
    admits_all: ClassVar[bool] = True
    continuous: ClassVar[bool] = False
    fixed_matching: ClassVar[bool] = False
    fixed_clustering: ClassVar[bool] = False
    optimality_tolerance: ClassVar[float] = 1e-6

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Keep `honours` and `network_version` in step, whichever of them the class sets."""
        super().__init_subclass__(**keywords)
        if isinstance(cls.honours, str):
            raise InputError(f"{cls.__name__}.honours: found {cls.honours!r}; expected a set of field names")
        declares = next(vars(kind) for kind in cls.__mro__ if vars(kind).keys() & {"honours", "network_version"})
        if "network_version" not in declares:
            cls.network_version = 1 if set(_PAPER_NEEDS) <= set(cls.honours) <= _PAPER_FIELDS else 2
        if (honoured := cls._honoured()) != cls.honours or "honours" in vars(cls):
            cls.honours = _FieldNames(honoured)

    @classmethod
    def _honoured(cls) -> frozenset[str]:
        """`honours`, unless `network_version` was set to say otherwise."""
        declared = frozenset(cls.honours)
        if cls.network_version == 1:
            return declared & _PAPER_FIELDS
        return fields_of_version(2) if declared == _PAPER_FIELDS else declared

    def __init__(self, network: Network) -> None:
        if reason := self.refusal(network):
            raise InputError(reason)
        self.network = network

    @classmethod
    def refusal(cls, network: Network) -> str | None:
        """Why this problem cannot be posed on `network`, naming the fields; None if it can."""
        reasons = []
        honoured = {"power_levels", *OBSERVED, *cls._honoured()}  # a problem is posed on the true gains
        if extra := [field for field in fields_set(network) if field not in honoured]:
            reasons.append(f"cannot honour {', '.join(extra)} of network {network.name!r}")
        if missing := cls._missing(network):
            reasons.append(f"needs {', '.join(missing)}, which network {network.name!r} lacks")
        if not reasons:
            return None
        advice = ". Use sum-rate" if cls.network_version == 1 and not is_papers_model(network) else ""
        return f"problem {cls.name!r} {', and '.join(reasons)}{advice}"

    @classmethod
    def _missing(cls, network: Network) -> list[str]:
        if cls.network_version == 1:
            needs = [*_PAPER_NEEDS, *cls.needs]
        else:
            needs = [field for field in cls.needs if network.num_cellular or not FIELDS[field].cellular]
        return [field for field in needs if not network.has(field)]

    @classmethod
    def fields_read(cls, network: Network) -> tuple[str, ...]:
        """The names of the optional fields of `network` that this problem reads."""
        return tuple(filter(network.has, (*cls.needs, *cls.uses)))

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, {self.network!r})"

    def limited(self) -> Self:
        """The same problem on the base station's view. It cannot score what depends on the hidden gains."""
        view = object.__new__(type(self))
        view.network = self.network.limited()
        return view

    def load(self) -> None:
        """Bring the fields that this problem reads into memory."""
        for field in self.fields_read(self.network):
            getattr(self.network, field)

    @cached_property
    def matching(self) -> Array:
        """(L,) the paper's matching: the channel of each user that maximises the sum of their utilities alone."""
        return paper_matching(self.network)

    @cached_property
    def clustering(self) -> Array:
        """(K,) the paper's clustering: the user that each pair disturbs least."""
        return paper_clustering(self.network)

    def check(self, allocation: Allocation | dict, *, first_index: int = 0) -> Score:
        """The value of an allocation, and every constraint that it breaks.

        Parameters
        ----------
        allocation : Allocation or dict
            The answer, with channels counted from 0. It is scored as `complete` returns it.
        first_index : int
            The number that the messages give to the first pair, user and channel.
        """
        if hidden := self._missing(self.network):
            raise InputError(f"scoring {self.name!r} needs {', '.join(hidden)}, which the limited view hides")
        allocation = self.complete(allocation)
        if malformed := tuple(shape_violations(self.network, allocation)) or tuple(
            self._range_violations(allocation, first_index)
        ):
            return Score(None, malformed)
        broken = (*self._scheme_violations(allocation, first_index), *self.violations(allocation, first_index))
        return Score(float(self.objective(allocation)), broken)

    def complete(self, allocation: Allocation | dict) -> Allocation:
        """`allocation` as it is scored: with the channels that it may leave out, and without rounding errors.

        A power within 1e-6 of a level, relatively, becomes that level, and one that far outside a range becomes
        its end. `pair_power` becomes (K, Q) if `max_channels_per_pair` is above 1, and (K,) if not. Whatever is really
        wrong stays, for `check` to name.
        """
        if not isinstance(allocation, Allocation):
            allocation = Allocation.from_dict(allocation)
        return completed(self.network, allocation, self.continuous)

    @abstractmethod
    def objective(self, allocation: Allocation) -> float:
        """The value, in `unit`, of a complete `allocation` whose channels and powers are in range. Call `check`."""

    def violations(self, allocation: Allocation, first: int) -> Iterator[str]:
        """A sentence for each of the problem's own constraints that `allocation` breaks, counting from `first`."""
        yield from ()

    def link_rates(self, allocation: Allocation | dict) -> tuple[Array, Array] | None:
        """The rates of the users (L,) and the pairs (K,) under a valid `allocation`, in bit/s/Hz, without weights.

        A pair's rate is the sum over its channels, and 0 if it is not admitted. None for a problem that is not
        about rates.
        """
        return None

    def infeasibility_cause(self) -> str | None:
        """A sentence that proves that no allocation is feasible, where a simple cause does. None proves nothing."""
        return None

    def breaks_guarantee(self, allocation: Allocation) -> bool | None:
        """Whether the true gains break what a feasible `allocation` promises; None if it promises nothing."""
        return None

    @classmethod
    def shortfall(cls, value: float, target: float) -> float:
        """How much worse `value` is than `target`, in `unit`; negative if it is better."""
        return target - value if cls.maximise else value - target

    @classmethod
    def infeasible_bound(cls) -> float:
        """The bound that says that no allocation is feasible."""
        return -np.inf if cls.maximise else np.inf

    @classmethod
    def tolerance(cls, value: float) -> float:
        """How near a valid bound must be for `value` to count as optimal, in `unit`."""
        return cls.optimality_tolerance * (max(1.0, abs(value)) if cls.maximise else abs(value))

    @classmethod
    def reaches(cls, value: float, target: float) -> bool:
        """Whether `value` is as good as `target`, within the tolerance."""
        return cls.shortfall(value, target) <= cls.tolerance(value)

    def _range_violations(self, allocation: Allocation, first: int) -> Iterator[str]:
        yield from channel_violations(self.network, allocation, first)
        if self.admits_all:
            for pair in np.flatnonzero(allocation.pair_channel == NOT_ADMITTED):
                yield f"pair {pair + first} is not admitted; {self.name!r} must admit every pair"
        yield from power_violations(self.network, allocation, self.continuous, first)

    def _scheme_violations(self, allocation: Allocation, first: int) -> Iterator[str]:
        if self.fixed_matching and not np.array_equal(allocation.cellular_channel, self.matching):
            yield f"cellular_channel is not the paper's matching, {(self.matching + first).tolist()}"
        if self.fixed_clustering:
            user, wanted = allocation.pair_user + first, self.clustering + first
            for pair in np.flatnonzero(user != wanted):
                yield (
                    f"pair {pair + first} is beside user {user[pair]}; "
                    f"the paper's clustering puts it beside {wanted[pair]}"
                )


def relative_gap(value: float, reference: float) -> float:
    """|value − reference| / max(|value|, |reference|): 0 if both are 0, and 1 if their signs differ."""
    if value == reference:
        return 0.0
    return min(1.0, abs(value - reference) / max(abs(value), abs(reference)))
