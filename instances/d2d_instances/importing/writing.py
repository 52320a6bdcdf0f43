"""Where imported networks go: one file, or a folder with one for each drop."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from ..errors import InputError
from ..files import save_network
from ..files.folders import NETWORK_SUFFIXES, OLD_STEM, is_network_file, replacing_files
from ..files.networks import write_npz
from ..network.network import MAX_NAME_LENGTH
from .assembly import Import

MAX_STEM_BYTES = 230  # a file's name may have 255


def write_import(found: Import, out: Path, track: Callable[[list[Path]], Iterable[Path]] = iter) -> list[Path]:
    """Returns the files that were written. `track` yields them in turn, and may show progress."""
    drops, is_file = found.layout.drops, out.suffix.lower() in NETWORK_SUFFIXES
    if drops is None or (drops == 1 and is_file):
        _check_not_inputs(found, [out])
        save_network(found.network(found.labels.get("name") or out.stem[:MAX_NAME_LENGTH]), out)
        return [out]
    if is_file:
        raise InputError(f"there are {drops} drops, which need a folder. Use --out {out.with_suffix('')}")
    names = _names(out, (found.labels.get("name") or out.resolve().name)[: MAX_NAME_LENGTH - 10], drops)
    _check_not_inputs(found, names)
    with replacing_files(out) as draft:
        for drop, path in enumerate(track(list(names))):
            with (draft / path.name).open("wb") as file:
                write_npz(found.network(names[path], drop), file)
    return list(names)


def _names(folder: Path, stem: str, drops: int) -> dict[Path, str]:
    """Each file, and the name of its network, which the file bears too. They replace an earlier import's."""
    numbers = [f"{drop + 1:0{len(str(drops))}}" for drop in range(drops)]
    held = {file for file in folder.iterdir() if is_network_file(file)} if folder.is_dir() else set()
    safe = re.sub(r'^\.|[\x00-\x1f<>:"/\\|?*]', "_", stem).encode(errors="replace")[:MAX_STEM_BYTES]
    file_stem = OLD_STEM if folder / f"{OLD_STEM}-{numbers[0]}.npz" in held else safe.decode(errors="ignore")
    names = {folder / f"{file_stem}-{number}.npz": f"{stem}-{number}" for number in numbers}
    if others := held - names.keys():
        raise InputError(f"{folder} already holds {min(others).name}, which `run` would mix in. Choose an empty folder")
    return names


def _check_not_inputs(found: Import, paths: Iterable[Path]) -> None:
    origins = {source.origin for source in found.sources.values()}
    inputs = {os.path.realpath(path) for origin in origins for path in (origin, origin.rpartition("#")[0])}
    for path in paths:
        if path.exists() and os.path.realpath(path) in inputs:
            raise InputError(f"{path} is one of the inputs, and would be lost. Choose another --out")
