"""The paper's whole scheme: channels from the base station, then powers that the pairs learn."""

from dataclasses import dataclass

import numpy as np

from d2d_instances import Allocation, Problem

from .base import BuiltIn, Result, skipped, unproven
from .deadline import Deadline
from .game.games import PowerGame
from .game.learning import QLearning, Trace


@dataclass(frozen=True)
class Hybrid(QLearning, BuiltIn):
    """The paper's channels, then the powers on which Q-learning settles."""

    name = "hybrid"
    problems = ("cellular", "total", "power")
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

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        if missing := [field for field in ("pair_to_pair", "cellular_to_pair") if not problem.network.has(field)]:
            return skipped(f"the pairs' rewards need {', '.join(missing)}")
        power, played = np.zeros(problem.network.num_pairs), self.traces(problem, time_limit, seed)
        for game, trace in played:
            power[game.pairs] = trace.profile
        unsettled = sum(not trace.settled for _, trace in played)
        notes = [f"not settled in {unsettled} of {len(played)} clusters"] * bool(unsettled)
        notes += ["stopped at the time limit"] * any(len(trace.powers) < self.rounds for _, trace in played)
        return unproven(Allocation.from_users(problem.matching, problem.clustering, power), "; ".join(notes))
