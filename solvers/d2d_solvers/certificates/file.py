"""A certificate, and its file. docs/certificates.md describes the format."""

import base64
import json
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from d2d_instances import Allocation
from d2d_instances.files.disk import write_text
from d2d_instances.network.fields import Array
from d2d_verify.files import FORMAT, VERSION

from .tree import Region, bound_of

MOST_LISTED = 1000  # numbers: a longer array is packed


class Certificate(NamedTuple):
    problem: str
    allocation: Allocation | None
    regions: list[Region]
    is_proof: bool  # or else it has only a bound

    @property
    def bound(self) -> float:
        return bound_of(self.regions)

    def write(self, path: Path) -> None:
        regions = [
            {
                "pairs": pairs.tolist(),
                "variables": packed(tree.variables),
                "cuts": packed(tree.cuts),
                "multipliers": packed(tree.multipliers.T.ravel()),  # one multiplier changes little from leaf to leaf
            }
            for pairs, tree in self.regions
        ]
        data = {"format": FORMAT, "version": VERSION, "problem": self.problem}
        data |= {"allocation": self.allocation and self.allocation.to_dict(), "regions": regions}
        lines = (f' "{key}": {json.dumps(item, allow_nan=False)}' for key, item in data.items())
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def packed(array: Array) -> Any:
    if array.size <= MOST_LISTED:
        return array.tolist()
    data = zlib.compress(array.astype(array.dtype.newbyteorder("<")).tobytes(), 4)
    return f"{array.dtype.name}:{base64.b64encode(data).decode()}"
