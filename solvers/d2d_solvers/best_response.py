"""Best-response dynamics on the paper's channels."""

from dataclasses import dataclass

import numpy as np

from d2d_instances import Allocation, Problem

from .base import BuiltIn, Result, unproven
from .deadline import Deadline
from .game.games import MinPowerGame, PowerGame, Profile


@dataclass(frozen=True)
class BestResponse(BuiltIn):
    """From the lowest levels, the pairs take turns to make their best reply."""

    name = "best-response"
    problems = ("power", "min-power")

    def _solve(self, problem: Problem, time_limit: float, seed: int) -> Result:
        network, deadline = problem.network, Deadline(time_limit)
        power, unsettled = np.zeros(network.num_pairs), 0
        for user in np.unique(problem.clustering):
            game = (PowerGame if problem.name == "power" else MinPowerGame)(network, user)
            history: list[Profile] = []
            for profile in game.best_responses():
                if profile in history[:-1] or deadline.expired():
                    unsettled += 1
                    break
                history.append(profile)
            if not np.isfinite(game.welfare(profile)):
                return unproven(None, f"a pair beside user {user} does not reach its min_sinr")
            power[game.pairs] = profile
        message = f"not settled in {unsettled} clusters" * bool(unsettled)
        return unproven(Allocation.from_users(problem.matching, problem.clustering, power), message)
