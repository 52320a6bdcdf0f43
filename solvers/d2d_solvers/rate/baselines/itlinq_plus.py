"""`itlinq-plus`: Yi and Caire, "ITLinQ+: an improved spectrum sharing mechanism for D2D communications" (2015).

In priority order, with INR[j, k] from transmitter j to receiver k, η = 0.9 and γ = 0.1, link k goes on if, for each
link j already on, and with s over the other links that are on,

    INR[k, j] ≤ SNR[k]^η · (min_s INR[s, j])^γ   and   INR[j, k] ≤ SNR[k]^η · (min_s INR[j, s])^γ

Departures. A least INR counts as 1 if it is below that, or if j is the only link on; the code of Shen and Yu (2017)
lets the second link in untested. The paper's power control is left out, and priority is as in `itlinq`.
"""

import numpy as np

from d2d_instances.network.fields import Array

from ...base import Result
from ...support.deadline import Deadline
from ..links import Links
from .priority import in_turn, over_noise, priority
from .scope import baseline, interference_channel


@baseline(interference_channel)
def solve(links: Links, deadline: Deadline, seed: int, exponent: float, inr_exponent: float, order: str) -> Result:
    gain, to_inr = links.cross[0], over_noise(links)
    allowed: dict[int, Array] = {}  # by the number of links on: (min INR)^γ into each of them, and out of each

    def may_join(link: int, on: Array) -> bool:
        if len(on) not in allowed:
            among = to_inr * gain[np.ix_(on, on)]
            np.fill_diagonal(among, np.inf if len(on) > 1 else 1)
            allowed[len(on)] = np.maximum([among.min(axis=0), among.min(axis=1)], 1) ** inr_exponent
        inr = to_inr * np.array([gain[link, on], gain[on, link]])
        return bool((inr <= (to_inr * gain[link, link]) ** exponent * allowed[len(on)]).all())

    return in_turn(links, priority(links, order, seed), may_join, deadline)
