"""A user's generator in MATLAB or Octave: `family = "chan.m"`."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from d2d_instances import Network
from d2d_instances.errors import InputError, brief
from d2d_instances.files.disk import located
from d2d_instances.files.networks import network_from_dict

from ..execution import guard
from ..execution.m_files import reachable
from ..execution.m_process import MProcess, NotCallable
from ..execution.m_values import IDENTIFIER, as_option
from ..execution.worker import start_python
from .own_family import OUR_KEYS, OwnFamily

ARGUMENTS = ("pairs", "cellular", "seed")
#: What a solver's `net` holds besides a network's fields.
SIZES = ("num_pairs", "num_cellular")
_HEADER = re.compile(r"^\s*function\b[^(\n]*\(([^)]*)\)", re.MULTILINE)
_COMMENT = re.compile(r"^\s*[%#].*|\.\.\..*", re.MULTILINE)
_READS_ANY_FIELD = re.compile(r"\b(fieldnames|struct2cell|structfun|namedargs2cell)\b|\.\(")


class MFamily(OwnFamily):
    """`function net = chan(pairs, cellular, seed, options)`, in one process that starts at the first call.

    A struct declares no fields, so the function's text must show which options it reads.
    """

    def __init__(self, name: str, path: Path, stack: ExitStack) -> None:
        super().__init__(name)
        self._path, self._stack = path, stack
        self._expected = f"function net = {path.stem}(pairs, cellular, seed, options)"
        with located(path):
            self._code = _COMMENT.sub("", path.read_text(encoding="utf-8", errors="replace"))
        header = _HEADER.search(self._code)
        self._options = re.findall(r"[\w~]+", re.sub(r"=[^,]*", "", header[1]))[3:4] if header else []
        files = reachable(path, [])
        self._all_code = "\n".join(_COMMENT.sub("", content.decode(errors="replace")) for content in files.values())

    def _reads(self, key: str) -> bool:
        return key in self._option_names

    @cached_property
    def _option_names(self) -> list[str]:
        """As in `options.radius`, or `isfield(options, 'radius')`."""
        uses = (re.findall(rf"""(?<![.\w]){name}\s*(?:\.|,\s*['"])(\w+)""", self._code) for name in self._options)
        return [key for found in uses for key in found]

    def _keywords(self, own: dict[str, Any], others: dict[str, Any]) -> dict[str, Any]:
        for key in own.keys() - set(ARGUMENTS):
            if not (re.search(rf"\b{re.escape(key)}\b", self._all_code) or _READS_ANY_FIELD.search(self._all_code)):
                raise self._unknown(key, self._option_names)
            as_option(key, own[key])
        return own | others  # a function that it calls may read one of the others

    @cached_property
    def _output(self) -> IO[str]:
        return self._stack.enter_context(tempfile.TemporaryFile("a+", buffering=1, errors="replace"))

    @cached_property
    def _process(self) -> MProcess:
        folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="d2dbench-")))
        try:
            process = MProcess(self._path.parent, self._path.stem, folder, output=self._output)
        except NotCallable as error:
            raise InputError(f"{error}. It must be a file of the form: {self._expected}") from None
        self._stack.callback(process.close)
        watcher = start_python([guard.__file__, str(process.pid), str(folder)], subprocess.DEVNULL, dict(os.environ))
        self._stack.enter_context(watcher)  # it ends the process if this one is killed
        self._stack.callback(watcher.kill)
        if 0 <= process.inputs < len(ARGUMENTS) or process.outputs == 0:
            found = f"{process.inputs} arguments and {abs(process.outputs)} results"
            raise InputError(f"it has {found}; expected {self._expected}")
        return process

    def _draw(self, keywords: dict[str, Any], changes: dict[str, Any]) -> Network:
        options = {key: as_option(key, value) for key, value in keywords.items() if key not in ARGUMENTS}
        inputs: list[Any] = [float(keywords[key]) for key in ARGUMENTS]
        with located(self._call(keywords)):
            try:
                if self._process.inputs != len(ARGUMENTS):
                    inputs.append(options)
                elif own := options.keys() - set(OUR_KEYS):
                    raise InputError(f"it takes no options, such as {min(own)}; expected {self._expected}")
                fields = self._process.call(inputs, keywords["seed"])
            finally:
                self._pass_on_output()
            if not isinstance(fields, dict):
                raise InputError(f"returned {brief(fields)}; expected a struct of a network's fields")
            return network_from_dict(_from_struct(fields) | changes, loose=True)

    def _pass_on_output(self) -> None:
        self._output.seek(0)
        sys.stderr.write(self._output.read())
        self._output.truncate(0)


def _from_struct(fields: dict[str, Any]) -> dict[str, Any]:
    data = {key: value for key, value in fields.items() if key not in SIZES}
    if isinstance(version := data.get("version"), np.ndarray) and version.size == 1:
        data["version"] = version.item()
    if isinstance(held := data.get("fixed_cellular_channel"), np.ndarray):
        if (held == 0).any():
            raise InputError("fixed_cellular_channel holds a 0; in a .m file, channels count from 1")
        data["fixed_cellular_channel"] = held - 1
    return data


@contextmanager
def m_family(text: str, folder: Path) -> Iterator[OwnFamily]:
    """The generator `file.m`, ready to be called inside this block."""
    if not text.endswith(".m"):
        raise InputError(f"family: a .m file has one function to call; write it as {text.rpartition(':')[0]}")
    path = (folder / text).absolute()
    if not path.is_file():
        raise InputError(
            f"family: there is no file {folder / text}. A suite's files are looked for from its own folder"
        )
    if not IDENTIFIER.fullmatch(path.stem):
        raise InputError(f"family: MATLAB cannot call {text}. Rename it: a letter, and then letters, digits or _")
    with ExitStack() as stack:
        yield MFamily(text, path, stack)
