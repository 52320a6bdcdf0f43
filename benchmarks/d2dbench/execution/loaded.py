"""The record of the local files that a run loaded, and the test of whether they are still the same."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from time import time

import d2d_solvers

from .data_files import DataFiles, digest_now, named_files
from .imports import LOG, SCRIPT_SUFFIXES
from .sources import built_in_code_id
from .task import SolverSource

OUR_SOLVERS = str(Path(d2d_solvers.__file__).parent) + os.sep


class LoadedFiles:
    """Reads the log that a worker's processes write. It outlasts them, so a killed run has its record too."""

    def __init__(self, folder: str, source: SolverSource) -> None:
        self.digests: dict[str, str] = {}  # of code, by path
        self._log, self._source = Path(folder, LOG), source
        self._data = DataFiles(source.root)
        self._read_bytes, self._record, self._is_described = 0, "", True
        self._worker_began = self._run_began = time()
        self._has_run = False
        self._searched: set[str] | None = None  # the code in which the names of data files have been looked for

    def begin_run(self) -> None:
        self._run_began, self._has_run = time(), True

    def read_log(self) -> None:
        """Take in what has been noted since the last call."""
        with suppress(OSError), self._log.open("rb") as log:
            log.seek(self._read_bytes)
            for entry in log.read().split(b"\0")[:-1]:
                self._read_bytes, self._is_described = self._read_bytes + len(entry) + 1, False
                path, _, known = os.fsdecode(entry).rpartition(" ")
                if not (known or path.endswith(SCRIPT_SUFFIXES)):
                    if not path.startswith(OUR_SOLVERS):
                        self._data.add(path, self._run_began)
                elif path not in self.digests:
                    self.digests[path] = known or digest_now(path)

    def record(self) -> str:
        """As JSON, what has been loaded beyond the files that the code id covers; "" if that is nothing."""
        self.read_log()
        if self._has_run and not self._source.is_all_ours and self._searched != self.digests.keys():
            code = [path for path in self.digests.keys() - (self._searched or ()) if not path.startswith(OUR_SOLVERS)]
            for path in named_files(self._source, code):
                self._data.add(path, self._worker_began)
            self._searched, self._is_described = set(self.digests), False
        if not self._is_described:
            self._record, self._is_described = self._described(), True
        return self._record

    def _described(self) -> str:
        source = self._source
        later = {path: value for path, value in self.digests.items() if path not in source.identified}
        later |= self._data.digests
        files = {path: value for path, value in later.items() if not path.startswith(OUR_SOLVERS)}
        # A module that was found along the search path may be another one when that path changes.
        folders = [
            folder
            for folder in source.search_path
            if any(path.startswith(folder + os.sep) and not path.startswith(source.root + os.sep) for path in files)
        ]
        record = {
            "files": {relative(path, source): value for path, value in files.items()},
            "folders": [relative(folder, source) for folder in folders],
            "d2d_solvers": built_in_code_id() if len(files) < len(later) else "",
        }
        return json.dumps(record, sort_keys=True) if later else ""


def currency_test(source: SolverSource) -> Callable[[str], bool]:
    """A test of whether a run with some record would load the same files again. It reads each file once."""
    search_path = {relative(folder, source) for folder in source.search_path}
    digest_of = cache(lambda path: digest_now(os.path.abspath(Path(source.root, path))))

    def is_current(loaded_code: str) -> bool:
        record = json.loads(loaded_code)
        return (
            record["d2d_solvers"] in ("", built_in_code_id())
            and search_path.issuperset(record["folders"])
            and all(digest_of(path) == was for path, was in record["files"].items())
        )

    return is_current


def relative(path: str, source: SolverSource) -> str:
    """From the solver's folder, so that a project can move."""
    with suppress(ValueError):  # on another drive
        path = os.path.relpath(path, source.root)
    return Path(path).as_posix()
