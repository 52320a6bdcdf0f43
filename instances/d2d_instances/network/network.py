"""One cell: its gains, powers and requirements."""

import copy
import hashlib
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, brief, unknown
from .fields import FIELDS, HIDDEN_FIELDS, OBSERVED, Array, Deferred, as_numbers, check_values, frozen
from .validation import checked_fields

RATES = ("log-sir", "shannon")
MAX_NAME_LENGTH = 200


class Network:
    """K D2D pairs that share Q channels with L cellular users. It is read-only: `replace` makes a changed copy.

    Every field is a keyword, and an attribute: a read-only array of full shape, a plain number if it is a scalar, or
    None if it is absent and has no default. Gains are linear power gains, in which an L or Q axis of length 1
    broadcasts. Powers and noise share a unit. Without `cellular_gain` there are no users: every L axis then has
    length 0, and `cellular_power` is 0.

    Parameters
    ----------
    name : str
        A label for tables.
    rate : {"log-sir", "shannon"}
        The utility of an SINR x in the paper's problems: ln x or ln(1 + x), in nats.
    positions : dict of str to array, optional
        Coordinates in metres, (n, 2) each, for maps only.
    power_levels : (M,)
        The powers that a pair may use, ascending. The last is p_max. Required.
    noise : float
        The noise power N at every receiver. Default 1.
    pair_to_pair : (K, K, Q)
        [j, k, q] is the gain from transmitter j to receiver k on channel q. The diagonal is each pair's own link.
    cellular_gain : (L, Q)
        The gain of each cellular link on each channel.
    cellular_power : float
        The power of every cellular link. Required with `cellular_gain`.
    pair_to_cellular : (K, L, Q)
        The gain from pair k's transmitter to the receiver of cellular link l.
    pair_to_cellular_path : (K, L)
        The same without fading, as the base station knows it. The paper's problems need it.
    cellular_to_pair : (L, K, Q)
        The gain from the transmitter of cellular link l to pair k's receiver.
    observed_pair_to_pair, observed_cellular_gain, observed_pair_to_cellular, observed_cellular_to_pair : as above
        An estimate of that gain. A solver sees it in place of the true one, on which its answer is scored.
    num_channels : int
        Q, at least max(L, 1). Default: the longest Q axis of any gain, and at least L.
    min_sinr, min_cellular_sinr : float, or (K,) and (L,)
        The least SINR of an admitted pair and of a user, linear.
    pair_weight, cellular_weight : float, or (K,) and (L,)
        The weight of each link's rate in the sum. Default 1.
    must_admit : bool or (K,)
        Which pairs must get a channel in the sum-rate problems. Default none.
    max_pairs_per_channel : int
        The most pairs on one channel. Default: no cap.
    fixed_cellular_channel : (L,)
        The distinct channels that the users hold, counted from 0. Default: a solver chooses them.
    sinr_gap : float
        Γ ≥ 1, linear: a link's rate is log2(1 + SINR / Γ). Default 1.
    min_cellular_power : float
        The least power of a user in `sum-rate-continuous`. Default `cellular_power`.
    max_sinr : float
        The SINR, linear, above which a link's rate grows no more. The link still interferes in full. Default: no cap.
    circuit_power : float
        What each link of positive weight consumes in `energy-efficiency`, whether it sends or not.
    amplifier_efficiency : float
        η, above 0 and at most 1: sending at power p consumes p / η. Default 1.
    max_channels_per_pair : int
        On how many channels, or time slots, a pair may send at once: 1 to Q. Default 1.
    power_budget : float or (K,)
        The most that a pair's powers may add up to. Default: no budget.
    min_rate : float or (K,)
        The least that an admitted pair's rates may add up to, in bit/s/Hz, without its weight. Default: none.
    price : float, (K,) or (K, L)
        The cost of a unit of a pair's power, in nats. Default 0.
    min_utility : float or (L,)
        The utility guaranteed to each user in `qos` and `qos-joint`, in nats.
    admission_value : float, (K,) or (K, L)
        The worth of admitting pair k beside user l in those problems. Default 1.
    balance_tolerance : float
        How far below the heaviest load the lightest may be in `fairness`, from 0 to 1. Default 0.25.

    Attributes
    ----------
    num_pairs, num_cellular, num_channels : int
        K, L and Q.

    Raises
    ------
    InputError
        If a field is unknown, missing, of the wrong shape or out of range. The message names it.
    """

    name: str
    rate: str
    num_pairs: int
    num_cellular: int
    num_channels: int
    positions: Mapping[str, Array] | None
    cellular_power: float
    noise: float
    balance_tolerance: float
    power_levels: Array  # (M,)
    cellular_gain: Array  # (L, Q)
    pair_to_cellular_path: Array  # (K, L)
    price: Array  # (K, L)
    admission_value: Array  # (K, L)
    pair_weight: Array  # (K,)
    cellular_weight: Array  # (L,)
    must_admit: Array  # (K,) bool
    sinr_gap: float
    min_cellular_power: float
    max_pairs_per_channel: int | None
    max_sinr: float | None
    circuit_power: float | None
    amplifier_efficiency: float
    max_channels_per_pair: int
    # None when absent; a problem checks for what it needs when it is built.
    pair_to_cellular: Array  # (K, L, Q)
    pair_to_pair: Array  # (K, K, Q), transmitter first
    cellular_to_pair: Array  # (L, K, Q)
    observed_cellular_gain: Array
    observed_pair_to_cellular: Array
    observed_pair_to_pair: Array
    observed_cellular_to_pair: Array
    min_utility: Array  # (L,)
    min_sinr: Array  # (K,)
    min_cellular_sinr: Array  # (L,)
    power_budget: Array  # (K,)
    min_rate: Array  # (K,)
    fixed_cellular_channel: Array  # (L,) int
    _stored: dict[str, Array | Deferred]
    _sizes: dict[str, int]

    def __init__(
        self,
        *,
        name: str = "network",
        rate: str = "log-sir",
        positions: Mapping[str, ArrayLike] | ArrayLike | None = None,
        **fields: ArrayLike | Deferred | None,
    ) -> None:
        if not isinstance(name, str) or not 0 < len(name) <= MAX_NAME_LENGTH:
            raise InputError(f"name: found {brief(name)}; expected text of 1 to {MAX_NAME_LENGTH} characters")
        if not isinstance(rate, str) or rate not in RATES:
            raise unknown("rate", rate, RATES)
        sizes, given = checked_fields(fields)
        name = name.encode(errors="replace").decode()  # a lone surrogate could not be stored or printed
        self.__setstate__((name, rate, _positions(positions), sizes, given))

    def __getstate__(self) -> tuple[Any, ...]:
        return self.name, self.rate, self.positions and dict(self.positions), self._sizes, self._stored

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        name, rate, positions, sizes, stored = state
        self.__dict__.update(
            name=name,
            rate=rate,
            positions=positions and MappingProxyType({key: _immutable(value) for key, value in positions.items()}),
            num_pairs=sizes["K"],
            num_cellular=sizes["L"],
            num_channels=sizes["Q"],
            _sizes=sizes,
            _stored={key: item if isinstance(item, Deferred) else _immutable(item) for key, item in stored.items()},
        )

    def __getattr__(self, name: str) -> Any:
        """A field at full shape, made on first use."""
        if name not in FIELDS:
            raise AttributeError(str(unknown("network field", name, FIELDS)))
        stored = self._stored.get(name)
        if isinstance(stored, Deferred):
            stored = stored.build()
            check_values(name, stored)
            stored.flags.writeable = False
        field = FIELDS[name]
        shape = tuple(self._sizes[axis] for axis in field.axes)
        value: Any = stored if stored is not None else self._default(name)
        if value is not None and not shape:
            value = field.dtype(value)
        elif value is not None:
            value = np.broadcast_to(value if field.dtype is float else frozen(value.astype(field.dtype)), shape)
        self.__dict__[name] = value
        return value

    def _default(self, name: str) -> Array | None:
        field = FIELDS[name]
        if field.cellular and not self.num_cellular and name not in OBSERVED:
            return frozen(np.zeros(()))
        default = self.cellular_power if name == "min_cellular_power" else field.default
        return None if default is None else frozen(np.array(default))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a network is read-only; network.replace({name}=...) makes a changed copy")

    def __repr__(self) -> str:
        size = f"{self.num_pairs} pairs × {self.num_cellular} cellular users"
        return f"Network({self.name!r}, {size}, {self.rate if is_papers_model(self) else f'Q = {self.num_channels}'})"

    @property
    def version(self) -> int:
        """The lowest format version that holds this network: 1, 2 or 3. The paper's model is version 1."""
        return max(1 if is_papers_model(self) else 2, *(FIELDS[key].version for key in fields_set(self)))

    def version_2_fields(self) -> list[str]:
        """The names of the fields that the paper's model lacks, and that are not at their defaults here."""
        return [key for key in fields_set(self) if FIELDS[key].version > 1 and key not in OBSERVED]

    def has(self, field: str) -> bool:
        """Whether the field named `field` is present, without building it.

        A field that format version 1 lacks, and that is at its default, counts as absent.
        """
        return field in self._stored

    def compact(self, field: str) -> Array:
        """The field named `field` as float64, in the shape it was given, before broadcasting. It must be present."""
        stored = self._stored[field]
        if isinstance(stored, Deferred):
            return getattr(self, field)[tuple(slice(size) for size in stored.shape)]
        return stored

    def deferred(self) -> dict[str, Deferred]:
        """The fields that are built on first use, by name."""
        return {key: value for key, value in self._stored.items() if isinstance(value, Deferred)}

    def replace(self, **changes: Any) -> "Network":
        """A copy with some fields changed.

        Parameters
        ----------
        **changes
            Keywords as for `Network`. None removes an optional field.
        """
        kept: dict[str, Any] = {"name": self.name, "rate": self.rate, "positions": self.positions, **self._stored}
        return Network(**kept | changes)

    def limited(self) -> "Network":
        """The network as the base station knows it: without `pair_to_cellular`, `pair_to_pair`, `cellular_to_pair`."""
        *labels, sizes, stored = self.__getstate__()
        view = object.__new__(Network)  # the hidden gains may be all that gives K and Q
        known = {key: item for key, item in stored.items() if OBSERVED.get(key, key) not in HIDDEN_FIELDS}
        view.__setstate__((*labels, sizes, known))
        return view

    @property
    def has_estimates(self) -> bool:
        """Whether it holds an observed gain."""
        return any(map(self.has, OBSERVED))

    def observed(self) -> "Network":
        """The network that a solver sees: each observed gain stands in place of the true one.

        Nothing in it leads back to the true gains. It is named "estimate", has no positions, and holds its own copy
        of every number. A network without estimates returns itself.
        """
        if not self.has_estimates:
            return self
        sources = {key: key for key in self._stored if key not in OBSERVED}
        sources |= {true: key for key, true in OBSERVED.items() if self.has(key)}
        whole = copy.copy(self)  # so that a deferred field is freed again
        fields: dict[str, Any] = {key: frozen(whole.compact(source)) for key, source in sources.items()}
        return Network(name="estimate", rate=self.rate, **fields | {"num_channels": self.num_channels})

    def perfect(self) -> "Network":
        """The network under perfect knowledge: the same without its observed gains."""
        return self.replace(**dict.fromkeys(OBSERVED), num_channels=self.num_channels) if self.has_estimates else self

    def utility(self, sinr: ArrayLike) -> Array:
        """r(x) in nats, for linear `sinr` of any shape: ln x under `log-sir`, ln(1 + x) under `shannon`."""
        return np.log1p(sinr) if self.rate == "shannon" else np.log(sinr)

    @cached_property
    def cellular_snr(self) -> Array:
        """(L, Q) s[l, q] = p_c · cellular_gain / N: the linear SNR of each user alone on each channel."""
        return frozen(self.cellular_power * self.cellular_gain / self.noise)

    @cached_property
    def load_weight(self) -> Array:
        """(K, L) w[k, l] = p_max · pair_to_cellular_path / N: the most that pair k is assumed to disturb user l."""
        if self.pair_to_cellular_path is None:
            raise InputError(f"load_weight needs pair_to_cellular_path, which network {self.name!r} lacks")
        return frozen(self.power_levels[-1] * self.pair_to_cellular_path / self.noise)

    @cached_property
    def content_id(self) -> str:
        """A hash of every number and the rate, but not of the name."""
        digest = hashlib.sha256(self.rate.encode())
        for key, value in sorted(self._stored.items()):
            digest.update(f"{key}{value.shape}".encode())
            digest.update(value.identity() if isinstance(value, Deferred) else value.tobytes())
        return digest.hexdigest()


def fields_set(network: Network) -> list[str]:
    """The names of the fields that are present and not at their defaults. No large field is built to tell."""

    def is_set(name: str) -> bool:
        if name == "num_channels":
            return network.num_channels != max(network.num_cellular, 1)
        default = FIELDS[name].default
        return network.has(name) and (default is None or bool((network.compact(name) != default).any()))

    return list(filter(is_set, FIELDS))


def is_papers_model(network: Network) -> bool:
    """Whether format version 1 holds the network, but for its observed gains."""
    return network.has("cellular_gain") and network.has("pair_to_cellular_path") and not network.version_2_fields()


def _positions(positions: Any) -> dict[str, Array] | None:
    if positions is None:
        return None
    named = positions if isinstance(positions, Mapping) else {"points": positions}
    arrays = {str(key): as_numbers(f"positions.{key}", value) for key, value in named.items()}
    for key, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"positions.{key}: found a value that is not finite; expected coordinates")
    return arrays or None


def _immutable(array: Array) -> Array:
    """Share an array that is already frozen, and freeze a copy of any other."""
    owner: Any = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return array if isinstance(owner, bytes) and not array.flags.writeable else frozen(array)
