"""What makes an allocation well formed for any problem: its lengths, its channels and its powers."""

from collections.abc import Iterator

import numpy as np

from ..network import Network
from ..network.allocation import NOT_ADMITTED, ROUNDING, Allocation, spread_over_channels
from ..network.fields import Array

#: Where 0 means silent, this stands for a pair that holds a channel and sends nothing.
FAINTEST_POWER = 1e-100


def completed(network: Network, allocation: Allocation, continuous: bool) -> Allocation:
    """Fill in the parts that may be left out, and remove rounding errors from the powers.

    A well-formed `pair_power` becomes (K, Q) if a pair may be on several channels, and (K,) if not.
    """
    levels, power = network.power_levels, allocation.pair_power
    is_one_row = network.num_pairs == 1 < network.num_channels == len(power) and not allocation.has_pair_channel
    if is_one_row and power.ndim == 1 and np.isfinite(power).all():
        power = power[None]
    if power.dtype == bool:
        power = power * levels[-1]
    elif continuous:
        power = _clipped(power, 0, levels[-1])
    else:
        nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, power)]
        power = np.where(abs(power - nearest) <= ROUNDING * nearest, nearest, power)

    pair_channel = allocation.pair_channel if allocation.has_pair_channel else None
    if power.ndim == 2:
        power = np.where(abs(power) <= (0 if continuous else ROUNDING * levels[0]), 0.0, power)
    elif pair_channel is None and (network.num_channels == 1 or not len(power)):
        is_off = abs(power) <= (0 if continuous else ROUNDING * levels[0])
        pair_channel = np.where(is_off, NOT_ADMITTED, 0)

    cellular_channel = allocation.cellular_channel
    if not cellular_channel.size and network.fixed_cellular_channel is not None:
        cellular_channel = network.fixed_cellular_channel
    elif not cellular_channel.size and network.num_channels == 1:
        cellular_channel = np.zeros(network.num_cellular)

    user_power = allocation.cellular_power
    if user_power is not None:
        user_power = _clipped(user_power, _least_user_power(network, continuous), network.cellular_power)
        if user_power.size == 1 and (network.num_cellular or not user_power.any()):
            user_power = np.repeat(user_power, network.num_cellular)
    if power.ndim == 2:
        return _with_one_channel_each(network, spread_over_channels(cellular_channel, power, user_power))
    allocation = Allocation(cellular_channel, pair_channel, power, user_power)
    return _with_every_channel(network, allocation, continuous) if network.max_channels_per_pair > 1 else allocation


def _with_one_channel_each(network: Network, allocation: Allocation) -> Allocation:
    power = allocation.pair_power
    fits = power.shape == (network.num_pairs, network.num_channels) and (np.count_nonzero(power, axis=1) <= 1).all()
    if network.max_channels_per_pair > 1 or not fits:
        return allocation
    return Allocation(
        allocation.cellular_channel, allocation.pair_channel, power.sum(axis=1), allocation.cellular_power
    )


def _with_every_channel(network: Network, allocation: Allocation, continuous: bool) -> Allocation:
    channel, power = allocation.pair_channel, allocation.pair_power
    if not allocation.has_pair_channel or not len(channel) == len(power) == network.num_pairs:
        return allocation
    pairs = np.flatnonzero(channel != NOT_ADMITTED)
    sent = np.where(continuous & (power[pairs] == 0), FAINTEST_POWER, power[pairs])
    if not ((channel[pairs] >= 0) & (channel[pairs] < network.num_channels) & (sent > 0) & np.isfinite(sent)).all():
        return allocation
    spread = np.zeros((network.num_pairs, network.num_channels))
    spread[pairs, channel[pairs]] = sent
    return spread_over_channels(allocation.cellular_channel, spread, allocation.cellular_power)


def _least_user_power(network: Network, continuous: bool) -> float:
    return network.min_cellular_power if continuous else network.cellular_power


def _clipped(power: Array, least: float, most: float) -> Array:
    """Move what is just outside the range onto its end. Around 0, rounding is relative to the other end."""
    is_near = (power >= least - ROUNDING * (least or most)) & (power <= most * (1 + ROUNDING))
    return np.where(is_near, np.clip(power, least, most), power)


def shape_violations(network: Network, allocation: Allocation) -> Iterator[str]:
    """A sentence for each array of a completed allocation that is missing or has the wrong length."""
    users, pairs = network.num_cellular, network.num_pairs
    sizes = {"cellular_channel": users, "pair_channel": pairs, "pair_power": pairs, "cellular_power": users}
    if users and not allocation.cellular_channel.size:
        del sizes["cellular_channel"]
        yield f"cellular_channel is missing; expected {users} entries, since the network does not fix them"
    full = (pairs, network.num_channels)
    if allocation.pair_power.ndim == 2:
        del sizes["pair_channel"], sizes["pair_power"]
        if allocation.pair_power.shape != full:
            yield f"pair_power has shape {allocation.pair_power.shape}; expected (K, Q) = {full}, or {pairs} entries"
    elif not allocation.has_pair_channel:
        del sizes["pair_channel"]
        other = f", or else pair_power of shape {full}" if network.max_channels_per_pair > 1 else ""
        yield f"pair_channel is missing; expected {pairs} entries, since there are {full[1]} channels{other}"
    for key, size in sizes.items():
        array = getattr(allocation, key)
        if array is not None and len(array) != size:
            yield f"{key} has {len(array)} entries; expected {size}"


def channel_violations(network: Network, allocation: Allocation, first: int) -> Iterator[str]:
    """A sentence for each channel that does not exist or that two users hold, and each pair on too many."""
    channels, held, channel = network.num_channels, allocation.cellular_channel, allocation.pair_channel
    span = f"{first} to {channels - 1 + first}"
    if len(set(held.tolist())) < len(held) or ((held < 0) | (held >= channels)).any():
        expected = "a permutation of" if len(held) == channels else "a list of distinct channels from"
        yield f"cellular_channel {(held + first).tolist()} is not {expected} {span}"
    for pair in np.flatnonzero((channel < NOT_ADMITTED) | (channel >= channels)):
        yield f"pair {pair + first} has pair_channel {channel[pair] + first}; channels run from {span}"
    if allocation.pair_power.ndim == 2:
        counts, most = np.count_nonzero(allocation.pair_power, axis=1), network.max_channels_per_pair
        for pair in np.flatnonzero(counts > most):
            yield f"pair {pair + first} is on {counts[pair]} channels, above max_channels_per_pair {most}"


def pair_at(place: Array, first: int) -> str:
    """Words for an index into `pair_power`."""
    return f"pair {place[0] + first}" + (f" on channel {place[1] + first}" if len(place) == 2 else "")


def power_violations(network: Network, allocation: Allocation, continuous: bool, first: int) -> Iterator[str]:
    """A sentence for each power of a completed allocation that is not a level, or not in its range."""
    levels, power = network.power_levels, allocation.pair_power
    if continuous:
        is_allowed, expected = (power >= 0) & (power <= levels[-1]), f"outside 0 to {levels[-1]}"
    else:
        is_allowed = levels[np.searchsorted(levels[:-1], power)] == power
        expected = f"not one of power_levels {levels.tolist()}"
    is_on = power != 0 if power.ndim == 2 else allocation.pair_channel >= 0
    for place in np.argwhere(is_on & ~is_allowed):
        yield f"{pair_at(place, first)} has pair_power {power[tuple(place)]}, {expected}"
    if (user_power := allocation.cellular_power) is not None:
        least, most = _least_user_power(network, continuous), network.cellular_power
        expected = f"outside {least} to {most}" if least < most else f"but it is fixed at {most} here"
        for user in np.flatnonzero(~((user_power >= least) & (user_power <= most))):
            yield f"user {user + first} has cellular_power {user_power[user]}, {expected}"
