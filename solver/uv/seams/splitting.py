"""Split flattened islands that overlap themselves, or that would set the scale of the whole layout.

A tree of seams leaves flaps that lie over each other. Bending them apart costs distortion and much
time, and smaller islands pack better anyway.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.plane import BoundingBoxes, as_complex
from ..islands.charts import Charts
from ..overlap.outline import Outline
from ..packing.orientation import least_box_rotations
from ..packing.outlines import chart_outlines
from .min_cut import MinCuts
from .plan import SeamPlan

# An island is split if its bounding box is longer than the tile is expected to be, or takes more
# than this fraction of it.
MAX_BOX_AREA = 0.65
MAX_LENGTH = 0.98
_MIDDLE = 0.3  # the fraction of an island's length within which it is split


def size_cuts(plan: SeamPlan, charts: Charts, uv: Floats, tile_side: float) -> Bools:
    """(e,) a cut across each island that is too large for the tile, if it spares any face."""
    islands = charts.vertex_islands
    outlines = chart_outlines(charts, uv, np.zeros(charts.count, bool))
    scales = np.sqrt(groups.divide(charts.island_sums(charts.areas), np.abs(outlines.areas)))
    points = as_complex(uv) * (least_box_rotations(outlines) * scales / tile_side)[islands]
    low, sizes = BoundingBoxes.of(islands, points, charts.count)
    lengths = np.maximum(sizes.real, sizes.imag)
    large = (lengths > MAX_LENGTH) | (sizes.real * sizes.imag > MAX_BOX_AREA)
    if not large.any():
        return np.zeros(len(plan.costs), bool)
    offsets = points - (low + sizes / 2)[islands]
    along = groups.divide(
        np.where((sizes.real > sizes.imag)[islands], offsets.real, offsets.imag), lengths[islands]
    )
    faces = charts.surface.corner_faces()[charts.corners]
    along = groups.means(
        faces, along[charts.corner_vertices[charts.corners]], len(charts.face_islands)
    )
    is_split = charts.faces_in(large)
    band = is_split & (np.abs(along) < _MIDDLE / 2)
    inner = plan.inner.within(charts)
    cuts = MinCuts(inner, plan.split_costs, plan.progress)
    across = cuts.separating(is_split & ~band & (along < 0), band)
    on_face = inner.islands[across & plan.across_faces(inner)[inner.edges]]
    return inner.mask(across & ~groups.present(on_face, charts.count)[inner.islands])


def overlap_cuts(plan: SeamPlan, charts: Charts, uv: Floats) -> Bools:
    """(e,) in each island, a cut between two faces that overlap."""
    # Lips and eyelids that overlap are left to the barrier.
    one, other = _overlapping_faces(charts, uv, plan.protected)
    if not len(one):
        return np.zeros(len(plan.costs), bool)
    inner = plan.inner.within(charts.only(charts.islands_of(one)))
    return inner.mask(MinCuts(inner, plan.costs, plan.progress).between(one, other))


def _overlapping_faces(charts: Charts, uv: Floats, ignored: Bools) -> tuple[Ints, Ints]:
    """For each island that overlaps itself, the two overlapping faces farthest apart in 3D."""
    tails, heads = charts.endpoints(charts.boundary)
    outline = Outline(np.column_stack([tails, heads]), charts.vertex_islands[tails])
    i, j, _ = outline.contacts(uv, charts.count)
    # A hole that is inside out intersects nothing, and is split through its middle.
    inverted, loops = np.flatnonzero(outline.inverted_holes(uv, charts.count)), outline.loops()
    firsts = np.unique(loops.labels, return_index=True)[1]
    i, j = np.append(i, inverted), np.append(j, firsts[loops.labels[inverted]])

    boundary_faces = charts.surface.corner_faces()[charts.boundary]
    distinct = boundary_faces[i] != boundary_faces[j]
    distinct &= ~(ignored[boundary_faces[i]] & ignored[boundary_faces[j]])
    i, j = i[distinct], j[distinct]
    distances = np.linalg.norm(charts.vertices[tails[i]] - charts.vertices[tails[j]], axis=1)
    chosen = groups.argmax(outline.pieces[i], distances, charts.count)
    return boundary_faces[i[chosen[chosen >= 0]]], boundary_faces[j[chosen[chosen >= 0]]]
