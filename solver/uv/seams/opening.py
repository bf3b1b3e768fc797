"""The least cuts with which islands can lie flat, and the islands that get no others."""

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.surface import Surface
from ..islands.topology import Topology
from .edge_graph import EdgeGraph
from .tunnels import open_tunnels


def opened(charts: Charts, rates: Floats, progress: Progress, roots: int = 0) -> Charts:
    """With a loop cut round each tunnel, and two edges in each closed island. `rates` are (e,).

    A seam of one edge, which cannot open, is the first of those two.
    """
    charts = open_tunnels(charts, rates, progress, roots)
    if not (is_closed := Topology.of(charts).loop_counts == 0).any():
        return charts
    closed = charts.only(is_closed)
    graph, islands = EdgeGraph.of(closed, rates), closed.vertex_islands
    is_marked = closed.surface.seams[closed.surface.corner_edges[graph.corners]]
    first = groups.argmax(islands[graph.tails], -graph.costs * ~is_marked, closed.count)
    ends = groups.present(np.append(graph.tails[first], graph.heads[first]), len(islands))
    scores = np.where(ends[graph.tails] & ~ends[graph.heads], -graph.costs, -np.inf)
    second = groups.argmax(islands[graph.tails], scores, closed.count)
    return charts.cut(graph.corners[np.append(first, second)])


def seamed_faces(surface: Surface) -> Bools:
    """(f,) the faces of the objects that have a marked seam, selected or not."""
    corners = np.flatnonzero(surface.seams[surface.corner_edges])
    faces = np.searchsorted(surface.face_starts, corners, side="right") - 1
    objects = groups.present(surface.face_objects[faces], len(surface.object_sizes))
    return objects[surface.face_objects]


def as_marked(topology: Topology, seamed: Bools | bool) -> Bools:
    """(count,) the islands of the `seamed` faces (f,), but for closed ones with no seam."""
    charts, surface = topology.charts, topology.charts.surface
    islands, closed = charts.islands_with(seamed), topology.loop_counts == 0
    if (islands & closed).any():
        corners = charts.corners[surface.seams[surface.corner_edges[charts.corners]]]
        islands &= ~closed | charts.islands_of(surface.corner_faces()[corners])
    return islands
