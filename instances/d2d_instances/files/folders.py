"""A folder of networks: listing it, and replacing many of its files as one step."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from .disk import located

NETWORK_SUFFIXES = (".json", ".npz", ".mat")
OLD_STEM = "drop"  # earlier releases wrote drop-01.npz, whatever the network's name
DRAFT = ".import-draft-"  # starts the name of a folder of files that are not yet in place
UNFINISHED = ".import-unfinished"  # exists while some of them are in place and some are not


def network_files(folder: Path) -> list[Path]:
    """Its networks, in the order of their names. There must be one."""
    with located(folder):
        check_whole(folder)
        files = sorted(file for file in folder.iterdir() if is_network_file(file))
        if not files:
            is_cut_short = any(folder.glob(f"{DRAFT}*"))
            fix = ". An import into it did not finish: run that again" if is_cut_short else ""
            raise InputError(f"the folder holds no network file ({', '.join(NETWORK_SUFFIXES)}){fix}")
    return files


def is_network_file(path: Path) -> bool:
    return path.suffix.lower() in NETWORK_SUFFIXES and not path.name.startswith(".")


def renamed(path: Path) -> Path:
    """`path`, or the file that `import` now writes where a program still asks for drop-01.npz."""
    if not re.fullmatch(rf"{OLD_STEM}-\d+\.npz", path.name) or path.exists():
        return path
    found = list(path.parent.glob("*" + path.name.removeprefix(OLD_STEM)))
    return found[0] if len(found) == 1 else path


def check_whole(folder: Path) -> None:
    if os.path.exists(folder / UNFINISHED):
        raise InputError("an import into this folder did not finish, so it may mix two stacks. Run that import again")


@contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """A hidden folder to write in. Its files move into `folder` if the block ends well, and are dropped if not.

    The moves take a moment. If the process is killed in it, the folder is refused until it has been written again.
    """
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _remove_drafts(folder)  # of imports that were killed
        draft = Path(tempfile.mkdtemp(prefix=DRAFT, dir=folder))
        yield draft
        (folder / UNFINISHED).touch()
        try:
            _move_in(draft, folder)
        except KeyboardInterrupt:
            _move_in(draft, folder)
            raise
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}. Free space or choose another path") from None
    finally:
        _remove_drafts(folder)
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only if nothing came of it


def _move_in(draft: Path, folder: Path) -> None:
    for name in os.listdir(draft):
        os.replace(draft / name, folder / name)
    (folder / UNFINISHED).unlink(missing_ok=True)


def _remove_drafts(folder: Path) -> None:
    for draft in folder.glob(f"{DRAFT}*"):
        shutil.rmtree(draft, ignore_errors=True)
