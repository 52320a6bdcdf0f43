"""The best allocation so far, and the ways to a better one."""

import numpy as np

from d2d_instances import Allocation
from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...support.deadline import Deadline
from ...support.random_numbers import seed_kernels
from ..alone import bound_without_interference
from ..discrete.incumbent import Incumbent as OnLevels
from .annealing import BEST, NOW, TRIAL, Walk, anneal, copy_state, gather_trial, score, store_trial
from .answer import Answer
from .ascent import ascend
from .floors import ANSWER_MARGIN, repair
from .links import Channels, Cluster, Scratch, gather, profit

HEAT = (0.07, 0.02)  # the first and last temperature, as shares of a link's mean weighted rate


class Incumbent:
    """Starts from the users alone, on the channels of `holder` (Q,). It is feasible once it has every required pair."""

    def __init__(self, channels: Channels, holder: Array, deadline: Deadline, seed: int) -> None:
        self.channels, self.gains, self.deadline = channels, channels.gains, deadline
        self.random = np.random.default_rng(seed)
        self.walk = Walk.room_for(self.gains, 8 * bound_without_interference(self.gains) + 1e-30)
        self.room, self.scratch = (
            Cluster.room_for(len(self.gains.must_admit)),
            Scratch.room_for(len(self.gains.must_admit), deadline.stop),
        )
        self.walk.value[BEST] = -np.inf
        self.offer(Answer.of_users(self.gains, holder))

    @property
    def best(self) -> Answer:
        return self.walk.answer(BEST)

    @property
    def value(self) -> float:
        """The weighted sum rate, or −inf while a required pair is lacking."""
        total, missing = score(self.gains, self.walk, BEST)
        return -np.inf if missing else total

    @property
    def mean_rate(self) -> float:
        """The mean weighted rate of a link: the scale of temperatures and of steps in the duals."""
        links = np.count_nonzero(self.gains.user_weight) + np.count_nonzero(
            self.gains.pair_weight[self.best.channel >= 0]
        )
        return max(
            self.walk.value[BEST].sum() / max(int(links), 1), 1e-5 * self.walk.bonus / (len(self.walk.start) + 1)
        )

    def allocation(self) -> Allocation | None:
        return self.best.allocation(self.channels, self.deadline.stop) if self.value > -np.inf else None

    def offer(self, answer: Answer) -> None:
        """Make an answer the present state, with its powers improved, and keep it if it is the best.

        Each of its clusters must meet the floors and the cap, but it may lack required pairs.
        """
        walk, heard = self.walk, np.empty(len(self.walk.start))
        for part, given in zip(walk.answer(TRIAL), answer, strict=True):
            part[:] = given
        for channel in range(len(answer.holder)):
            links = gather_trial(self.channels, walk, channel, self.room)
            value, power = profit(links, walk.start, heard), walk.start.copy()
            if not self.deadline.expired() and (climbed := ascend(links, power, 1e-6 * value, self.scratch)) > value:
                value, walk.start[:] = climbed, power
            store_trial(self.gains, walk, channel, links.size, value)
        copy_state(walk, TRIAL, NOW)
        if score(self.gains, walk, NOW)[0] > score(self.gains, walk, BEST)[0]:
            copy_state(walk, NOW, BEST)

    def admit_required(self) -> None:
        """With one channel there is no choice to make: offer the required pairs, if any powers meet their floors."""
        answer, pairs = Answer.of_users(self.gains, self.best.holder), np.flatnonzero(self.gains.must_admit)
        links, power = gather(self.channels, answer.holder[0], 0, pairs, self.room), np.zeros(len(pairs) + 1)
        if links.size <= links.cap and repair(links, power, ANSWER_MARGIN, self.scratch):
            answer.place(0, pairs, power)
            self.offer(answer)

    def start_on_levels(self, steps: int) -> None:
        """Offer what greedy insertion and annealing find on the power levels, where a step is far cheaper."""
        gains = self.gains._replace(
            pair_floor=self.gains.pair_floor * ANSWER_MARGIN, user_floor=self.gains.user_floor * ANSWER_MARGIN
        )
        if bound_without_interference(gains.on_levels()) == -np.inf:
            return
        search = OnLevels(gains.on_levels(), self.best.holder.copy(), self.deadline, int(self.random.integers(2**32)))
        search.insert_greedily()
        search.seek_feasibility(steps)
        search.anneal(steps)
        if (walk := search.walk).profit[0] > -np.inf:
            power = np.where(walk.row == NOT_ADMITTED, 0, gains.levels[walk.level] / gains.levels[-1])
            self.offer(Answer(walk.user, np.ones(len(walk.user)), walk.row, power))

    def anneal(self, steps: int, warmth: float = 1.0, state: int = BEST) -> None:
        """From the best or the present state, with the usual first temperature times `warmth`."""
        if self.deadline.expired():
            return
        walk, scale = self.walk, self.mean_rate
        seed_kernels(int(self.random.integers(2**32)))
        walk.tag[:] = self.random.integers(2**62, size=len(walk.tag))  # which forgets the clusters' values
        copy_state(walk, state, NOW)
        anneal(self.channels, walk, self.room, self.scratch, steps, (warmth * HEAT[0] * scale, HEAT[1] * scale))
        if not self.deadline.expired():
            self.offer(self.best)
