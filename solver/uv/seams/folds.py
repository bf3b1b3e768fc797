"""An island can fold at degenerate triangles, since no energy or barrier orients those."""

import numpy as np

from ...arrays import Bools, Ints
from ...geometry import groups
from ...geometry.intersection import overlapping_triangles
from ...runtime.progress import Progress
from ..islands.charts import Charts


def folded_islands(charts: Charts, uvs: np.ndarray, progress: Progress) -> Bools:
    """(count,) the islands with a degenerate face that overlap themselves in `uvs`.

    Islands with pins are left, as the pins may ask for the overlap.
    """
    surface = charts.surface
    degenerate = charts.faces_of(charts.degenerate)
    suspects = charts.islands_of(degenerate)
    suspects &= ~charts.islands_of(surface.corner_faces()[surface.pinned])
    tested = suspects[charts.triangle_islands] & ~charts.degenerate
    if not tested.any():
        return np.zeros(charts.count, bool)
    corners = uvs[surface.triangles[charts.triangles[tested]]].astype(np.float64)
    islands = charts.triangle_islands[tested]
    folded = islands[overlapping_triangles(corners, islands, progress)[0]]
    return groups.present(folded, charts.count)


def fold_cuts(charts: Charts, islands: Bools) -> Ints:
    """The edges that cut the degenerate faces out of these islands (count,)."""
    surface = charts.surface
    detached = charts.faces_of(charts.degenerate) & charts.faces_in(islands)
    inner = detached[surface.corner_faces()] & (charts.twins >= 0)
    return np.unique(surface.corner_edges[inner]).astype(np.int64)
