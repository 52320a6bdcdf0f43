"""What makes an allocation well formed for any problem: its lengths, its channels and its powers."""

from collections.abc import Iterator

import numpy as np

from ..network import Network
from ..network.allocation import NOT_ADMITTED, ROUNDING, Allocation
from ..network.fields import Array


def completed(network: Network, allocation: Allocation, continuous: bool) -> Allocation:
    """Fill in the parts that may be left out, and remove rounding errors from the powers."""
    levels, power = network.power_levels, allocation.pair_power
    if power.dtype == bool:
        power = power * levels[-1]
    elif continuous:
        power = _clipped(power, 0, levels[-1])
    else:
        nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, power)]
        power = np.where(abs(power - nearest) <= ROUNDING * nearest, nearest, power)

    pair_channel = allocation.pair_channel if allocation.has_pair_channel else None
    if pair_channel is None and (network.num_channels == 1 or not len(power)):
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
    return Allocation(cellular_channel, pair_channel, power, user_power)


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
    if not allocation.has_pair_channel:
        del sizes["pair_channel"]
        yield f"pair_channel is missing; expected {pairs} entries, since there are {network.num_channels} channels"
    for key, size in sizes.items():
        array = getattr(allocation, key)
        if array is not None and len(array) != size:
            yield f"{key} has {len(array)} entries; expected {size}"


def channel_violations(network: Network, allocation: Allocation, first: int) -> Iterator[str]:
    """A sentence for each channel that does not exist, or that two users hold."""
    channels, held, channel = network.num_channels, allocation.cellular_channel, allocation.pair_channel
    span = f"{first} to {channels - 1 + first}"
    if len(set(held.tolist())) < len(held) or ((held < 0) | (held >= channels)).any():
        expected = "a permutation of" if len(held) == channels else "a list of distinct channels from"
        yield f"cellular_channel {(held + first).tolist()} is not {expected} {span}"
    for pair in np.flatnonzero((channel < NOT_ADMITTED) | (channel >= channels)):
        yield f"pair {pair + first} has pair_channel {channel[pair] + first}; channels run from {span}"


def power_violations(network: Network, allocation: Allocation, continuous: bool, first: int) -> Iterator[str]:
    """A sentence for each power of a completed allocation that is not a level, or not in its range."""
    levels, power = network.power_levels, allocation.pair_power
    if continuous:
        is_allowed, expected = (power >= 0) & (power <= levels[-1]), f"outside 0 to {levels[-1]}"
    else:
        is_allowed = levels[np.searchsorted(levels[:-1], power)] == power
        expected = f"not one of power_levels {levels.tolist()}"
    for pair in np.flatnonzero((allocation.pair_channel >= 0) & ~is_allowed):
        yield f"pair {pair + first} has pair_power {power[pair]}, {expected}"
    if (user_power := allocation.cellular_power) is not None:
        least, most = _least_user_power(network, continuous), network.cellular_power
        expected = f"outside {least} to {most}" if least < most else f"but it is fixed at {most} here"
        for user in np.flatnonzero(~((user_power >= least) & (user_power <= most))):
            yield f"user {user + first} has cellular_power {user_power[user]}, {expected}"
