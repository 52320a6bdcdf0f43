"""The words and the units in which a report shows its runs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from d2d_instances import Problem
from d2d_instances.families import recipe_of, settable
from d2d_instances.families.parameters import IN_DECIBELS

from ..record.own_problems import is_own
from ..study.presentation import PRESENTATION_KEYS

SPECTRAL_EFFICIENCY = "bit/s/Hz"
UNITS_OF_POWER = "units of power"
#: What a paper calls a problem's objective, where that is not its name.
OBJECTIVES = {
    "bound": "lower bound on cellular utility",
    "cellular": "cellular utility",
    "total": "total utility",
    "qos": "value of the admitted pairs",
    "qos-joint": "value of the admitted pairs",
    "fairness": "total load",
    "minmax": "heaviest load",
    "power": "utility of the pairs",
    "min-power": "total power",
    "max-min-rate": "least rate",
    "sum-power": "total power",
    "proportional-fair": "geometric mean rate",
}
PARAMETERS = {
    "pairs": "number of D2D pairs",
    "cellular": "number of cellular users",
    "levels": "number of power levels",
    "num_channels": "number of channels",
}
_CAPITALS = re.compile(r"\b(sinr|snr|csi|d2d)\b")
_DECIBELS = {"db": "dB", "dbm": "dBm"}


@dataclass(frozen=True)
class Presentation:
    """A command's `labels`, `bandwidth` and `relative_to`, and its metrics."""

    labels: Mapping[str, str] = field(default_factory=dict)
    bandwidth: float | None = None  # of one channel, in Hz
    relative_to: str | None = None
    in_watts: bool = False  # every network is of a family whose powers are
    metrics: Sequence[Any] = ()
    best_metrics: Mapping[tuple[str, str], Mapping[str, float]] = field(default_factory=dict)  # by network and problem

    def name(self, key: str) -> str:
        return self.labels.get(key, key)

    def unit(self, unit: str) -> tuple[float, str]:
        """The factor for values in this unit, and the unit that they then have."""
        if self.in_watts:
            unit = unit.replace(" per unit of power", "/W").replace(UNITS_OF_POWER, "W")
        if self.bandwidth and SPECTRAL_EFFICIENCY in unit:
            return self.bandwidth / 1e6, unit.replace(SPECTRAL_EFFICIENCY, "Mbit/s").replace("Mbit/s/W", "Mbit/J")
        return 1.0, unit

    def objective(self, kind: type[Problem]) -> str:
        plain = kind.name.removesuffix("-continuous")
        ours = None if is_own(kind) else OBJECTIVES.get(plain)
        return self.labels.get(kind.name) or ours or plain.replace("-", " ").replace("_", " ")

    def parameter(self, name: str, instance: str) -> str:
        """In words, with its unit if the network's family or its own last word gives one."""
        if name in self.labels:
            return self.labels[name]
        recipe = recipe_of(instance)
        known = (settable(recipe.family) if recipe else IN_DECIBELS).get(name)
        unit = known.unit if known and known.unit not in ("count", "power") else ""
        stem, _, last = name.rpartition("_")
        if stem and last in _DECIBELS:
            name, unit = stem, _DECIBELS[last]
        words = PARAMETERS.get(name) or _CAPITALS.sub(lambda word: word[0].upper(), name.replace("_", " "))
        return with_unit(words, unit)


PLAIN = Presentation()


def presented(frame: pd.DataFrame) -> tuple[pd.DataFrame, Presentation]:
    """The frame without its `attrs`, which pandas would copy in every operation, and what they say."""
    attrs, plain = frame.attrs, pd.DataFrame(frame, copy=False)
    plain.attrs = {}
    settings = attrs.get("settings", {})
    return plain, Presentation(
        in_watts=all(map(_is_in_watts, plain.instance.str.replace(r"-s\d+$", "-s0", regex=True).unique())),
        **{key: settings[key] for key in PRESENTATION_KEYS if key in settings},
        **{key: attrs[key] for key in ("metrics", "best_metrics") if key in attrs},
    )


def _is_in_watts(instance: str) -> bool:
    recipe = recipe_of(instance)
    return recipe is not None and settable(recipe.family)["noise"].unit == "W"


def with_unit(words: str, unit: str) -> str:
    """A user's label may bring its own."""
    return f"{words} ({unit})" if unit and not words.endswith(")") else words


def capitalised(text: str) -> str:
    """Only a plain first word changes: `α` and `mW` mean something else as `Α` and `MW`."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]{2,}\b", text) else text
