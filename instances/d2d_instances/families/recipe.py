"""Everything that decides a generated network, and the name that spells it out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, brief, unknown
from ..network import RATES
from ..network.fields import FIELDS, as_numbers, check_entries, check_several_channels, check_sizes, check_values
from .parameters import (
    DECIBELS,
    FAMILIES,
    MACRO_UPLINK_POWER,
    SPREAD_BUDGET,
    UNEQUAL_ADMISSION,
    Family,
    checked_setting,
    linear_setting,
    settable,
)

#: Settings that a name gives as one word.
_WORDS: dict[str, dict[str, Any]] = {
    "free": {"min_cellular_power": 0},
    "lowfloors": {"floors": "low"},
    "spread": {"spread": True},
    "capped": {"max_sinr_db": 30},
    "energy": {"amplifier_efficiency": 0.35, "circuit_power": 0.05},
    **{word: {"admission": word} for word in UNEQUAL_ADMISSION},
}
_SETTING = r"-([a-z_]{1,40})=(-?\d[\d.]{0,30}(?:e-?\d{1,3})?|path-loss|[a-z]{1,20})"
_VARIANT = rf"-(uplink|downlink|shannon|{'|'.join(_WORDS)})|-m(\d{{1,9}})|{_SETTING}"
_NAME = re.compile(rf"([a-z0-9]+)-(\d{{1,9}})x(\d{{1,9}})((?:{_VARIANT}){{0,30}})-s(?P<seed>\d{{1,19}})", re.ASCII)


@dataclass(frozen=True)
class Recipe:
    """The arguments of `generate`, checked, with the family's defaults in place of None.

    `settings` keeps only what differs from the family's defaults, so that one network has one name.
    """

    family: str
    pairs: int
    cellular: int = 0
    seed: int = 0
    uplink: bool | None = None
    rate: str = "log-sir"
    levels: int | None = None
    settings: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.family, str) or self.family not in FAMILIES:
            raise unknown("family", self.family, FAMILIES)
        for key in ("uplink", "levels"):
            if getattr(self, key) is None:
                object.__setattr__(self, key, getattr(self.kind, key))
        for key in ("pairs", "cellular", "seed", "levels"):
            value = getattr(self, key)
            if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value < 2**63:
                raise InputError(f"{key}: found {brief(value)}; expected a whole number, not negative")
        if not isinstance(self.uplink, bool):
            raise InputError(f"uplink: found {brief(self.uplink)}; expected true or false")
        if not isinstance(self.rate, str) or self.rate not in RATES:
            raise unknown("rate", self.rate, RATES)
        self._check_users()
        object.__setattr__(self, "settings", self._checked_settings())  # `defaults` reads them
        changed = {name: value for name, value in self.settings.items() if not self._is_default(name, value)}
        object.__setattr__(self, "settings", changed)
        check_sizes(self.pairs, self.cellular, self.levels or 0, self.channels)
        check_several_channels(self.values["max_channels_per_pair"], self.pairs, self.channels)
        check_entries("pair_to_pair", (self.pairs, self.pairs, self.channels))
        check_entries("pair_to_cellular", (self.pairs, self.cellular, self.channels))
        self._check_ranges()

    @property
    def kind(self) -> Family:
        return FAMILIES[self.family]

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The value of each parameter and scalar field when it is not set; None where it is drawn or absent."""
        defaults = {name: item.default for name, item in settable(self.family).items() if name not in DECIBELS}
        if self.kind.reversible and self.kind.loss != "power-law":
            downlink_power = FAMILIES["macro"].parameters["cellular_power"].default
            defaults["cellular_power"] = MACRO_UPLINK_POWER if self.uplink else downlink_power
        defaults["num_channels"] = max(self.cellular, 1)
        given = defaults | dict(linear_setting(name, value) for name, value in self.settings.items())
        if given.get("slots", 1) > 1:
            defaults |= dict.fromkeys(("num_channels", "max_channels_per_pair"), given["slots"])
        if given.get("spread"):
            defaults["max_channels_per_pair"] = given["num_channels"]
            defaults["power_budget"] = SPREAD_BUDGET * given["max_power"]
        return defaults

    def _is_default(self, name: str, value: Any) -> bool:
        linear, amount = linear_setting(name, value)
        return amount == self.defaults[linear]

    @cached_property
    def linear_settings(self) -> dict[str, Any]:
        """The settings, with decibels turned into linear values."""
        return dict(linear_setting(name, value) for name, value in self.settings.items())

    @cached_property
    def values(self) -> dict[str, Any]:
        """The value of each parameter and scalar field."""
        return self.defaults | self.linear_settings

    @property
    def channels(self) -> int:
        return self.values["num_channels"]

    def _check_users(self) -> None:
        if self.kind.has_users and not self.cellular:
            others = ", ".join(name for name, kind in FAMILIES.items() if not kind.has_users)
            raise InputError(f"found 0 cellular users; {self.family} needs at least 1. These have none: {others}")
        if not self.kind.has_users and (self.cellular or self.uplink):
            raise InputError(f"{self.family} has no cellular users, so cellular must be 0 and there is no uplink")
        if self.uplink != self.kind.uplink and not self.kind.reversible:
            raise InputError(f"{self.family} has no downlink; leave out uplink")

    def _checked_settings(self) -> dict[str, Any]:
        known, settings = settable(self.family), {}
        for name, value in self.settings.items():
            if name not in known:
                raise unknown(f"parameter of {self.family}", name, known)
            value = checked_setting(name, value, known[name])
            linear, amount = linear_setting(name, value)
            if linear != name and linear in self.settings:
                raise InputError(f"{name} and {linear} set the same thing; keep one")
            if linear in FIELDS:
                if FIELDS[linear].cellular and not self.cellular:
                    raise InputError(f"{name}: {self.family} has no cellular users")
                check_values(linear, as_numbers(linear, amount).reshape((1,) * len(FIELDS[linear].axes)))
            settings[name] = value
        return dict(sorted(settings.items()))

    def _check_ranges(self) -> None:
        for low, high in (
            ("min_distance", "max_distance"),
            ("min_power", "max_power"),
            ("min_floor_db", "max_floor_db"),
            ("min_cellular_power", "cellular_power"),
            ("hotspot_radius", "radius"),
            ("max_distance", "side"),
        ):
            least, most = self.values.get(low), self.values.get(high)
            if least is not None and most is not None and least > most:
                raise InputError(f"{low} is {least:g} and {high} is {most:g}; expected {low} to be at most {high}")
        if self.values.get("min_distance", 0) > self.values.get("site_distance", np.inf) / 2:
            raise InputError(f"min_distance: found {self.values['min_distance']:g}; expected at most site_distance / 2")
        if self.values["csi"] == "path-loss" and self.values.get("fading") == "none":
            raise InputError(f'csi: there is no fast fading to hide in this {self.family}. Set fading = "rayleigh"')
        if self.values.get("slots", 1) not in (1, self.channels):
            raise InputError("slots and num_channels set the same thing; keep one")
        if self.channels < self.cellular:
            raise InputError(f"num_channels: found {self.channels}; expected at least {self.cellular}, one a user")

    @classmethod
    def from_name(cls, name: str) -> "Recipe | None":
        """The recipe that a name spells out; None if it is not the name of a generated network."""
        match = _NAME.fullmatch(name)
        if not match or match[1] not in FAMILIES:
            return None
        arguments: dict[str, Any] = {}
        settings: dict[str, Any] = {}
        for word, levels, key, text in re.findall(_VARIANT, match[4]):
            if word in ("uplink", "downlink"):
                arguments["uplink"] = word == "uplink"
            elif word == "shannon":
                arguments["rate"] = word
            elif levels:
                arguments["levels"] = int(levels)
            else:
                settings |= _WORDS[word] if word else {key: parse_value(text)}
        return cls(match[1], int(match[2]), int(match[3]), int(match["seed"]), **arguments, settings=settings)

    @property
    def name(self) -> str:
        parts = [self.family, f"{self.pairs}x{self.cellular}"]
        if self.uplink != self.kind.uplink:
            parts.append("uplink" if self.uplink else "downlink")
        if self.rate == "shannon":
            parts.append(self.rate)
        if self.levels != self.kind.levels:
            parts.append(f"m{self.levels}")
        words = {
            name: word for word, meant in _WORDS.items() if meant.items() <= self.settings.items() for name in meant
        }
        for name, value in self.settings.items():
            parts.append(words.get(name) or f"{name}={str(value).lower().replace('e+', 'e')}")
        return "-".join([*dict.fromkeys(parts), f"s{self.seed}"])

    @property
    def drop(self) -> str:
        """The name of the plain network that has the same random draws."""
        return f"{self.family}-{self.pairs}x{self.cellular}-s{self.seed}"


def recipe_of(name: str) -> Recipe | None:
    """How the network of this name was generated; None if no family can make it."""
    try:
        return Recipe.from_name(name)
    except InputError:
        return None


def drop_of(name: str) -> str | None:
    """What the variants and settings of one random drop have in common; None if `name` is not a generated one's."""
    recipe = recipe_of(name)
    return recipe.drop if recipe else None


def parse_value(text: str) -> Any:
    """A setting as it is typed: true, false, a number, or else a word."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
