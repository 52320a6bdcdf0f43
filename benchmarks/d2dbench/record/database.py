"""Opening runs.sqlite: as its one writer, or as a reader that leaves it as it is."""

import errno
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from d2d_instances import InputError

from . import schema

BUSY_SECONDS = 30


@contextmanager
def for_writing(path: Path | None) -> Iterator[sqlite3.Connection]:
    """The store, made or migrated in place; without a path, in a temporary file that SQLite removes."""
    with ExitStack() as stack:
        if path:
            stack.enter_context(_only_writer(path.parent))
        connection = stack.enter_context(_connected(path or ""))
        version = _version(connection, path, may_be_empty=True)
        connection.execute("PRAGMA journal_mode = DELETE")  # also takes in the log of a version 1 store that crashed
        schema.bring_up_to_date(connection, version)
        yield connection


@contextmanager
def for_reading(path: Path) -> Iterator[sqlite3.Connection]:
    """The store itself, or a temporary copy if it needs a migration or was left by an unfinished command."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give the folder that `d2dbench run` wrote")
    with ExitStack() as stack:
        connection = stack.enter_context(_connected(path))
        try:
            version = _version(connection, path)
        except sqlite3.OperationalError:  # recovery from a crash writes, which a read-only folder does not allow
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            for file in (path.with_name(path.name + ending) for ending in ("", "-wal", "-journal")):
                if file.exists():
                    shutil.copyfile(file, Path(folder, file.name))
            connection = stack.enter_context(_connected(Path(folder, path.name)))
            version = _version(connection, path)
        if version < schema.VERSION or connection.execute("SELECT 1 FROM pending").fetchall():
            copy = stack.enter_context(_connected(""))  # SQLite's name for a temporary file
            connection.backup(copy)
            connection = copy
            schema.bring_up_to_date(connection, version)
        yield connection


def explained(path: Path | None, error: sqlite3.Error) -> InputError:
    """SQLite's error, with what to do about it."""
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")):
        return InputError(
            f"cannot write {path}: {error}. The disk may be full or read-only. "
            "Finished runs are safe: free some space and repeat the command"
        )
    if name.startswith("SQLITE_BUSY"):
        return InputError(f"another program has locked {path}. Close it and repeat the command: finished runs are safe")
    return InputError(f"cannot use {path}: {error}. Move it away, or choose another folder")


def _connected(path: Path | str) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(path, timeout=BUSY_SECONDS))


@contextmanager
def _only_writer(folder: Path) -> Iterator[None]:
    # The system releases its own lock even after kill -9. A marker file in its place might stay, or admit two writers.
    lock = FileLock(folder / "runs.lock", fallback_to_soft=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another d2dbench command is using {folder}. Wait for it, or choose another --out") from None
    except OSError as error:
        if error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise InputError(f"the file system of {folder} has no file locks. Choose another --out") from None
        raise InputError(f"cannot write to {folder}: {error.strerror}. Free space or choose another --out") from None
    try:
        yield
    finally:
        lock.release()


def _version(connection: sqlite3.Connection, path: Path | None, *, may_be_empty: bool = False) -> int:
    """The schema's version, or 0 for an empty file. Nothing is written until the file is known to be ours."""
    version, owner = (connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "application_id"))
    if version > schema.VERSION:
        raise InputError(
            f"{path} has schema version {version}, from a newer d2dbench; this one reads {schema.VERSION}. "
            "Upgrade d2dbench, or choose another folder"
        )
    if may_be_empty and not connection.execute("SELECT 1 FROM sqlite_master").fetchall():
        return 0
    if owner != schema.APPLICATION_ID or version < 1:
        raise InputError(f"{path} is not a d2dbench result store. Move it away, or choose another folder")
    return version
