"""Minimum cuts on the dual graph, within a band between two sets of faces (Katz and Tal 2003)."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import groups
from ...geometry.graphs import adjacency
from ...geometry.max_flow import minimum_cut
from ...linalg.coarsening import coarsen
from ...runtime.progress import Progress
from ...runtime.threads import parallel_map
from .edge_graph import EdgeGraph
from .inner_edges import InnerEdges
from .shortest_paths import ShortestPaths

# The band between two faces, as a fraction of their distance. A wider one finds narrower necks.
BAND_WIDTH = 0.6
_CAPACITY = 200  # flows are integers: this is the capacity of an edge of median cost
# A band of more faces is first narrowed to so many rings of clusters around a cut between those.
_MAX_BAND, _RINGS = 50_000, 2


class MinCuts:
    """Cuts between the faces of some charts. `costs` (e,) are for each unit of length."""

    def __init__(self, inner: InnerEdges, costs: Floats, progress: Progress) -> None:
        # Under the full costs, a cut would go in steps towards every hidden place.
        self.inner, self._costs = inner, np.sqrt(costs[inner.edges]) * inner.lengths
        self._progress = progress

    def near_borders(self, regions: Sequence[tuple[Ints, float]]) -> list[Bools]:
        """For each set of faces and its reach, the best cut (k,) within reach of its border."""
        if not regions:
            return []
        dual = self._dual()
        return parallel_map(lambda region: self._near_border(dual, *region), regions)

    def _dual(self) -> EdgeGraph:
        return EdgeGraph.dual(self.inner, self.inner.steps + 1e-300)

    def _near_border(self, dual: EdgeGraph, faces: Ints, reach: float) -> Bools:
        inside = groups.present(faces, len(self.inner.face_areas))
        at_border = self.inner.faces.compress(np.not_equal(*inside[self.inner.faces]), axis=1)
        distances = ShortestPaths(dual, at_border.ravel(), limit=2 * reach).costs
        deepest = distances[faces].max()
        band = distances < np.where(inside, min(reach, deepest / 2), reach)
        return self.separating(inside & ~band, band)

    def between(self, one: Ints, other: Ints) -> Bools:
        """(k,) the best cut about halfway between two sets of faces, in each island with both."""
        charts, dual = self.inner.charts, self._dual()
        near, far = parallel_map(lambda faces: ShortestPaths(dual, faces).costs, (one, other))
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
        faces, sides = self.inner.faces, sources
        links = np.flatnonzero(np.logical_or(*band[faces]))
        if len(links):
            ends, costs = faces.take(links, axis=1), self._costs[links]
            scaled = _CAPACITY * np.minimum(groups.divide(costs, np.median(costs)), 1e3)
            sides = _source_side(sources, band, ends, 1 + scaled.astype(np.int64), self._progress)
        return np.not_equal(*sides[faces])


def _source_side(
    sources: Bools, band: Bools, ends: Ints, capacities: Ints, progress: Progress
) -> Bools:
    """The nodes (n,) on the sources' side, by a multilevel banded cut (Lombaert et al. 2005)."""
    # The sources contract to node 0, and the nodes beyond the band to node 1.
    nodes, count = np.where(band, 1 + cumsum(band), ~sources), 2 + int(band.sum())
    ends = nodes[ends]
    if count <= _MAX_BAND:
        return _cut(count, ends, capacities, progress)[nodes]
    graph = adjacency(count, ends.compress(ends.min(axis=0) > 1, axis=1).T)
    clusters = coarsen(graph.indptr.astype(np.int64), graph.indices.astype(np.int32))[0]
    coarse = clusters.astype(np.int64)[ends]
    sides = _cut(int(clusters.max()) + 1, coarse, capacities, progress)
    near = groups.present(coarse.compress(np.not_equal(*sides[coarse]), axis=1), len(sides))
    for _ in range(_RINGS - 1):
        near[:2] = False
        near[coarse.compress(np.logical_or(*near[coarse]), axis=1)] = True
    near[:2] = False
    band = near[clusters]
    narrowed = np.where(band, 1 + cumsum(band), ~sides[clusters])
    return _cut(2 + int(band.sum()), narrowed[ends], capacities, progress)[narrowed[nodes]]


def _cut(count: int, ends: Ints, capacities: Ints, progress: Progress) -> Bools:
    """`minimum_cut`, without the edges that contraction has made loops."""
    links = np.flatnonzero(ends[0] != ends[1])
    return minimum_cut(count, ends.take(links, axis=1), capacities[links], progress)
