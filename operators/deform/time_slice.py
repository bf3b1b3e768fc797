"""One time slice of a `PoseSolver`, as the `InteractiveSolver` of Drag and Live calls it."""

from ...bridge.deform.seen import SeenEdit
from ...solver.deform.posing.solver import Pins, PoseSolver
from ...solver.result import Status
from ..interactive import SolverStep, TimeBudget


def advance(solver: PoseSolver | SeenEdit, pins: Pins, budget: TimeBudget) -> SolverStep:
    """Solve for as long as the time budget allows."""
    seconds = budget.slice_seconds()
    shape = solver.pose(pins, budget, seconds)
    converged = seconds is None or shape.status is not Status.MAX_ITERATIONS
    tangled = shape.flipped or int(shape.status is Status.INFEASIBLE)  # or a wound vertex
    return SolverStep(shape, tangled, converged, shape.distortion)
