"""The model's formulas: what each link gets from an allocation, and the paper's matching and clustering."""

import numpy as np

from .allocation import NOT_ADMITTED, Allocation
from .fields import Array
from .network import Network


def paper_matching(network: Network) -> Array:
    """(L,) the channel of each user that maximises Σ r(s_l), by the Hungarian method."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(network.utility(network.cellular_snr), maximize=True)[1]


def paper_clustering(network: Network) -> Array:
    """(K,) the user that each pair disturbs least, the lowest index on a tie."""
    return network.load_weight.argmin(axis=1)


def equilibrium_powers(network: Network, pair_user: Array) -> Array:
    """(K,) the level that maximises ln p − price·p, the lower on a tie."""
    levels = network.power_levels
    price = network.price[np.arange(network.num_pairs), pair_user]
    worth = np.log(levels / levels[0]) - price[:, None] * (levels - levels[0])
    return levels[(worth >= worth.max(axis=1, keepdims=True) - 1e-12).argmax(axis=1)]  # rounding must not break a tie


def user_snr(network: Network, cellular_channel: Array) -> Array:
    """(L,) s_l: each user's SNR on its channel."""
    return network.cellular_snr[np.arange(network.num_cellular), cellular_channel]


def loads(network: Network, pair_user: Array) -> Array:
    """(L,) load_l = Σ w[k, l] over the pairs beside user l."""
    pairs = np.flatnonzero(pair_user >= 0)
    users = pair_user[pairs]
    return np.bincount(users, network.load_weight[pairs, users], network.num_cellular).astype(float)


def guaranteed_utilities(network: Network, allocation: Allocation) -> Array:
    """(L,) r(s_l / (1 + load_l)): what each user is sure of if no fading exceeds 1."""
    snr = user_snr(network, allocation.cellular_channel)
    return network.utility(snr / (1 + loads(network, allocation.pair_user)))


def cellular_interference(network: Network, allocation: Allocation) -> Array:
    """(L,) the true interference at each user, in units of the noise."""
    if allocation.pair_power.ndim == 2:
        held = allocation.cellular_channel
        gains = network.pair_to_cellular[:, np.arange(network.num_cellular), held]
        return (allocation.pair_power[:, held] * gains).sum(axis=0) / network.noise
    pair_user = allocation.pair_user
    pairs = np.flatnonzero(pair_user >= 0)
    users = pair_user[pairs]
    received = allocation.pair_power[pairs] * network.pair_to_cellular[pairs, users, allocation.pair_channel[pairs]]
    return np.bincount(users, received, network.num_cellular) / network.noise


def cellular_utilities(network: Network, allocation: Allocation) -> Array:
    """(L,) R_l under the true gains."""
    snr = user_snr(network, allocation.cellular_channel)
    return network.utility(snr / (1 + cellular_interference(network, allocation)))


def worst_case_utilities(network: Network, allocation: Allocation) -> Array:
    """(L,) R_l under the true gains, if every admitted pair uses the top level."""
    loudest = Allocation.from_users(allocation.cellular_channel, allocation.pair_user, network.power_levels[-1])
    return cellular_utilities(network, loudest)


def cluster_gains(network: Network, user: int, channel: int, pairs: Array) -> tuple[Array, Array]:
    """Own gains (n,) and cross gains (n, n) of pairs that share a channel.

    Both are divided by the receiver's noise plus cellular interference, so SINR = p · own / (1 + p @ cross).
    """
    floor = network.noise + network.cellular_power * network.cellular_to_pair[user, pairs, channel]
    return _split(network.pair_to_pair[pairs[:, None], pairs, channel] / floor)


def _split(cross: Array) -> tuple[Array, Array]:
    own = cross.diagonal().copy()
    np.fill_diagonal(cross, 0)  # subtracting the own signal from a sum would lose a weak interferer
    return own, cross


def cellular_powers(network: Network, allocation: Allocation) -> Array:
    """(L,) the power of each user."""
    given = allocation.cellular_power
    return np.full(network.num_cellular, network.cellular_power) if given is None else given


def cellular_sinrs(network: Network, allocation: Allocation) -> Array:
    """(L,) SINR_l, with each user at its own power."""
    gain = network.cellular_gain[np.arange(network.num_cellular), allocation.cellular_channel]
    snr = cellular_powers(network, allocation) * gain / network.noise
    return snr / (1 + cellular_interference(network, allocation))


def pair_sinrs(network: Network, allocation: Allocation) -> Array:
    """SINR_k in the shape of `pair_power`, (K,) or (K, Q), with NaN where a pair is not on."""
    if allocation.pair_power.ndim == 2:
        return _sinrs_by_channel(network, allocation)
    sinr = np.full(network.num_pairs, np.nan)
    user_on = {channel: user for user, channel in enumerate(allocation.cellular_channel.tolist())}
    user_power = cellular_powers(network, allocation)
    for channel in set(allocation.pair_channel.tolist()) - {NOT_ADMITTED}:
        pairs = np.flatnonzero(allocation.pair_channel == channel)
        background: Array | float = network.noise
        if (user := user_on.get(channel)) is not None:
            background = background + user_power[user] * network.cellular_to_pair[user, pairs, channel]
        own, cross = _split(network.pair_to_pair[pairs[:, None], pairs, channel] / background)
        power = allocation.pair_power[pairs]
        sinr[pairs] = power * own / (1 + power @ cross)
    return sinr


def _sinrs_by_channel(network: Network, allocation: Allocation) -> Array:
    power, gains, held = allocation.pair_power, network.pair_to_pair, allocation.cellular_channel
    heard = np.full(power.shape, network.noise)
    from_users = network.cellular_to_pair[np.arange(network.num_cellular), :, held]  # (L, K)
    heard[:, held] += from_users.T * cellular_powers(network, allocation)
    if not gains.strides[2]:  # the same gains on every channel
        cross = _split(gains[:, :, 0].copy())[1]
        heard += np.einsum("jk,jq->kq", cross, power)  # not BLAS, whose threads stall while solvers fill the cores
    else:
        for sender in np.flatnonzero(power.any(axis=1)):
            received = gains[sender] * power[sender]
            received[sender] = 0
            heard += received
    return np.where(power > 0, power * np.einsum("kkq->kq", gains) / heard, np.nan)


def over_channels(values: Array) -> Array:
    """(K,) each pair's total, of values in the shape of `pair_power`."""
    return values.sum(axis=1) if values.ndim == 2 else values


def pairs_on_channels(network: Network, allocation: Allocation) -> Array:
    """(K, Q) whether each pair is on each channel."""
    if allocation.pair_power.ndim == 2:
        return allocation.pair_power != 0
    return allocation.pair_channel[:, None] == np.arange(network.num_channels)


def shannon_rates(network: Network, sinr: Array) -> Array:
    """log2(1 + min(SINR, `max_sinr`) / Γ) in bit/s/Hz, for linear SINRs of any shape."""
    capped = sinr if network.max_sinr is None else np.minimum(sinr, network.max_sinr)
    return np.log1p(capped / network.sinr_gap) / np.log(2)


def pair_utilities(network: Network, allocation: Allocation) -> Array:
    """(K,) R_k = r(SINR_k) − price · p_k."""
    price = network.price[np.arange(network.num_pairs), allocation.pair_user]
    return network.utility(pair_sinrs(network, allocation)) - price * allocation.pair_power
