"""The best allocation so far, and the ways to a better one."""

import numpy as np

from d2d_instances.network.allocation import NOT_ADMITTED
from d2d_instances.network.fields import Array

from ...outcome import Outcome
from ...support.deadline import Deadline
from ...support.random_numbers import seed_kernels
from ..alone import bound_without_interference, least_value, values_alone
from ..discrete.heuristics import ROUNDS
from ..discrete.incumbent import Incumbent
from ..links import Links
from .annealing import BEST, NOW, TRIAL, Walk, anneal, copy_state, gather_trial, score, store_trial
from .answer import Answer
from .ascent import ascend
from .cluster import Cluster, gather, users_alone, value_of
from .floors import ANSWER_MARGIN
from .scratch import Scratch

HEAT = (0.07, 0.02)  # the first and last temperature, as shares of `Annealer.scale`


class Annealer:
    """Starts from the users alone, on the channels of `holder` (Q,). It is feasible once it has every required pair."""

    def __init__(self, links: Links, holder: Array, deadline: Deadline, seed: int) -> None:
        self.links, self.deadline, self.random, pairs = (
            links,
            deadline,
            np.random.default_rng(seed),
            len(links.must_admit),
        )
        self.bound = bound_without_interference(links)
        self.usual_steps = min(200 * (pairs + len(links.snr)) * (len(holder) + 1), 100_000)
        spread = abs(np.concatenate(values_alone(links)))
        self.walk = Walk.room_for(links, 8 * float(spread[spread < np.inf].sum() + abs(least_value(links))) or 1.0)
        self.room, self.scratch = Cluster.room_for(pairs), Scratch.room_for(pairs, deadline.stop)
        self.best = self.walk.answer(BEST)
        self.walk.value[BEST] = -np.inf
        self.offer(Answer.of_users(links, holder))

    @property
    def value(self) -> float:
        """Of the best state, or −inf while it lacks a required pair."""
        is_lacking = NOT_ADMITTED in self.best.channel[self.links.must_admit]
        return -np.inf if is_lacking else float(self.walk.value[BEST].sum())

    @property
    def scale(self) -> float:
        """What a link earns or pays in the best state, on average: the scale of temperatures and of steps in duals."""
        links, best = self.links, self.best
        paid = links.pair_price @ best.power * links.levels[-1]
        earned = self.walk.value[BEST].sum() + paid + links.user_price[best.holder] @ best.user_power * links.user_power
        counts = (best.channel != NOT_ADMITTED) & (
            links.pair_weight + abs(links.pair_price) + abs(links.pair_reward) > 0
        )
        count = np.count_nonzero(links.user_weight) + np.count_nonzero(counts)
        return float(max(abs(earned), abs(paid), 1e-3) / count) if count else 1.0

    def outcome(self, bound: float = np.inf, message: str = "") -> Outcome:
        if self.value == -np.inf:
            return Outcome(bound=bound, message=message)
        return Answer._make(part.copy() for part in self.best).outcome(self.links, self.deadline, bound, message)

    def offer(self, answer: Answer) -> None:
        """Make an answer the present state, with its powers improved, and keep it if it is the best.

        Each of its clusters must be feasible, but it may lack required pairs.
        """
        walk = self.walk
        for part, given in zip(walk.answer(TRIAL), answer, strict=True):
            part[:] = given
        for channel in range(len(answer.holder)):
            cluster = gather_trial(self.links, walk, channel, self.room)
            value, power = value_of(cluster, walk.start, self.scratch), walk.start.copy()
            if not self.deadline.expired() and (top := ascend(cluster, power, 1e-6 * abs(value), self.scratch)) > value:
                value, walk.start[:] = top, power
            store_trial(walk, channel, cluster, value)
        copy_state(walk, TRIAL, NOW)
        if score(walk, NOW)[0] > score(walk, BEST)[0]:
            copy_state(walk, NOW, BEST)

    def improve(self, steps: int) -> None:
        """The whole local search. Where the pairs' rates count it starts on the levels, whose steps are far cheaper."""
        if len(self.best.holder) == 1 or not self.links.pair_weight.any():
            self.admit_required()
        if self.links.pair_weight.any():
            self._start_on_levels(steps // 5)
        for share in ROUNDS:
            self.anneal(int(share * steps))

    def admit_required(self) -> None:
        """Each required pair in turn, the weakest first, goes where it adds most. On one channel all go at once."""
        links, answer = self.links, Answer.of_users(self.links, self.best.holder)
        strength = links.own(answer.holder, np.arange(len(answer.holder))).max(axis=0) / (links.pair_floor + 1e-100)
        required, worth = np.argsort(strength)[links.must_admit[np.argsort(strength)]], users_alone(links)
        for new in required[:, None] if len(answer.holder) > 1 else [required]:
            options = []
            for channel, user in enumerate(answer.holder.tolist()):
                pairs, power = answer.cluster(channel)
                pairs, power = np.append(pairs, new), np.append(power, np.zeros(len(new)))
                if len(pairs) <= links.max_pairs and not self.deadline.expired():
                    value = ascend(gather(links, user, channel, pairs, self.room), power, 1e-3, self.scratch)
                    options.append((value - worth[user, channel], -len(pairs), channel, pairs, power))
            if options and (best := max(options, key=lambda option: option[:2]))[0] > -np.inf:
                answer.place(*best[2:])
                worth[answer.holder[best[2]], best[2]] += best[0]
        self.offer(answer)

    def _start_on_levels(self, steps: int) -> None:
        floors = {name: getattr(self.links, name) * ANSWER_MARGIN for name in ("pair_floor", "user_floor")}
        links = self.links.on_levels()._replace(**floors)
        if bound_without_interference(links) == -np.inf:
            return
        search = Incumbent(links, self.best.holder.copy(), self.deadline, int(self.random.integers(2**32)))
        search.insert_greedily()
        search.seek_feasibility(steps)
        search.anneal(steps)
        if (walk := search.walk).profit[0] > -np.inf:
            power = np.where(walk.row == NOT_ADMITTED, 0, links.levels[walk.level] / links.levels[-1])
            self.offer(Answer(walk.user, np.ones(len(walk.user)), walk.row, power))

    def anneal(self, steps: int, warmth: float = 1.0, state: int = BEST) -> None:
        """From the best or the present state, with the usual first temperature times `warmth`."""
        walk, enough = self.walk, self.bound - 1e-9  # which is soon reached if only feasibility is asked
        if self.deadline.expired() or self.value >= enough:
            return
        seed_kernels(int(self.random.integers(2**32)))
        walk.tag[:] = self.random.integers(2**62, size=len(walk.tag))  # which forgets the clusters' values
        copy_state(walk, state, NOW)
        heat = warmth * HEAT[0] * self.scale, HEAT[1] * self.scale
        anneal(self.links, walk, self.room, self.scratch, steps, heat, enough)
        if not self.deadline.expired():
            self.offer(self.best)
