"""Flatten: the flip-free map of least distortion, under the pins and the guides."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.plane import BoundingBoxes, as_complex
from ...optimiser.constraints import ConstraintConflict
from ...result import Status
from ...runtime.progress import Progress
from ...runtime.threads import parallel_tasks
from ..guides.centre_lines import BENT_CENTRE_LINE, with_straight_centre_lines
from ..guides.constraints import find_guides
from ..islands.injectivity import flipped, tangled_triangles
from ..layout.placement import Placement
from ..seams.grids import QuadGrids
from ..solving.problem import UVProblem
from .islands import CutIslands, MappedIslands
from .prepare import Prepared

# A grid so many times as long as wide is laid straight if that is within the limit. A shorter one
# may use this fraction of the limit's excess, and only if it could not lie flat exactly.
STRIP_RATIO, STRAIGHTENING_COST = 6.0, 0.5
EXACT = 1.001


def flatten(prepared: Prepared, cut: CutIslands, progress: Progress) -> MappedIslands:
    """A map of every island. Raises `ForcedFlips` if pins or marks leave none without flips."""
    problem, has_guides = prepared.on(cut.charts), prepared.has_guides or cut.folds is not None
    with progress.provisional(has_guides):
        warm, may_abandon = (
            cut.charts.islands_with(prepared.warm),
            not has_guides and not cut.planned.any(),
        )
        flat = _solved(problem, cut, warm, may_abandon, progress)
        if (forced := _flipped_in(flat, problem.has_pins)).any():
            raise prepared.pinned.flip_error(problem, forced)
        if flat.planned.any() and not progress.accepted:
            flat = _with_straight_grids(problem, flat)
            progress.report(1.0, None, problem.distortion(flat.uv).overall(problem.settings.energy))
    if has_guides:
        flat = _guided(problem, flat, progress)
        if (forced := _flipped_in(flat, flat.guided)).any():
            raise prepared.pinned.flip_error(problem, forced, guided=True)
    return flat


def _with_straight_grids(problem: UVProblem, flat: MappedIslands) -> MappedIslands:
    """Lay the planner's grids of quads as rectangles, where that stays well within the limit."""
    grids = flat.planned & ~problem.has_pins
    if grids.any():
        grids[grids] = QuadGrids(flat.charts.only(grids)).rectangles()
    if not grids.any():
        return flat
    problem, rows = problem.only(grids), np.flatnonzero(grids[flat.charts.vertex_islands])
    charts, straight = problem.charts, QuadGrids(problem.charts).straight_map()
    before, after = (problem.distortion(each).dirichlet() for each in (flat.uv[rows], straight))
    sizes = BoundingBoxes.of(charts.vertex_islands, as_complex(straight), charts.count).sizes
    short, long = np.sort([sizes.real, sizes.imag], axis=0)
    is_strip = long > STRIP_RATIO * short
    allowed = (problem.settings.distortion_limit - 1) * np.where(is_strip, 1.0, STRAIGHTENING_COST)
    chosen = (after <= 1 + allowed) & (is_strip | (before > EXACT) | (after <= before + 1e-9))
    chosen &= charts.island_sums(tangled_triangles(charts, straight)) == 0
    uv, moved = flat.uv.copy(), chosen[charts.vertex_islands]
    uv[rows[moved]] = straight[moved]
    return replace(flat, uv=uv)


def _solved(
    problem: UVProblem, cut: CutIslands, warm: Bools, may_abandon: bool, progress: Progress
) -> MappedIslands:
    """The `warm` islands (count,) start from their UVs."""
    charts, converged = cut.charts, True
    uv, history = np.empty((len(charts.sources), 2)), []
    for is_warm in True, False:
        if (islands := warm == is_warm).any():
            progress.begin("Flattening")
            some = problem.only(islands)
            solve = partial(some.solve, some.current() if is_warm else None, progress)
            if not is_warm and may_abandon:
                solve = partial(some.solve_unless_overlapping, progress)
            with progress.provisional(not islands.all()):
                # A solve begins on one core, so another measures the triangles meanwhile.
                result = parallel_tasks(solve, lambda: charts.areas)[0]
            uv[islands[charts.vertex_islands]], history = result.positions, result.history
            converged &= result.status is not Status.MAX_ITERATIONS
    return MappedIslands(**cut._asdict(), uv=uv, history=history, converged=converged)


def _guided(problem: UVProblem, flat: MappedIslands, progress: Progress) -> MappedIslands:
    """Solve again, with straight edges, centre lines and symmetry as linear constraints."""
    progress.begin("Straightening")
    folds = False if flat.folds is None else flat.folds.centre_line
    marked, is_straight = with_straight_centre_lines(flat.charts, folds)
    settings, pinned = problem.settings, groups.present(problem.pins, len(flat.uv))
    upright = replace(problem, settings=replace(settings, upright=True))
    uv = Placement(upright, flat.planned).rotated(_as_halves(problem, flat, progress))
    uv[problem.pins] = problem.targets
    in_place = settings.placement != "pack"
    symmetry = settings.symmetry and flat.folds is None  # a half is symmetric with its copy
    guides = find_guides(marked, uv, pinned, symmetry, in_place, progress)
    flat = flat.noting(*guides.warnings, *[BENT_CENTRE_LINE] * (not is_straight))
    if guides.rows.constraints is None:
        return flat
    try:
        result = problem.solve(guides.start, progress, guides.rows.constraints)
    except ConstraintConflict as conflict:
        raise guides.explain(conflict) from None
    return replace(
        flat,
        uv=result.positions,
        guides=guides.rows,
        oriented=guides.oriented,
        history=result.history,
        converged=result.status is not Status.MAX_ITERATIONS,
    )


def _as_halves(problem: UVProblem, flat: MappedIslands, progress: Progress) -> Floats:
    """The map, with each folded island as it lies in that of the whole: about straight already.

    From a free half, the stretches of a centre line round a mouth would be straightened backwards.
    """
    if flat.folds is None:
        return flat.uv
    with progress.provisional():
        whole = replace(problem, charts=flat.folds.whole).solve(None, progress).positions
    parents = flat.charts.parents(flat.folds.whole)
    return np.where(parents[:, None] >= 0, whole[parents], flat.uv)


def _flipped_in(flat: MappedIslands, islands: Bools) -> Bools:
    """(m,) the flipped triangles of these islands (count,)."""
    chosen = islands[flat.charts.triangle_islands]
    return chosen & flipped(flat.charts, flat.uv) if islands.any() else chosen
