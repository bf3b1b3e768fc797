"""Lay the centre line of a half model straight, as it would lie in the layout of the whole."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools
from ...geometry import groups
from ...geometry.components import components
from ..islands.charts import Charts
from ..islands.doubling import centre_line
from ..islands.surface import Surface
from ..islands.topology import geodesic_curvatures
from .kinds import GuideKind

MAX_CORNER = np.radians(80)  # the most that a centre line may turn around one or two triangles


def with_straight_centre_lines(surface: Surface) -> Surface:
    """The surface with its centre lines marked vertical; or itself, if there is none to mark.

    One that is a seam, a closed loop or has a corner stays free, and so do those of an island with
    pins or marks of its own.
    """
    found = centre_line(surface) & ~surface.seams[surface.corner_edges]
    if not found.any():
        return surface
    charts, marks = Charts.at_seams(surface), surface.edge_marks
    marks = np.zeros(len(found), np.int64) if marks is None else marks
    guided: Bools = (surface.pinned | (marks > 0)) & (charts.corner_vertices >= 0)
    is_free = ~charts.islands_of(surface.corner_faces()[guided])
    corners = np.flatnonzero(found & charts.faces_in(is_free)[surface.corner_faces()])
    ends, n = np.array(charts.endpoints(corners)), len(charts.sources)
    count, chains = components(n, *ends)
    valences = np.bincount(ends.ravel(), minlength=n)
    is_corner = (valences > 1) & (np.bincount(charts.faces.ravel(), minlength=n) < 3)
    is_corner &= geodesic_curvatures(charts, is_corner) > MAX_CORNER
    valid = groups.present(chains[valences == 1], count) & ~groups.present(chains[is_corner], count)
    if not len(corners := corners[valid[chains[ends[0]]]]):
        return surface
    marks = np.where(groups.present(corners, len(marks)), GuideKind.VERTICAL, marks)
    return replace(surface, edge_marks=marks)
