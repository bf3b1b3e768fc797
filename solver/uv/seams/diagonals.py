"""Recover the quads of a triangulated mesh, as game assets and glTF files have them."""

import numpy as np

from ...arrays import Bools
from ...geometry import groups
from ..islands.charts import Charts

# An island was made of quads if this fraction of its triangles pair up. Of a scan's, about half do.
MIN_PAIRED = 0.8
_TIE = 1e-5  # between squared lengths. An isosceles triangle, as in a fan, has no longest edge


def quad_diagonals(charts: Charts) -> Bools:
    """(c,) the half-edges that are the longest edge of the triangles on both of their sides."""
    surface, found = charts.surface, np.zeros(len(charts.twins), bool)
    is_face = (np.diff(surface.face_starts) == 3)[charts.triangle_faces]
    lengths = charts.shapes.lengths**2
    is_longest = lengths > (1 - _TIE) * lengths.max(axis=0, initial=0)
    rows = np.flatnonzero(is_face & (is_longest.sum(axis=0) == 1))
    longest = (is_longest[1] + 2 * is_longest[2])[rows]
    candidates = surface.triangles.ravel()[3 * charts.source_triangles[rows] + longest]
    found[candidates] = True
    found &= np.append(found, False)[charts.twins]
    islands = charts.triangle_islands[rows]
    paired = groups.means(islands, found[candidates], charts.count) >= MIN_PAIRED
    found[candidates[~paired[islands]]] = False
    return found
