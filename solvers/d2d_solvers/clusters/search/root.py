"""Setting up a search: its items in double precision, and from them its first tables."""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ...support.lanes import WIDTH
from . import state as row
from .state import CONFLICT, LN2, LOUDEST, NO_LIMIT, ROUNDING, Search

NEGLIGIBLE = 1e-8  # many items with such gains would make countless ties


@inlined
def restart(search: Search, users: int, slack: float, budget: int) -> None:
    """Begin a search for the first `users` users, without items. It lists clusters if it has a `slack`."""
    control = search.control[0]
    control["items"], control["users"], control["slack"], control["budget"] = 0, users, slack, budget
    control["nodes"], control["depth"], control["is_fresh"], control["allowance"], control["dropped"] = 0, 0, 1, 0, 0


@inlined
def _rate(offset: float, signal: float) -> float:
    return np.log1p(signal) / LN2 if offset else np.log2(signal)  # the offset is 0 or 1


@inlined
def offer_item(search: Search) -> None:
    """Keep the item that has been written after the last one, if it could pay its way."""
    control = search.control[0]
    item = search.item[control["items"]]
    gain = item["gain"] = item["weight"] * _rate(control["offset"], item["signal"]) - item["cost"]
    if item["knee"]:
        gain = item["weight"] * _rate(control["offset"], item["signal"] / (1 + item["knee"])) - item["cost"]
    if item["signal"] >= item["floor"]:
        if gain + control["slack"] > (0.0 if control["slack"] else NEGLIGIBLE):
            control["items"] += 1
        else:
            control["dropped"] += max(gain, 0.0)


@inlined
def damping_of(signal: float, offset: float) -> tuple[float, float]:
    """The rows DAMPING and KEPT. The first is rounded up, away from the numbers too small to hold."""
    return max(offset / (offset + signal), offset * 1e-36), signal / (offset + signal)


@inlined
def _floor_limit(signal: float, floor: float) -> float:
    if floor * LOUDEST <= signal:
        return NO_LIMIT
    return max(signal / floor * (1 + 1e-14) - 1, 0.0) * (1 + ROUNDING)


@inlined
def _write_item(search: Search, index: int) -> None:
    control, item, column = search.control[0], search.item[index], search.tables[:, index]
    gain = item["gain"] + ROUNDING * (abs(item["gain"]) + control["slack"])
    damping, kept = damping_of(item["signal"], control["offset"])
    power = -LN2 * (gain + control["slack"]) / item["weight"] if item["weight"] > 0 else -np.inf
    column[row.GAIN_ALONE], column[row.WEIGHT] = gain / control["scale"], item["weight"] / control["scale"]
    column[row.DAMPING], column[row.KEPT], column[row.KNEE] = damping, kept, min(item["knee"], LOUDEST)
    column[row.BREAK_EVEN], column[row.SURPLUS] = np.exp(power), -np.expm1(power)
    column[row.EXCESS] = np.exp(power) - damping if damping < 0.5 else kept + np.expm1(power)
    column[row.PER_WEIGHT] = LN2 * control["scale"] / max(item["weight"], 1e-30 * control["scale"])
    column[row.FLOOR_LIMIT] = _floor_limit(item["signal"], item["floor"])
    column[row.ITEM_INDEX], column[row.INTERFERENCE] = index, 0.0
    for place in range(control["users"]):
        heard = item["power"] * search.to_user[item["pair"], place]
        search.at_users[index, place] = min(heard, LOUDEST) if heard < np.inf else CONFLICT
    column[row.AT_MEMBER] = search.at_users[index, 0] if control["users"] == 1 else 0.0


@lean_kernel
def write_users(search: Search) -> None:
    """A user's gain alone is its rate alone less its `least`, which may have been raised."""
    control = search.control[0]
    for place, user in enumerate(search.user[: control["users"]]):
        column = search.users[:, place]
        gain = user["weight"] * _rate(control["offset"], user["snr"]) - user["cost"] - user["least"]
        column[row.GAIN_ALONE] = (gain + ROUNDING * abs(gain)) / control["scale"]
        column[row.WEIGHT] = user["weight"] * (1 - ROUNDING) / control["scale"]
        column[row.DAMPING], column[row.KEPT] = damping_of(user["snr"], control["offset"])
        column[row.KNEE], column[row.FIXED_ROWS] = min(user["knee"], LOUDEST), 0.0


@inlined
def _write_first_member(search: Search) -> None:
    user, column, is_alone = search.user[0], search.members[:, 0], search.control[0]["users"] == 1
    column[row.WEIGHT] = search.users[row.WEIGHT, 0] if is_alone else 0.0
    column[row.DAMPING] = column[row.LEAST_DAMPING] = search.users[row.DAMPING, 0]
    column[row.KEPT], column[row.KNEE] = search.users[row.KEPT, 0], search.users[row.KNEE, 0]
    column[row.LEAST_KEPT] = 0.0 if user["knee"] else column[row.KEPT]
    limit = _floor_limit(user["snr"], user["floor"]) if is_alone else NO_LIMIT
    column[row.FLOOR_LIMIT] = search.limit[0, 0] = limit  # it cannot leave, so it has no other


@lean_kernel
def write_tables(search: Search, cross: Array) -> bool:
    """Returns False if there is no room for them, or no time."""
    control, above, tables = search.control[0], search.node[-1], search.tables
    count, control["scale"] = control["items"], control["slack"] + 1e-300
    above["count"], above["last"], above["sends"] = count, count, row.AT_MEMBER + 1
    above["hears"] = above["sends"] + count
    if above["hears"] + count > len(tables):
        return False
    for item in search.item[:count]:
        control["scale"] = max(control["scale"], item["weight"], abs(item["gain"]))
    for user in search.user[: control["users"]]:
        control["scale"] = max(control["scale"], user["weight"])
    write_users(search)
    _write_first_member(search)
    for index, item in enumerate(search.item[:count]):
        if search.stop[0]:
            return False
        _write_item(search, index)
        for place, other in enumerate(search.item[:count]):
            heard = min(item["power"] * cross[item["pair"], other["pair"]] * other["per_noise"], LOUDEST)
            heard = CONFLICT if item["pair"] == other["pair"] else heard
            tables[above["sends"] + index, place] = tables[above["hears"] + place, index] = heard
    control["nodes"] += count**2 // (4 * WIDTH**2)
    return True
