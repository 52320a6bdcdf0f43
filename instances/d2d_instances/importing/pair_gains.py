"""The forms in which people keep `pair_to_pair`: matrices, a stack of them, rows of K² numbers, or own gains alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isqrt

import numpy as np

from ..errors import InputError
from ..files.shapes import Shape
from ..network.fields import MAX_CHANNELS, Array, check_entries
from .axes import reordered

PAIR_GAINS = ("pair_to_pair", "observed_pair_to_pair")


@dataclass(frozen=True)
class Context:
    """What the other arguments say."""

    channels: int | None  # Q, if another field gives it
    has_users: bool
    shares_no_channel: bool  # there is one pair a channel, so no cross gain matters
    to_one_file: bool


@dataclass(frozen=True)
class PairGains:
    """How one array is read."""

    name: str
    form: str  # "matrices", "rows" or "own gains"
    drop_axis: str  # "first", "last" or "none"
    order: Shape | None  # of --axes

    @classmethod
    def of(
        cls, name: str, shapes: Sequence[Shape], asked: str | None, order: Shape | None, context: Context
    ) -> "PairGains":
        """`shapes` are those of its readings, the likeliest first, and `asked` is the choice of --drops."""
        shape, is_stack = shapes[0], asked in ("first", "last")
        if len(shape) in (1, 2) and max(shape) > 1 and min(shape) > 0:
            # MATLAB saves a stack of one drop as a square matrix, but that needs no folder.
            is_matrix = any(len(item) == 2 and item[0] == item[1] for item in shapes)
            may_be_other = not is_matrix or (is_stack and not context.to_one_file)
            if may_be_other and context.shares_no_channel:
                return cls(name, "own gains", asked if asked and len(shape) == 2 else "none", order)
            may_be_rows = is_stack or not (asked or context.to_one_file or context.has_users or 1 in shape)
            if may_be_other and may_be_rows and len(shape) == 2 and (rows := cls._rows(name, shape, asked, order)):
                return rows
        turned = reordered(name, np.broadcast_to(0.0, shape), order).shape if order else shape
        return cls(name, "matrices", asked or _inferred_drop_axis(name, turned, context), order)

    @classmethod
    def _rows(cls, name: str, shape: Shape, asked: str | None, order: Shape | None) -> "PairGains | None":
        fitting = [axis for axis, size in (("last", shape[0]), ("first", shape[1])) if isqrt(size) ** 2 == size]
        if len(fitting) == 2 and not asked:
            raise InputError(
                f"{name}: shape {shape} may be K² × drops or drops × K². Add --drops last or --drops first"
            )
        if not fitting or (asked not in fitting and 1 in shape):
            return None
        axis = asked if asked in fitting else fitting[0]
        if order == (1, 0) and len(fitting) == 2:
            raise InputError(
                f"--axes {name}=1,0 may turn the table or each matrix in it. For the matrices, write "
                f"{'1,0,2' if axis == 'last' else '0,2,1'}; for the table, change --drops"
            )
        if order and len(order) < 3:  # it turns each matrix, unless it turns the table to fit --drops
            turns_matrices = order == (1, 0) and asked in (None, axis)
            order = ((1, 0, 2) if axis == "last" else (0, 2, 1)) if turns_matrices else None
        return cls(name, "rows", axis, order)

    def arranged(self, values: Array) -> Array:
        """(drops, K, K, Q), or one network's gains if no axis runs over drops."""
        if self.form == "rows":
            values = self._matrices(values)
        if self.order:
            values = reordered(self.name, values, self.order)
        return self._on_diagonals(values) if self.form == "own gains" else self._with_drops_first(values)

    def note(self) -> str:
        if self.form == "own gains":
            return "with one pair a channel these are the pairs' own gains, and the gains between pairs are 0"
        if self.form == "rows":
            line, swap = ("column", "1,0,2") if self.drop_axis == "last" else ("row", "0,2,1")
            order = f"whose first K numbers are one transmitter's. For one receiver's, add --axes {self.name}={swap}"
            return f"each {line} is a drop's K × K matrix, {'turned by --axes' if self.order else order}"
        return ""

    def _matrices(self, table: Array) -> Array:
        is_last = self.drop_axis == "last"
        pairs = isqrt(numbers := table.shape[not is_last])
        if pairs**2 != numbers:
            raise InputError(f"{self.name}: found {numbers} numbers for a drop; expected K²")
        return table.reshape((pairs, pairs, -1) if is_last else (-1, pairs, pairs))

    def _on_diagonals(self, own: Array) -> Array:
        if self.drop_axis == "none":
            own = own.reshape(-1, 1) if own.size == max(own.shape) and not self.order else own.reshape(len(own), -1)
        else:
            own = (own.T if self.drop_axis == "last" else own)[..., None]
        *stack, pairs, channels = own.shape
        check_entries(self.name, shape := (*stack, pairs, pairs, channels))
        gains = np.zeros(shape, own.dtype)
        gains[..., range(pairs), range(pairs), :] = own
        return gains

    def _with_drops_first(self, values: Array) -> Array:
        if self.drop_axis == "none":
            return values
        stack = values[None] if values.ndim == 2 else values
        if self.drop_axis == "last" and values.ndim > 2:
            stack = np.moveaxis(values, -1, 0)
        if stack.ndim not in (3, 4) or stack.shape[1] != stack.shape[2]:
            expected = "(drops, K, K) or (drops, K²)" if self.drop_axis == "first" else "(K, K, drops) or (K², drops)"
            raise InputError(
                f"{self.name}: found shape {values.shape}; with --drops {self.drop_axis}, expected {expected}"
            )
        return stack if stack.ndim == 4 else stack[..., None]


def _inferred_drop_axis(name: str, shape: Shape, context: Context) -> str:
    """Which of three axes runs over drops, where the shape and the other arguments leave one answer."""
    if len(shape) != 3:
        return "none"
    (first, middle, last), channels = shape, context.channels
    if first != middle:
        may_be_channels = first == channels and first > 1  # Q × K × K: the fields' shapes then decide, or say why not
        return "first" if middle == last and not may_be_channels else "none"
    if last in (1, channels) or (context.has_users and last <= MAX_CHANNELS):
        return "none"
    is_cube = first == last
    if not is_cube and (last > MAX_CHANNELS or channels == 1):
        return "last"
    if not is_cube and context.to_one_file:
        return "none"
    flags = "--drops first (NumPy's habit) or --drops last (MATLAB's)" if is_cube else "--drops last"
    raise InputError(
        f"{name}: shape {shape} may be a stack of {last} drops, or K × K × Q for one network with {last} "
        f"channels. For drops, add {flags}; for channels, add --drops none"
    )
