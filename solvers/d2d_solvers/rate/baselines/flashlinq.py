"""`flashlinq`: Wu et al., "FlashLinQ: a synchronous distributed scheduler for peer-to-peer ad hoc networks" (2013).

In priority order, with g[j, k] the gain from transmitter j to receiver k and θ = 9 dB, link k goes on if

    g[j, j] / g[k, j] > θ   for each link j already on     (or its transmitter yields)
    g[k, k] / Σ_j g[j, k] > θ   over the links already on   (or its receiver yields)

Departures. This is the centralised form that Shen and Yu (2017) compare with: a link yields only to links that are on,
not to every link of higher priority, and by default priority goes by weight, where the protocol draws it at random.
"""

from d2d_instances.network.fields import Array

from ...base import Result
from ...support.deadline import Deadline
from ..links import Links
from .priority import in_turn, priority
from .scope import baseline, interference_channel


@baseline(interference_channel)
def solve(links: Links, deadline: Deadline, seed: int, threshold_db: float, order: str) -> Result:
    gain, threshold = links.cross[0], 10 ** (threshold_db / 10)
    tolerated = gain.diagonal() / threshold

    def may_join(link: int, on: Array) -> bool:
        return gain[on, link].sum() < tolerated[link] and (gain[link, on] < tolerated[on]).all()

    return in_turn(links, priority(links, order, seed), may_join, deadline)
