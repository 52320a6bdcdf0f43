"""A user's generator of networks, in any language: which keys it gets, and what is done with its answer."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from d2d_instances import Network
from d2d_instances.errors import InputError, brief, unknown
from d2d_instances.families.estimates import with_estimates
from d2d_instances.families.parameters import (
    COMMON,
    DECIBELS,
    IN_DECIBELS,
    SCALAR_FIELDS,
    checked_setting,
    linear_setting,
)
from d2d_instances.families.redrawing import first_feasible
from d2d_instances.network import RATES
from d2d_instances.network.fields import FIELDS, as_numbers, check_sizes, check_values

from .series import TABLE_KEYS

LONGEST_SETTINGS = 80  # characters of a network's name; beyond that, a digest stands for them
#: The keys that are set on the network afterwards, unless the generator takes them itself.
FIELD_KEYS = (*SCALAR_FIELDS, *(key for key, (linear, _) in DECIBELS.items() if linear in FIELDS), "rate")
OUR_KEYS = (*FIELD_KEYS, *COMMON)


class OwnFamily(ABC):
    """A function of `pairs`, `cellular`, `seed` and its own keys, which returns a network's fields."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._repeatable: set[str] = set()  # the settings at which it has answered one seed twice alike

    @abstractmethod
    def _reads(self, key: str) -> bool:
        """Whether the function asks for this key by name."""

    @abstractmethod
    def _keywords(self, own: dict[str, Any], others: dict[str, Any]) -> dict[str, Any]:
        """What the function gets, given the keys that are its own and those that we act on. Refuses a wrong key."""

    @abstractmethod
    def _draw(self, keywords: dict[str, Any], changes: dict[str, Any]) -> Network:
        """Call it, and set `changes` on its network."""

    def _draws_again(self, keywords: dict[str, Any], changes: dict[str, Any]) -> Iterator[Network]:
        """Further answers to the same call, which must all be the same."""
        yield self._draw(keywords, changes)

    def check(self, arguments: dict[str, Any]) -> None:
        """Refuse a wrong key or value, without a call."""
        self._split(arguments, 0)

    def network(self, arguments: dict[str, Any], seed: int) -> tuple[Network, int]:
        """The network, and how many draws `require_feasible` rejected before it."""
        arguments = {"cellular": 0} | arguments
        keywords, changes, common = self._split(arguments, seed)
        changes["name"] = self._name(arguments, seed)

        def draw(redraws: int) -> Network:
            call = keywords | {"seed": _redrawn_seed(seed, redraws)}
            network = self._draw(call, changes)
            self._check_repeats(network, call, changes)
            return network

        network, redraws = first_feasible(draw) if common.get("require_feasible") else (draw(0), 0)
        return with_estimates(network, common.get("csi_error_db", 0), seed), redraws

    def _check_repeats(self, network: Network, keywords: dict[str, Any], changes: dict[str, Any]) -> None:
        setting = repr(keywords | {"seed": None})
        if setting in self._repeatable:
            return
        if any(again.content_id != network.content_id for again in self._draws_again(keywords, changes)):
            raise InputError(
                f"{self._call(keywords)} gave two different networks, so no result could be repeated. Seed every "
                "random generator with `seed` inside the function, and keep no state between calls"
            )
        self._repeatable.add(setting)

    def _split(self, arguments: dict[str, Any], seed: int) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
        """The function's keywords, the fields to set afterwards, and the `COMMON` settings."""
        given = {key: value for key, value in arguments.items() if key != "family"} | {"seed": seed}
        given.setdefault("cellular", 0)
        for key in ("pairs", "cellular", "seed"):
            if type(given[key]) is not int or given[key] < 0:
                raise InputError(f"{key}: found {brief(given[key])}; expected a whole number, not negative")
        check_sizes(given["pairs"], given["cellular"], 1)
        ours = {key: value for key, value in given.items() if key in OUR_KEYS and not self._reads(key)}
        common = {key: checked_setting(key, value, COMMON[key]) for key, value in ours.items() if key in COMMON}
        if common.get("csi", "full") != "full":
            raise InputError(
                f"csi: only {self.name} knows its fast fading. Let it return the gains without it as "
                "observed_pair_to_pair and so on, and leave out csi"
            )
        keywords = self._keywords({key: value for key, value in given.items() if key not in ours}, ours)
        return keywords, _changes({key: value for key, value in ours.items() if key not in COMMON}), common

    def _unknown(self, key: str, own: Iterable[str]) -> InputError:
        return unknown(f"parameter of {self.name}", key, dict.fromkeys((*own, *TABLE_KEYS, *COMMON, *FIELD_KEYS)))

    def _call(self, keywords: dict[str, Any]) -> str:
        return f"{self.name}({', '.join(f'{key}={brief(value)}' for key, value in keywords.items())})"

    def _name(self, arguments: dict[str, Any], seed: int) -> str:
        settings = "".join(
            f"-{key}={value if isinstance(value, str) else json.dumps(value, default=str)}"
            for key, value in sorted(arguments.items())
            if key not in ("family", "pairs", "cellular")
        )
        if len(settings) > LONGEST_SETTINGS:
            settings = "-" + hashlib.sha256(settings.encode()).hexdigest()[:8]
        return f"{self.name[-50:]}-{arguments['pairs']}x{arguments['cellular']}{settings}-s{seed}"


def _changes(settings: dict[str, Any]) -> dict[str, Any]:
    """The fields that these settings stand for, each checked as far as it can be without a network."""
    changes: dict[str, Any] = {}
    for key, value in settings.items():
        field, amount = linear_setting(key, checked_setting(key, value, IN_DECIBELS[key]) if key in DECIBELS else value)
        if field != key and field in settings:
            raise InputError(f"{key} and {field} set the same thing; keep one")
        if field == "rate" and amount not in RATES:
            raise unknown("rate", amount, RATES)
        if field != "rate" and amount is not None:
            check_values(field, np.atleast_1d(as_numbers(field, amount)))
        changes[field] = amount
    return changes


def _redrawn_seed(seed: int, redraws: int) -> int:
    """The seed itself, and then a stream that follows from it, within the range that any language takes."""
    return int(np.random.default_rng([seed, redraws]).integers(2**31)) if redraws else seed
