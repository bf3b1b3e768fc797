"""Continuation (homotopy) in the pins' targets, by stages that keep the map flip-free."""

import numpy as np

from ...arrays import Bools, Floats
from ..elements.evaluation import step_limits
from .descent import Newton

# A stage goes at most this fraction of the way to the first degenerate element.
_STEP_FRACTION = 0.7
_MAX_STAGES = 12
# A stage that closes less of the gap than the first fraction is followed by corrector steps. Under
# the second, the straight path is blocked.
_SHORT_STAGE, _BLOCKED_STAGE = 0.2, 0.01
_CORRECTOR_STEPS = 2


def continue_pins(newton: Newton, positions: Floats) -> tuple[Floats, Bools]:
    """The map at the last stage, and which pieces have reached their targets.

    Each stage is a tangent predictor: the pins move straight towards their targets, and the other
    vertices minimise the quadratic model. A small move takes one stage, on the existing factor.
    """
    problem, monitor = newton.problem, newton.monitor
    mesh, runs = problem.mesh, problem.mesh.vertex_runs
    arrived, moving = np.zeros(len(runs), bool), np.ones(len(runs), bool)
    for stage in range(_MAX_STAGES):
        gap = problem.feasible.project(positions) - positions
        if stage or not newton.system.is_factored:
            newton.factor(positions)
        step = newton.system.extension(gap)
        limits = mesh.element_runs.min(step_limits(mesh, positions, step, 1 / _STEP_FRACTION))
        arrived |= moving & (limits >= 1 / _STEP_FRACTION)
        fractions = np.where(arrived, 1.0, _STEP_FRACTION * limits * moving)
        moving &= ~arrived & ((fractions > _BLOCKED_STAGE) | (stage == 0))
        positions = positions + runs.scaled(fractions * (arrived | moving), step)
        if not moving.any():
            break
        # Under a time limit this may be the call's only stage. Without a corrector, successive
        # calls would drive the same element towards degeneracy.
        if monitor.is_timed or (stage and (fractions[moving] < _SHORT_STAGE).any()):
            newton.invalidate_factor()
            positions = newton.minimise(positions, max_steps=_CORRECTOR_STEPS)
        monitor.step(stage / _MAX_STAGES, np.inf, 0)
        if monitor.ended:
            break
    return positions, arrived
