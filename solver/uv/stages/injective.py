"""Make injective: no island lies over itself. Every tool's overlaps are removed here."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.intersection import overlapping_triangles
from ...runtime.progress import Progress
from ..islands.errors import counted
from ..islands.injectivity import flipped
from ..overlap.curls import Crossings
from ..overlap.prevention import prevent_overlap
from ..results import Finding
from ..solving.problem import UVProblem
from .islands import MappedIslands
from .prepare import Prepared


def make_injective(prepared: Prepared, flat: MappedIslands, progress: Progress) -> MappedIslands:
    """By the least change that works: in a patch, in the whole island, or by detaching faces.

    An island that still overlaps is named: pins or guides force that, or it may not be cut.
    """
    problem, settings = prepared.on(flat.charts), prepared.settings
    if not settings.prevent_overlap or not (overlapping := problem.overlapping(flat.uv)).any():
        return flat
    free = ~problem.has_pins & ~flat.guided
    uv = _without_curls(problem, flat.uv, overlapping & free & flat.divided, progress)
    flat = replace(flat, uv=problem.without_overlaps(uv, progress, flat.constraints))
    overlapping = problem.overlapping(flat.uv)

    may_cut = flat.planned | (
        ~flat.charts.islands_with(prepared.seamed) & (settings.cuts != "none")
    )
    if (
        (failed := overlapping & free & may_cut).any()
        and flat.guides is None
        and not progress.accepted
    ):
        flat = _with_overlaps_detached(flat, failed, progress)
        overlapping = prepared.on(flat.charts).overlapping(flat.uv)
    if not overlapping.any():
        return flat
    remedy = "add a seam, or clear a pin" if problem.has_pins.any() else "add a seam"
    remedy = "let the tool finish" if progress.accepted else remedy
    message = f"Overlaps remain in {counted(int(overlapping.sum()), 'island')}: {remedy}."
    return flat.noting(Finding(message, np.flatnonzero(flat.charts.faces_in(overlapping))))


def _without_curls(problem: UVProblem, uv: Floats, islands: Bools, progress: Progress) -> Floats:
    """The map (n, 2) with a patch round each curl of these islands solved again, its rim pinned."""
    if not islands.any() or progress.accepted:
        return uv
    charts, rows = (
        problem.charts.only(islands),
        np.flatnonzero(islands[problem.charts.vertex_islands]),
    )
    own = uv[rows]
    faces = Crossings.of(charts, own).patches(own)
    if not faces.any() or flipped(charts, own).any():
        return uv
    patches = charts.within(faces)
    parents = patches.parents(charts)
    outside = charts.faces[~faces[charts.surface.triangle_faces[charts.triangles]]]
    is_rim = groups.present(outside, len(own)) | (np.bincount(parents, minlength=len(own)) > 1)
    pins = np.flatnonzero(is_rim[parents])
    arguments = replace(problem, charts=patches).arguments()
    arguments |= {"pins": pins, "targets": own[parents[pins]], "fit_scale": True}
    uv = uv.copy()
    with progress.provisional():
        uv[rows[parents]] = prevent_overlap(
            uv=own[parents], progress=progress, **arguments
        ).positions
    return uv


def _with_overlaps_detached(
    flat: MappedIslands, islands: Bools, progress: Progress
) -> MappedIslands:
    """Each face of these islands that touches or covers another becomes an island, as it is."""
    charts = flat.charts.only(islands)
    uv = flat.uv[islands[flat.charts.vertex_islands]]
    crossing = np.concatenate(charts.endpoints(Crossings.of(charts, uv).corners.ravel()))
    triangles = overlapping_triangles(uv[charts.faces], charts.triangle_islands, progress)[0]
    faces = charts.faces_of(triangles | groups.present(crossing, len(uv))[charts.faces].any(axis=1))
    cut = flat.charts.cut(
        np.flatnonzero(faces[charts.surface.corner_faces()] & (charts.twins >= 0))
    )
    parents = cut.parent_islands(flat.charts)
    return replace(
        flat,
        charts=cut,
        uv=flat.uv[cut.parents(flat.charts)],
        planned=flat.planned[parents],
        divided=flat.divided[parents],
    )
