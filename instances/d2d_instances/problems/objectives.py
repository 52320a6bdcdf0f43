"""Other objectives under the constraints of the sum rate. A link counts if its weight is above 0.

The rest only have to keep their floors. So `cellular_weight` 0 asks about the pairs alone.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..network.fields import Array
from .rate import SumRate, SumRateContinuous


class MaxMinRate(SumRate):
    """The most min weight · rate. A counted pair that is left out makes it 0, and so does having no counted link."""

    name = "max-min-rate"
    summary = "the least weighted rate, under SINR floors, with power levels"

    def value_of(self, rates: Array, powers: Array, admitted: Array) -> float:
        weight = self.link_terms.weight
        return float(min((weight * rates)[weight > 0], default=0.0))


class EnergyEfficiency(SumRate):
    """The most Σ weight · rate / Σ (power / η + circuit_power). A counted link consumes, whether or not it sends."""

    name = "energy-efficiency"
    summary = "weighted sum rate over the power consumed, under SINR floors, with power levels"
    unit = "bit/s/Hz per unit of power"
    needs = (*SumRate.needs, "circuit_power")

    def value_of(self, rates: Array, powers: Array, admitted: Array) -> float:
        weight, network = self.link_terms.weight, self.network
        consumed = (powers[weight > 0] / network.amplifier_efficiency + (network.circuit_power or 0)).sum()
        return float(weight @ rates / consumed) if consumed else 0.0


class SumPower(SumRate):
    """The least Σ weight · power, with every pair admitted."""

    name = "sum-power"
    summary = "the weighted power that admits every pair at its SINR floor, with power levels"
    unit = "units of power"
    maximise = False
    admits_all = True

    def terms(self) -> Mapping[str, Any]:
        prices = {"pair_price": self.network.pair_weight, "cellular_price": self.network.cellular_weight}
        return {"pair_weight": 0, "cellular_weight": 0, **prices}

    def value_of(self, rates: Array, powers: Array, admitted: Array) -> float:
        return float(self.link_terms.price @ powers)


class ProportionalFair(SumRate):
    """The most exp(Σ weight · ln rate / Σ weight). It is 0 if a counted link has no rate, or if no link counts."""

    name = "proportional-fair"
    summary = "the weighted geometric mean of the rates, under SINR floors, with power levels"

    def value_of(self, rates: Array, powers: Array, admitted: Array) -> float:
        weight = self.link_terms.weight
        counted = rates[weight > 0]
        if not counted.size or not counted.all():
            return 0.0
        return float(np.exp(np.average(np.log(counted), weights=weight[weight > 0])))


class MaxMinRateContinuous(MaxMinRate, SumRateContinuous):
    name = "max-min-rate-continuous"
    summary = "the least weighted rate, under SINR floors, with continuous power"


class EnergyEfficiencyContinuous(EnergyEfficiency, SumRateContinuous):
    name = "energy-efficiency-continuous"
    summary = "weighted sum rate over the power consumed, under SINR floors, with continuous power"


class SumPowerContinuous(SumPower, SumRateContinuous):
    name = "sum-power-continuous"
    summary = "the weighted power that admits every pair at its SINR floor, with continuous power"


class ProportionalFairContinuous(ProportionalFair, SumRateContinuous):
    name = "proportional-fair-continuous"
    summary = "the weighted geometric mean of the rates, under SINR floors, with continuous power"


WITH_LEVELS = (MaxMinRate, EnergyEfficiency, SumPower, ProportionalFair)
WITH_CONTINUOUS_POWER = (
    MaxMinRateContinuous,
    EnergyEfficiencyContinuous,
    SumPowerContinuous,
    ProportionalFairContinuous,
)
