"""Allocations as files, with channels counted from 0 or from 1."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.allocation import ALL_KEYS, KEYS, NOT_ADMITTED, Allocation
from .disk import located
from .json_files import read_json_object
from .mat_files import mat_variables
from .numpy_files import npz_variables
from .variables import beside, described

MAX_ALLOCATION_BYTES = 20 * 10**6


def load_allocation(path: str | os.PathLike[str], *, one_based: bool = False) -> Allocation:
    """Read an allocation, alone or inside the object that `d2dbench solve --json` prints.

    Parameters
    ----------
    path : str or path
        A .json, .mat or .npz file with the arrays of `Allocation`.
    one_based : bool
        Whether the file counts channels from 1, with 0 for a pair that is not admitted.

    Returns
    -------
    Allocation
        With channels counted from 0.
    """
    path = Path(path)
    with located(path):
        data = (
            _arrays(path) if path.suffix.lower() in (".mat", ".npz") else read_json_object(path, MAX_ALLOCATION_BYTES)
        )
        if "allocation" in data and not data["allocation"]:
            raise InputError(
                f"holds no allocation (its status is {data.get('status')!r}), so there is nothing to check"
            )
        allocation = Allocation.from_dict(data.get("allocation", data))
        return from_one_based(allocation) if one_based else allocation


def from_one_based(allocation: Allocation) -> Allocation:
    """Channel 0, like NaN and -1, stands for a pair that is not admitted."""
    if 0 in allocation.cellular_channel:
        raise InputError("cellular_channel holds a 0, so it does not count from 1. Leave out --one-based")
    channel = np.where(allocation.pair_channel == NOT_ADMITTED, NOT_ADMITTED, allocation.pair_channel - 1)
    given = channel if allocation.has_pair_channel else None
    return Allocation(allocation.cellular_channel - 1, given, allocation.pair_power, allocation.cellular_power)


def _arrays(path: Path) -> Mapping[str, Any]:
    variables = beside((mat_variables if path.suffix.lower() == ".mat" else npz_variables)(path), "pair_power")
    if "pair_power" not in variables:
        missing = ", ".join(key for key in KEYS if key not in variables)
        raise InputError(f"has no variable {missing}. It holds: {described(variables)}")
    arrays = {}
    for key in filter(variables.__contains__, ALL_KEYS):
        with located(key):
            arrays[key] = variables[key].read_keeping_truth() if key == "pair_power" else variables[key].read()
    return arrays
