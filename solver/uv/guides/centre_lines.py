"""Lay the centre line of a half model straight, as it would lie in the layout of the whole."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, pair_keys
from ...geometry import groups
from ...geometry.components import components
from ..islands.charts import Charts
from ..islands.doubling import centre_line
from ..islands.topology import geodesic_curvatures
from .kinds import GuideKind

MAX_CORNER = np.radians(80)  # the most that a centre line may turn around one or two triangles
BENT_CENTRE_LINE = "The centre line cannot lie straight: mark a seam across it."


def with_straight_centre_lines(charts: Charts, folds: Bools | bool = False) -> tuple[Charts, bool]:
    """The charts with their centre lines marked vertical, and whether none had to be left bent.

    `folds` (c,) are further half-edges of a centre line.
    One that is a seam, a closed loop or has a corner stays free, and so do those of an island with
    pins or marks of its own. Another has a flip-free straight map unless a dividing edge joins two
    of its vertices (Floater 2003).
    """
    surface, faces = charts.surface, charts.surface.corner_faces()
    found = (centre_line(surface) | folds) & ~surface.seams[surface.corner_edges]
    if not found.any():
        return charts, True
    marks = np.zeros(len(found), np.int64) if surface.edge_marks is None else surface.edge_marks
    is_free = ~charts.islands_with(
        groups.present(faces[surface.pinned | (marks > 0)], faces[-1] + 1)
    )
    corners = np.flatnonzero(found & charts.faces_in(is_free)[faces])
    ends, n = np.array(charts.endpoints(corners)), len(charts.sources)
    count, chains = components(n, *ends)
    valences = np.bincount(ends.ravel(), minlength=n)
    is_corner = (valences > 1) & (np.bincount(charts.triangles.ravel(), minlength=n) < 3)
    is_corner &= geodesic_curvatures(charts, is_corner) > MAX_CORNER
    wanted = groups.present(chains[valences == 1], count) & ~groups.present(
        chains[is_corner], count
    )

    tails, heads = charts.triangles.ravel(), np.roll(charts.triangles, -1, axis=1).ravel()
    tails, heads = np.compress(chains[tails] == chains[heads], [tails, heads], axis=1)
    is_dividing = ~np.isin(pair_keys(tails, heads, n), pair_keys(ends[0], ends[1], n))
    bent = wanted & groups.present(chains[tails[is_dividing]], count)
    straight = groups.present(corners[(wanted & ~bent)[chains[ends[0]]]], len(marks))
    surface = replace(surface, edge_marks=np.where(straight, GuideKind.VERTICAL, marks))
    return replace(charts, surface=surface), not bent.any()
