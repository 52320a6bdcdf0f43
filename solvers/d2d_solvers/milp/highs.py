"""HiGHS, through highspy."""

from typing import Any

import highspy
import numpy as np

from ..support.deadline import Deadline
from .model import GAP, LinearModel, ModelResult
from .overrun import ends_in_time

_Status = highspy.HighsModelStatus


def quiet_highs(**options: object) -> highspy.Highs:
    """An empty model with these options, on one thread and without a log unless they say otherwise."""
    highs = highspy.Highs()
    for key, value in ({"output_flag": False, "threads": 1} | options).items():
        if highs.setOptionValue(key, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {key} = {value!r}")
    return highs


def load_model(highs: highspy.Highs, model: LinearModel, scale: float) -> None:
    """Pass on the linear relaxation, with its costs multiplied by `scale`."""
    count = len(model.cost)
    highs.addVars(count, np.zeros(count), model.upper)
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), scale * model.cost)
    if model.rows:
        matrix, lower, upper = model.matrix()
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        highs.addRows(len(upper), lower, upper, matrix.nnz, starts, columns, matrix.data)


def run_until(highs: highspy.Highs, deadline: Deadline) -> None:
    """Solve, with the time that is left as HiGHS's own limit."""
    highs.setOptionValue("time_limit", highs.getRunTime() + deadline.remaining())  # its clock spans all its runs
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        # The first run in a thread fixes the number of workers, until this reset.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()


class _Progress:
    """What HiGHS has reported so far, which is the answer if it overruns."""

    def __init__(self, highs: highspy.Highs) -> None:
        self.chosen: np.ndarray | None = None
        self.bound, self.is_interrupted = -np.inf, False
        highs.cbMipImprovingSolution.subscribe(self._note_solution)
        highs.cbMipInterrupt.subscribe(self._note_bound)

    def interrupt(self) -> None:
        self.is_interrupted = True

    def _note_solution(self, event: Any) -> None:
        self.chosen = np.array(event.data_out.mip_solution) > 0.5

    def _note_bound(self, event: Any) -> None:
        """The bound is the whole model's only because a start is always complete: see `LinearModel.start_from`."""
        if self.is_interrupted:
            event.interrupt()
        elif np.isfinite(bound := event.data_out.mip_dual_bound):
            self.bound = bound


def run_highs(model: LinearModel, deadline: Deadline, seed: int, threads: int) -> ModelResult:
    """Solve a model. See `Backend.optimise`."""
    scale, columns = model.cost_scale, np.arange(len(model.cost), dtype=np.int32)
    highs = quiet_highs(
        threads=threads,
        random_seed=seed,
        mip_rel_gap=0.0,
        mip_abs_gap=model.gap * scale,
        presolve="off" if model.is_wide else "on",
        mip_heuristic_run_feasibility_jump=not model.is_wide,
        mip_detect_symmetry=not model.is_wide,
        mip_feasibility_tolerance=1e-8,
    )
    load_model(highs, model, scale)
    highs.changeColsIntegrality(len(columns), columns, model.binary.astype(np.uint8))
    if model.start is not None:
        highs.setSolution(len(columns), columns, model.start)
    progress = _Progress(highs)
    if not ends_in_time(lambda: run_until(highs, deadline), progress.interrupt, deadline):
        return ModelResult(progress.chosen, progress.bound / scale - GAP)

    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):  # every variable is bounded
        return ModelResult(bound=np.inf, finished=True)
    if status not in (_Status.kOptimal, _Status.kTimeLimit):
        raise RuntimeError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}")
    has_solution = info.primal_solution_status == highspy.kSolutionStatusFeasible
    chosen = np.array(highs.getSolution().col_value) > 0.5 if has_solution else None
    bound = info.mip_dual_bound if model.binary.any() else 0.0
    known = (np.isfinite(bound) and info.mip_node_count >= 0) or status == _Status.kOptimal
    # Once within the gap, it may prune what is left and report the objective as the bound.
    if has_solution:
        bound = min(bound, info.objective_function_value - (model.gap - GAP) * scale)
    return ModelResult(chosen, bound / scale - GAP if known else -np.inf, status == _Status.kOptimal)
