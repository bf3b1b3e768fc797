"""Marked seams are the whole plan: what cannot lie flat only gets the cut that opens it."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.surface import Surface
from ..islands.topology import Topology
from ..settings import Vector
from .costs import seam_costs
from .handles import open_handles
from .inner_edges import InnerEdges

_ROOTS = 12  # from which the shortest loop round a handle is searched for


def seamed_faces(surface: Surface) -> Bools:
    """(f,) the faces of the objects that have a marked seam, selected or not."""
    corners = np.flatnonzero(surface.seams[surface.corner_edges])
    faces = np.searchsorted(surface.face_starts, corners, side="right") - 1
    objects = groups.present(surface.face_objects[faces], len(surface.object_sizes))
    return objects[surface.face_objects]


def as_marked(topology: Topology, seamed: Bools | bool) -> Bools:
    """(count,) the islands of the `seamed` faces (f,), but for closed ones with no seam."""
    charts = topology.charts
    islands, closed = charts.islands_with(seamed), topology.loop_counts == 0
    if (islands & closed).any():
        corners = _marked_corners(charts)
        islands &= ~closed | charts.islands_of(charts.surface.corner_faces()[corners])
    return islands


def opening_cuts(charts: Charts, front: Vector, progress: Progress) -> Ints:
    """The half-edges of the cheapest cuts that give these islands a boundary and no handle."""
    inner = InnerEdges.of(charts)
    # Under the full costs, a cut would go far out of its way to hide.
    costs = np.sqrt(seam_costs(inner, np.zeros(charts.count, bool), np.array(front), progress))
    opened = open_handles(charts, costs, progress, _ROOTS)
    corners = np.flatnonzero(opened.twins != charts.twins)
    if (closed := Topology.of(opened).loop_counts == 0).any():
        costs[inner.edges] *= inner.lengths
        corners = np.append(corners, _lengthened_seams(opened.only(closed), costs))
    return corners


def _lengthened_seams(charts: Charts, costs: Floats) -> Ints:
    """Two half-edges of each closed island: a seam of one edge, which cannot open, and the next."""
    marked = _marked_corners(charts)
    seams = np.full(len(charts.sources), -1)
    seams[charts.corner_vertices[marked]] = marked
    corners = np.setdiff1d(
        charts.corners[seams[charts.corner_vertices[charts.corners]] >= 0], marked
    )
    islands = charts.vertex_islands[charts.corner_vertices[corners]]
    best = corners[
        groups.argmax(islands, -costs[charts.surface.corner_edges[corners]], charts.count)
    ]
    return np.append(best, seams[charts.corner_vertices[best]])


def _marked_corners(charts: Charts) -> Ints:
    return charts.corners[charts.surface.seams[charts.surface.corner_edges[charts.corners]]]
