"""Clusters under local search: scoring one, and what a change of one pair's power would gain.

A cluster's profit is its value less a cost for each of its pairs. In pricing the cost is the dual. In the
search for an allocation it is 0, or far below 0 for a pair that must be admitted.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.compiled import inlined, lean_kernel
from ...support.logarithm import log2_1p
from ..links import Links

#: `size` counts the user. `is_saved` says that the spare copy holds the cluster as it was before this step.
CLUSTER = np.dtype([("user", "i8"), ("channel", "i8"), ("size", "i8"), ("is_saved", "i8"), ("profit", "f8")])
#: Signal and noise are in units of what the link hears with no other pair, and both `signal` and `floor` are divided
#: by Γ. `rate` is weighted. `reach` is scratch: the noise that a unit of one pair's power adds here.
LINK = np.dtype(
    [("pair", "i8"), ("level", "i8")]
    + [(name, "f8") for name in ("power", "per_noise", "signal", "noise", "floor", "weight", "rate", "reach")]
)
NONE = -1  # as the index of a row or a link


class Layout(NamedTuple):
    """n clusters, no two with the same pair. Row n + i is the spare copy of row i."""

    cluster: Array  # (2n,) of CLUSTER
    link: Array  # (2n, cap + 2) of LINK: the user, then the pairs
    home: Array  # (K,) each pair's row, or NOT_ADMITTED
    cost: Array  # (K,)
    loose: Array  # (K + 1,) the pairs that this step has taken out, and at the end their number

    @classmethod
    def of_size(cls, clusters: int, links: Links) -> "Layout":
        pairs = len(links.pair_weight)
        rows, members = np.zeros(2 * clusters, CLUSTER), np.zeros((2 * clusters, links.max_pairs + 2), LINK)
        return cls(rows, members, np.full(pairs, NOT_ADMITTED), np.zeros(pairs), np.zeros(pairs + 1, dtype=np.int64))


@inlined
def weighted_rate(links: Links, weight: float, scaled_sinr: float) -> float:
    """From the SINR divided by Γ."""
    return weight * log2_1p(min(scaled_sinr, links.max_sinr / links.sinr_gap))


@lean_kernel
def score(links: Links, layout: Layout, row: int) -> int:
    """Work out a cluster's links and profit from its pairs and levels. Returns a link under its floor, or NONE.

    Interference is summed afresh: taking a strong interferer off a running sum would lose the weak ones.
    """
    cluster, members, per_gap = layout.cluster[row], layout.link[row], 1 / links.sinr_gap
    user, channel, size = cluster["user"], cluster["channel"], cluster["size"]
    cross, at_user, profit = links.cross[channel], 1.0, -links.user_price[user] * links.user_power
    for index in range(1, size):
        link = members[index]
        pair = link["pair"]
        link["power"], link["per_noise"] = links.levels[link["level"]], links.per_noise[user, channel, pair]
        link["signal"] = link["power"] * cross[pair, pair] * link["per_noise"] * per_gap
        link["floor"], link["weight"] = links.pair_floor[pair] * per_gap, links.pair_weight[pair]
        at_user += link["power"] * links.to_user[user, channel, pair]
        profit -= layout.cost[pair] - links.pair_reward[pair] + links.pair_price[pair] * link["power"]
    link = members[0]
    link["signal"], link["noise"] = links.snr[user, channel] * per_gap, at_user
    link["floor"], link["weight"] = links.user_floor[user] * per_gap, links.user_weight[user]
    short = NONE
    for index in range(size):
        link = members[index]
        if index:
            heard = 0.0
            for other in range(1, size):
                heard += (
                    0.0 if other == index else members[other]["power"] * cross[members[other]["pair"], link["pair"]]
                )
            link["noise"] = 1 + heard * link["per_noise"]
        link["rate"] = weighted_rate(links, link["weight"], link["signal"] / link["noise"])
        profit += link["rate"]
        if link["signal"] < link["floor"] * link["noise"]:
            short = index
    cluster["profit"] = profit if short == NONE else -np.inf
    return short


@inlined
def copy_row(layout: Layout, source: int, target: int) -> None:
    layout.cluster[target] = layout.cluster[source]
    for index in range(layout.cluster[source]["size"]):
        layout.link[target, index] = layout.link[source, index]


@inlined
def save(layout: Layout, row: int) -> None:
    """Call before changing a cluster, so that the step can be undone."""
    if not layout.cluster[row]["is_saved"]:
        copy_row(layout, row, row + len(layout.cluster) // 2)
        layout.cluster[row]["is_saved"] = 1


@inlined
def append(layout: Layout, row: int, pair: int, level: int) -> None:
    link = layout.link[row, layout.cluster[row]["size"]]
    link["pair"], link["level"], layout.home[pair] = pair, level, row
    layout.cluster[row]["size"] += 1


@inlined
def remove(layout: Layout, row: int, index: int) -> int:
    """The last link takes its place. Returns the pair."""
    pair = layout.link[row, index]["pair"]
    layout.cluster[row]["size"] -= 1
    layout.link[row, index], layout.home[pair] = layout.link[row, layout.cluster[row]["size"]], NOT_ADMITTED
    return pair


@inlined
def loosen(layout: Layout, row: int, index: int) -> None:
    """Remove a pair, and list it for insertion elsewhere."""
    pair, count = remove(layout, row, index), layout.loose[-1]
    if count < len(layout.home):
        layout.loose[count], layout.loose[-1] = pair, count + 1


@inlined
def _set_reach(links: Links, layout: Layout, row: int, pair: int) -> None:
    cluster, members = layout.cluster[row], layout.link[row]
    cross = links.cross[cluster["channel"], pair]
    members[0]["reach"] = links.to_user[cluster["user"], cluster["channel"], pair]
    for index in range(1, cluster["size"]):
        members[index]["reach"] = cross[members[index]["pair"]] * members[index]["per_noise"]


@inlined
def _gain_of_others(links: Links, members: Array, size: int, rise: float) -> float:
    """What the links gain when the power that `reach` is set for rises; −inf if one falls under its floor."""
    gain = 0.0
    for index in range(size):
        link = members[index]
        noise = max(link["noise"] + rise * link["reach"], 1.0)
        if link["signal"] < link["floor"] * noise:
            return -np.inf
        gain += weighted_rate(links, link["weight"], link["signal"] / noise) - link["rate"]
    return gain


@inlined
def _best_level(links: Links, layout: Layout, row: int, pair: int, least: float) -> tuple[float, int]:
    """The gain and level of the best way to add a pair. The level is NOT_ADMITTED if none gains more than `least`."""
    cluster, members = layout.cluster[row], layout.link[row]
    user, channel, size, chosen = cluster["user"], cluster["channel"], cluster["size"], NOT_ADMITTED
    at_user = members[0]["noise"] + links.levels[0] * links.to_user[user, channel, pair]
    if size > links.max_pairs or members[0]["signal"] < members[0]["floor"] * at_user:
        return least, chosen
    cross, per_noise, heard = links.cross[channel], links.per_noise[user, channel, pair], 0.0
    for index in range(1, size):
        heard += members[index]["power"] * cross[members[index]["pair"], pair]
    sinr = cross[pair, pair] * per_noise / (1 + heard * per_noise)  # for a unit of power
    weight, price, scaled = links.pair_weight[pair], links.pair_price[pair], sinr / links.sinr_gap
    cost, top = layout.cost[pair] - links.pair_reward[pair], links.levels[-1]
    most = weighted_rate(links, weight, top * scaled) - cost - min(price * links.levels[0], price * top)
    if most <= least:
        return least, chosen
    _set_reach(links, layout, row, pair)
    for level, power in enumerate(links.levels):
        own = weighted_rate(links, weight, power * scaled) - cost - price * power
        if own > least and power * sinr >= links.pair_floor[pair]:
            others = _gain_of_others(links, members, size, power)
            if own + others > least:
                least, chosen = own + others, level
            if most + others <= least:  # higher levels do more harm
                break
    return least, chosen


@lean_kernel
def insert(links: Links, layout: Layout, pairs: Array, rows: Array) -> None:
    """Add each of these pairs that has no cluster, in turn, to the one of these rows where it gains most, if any."""
    for pair in pairs:
        if layout.home[pair] != NOT_ADMITTED:
            continue
        best, target, target_level = 0.0, NONE, NOT_ADMITTED
        for row in rows:
            best, level = _best_level(links, layout, row, pair, best)
            if level != NOT_ADMITTED:
                target, target_level = row, level
        if target != NONE:
            save(layout, target)
            append(layout, target, pair, target_level)
            if score(links, layout, target) != NONE:  # by rounding
                remove(layout, target, layout.cluster[target]["size"] - 1)
                score(links, layout, target)


@lean_kernel
def retune(links: Links, layout: Layout, row: int, held: int) -> None:
    """One pass over a feasible cluster: each pair moves a level up or down, or leaves, while that gains.

    The pair `held` does not leave.
    """
    cluster, members = layout.cluster[row], layout.link[row]
    for index in range(cluster["size"] - 1, 0, -1):
        link, direction = members[index], 0
        price, reward = links.pair_price[link["pair"]], links.pair_reward[link["pair"]]
        while True:
            _set_reach(links, layout, row, link["pair"])
            link["reach"], present, best, chosen = 0.0, link["level"], 1e-9, link["level"]
            for level in (present + 1, present - 1):
                if 0 <= level < len(links.levels) and level != present - direction:
                    signal = link["signal"] * links.levels[level] / link["power"]
                    if signal >= link["floor"] * link["noise"]:
                        rise = links.levels[level] - link["power"]
                        gain = weighted_rate(links, link["weight"], signal / link["noise"]) - link["rate"]
                        gain += _gain_of_others(links, members, cluster["size"], rise) - price * rise
                        if gain > best:
                            best, chosen = gain, level
            loss = link["rate"] - price * link["power"] + reward - layout.cost[link["pair"]]
            relief = (
                _gain_of_others(links, members, cluster["size"], -link["power"]) if link["pair"] != held else -np.inf
            )
            if relief - loss > best:
                loosen(layout, row, index)
                score(links, layout, row)
                break
            if chosen == present:
                break
            link["level"], direction = chosen, chosen - present
            if score(links, layout, row) != NONE:  # by rounding
                link["level"] = present
                score(links, layout, row)
                break


@lean_kernel
def make_feasible(links: Links, layout: Layout, row: int, held: int) -> None:
    """Score a cluster, and mend it at random until it keeps its floors and the cap. The pair `held` leaves last.

    A pair under its floor may send louder or leave; otherwise its loudest interferer sends lower or leaves.
    """
    cluster, members = layout.cluster[row], layout.link[row]
    user, channel, patience = cluster["user"], cluster["channel"], 2 * cluster["size"] * len(links.levels)
    if cluster["size"] > links.max_pairs + 1:  # `held` is the last
        loosen(layout, row, 1 + int(np.random.random() * links.max_pairs))
    while True:
        short = score(links, layout, row)
        if short == NONE or cluster["size"] == 1:
            return
        patience -= 1
        if short and patience > 0 and members[short]["level"] + 1 < len(links.levels) and np.random.random() < 0.6:
            members[short]["level"] += 1
            continue
        loudest, most = short, -1.0
        for index in range(1, cluster["size"]):
            pair = members[index]["pair"]
            gain = links.cross[channel, pair, members[short]["pair"]] if short else links.to_user[user, channel, pair]
            heard = 0.0 if pair == held else members[index]["power"] * gain * np.random.random()
            if index != short and heard > most:
                loudest, most = index, heard
        if short and members[short]["pair"] != held and (most <= 0 or np.random.random() < 0.5):
            loosen(layout, row, short)
        elif patience > 0 and members[loudest]["level"] > 0 and np.random.random() < 0.7:
            members[loudest]["level"] -= 1
        else:
            loosen(layout, row, loudest)
