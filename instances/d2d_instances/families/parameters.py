"""The families of generated networks, and what can be set in each. docs/library.md explains them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, brief, unknown
from ..network.fields import FIELDS
from .propagation import watts


@dataclass(frozen=True)
class Parameter:
    """Something that can be set when a network is generated."""

    default: Any  # None: it follows from the others, as `meaning` says
    unit: str
    meaning: str
    least: float = 0.0
    most: float = 1e9
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Family:
    """A kind of random network. `parameters` also holds its defaults for fields of the network, such as `noise`."""

    summary: str
    parameters: Mapping[str, Parameter]
    levels: int = 2
    level_ratio: float = 10  # of max_power to min_power
    loss: str = "macro"  # in a round cell: "power-law", "macro" or "p1411"
    uplink: bool = False
    reversible: bool = False  # whether `uplink` can be set

    @property
    def has_users(self) -> bool:
        return "cellular_power" in self.parameters


def _length(default: float | None, meaning: str) -> Parameter:
    return Parameter(default, "m", meaning, least=1e-3, most=1e7)


def _distances(least: float, most: float) -> dict[str, Parameter]:
    return {
        "min_distance": _length(least, "least distance within a pair"),
        "max_distance": _length(most, "greatest distance within a pair"),
    }


def _powers(unit: str, top: float, ratio: float, noise: float) -> dict[str, Parameter]:
    return {
        "max_power": Parameter(top, unit, "a pair's highest power level", least=1e-30),
        "min_power": Parameter(None, unit, f"a pair's lowest level, by default max_power / {ratio:g}", least=1e-30),
        "noise": Parameter(noise, unit, "noise power"),
    }


def _shadowing(default: float) -> dict[str, Parameter]:
    return {"shadowing_db": Parameter(default, "dB", "standard deviation of log-normal shadowing", most=40)}


_P1411 = {
    "frequency": Parameter(2.4e9, "Hz", "carrier frequency", least=1e6, most=1e12),
    "antenna_height": _length(1.5, "height of every antenna"),
}
_P1411_NOISE = watts(-169) * 5e6
_FADING = Parameter("rayleigh", "", "power fading on each channel", choices=("rayleigh", "uniform", "none"))
UNEQUAL_ADMISSION = ("weighted", "tight", "correlated", "bonus")
_ADMISSION = Parameter("equal", "", "the admission values", choices=("equal", *UNEQUAL_ADMISSION))
_SLOTS = {"slots": Parameter(1, "count", "time slots with the same gains; a link may use any", least=1, most=1000)}
SPREAD_BUDGET = 1.2  # times max_power
_MACRO_CELL = {
    "radius": _length(500, "radius of the cell"),
    **_distances(15, 50),
    **_shadowing(8),
    "fading": _FADING,
    **_powers("W", 0.1, 10, watts(-114)),
    "cellular_power": Parameter(watts(30), "W", "power of a cellular link; 23 dBm by default on the uplink"),
}
_MACRO = Family(
    summary="a 500 m macro cell with shadowing and Rayleigh fading, in watts",
    reversible=True,
    parameters={
        **_MACRO_CELL,
        "price": Parameter(4.0, "nats/W", "cost of power"),  # the top level costs 0.4 nats, as in the paper
        "admission": _ADMISSION,
    },
)
MACRO_UPLINK_POWER = watts(23)
LOW_FLOORS = {"min_sinr": 0.1, "min_cellular_sinr": 0.01}  # −10 and −20 dB, under which every pair usually fits

FAMILIES = {
    "paper": Family(
        summary="the paper's powers and price, with gains of at most 1",
        reversible=True,
        parameters={
            "radius": _length(100, "radius of the cell"),
            **_distances(5, 15),
            "path_loss_exponent": Parameter(3, "", "exponent of the path loss beyond 10 m", most=8),
            **_shadowing(0),
            "fading": replace(_FADING, default="uniform"),
            **_powers("power units", 4, 2, 1e-4),
            "cellular_power": Parameter(7, "power units", "power of a cellular link"),
            "price": Parameter(0.1, "nats/power unit", "cost of power"),
            "admission": _ADMISSION,
        },
        level_ratio=2,
        loss="power-law",
    ),
    "macro": _MACRO,
    "p1411": Family(
        summary="ITU-R P.1411 line of sight at 2.4 GHz with Rayleigh fading, in watts",
        reversible=True,
        parameters={
            **_MACRO.parameters,
            **_distances(2, 65),
            **_shadowing(0),
            **_powers("W", 0.1, 10, _P1411_NOISE),
            **_P1411,
        },
        loss="p1411",
    ),
    "hotspot": Family(
        summary="the macro cell, with the pairs crowded around three places",
        reversible=True,
        parameters={
            **_MACRO.parameters,
            "hotspots": Parameter(3, "count", "places around which the pairs crowd", least=1, most=20_000),
            "hotspot_radius": _length(75, "radius of each place"),
        },
    ),
    "underlay": Family(
        summary="the macro cell on the uplink, with fixed channels and SINR floors, in watts",
        reversible=True,
        parameters={
            **_MACRO_CELL,
            "cellular_power": Parameter(MACRO_UPLINK_POWER, "W", "power of a user; 30 dBm by default on the downlink"),
            "min_floor_db": Parameter(0, "dB", "least SINR floor that is drawn", least=-100, most=100),
            "max_floor_db": Parameter(15, "dB", "greatest SINR floor that is drawn", least=-100, most=100),
            "floor_share": Parameter(0.7, "", "a user's floor is at most this share of its SINR alone", most=1),
            "floors": Parameter("drawn", "", "low is −10 dB for pairs, −20 dB for users", choices=("drawn", "low")),
            "spread": Parameter(False, "", "pairs use any channels, with no floor and a budget of 1.2 max_power"),
            "matching": Parameter("fixed", "", "whether the users' channels are given", choices=("fixed", "open")),
        },
        levels=3,
        uplink=True,
    ),
    "square": Family(
        summary="links in a 500 m square on one channel, without fading (Cui, Shen and Yu 2019), in watts",
        parameters={
            "side": _length(500, "side of the square"),
            **_distances(2, 65),
            **_P1411,
            "antenna_gain_db": Parameter(2.5, "dB", "extra gain on a link's own path", least=-100, most=100),
            **_shadowing(0),
            "fading": replace(_FADING, default="none"),
            **_powers("W", 10, 10, _P1411_NOISE),
            "sinr_gap": Parameter(10**0.6, "linear", "the gap Γ to capacity: 6 dB"),
            **_SLOTS,
        },
        levels=1,
        loss="p1411",
    ),
    "rayleigh": Family(
        summary="links on one channel, with every gain exponential (Sun et al. 2018)",
        parameters={
            "own_gain": Parameter(1, "linear", "mean gain of a link's own path", least=1e-30),
            "cross_gain": Parameter(1, "linear", "mean gain between two links"),
            **_powers("power units", 1, 10, 1),
            **_SLOTS,
        },
        levels=1,
    ),
    "scattered": Family(
        summary="links at high SNR in a square that grows with their number, on one channel, with Rayleigh fading",
        parameters={
            "side": _length(None, "side of the square, by default 2 K"),
            "max_offset": _length(None, "a receiver's greatest offset on each axis, by default K / 4"),
            "path_loss_exponent": Parameter(4.4, "", "exponent of the path loss of power", most=8),
            "fading": _FADING,
            **_powers("power units", 1, 10, 7e-10),
            **_SLOTS,
        },
        levels=1,
    ),
    "cells": Family(
        summary="the downlink of a hexagonal grid, one link a cell, with an SINR cap of 30 dB, in watts",
        parameters={
            "site_distance": _length(1000, "distance between neighbouring base stations"),
            "min_distance": _length(35, "least distance from a receiver to its base station"),
            **_shadowing(8),
            "fading": _FADING,
            **_powers("W", watts(38), 10, watts(-114)),
            "max_sinr": Parameter(1000, "linear", "the SINR above which a rate grows no more: 30 dB"),
            **_SLOTS,
        },
        levels=1,
    ),
    "highway": Family(
        summary="vehicles' rates to a base station, under guarantees for their links to neighbours, in watts",
        parameters={
            "road_length": _length(1000, "length of the road"),
            "vehicle_distance": Parameter(49, "m", "mean distance between vehicles in a lane", least=1, most=1e7),
            "shadowing_db": Parameter(8, "dB", "standard deviation of shadowing to the base station", most=40),
            "vehicle_shadowing_db": Parameter(3, "dB", "the same between vehicles", most=40),
            "fading": replace(_FADING, meaning="power fading on each channel, to the base station"),
            "outage_sinr_db": Parameter(5, "dB", "the SINR under which a pair is in outage", least=-100, most=100),
            "outage_probability": Parameter(0.01, "", "how often a pair may be in outage", least=1e-12, most=0.999),
            **_powers("W", 0.2, 10, watts(-114)),
            "cellular_power": Parameter(0.2, "W", "most power of a vehicle to the base station"),
            "min_cellular_power": Parameter(0, "W", "its least power"),
            "pair_weight": Parameter(0, "", "weight of a pair's rate"),
            "must_admit": Parameter(True, "", "whether every pair must get a channel"),
        },
        levels=1,
        uplink=True,
    ),
}

#: The families on which the paper's nine problems can be posed.
PAPER_FAMILIES = ("paper", "macro", "p1411", "hotspot")

#: The fields of a network that can be set to one number in any family, with their defaults where a family has none.
SCALAR_FIELDS = {
    "noise": Parameter(None, "power", "noise power"),
    "cellular_power": Parameter(None, "power", "power of a cellular link"),
    "min_cellular_power": Parameter(None, "power", "least power of a user, by default cellular_power"),
    "power_levels": Parameter(None, "power", "a single power level, in place of the family's"),
    "num_channels": Parameter(None, "count", "channels, by default one for each user and at least one"),
    "max_pairs_per_channel": Parameter(None, "count", "most pairs on a channel, by default no cap"),
    "min_sinr": Parameter(None, "linear", "one SINR floor for all pairs, in place of drawn ones"),
    "min_cellular_sinr": Parameter(None, "linear", "one SINR floor for all users, in place of drawn ones"),
    "must_admit": Parameter(False, "", "whether every pair must get a channel"),
    "pair_weight": Parameter(1, "", "weight of a pair's rate"),
    "cellular_weight": Parameter(1, "", "weight of a user's rate"),
    "sinr_gap": Parameter(1, "linear", "the gap Γ to capacity"),
    "max_sinr": Parameter(None, "linear", "the SINR above which a rate grows no more, by default no cap"),
    "circuit_power": Parameter(None, "power", "what each link consumes in energy-efficiency, sending or not"),
    "amplifier_efficiency": Parameter(1, "", "η: sending at power p consumes p / η"),
    "max_channels_per_pair": Parameter(1, "count", "most channels on which a pair sends at once"),
    "power_budget": Parameter(None, "power", "the most that a pair's powers add up to, by default no budget"),
    "min_rate": Parameter(None, "bit/s/Hz", "the least that an admitted pair's rates add up to"),
    "price": Parameter(0, "nats/power", "cost of power"),
    "min_utility": Parameter(None, "nats", "one guarantee for all users, in place of drawn ones"),
    "admission_value": Parameter(1, "", "worth of admitting a pair"),
    "balance_tolerance": Parameter(0.25, "", "how unequal the loads may be in fairness"),
}

#: What can be asked of any family or generator, besides its own parameters and the network's fields.
COMMON = {
    "csi_error_db": Parameter(0, "dB", "standard deviation of the error in the gains that a solver sees", most=40),
    "csi": Parameter("full", "", "whether a solver sees the fast fading", choices=("full", "path-loss")),
    "require_feasible": Parameter(False, "", "whether to draw again while a user misses its floor alone"),
}

#: Settings in decibels: the linear setting that each stands for, and how many decibels are 1.
DECIBELS = {
    **{f"{name}_db": (name, 0) for name in ("min_sinr", "min_cellular_sinr", "sinr_gap", "max_sinr")},
    **{f"{name}_dbm": (name, 30) for name in ("max_power", "min_power", "noise", "cellular_power")},
    **{f"{name}_dbm": (name, 30) for name in ("min_cellular_power", "circuit_power", "power_budget")},
}
IN_DECIBELS = {
    name: Parameter(None, "dBm" if one else "dB", f"{linear} in decibels", least=-300, most=300)
    for name, (linear, one) in DECIBELS.items()
}


def settable(family: str) -> dict[str, Parameter]:
    """Everything that can be set in the family with this name, by name, with the family's own parameters first."""
    own = dict(FAMILIES[family].parameters)
    fields = {name: parameter for name, parameter in SCALAR_FIELDS.items() if name not in own}
    return own | fields | COMMON | IN_DECIBELS


def linear_setting(name: str, value: Any) -> tuple[str, Any]:
    """The name and value of the linear setting that one in decibels stands for. Any other stays as it is."""
    if name not in DECIBELS:
        return name, value
    linear, one = DECIBELS[name]
    return linear, 10 ** ((value - one) / 10)


def checked_setting(name: str, value: Any, parameter: Parameter) -> Any:
    """The value as a plain bool, int, float or str, with whole numbers as int."""
    value = value.item() if isinstance(value, np.generic) else value
    if parameter.choices:
        if not isinstance(value, str) or value not in parameter.choices:
            raise unknown(name, value, parameter.choices)
        return value
    if isinstance(parameter.default, bool):
        if not isinstance(value, int | float) or value not in (0, 1):
            raise InputError(f"{name}: found {brief(value)}; expected true or false")
        return bool(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{name}: found {brief(value)}; expected one number")
    least, most = (-1e60, 1e60) if name in FIELDS else (parameter.least, parameter.most)  # a field has its own checks
    if not least <= value <= most:
        raise InputError(f"{name}: found {brief(value)}; expected a number from {least:g} to {most:g}")
    if parameter.unit == "count" and value != int(value):
        raise InputError(f"{name}: found {brief(value)}; expected a whole number")
    return int(value) if value == int(value) and abs(value) < 1e15 else float(value)
