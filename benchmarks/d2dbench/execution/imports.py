"""Inside a solver's processes: load the user's code, and note every local file that is loaded or opened.

The loaders are wrapped, rather than watched through `sys.addaudithook`, because an audit hook is also called for every
`id()` and so would slow a solver that copies objects. Each Python process that a solver starts loads a copy of this
file through `sitecustomize`, so it imports little, and only from the standard library.
"""

import builtins
import hashlib
import io
import marshal
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder, SourceFileLoader, SourcelessFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from typing import Any
from zipimport import zipimporter

LOG = "loaded"  # a path, a digest and a zero byte for each file
ALIAS = "_d2dbench_solver"  # for a file whose own name is taken, such as random.py
OUR_PACKAGES = ("d2dbench", "d2d_instances", "d2d_solvers")
SCRIPT_SUFFIXES = (".py", ".m", ".sh", ".jl", ".R")
TEXT_PROBE = 8000  # a file is binary if a zero is among this many bytes, as for git
_SITECUSTOMIZE = """import sys
if sys.version_info >= (3, 11):
    __import__("_d2dbench_imports").resume()
"""
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep

_after_import: dict[str, Callable[[Any], None]] = {}


def digest(content: bytes) -> str:
    """A hash that the line endings of a text do not change."""
    if b"\0" not in content[:TEXT_PROBE]:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return hashlib.sha256(content).hexdigest()


def is_installed(path: str) -> bool:
    """Whether a file or folder belongs to Python or to an installed library."""
    in_library = not {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep))
    return in_library or (path + os.sep).startswith(_STANDARD_LIBRARY)


def after_import(name: str, action: Callable[[Any], None]) -> None:
    """Call `action` with a module: now if it is loaded, or else as soon as a `LocalCode` sees it imported."""
    if name in sys.modules:
        action(sys.modules[name])
    else:
        _after_import[name] = action


class LocalCode:
    """A finder for the files that came with the solver, and the log of those that were loaded.

    Parameters
    ----------
    folder
        The worker's private folder, which holds the log.
    files
        Source by path, as it was when the command began. It is used whatever is on the disk by now.
    entry
        The path of the solver's own file, or "".
    ignored, counted
        Prefixes of paths that are never the user's code, and of those that are although they are installed.
    """

    def __init__(
        self, folder: str, files: dict[str, bytes], entry: str, ignored: tuple[str, ...], counted: tuple[str, ...]
    ) -> None:
        self.folder, self.files, self.entry, self.ignored, self.counted = folder, files, entry, ignored, counted
        self._noted: set[tuple[str, str]] = set()
        self._names = {part.removesuffix(".py") for path in files for part in path.split(os.sep)}

    def note(self, path: Any, content: bytes | None = None) -> None:
        """Log a file if it is the user's. Without `content`, the harness hashes it later, off the clock."""
        if not isinstance(path, str | bytes | os.PathLike):
            return
        path = os.path.abspath(os.fsdecode(path))
        entry = (path, "" if content is None else digest(content))
        if entry not in self._noted and self._is_local(path) and (content is not None or os.path.isfile(path)):
            self._noted.add(entry)
            with suppress(OSError), io.FileIO(os.path.join(self.folder, LOG), "a") as log:
                log.write(os.fsencode(f"{path} {entry[1]}\0"))

    def _is_local(self, path: str) -> bool:
        return path.startswith(self.counted) or not (path.startswith(self.ignored) or is_installed(path))

    def find_spec(self, name: str, path: Any = None, target: object = None) -> ModuleSpec | None:
        """Search the path as Python does, but as if the files that came along were on this machine's disk."""
        if name == ALIAS and self.entry:
            return spec_from_file_location(name, self.entry)
        last = name.rpartition(".")[2]
        if last not in self._names or name in (*sys.stdlib_module_names, *OUR_PACKAGES):
            return None
        bare_folders = []
        for folder in path or sys.path:
            stem = os.path.abspath(os.path.join(folder, last))
            for file in (os.path.join(stem, "__init__.py"), f"{stem}.py"):
                if file in self.files:
                    return spec_from_file_location(name, file)
            if (found := PathFinder.find_spec(name, [folder])) and found.loader:
                return None
            if found or any(file.startswith(stem + os.sep) for file in self.files):
                bare_folders.append(stem)
        if all(map(os.path.isdir, bare_folders)):
            return None
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = bare_folders
        return spec

    def install(self) -> None:
        """Start to find and to note files in this process."""
        sys.meta_path.insert(0, self)
        self._wrap_source_loader()
        _before(ExtensionFileLoader, "create_module", lambda loader, spec: self.note(loader.path))
        _before(SourcelessFileLoader, "get_code", lambda loader, name: self.note(loader.path))
        _before(zipimporter, "get_code", lambda loader, name: self.note(loader.archive))
        for owner, name in ((builtins, "open"), (io, "open"), (io, "open_code")):  # for data, exec and runpy
            _before(owner, name, self._note_opened)
        after_import("ctypes", lambda module: _before(module.CDLL, "__init__", self._note_library))
        after_import("subprocess", lambda module: _before(module.Popen, "__init__", self._note_command))

    def pass_on(self) -> None:
        """Make the Python processes that this one starts do the same."""
        with open(__file__, "rb") as own:
            contents = {"_d2dbench_imports.py": own.read(), "sitecustomize.py": _SITECUSTOMIZE.encode()}
        contents["settings"] = marshal.dumps((self.files, self.entry, self.ignored, self.counted))
        for name, content in contents.items():
            with open(os.path.join(self.folder, name), "wb") as file:
                file.write(content)
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, (self.folder, os.environ.get("PYTHONPATH"))))

    def _wrap_source_loader(self) -> None:
        cached_code, execute = SourceFileLoader.get_code, SourceFileLoader.exec_module

        def get_code(loader: SourceFileLoader, name: str) -> Any:
            path = os.path.abspath(loader.path)
            if not self._is_local(path):
                return cached_code(loader, name)
            # Never from a .pyc, which misses an edit that keeps the file's size and the second of its time stamp.
            source = self.files[path] if path in self.files else loader.get_data(path)
            self.note(path, source)
            return loader.source_to_code(source, path)

        def exec_module(loader: SourceFileLoader, module: Any) -> None:
            execute(loader, module)
            if action := _after_import.pop(loader.name, None):
                action(module)

        SourceFileLoader.get_code, SourceFileLoader.exec_module = get_code, exec_module  # type: ignore[method-assign,assignment]

    def _note_opened(self, file: Any = None, mode: Any = "r", *more: Any, **options: Any) -> None:
        if "r" in str(mode):
            self.note(file)

    def _note_library(self, library: object, name: Any = None, *more: Any, **options: Any) -> None:
        self.note(name)

    def _note_command(self, process: object, args: Any = (), *more: Any, **options: Any) -> None:
        words = args.split() if isinstance(args, str) else args if isinstance(args, list | tuple) else [args]
        for position, word in enumerate(map(str, words)):
            if word.endswith(SCRIPT_SUFFIXES) or (position == 0 and os.sep in word and word != sys.executable):
                self.note(os.path.join(os.fsdecode(options.get("cwd") or ""), word))


def _before(owner: Any, name: str, action: Callable[..., None]) -> None:
    """Call `action` with the arguments of every call of a function or method."""
    original = getattr(owner, name)

    def wrapper(*arguments: Any, **options: Any) -> Any:
        action(*arguments, **options)
        return original(*arguments, **options)

    vars(wrapper)["__wrapped__"], wrapper.__name__ = original, name
    # Like a built-in function, a staticmethod does not turn into a method when a class keeps it.
    setattr(owner, name, wrapper if isinstance(owner, type) else staticmethod(wrapper))


def resume() -> None:
    """In a process that the solver started: carry on where the worker left off."""
    folder = os.path.dirname(__file__)
    with open(os.path.join(folder, "settings"), "rb") as file:
        local = LocalCode(folder, *marshal.load(file))
    hidden = PathFinder.find_spec("sitecustomize", [entry for entry in sys.path if entry != folder])
    if hidden and hidden.loader:
        hidden.loader.exec_module(module_from_spec(hidden))
    local.install()
    for word in sys.orig_argv:
        if word.endswith(".py"):
            local.note(word)
