"""Making the fields' shapes agree: the order of axes, an axis of drops, and which reading of a table fits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice, permutations, product
from math import isqrt, prod

from ..errors import InputError, brief
from ..files.shapes import Shape, restored_shapes
from ..network.fields import FIELDS, Array, check_sizes, stored_shape
from ..network.validation import PAIR_AXES
from .noise import receivers_shape

MAX_DROPS = 100_000
MAX_COMBINATIONS = 20_000


@dataclass(frozen=True)
class DropAxes:
    """Where to look for each field's axis of drops."""

    usual: str = "first"
    settled: Mapping[str, str] = field(default_factory=dict)  # "first", "last" or "none"
    reordered: frozenset[str] = frozenset()  # --axes may have moved their drops to the front
    channels: int | None = None  # num_channels, if it is given
    is_stated: bool = False  # whether --drops gave `usual`


@dataclass(frozen=True)
class Layout:
    drops: int | None
    varying: Mapping[str, str]  # the fields that differ by drop, and whether that axis is their "first" or "last"
    shapes: dict[str, Shape]  # in one network, an axis for each of the field's axes
    doubtful: tuple[str, ...] = ()  # the fields that also fit with another choice of `varying`
    ambiguous: tuple[str, ...] = ()  # the gains among them for which that choice is as likely

    @property
    def has_spare_channels(self) -> bool:
        sizes = _sizes(self.shapes)
        return sizes["Q"] > max(sizes["L"], 1)


def parse_order(name: str, text: str) -> tuple[int, ...]:
    try:
        order = tuple(int(word) for word in text.strip("[]()").replace(",", " ").split())
    except ValueError:
        order = ()
    if not 0 < len(order) <= 4 or sorted(order) != list(range(len(order))):
        is_one_based = order and sorted(order) == list(range(1, len(order) + 1))
        hint = (
            f"axes count from 0, so write {_listed([axis - 1 for axis in order])}" if is_one_based else "such as 1,0,2"
        )
        raise InputError(f"--axes {name}: found {brief(text)}; expected each axis once: {hint}")
    return order


def reordered(name: str, values: Array, order: tuple[int, ...]) -> Array:
    """As numpy.transpose, once the trailing axes of length 1 that MATLAB drops are back."""
    if values.ndim > len(order):
        raise InputError(
            f"--axes {name} lists {len(order)} axes, but the array has shape {values.shape}. List them all"
        )
    return values.reshape(values.shape + (1,) * (len(order) - values.ndim)).transpose(order)


def find_layout(shapes: Mapping[str, Shape], rule: DropAxes) -> Layout:
    """Drops are there only if some field is said to have them, or has an axis too many. Then others may too."""
    drops = _count_drops(shapes, rule)
    if drops is None:
        return Layout(None, {}, _fitted(shapes))
    options = [_possible_axes(name, shape, drops, rule) for name, shape in shapes.items()]
    fits, first_error = [], None
    for picks in sorted(product(*options), key=lambda picks: -picks.count("none")):
        axes = {name: axis for name, axis in zip(shapes, picks, strict=True) if axis != "none"}
        try:
            fitted = _fitted({name: _in_one_drop(shape, axes.get(name)) for name, shape in shapes.items()})
        except InputError as error:
            first_error = first_error or error
            continue
        varying = {name: axis for name, axis in axes.items() if _length(shapes[name], axis) == drops}
        fits.append(Layout(drops, varying, fitted))
    if not fits:
        raise InputError(f"{first_error}, in each of {drops} drops")
    best = min(fits, key=lambda fit: _oddness(fit, rule))
    rivals = [fit for fit in fits if fit is not best and _oddness(fit, rule) == _oddness(best, rule)]

    def differing(others: list[Layout]) -> tuple[str, ...]:
        return tuple(name for name in shapes if any(fit.varying.get(name) != best.varying.get(name) for fit in others))

    if names := differing([fit for fit in rivals if len(fit.varying) == len(best.varying)]):
        raise InputError(
            f"several axes of {' or '.join(names)} may run over drops. Say which, as in --drops {names[0]}=first"
        )
    if rule.usual == "first" and not rule.is_stated:  # a field is then shared if it can be, in a network of one size
        rivals = [fit for fit in rivals if _sizes(fit.shapes) != _sizes(best.shapes)]
    ambiguous = tuple(name for name in differing(rivals) if FIELDS[name].gain)
    return replace(best, doubtful=differing(fits), ambiguous=ambiguous)


def _count_drops(shapes: Mapping[str, Shape], rule: DropAxes) -> int | None:
    stacked = {name: axis for name, axis in rule.settled.items() if axis != "none" and shapes.get(name)}
    counts = {name: _length(shapes[name], axis) for name, axis in stacked.items()}
    stated = max(counts.values(), default=1)
    for name, shape in shapes.items():
        if name not in rule.settled and _has_extra_axis(name, shape):
            counts[name] = stated if shape[0] == stated > 1 else _length(shape, rule.usual)
    if not counts:
        return None
    drops = max(counts.values())
    if set(counts.values()) - {1, drops} or not 0 < drops <= MAX_DROPS:
        found = ", ".join(f"{count} in {name}" for name, count in counts.items())
        raise InputError(
            f"an extra {rule.usual} axis counts drops, and found {found}; expected one count, up to {MAX_DROPS:,}"
        )
    return drops


def _possible_axes(name: str, shape: Shape, drops: int, rule: DropAxes) -> list[str]:
    if name in rule.settled:
        return [rule.settled[name] if shape else "none"]
    ends = dict.fromkeys((rule.usual, "first")[: len(shape)])
    fitting = [axis for axis in ends if _length(shape, axis) == drops]
    if _has_extra_axis(name, shape):
        return fitting or [rule.usual]  # an axis of length 1 is shared by every drop
    return ["none", *fitting] if drops > 1 else ["none"]


def _length(shape: Shape, axis: str) -> int:
    return shape[0 if axis == "first" else -1]


def _in_one_drop(shape: Shape, axis: str | None) -> Shape:
    return shape if axis is None else shape[1:] if axis == "first" else shape[:-1]


def _oddness(fit: Layout, rule: DropAxes) -> tuple[bool, int, bool]:
    """Among layouts that fit, the least is taken.

    It is odd to have a noise for each receiver, drops at the other end than was said, and above the users' channels
    exactly as many as there are drops.
    """
    expected = {*rule.settled, *rule.reordered}
    other_end = sum(axis != rule.usual and name not in expected for name, axis in fit.varying.items())
    has_a_channel_for_each_drop = fit.has_spare_channels and _sizes(fit.shapes)["Q"] == fit.drops != rule.channels
    return bool(fit.shapes.get("noise")), other_end, has_a_channel_for_each_drop


def _has_extra_axis(name: str, shape: Shape) -> bool:
    rank = len(FIELDS[name].axes)
    is_list = len(shape) <= 2 and sum(size != 1 for size in shape) <= 1
    return len(shape) == rank + 1 and rank > 0 and not is_list


def _sizes(shapes: Mapping[str, Shape]) -> dict[str, int]:
    """K, L, Q and M, each from the most trusted field that shows it."""
    pairs = next((shapes[name][axis] for name, axis in PAIR_AXES.items() if len(shapes.get(name, ())) > axis), 0)
    users = shapes.get("cellular_gain", (0,))[0]
    lengths = (shapes[name][-1] for name in FIELDS if "Q" in FIELDS[name].axes and shapes.get(name))
    channels = next((length for length in lengths if length > 1), 1)
    return {"K": pairs, "L": users, "Q": max(channels, users), "M": prod(shapes.get("power_levels", ()))}


def _fitted(found: Mapping[str, Shape]) -> dict[str, Shape]:
    shapes = restored_shapes(found, loose=True)
    sizes = _sizes(shapes)
    check_sizes(sizes["K"], sizes["L"], sizes["M"], sizes["Q"])
    if (
        len(found.get("pair_to_cellular", ())) == 2
        and "pair_to_cellular_path" in shapes
        and shapes["pair_to_cellular_path"][1] < shapes["pair_to_cellular"][1]
    ):
        raise InputError(
            "pair_to_cellular: the path gains are an uplink's, so its second axis may be channels or users. "
            "Add --axes pair_to_cellular=0,2,1 for channels, or --axes pair_to_cellular=0,1,2 for users"
        )
    noise = {"noise": receivers_shape(shapes.pop("noise"), sizes["K"], sizes["L"])} if shapes.get("noise") else {}
    return {name: stored_shape(name, shape, sizes) for name, shape in shapes.items()} | noise


def fitting_choices(options: Mapping[str, list[Shape]], rule: DropAxes) -> Iterator[tuple[dict[str, int], Layout]]:
    """Each choice of one shape per field under which they all agree."""
    for picks in islice(product(*(range(len(shapes)) for shapes in options.values())), MAX_COMBINATIONS):
        choice = dict(zip(options, picks, strict=True))
        try:
            yield choice, find_layout({name: options[name][pick] for name, pick in choice.items()}, rule)
        except InputError:
            continue


def misfit(options: Mapping[str, list[Shape]], rule: DropAxes) -> tuple[str, str]:
    """The first field that does not fit those before it, and why, with any order of its axes that would."""
    earlier: dict[str, Shape] = {}
    sizing = [name for name in ("cellular_gain", *PAIR_AXES) if name in options]
    names = list(dict.fromkeys((*sizing, *options)))
    for count, name in enumerate(names):
        if found := next(fitting_choices({key: options[key] for key in names[: count + 1]}, rule), None):
            earlier = {key: options[key][pick] for key, pick in found[0].items()}
            continue
        shape = options[name][0]
        try:
            find_layout(earlier | {name: shape}, rule)
        except InputError as error:
            reason = str(error)
        if "--axes" in reason or "--drops" in reason or name == "noise":
            return name, reason
        if name in rule.reordered:
            return name, f"{reason}. That is after --axes: check the order"
        if (hint := _other_forms(options.get("pair_to_pair", [()])[0])) and "pair_to_pair" in (*earlier, name):
            return name, f"{reason}. {hint}"
        orders = [
            f"--axes {name}={_listed(order)} gives {turned}"
            for order, turned in _helpful_orders(name, shape, earlier, rule)
        ]
        if name == "pair_to_pair" and len(shape) == 3 and shape[1] in (shape[0], shape[2]):
            axis = "first" if shape[1] == shape[2] else "last"
            reason += f". If its {axis} axis runs over drops, add --drops {axis}"
        if orders:
            return name, f"{reason}. If its axes are in another order: {'; '.join(orders[:3])}"
        gives_pairs = next(key for key in sizing if key != "cellular_gain")
        return name, f"{reason}. K comes from {gives_pairs}, and L is the rows of cellular_gain"
    return names[0], "there are too many ways to read these tables. Give each a header row of names"


def _other_forms(shape: Shape) -> str:
    """What a `pair_to_pair` of this shape may be, if it is no matrix."""
    if len(shape) not in (1, 2) or prod(shape) == 1 or shape[:1] == shape[1:]:
        return ""
    hint = "If pair_to_pair holds only own gains, for one pair a channel, add max_pairs_per_channel=1"
    for axis, size in zip(("last", "first"), shape, strict=False):
        if len(shape) == 2 and size > 1 and isqrt(size) ** 2 == size:
            return f"{hint}. If it has K² gains for each drop, add --drops {axis} and give --out a folder"
    return hint


def _helpful_orders(
    name: str, shape: Shape, earlier: dict[str, Shape], rule: DropAxes
) -> Iterator[tuple[Shape, Shape]]:
    seen = set()
    for rank in sorted({len(shape), max(len(shape), len(FIELDS[name].axes))}):
        padded = shape + (1,) * (rank - len(shape))
        for order in permutations(range(rank)) if rank <= 4 else ():
            turned = tuple(padded[axis] for axis in order)
            meaning = tuple((place, axis) for place, axis in enumerate(order) if padded[axis] > 1)
            if meaning not in seen and any(
                fitting_choices({key: [item] for key, item in (earlier | {name: turned}).items()}, rule)
            ):
                seen.add(meaning)
                yield order, turned


def _listed(order: "Shape | list[int]") -> str:
    return ",".join(map(str, order))
