"""Greedy seam growth along shortest paths towards the distortion, in all islands at once.

After Geometry Images (Gu, Gortler and Hoppe 2002) and Seamster (Sheffer and Hart 2002). A seam of
length r relieves a region about r wide, so it removes about ∫ e r dr of the excess distortion e
(the distortion less 1) along it. The path that removes most for its cost is cut. The excess at a
vertex is then taken to be proportional to its squared distance from the nearest seam. The seams
form a tree, so they never split an island.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...runtime.threads import parallel_tasks
from ..islands.charts import Charts
from ..islands.topology import Topology
from .conformal_scale import ConformalScale
from .edge_graph import EdgeGraph, tie_breaks
from .mirroring import EdgeMirror
from .plan import SeamPlan
from .shortest_paths import ShortestPaths

# The best map has about this fraction of the excess that `ConformalScale` estimates.
BEST_OVER_CONFORMAL = 0.6
# Aim at this fraction of the allowed excess, since another round of cuts costs a whole solve.
SAFETY_FACTOR = 0.9
# The cuts per estimate rise by one after every so many estimates: early cuts change the most.
ESTIMATES_PER_CUT = 2
# An island with no more cone vertices than a box is unfolded into a net, as one would by hand.
MAX_NET_CONES = 8
_MIN_DEFECT = 1e-3  # a vertex with a greater angle defect, in radians, is a cone vertex


def first_cuts(charts: Charts, limit: Floats, plan: SeamPlan) -> Ints:
    """The half-edges to cut so that islands of genus 0 flatten with about this distortion."""
    topology = Topology.of(charts)
    conformal, tree = parallel_tasks(
        lambda: ConformalScale(topology, plan.progress, coarse=True),
        lambda: _SeamTree(topology, plan),
    )
    tree.open_tubes()
    is_cone = np.abs(conformal.curvature) > _MIN_DEFECT
    boxes = np.bincount(charts.vertex_islands[is_cone], minlength=charts.count) <= MAX_NET_CONES
    tree.may_end &= is_cone | ~boxes[charts.vertex_islands]
    allowed = np.where(boxes, _MIN_DEFECT**2, SAFETY_FACTOR * (limit - 1) / BEST_OVER_CONFORMAL)
    estimates = 0
    while True:
        excess, totals = conformal.estimate(tree.paths.costs == 0, tree.masses)
        fractions = allowed / np.maximum(totals, 1e-300)
        if not tree.grow(excess, fractions, 1 + estimates // ESTIMATES_PER_CUT):
            return tree.open_closed_islands()
        estimates += 1


def further_cuts(
    charts: Charts,
    excess: Floats,
    distortions: Floats,
    limit: Floats,
    max_cuts: int,
    plan: SeamPlan,
) -> Ints:
    """The half-edges along up to `max_cuts` more cuts in each island of a map.

    `excess` (m,) is that of the map's triangles, and `distortions` (count,) are its islands'.
    """
    tree = _SeamTree(Topology.of(charts), plan)
    vertices, weights = charts.triangles.ravel(), np.repeat(charts.areas, 3)
    at_vertices = groups.means(vertices, np.repeat(excess, 3), len(charts.sources), weights)
    # A seam that reaches a hole anywhere relieves its worst vertex.
    loops, boundary = tree.topology.boundary_labels, tree.boundary
    at_vertices[boundary] = groups.maxima(loops, at_vertices[boundary], len(loops))[loops]
    tree.grow(at_vertices, SAFETY_FACTOR * (limit - 1) / (distortions - 1), max_cuts)
    return tree.corners()


class _SeamTree:
    """The seams so far, rooted at each island's longest boundary loop, or its least seen vertex."""

    def __init__(self, topology: Topology, plan: SeamPlan) -> None:
        self.topology, self.progress = topology, plan.progress
        self.charts = charts = topology.charts
        self.islands = islands = charts.vertex_islands
        self.graph = EdgeGraph.of(charts, plan.path_costs)
        self._images = _vertex_images(charts, plan.mirror)
        edges = charts.surface.corner_edges[self.graph.corners]
        # The vertices at which a cut may end. The other side of a symmetric island gets its image.
        self.may_end = groups.present(self.graph.heads[plan.mirror.sides[edges] >= 0], len(islands))
        faces = charts.surface.corner_faces()[charts.corners]
        protected = groups.present(
            charts.corner_vertices[charts.corners[plan.protected[faces]]], len(islands)
        )
        self.may_end &= ~protected
        self._protected = protected
        self._arcs = [np.empty(0, dtype=np.int64)]
        areas = groups.sums(charts.triangles.ravel(), np.repeat(charts.areas, 3), len(islands))
        areas[protected] = 0  # no seam may relieve them
        self.masses = groups.divide(areas, groups.sums(islands, areas, charts.count)[islands])

        self.boundary = charts.corner_vertices[charts.boundary]
        lengths = topology.loop_lengths()[topology.boundary_labels]
        longest = groups.argmax(islands[self.boundary], lengths, charts.count)
        roots = np.append(self.boundary, -1)[longest]
        if (closed := roots < 0).any():
            # The cheapest place that may be cut, and on the mirror plane if there is one.
            on_plane = self._images == arange(len(islands))
            ends = groups.means(self.graph.heads, plan.costs[edges], len(islands))
            distances = (
                (1 + 1e3 * on_plane)
                * self.may_end
                * tie_breaks(arange(len(islands)))
                / (ends + 1e-300)
            )
            roots[closed] = groups.argmax(islands, distances, charts.count)[closed]
        self.paths = ShortestPaths(self.graph, roots)

    def grow(self, excess: Floats, fractions: Floats, max_cuts: int) -> bool:
        """Make up to `max_cuts` cuts in each island. Returns whether there was anything to cut.

        Each island stops once its `excess` (n,) has fallen to `fractions` (count,) of what it was.
        """
        islands, count, paths = self.islands, self.charts.count, self.paths
        paths.add(np.flatnonzero((paths.costs == 0) & (paths.arcs >= 0)))  # boundaries reached
        paths.reweigh(weights := groups.divide(excess, paths.distances**2))

        def remaining() -> Floats:
            return groups.sums(islands, self.masses * weights * paths.distances**2, count)

        targets = fractions * remaining()
        for made in range(max_cuts):
            scores = groups.divide(paths.gains, paths.costs) * self.may_end
            ends = groups.argmax(islands, scores, count)
            ends = ends[(remaining() > targets) & (scores[ends] > 0)]
            if not len(ends):
                return made > 0
            self._cut(ends)
        return True

    def open_tubes(self) -> None:
        """Slit each tube to its longest other end, however little that lowers the distortion."""
        loops, costs = self.topology.boundary_labels, self.paths.costs[self.boundary]
        in_face = groups.present(loops[self._protected[self.boundary]], len(loops))  # a mouth
        rows = np.flatnonzero(self.topology.tube_ends()[loops] & ~in_face[loops] & (costs > 0))
        sizes = self.topology.loop_lengths()[loops[rows]]
        chosen = groups.argmax(self.islands[self.boundary[rows]], sizes, self.charts.count)
        if (chosen >= 0).any():
            self._cut(self.boundary[rows[chosen[chosen >= 0]]])

    def open_closed_islands(self) -> Ints:
        """Give each closed island two cut edges, since one alone cannot open. Returns `corners`."""
        while (closed := self._still_closed()).any():
            ends = groups.argmax(self.islands, self.paths.costs, self.charts.count)[closed]
            # Where mirror images have made every vertex a source, the edges at one are cut.
            stuck = ends[self.paths.arcs[ends] < 0]
            self._arcs.append(np.flatnonzero(np.isin(self.graph.tails, stuck)))
            self._cut(ends)
        return self.corners()

    def corners(self) -> Ints:
        """A half-edge of each edge that was cut."""
        corners = self.graph.corners[np.concatenate(self._arcs)]
        return corners[self.charts.twins[corners] >= 0]

    def _still_closed(self) -> Bools:
        islands = self.islands[self.charts.corner_vertices[self.corners()]]
        cut_edges = np.bincount(islands, minlength=self.charts.count)
        return (self.topology.loop_counts == 0) & (cut_edges < 2)

    def _cut(self, ends: Ints) -> None:
        self.progress.check()
        self._arcs.append(self.paths.trace(ends))
        reached = self.graph.heads[self._arcs[-1]]
        self.paths.add(
            np.union1d(reached, np.where(self._images[reached] < 0, reached, self._images[reached]))
        )


def _vertex_images(charts: Charts, mirror: EdgeMirror) -> Ints:
    """(n,) each vertex's image in the same island, or -1. A mirror reverses each half-edge."""
    images = np.full(len(charts.sources), -1)
    if not mirror.symmetric.any():
        return images
    corners = charts.corners[charts.twins[charts.corners] >= 0]
    edges = charts.surface.corner_edges[corners]
    tails, heads = charts.endpoints(corners)
    at_edges = np.full((2, len(mirror.images) + 1), -1)
    at_edges[0][edges], at_edges[1][edges] = tails, heads
    one, other = at_edges.take(mirror.images[edges], axis=1)
    wanted = mirror.vertices[charts.sources[tails]]
    found = np.where(charts.sources[one] == wanted, one, other)
    valid = (found >= 0) & (charts.vertex_islands[found] == charts.vertex_islands[tails])
    images[tails[valid]] = found[valid]
    return images
