"""The paper's whole scheme: channels from the base station, then powers that the pairs learn."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from d2d_instances import Allocation, Problem

from ..base import NOT_SETTLED, Result, skipped, unproven
from ..methods import BuiltIn
from ..power.games import PowerGame
from ..power.learning import QLearning, Trace
from ..support.deadline import Deadline


@dataclass(frozen=True)
class Hybrid(QLearning, BuiltIn):
    """The paper's channels, then the powers on which Q-learning settles."""

    name = "hybrid"
    information = "feedback"

    def traces(self, problem: Problem, time_limit: float, seed: int) -> list[tuple[PowerGame, Trace]]:
        """The game and the play of each cluster."""
        known, deadline = problem.limited(), Deadline(time_limit)
        users, played = np.unique(known.clustering), []
        for index, user in enumerate(users):
            game = PowerGame(
                problem.network, user, known.matching[user], np.flatnonzero(known.clustering == user).tolist()
            )
            share = deadline.remaining() / (len(users) - index)
            played.append((game, self.learn(game, seed * problem.network.num_cellular + int(user), share)))
        return played


def solve(problem: Problem, deadline: Deadline, seed: int, **options: Any) -> Result:
    if missing := [field for field in ("pair_to_pair", "cellular_to_pair") if not problem.network.has(field)]:
        return skipped(f"the pairs' rewards need {', '.join(missing)}")
    learner, power = Hybrid(**options), np.zeros(problem.network.num_pairs)
    played = learner.traces(problem, deadline.remaining(), seed)
    for game, trace in played:
        power[game.pairs] = trace.profile
    notes, unsettled = [], sum(not trace.settled for _, trace in played)
    if unsettled:
        notes.append(f"{NOT_SETTLED} in {unsettled} of {len(played)} clusters")
    if any(len(trace.powers) < learner.rounds for _, trace in played):
        notes.append("stopped at the time limit")
    result = unproven(Allocation.from_users(problem.matching, problem.clustering, power), "; ".join(notes))
    return replace(result, caveat=NOT_SETTLED) if unsettled else result
