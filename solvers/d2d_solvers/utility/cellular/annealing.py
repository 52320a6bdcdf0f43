"""Iterated local search for `cellular`, over matchings and slopes (Lourenço, Martin and Stützle, 2003).

The pairs follow from those, by descent. A step that loses Δ is kept with probability e^(−Δ / temperature).
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...support.compiled import kernel
from .descent import Gains, State, descend, evaluate
from .pricing import slope

TEMPERATURE = 0.03  # nats, at the first step


@kernel
def anneal(gains: Gains, state: State, regret: Array, steps: int, seed: int, stop: Array) -> None:
    """Anneal from the incumbent. `regret` (L, Q) says how unpromising each subproblem is."""
    np.random.seed(seed)
    users = len(state.channel)
    for user in range(users):
        state.channel[user] = state.best_channel[user]
    for pair in range(len(state.user)):
        state.user[pair] = state.best_user[pair]
    value = evaluate(gains, state)
    channel, interference = state.channel.copy(), state.interference.copy()
    for step in range(steps):
        if stop[0] or users < 2:
            return
        heat = TEMPERATURE * (1 - step / steps)
        for user in range(users):
            state.channel[user], state.interference[user] = channel[user], interference[user]
        first = np.random.randint(users)
        if np.random.random() < 0.7:
            _shift_channels(state, regret, first, 4 * TEMPERATURE)
        if np.random.random() < 0.5:  # change who bears the crowd
            second = np.random.randint(users)
            state.interference[first], state.interference[second] = interference[second], interference[first]
        for user in range(users):
            state.slope[user] = slope(state.interference[user], gains.snr[user, state.channel[user]], gains.shannon)
        acceptable = value + heat * np.log(1 - np.random.random())
        reached = descend(gains, state, acceptable, 10 * TEMPERATURE)
        if reached >= acceptable:
            value = reached
            for user in range(users):
                channel[user], interference[user] = state.channel[user], state.interference[user]


@kernel
def _shift_channels(state: State, regret: Array, mover: int, noise: float) -> None:
    """A user takes a promising channel, whose holder takes another, until one takes the channel that was freed."""
    users, freed = len(state.channel), state.channel[mover]
    lost = freed
    for link in range(6):
        least, displaced = np.inf if link == 0 else regret[mover, freed] * 0.5, -1
        for other in range(users):
            channel = state.channel[other]
            if other != mover and channel != lost and link < 5:
                score = regret[mover, channel] + noise * np.random.random() * 4
                if score < least:
                    least, displaced = score, other
        if displaced < 0:
            return
        lost = state.channel[displaced]
        state.channel[mover], state.channel[displaced] = lost, freed
        mover = displaced
