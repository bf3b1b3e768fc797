"""The least-distorted map without overlaps, pins aside.

An overlap cannot be undone by small steps, as nothing says which way a flap should slide off. So
start from Tutte's map, which has none, and descend behind a barrier that lets none arise. The many
steps that this takes are made on a mesh with the same boundary but few vertices inside it.
"""


from ..arrays import Bools, Floats
from ..flatten.patch import Patch
from ..flatten.starts import tutte
from ..optimiser.monitor import Monitor
from ..optimiser.newton import Newton
from ..optimiser.problem import Problem
from .barrier import Barrier
from .fences import Fences

# A coarser mesh is worth having if it keeps at most this share of the vertices.
REDUCTION = 0.75
FEWEST_VERTICES = 600
# Stages: the barrier's stiffness, and the tolerance. A stiff barrier keeps gaps wide and steps
# long; a soft one costs less distortion.
SPREADING = 0.03, 0.05
SETTLING = 2e-3, 0.02
FINISHING = 1e-4, 5e-3
MOST_STEPS = 400  # of a stage. Every step is free of overlaps, so stopping early is safe


def descend(
    problem: Problem, fences: Fences, start: Floats, stage: tuple[float, float], monitor: Monitor
) -> Floats:
    """Lower the energy of a map that has no flips and crosses no fence, and keep it so."""
    stiffness, tolerance = stage
    newton = Newton(problem, monitor, Barrier(problem, fences, stiffness))
    return newton.minimise(start, tolerance, MOST_STEPS)


def unfold(
    patch: Patch, fences: Fences, outer: Bools, dirichlet: bool, monitor: Monitor
) -> tuple[Floats, Bools]:
    """A map (n, 2) near the minimum, and the pieces for which rounding left no sound start.

    `outer` flags the boundary loop that goes round each piece.
    """
    runs = patch.mesh.vertex_runs
    # The symmetric gradient grows back what Tutte's map has crushed in far fewer steps.
    spreading = Problem.free(patch.mesh, False)
    uv = tutte(patch, monitor.progress, outer)
    lost = spreading.tangled(uv)
    if not lost.all():
        rows, spreading = runs.spread(~lost), spreading.part(~lost)
        fences = fences.among(rows).clear_in(uv[rows])
        with monitor.stage(0, 0.6):
            found = descend(spreading, fences, uv[rows], SPREADING, monitor)
        with monitor.stage(0.6, 1):
            settling = Problem.free(spreading.mesh, dirichlet)
            uv[rows] = descend(settling, fences.finest, found, SETTLING, monitor)
    return uv, lost
