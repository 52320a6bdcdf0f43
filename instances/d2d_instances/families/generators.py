"""Seeded random networks."""

from dataclasses import replace
from typing import Any

from ..network import Network
from .cell import PaperCell, Underlay
from .drop import Drop
from .estimates import with_estimates
from .hexagonal import HexagonalGrid
from .highway import Highway
from .one_channel import Rayleigh, Scattered, Square
from .parameters import COMMON, PAPER_FAMILIES
from .recipe import Recipe
from .redrawing import first_feasible

GEOMETRIES: dict[str, type[Drop]] = {
    **dict.fromkeys(PAPER_FAMILIES, PaperCell),
    "underlay": Underlay,
    "square": Square,
    "rayleigh": Rayleigh,
    "scattered": Scattered,
    "cells": HexagonalGrid,
    "highway": Highway,
}


def generate(
    family: str,
    pairs: int,
    cellular: int = 0,
    *,
    seed: int = 0,
    uplink: bool | None = None,
    rate: str = "log-sir",
    levels: int | None = None,
    **settings: Any,
) -> Network:
    """A random network of one family. The same arguments give the same network.

    Parameters
    ----------
    family : str
        For rates: "underlay" and "highway" with cellular users, and "square", "rayleigh", "scattered" and "cells"
        without. For the paper's problems: "paper", "macro", "p1411" and "hotspot". `d2dbench.generate` also takes
        your own generator, as "drop.py:make" or "chan.m".
    pairs : int
        K, the number of D2D pairs.
    cellular : int
        L, the number of cellular users: 0 in a family without them, and otherwise at least 1.
    seed : int
        Decides the random draws, with the family and the two sizes. No other argument changes them.
    uplink : bool, optional
        Whether the users send to the base station. Default: only in "underlay" and "highway".
    rate : {"log-sir", "shannon"}
        The utility in the paper's problems.
    levels : int, optional
        M, the number of power levels. Default: 2 in the paper's families, 3 in "underlay", and otherwise 1.
    **settings
        Parameters of the family, such as `radius=250` (m), and fields of the network that take one number, such as
        `min_sinr=10` (linear) or `min_sinr_db=10`; and `csi_error_db`, `csi` and `require_feasible`.
        `d2dbench list families` shows each with its unit and default.

    Returns
    -------
    Network
        Its name spells out every argument that differs from its default, as in `underlay-30x10-radius=250-s0`.
    """
    return build(Recipe(family, pairs, cellular, seed, uplink, rate, levels, settings))


def build(recipe: Recipe) -> Network:
    """The network of a recipe."""
    return build_counting_redraws(recipe)[0]


def build_counting_redraws(recipe: Recipe) -> tuple[Network, int]:
    """The network of a recipe, and how many draws `require_feasible` rejected before it."""
    values, geometry = recipe.values, GEOMETRIES[recipe.family]
    own = {name: value for name, value in recipe.settings.items() if name not in COMMON}
    plain = recipe if own == recipe.settings else replace(recipe, settings=own)  # the true gains depend on no more

    def draw(redraws: int) -> Network:
        return geometry(plain, redraws).network()

    network, redraws = first_feasible(draw) if values["require_feasible"] else (draw(0), 0)
    if plain is recipe:
        return network, redraws
    unfaded = geometry(plain, redraws, fades=False).network() if values["csi"] == "path-loss" else None
    return with_estimates(network, values["csi_error_db"], recipe.seed, unfaded).replace(name=recipe.name), redraws
