"""Judging an answer that was made from estimated gains: it must be feasible on them, and is scored on the true ones."""

from dataclasses import replace

from d2d_instances import Allocation, InputError, Network, Problem
from d2d_instances.problems import SumRate
from d2d_solvers import Status

from ..evaluation.state import link_state
from ..execution.task import Limits, Reply
from .judging import Run, judge

IN_OUTAGE = "in outage"
_FLOORS = ("min_sinr", "min_cellular_sinr", "min_rate")


def refusal(kind: type[Problem], network: Network) -> str | None:
    """Why the problem cannot be posed on the network, or why an answer from its estimates could not be scored."""
    if (reason := kind.refusal(network)) or not network.has_estimates:
        return reason
    if issubclass(kind, SumRate):
        if kind.objective is SumRate.objective or not any(map(network.has, _FLOORS)):
            return None
        reason = "its objective cannot give a link in outage 0. Define value_of or terms in its place"
    elif kind.violations is not Problem.violations or (kind.fixed_matching and network.has("observed_cellular_gain")):
        reason = "an answer has no value once the true gains break its constraints. Use sum-rate"
    return reason and f"problem {kind.name!r} cannot be scored on the estimated gains of {network.name!r}: {reason}"


class Judge:
    """Scores answers to one problem, whether or not its network has estimates.

    Attributes
    ----------
    seen : Problem
        The problem as a solver gets it.
    """

    def __init__(self, problem: Problem) -> None:
        if reason := refusal(type(problem), problem.network):
            raise InputError(reason)
        self.problem = problem
        self.seen = type(problem)(problem.network.observed()) if problem.network.has_estimates else problem

    def __call__(self, reply: Reply, limits: Limits) -> Run:
        if self.seen is self.problem:
            return judge(self.problem, reply, limits)
        run = judge(self.seen, _without_proof(reply), limits)
        if run.value is not None and run.allocation is not None:
            run.value, run.in_outage, note = self.true_score(run.allocation, run.value, reply.first_index)
            run.guarantee_broken = self.problem.breaks_guarantee(run.allocation)
            run.caveat = IN_OUTAGE if run.in_outage else run.caveat
            run.message = "; ".join(filter(None, (note, run.message)))
        return run

    def true_score(self, allocation: Allocation, seen_value: float, first_index: int = 0) -> tuple[float, bool, str]:
        """The value of an allocation that is feasible on the estimate, whether it is in outage, and a note on both."""
        problem = self.problem
        score = problem.check(allocation, first_index=first_index)
        assert score.value is not None  # only channels and powers can be malformed, and they were checked
        value, note = score.value, f"worth {seen_value:.6g} on the estimate"
        if score.feasible:
            return value, False, note
        links = link_state(problem, problem.complete(allocation))
        if isinstance(problem, SumRate) and links.in_outage.any():
            value = float(problem.value_of(links.rate, links.power, links.served))
        more = len(score.violations) - 1
        return value, True, f"{note}; {IN_OUTAGE}: {score.violations[0]}" + (f", and {more} more" if more else "")


def _without_proof(reply: Reply) -> Reply:
    """What holds for the estimate proves nothing of the true gains."""
    if reply.status == Status.INFEASIBLE and reply.allocation is None:
        message = "; ".join(filter(None, ("infeasible on the estimate", reply.message)))
        return replace(reply, status=Status.NO_SOLUTION, bound=None, message=message)
    return replace(reply, status=Status.FEASIBLE if reply.status == Status.OPTIMAL else reply.status, bound=None)
