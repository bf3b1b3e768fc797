"""Boundary loops, genus and tubes: which islands can be flattened without cuts."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, pair_keys
from ...geometry import groups
from ...geometry.halfedges import BoundaryLoops, genus
from ...geometry.measures import TriangleShapes
from ...geometry.plane import Points
from .charts import Charts

# A boundary loop's turning angle is -2π around a planar hole, and 0 at a cylinder's end. Halfway
# between, on a cone of 30°, flattening to an annulus already stretches by a ratio of 2 to 1.
MIN_TUBE_END_TURNING = -np.pi
# A barrel's two loops both turn inwards, like holes. It is a tube above this ratio of lengths.
MIN_BARREL_RATIO = 0.5
# Added to every edge, as a fraction of the island's mean, so that degenerate triangles have angles.
_MOLLIFICATION = 1e-5


class Topology(NamedTuple):
    """The boundary loops and genus of each island."""

    charts: Charts
    boundary_labels: Ints  # the loop of each corner in `charts.boundary`
    loop_islands: Ints  # (loops,)
    loop_counts: Ints  # (count,) how many loops each island has
    genus: Ints  # (count,)

    @classmethod
    def of(cls, charts: Charts) -> "Topology":
        """Trace the boundary loops, and find the genus from the Euler characteristic."""
        tails, heads = charts.endpoints(charts.boundary)
        loops, islands = BoundaryLoops.of(tails, heads), charts.vertex_islands[tails]
        loop_islands = islands[loops.firsts]
        labels = charts.vertex_islands, charts.triangle_islands, islands, loop_islands
        counts = [np.bincount(each, minlength=charts.count) for each in labels]
        return cls(charts, loops.labels, loop_islands, counts[-1], genus(*counts))

    @property
    def flattenable(self) -> Bools:
        """(count,) the discs, with or without holes: the islands that have a flip-free map."""
        return (self.loop_counts > 0) & (self.genus == 0)

    def loop_lengths(self) -> Floats:
        """(loops,) each loop's length in 3D."""
        tails, heads = self.charts.endpoints(self.charts.boundary)
        lengths = np.linalg.norm(self.charts.vertices[tails] - self.charts.vertices[heads], axis=1)
        return groups.sums(self.boundary_labels, lengths, len(self.loop_islands))

    def turning_angles(self) -> Floats:
        """(loops,) each loop's total geodesic curvature: 2π around a planar disc."""
        charts, vertices = self.charts, self.charts.corner_vertices[self.charts.boundary]
        curvatures = geodesic_curvatures(charts, charts.on_boundary)
        return groups.sums(self.boundary_labels, curvatures[vertices], len(self.loop_islands))

    def tube_ends(self) -> Bools:
        """(loops,) the open ends of tubes, as opposed to the outer loops and holes of discs."""
        islands, count = self.loop_islands, self.charts.count
        if self.loop_counts.max(initial=0) < 2:
            return np.zeros(len(islands), dtype=bool)
        turning, lengths = self.turning_angles(), self.loop_lengths()
        similar = lengths > MIN_BARREL_RATIO * groups.maxima(islands, lengths, count)[islands]
        barrels = (self.loop_counts == 2) & (groups.maxima(islands, turning, count) < 0)
        is_end = ((turning > MIN_TUBE_END_TURNING) | (barrels[islands] & similar)) & ~self._slits()
        return is_end & (np.bincount(islands[is_end], minlength=count) > 1)[islands]

    def tubes(self) -> Bools:
        """(count,) the islands with two open ends or more."""
        return groups.present(self.loop_islands[self.tube_ends()], self.charts.count)

    def _slits(self) -> Bools:
        """(loops,) those that have both half-edges of each of their edges: seams, not openings."""
        edges = self.charts.surface.corner_edges[self.charts.boundary]
        keys = pair_keys(self.boundary_labels, edges, len(self.charts.surface.seams))
        keys, uses = np.unique(keys, return_counts=True)
        openings = keys[uses == 1] // len(self.charts.surface.seams)
        return ~groups.present(openings, len(self.loop_islands))


def outer_boundary(charts: Charts, points: Points) -> Bools:
    """(n,) the vertices on each island's outer boundary loop in a map (n,), and not on a hole."""
    loops = np.full(len(points), -1)
    loops[charts.corner_vertices[charts.boundary]] = Topology.of(charts).boundary_labels
    u = np.where(loops >= 0, points.real, -np.inf)
    outermost = groups.argmax(charts.vertex_islands, u, charts.count)
    return loops == loops[outermost][charts.vertex_islands]


def geodesic_curvatures(charts: Charts, vertices: Bools) -> Floats:
    """(n,) π less the angle sum, at these boundary vertices (n,). Elsewhere it means nothing."""
    near = vertices[charts.triangles].any(axis=1)
    angles = corner_angles(charts, near).ravel()
    return np.pi - groups.sums(charts.triangles[near].T.ravel(), angles, len(vertices))


def angle_defects(charts: Charts) -> Floats:
    """(n,) the Gaussian curvature, 2π less the angle sum; 0 on the boundary."""
    angles = corner_angles(charts, np.ones(len(charts.triangles), dtype=bool))
    sums = groups.sums(charts.triangles.T.ravel(), angles.ravel(), len(charts.sources))
    return np.where(charts.on_boundary, 0.0, 2 * np.pi - sums)


def corner_angles(charts: Charts, triangles: Bools) -> Floats:
    """(3, k) the angles of these triangles, which add up to π even in those with no area."""
    lengths, areas = charts.shapes
    mean_edge = charts.island_sums(lengths[0]) / np.bincount(charts.triangle_islands)
    shapes = TriangleShapes(lengths[:, triangles], areas[triangles])
    mean_edge = np.where(mean_edge > 0, mean_edge, 1.0)[charts.triangle_islands[triangles]]
    sizes = np.maximum(mean_edge, shapes.lengths.max(axis=0, initial=0))
    return shapes.angles(_MOLLIFICATION * sizes)
