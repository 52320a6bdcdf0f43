"""The nodes of the search, and how one is split: on an admission, a number of channels, a user's channel or a power.

Like channels are split by count (Vanderbeck, 2011): at least j of them have the higher power, or all but j − 1 have the
lower one. So slots that differ only in their order are never told apart.
"""

from typing import NamedTuple

import numpy as np

from d2d_instances.network.fields import Array

from ...clusters.master import LEAST_WEIGHT
from ...clusters.pricing import Columns
from .master import Master, Mixture
from .model import FAINT, POWER, RATE, Model

COUNT_DOUBT = 0.05  # a pair's number of channels is split if it is this far from a whole number
FRACTION = 1e-5  # a weight that is nearer to a whole number is whole


class Node(NamedTuple):
    """A part of the problem."""

    is_open: Array  # (L + 1, Q) may user l hold channel q
    low: Array  # (Q, K + 1) the range of each pair's power, and of the user's
    high: Array
    choices: Array  # (4, K) the range of each a, and of each pair's number of channels if it is admitted
    duals: Array  # to start from
    columns: Columns  # likewise

    def groups(self, model: Model) -> list[list[int]]:
        """The channels that are alike, with their ranges."""
        groups: dict[tuple[int, bytes, bytes], list[int]] = {}
        for channel, first in enumerate(model.first_alike.tolist()):
            groups.setdefault((first, self.low[channel].tobytes(), self.high[channel].tobytes()), []).append(channel)
        return list(groups.values())

    def fitting(self, model: Model, channels: Array) -> tuple[Array, Array]:
        """Each of its columns with each of these channels that it fits, as indices into the two."""
        columns, power = self.columns, self.columns.payload[:, POWER]
        column, place = np.nonzero(columns.channel[:, None] == model.first_alike[channels])
        inside = (self.low[channels[place]] <= power[column]) & (power[column] <= self.high[channels[place]])
        inside[:, -1] |= columns.user[column] == model.users
        fits = inside.all(axis=1) & self.is_open[columns.user[column], channels[place]]
        return column[fits], place[fits]


def split(node: Node, groups: list[list[int]], master: Master, mixture: Mixture) -> list[Node]:
    """Two parts that cover the node, or none if the mixture leaves nothing to split."""
    model, used = master.model, np.flatnonzero(mixture.weight > LEAST_WEIGHT)
    columns, weight, group = master.columns.take(used), mixture.weight[used], np.array(master.group, dtype=int)[used]
    parts = [Node._make([*map(np.copy, node[:4]), *node[4:]]) for _ in range(2)]
    held = np.zeros((model.users + 1, len(groups)))
    np.add.at(held, (columns.user, group), weight)
    admitted, held = mixture.admitted, np.minimum(held, 1) * (held.max(axis=0) < 1 - FRACTION)
    if (doubt := admitted * (1 - admitted)).max(initial=0) > FRACTION:
        pair = doubt.argmax()
        parts[0].choices[:2, pair], parts[0].high[:, pair], parts[1].choices[:2, pair] = 0, 0, 1
    elif (doubt := abs((counts := weight @ columns.member) - counts.round())).max(
        initial=0
    ) > COUNT_DOUBT and not mixture.is_penalised:
        pair = doubt.argmax()
        parts[0].choices[3, pair], parts[1].choices[::2, pair] = np.floor(counts[pair]), (1, np.ceil(counts[pair]))
    elif (doubt := (held * (1 - held))[:-1]).max(initial=0) > FRACTION:
        user, place = divmod(int(doubt.argmax()), len(groups))
        channel = groups[place][0]
        parts[0].is_open[user, channel] = parts[1].is_open[user] = parts[1].is_open[:, channel] = False
        parts[1].is_open[user, channel] = True
    elif (choice := _widest(master, mixture, columns, weight, group, len(groups))) is not None:
        place, link = choice
        channels, mixed = groups[place], columns.take(group == place)
        below, above = _cut(master, mixture, mixed, link)
        count = weight[group == place] @ (mixed.payload[:, POWER, link] >= above)
        count = int(np.clip(np.ceil(count - FRACTION), 1, len(channels)))
        parts[0].high[channels[count - 1 :], link], parts[1].low[channels[:count], link] = below, above
    else:
        return []
    return [part for part in parts if (part.low <= part.high).all()]


def _widest(
    master: Master, mixture: Mixture, columns: Columns, weight: Array, group: Array, groups: int
) -> tuple[int, int] | None:
    """The group and the link whose columns differ most in what the link earns and pays at the duals."""
    model, prices = master.model, master.rows.prices(mixture.duals)
    link = np.column_stack([np.tile(np.arange(model.pairs), (len(weight), 1)), model.pairs + columns.user])
    power, mean = columns.payload[:, POWER], (np.arange(groups)[:, None] == group) * weight
    mean /= np.maximum(mean.sum(axis=1, keepdims=True), LEAST_WEIGHT)

    def spread(amount: Array) -> Array:
        return mean @ abs(amount - (mean @ amount)[group])

    highest = np.zeros((groups, model.pairs + 1))
    np.maximum.at(highest, group, power)
    stake = spread(prices.weight[link] * columns.payload[:, RATE]) + spread(prices.price[link] * power)
    stake[:, :-1] += abs(prices.reward).max(axis=0) * spread(1.0 * columns.member)
    # A link that earns nothing may still be what the others' rates turn on; one whose power hardly differs is not.
    stake += 0.1 * stake.max(axis=1, keepdims=True) + 1e-100
    differs = spread(power / np.maximum(highest[group], 1e-300))
    is_mixed = mean @ (abs(weight - weight.round()) > FRACTION) > 0
    stake *= differs * (differs > 1e-9) * np.where(is_mixed, 1, 1e-9)[:, None]
    return divmod(int(stake.argmax()), model.pairs + 1) if stake.max() > 0 else None


def _cut(master: Master, mixture: Mixture, mixed: Columns, link: int) -> tuple[float, float]:
    """Where the lower range ends and the higher begins. Each leaves out some of the mixed columns."""
    model, links, power = master.model, master.model.links, mixed.payload[:, POWER, link]
    lowest, highest = power.min(), power.max()
    if not links.continuous:
        levels = np.append(0.0, links.levels)
        last = sum(levels.searchsorted([lowest, highest - 1e-9 * highest])) - 1
        below = last // 2 if lowest else 0
        return levels[below], levels[below + 1]
    if lowest == 0 and link < model.pairs:
        is_limited = links.max_pairs < model.pairs or master.rows.prices(mixture.duals).reward[0, link] != 0
        if is_limited or links.pair_floor[link] > 0 or highest < 2 * FAINT * links.levels[-1]:
            return 0.0, FAINT * links.levels[-1]
    noise = model.interference(int(mixed.user[0]), int(mixed.channel[0])).noise[link]
    noise = np.clip(noise, 1e-6 * highest, highest)
    middle = np.sqrt((lowest + noise) * (highest + noise)) - noise  # half way in the rate that it has alone
    return middle, middle
