"""Families of random networks.

Imports run one way: `parameters`, `recipe`, `drop`, a module for each geometry, and last `generators`.
"""

from .generators import build, generate
from .parameters import FAMILIES, PAPER_FAMILIES, Parameter, settable
from .recipe import Recipe, drop_of, recipe_of

__all__ = ["FAMILIES", "PAPER_FAMILIES", "Parameter", "Recipe", "build", "drop_of", "generate", "recipe_of", "settable"]
