"""The best power levels for one set of pairs, by branch and bound on ranges of levels.

With x = log2 power and t = log2(SINR / Γ), a link's rate log2(1 + 2^t) is convex in t, so it lies under its secant on
the range that t can take. Each t is concave in x (Chiang, Tan, Palomar, O'Neill and Julian, 2007), so it lies under its
tangent at the middle of the ranges. Together

    weighted sum rate ≤ Σ_i secant_i(t_i at the middle) + Σ_j gradient_j · (x_j − its middle),

which is greatest at an end of each range, and errs by the square of their widths. A capped rate lies under its secant
up to the cap, and under the cap. The term −price · 2^x lies under its tangent, or if the price is negative its secant.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ...support.logarithm import log2
from ..links import Links
from .cluster import weighted_rate

#: Link 0 is the user. `signal` is for a unit of a pair's power; it and `floor` are divided by Γ. `quiet` is the noise
#: with every pair at its lowest level, `pull` the secant's slope over the noise at the middle, `best` the level found.
LINK = np.dtype(
    [(name, "i8") for name in ("pair", "middle", "best")]
    + [(name, "f8") for name in ("signal", "floor", "weight", "price", "quiet", "pull", "gradient")]
)
INFEASIBLE, NO_BETTER, BETTER, STOPPED = range(4)
LOW, HIGH = 0, 1


class Ranges(NamedTuple):
    """Room for the search over a set of up to n − 1 pairs. The caller fills in each `pair`, and `stack[0]`."""

    link: Array  # (n,) of LINK
    reach: Array  # (n, n) the noise that a unit of link j's power adds at link i, at [i, j]
    stack: Array  # (any, n, 2) int16: each link's lowest and highest level, in the boxes still to search
    log_level: Array  # (M,)
    utility: Array  # (1,) what to beat, and then the best found
    stop: Array

    @classmethod
    def of_size(cls, pairs: int, links: Links, stop: Array) -> "Ranges":
        members, splits = pairs + 1, pairs * (len(links.levels) - 1).bit_length()
        stack, reach = np.zeros((splits + 2, members, 2), dtype=np.int16), np.zeros((members, members))
        return cls(np.zeros(members, LINK), reach, stack, np.log2(links.levels), np.zeros(1), stop)


@inlined
def _load(links: Links, ranges: Ranges, user: int, channel: int, size: int) -> float:
    """Returns the part of the utility that no level changes."""
    members, cross, per_gap = ranges.link, links.cross[channel], 1 / links.sinr_gap
    members[0]["signal"], members[0]["floor"] = links.snr[user, channel] * per_gap, links.user_floor[user] * per_gap
    members[0]["weight"], constant = links.user_weight[user], -links.user_price[user] * links.user_power
    for index in range(1, size):
        link = members[index]
        pair = link["pair"]
        per_noise = links.per_noise[user, channel, pair]
        link["signal"], link["floor"] = cross[pair, pair] * per_noise * per_gap, links.pair_floor[pair] * per_gap
        link["weight"], ranges.reach[0, index] = links.pair_weight[pair], links.to_user[user, channel, pair]
        for other in range(1, size):
            ranges.reach[index, other] = 0.0 if other == index else cross[members[other]["pair"], pair] * per_noise
        link["price"], constant = links.pair_price[pair], constant + links.pair_reward[pair]
    return constant


@inlined
def _tighten(levels: Array, ranges: Ranges, box: Array, size: int) -> bool:
    """Drop the levels at which some floor must break. Returns whether any are left; the lowest are then feasible."""
    has_risen = True
    while has_risen:
        has_risen = False
        for index in range(size):
            link, noise = ranges.link[index], 1.0
            for other in range(1, size):
                noise += levels[box[other, LOW]] * ranges.reach[index, other]
            link["quiet"] = noise
            while link["signal"] * (levels[box[index, LOW]] if index else 1.0) < link["floor"] * noise:
                if index == 0 or box[index, LOW] == box[index, HIGH]:
                    return False
                box[index, LOW] += 1
                has_risen = True
    for index in range(size):
        link = ranges.link[index]
        signal = link["signal"] * (levels[box[index, HIGH]] if index else 1.0)
        for other in range(1, size):
            while box[other, HIGH] > box[other, LOW]:
                rise = levels[box[other, HIGH]] - levels[box[other, LOW]]
                if signal >= link["floor"] * (link["quiet"] + rise * ranges.reach[index, other]):
                    break
                box[other, HIGH] -= 1
    return True


@inlined
def _evaluate(links: Links, ranges: Ranges, box: Array, size: int, constant: float) -> tuple[float, float]:
    """The utility at the middle of a box (−inf if a floor breaks there), and the secants' sum. Sets the gradient."""
    members, levels, utility, secants = ranges.link, links.levels, constant, constant
    cap = links.max_sinr / links.sinr_gap
    for index in range(1, size):
        members[index]["middle"] = (box[index, LOW] + box[index, HIGH]) // 2
    for index in range(size):
        link, noise, loud = members[index], 1.0, 1.0
        for other in range(1, size):
            noise += levels[members[other]["middle"]] * ranges.reach[index, other]
            loud += levels[box[other, HIGH]] * ranges.reach[index, other]
        least = middle = most = link["signal"]
        if index:
            least, most = least * levels[box[index, LOW]], most * levels[box[index, HIGH]]
            middle *= levels[link["middle"]]
        utility += weighted_rate(links, link["weight"], middle / noise) if middle >= link["floor"] * noise else -np.inf
        least, middle, most = max(least / loud, link["floor"]), middle / noise, min(most / link["quiet"], cap)
        top, slope = weighted_rate(links, link["weight"], most), 0.0
        if least > 1e-100 and most > least * (1 + 1e-6) and middle < cap:
            slope = max(top - weighted_rate(links, link["weight"], least), 0.0) / log2(most / least)
            top -= slope * log2(most / middle)
        secants += top
        link["pull"], link["gradient"] = slope / noise, slope
    for index in range(1, size):
        harm = 0.0
        for other in range(size):
            harm += members[other]["pull"] * ranges.reach[other, index]
        link, low, high = members[index], box[index, LOW], box[index, HIGH]
        power = paid_for = levels[link["middle"]]
        slope = np.log(2) * power  # of the power, against x
        if link["price"] < 0 and low < high:
            slope = (levels[high] - levels[low]) / (ranges.log_level[high] - ranges.log_level[low])
            paid_for = levels[low] + slope * (ranges.log_level[link["middle"]] - ranges.log_level[low])
        link["gradient"] -= harm * power + link["price"] * slope
        utility, secants = utility - link["price"] * power, secants - link["price"] * paid_for
    return utility, secants


@inlined
def _shrink(ranges: Ranges, box: Array, size: int, secants: float) -> int:
    """Drop the levels at which the bound cannot beat the best. Returns the link to split, 0 for none, −1 for no box."""
    log_level, room = ranges.log_level, secants - ranges.utility[0]
    for index in range(1, size):
        gradient = ranges.link[index]["gradient"]
        end = box[index, HIGH if gradient > 0 else LOW]
        room += gradient * (log_level[end] - log_level[ranges.link[index]["middle"]])
    if room <= 0:
        return -1
    widest, most = 0, 0.0
    for index in range(1, size):
        gradient = ranges.link[index]["gradient"]
        width = log_level[box[index, HIGH]] - log_level[box[index, LOW]]
        while abs(gradient) * width >= room:
            if gradient > 0:
                box[index, LOW] += 1
            else:
                box[index, HIGH] -= 1
            width = log_level[box[index, HIGH]] - log_level[box[index, LOW]]
        if box[index, HIGH] > box[index, LOW] and width >= most:
            widest, most = index, width
    return widest


@lean_kernel
def best_levels(links: Links, ranges: Ranges, user: int, channel: int, size: int) -> int:
    """Search `ranges.stack[0]` for levels of the links 1 to size − 1 whose utility beats `ranges.utility`.

    Returns INFEASIBLE, NO_BETTER, BETTER (each link's `best` is then optimal), or STOPPED by the clock.
    """
    constant = _load(links, ranges, user, channel, size)
    outcome, top = INFEASIBLE, 0
    while top >= 0:
        if ranges.stop[0]:
            return STOPPED
        box = ranges.stack[top]
        if not _tighten(links.levels, ranges, box, size):
            top -= 1
            continue
        utility, secants = _evaluate(links, ranges, box, size, constant)
        outcome, is_point = max(outcome, NO_BETTER), True
        for index in range(1, size):
            is_point &= box[index, LOW] == box[index, HIGH]
        if utility > ranges.utility[0]:
            outcome, ranges.utility[0] = BETTER, utility
            for index in range(1, size):
                ranges.link[index]["best"] = ranges.link[index]["middle"]
        widest = -1 if is_point else _shrink(ranges, box, size, secants)
        if widest < 0:
            top -= 1
        elif widest > 0:
            top += 1
            first, middle = ranges.stack[top], (box[widest, LOW] + box[widest, HIGH]) // 2
            for index in range(1, size):
                first[index, LOW], first[index, HIGH] = box[index, LOW], box[index, HIGH]
            if ranges.link[widest]["gradient"] > 0:
                first[widest, LOW], box[widest, HIGH] = middle + 1, middle
            else:
                first[widest, HIGH], box[widest, LOW] = middle, middle + 1
    return outcome
