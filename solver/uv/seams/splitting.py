"""Split flattened islands that overlap themselves, or that would set the scale of the whole layout.

A tree of seams leaves flaps that lie over each other. Bending them apart costs distortion and much
time, and smaller islands pack better anyway.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.plane import BoundingBoxes, as_complex
from ..islands.charts import Charts
from ..overlap.curls import Crossings
from ..packing.orientation import least_box_rotations
from ..packing.outlines import chart_outlines
from .min_cut import MinCuts
from .plan import SeamPlan

# An island is split if its bounding box is longer than the tile is expected to be, or takes more
# than this fraction of it.
MAX_BOX_AREA = 0.65
MAX_LENGTH = 0.98
_MIDDLE = 0.3  # the fraction of an island's length within which it is split


def size_cuts(plan: SeamPlan, charts: Charts, uv: Floats, tile_sides: Floats) -> Bools:
    """(e,) a cut across each island that is too large for the tile, if it spares any face."""
    islands = charts.vertex_islands
    outlines = chart_outlines(charts, uv, np.zeros(charts.count, bool))
    scales = np.sqrt(groups.divide(charts.island_sums(charts.areas), np.abs(outlines.areas)))
    points = as_complex(uv) * (least_box_rotations(outlines) * scales / tile_sides)[islands]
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


def overlap_cuts(plan: SeamPlan, charts: Charts, uv: Floats, large_areas: Floats) -> Bools:
    """(e,) in each island, a cut between two faces that overlap.

    A short curl counts only in an island of over its `large_areas`, which packs better in pieces.
    """
    # Lips and eyelids that overlap are left to the barrier.
    is_large = charts.island_sums(charts.areas) > large_areas
    one, other = _overlapping_faces(charts, uv, plan.protected, is_large)
    if not len(one):
        return np.zeros(len(plan.costs), bool)
    inner = plan.inner.within(charts.only(charts.islands_of(one)))
    return inner.mask(MinCuts(inner, plan.costs, plan.progress).between(one, other))


def _overlapping_faces(
    charts: Charts, uv: Floats, ignored: Bools, is_large: Bools
) -> tuple[Ints, Ints]:
    """In each island, the two overlapping faces farthest apart in 3D."""
    crossings = Crossings.of(charts, uv)
    islands = charts.vertex_islands[charts.corner_vertices[crossings.corners[0]]]
    corners = crossings.corners[:, ~crossings.is_short | is_large[islands]]
    one, other = faces = charts.surface.corner_faces()[corners]
    valid = (one != other) & ~ignored[faces].all(axis=0)
    distances = np.linalg.norm(
        np.subtract(*charts.vertices[charts.corner_vertices[corners]]), axis=1
    )
    chosen = groups.argmax(charts.face_islands[one[valid]], distances[valid], charts.count)
    return one[valid][chosen[chosen >= 0]], other[valid][chosen[chosen >= 0]]
