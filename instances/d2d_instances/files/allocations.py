"""Allocations as files."""

import os
from pathlib import Path

from ..allocation import Allocation
from ..errors import InputError
from .disk import located
from .json_files import read_json_object

MAX_ALLOCATION_BYTES = 20 * 10**6


def load_allocation(path: str | os.PathLike[str]) -> Allocation:
    """Read an allocation, alone or inside the object that `d2dbench solve --json` prints."""
    path = Path(path)
    with located(path):
        data = read_json_object(path, MAX_ALLOCATION_BYTES)
        if "allocation" in data and not data["allocation"]:
            raise InputError(
                f"holds no allocation (its status is {data.get('status')!r}), so there is nothing to check"
            )
        return Allocation.from_dict(data.get("allocation", data))
