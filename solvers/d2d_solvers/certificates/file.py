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

from .tree import Tree

MOST_LISTED = 5000  # numbers: a longer array is packed


class Certificate(NamedTuple):
    problem: str
    allocation: Allocation | None
    tree: Tree
    is_proof: bool  # or else it has only the tree's bound

    def write(self, path: Path) -> None:
        data = {
            "format": FORMAT,
            "version": VERSION,
            "problem": self.problem,
            "allocation": self.allocation and self.allocation.to_dict(),
            "variables": packed(self.tree.variables),
            "cuts": packed(self.tree.cuts),
            "multipliers": packed(self.tree.multipliers.T.ravel()),  # one multiplier changes little from leaf to leaf
        }
        lines = (f' "{key}": {json.dumps(item, allow_nan=False)}' for key, item in data.items())
        write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def packed(array: Array) -> Any:
    if array.size <= MOST_LISTED:
        return array.tolist()
    data = zlib.compress(array.astype(array.dtype.newbyteorder("<")).tobytes(), 4)
    return f"{array.dtype.name}:{base64.b64encode(data).decode()}"
