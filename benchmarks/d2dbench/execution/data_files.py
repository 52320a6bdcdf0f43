"""The local data files that a solver reads, such as a model's weights. They count like its code.

Python's `open` shows most of them. Compiled readers, Octave and MATLAB open files unseen, so a file also counts if the
solver's code or options name it.
"""

import ast
import glob
import hashlib
import os
import pickletools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from time import time
from typing import Any

from .imports import SCRIPT_SUFFIXES, TEXT_PROBE, digest, is_installed
from .task import SolverSource

MANY_FILES = 20  # past this many of one suffix in a folder, one entry stands for all, so that a record stays short
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/run/", "/usr/share/", "/usr/lib/")
_OUR_OUTPUT = re.compile(r"runs\.(sqlite|csv|lock)")
_FILE_NAME = re.compile(r"[^\n\0]{0,250}\.[A-Za-z]\w{0,11}")
_BLANK = re.compile(r"\{[^{}]*\}|%[-+\d.]*[sdifg]")  # as in model_{size}.h5 and model_%d.mat


class DataFiles:
    """Digests by path, each taken when its file was first seen."""

    def __init__(self, root: str) -> None:
        self.digests: dict[str, str] = {}
        self._own_folders = tuple(os.path.join(folder, "") for folder in (root, os.getcwd()) if len(folder) > 1)
        self._alike: dict[str, list[str]] = defaultdict(list)
        self._seen: set[str] = set()

    def add(self, path: str, since: float) -> None:
        """A file that has changed `since` the solver began is its output, such as a log, and does not count."""
        if path in self._seen:
            return
        self._seen.add(path)
        pattern = os.path.join(os.path.dirname(path), f"*{Path(path).suffix}")
        with suppress(OSError):
            if pattern in self.digests or not self._is_users(path) or since <= os.stat(path).st_mtime <= time():
                return
            self.digests[path] = digest_now(path)
            self._alike[pattern].append(path)
            if len(self._alike[pattern]) > MANY_FILES:
                for other in self._alike.pop(pattern):
                    del self.digests[other]
                self.digests[pattern] = digest_now(pattern)

    def _is_users(self, path: str) -> bool:
        """Not the system's, nor the settings and caches that libraries keep in the home folder."""
        if "__pycache__" in path or is_installed(path) or _OUR_OUTPUT.fullmatch(os.path.basename(path)):
            return False
        caches = tuple(os.path.expanduser(f"~{os.sep}{name}{os.sep}") for name in (".cache", ".config", ".matplotlib"))
        return not path.startswith(caches) and (path.startswith(self._own_folders) or not path.startswith(_SYSTEM))


def digest_now(path: str) -> str:
    """Of a file as it is on the disk; or, for `folder/*.suffix`, of all such files."""
    folder, name = os.path.split(path)
    try:
        if name.startswith("*") and not os.path.exists(path):
            files = sorted(file for file in Path(folder).iterdir() if file.suffix == name[1:] and file.is_file())
            return digest(ascii([(file.name, digest_now(str(file))) for file in files]).encode())
        with open(path, "rb") as file:
            is_binary = b"\0" in file.read(TEXT_PROBE)
            file.seek(0)
            return hashlib.file_digest(file, "sha256").hexdigest() if is_binary else digest(file.read())
    except OSError:
        return "missing"


def named_files(source: SolverSource, code: Iterable[str]) -> set[str]:
    """The data files that the source's options or pickle, or the files of `code`, name in a piece of text."""
    texts, bases = set(_texts_of_value(source.options)), {source.root, os.getcwd()}
    if source.pickled:
        texts.update(argument for _, argument, _ in pickletools.genops(source.pickled) if isinstance(argument, str))
    for path in code:
        with suppress(OSError, SyntaxError, ValueError, RecursionError):
            content = source.files.get(path) or Path(path).read_bytes()
            if path.endswith((".py", ".m")):
                texts.update(_texts_of_python(ast.parse(content)) if path.endswith(".py") else _texts_of_m(content))
                bases.add(os.path.dirname(path))
    texts = {text for text in texts if 0 < len(text) < 300 and "\0" not in text}
    if source.entry.endswith(".m"):  # load adds the suffix
        texts |= {f"{text}.mat" for text in texts}
    # A path is often joined from parts, as in here / "models" / "w.h5" and [here '/models/w.mat'].
    parts = {part for text in texts for part in (text, text.lstrip("/\\")) if part.strip("/\\")}
    folders = bases
    for _ in range(2):
        joined = {os.path.normpath(os.path.join(folder, part)) for folder in folders for part in parts}
        folders = folders | set(filter(os.path.isdir, joined))
    patterns = {_pattern(part) for part in parts if _FILE_NAME.fullmatch(part)}
    matches = (
        os.path.join(folder, match)
        for folder in folders
        for pattern in patterns
        for match in glob.glob(pattern, root_dir=folder)
    )
    return {os.path.abspath(path) for path in matches if os.path.isfile(path) and not path.endswith(SCRIPT_SUFFIXES)}


def _pattern(text: str) -> str:
    """With a wildcard for each blank to be filled in. A bare `{}.csv` would match too much."""
    pieces = _BLANK.split(text)
    if len(pieces) > 1 and not re.search(r"\w", "".join(pieces).rpartition(".")[0]):
        return glob.escape(text)
    return "*".join(map(glob.escape, pieces)).removeprefix("*/")


def _texts_of_value(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts_of_value(item)


def _texts_of_python(node: ast.AST) -> Iterator[str]:
    """Without the part that runs only as a script, which names the files that training writes."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.JoinedStr):
        yield "".join(str(part.value) if isinstance(part, ast.Constant) else "{}" for part in node.values)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"):
        for child in ast.iter_child_nodes(node):
            yield from _texts_of_python(child)


def _texts_of_m(content: bytes) -> Iterator[str]:
    code = re.sub(r"^\s*[%#].*", "", content.decode(errors="replace"), flags=re.MULTILINE)
    for line in code.splitlines():
        texts = [single or double for single, double in re.findall(r"""(?<![\w)\]}.'])'([^']*)'|"([^"]*)\"""", line)]
        yield from texts
        yield from re.findall(r"\bload\s+(?:-\S+\s+)*([^\s(;,=]+)", line)  # as in: load weights
        if len(texts) > 1:
            yield "{}".join(texts)  # as in: ['model' num2str(size) '.mat']
