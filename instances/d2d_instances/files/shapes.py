"""Putting back the axes of length 1 that MATLAB drops or adds."""

from collections.abc import Mapping
from math import prod

from ..errors import InputError
from ..network.fields import FIELDS, OBSERVED
from ..network.validation import PAIR_AXES

Shape = tuple[int, ...]


def restored_shapes(found: Mapping[str, Shape], loose: bool = False, version: int = 1) -> dict[str, Shape]:
    """The shape that each field must have had. One that fits no reading is left for the network to refuse.

    With `loose`, a gain that can only be a list over the pairs may come as a row or as a column. `version` is
    the format version that the file declares.
    """
    true = {name: shape for name, shape in found.items() if name not in OBSERVED}
    shapes = _true_shapes(true, loose, version)
    for name, twin in OBSERVED.items():
        if name in found:
            shapes[name] = _true_shapes({**true, twin: found[name]}, loose, version)[twin]
    return shapes


def _true_shapes(found: Mapping[str, Shape], loose: bool, version: int) -> dict[str, Shape]:
    is_version_2 = version > 1 or "pair_to_cellular_path" not in found
    users = _users(found, is_version_2) if "cellular_gain" in found else 0
    if loose:
        found = _flattened(found, users)
    shapes = {name: _restored(name, shape, users) for name, shape in found.items()}
    path = found.get("pair_to_cellular_path", ())
    if path == (users,) and users > 1:
        shapes["pair_to_cellular_path"] = (1, users) if _has_one_pair(found, users) else (users, 1)
    if len(found.get("pair_to_pair", ())) == 1:  # only one pair's gains can be a flat list
        shapes["pair_to_pair"] = (1, 1, *found["pair_to_pair"]) if prod(found["pair_to_pair"]) else (0, 0, 1)
    pairs = next((shapes[name][axis] for name, axis in PAIR_AXES.items() if name in shapes), 0)
    for name, shape in dict(shapes).items():
        # jsonencode writes any array that has one long axis as a flat list.
        if 1 in (len(shape), len(found[name])) and shape[:1] > (1,):
            shapes[name] = _placed(name, shape[0], pairs, users) or shape
    return shapes


def _users(found: Mapping[str, Shape], is_version_2: bool) -> int:
    """L. A `cellular_gain` with one long axis runs over the users, unless the other fields show a single user."""
    gain = found["cellular_gain"]
    if len(gain) > 1 and gain[0] != 1:
        return gain[0]
    return 1 if _has_one_user(found, len(gain) > 1, is_version_2) else prod(gain)


def _has_one_user(found: Mapping[str, Shape], is_row: bool, is_version_2: bool) -> bool:
    lists = [prod(shape) for name, shape in found.items() if FIELDS[name].axes == "L" and 0 not in shape]
    if max(lists, default=1) > 1:
        return False
    if "fixed_cellular_channel" in found and prod(found["fixed_cellular_channel"]) == 1:
        return True
    axes = [
        found[name][field.axes.index("L")]
        for name, field in FIELDS.items()
        if field.gain and "L" in field.axes and name != "cellular_gain" and len(found.get(name, ())) > 1
    ]
    if max(axes, default=1) > 1 or not is_row:
        return False
    # Version 1 took a row for a list of users. But only a lone user has L axes of length 1 both to and from the pairs.
    has_both = all(len(found.get(name, ())) == 3 for name in ("pair_to_cellular", "cellular_to_pair"))
    return is_version_2 or (has_both and found["cellular_to_pair"][2] > 1)


def _flattened(found: Mapping[str, Shape], users: int) -> dict[str, Shape]:
    shapes, path = dict(found), found.get("pair_to_cellular_path", ())
    if len(path) == 2 and path[0] == 1 and path[1] not in (0, 1, users):
        shapes["pair_to_cellular_path"] = path = path[1:]
    pairs = (path or found.get("pair_to_pair") or (0,))[0]
    if pairs > 1:
        for name, turned in (("pair_to_cellular", (1, pairs)), ("cellular_to_pair", (pairs, 1))):
            if found.get(name) == turned:
                shapes[name] = (pairs,)
    return shapes


def _restored(name: str, shape: Shape, users: int) -> Shape:
    field = FIELDS[name]
    rank, is_vector = len(field.axes), sum(size != 1 for size in shape) <= 1
    if prod(shape) == 1:
        return (1,) * rank if field.gain else ()
    if name == "cellular_gain" and is_vector and users == 1:
        return (1, prod(shape))
    if is_vector and (not field.gain or name == "cellular_gain") and len(shape) <= 2:
        return (prod(shape), 1) if field.gain else (prod(shape),)
    return shape + (1,) * (rank - len(shape)) if field.gain else shape


def _placed(name: str, length: int, pairs: int, users: int) -> Shape | None:
    if name == "cellular_to_pair" and length == pairs:
        return (1, pairs, 1)
    if name in ("price", "admission_value") and pairs == 1 and length == users:
        return (1, users)
    if len(FIELDS[name].axes) == 3 and pairs == 1:
        if name == "pair_to_pair" or length != users:
            return (1, 1, length)
        raise InputError(f"{name}: a flat list of {length} may run over users or channels; nest it three deep")
    return None


def _has_one_pair(found: Mapping[str, Shape], users: int) -> bool:
    """Whether a flat path gain of length L means one pair, or L pairs in the uplink."""
    for name, axis in (("pair_to_pair", 0), ("pair_to_cellular", 0), ("cellular_to_pair", 1)):
        if len(found.get(name, ())) > 1:
            return found[name][axis] == 1
    if "pair_to_pair" in found:
        return True
    raise InputError(
        f"pair_to_cellular_path: a flat list of {users} may be one pair or {users}; write it as [[a, b]] or [[a], [b]]"
    )
