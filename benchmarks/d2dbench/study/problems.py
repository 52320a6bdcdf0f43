"""The problems of a run, as the user names them: `name`, `file.py:Class`, `module:Class`, or the class itself."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

from d2d_instances import InputError, Problem, register_problem
from d2d_instances.errors import unknown
from d2d_instances.files.disk import located
from d2d_instances.problems import problem_class
from d2d_solvers.methods import tables

from ..execution.child import describe
from ..execution.sources import by_value, search_path
from ..execution.task import SolverSource
from ..record.own_problems import StandIn, is_own


@dataclass(frozen=True)
class OwnProblem:
    """A problem of the user's, ready to travel to a worker."""

    kind: type[Problem]
    pickled: bytes  # with its row of methods
    code_id: str


def resolve_problem(problem: Any, folder: Path = Path()) -> str:
    """The name of a problem, which is registered first if need be. A file is looked for from `folder`."""
    if isinstance(problem, str) and ":" in problem:
        problem = _imported(problem, folder)
    kind = register_problem(problem) if isinstance(problem, type) else problem_class(problem)
    if issubclass(kind, StandIn):
        raise kind.not_defined()
    return kind.name


def own_problems(names: Iterable[str]) -> list[OwnProblem]:
    """Those of these problems that are the user's."""
    found = []
    for kind in filter(is_own, map(problem_class, dict.fromkeys(names))):
        try:
            found.append(OwnProblem(kind, *by_value((kind, tables().get(kind)), kind)))
        except Exception as error:
            raise InputError(
                f"problem {kind.name!r} cannot be sent to a worker process ({error}). "
                "Keep open files and locks out of the globals that it and its methods use"
            ) from None
    return found


def with_problems(source: SolverSource, problems: Sequence[OwnProblem]) -> SolverSource:
    """The source of a solver whose worker must know these problems."""
    if not problems:
        return source
    homes = [getattr(sys.modules.get(problem.kind.__module__), "__file__", None) for problem in problems]
    folders = [os.path.dirname(os.path.abspath(home)) for home in homes if home]
    return replace(
        source,
        problems=tuple(problem.pickled for problem in problems),
        root=source.root or os.getcwd(),
        search_path=(*(source.search_path or search_path()), *folders),
    )


def loaded_module(place: str, folder: Path) -> ModuleType:
    """The user's `file.py` or `module`, looked for from `folder` and run in this process."""
    path = (folder / place).absolute() if place.endswith(".py") else None
    source = path.read_bytes() if path else b""
    before = sys.path[:], sys.argv
    sys.path.insert(0, str(path.parent if path else folder.absolute()))
    sys.argv = [place]
    invalidate_caches()
    try:
        with redirect_stdout(sys.stderr):
            return _executed(path, source) if path else import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(describe(error)) from None
    finally:
        sys.path[:], sys.argv = before


def _imported(text: str, folder: Path) -> Any:
    place, _, name = text.rpartition(":")
    with located(f"problem {text}"):
        module = loaded_module(place, folder)
        kinds = {
            key: kind for key, kind in vars(module).items() if isinstance(kind, type) and issubclass(kind, Problem)
        }
        own = {key: kind for key, kind in kinds.items() if is_own(kind)}
        by_name = {getattr(kind, "name", ""): kind for kind in own.values()} | own
        if name not in by_name:
            raise unknown("subclass of Problem", name, own)
    return by_name[name]


def _executed(path: Path, source: bytes) -> ModuleType:
    """Afresh each time, so that a notebook sees an edit."""
    module = ModuleType(f"_d2dbench_problem_{path.stem.replace('.', '_')}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, str(path), "exec"), vars(module))
    return module
