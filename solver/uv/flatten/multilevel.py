"""Hierarchical parameterisation (after Hormann, Greiner and Campagna 1999; Sander et al. 2002).

Decimate, solve the coarse mesh recursively, and refine. The large motions, which take most of the
steps from Tutte's map, are made on coarse levels, where steps are cheap. Each finer level starts
flip-free and within a few per cent of its minimum. A large one descends by `multigrid`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats
from ...geometry.plane import as_complex
from ...optimiser.monitor import Monitor
from ...optimiser.newton.descent import Newton
from ...optimiser.problem import Problem
from ...runtime import threads
from .decimate import RELAXED_LIMITS, STRICT_LIMITS, CollapseLimits, decimate
from .multigrid import CoarseLevel, MultigridNewton
from .patch import Patch
from .refine import refine
from .starts import tutte

# Pieces of up to this many vertices are solved without decimation.
_COARSEST_VERTICES = 200
# A level is worth having if it keeps at most this fraction of the vertices.
_MAX_KEPT_FRACTION = 0.45
# A level with too few vertices around a long limb sticks in a poor local minimum, which the finer
# levels inherit. The sign of it is high distortion. Such a level, or one under `RELAXED_LIMITS`, is
# used only as the last resort, or for a piece with too many vertices to solve from Tutte's map.
_MAX_COARSE_DISTORTION = 4.0
_LARGE_PIECE = 10_000
# A coarse mesh is not the same surface, so its minimum is worth finding only roughly.
_TOLERANCE = 3e-3
# Tutte's map shrinks a limb exponentially with its length. The symmetric gradient, whose barrier
# is logarithmic, grows it back in a few steps and to a better minimum, so it goes first when the
# symmetric Dirichlet distortion is above this.
_HIGH_DISTORTION = 10.0
# On fewer triangles than this, a Cholesky factorisation costs no more than multigrid's extra steps.
# A coarse level needs more, since the finer level's cycle suffers if its solve is inexact.
_MULTIGRID_TRIANGLES, _COARSE_MULTIGRID_TRIANGLES = 15_000, 50_000
# Multigrid needs every piece on the coarse level. Those too small to decimate are copied there, if
# they have at most this fraction of the vertices.
_MAX_COPIED_FRACTION = 0.15


class InitialMap(NamedTuple):
    """A map (n, 2), and the coarse level that it was refined from, if multigrid is to use it."""

    uv: Floats
    coarse: CoarseLevel | None = None

    def newton(self, problem: Problem, monitor: Monitor) -> Newton:
        """The descent that suits this map, for a problem without pins."""
        if self.coarse is None:
            return Newton(problem, monitor)
        return MultigridNewton(problem, monitor, self.coarse)


# An attempt's map, or None, and flags for the pieces on which it failed.
_Outcome = tuple[InitialMap | None, Bools]


def multilevel_start(
    patch: Patch, dirichlet: bool, monitor: Monitor, multigrid_from: int = _MULTIGRID_TRIANGLES
) -> InitialMap:
    """A map near the minimum without pins. Only rounding could have flipped it."""
    mesh, runs, uv = patch.mesh, patch.mesh.vertex_runs, np.empty((patch.mesh.n, 2))
    pending, coarse, multigrid = np.ones(len(runs), bool), None, mesh.m >= multigrid_from

    def attempt(pieces: Bools, method: Callable[..., _Outcome], *arguments: Any) -> None:
        nonlocal coarse
        if pieces.any():
            found, failed = method(patch.subset(pieces), dirichlet, monitor, *arguments)
            if found is not None:
                uv[slice(None) if pieces.all() else runs.broadcast(pieces)] = found.uv
                coarse = found.coarse if pieces.all() and not failed.any() else None
            pending[np.flatnonzero(pieces)] = failed

    def prepare_descent() -> None:
        graph = mesh.graph
        if not multigrid:
            graph.symbolic_factorisation(graph.indptr, graph.indices, monitor.progress)

    def from_coarser(pieces: Bools, *conditions: Any) -> None:
        attempt(pieces, _from_coarser, prepare_descent, *conditions)

    decimated, large = runs.sizes > _COARSEST_VERTICES, runs.sizes > _LARGE_PIECE
    if multigrid:
        decimated |= runs.sizes[~decimated].sum() <= _MAX_COPIED_FRACTION * mesh.n
    from_coarser(decimated, STRICT_LIMITS, _MAX_KEPT_FRACTION, _MAX_COARSE_DISTORTION)
    for limits in RELAXED_LIMITS:
        from_coarser(pending & large, limits, _MAX_KEPT_FRACTION, np.inf)
    attempt(pending, _from_tutte)
    if not pending.any():
        return InitialMap(uv, coarse if multigrid else None)
    for limits in RELAXED_LIMITS:
        from_coarser(pending, limits, 0.9, np.inf)
    # Under the symmetric gradient's weak barrier, each level of a long limb can leave thinner
    # triangles than the one before, until they are singular.
    if not dirichlet and (tangled := Problem.free(mesh, False).tangled(uv)).any():
        uv[runs.broadcast(tangled)] = multilevel_start(patch.subset(tangled), True, monitor).uv
    return InitialMap(uv)


def _from_tutte(patch: Patch, dirichlet: bool, monitor: Monitor) -> _Outcome:
    """From Tutte's map, which fails where rounding has flipped it."""
    mesh, uv = patch.mesh, tutte(patch, monitor.progress)
    distortions = Problem.free(mesh, True).distortions(uv)
    flipped = ~np.isfinite(distortions)
    shrunken = (distortions > _HIGH_DISTORTION) & ~flipped
    if dirichlet and shrunken.any() and not monitor.progress.accepted:
        rows = mesh.vertex_runs.broadcast(shrunken)
        newton = Newton(Problem.free(mesh, False).subset(shrunken), monitor)
        uv[rows] = newton.minimise(uv[rows], _TOLERANCE)
    return InitialMap(uv), flipped


def _from_coarser(
    patch: Patch,
    dirichlet: bool,
    monitor: Monitor,
    meanwhile: Callable[[], None],
    limits: CollapseLimits,
    max_kept_fraction: float,
    max_distortion: float,
) -> _Outcome:
    """From a decimated mesh, which fails if it keeps too many vertices or is too distorted.

    The coarse levels leave cores idle, so one of those runs `meanwhile`.
    """
    runs = patch.mesh.vertex_runs
    copied = (runs.sizes <= _COARSEST_VERTICES) & (limits is STRICT_LIMITS)
    kept, triangles, collapses = decimate(patch, limits, monitor.progress, runs.broadcast(copied))
    if kept.mean() > max_kept_fraction:
        return None, np.ones(len(runs), bool)
    vertices = np.flatnonzero(kept)

    def solve_coarse() -> _Outcome:
        coarse = patch.remeshed(vertices, triangles, runs.keeping(kept).starts)
        problem = Problem.free(coarse.mesh, dirichlet)
        with monitor.stage(0, 0.4):
            start = multilevel_start(coarse, dirichlet, monitor, _COARSE_MULTIGRID_TRIANGLES)
        failed = ~copied & (runs.sizes <= _LARGE_PIECE)
        if failed.any():
            failed &= problem.distortions(start.uv) > max_distortion
        if failed.all():
            return None, failed
        uv, newton = np.empty((patch.mesh.n, 2)), start.newton(problem, monitor)
        with monitor.stage(0.4, 0.9):
            accepted = monitor.progress.accepted
            coarse_uv = start.uv if accepted else newton.minimise(start.uv, _TOLERANCE)
        as_complex(uv)[vertices] = as_complex(coarse_uv)
        return InitialMap(uv, CoarseLevel(vertices, collapses, newton, coarse_uv)), failed

    found, failed = threads.parallel_tasks(solve_coarse, meanwhile)[0]
    if found is not None:
        refine(patch, collapses, found.uv, dirichlet)
    return found, failed
