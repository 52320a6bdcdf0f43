"""Better allocations from a given one, which is a column for each channel. It need not be feasible to begin with."""

import numpy as np

from d2d_instances.network.fields import Array

from ...clusters.pricing import Columns
from ...support.deadline import Deadline
from .model import POWER, Model


def _best_if_better(model: Model, totals: Array, trials: Array) -> int | None:
    """The best of the trial totals (N, 3, K + L + 1), if it beats the present ones by more than rounding."""
    ranks, present = model.ranks(trials), model.ranks(totals)
    change = ranks - present[:, None]
    change[abs(change) <= 1e-11 * abs(present)[:, None]] = 0
    best = int(np.lexsort(change)[-1])
    return best if tuple(change[::-1, best]) > (0, 0, 0) else None


def swap_columns(model: Model, chosen: Columns, pool: Columns, deadline: Deadline) -> Columns:
    """Each channel in turn takes the best column of the pool that has its user, until none gains."""
    chosen, offered = Columns._make(map(np.copy, chosen)), model.by_link(pool.user, pool.payload)
    added, has_gained = model.by_link(chosen.user, chosen.payload), True
    while has_gained:
        has_gained, tried = False, set()
        for channel in range(model.channels):
            key = chosen.channel[channel], added[channel].tobytes()
            fitting = np.flatnonzero((pool.channel == chosen.channel[channel]) & (pool.user == chosen.user[channel]))
            if key in tried or not len(fitting) or deadline.expired():
                continue
            tried.add(key)
            others = np.delete(added, channel, axis=0).sum(axis=0)
            if (best := _best_if_better(model, others + added[channel], others + offered[fitting])) is not None:
                for field, source in zip((*chosen, added), (*pool, offered), strict=True):
                    field[channel] = source[fitting[best]]
                has_gained = True
    return chosen


def take_turns(model: Model, chosen: Columns, deadline: Deadline) -> Columns:
    """Each pair in turn makes its best change of level on one channel, until none gains."""
    links, power, user = model.for_answers, chosen.payload[:, POWER].copy(), chosen.user
    channels = [model.interference(*where) for where in zip(user.tolist(), chosen.channel.tolist(), strict=True)]
    noise, cross = np.array([each.noise for each in channels]), np.array([each.cross for each in channels])
    floor = np.column_stack([np.tile(links.pair_floor, (len(user), 1)), links.user_floor[user]])[:, None]
    levels, added, idle, pair = np.append(0.0, links.levels), model.by_link(user, chosen.payload), 0, 0
    while idle < model.pairs and not deadline.expired():
        trial = np.repeat(power[:, None], len(levels), axis=1)  # (Q, M + 1, K + 1)
        trial[..., pair] = levels
        sinr = trial / (noise[:, None] + trial @ cross.transpose(0, 2, 1))
        fits = ((sinr >= floor) | (trial == 0)).all(axis=2) & ((trial[..., :-1] > 0).sum(axis=2) <= links.max_pairs)
        (channel, _), totals = np.nonzero(fits), added.sum(axis=0)
        offered = model.by_link(user[channel], np.stack([trial[fits], links.rate(sinr[fits])], axis=1))
        best = _best_if_better(model, totals, totals - added[channel] + offered) if len(channel) else None
        if best is not None:
            power[channel[best]], added[channel[best]] = trial[fits][best], offered[best]
        idle, pair = idle + 1 if best is None else 0, (pair + 1) % model.pairs
    return model.columns(user, chosen.channel, power)
