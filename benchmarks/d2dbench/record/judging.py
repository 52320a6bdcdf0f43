"""From a solver's claims to a checked run."""

from dataclasses import dataclass, field
from typing import Any

from d2d_instances import Allocation, Problem
from d2d_solvers import Status
from d2d_solvers.base import bound_rounding

from ..execution.task import Limits, Reply

SHOWN_VIOLATIONS = 3


@dataclass
class Run:
    """One solver's answer to one problem, after the check.

    Attributes
    ----------
    status : Status
        How it ended.
    value, bound : float or None
        The checked value of its allocation and the bound that it claims, in the problem's unit.
    seconds : float or None
        Wall time on the solver's clock.
    message : str
        The solver's own remarks, the constraints that it broke, or its error.
    allocation : Allocation or None
        Its answer, with channels counted from 0.
    late, too_late : bool
        Whether it answered after the time limit; and after 1.1 times the limit plus 0.1 s, which ranks as no answer.
    guarantee_broken : bool or None
        Whether the true gains break what the allocation promises, in a problem that promises something.
    peak_memory_mb : float or None
        The most resident memory of the solver's processes, in megabytes.
    admitted : int or None
        How many pairs got a channel.
    output : str
        The end of what the solver printed.
    in_outage : bool
        Whether an answer from estimated gains breaks a constraint, such as a floor, on the true ones.
    """

    status: Status
    value: float | None = None
    bound: float | None = None
    seconds: float | None = None
    message: str = ""
    allocation: Allocation | None = None
    late: bool = False
    guarantee_broken: bool | None = None
    peak_memory_mb: float | None = None
    information: str = "full"
    threads: int = 1
    output: str = field(default="", repr=False)
    environment: dict[str, str] = field(default_factory=dict, repr=False)
    applies: bool = True
    caveat: str = ""
    method: str = ""
    too_late: bool = False
    admitted: int | None = None
    loaded_code: str = field(default="", repr=False)
    in_outage: bool = False

    def to_dict(self) -> dict[str, Any]:
        keys = ("status", "value", "bound", "seconds", "message")
        return {key: getattr(self, key) for key in keys} | {"allocation": self.allocation and self.allocation.to_dict()}


def judge(problem: Problem, reply: Reply, limits: Limits) -> Run:
    """Score the answer on our own copy of the problem. Only a bound that meets the value makes it optimal."""
    run = Run(**{key: value for key, value in vars(reply).items() if key != "first_index"})
    run.status, run.allocation = Status(reply.status), None
    run.caveat, run.method = storable(run.caveat), storable(run.method)
    notes = [reply.message]
    if run.status in (Status.SKIPPED, Status.INVALID, Status.ERROR, Status.KILLED):
        run.bound = None
    elif reply.allocation is None:
        run.status = Status.INFEASIBLE if run.status is Status.INFEASIBLE else Status.NO_SOLUTION
    else:
        notes = _score(run, problem, reply)
    answered = run.status not in (Status.SKIPPED, Status.ERROR, Status.KILLED)
    if answered and run.seconds is not None and run.seconds > limits.seconds:
        run.late, run.too_late = True, run.seconds > limits.ranked_seconds
        notes.insert(0, f"late: {run.seconds:.3g} s, over the limit of {limits.seconds:g} s")
    run.message = storable("; ".join(filter(None, notes)))
    return run


def _score(run: Run, problem: Problem, reply: Reply) -> list[str]:
    """Fill in what follows from the allocation. Returns the notes for the run's message."""
    run.allocation = Allocation.from_dict(reply.allocation or {})
    score = problem.check(run.allocation, first_index=reply.first_index)
    if score.value is None or not score.feasible:
        run.status, run.bound = Status.INVALID, None
        more = len(score.violations) - SHOWN_VIOLATIONS
        return [*score.violations[:SHOWN_VIOLATIONS], f"and {more} more" if more > 0 else ""]
    run.allocation = problem.complete(run.allocation)  # what was scored is what gets stored and exported
    run.value, run.guarantee_broken = score.value, problem.breaks_guarantee(run.allocation)
    run.admitted = int((run.allocation.pair_channel >= 0).sum())
    notes = [reply.message]
    if run.status is Status.OPTIMAL and run.bound is None:
        notes.append("claimed optimal, but gave no bound")
    if run.bound is not None and contradicts(type(problem), run.value, run.bound):
        notes.append("WRONG BOUND: its own allocation is better")
    proven = run.bound is not None and abs(run.bound - run.value) <= problem.tolerance(run.value)
    run.status = Status.OPTIMAL if proven else Status.FEASIBLE
    return notes


def storable(text: str) -> str:
    """A path that is not valid UTF-8 leaves characters in a text that SQLite refuses."""
    return text.encode(errors="replace").decode()


def contradicts(kind: type[Problem], value: float, bound: float, *, strictly: bool = False) -> bool:
    """Whether a checked value beats a bound by more than the tolerance or, `strictly`, by more than rounding.

    Our own bounds are held strictly. A user's may come from a library that is only accurate to the tolerance.
    """
    return kind.shortfall(bound, value) > (bound_rounding(kind, value) if strictly else kind.tolerance(value))
