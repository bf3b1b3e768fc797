"""`method="auto"`: reach a feasible map with no flips by the cheapest means, then descend."""

import numpy as np

from ..arrays import Floats
from ..result import Status
from .carrying import carry
from .newton import Newton
from .untangling import Refuge, untangle


def minimise(newton: Newton, start: Floats, refuge: Refuge, *, is_sound: bool = False) -> Floats:
    """The least-distorted feasible map near `start`, which may be flipped and miss the pins.

    One that `is_sound` is known to have no flip or wound vertex. Against the clock, such a start
    is only carried: it comes back flip-free, with its pins perhaps only part of the way.
    """
    problem, monitor = newton.problem, newton.monitor
    runs, positions = problem.mesh.vertex_runs, problem.feasible.nearest(start)
    is_feasible = np.array_equal(positions, start)
    tangled = np.zeros(len(runs), bool) if is_sound else problem.tangled(start)
    reaching = 0.0 if is_feasible and not tangled.any() else 0.5
    with monitor.stage(0, reaching, on_the_way=True):
        if tangled.any():
            tangled = tangled if is_feasible else problem.tangled(positions)
        elif not is_feasible:
            with monitor.stage(0, 0.5):
                carried, arrived = carry(newton, start)
            if not arrived.all() and (monitor.ended or monitor.is_timed):
                monitor.ended = Status.MAX_ITERATIONS
                return carried
            positions = problem.feasible.nearest(
                np.where(runs.spread(arrived)[:, None], carried, start)
            )
            tangled = ~arrived
        if tangled.any():
            positions, tangled = untangle(problem, start, positions, tangled, monitor, refuge)
            newton.forget()
    with monitor.stage(reaching, 1):
        if not tangled.any():
            return newton.minimise(positions)
        if not tangled.all():
            rows = runs.spread(~tangled)
            positions[rows] = Newton(problem.part(~tangled), monitor).minimise(positions[rows])
    if monitor.ended != Status.MAX_ITERATIONS:
        monitor.ended = Status.INFEASIBLE
    return positions
