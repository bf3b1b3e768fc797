"""Minimum cuts on the dual graph, within a band between two sets of faces (Katz and Tal 2003)."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import groups
from .edge_graph import EdgeGraph
from .inner_edges import InnerEdges
from .shortest_paths import ShortestPaths

# The band between two faces, as a fraction of their distance. A wider one finds narrower necks.
BAND_WIDTH = 0.6
_CAPACITY = 200  # flows are integers: this is the capacity of an edge of median cost


class MinCuts:
    """Cuts between the faces of some charts. `costs` (e,) are for each unit of length."""

    def __init__(self, inner: InnerEdges, costs: Floats) -> None:
        # Under the full costs, a cut would go in steps towards every hidden place.
        self.inner, self._costs = inner, np.sqrt(costs[inner.edges]) * inner.lengths

    @cached_property
    def _dual(self) -> EdgeGraph:
        inner = self.inner
        steps = np.linalg.norm(
            inner.face_centres[inner.faces] - inner.ends.mean(axis=0), axis=2
        ).sum(axis=0)
        return EdgeGraph.dual(inner, np.ones(len(steps), bool), steps + 1e-300)

    def distances(self, faces: Ints) -> Floats:
        """(f,) along the surface, to the nearest of these faces."""
        return ShortestPaths(self._dual, faces).costs

    def near_border(self, faces: Ints, reach: float) -> Bools:
        """(k,) the best cut within reach of these faces' border."""
        inside = groups.present(faces, len(self.inner.face_areas))
        at_border = self.inner.faces[:, np.not_equal(*inside[self.inner.faces])].ravel()
        distances = self.distances(at_border)
        deepest = distances[faces].max()
        band = distances < np.where(inside, min(reach, deepest / 2), reach)
        return self.separating(inside & ~band, band)

    def between(self, one: Ints, other: Ints) -> Bools:
        """(k,) the best cut about halfway between two sets of faces, in each island with both."""
        near, far, charts = self.distances(one), self.distances(other), self.inner.charts
        reached = np.isfinite(near) & np.isfinite(far)
        separations = np.append(
            -groups.maxima(charts.face_islands[one], -far[one], charts.count), 0
        )
        bias = np.subtract(near, far, out=np.ones_like(near), where=reached)
        band = reached & (np.abs(bias) < BAND_WIDTH * separations[charts.face_islands])
        band[one] = band[other] = False
        return self.separating((bias < 0) & ~band, band)

    def separating(self, sources: Bools, band: Bools) -> Bools:
        """(k,) the cheapest edges that part the `sources` (f,) from all beyond the `band` (f,)."""
        # The sources contract to node 0, and the faces beyond the band to node 1.
        nodes = np.where(band, 1 + cumsum(band), ~sources).astype(np.int32)
        left, right = nodes[self.inner.faces]
        links, size = left != right, max(nodes.max() + 1, 2)
        if not links.any():
            return links
        costs = self._costs[links]
        capacities = 1 + np.minimum(
            _CAPACITY * groups.divide(costs, np.median(costs)), 1e3 * _CAPACITY
        )
        graph = sparse.csr_matrix(
            (capacities.astype(np.int32), (left[links], right[links])), (size, size)
        )
        graph = graph + graph.T
        residual = graph - maximum_flow(graph, 0, 1).flow
        reached = groups.present(
            breadth_first_order(residual > 0, 0, return_predecessors=False), size
        )
        return reached[left] != reached[right]
