"""File formats."""

from .allocations import load_allocation
from .networks import load_network, save_network

__all__ = ["load_allocation", "load_network", "save_network"]
