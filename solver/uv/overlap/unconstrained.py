"""The injective map of least distortion, without pins (after Smith and Schaefer 2015).

Local steps cannot remove an overlap, as no gradient says which way to separate the layers. So start
from Tutte's map, which is injective, and descend under a barrier that keeps it so. That takes many
steps, which are made on a decimated mesh with the same boundary but few interior vertices.
Tutte's map would crush the holes, until every edge of one is in contact with every other, so they
are first filled by a `scaffold`.
"""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...optimiser.monitor import Monitor
from ...optimiser.newton.descent import Newton
from ...optimiser.newton.gauss_seidel import gauss_seidel
from ...optimiser.problem import Problem
from ..flatten.decimate import RELAXED_LIMITS, STRICT_LIMITS, CollapseLimits, decimate
from ..flatten.patch import Patch
from ..flatten.refine import refine
from ..flatten.starts import tutte
from .barrier import Barrier
from .hierarchy import BoundaryHierarchy
from .outline import overlapping_in
from .scaffold import scaffolded

# A coarser mesh is worth having if it keeps at most this fraction of the vertices.
_MAX_KEPT_STRICT, _MAX_KEPT_RELAXED = 0.6, 0.95
_MIN_VERTICES_TO_DECIMATE = 600
# A stage is the barrier's stiffness, and the tolerance. A stiff barrier keeps gaps wide and steps
# long; a soft one adds less distortion.
STIFF_STAGE = 3e-3, 0.1
MEDIUM_STAGE = 1e-3, 0.05
SOFT_STAGE = 2e-4, 5e-3
# Tolerances are fractions of the distortion above 1, or of this if it is more: less is not visible.
_MIN_EXCESS = 0.03
_MAX_STEPS_PER_STAGE = 400  # every iterate is injective, so stopping early is safe
# A contact at a sliver can cut every step short. In the last stages, little is then left to gain.
_PATIENCE = 8


def barrier_descent(
    problem: Problem,
    hierarchy: BoundaryHierarchy,
    start: Floats,
    stage: tuple[float, float],
    monitor: Monitor,
) -> Floats:
    """Lower the energy of a flip-free map in which no level intersects itself, and keep it so."""
    stiffness, tolerance = stage
    excess = problem.distortion(problem.evaluate(start).energy) - 1
    tolerance *= max(1, _MIN_EXCESS / max(excess, _MIN_EXCESS / 100))
    patience = _PATIENCE * (stage[1] <= SOFT_STAGE[1])
    newton = Newton(problem, monitor, Barrier(problem, hierarchy, stiffness), patience=patience)
    return newton.minimise(start, tolerance, _MAX_STEPS_PER_STAGE)


def injective_map(
    patch: Patch, hierarchy: BoundaryHierarchy, outer: Bools, dirichlet: bool, monitor: Monitor
) -> tuple[Floats, Bools]:
    """A map (n, 2) near the minimum, and the pieces for which rounding tangled every start.

    `outer` flags each piece's outer boundary loop. Whatever the energy, the first steps are under
    the symmetric gradient, which expands what Tutte's map has shrunk far sooner.
    """
    runs, problem = patch.mesh.vertex_runs, Problem.free(patch.mesh, False)
    if patch.mesh.n > _MIN_VERTICES_TO_DECIMATE:
        whole = patch, hierarchy, outer, dirichlet
        if found := _from_coarser(*whole, monitor, STRICT_LIMITS, _MAX_KEPT_STRICT):
            return found
    if not outer.all():
        return _from_scaffold(patch, outer, monitor)
    uv = tutte(patch, monitor.progress)
    failed = problem.tangled(uv)
    if not failed.all():
        rows, problem = runs.broadcast(~failed), problem.subset(~failed)
        levels = hierarchy.subset(rows).without_overlapping_levels(uv[rows])
        with monitor.stage(0, 0.6):
            expanded = barrier_descent(problem, levels, uv[rows], STIFF_STAGE, monitor)
        with monitor.stage(0.6, 1):
            uv[rows] = barrier_descent(problem, levels.finest, expanded, MEDIUM_STAGE, monitor)
    # Tutte's map shrinks a long limb below rounding error, unless the limb has few vertices.
    for limits in RELAXED_LIMITS:
        if failed.any():
            rows, loops = runs.broadcast(failed), outer[failed[patch.boundary.pieces]]
            part = patch.subset(failed), hierarchy.subset(rows), loops, dirichlet
            if found := _from_coarser(*part, monitor, limits, _MAX_KEPT_RELAXED):
                uv[rows], failed[np.flatnonzero(failed)] = found
    return uv, failed


def _from_scaffold(patch: Patch, outer: Bools, monitor: Monitor) -> tuple[Floats, Bools]:
    """As `injective_map`, with the holes filled. Often no outer boundary then overlaps."""
    discs, sources, uv = scaffolded(patch, outer, monitor.progress)
    failed = Problem.free(discs.mesh, False).tangled(uv)
    if (pending := failed | overlapping_in(discs, uv)).any():
        rows, part = discs.mesh.vertex_runs.broadcast(pending), discs.subset(pending)
        hierarchy, loops = BoundaryHierarchy.of(part, uv[rows]), np.ones(pending.sum(), bool)
        uv[rows], failed[pending] = injective_map(part, hierarchy, loops, False, monitor)
    return uv[np.argsort(sources)[: patch.mesh.n]], failed


def _from_coarser(
    patch: Patch,
    hierarchy: BoundaryHierarchy,
    outer: Bools,
    dirichlet: bool,
    monitor: Monitor,
    limits: CollapseLimits,
    max_kept_fraction: float,
) -> tuple[Floats, Bools] | None:
    """As `injective_map`, from a decimated mesh; None if that keeps too many vertices."""
    on_boundary = groups.present(patch.boundary.vertices, patch.mesh.n)
    kept, triangles, collapses = decimate(patch, limits, monitor.progress, on_boundary)
    if kept.mean() > max_kept_fraction:
        return None
    starts = patch.mesh.vertex_runs.keeping(kept).starts
    coarse, uv = (
        patch.remeshed(np.flatnonzero(kept), triangles, starts),
        np.empty((patch.mesh.n, 2)),
    )
    with monitor.stage(0, 0.7):
        coarse_uv, failed = injective_map(coarse, hierarchy.subset(kept), outer, dirichlet, monitor)
    if not failed.all():  # each step here saves a dearer one on the finer mesh
        rows, part = coarse.mesh.vertex_runs.broadcast(~failed), coarse.subset(~failed)
        problem, start = Problem.free(part.mesh, dirichlet), coarse_uv[rows]
        boundaries = BoundaryHierarchy.of(part, start).finest
        with monitor.stage(0.7, 1):
            coarse_uv[rows] = barrier_descent(problem, boundaries, start, SOFT_STAGE, monitor)
    uv[kept] = coarse_uv
    refine(patch, collapses, uv, dirichlet)
    return gauss_seidel(patch.mesh, uv, dirichlet, on_boundary), failed
