"""`prevent_overlap`: make a flip-free map globally injective, without new seams."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import procrustes
from ...geometry.groups import Runs
from ...geometry.plane import as_complex, polygon_areas
from ...optimiser import checks
from ...optimiser.alignment import align_to_pins
from ...optimiser.constraints import Constraints
from ...optimiser.monitor import Monitor
from ...optimiser.problem import Problem
from ...optimiser.renumbering import RenumberedProblem
from ...result import Result, Status
from ...runtime.progress import Progress
from ..flatten.patch import Patch
from .hierarchy import BoundaryHierarchy
from .outline import overlapping_in
from .pinned import reach_pins
from .unconstrained import SOFT_STAGE, barrier_descent, injective_map

# Where a soft barrier is pressed to less than the clearance, it is made this much stiffer.
_STIFFNESS_FACTORS = 1, 1e2, 1e4


def prevent_overlap(
    vertices: ArrayLike,
    triangles: ArrayLike,
    uv: ArrayLike,
    pins: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    *,
    energy: str = "symmetric_gradient",
    constraints: Constraints | None = None,
    weights: ArrayLike | None = None,
    density: ArrayLike | None = None,
    thickness: ArrayLike | None = None,
    fit_scale: bool = False,
    progress: Progress | None = None,
) -> Result:
    """The least-distorted map in which no piece overlaps itself, holes included.

    `uv` (n, 2) is what `parameterize` made of the other arguments. Only the pieces that overlap
    are moved, and keep their position and orientation as far as their new shape allows. A piece
    whose pins or constraints force an overlap stays as it was, and the status is then INFEASIBLE.
    If the caller accepts early, all pieces that are not yet near their minimum stay as they were.
    """
    monitor = Monitor(None, progress)
    points = checks.numbers("vertices", vertices, (None, 3), (None, 2))
    triangles = checks.elements("triangles", triangles, len(points), 3)
    given = checks.numbers("uv", uv, (len(points), 2))
    renumbered = RenumberedProblem(len(points), triangles, energy, pins, constraints)
    feasible = renumbered.feasible(targets)
    patch = Patch.of(renumbered, points, weights, density, thickness)
    runs, positions = patch.mesh.vertex_runs, given[renumbered.vertices]
    scales = np.sqrt(patch.mesh.area_ratios(positions)) if fit_scale else np.ones(len(runs))
    mesh = patch.mesh.resized(scales) if fit_scale else patch.mesh
    whole = renumbered.problem(mesh, feasible)

    chosen = overlapping_in(patch, positions)
    if chosen.any():
        if len(whole.mesh.vertex_runs) < len(runs):  # constraints couple the pieces
            chosen |= runs.any(feasible.constrained)
        rows = runs.broadcast(chosen)
        problem = renumbered.problem(mesh.subset(chosen), feasible.subset(rows))
        part = patch.subset(chosen)
        positions[rows] = _solve_injective(part, problem, scales[chosen], positions[rows], monitor)
        if not monitor.ended and overlapping_in(part, positions[rows]).any():
            monitor.ended = Status.INFEASIBLE
    return renumbered.result(whole, positions, monitor, given)


def _outer_loops(patch: Patch, positions: Floats) -> Bools:
    """The loop of each piece with the largest signed area: those of holes are clockwise."""
    points = as_complex(positions)[patch.boundary.vertices]
    return patch.boundary.largest_loops(polygon_areas(points, patch.boundary.loops.starts))


def _solve_injective(
    patch: Patch, problem: Problem, scales: Floats, given: Floats, monitor: Monitor
) -> Floats:
    """A new map (n, 2); pieces that fail keep `given`. `problem` is at the pieces' `scales`."""
    runs = patch.mesh.vertex_runs
    coupled = problem.mesh.vertex_runs  # pieces that constraints couple succeed or fail together
    with monitor.stage(0, 0.6):
        hierarchy = BoundaryHierarchy.of(patch, runs.scaled(1 / scales, given))
        outer = _outer_loops(patch, given)
        uv, failed = injective_map(patch, hierarchy, outer, problem.dirichlet, monitor)
    uv = _aligned_to(given, runs, runs.scaled(scales, uv), arange(len(uv)))
    uv = np.where(runs.broadcast(failed)[:, None], given, uv)
    hierarchy = BoundaryHierarchy.of(patch, uv).finest
    rows = coupled.broadcast(~coupled.any(runs.broadcast(failed)) & ~problem.tangled(uv))

    if rows.any() and problem.feasible.constrained[rows].any() and not monitor.ended:
        with monitor.stage(0.6, 0.8):
            part = problem.subset(coupled.any(rows))
            start, _ = align_to_pins(runs.keeping(rows), part.feasible, uv[rows])
            uv[rows], blocked = reach_pins(part, hierarchy.subset(rows), start, monitor)
            rows[rows] = ~part.mesh.vertex_runs.broadcast(blocked)
    if monitor.ended:
        return given

    for factor in _STIFFNESS_FACTORS:
        pending = rows if factor == 1 else rows & runs.broadcast(overlapping_in(patch, uv))
        pending = coupled.broadcast(coupled.any(pending))
        if pending.any():
            stage = factor * SOFT_STAGE[0], SOFT_STAGE[1]
            part, boundaries = problem.subset(coupled.any(pending)), hierarchy.subset(pending)
            with monitor.stage(0.8, 1):
                uv[pending] = barrier_descent(part, boundaries, uv[pending], stage, monitor)
    unconstrained = np.flatnonzero(runs.broadcast(~runs.any(problem.feasible.constrained)))
    return np.where(rows[:, None], _aligned_to(given, runs, uv, unconstrained), given)


def _aligned_to(given: Floats, runs: Runs, uv: Floats, vertices: Ints) -> Floats:
    """`uv`, with the pieces of these vertices moved rigidly onto `given` by a Procrustes fit."""
    pieces = runs.broadcast(arange(len(runs)))
    motions = procrustes.fit(uv[vertices], given[vertices], pieces[vertices], len(runs))
    return motions.apply(uv, pieces)
