"""One time slice of a `PoseSolver`, as the `InteractiveSolver` of Drag and Live calls it."""

from typing import Any

from ...solver.result import Status
from ..interactive import SolverStep, TimeBudget


def advance(solver: Any, goal: Any, budget: TimeBudget) -> SolverStep:
    """Solve for as long as the time budget allows, with any `pose` like that of a `PoseSolver`."""
    seconds = budget.slice_seconds()
    shape = solver.pose(goal, budget, seconds)
    converged = seconds is None or shape.status is not Status.MAX_ITERATIONS
    tangled = shape.flipped or int(shape.status is Status.INFEASIBLE)  # or a wound vertex
    return SolverStep(shape, tangled, converged, shape.distortion)
