"""What the store keeps of a user's own problem: enough for a later report, and none of its code."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from d2d_instances import PROBLEMS, Allocation, InputError, Problem

_ATTRIBUTES = ("summary", "unit", "maximise", "continuous", "optimality_tolerance", "network_version")


class StandIn(Problem):
    """A problem that is known only from a store. It can compare stored values, but it cannot score."""

    def objective(self, allocation: Allocation) -> NoReturn:
        raise self.not_defined()

    @classmethod
    def not_defined(cls) -> InputError:
        return InputError(
            f"problem {cls.name!r} is known only from stored runs. Import it, or name it as file.py:Class"
        )


def is_own(kind: type[Problem]) -> bool:
    """Whether a problem was defined outside our packages."""
    return not kind.__module__.startswith("d2d_instances.")


def problem_row(kind: type[Problem], code_id: str) -> tuple[Any, ...]:
    """Its row of the table `problems`."""
    return kind.name, code_id, *(getattr(kind, key) for key in _ATTRIBUTES)


def built_in_names() -> list[str]:
    return [name for name, kind in PROBLEMS.items() if not is_own(kind)]


@contextmanager
def stand_ins(rows: list[dict[str, Any]], *, hide_built_in: bool) -> Iterator[None]:
    """Register one for each stored problem that this process has not defined.

    A later release may have taken its name. With `hide_built_in`, the name means the user's problem inside this block.
    """
    hidden = {row["name"]: PROBLEMS[row["name"]] for row in rows if hide_built_in and row["name"] in built_in_names()}
    for row in rows:
        if row["name"] in hidden or issubclass(PROBLEMS.get(row["name"], StandIn), StandIn):
            attributes = {key: row[key] for key in ("name", *_ATTRIBUTES)} | {"__module__": __name__}
            PROBLEMS[row["name"]] = type("StandIn", (StandIn,), attributes)
    try:
        yield
    finally:
        PROBLEMS.update(hidden)
