"""The baselines' names and options, apart from their methods so that enumeration them loads no compiler."""

from dataclasses import dataclass

from d2d_instances.errors import InputError, unknown

from ...methods import BuiltIn

ORDERS = ("index", "strongest", "random")
RANGES = {
    **dict.fromkeys(("threshold_db", "margin_db"), (-300, 300)),
    **dict.fromkeys(("exponent", "inr_exponent", "share", "memory"), (0, 1)),
    "tolerance": (0, float("inf")),
}


@dataclass(frozen=True)
class Baseline(BuiltIn):
    """Checks the options, each of which has one range in every baseline."""

    def __post_init__(self) -> None:
        for option, value in self._options().items():
            if option == "order" and not (isinstance(value, str) and value in ORDERS):
                raise unknown(f"order of {self.name}", value, ORDERS)
            if option in RANGES and value is not None:
                least, most = RANGES[option]
                if not least <= value <= most:
                    raise InputError(f"{option}: found {value}; expected a number from {least:g} to {most:g}")


@dataclass(frozen=True)
class ThreeStep(Baseline):
    """Feng et al. (2013): the best powers for each pair and user, then the Hungarian method; one pair a channel."""

    name = "three-step"


@dataclass(frozen=True)
class StableMatching(Baseline):
    """Gale and Shapley (1962), many to one: pairs propose, and a channel keeps those that disturb its user least."""

    name = "stable-matching"


@dataclass(frozen=True)
class SwapMatching(Baseline):
    """From the stable matching, swap two pairs or move one while the sum rate rises."""

    name = "swap-matching"


@dataclass(frozen=True)
class Coalition(Baseline):
    """Li et al. (2014): a random pair tries a random channel, and stays if the sum rate rises."""

    name = "coalition"

    patience: int = 10  # stop after this many times K refusals in a row


@dataclass(frozen=True)
class Coloring(Baseline):
    """Greedy colouring of the graph of pairs that cannot share a channel."""

    name = "coloring"


@dataclass(frozen=True)
class AllOn(Baseline):
    """Every link at full power."""

    name = "all-on"


@dataclass(frozen=True)
class FlashLinQ(Baseline):
    """Wu et al. (2013): in priority order, a link is on if its SIR, and those that it leaves the others, are high."""

    name = "flashlinq"

    threshold_db: float = 9.0
    order: str = "index"


@dataclass(frozen=True)
class ITLinQ(Baseline):
    """Naderializadeh and Avestimehr (2014): in priority order, a link is on if no INR to or from it tops M · SNR^η."""

    name = "itlinq"

    margin_db: float = 25.0  # M
    exponent: float = 0.7  # η
    order: str = "index"


@dataclass(frozen=True)
class ITLinQPlus(Baseline):
    """Yi and Caire (2015): as ITLinQ, but an INR may be higher where the links that are on already bear more."""

    name = "itlinq-plus"

    exponent: float = 0.9  # η
    inr_exponent: float = 0.1  # γ
    order: str = "index"


@dataclass(frozen=True)
class StrongestLinks(Baseline):
    """Cui, Shen and Yu (2019): the links with the greatest own gains, by default as many as FPLinQ turns on."""

    name = "strongest-links"

    share: float | None = None  # of the links


@dataclass(frozen=True)
class FPLinQ(Baseline):
    """Shen and Yu (2017): fractional programming from full power, rounded to on or off."""

    name = "fplinq"

    steps: int = 100


@dataclass(frozen=True)
class Wmmse(Baseline):
    """Shi et al. (2011): weighted minimum mean square error, from full power to a local optimum."""

    name = "wmmse"

    steps: int = 100
    tolerance: float = 1e-3  # stop when a step gains less, in bit/s/Hz


@dataclass(frozen=True)
class Sca(Baseline):
    """Papandriopoulos and Evans (2009): successive concave bounds on the rates, on the channels of greedy."""

    name = "sca"

    steps: int = 100
    tolerance: float = 1e-5  # stop when a step gains a smaller share


@dataclass(frozen=True)
class PowerBalancing(Baseline):
    """Zander (1992): the powers that give every link the same weighted rate, on the channels of greedy."""

    name = "power-balancing"


@dataclass(frozen=True)
class FoschiniMiljanic(Baseline):
    """Foschini and Miljanic (1993): each link scales its power to just meet its floor, on the channels of greedy."""

    name = "foschini-miljanic"

    steps: int = 10_000
    tolerance: float = 1e-9  # stop when no power falls by a larger share


@dataclass(frozen=True)
class Dinkelbach(Baseline):
    """Dinkelbach (1967) around sca: power has a price, which is the efficiency so far; on the channels of greedy."""

    name = "dinkelbach"

    steps: int = 30
    tolerance: float = 1e-4  # stop when the efficiency rises by a smaller share


@dataclass(frozen=True)
class EqualPower(Baseline):
    """Each pair spreads its budget evenly over as many channels as it may use."""

    name = "equal-power"


@dataclass(frozen=True)
class WaterFilling(Baseline):
    """Yu, Ginis and Cioffi (2002): pairs take turns to pour their budgets into their best channels."""

    name = "water-filling"

    steps: int = 100  # rounds
    tolerance: float = 1e-6  # stop when no power changes by a larger share of p_max


@dataclass(frozen=True)
class PfFPLinQ(Baseline):
    """FPLinQ in each slot, with each link's weight over its running mean rate."""

    name = "pf-fplinq"

    memory: float = 0.95
    steps: int = 100  # of FPLinQ, in each slot


@dataclass(frozen=True)
class RoundRobin(Baseline):
    """One link in each slot."""

    name = "round-robin"
