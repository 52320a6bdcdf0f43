"""`itlinq`: Naderializadeh and Avestimehr, "ITLinQ: a new approach for spectrum sharing in D2D systems" (2014).

In priority order, with M = 25 dB and η = 0.7, link k goes on if, for each link j already on,

    INR[j, k] ≤ M · SNR[k]^η   and   INR[k, j] ≤ M · SNR[k]^η

Departure. By default priority goes by weight, as where Shen and Yu (2017) compare with it. The paper draws it at
random, which `order` can too.
"""

from d2d_instances.network.fields import Array

from ...base import Result
from ...support.deadline import Deadline
from ..links import Links
from .priority import in_turn, over_noise, priority
from .scope import baseline, interference_channel


@baseline(interference_channel)
def solve(links: Links, deadline: Deadline, seed: int, margin_db: float, exponent: float, order: str) -> Result:
    gain, to_inr = links.cross[0], over_noise(links)
    limit = 10 ** (margin_db / 10) * (to_inr * gain.diagonal()) ** exponent

    def may_join(link: int, on: Array) -> bool:
        return to_inr * max(gain[on, link].max(), gain[link, on].max()) <= limit[link]

    return in_turn(links, priority(links, order, seed), may_join, deadline)
