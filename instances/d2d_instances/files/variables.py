"""Named values inside a file, listed before they are read."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..network import Deferred
from ..network.fields import Array, as_numbers
from .disk import located

MAX_VARIABLES = 10_000
MAX_TEXT_LENGTH = 10_000


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    read: Callable[[], Any]  # an array, or a str
    read_lines: Callable[[], list[str]] | None = None  # of MATLAB's cell arrays and matrices of characters
    is_logical: bool = False  # MATLAB's truth values, which `read` gives as 0 and 1

    def read_keeping_truth(self) -> Any:
        return self.read().astype(bool) if self.is_logical else self.read()


@dataclass(frozen=True)
class StoredArray(Deferred):
    """An array that stays in its file until somebody uses it."""

    path: Path
    name: str
    shape: tuple[int, ...]
    checksum: str
    portable = False

    @abstractmethod
    def read(self) -> Array: ...

    def build(self) -> Array:
        with located(self.path):
            return as_numbers(self.name, self.read()).reshape(self.shape)

    def fingerprint(self) -> str:
        return self.checksum


def unreadable(what: str, fix: str = "Save it as a numeric array") -> Variable:
    """A variable that is refused only if somebody asks for it."""

    def refuse() -> None:
        raise InputError(f"found {what}. {fix}")

    return Variable((), refuse)


CELL_ARRAY = unreadable("a cell array", "Join it into one array first, as with cat(3, H{:})")
STRUCT_ARRAY = unreadable("an array of structs", "Join a field into one array first, as with cat(3, s.H)")
OBJECT = unreadable("a MATLAB string, table or other object", "Save text with char(), and a table with table2array()")
NOT_LINES = "found a cell that is not one line of text; expected names, as cellstr() makes them"


def described(variables: Mapping[str, Variable]) -> str:
    """A short list of names and shapes, for a message."""
    names = [
        name[:60] + (f" ({'×'.join(map(str, item.shape))})" if item.shape else "") for name, item in variables.items()
    ]
    return ", ".join(names[:40]) + (", ..." if len(names) > 40 else "") or "nothing"


def members(variables: Mapping[str, Variable], struct: str) -> dict[str, Variable]:
    """The fields of a struct, by their own names."""
    return {name.removeprefix(f"{struct}."): item for name, item in variables.items() if name.startswith(f"{struct}.")}


def beside(variables: Mapping[str, Variable], key: str) -> dict[str, Variable]:
    """All the variables if `key` is among them, or else the fields of the one struct that has it."""
    structs = [name.removesuffix(f".{key}") for name in variables if name.endswith(f".{key}")]
    if key in variables or not structs:
        return dict(variables)
    if len(structs) > 1:
        raise InputError(f"the structs {', '.join(structs[:10])} each have {key}. Save one of them alone")
    return members(variables, structs[0])
