"""MATLAB's .mat files, of either generation, and the plain HDF5 files that resemble the newer one."""

import hashlib
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError
from ..network.fields import Array
from . import hdf5, mat5, mat73
from .disk import MAX_BINARY_BYTES, check_file, damage, located
from .variables import MAX_VARIABLES, StoredArray, Variable

_damage = partial(damage, (struct.error, AttributeError))


def mat_variables(path: Path) -> dict[str, Variable]:
    """What the file holds, with the fields of a struct as `struct.field`. No array is read yet."""
    check_file(path, MAX_BINARY_BYTES)
    with path.open("rb") as file:
        head = file.read(520)
    if head[512:] == hdf5.SIGNATURE:
        listing = mat73.variables(path)
    elif order := {b"\0\1IM": "<", b"\1\0MI": ">"}.get(head[124:128]):
        listing = mat5.variables(path, order)
    elif hdf5.is_plain_hdf5(path):
        raise InputError(f"a plain HDF5 file, not MATLAB's. Read it with: d2dbench import FIELD={path}#GROUP/NAME ...")
    else:
        raise InputError("not a MATLAB file of version 5 to 7.3. In MATLAB or Octave, write it with save(..., '-v7')")
    return _listed(listing, ".mat")


def hdf5_variables(path: Path) -> dict[str, Variable]:
    """The datasets of a plain HDF5 file, as `group/name`. No array is read yet."""
    return _listed(hdf5.variables(path), "HDF5")


def _listed(listing: Iterator[tuple[str, Variable]], kind: str) -> dict[str, Variable]:
    with _damage(kind):
        found = list(islice(listing, MAX_VARIABLES + 1))
    if len(found) > MAX_VARIABLES:
        raise InputError(f"holds more than {MAX_VARIABLES:,} variables; save only those that are needed")
    worded = _damage(kind)
    return {
        name: replace(item, read=worded(item.read), read_lines=item.read_lines and worded(item.read_lines))
        for name, item in found
    }


@dataclass(frozen=True)
class MatArray(StoredArray):
    """One array of a .mat file, not yet read."""

    def read(self) -> Array:
        if file_digest(self.path) != self.checksum:
            raise InputError("the file changed while it was in use; run the command again")
        variables = mat_variables(self.path)
        with located(self.name):
            return variables[self.name].read()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_mat(file: BinaryIO, data: Mapping[str, Any]) -> None:
    from scipy.io import savemat

    savemat(file, data, long_field_names=True, oned_as="column")
