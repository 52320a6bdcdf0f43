"""Which instances each suite holds, and which problems it poses on them."""

import os
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from ..errors import InputError, unknown
from ..families import Recipe, build
from ..families.parameters import PAPER_FAMILIES, UNEQUAL_ADMISSION
from ..files import load_network
from ..network import RATES, Network
from ..problems import PAPER_PROBLEMS
from ..problems.rate import SumRate, SumRateContinuous

Cases = dict[str, tuple[str, ...]]  # instance name → problems

_ALL = PAPER_PROBLEMS
_DISCRETE, _CONTINUOUS = (SumRate.name,), (SumRateContinuous.name,)
_VARIANTS = list(product((False, True), RATES))  # link direction and rate
_DROPS = 20  # at each size of the sum-rate suites
_RAYLEIGH_DROPS = 200  # a local method is optimal on most of these, so its mean gap rests on the few others


def _every_variant(pairs: int, cellular: int, seeds: Sequence[int]) -> Cases:
    return {
        Recipe(family, pairs, cellular, seed, *variant).name: _ALL
        for family in PAPER_FAMILIES
        for seed, variant in zip(seeds, _VARIANTS, strict=True)
    }


def _each_family(
    pairs: int, cellular: int, problems: tuple[str, ...] = _ALL, seed: int = 0, variant: str = ""
) -> Cases:
    return {f"{family}-{pairs}x{cellular}{variant}-s{seed}": problems for family in PAPER_FAMILIES}


def _drops(stem: str, problems: tuple[str, ...], count: int = _DROPS, first: int = 0) -> Cases:
    return {f"{stem}-s{seed}": problems for seed in range(first, first + count)}


def _each_admission(pairs: int, cellular: int, problems: tuple[str, ...]) -> Cases:
    cases: Cases = {}
    for seed, kind in enumerate(UNEQUAL_ADMISSION, start=1):
        cases |= _each_family(pairs, cellular, problems, seed, f"-{kind}")
    return cases


#: In each family, the first two seeds on which the constraints bind and can be met: `qos` and `qos-joint` must refuse
#: a pair and need a search to prove it, and `fairness` is feasible but not at the least loads. Exhaustive search fits.
BINDING_SEEDS = {"paper": (0, 1), "macro": (3, 4), "p1411": (0, 2), "hotspot": (1, 2)}
BINDING: Cases = {f"{family}-10x3-s{seed}": _ALL for family, seeds in BINDING_SEEDS.items() for seed in seeds}
_QUICK = BINDING | _drops("underlay-12x5", _DISCRETE, 4)

_FAIR_AND_FRUGAL, _EFFICIENT = ("max-min-rate", "sum-power"), ("energy-efficiency",)


def _continuous(problems: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{name}-continuous" for name in problems)


def _admitting(stem: str, problems: tuple[str, ...], first: int) -> Cases:
    """Ten drops of 12 × 5 on which every pair can be admitted. On seeds 5 and 19 not all can."""
    return {f"{stem}-must_admit=true-s{seed}": problems for seed in range(first, first + 11) if seed not in (5, 19)}


_OBJECTIVES = (
    _admitting("underlay-12x5-lowfloors", _FAIR_AND_FRUGAL, 0)
    | _admitting("underlay-12x5-lowfloors-free", _continuous(_FAIR_AND_FRUGAL), 11)
    | _drops("underlay-12x5-energy", _EFFICIENT, 10, first=30)
    | _drops("underlay-12x5-energy-free", _continuous(_EFFICIENT), 10, first=40)
    | _drops("underlay-30x10-lowfloors-must_admit=true", _FAIR_AND_FRUGAL, 4)
    | _drops("underlay-30x10-energy", _EFFICIENT, 4, first=4)
)

#: Within a suite every network is its own drop, so that statistics may take them as independent.
SUITES: dict[str, Cases] = {
    "smoke": {"paper-6x2-s0": _ALL, "macro-6x2-uplink-shannon-s0": _ALL},
    "bench": _QUICK,
    "quick": _QUICK,
    "standard": _each_family(6, 2) | _every_variant(12, 5, range(4)) | _each_family(30, 6) | _each_family(50, 10),
    "large": _each_family(100, 20, ("cellular", "total", "qos", "minmax"))
    | _each_family(200, 20, ("cellular", "total", "qos", "minmax"))
    | _each_family(1000, 50, ("cellular", "qos", "minmax")),
    "admission": _each_admission(30, 6, ("qos", "qos-joint"))
    | _each_admission(100, 10, ("qos",))
    | _each_admission(400, 20, ("qos",)),
    "underlay": _drops("underlay-12x5", _DISCRETE)
    | _drops("underlay-30x10", _DISCRETE)
    | _drops("underlay-50x10", _DISCRETE)
    | _drops("underlay-12x5-free", _CONTINUOUS, first=_DROPS),
    "objectives": _OBJECTIVES,
    "one-channel": _drops("square-50x0-capped", _DISCRETE, 10)
    | _drops("cells-7x0", _CONTINUOUS, 10)
    | _drops("square-50x0", ("max-min-rate-continuous",), 10, first=10)
    | _drops("rayleigh-20x0-energy", _continuous(_EFFICIENT), 10),
    "several-channels": _drops("underlay-10x10-spread", _DISCRETE, 5)
    | _drops("underlay-5x10-free-spread", _CONTINUOUS, 10),
    "slots": _drops("square-10x0-slots=100", ("proportional-fair",), 10)
    | _drops("square-30x0-slots=100", ("proportional-fair",), 4),
    "scattered": _drops("scattered-20x0", _CONTINUOUS, 8),
    "highway": _drops("highway-30x10", _CONTINUOUS, 8),
    "square-50": _drops("square-50x0", _DISCRETE),
    "scheduling": _drops("square-30x0", _DISCRETE)
    | _drops("square-50x0", _DISCRETE)
    | _drops("square-100x0", _DISCRETE, 10)
    | _drops("square-200x0", _DISCRETE, 5)
    | _drops("rayleigh-10x0", _CONTINUOUS, _RAYLEIGH_DROPS)
    | _drops("rayleigh-20x0", _CONTINUOUS, _RAYLEIGH_DROPS)
    | _drops("square-10x0", _CONTINUOUS),
}

#: The suites whose references the library ships. Those of `bench` and `square-50` are among them.
REFERENCED_SUITES = tuple(name for name in SUITES if name not in ("smoke", "bench", "square-50"))

#: Instances that are in no suite, since they share a drop with one that is, but that keep their references.
RETIRED: Cases = {name: _ALL for name in _every_variant(12, 5, [0] * 4) if name not in SUITES["standard"]}


def library_network(name: str) -> Network:
    """A generated network by name, such as `macro-50x10-uplink-shannon-m3-s7`. It need not be in a suite."""
    recipe = Recipe.from_name(name)
    if recipe is None:
        raise unknown("instance", name, dict.fromkeys(name for cases in SUITES.values() for name in cases))
    return build(recipe)


def resolve_network(network: Network | str | os.PathLike[str]) -> Network:
    """A network, given as itself, as a file, or by its name in the library."""
    if isinstance(network, Network):
        return network
    if not isinstance(network, str | os.PathLike):
        raise InputError(f"found a {type(network).__name__}; expected a Network, a file or an instance's name")
    path = Path(network)
    looks_like_file = bool(path.suffix or len(path.parts) > 1)
    is_file = os.path.isfile(path) or (looks_like_file and not Recipe.from_name(str(network)))  # a setting has dots
    return load_network(path) if is_file else library_network(str(network))
