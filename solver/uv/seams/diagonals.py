"""Recover the quads of a triangulated mesh, as game assets and glTF files have them."""

import numpy as np

from ...arrays import Bools, arange
from ...geometry import groups
from ..islands.charts import Charts

# An island was made of quads if this fraction of its triangles pair up. Of a scan's, about half do.
MIN_PAIRED = 0.8
_TIE = 1e-5  # between squared lengths. An isosceles triangle, as in a fan, has no longest edge


def quad_diagonals(charts: Charts) -> Bools:
    """(c,) the half-edges that are the longest edge of the triangles on both of their sides."""
    surface, found = charts.surface, np.zeros(len(charts.twins), bool)
    faces = np.flatnonzero((np.diff(surface.face_starts) == 3) & (charts.face_islands >= 0))
    corners = surface.face_starts[faces, None] + arange(3)
    points = charts.vertices[charts.corner_vertices[corners]]
    lengths = np.square(np.roll(points, -1, axis=1) - points).sum(axis=2)
    is_clear = (lengths > (1 - _TIE) * lengths.max(axis=1, keepdims=True)).sum(axis=1) == 1
    faces, candidates = faces[is_clear], (corners[:, 0] + lengths.argmax(axis=1))[is_clear]
    found[candidates] = True
    found &= np.append(found, False)[charts.twins]
    islands = charts.face_islands[faces]
    paired = groups.means(islands, found[candidates], charts.count) >= MIN_PAIRED
    found[candidates[~paired[islands]]] = False
    return found
