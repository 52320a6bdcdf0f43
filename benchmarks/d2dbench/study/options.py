"""The value of an option, from the text after its `=`. Nothing is evaluated as code."""

import ast
import json
import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from d2d_instances.errors import InputError, brief

MAX_RANGE = 10_000
_NUMERAL = r"[-+]?(?:(?:\d+\.\d*|\.\d+|0|[1-9]\d*)(?:[eE][-+]?\d+)?|[Ii]nf|NaN|nan)"
_CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_DATE = re.compile(r"\d+(-\d+){2,}|0\d+")  # or a code, such as 007
_FORMULA = re.compile(r"[\[{(].*|\w+\(.*\).*|[-+]?\.?\d[\d.eE]*\s*[-+*/^:][-+*/^:.\d\s()eE]*|.*\d\s*[*^].*")


def option_value(text: str, *, is_matlab: bool = False) -> Any:
    """JSON; a number such as .5, Inf or 1/3; a list such as [1 4 7]; or else the text itself.

    A .m solver cannot tell a number from text, which MATLAB compares by its character codes. So for one, arithmetic
    and ranges are worked out too, and a formula that cannot be is refused.
    """
    with suppress(ValueError, RecursionError):
        return json.loads(text.lower() if text in ("True", "False") else text)
    if is_matlab and re.fullmatch(r"'.*'", text, re.DOTALL):
        return text[1:-1].replace("''", "'")
    with suppress(ValueError, SyntaxError, ArithmeticError, RecursionError, MemoryError):
        return _numbers(text, is_matlab)
    if is_matlab and _FORMULA.fullmatch(text) and not _DATE.fullmatch(text):
        raise InputError(f"found {brief(text)}, which is no number. Write out its value, or put text in double quotes")
    return text


def _numbers(text: str, is_matlab: bool) -> Any:
    if text[:1] + text[-1:] == "[]":
        rows = [_row(row, is_matlab) for row in text[1:-1].split(";") if row.strip()]
        if len(set(map(len, rows))) != 1:
            raise ValueError
        return rows[0] if len(rows) == 1 else rows
    if re.fullmatch(_NUMERAL, text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    if fraction := re.fullmatch(rf"({_NUMERAL})\s*/\s*({_NUMERAL})", text):
        return float(fraction[1]) / float(fraction[2])
    if not is_matlab or _DATE.fullmatch(text) or re.search(r"[#_xob]|\^.*\^|\*\*", text):  # as only Python reads them
        raise ValueError
    parts = [_worked_out(ast.parse(part.strip().replace("^", "**"), mode="eval").body) for part in text.split(":")]
    return parts[0] if len(parts) == 1 else _range(parts)


def _row(text: str, is_matlab: bool) -> list[Any]:
    items = [_numbers(item, is_matlab) for item in re.split(r"\s*,\s*|\s+", text.strip())]
    return [number for item in items for number in (item if isinstance(item, list) else [item])]


def _worked_out(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_worked_out(operand))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_worked_out(left), _worked_out(right))
    raise ValueError


def _range(parts: list[float]) -> list[float]:
    """MATLAB's first:last and first:step:last."""
    first, step, last = parts if len(parts) > 2 else (parts[0], 1.0, parts[1])
    count = math.floor((last - first) / step + 1e-10) + 1
    if not 0 < count <= MAX_RANGE:
        raise ValueError
    return [first + step * index for index in range(count)]
