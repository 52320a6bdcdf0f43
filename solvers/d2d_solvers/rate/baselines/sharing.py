"""Pairs that share channels at fixed powers: what the matching, coalition and colouring baselines work on.

Their sources choose channels only, with every pair at one power. Here that power is p_max. Where p_max would break the
user's floor even with no other pair, the pair sends at the highest level that does not. Users whose channels are not
fixed first take those that are best for them alone.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...base import Result, searched, unproven
from ...support.compiled import lean_kernel
from ...support.deadline import Deadline
from ..links import Links

NO_CHANNELS = "the users cannot all meet min_cellular_sinr, even with no pair admitted"
NOBODY = -1
LEAST_RISE = 1e-12  # relative; less may be rounding, and could make a search cycle


class Sharing(NamedTuple):
    """The state of a search. It starts with every pair out, and always meets the floors and max_pairs."""

    links: Links
    holder: Array  # (Q,) each channel's user
    power: Array  # (Q, K) what each pair would send on each channel
    alone: Array  # (Q, K) its SINR there with no other pair
    channel: Array  # (K,) each pair's channel, or NOT_ADMITTED
    members: Array  # (K,) scratch
    stop: Array

    @classmethod
    def of(cls, links: Links, holder: Array, deadline: Deadline) -> "Sharing":
        channels, pairs = np.arange(len(holder)), len(links.pair_weight)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # no floor or no harm gives inf or NaN
            room = links.snr[holder, channels] / links.user_floor[holder] - 1
            highest = np.searchsorted(links.levels, room[:, None] / links.to_user[holder, channels], side="right") - 1
        power = links.levels[np.maximum(highest, 0)]
        alone = np.ascontiguousarray(power * links.own(holder, channels))
        return cls(
            links, holder, power, alone, np.full(pairs, NOT_ADMITTED), np.zeros(pairs, dtype=np.int64), deadline.stop
        )


def channel_search(search: Callable[..., None]) -> Callable[..., Result]:
    """Makes a method of f(sharing, seed, **options), which leaves its answer in `sharing.channel`."""

    @wraps(search)
    def solve(links: Links, deadline: Deadline, seed: int, **options: Any) -> Result:
        if (holder := links.best_holders()) is None:
            return unproven(None, NO_CHANNELS)
        sharing = Sharing.of(links, holder, deadline)
        search(sharing, seed, **options)
        channel = sharing.channel
        if missing := np.count_nonzero(channel[links.must_admit] == NOT_ADMITTED):
            return unproven(None, f"found no room for {missing} of the pairs of must_admit")
        level = np.searchsorted(links.levels, sharing.power[channel, np.arange(len(channel))])
        return searched(links.allocation(holder, channel, level), deadline)

    return solve


@lean_kernel
def sum_rate(sharing: Sharing, channel: int) -> float:
    """A channel's weighted sum rate; 0 for NOT_ADMITTED. It is −inf if it breaks a constraint, or time is up."""
    if channel == NOT_ADMITTED:
        return 0.0
    links, members, user, power = sharing.links, sharing.members, sharing.holder[channel], sharing.power[channel]
    count, at_user = 0, 1.0
    for pair in range(len(members)):
        if sharing.channel[pair] == channel:
            members[count] = pair
            count += 1
            at_user += power[pair] * links.to_user[user, channel, pair]
    sinr = links.snr[user, channel] / at_user
    if count > links.max_pairs or sinr < links.user_floor[user]:
        return -np.inf
    total = links.user_weight[user] * np.log1p(min(sinr, links.max_sinr) / links.sinr_gap)
    for pair in members[:count]:
        heard = 0.0
        for other in members[:count]:
            heard += 0.0 if other == pair else power[other] * links.cross[channel, other, pair]
        sinr = sharing.alone[channel, pair] / (1 + heard * links.per_noise[user, channel, pair])
        if sinr < links.pair_floor[pair] or sharing.stop[0]:
            return -np.inf
        total += links.pair_weight[pair] * np.log1p(min(sinr, links.max_sinr) / links.sinr_gap)
    return total / np.log(2)


@lean_kernel
def admit(sharing: Sharing, pair: int, channel: int) -> bool:
    """Put a pair that is out on a channel, if the floors and max_pairs then hold."""
    sharing.channel[pair] = channel
    if sum_rate(sharing, channel) == -np.inf:
        sharing.channel[pair] = NOT_ADMITTED
    return sharing.channel[pair] == channel


@lean_kernel
def switch(sharing: Sharing, pair: int, target: int, other: int) -> bool:
    """Move a pair to `target`, or out, and `other` from there to its place, unless `other` is NOBODY.

    The change stays if it is feasible, and either admits one more pair of `must_admit` or raises the sum rate.
    """
    channel, required, source = sharing.channel, sharing.links.must_admit, sharing.channel[pair]
    entering = int(source == NOT_ADMITTED) - int(target == NOT_ADMITTED)
    admitted = entering * (int(required[pair]) - int(other != NOBODY and required[other]))
    if source == target or admitted < 0:
        return False
    before = sum_rate(sharing, source) + sum_rate(sharing, target)
    channel[pair] = target
    if other != NOBODY:
        channel[other] = source
    after = sum_rate(sharing, target) + sum_rate(sharing, source)
    if after > (-np.inf if admitted else before * (1 + LEAST_RISE)):
        return True
    channel[pair] = source
    if other != NOBODY:
        channel[other] = target
    return False
