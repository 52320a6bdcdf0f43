"""`strongest-links`: the "strongest links first" of Cui, Shen and Yu, "Spatial deep learning for wireless scheduling"
(2019). A `share` of the links is on: those with the greatest own gains, whatever they interfere with.

Departures. The source takes the share that FPLinQ turns on, averaged over its drops. Without the option, this turns on
as many as `fplinq` does on the same network, and so pays for running it. Weights rank the links by weighted rate alone.
"""

import numpy as np

from ...base import Result, searched
from ...support.deadline import Deadline
from ..links import Links
from .fplinq import PUBLISHED_STEPS, schedule
from .priority import at_full_power, priority
from .scope import baseline, interference_channel


@baseline(interference_channel)
def solve(links: Links, deadline: Deadline, seed: int, share: float | None) -> Result:
    if share is None:
        count = schedule(links, np.ones(len(links.must_admit)), PUBLISHED_STEPS, deadline).sum()
    else:
        count = max(1, round(share * len(links.must_admit)))
    place = np.argsort(priority(links, "strongest", seed))
    return searched(at_full_power(links, place < count), deadline)
