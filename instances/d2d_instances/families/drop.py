"""What every generated network shares: its streams of random numbers, its power levels and its settings."""

import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..network import Deferred, Network
from ..network.fields import FIELDS, LARGE_FIELD, Array
from .recipe import Recipe

#: Fields whose defaults follow from a family's parameters.
_FOLLOWING = ("num_channels", "max_channels_per_pair", "power_budget")


class Drop(ABC):
    """One placement of the devices, and the gains that follow from it.

    `redraws` counts the placements of this seed that were rejected before it. Without `fades` it has no fast fading.
    """

    def __init__(self, recipe: Recipe, redraws: int = 0, fades: bool = True) -> None:
        self.recipe, self.redraws, self.fades = recipe, redraws, fades
        self.values = recipe.values
        self._place()

    @abstractmethod
    def _place(self) -> None:
        """Draw the positions."""

    @abstractmethod
    def network(self) -> Network: ...

    @abstractmethod
    def _pair_paths(self) -> Array:
        """(K, K) the gains between the pairs, without fading."""

    def _stream(self, purpose: str) -> np.random.Generator:
        """Each quantity has its own stream, so that it can be drawn late or not at all, whatever is set."""
        recipe = self.recipe
        label = f"{recipe.family} {recipe.pairs} {recipe.cellular} {purpose}"
        return np.random.default_rng(
            [recipe.seed, zlib.crc32(label.encode()), *([self.redraws] if self.redraws else [])]
        )

    def _shadowed(self, purpose: str, loss: Array, deviation: str = "shadowing_db") -> Array:
        """The linear gain for a path loss in dB. `deviation` names the parameter that sets the shadowing."""
        shadowing = self.values[deviation] * self._stream(f"{purpose} shadowing").standard_normal(loss.shape)
        return 10 ** (-(loss + shadowing) / 10)

    def _fading(self, purpose: str, shape: tuple[int, ...]) -> Array:
        """Exponential with mean 1, uniform on (0, 1] as the paper assumes, or none."""
        kind = self.values.get("fading", "rayleigh")
        if kind == "none" or not self.fades:
            return np.ones(shape)
        uniform = 1 - self._stream(f"{purpose} fading").random(shape)
        return np.maximum(-np.log(uniform), 1e-12) if kind == "rayleigh" else uniform

    def _faded(self, purpose: str, path: Array) -> Array:
        """`path` on every channel. Spare channels have their own streams, so that they leave the others as they are."""
        users = self.recipe.cellular
        fading = [self._fading(purpose, (*path.shape, users))]
        fading += [self._fading(f"{purpose} on {q}", (*path.shape, 1)) for q in range(users, self.recipe.channels)]
        return path[..., None] * np.concatenate(fading, axis=-1)

    @cached_property
    def _paths(self) -> Array:
        return self._pair_paths()

    def _pair_gains(self, channel: int) -> Array:
        return self._paths * self._fading(f"pairs on {channel}", self._paths.shape)

    @property
    def _distinct_channels(self) -> int:
        """The length of the Q axis of `pair_to_pair`. Slots share their gains."""
        return 1 if self.values.get("slots", 1) > 1 else self.recipe.channels

    def pair_to_pair(self) -> Array:
        gains = np.empty((self._distinct_channels, self.recipe.pairs, self.recipe.pairs))
        for channel in range(len(gains)):
            gains[channel] = self._pair_gains(channel)
        return gains.transpose(1, 2, 0)

    def _power_levels(self) -> Array:
        kind, top = self.recipe.kind, self.values["max_power"]
        spacing = np.linspace if kind.loss == "power-law" else np.geomspace
        return spacing(top, self.values["min_power"] or top / kind.level_ratio, self.recipe.levels or 0)[::-1]

    def _deferred(self, field: str, shape: tuple[int, ...]) -> "Drawn":
        return Drawn(type(self), self.recipe, self.redraws, self.fades, field, shape)

    def _network(self, **fields: Any) -> Network:
        """A network of these fields, the family's numbers, and whatever the user has set, which wins."""
        recipe = self.recipe
        if "pair_to_pair" not in fields:
            shape = (recipe.pairs, recipe.pairs, self._distinct_channels)
            is_large = np.prod(shape) > LARGE_FIELD
            fields["pair_to_pair"] = self._deferred("pair_to_pair", shape) if is_large else self.pair_to_pair()
        own = {name: self.values[name] for name in (*recipe.kind.parameters, *_FOLLOWING) if name in FIELDS}
        fields = {"power_levels": self._power_levels()} | own | fields | self._set_fields()
        return Network(name=recipe.name, rate=recipe.rate, **fields)

    def _set_fields(self) -> dict[str, Any]:
        return {name: value for name, value in self.recipe.linear_settings.items() if name in FIELDS}


@dataclass(frozen=True)
class Drawn(Deferred):
    """A field that depends on the K × K × Q gains between pairs, which many problems never look at."""

    geometry: type[Drop]
    recipe: Recipe
    redraws: int
    fades: bool
    field: str
    shape: tuple[int, ...]
    portable = True

    def build(self) -> Array:
        return getattr(self.geometry(self.recipe, self.redraws, self.fades), self.field)()

    def fingerprint(self) -> str:
        return self.recipe.name + (f" draw {self.redraws}" if self.redraws else "") + ("" if self.fades else " unfaded")


def distances(senders: Array, receivers: Array, least: float) -> Array:
    """(senders, receivers) in metres. `least` is the distance under which a loss formula does not hold."""
    return np.maximum(np.linalg.norm(senders[:, None] - receivers, axis=2), least)


def around(random: np.random.Generator, distance: Array) -> Array:
    """(n, 2) steps of these lengths in random directions."""
    angle = random.uniform(0, 2 * np.pi, len(distance))
    return distance[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
