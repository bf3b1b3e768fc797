"""Unwrap four-cornered islands as rectangles, by marking their sides horizontal and vertical.

The corners of a patch of quads are the four vertices that have a single face. Otherwise they are
the four sharpest turns of the outline, which must each exceed 25° and stand out from the fifth.
Islands without such corners are skipped and counted in the report. A patch is cut free of the faces
around it and a tube or a ring of quads is slit, and those cuts are marked as seams.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.components import components
from ...geometry.plane import Points, as_complex
from ...runtime.progress import Progress
from .. import pipeline
from ..guides.kinds import GuideKind
from ..islands.charts import Charts
from ..islands.checks import checked
from ..islands.errors import UVError, counted
from ..islands.surface import Surface
from ..islands.topology import geodesic_curvatures, outer_boundary
from ..results import UVResult
from ..settings import UVSettings
from ..stages.prepare import prepare
from .straighten import ring_slits
from .unwrap import unwrap

# A rectangle's corner has at least this turning angle. Every other boundary vertex must have less
# than MAX_TURNING_RATIO times the smallest of the four.
MIN_TURNING_ANGLE = np.radians(25)
MAX_TURNING_RATIO = 0.8


@dataclass(frozen=True, kw_only=True)
class Rectangles(UVResult):
    """For later unwraps to give the same, the mesh must store its `cuts` as seams, and these."""

    marks: Ints  # (c,) the surface's new `edge_marks`


def rectangles(
    surface: Surface, settings: UVSettings | None = None, progress: Progress | None = None
) -> Rectangles:
    """Make each selected island with four corners a rectangle. The others are left as they are.

    A selection that is part of a larger island is cut free of it, and a tube or a ring is slit.
    """
    settings, progress = settings or UVSettings(), progress or Progress()
    faces, edges = surface.corner_faces(), len(surface.seams)
    inside = groups.present(surface.corner_edges[surface.selected[faces]], edges)
    outside = groups.present(surface.corner_edges[~surface.selected[faces]], edges)
    detached = replace(surface, seams=surface.seams | (inside & outside))
    slits = surface.corner_edges[ring_slits(Charts.at_seams(checked(detached)))]
    detached = replace(detached, seams=detached.seams | groups.present(slits, edges))
    # A tube is to be slit, and not divided into panels.
    trial_settings = replace(settings, cuts="needed", prevent_overlap=False, surface_type="organic")
    plain = replace(detached, edge_marks=None, sharp=None, face_materials=None)
    trial = pipeline.run(
        prepare(checked(plain, "unwrapping"), trial_settings, obeys_seams=False), progress
    )
    seams = detached.seams | groups.present(trial.cuts, edges)

    charts = Charts.at_seams(replace(surface, seams=seams))
    points = as_complex(charts.at_vertices(trial.uvs))
    outer = outer_boundary(charts, points)
    corners = _rectangle_corners(charts, outer)
    has_corners = groups.present(charts.vertex_islands[corners], charts.count)
    if not has_corners.any():
        raise UVError(
            "no selected island has four clear corners. Select a patch that has, or mark its sides "
            "as horizontal and vertical and unwrap it",
            np.flatnonzero(surface.selected),
        )
    on_rectangle = outer & has_corners[charts.vertex_islands]
    boundary = charts.boundary[on_rectangle[charts.endpoints(charts.boundary)[0]]]
    marks = np.zeros(len(faces), np.int64) if surface.edge_marks is None else surface.edge_marks
    marks = marks.astype(np.int64)
    marks[boundary] = _side_marks(charts, boundary, corners, points)

    chosen = charts.faces_in(has_corners)
    marked = replace(surface, seams=seams, selected=chosen, edge_marks=marks)
    result = unwrap(marked, replace(settings, cuts="needed"), progress)
    added = seams & ~surface.seams & groups.present(surface.corner_edges[chosen[faces]], edges)
    warnings = result.warnings
    if skipped := int((~has_corners).sum()):
        warnings += (f"Skipped {counted(skipped, 'island')} without four clear corners.",)
    cuts = np.union1d(result.cuts, np.flatnonzero(added))
    return Rectangles(**vars(replace(result, cuts=cuts, warnings=warnings)), marks=marks)


def _rectangle_corners(charts: Charts, outer: Bools) -> Bools:
    """(n,) the four rectangle corners on each island's outer boundary, or none.

    In a patch of quads they are the vertices with a single face, whatever their angles. Otherwise
    they are those with the largest turning angles.
    """
    islands, count = charts.vertex_islands, charts.count
    single_face = outer & (np.bincount(charts.corner_vertices[charts.corners]) == 1)
    other_faces = (np.diff(charts.surface.face_starts) != 4) & (charts.face_islands >= 0)
    patches = np.bincount(islands[single_face], minlength=count) == 4
    patches &= ~charts.islands_of(other_faces)

    turning: Floats = np.where(outer, geodesic_curvatures(charts, outer), -np.inf)
    sharp = np.zeros_like(outer)
    for _ in range(4):
        sharpest = groups.argmax(islands, turning, count)
        fourth, sharp[sharpest], turning[sharpest] = turning[sharpest], True, -np.inf
    fifth = groups.maxima(islands, turning, count)
    clear = (fourth > MIN_TURNING_ANGLE) & (fifth < MAX_TURNING_RATIO * fourth)
    return np.where(patches[islands], single_face, sharp & clear[islands])


def _side_marks(charts: Charts, boundary: Ints, corners: Bools, points: Points) -> Ints:
    """The mark of each boundary edge. The more horizontal pair of sides becomes horizontal."""
    starts, ends = charts.endpoints(boundary)
    within_side = ~corners[ends]
    sides = components(len(corners), starts[within_side], ends[within_side])[1]
    following = np.zeros(len(corners), np.int64)
    following[sides[starts[~within_side]]] = sides[ends[~within_side]]
    islands = charts.vertex_islands[starts]
    first = sides[starts[groups.argmax(islands, np.ones(len(boundary)), charts.count)]][islands]
    even = (sides[starts] == first) | (sides[starts] == following[following[first]])
    chords = groups.sums(sides[starts], points[ends] - points[starts], len(corners))
    weights = np.where(even, 1, -1) / np.bincount(sides[starts])[sides[starts]]
    # The real part of a chord's square is Δu² − Δv², which is positive if it is more horizontal.
    scores = weights * (chords[sides[starts]] ** 2).real
    even_horizontal = groups.sums(islands, scores, charts.count) > 0
    return np.where(even == even_horizontal[islands], GuideKind.HORIZONTAL, GuideKind.VERTICAL)
