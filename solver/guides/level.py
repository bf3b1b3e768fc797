"""Horizontal and vertical edges."""

import numpy as np

from ..arrays import Bools
from ..charts import groups
from ..charts.charts import Charts
from ..charts.components import components, spanning_forest
from ..uv.plane import Points, phasors
from . import conflicts
from .edges import MarkedEdges
from .kinds import Kind
from .rows import Rows


def level_rows(charts: Charts, edges: MarkedEdges, kind: Kind) -> Rows:
    """The ends of a horizontal edge have the same v, and those of a vertical one the same u."""
    n, (corners, ends, _) = len(charts.sources), edges.only(kind)
    # A loop on one line encloses nothing, which only the two sides of a slit can do.
    surface_edges = charts.surface.corner_edges[corners]
    ends = ends[np.argsort(in_slit := np.bincount(surface_edges)[surface_edges] > 1, kind="stable")]
    needed = spanning_forest(n, *ends.T)
    if (closing := ~needed & ~np.sort(in_slit)).any():
        chains = components(n, *ends.T)[1]
        raise conflicts.closed_loop(charts, kind, np.isin(chains, chains[ends[closing, 0]]))
    return Rows.along(kind, n, 1j if kind == Kind.HORIZONTAL else 1, ends[needed], [1, -1])


def levelling_turns(charts: Charts, edges: MarkedEdges, points: Points) -> tuple[Bools, Points]:
    """(count,) the islands with such edges, and the least turn that best lines them up."""
    _, ends, kinds = edges.only(Kind.HORIZONTAL, Kind.VERTICAL)
    islands, sides = charts.vertex_islands[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    # Doubling an angle forgets which way an edge points, and makes a right angle a change of sign.
    doubled = groups.ratio(sides**2, np.abs(sides)) * np.where(kinds == Kind.VERTICAL, -1, 1)
    turns = phasors(-0.5 * np.angle(groups.sums(islands, doubled, charts.count)))
    return groups.present(islands, charts.count), turns
