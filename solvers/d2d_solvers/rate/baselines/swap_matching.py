"""`swap-matching`: the exchange-stable matching of Bodine-Baron et al., "Peer effects and stability in matching
markets" (2011), as work on D2D uses it.

From the result of `stable-matching`, move one pair or swap two while the sum rate rises. It ends where no such change
helps.

Departures. A change needs a higher sum, as in that paper's greedy algorithm, and not the consent of each party, as in
its definition of a blocking swap. Being out counts as a place, so a pair can leave, enter, or replace another.
`sharing` sets the powers.
"""

from d2d_instances.network.allocation import NOT_ADMITTED

from ...support.compiled import lean_kernel
from .scope import baseline, cellular_users
from .sharing import NOBODY, Sharing, channel_search, switch
from .stable_matching import defer_acceptance


@baseline(cellular_users)
@channel_search
def solve(sharing: Sharing, seed: int) -> None:
    defer_acceptance(sharing)
    while _improve(sharing):
        pass


@lean_kernel
def _improve(sharing: Sharing) -> bool:
    """Try every move and swap once. Returns whether any was kept, with time left."""
    channels, pairs = sharing.power.shape
    has_changed = False
    for pair in range(pairs):
        for trial in range(NOT_ADMITTED, channels + pair):  # a move to each place, then a swap with each earlier pair
            if sharing.stop[0]:
                return False
            other = NOBODY if trial < channels else trial - channels
            has_changed |= switch(sharing, pair, trial if other == NOBODY else sharing.channel[other], other)
    return has_changed
