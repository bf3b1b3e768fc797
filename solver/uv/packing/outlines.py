"""The outlines of any sets of triangles in a UV map, which may be mirrored, folded or torn."""

import numpy as np

from ...arrays import Bools, Ints, arange
from ...geometry import groups
from ...geometry.hashing import row_keys
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex
from ..islands.charts import Charts
from ..islands.surface import Surface
from .polygons import Polygons


def outlines(surface: Surface, face_regions: Ints) -> Polygons:
    """The region of the current UVs that the faces of each label (f,) cover; -1 leaves one out.

    With every triangle made counter-clockwise, the edges that do not cancel are the outline.
    """
    regions = face_regions[surface.triangle_faces]
    corners, regions = surface.triangles[regions >= 0], np.repeat(regions[regions >= 0], 3)
    corners = np.where(signed_areas(surface.uvs, corners)[:, None] < 0, corners[:, ::-1], corners)
    tails, heads = corners.ravel(), np.roll(corners, -1, axis=1).ravel()
    keys = row_keys(*surface.uvs.T, face_regions[surface.corner_faces()])
    signs = 1.0 * (keys[tails] < keys[heads]) - (keys[tails] > keys[heads])
    _, firsts, edges = np.unique(keys[tails] + keys[heads], return_index=True, return_inverse=True)
    net = (np.bincount(edges, signs) * signs[firsts]).astype(np.int64)  # along the first of each
    kept, reverse = np.repeat(firsts, np.abs(net)), np.repeat(net < 0, np.abs(net))
    # A region that is collapsed onto a line or a point cancels altogether, and keeps all its edges.
    collapsed = np.flatnonzero(~groups.present(regions[kept], regions.max() + 1)[regions])
    kept, reverse = np.append(kept, collapsed), np.append(reverse, collapsed < 0)
    ends = np.where(reverse, [heads[kept], tails[kept]], [tails[kept], heads[kept]])
    return Polygons.from_edges(as_complex(surface.uvs[ends]), regions[kept])


def chart_outlines(charts: Charts, uv: np.ndarray, mirrored: Bools) -> Polygons:
    """`outlines` for a flip-free map (n, 2), whose `mirrored` islands (count,) are clockwise."""
    tails, heads = charts.endpoints(charts.boundary)
    islands = charts.vertex_islands[tails]
    ends = np.where(mirrored[islands], [heads, tails], [tails, heads])
    return Polygons.from_edges(as_complex(uv)[ends], islands)


def unselected_outlines(surface: Surface, faces: Bools) -> tuple[Polygons, Ints]:
    """The outlines of those islands of these faces (f,) that have an area, and one face of each."""
    if faces.any():
        faces = faces & np.logical_and.reduceat(
            np.isfinite(surface.uvs).all(1), surface.face_starts[:-1]
        )
        areas = signed_areas(np.nan_to_num(surface.uvs, posinf=0, neginf=0), surface.triangles)
        faces &= groups.present(surface.triangle_faces[areas != 0], len(faces))
    if not faces.any():
        return Polygons.none(), np.empty(0, np.int64)
    charts = Charts.from_uvs(surface, exactly=True).within(faces)
    return outlines(surface, charts.face_islands), charts.per_island(arange(len(faces)))
