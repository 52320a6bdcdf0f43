"""OR-Tools CP-SAT. It takes integers only, so every number is rounded in the direction that relaxes the model."""

import numpy as np
from ortools.sat.python import cp_model

from ..support.deadline import Deadline
from .model import GAP, LinearModel, ModelResult, Row
from .overrun import ends_in_time

RESOLUTION = 2.0**30  # integer steps to one unit of a row, a cost or a continuous variable


class _Progress(cp_model.CpSolverSolutionCallback):
    """What CP-SAT has reported so far, which is the answer if it overruns or finds no solution."""

    def __init__(self) -> None:
        super().__init__()
        self.chosen: np.ndarray | None = None
        self.bound = -np.inf

    def on_solution_callback(self) -> None:
        self.chosen = np.array(list(self.response_proto.solution)) > 0

    def note_bound(self, bound: float) -> None:
        self.bound = bound


def run_cpsat(model: LinearModel, deadline: Deadline, seed: int, threads: int) -> ModelResult:
    """Solve a model. See `Backend.optimise`."""
    dearest = max(1.0, float(abs(model.cost) @ model.upper))
    scale = 1.0 if model.has_whole_costs else min(RESOLUTION, 2.0**58 / dearest)
    program, solver, progress = _program(model, scale, deadline), cp_model.CpSolver(), _Progress()
    solver.best_bound_callback = progress.note_bound
    solver.parameters.max_time_in_seconds = deadline.remaining()
    solver.parameters.num_workers = threads
    solver.parameters.random_seed = seed
    solver.parameters.catch_sigint_signal = False  # it would swallow Ctrl-C, and then drop Python's handler
    solver.parameters.absolute_gap_limit = model.gap * scale
    solver.parameters.linearization_level = 2  # a lone worker would otherwise leave most rows out of its LP
    # With large coefficients this presolve step loses optima in OR-Tools 9.15 (google/or-tools#5293).
    solver.parameters.presolve_inclusion_work_limit = 0
    if model.is_wide:
        solver.parameters.cp_model_presolve = False
        solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0

    # Once within the gap, it reports the objective as the bound. So the gap is taken off every bound.
    in_time = ends_in_time(lambda: solver.solve(program, progress), solver.stop_search, deadline)
    status = solver.response_proto.status if in_time else cp_model.UNKNOWN
    if status == cp_model.UNKNOWN:  # the response's bound may then read 0, which means nothing
        return ModelResult(progress.chosen, progress.bound / scale - model.gap)
    if status == cp_model.INFEASIBLE:
        return ModelResult(bound=np.inf, finished=True)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT stopped with the status {solver.status_name(status)}: {program.validate()}")
    chosen = np.array(list(solver.response_proto.solution)) > 0
    bound = min(solver.best_objective_bound / scale - GAP, solver.objective_value / scale - model.gap)
    return ModelResult(chosen, bound, status == cp_model.OPTIMAL)


def _program(model: LinearModel, scale: float, deadline: Deadline) -> cp_model.CpModel:
    program = cp_model.CpModel()
    steps = np.where(model.binary, 1, RESOLUTION)  # a continuous x becomes the integer floor(RESOLUTION · x)
    upper = np.ceil(model.upper * steps).astype(np.int64)
    for most in upper.tolist():
        program.proto.variables.add().domain.extend([0, most])
        if deadline.expired():
            raise TimeoutError
    for row in model.rows:
        _add_row(program, row, steps[row.columns])
        if deadline.expired():
            raise TimeoutError
    cost = np.floor(model.cost * scale / steps).astype(np.int64)
    program.proto.objective.vars.extend(np.flatnonzero(cost).tolist())
    program.proto.objective.coeffs.extend(cost[cost != 0].tolist())
    if model.start is not None:
        program.proto.solution_hint.vars.extend(range(len(upper)))
        program.proto.solution_hint.values.extend(np.floor(model.start * steps).astype(np.int64).tolist())
    return program


def _add_row(program: cp_model.CpModel, row: Row, steps: np.ndarray) -> None:
    has_continuous = (steps > 1).any()
    is_whole = not has_continuous and (row.coefficients == np.round(row.coefficients)).all()
    scale = 1 if is_whole else RESOLUTION
    limit = int((np.ceil if has_continuous else np.floor)(row.limit * scale))
    linear = program.proto.constraints.add().linear
    linear.vars.extend(row.columns.tolist())
    linear.coeffs.extend(np.floor(row.coefficients * scale / steps).astype(np.int64).tolist())
    linear.domain.extend([limit if row.equal else cp_model.INT_MIN, limit])
