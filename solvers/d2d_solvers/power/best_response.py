"""Best-response dynamics on the paper's channels."""

from dataclasses import dataclass, replace

import numpy as np

from d2d_instances import Allocation, Problem

from ..base import NOT_SETTLED, Result, unproven
from ..methods import BuiltIn
from ..support.deadline import Deadline
from .games import MinPowerGame, PowerGame, Profile


@dataclass(frozen=True)
class BestResponse(BuiltIn):
    """From the lowest levels, the pairs take turns to make their best reply."""

    name = "best-response"


def power(problem: Problem, deadline: Deadline, seed: int) -> Result:
    return _play(problem, PowerGame, deadline)


def min_power(problem: Problem, deadline: Deadline, seed: int) -> Result:
    return _play(problem, MinPowerGame, deadline)


def _play(problem: Problem, kind: type[PowerGame | MinPowerGame], deadline: Deadline) -> Result:
    powers, unsettled = np.zeros(problem.network.num_pairs), 0
    for user in np.unique(problem.clustering):
        game = kind(problem.network, user)
        history: list[Profile] = []
        for profile in game.best_responses():
            if profile in history[:-1] or deadline.expired():
                unsettled += 1
                break
            history.append(profile)
        if not np.isfinite(game.welfare(profile)):
            return unproven(None, f"a pair beside user {user} does not reach its min_sinr")
        powers[game.pairs] = profile
    result = unproven(Allocation.from_users(problem.matching, problem.clustering, powers))
    return (
        replace(result, message=f"{NOT_SETTLED} in {unsettled} clusters", caveat=NOT_SETTLED) if unsettled else result
    )
