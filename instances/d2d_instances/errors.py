"""The exception and the warning for bad input, and helpers that word them."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


class InputWarning(UserWarning):
    """Input that was used, in a way that the user should know about."""


def brief(value: object, width: int = 60) -> str:
    """A repr short enough for a one-line message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = list(choices)
    nearest = get_close_matches(str(name)[:200].lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(names[:25]) + (", ..." if len(names) > 25 else "")
    return InputError(f"unknown {kind} {brief(name)}.{hint} Choose from: {listed or '(there are none)'}.")
