"""`itlinq`: Naderializadeh and Avestimehr, "ITLinQ: a new approach for spectrum sharing in D2D systems" (2014).

In priority order, with M = 25 dB and η = 0.7, link k goes on if, for each link j already on,

    INR[j, k] ≤ M · SNR[k]^η   and   INR[k, j] ≤ M · SNR[k]^η

Departure. By default priority goes by weight, as where Shen and Yu (2017) compare with it. The paper draws it at
random, which `order` can too.
"""

from d2d_instances import Problem
from d2d_instances.network.fields import Array

from ...base import Result, searched
from ...support.deadline import Deadline
from .priority import in_turn, priority
from .scope import interference_channel, made_for


@made_for(interference_channel)
def solve(problem: Problem, deadline: Deadline, seed: int, margin_db: float, exponent: float, order: str) -> Result:
    network = problem.network
    gain, over_noise = network.pair_to_pair[..., 0], network.power_levels[-1] / network.noise
    limit = 10 ** (margin_db / 10) * (over_noise * gain.diagonal()) ** exponent

    def may_join(link: int, on: Array) -> bool:
        return over_noise * max(gain[on, link].max(), gain[link, on].max()) <= limit[link]

    return searched(in_turn(network, priority(network, order, seed), may_join, deadline), deadline)
