"""Our metrics, each a function of what the links get."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from d2d_instances import InputError
from d2d_instances.network.fields import Array
from d2d_instances.network.links import shannon_rates

from .state import LinkState

RATE = "bit/s/Hz"
USUAL_CIRCUIT_POWER = 0.1


def pair_rate(links: LinkState) -> float:
    return links.pair_rates.sum()


def cellular_rate(links: LinkState) -> float:
    return links.user_rates.sum()


def access_rate(links: LinkState) -> float:
    pairs = links.network.num_pairs
    return _ratio(links.admitted[:pairs].sum(), pairs, "there are no pairs")


def throughput_gain(links: LinkState) -> float:
    """Over the users alone, on the same channels and at full power."""
    network = links.network
    held = links.transmissions.channel[links.transmissions.link >= network.num_pairs]
    alone = network.cellular_snr[np.arange(network.num_cellular), held]
    return links.rate.sum() - shannon_rates(network, alone).sum()


def least_rate(links: LinkState) -> float:
    return _admitted_rates(links).min()


def p5_rate(links: LinkState) -> float:
    """Linear between the sorted rates, as `np.percentile` is, which takes ten times as long."""
    rates = np.sort(_admitted_rates(links))
    return float(np.interp(0.05 * (len(rates) - 1), np.arange(len(rates)), rates))


def jain(links: LinkState) -> float:
    rates = links.pair_rates
    return _ratio(rates.sum() ** 2, len(rates) * (rates @ rates), "no pair has a rate above 0")


def power(links: LinkState) -> float:
    return links.power.sum()


def efficiency(links: LinkState, circuit_power: float | None = None) -> float:
    if circuit_power is None:
        circuit_power = links.network.circuit_power or USUAL_CIRCUIT_POWER
    return _ratio(links.rate.sum(), power(links) + len(links.power) * circuit_power, "no power is consumed")


def outage(links: LinkState) -> float:
    if np.isnan(links.transmissions.sinr).any():
        return np.nan
    return links.in_outage.sum() / max(int(links.admitted.sum()), 1)


def _admitted_rates(links: LinkState) -> Array:
    rates = links.pair_rates[links.admitted[: links.network.num_pairs]]
    if not len(rates):
        raise InputError("no pair is admitted")
    return rates


def _ratio(part: float, whole: float, reason: str) -> float:
    if whole == 0:
        raise InputError(reason)
    return part / whole


class Formula(NamedTuple):
    function: Callable[..., float]
    words: str  # for an axis or a caption
    unit: str
    higher_is_better: bool


FORMULAS = {
    "pair-rate": Formula(pair_rate, "D2D sum rate", RATE, True),
    "cellular-rate": Formula(cellular_rate, "cellular sum rate", RATE, True),
    "access-rate": Formula(access_rate, "access rate", "", True),
    "throughput-gain": Formula(throughput_gain, "throughput gain", RATE, True),
    "least-rate": Formula(least_rate, "least rate of a pair", RATE, True),
    "p5-rate": Formula(p5_rate, "5th-percentile rate", RATE, True),
    "jain": Formula(jain, "Jain's index", "", True),
    "power": Formula(power, "total transmit power", "", False),
    "efficiency": Formula(efficiency, "energy efficiency", f"{RATE} per unit of power", True),
    "outage": Formula(outage, "share of links in outage", "", False),
}
