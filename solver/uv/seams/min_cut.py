"""Minimum cuts on the dual graph, within a band between two sets of faces (Katz and Tal 2003)."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.max_flow import minimum_cut
from ...runtime.progress import Progress
from ...runtime.threads import parallel_map
from .edge_graph import EdgeGraph
from .inner_edges import InnerEdges
from .shortest_paths import ShortestPaths

# The band between two faces, as a fraction of their distance. A wider one finds narrower necks.
BAND_WIDTH = 0.6
_CAPACITY = 200  # flows are integers: this is the capacity of an edge of median cost


class MinCuts:
    """Cuts between the faces of some charts. `costs` (e,) are for each unit of length."""

    def __init__(self, inner: InnerEdges, costs: Floats, progress: Progress) -> None:
        # Under the full costs, a cut would go in steps towards every hidden place.
        self.inner, self._costs = inner, np.sqrt(costs[inner.edges]) * inner.lengths
        self._progress, self.dual = progress, EdgeGraph.dual(inner, inner.steps + 1e-300)

    def near_border(self, faces: Ints, reach: float) -> Bools:
        """(k,) the best cut within reach of the border of these faces."""
        inside = groups.present(faces, len(self.inner.face_areas))
        at_border = self.inner.faces.compress(np.not_equal(*inside[self.inner.faces]), axis=1)
        distances = ShortestPaths(self.dual, at_border.ravel(), limit=2 * reach).costs
        deepest = distances[faces].max()
        band = distances < np.where(inside, min(reach, deepest / 2), reach)
        return self.separating(inside & ~band, band)

    def between(self, one: Ints, other: Ints) -> Bools:
        """(k,) the best cut about halfway between two sets of faces, in each island with both."""
        charts = self.inner.charts
        near, far = parallel_map(lambda faces: ShortestPaths(self.dual, faces).costs, (one, other))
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
        inner, sides = self.inner, sources
        links = np.flatnonzero(np.logical_or(*band[inner.faces]))
        if len(links):
            ends, costs = inner.faces.take(links, axis=1), self._costs[links]
            scaled = _CAPACITY * np.minimum(groups.divide(costs, np.median(costs)), 1e3)
            capacities = 1 + scaled.astype(np.int64)
            sides = minimum_cut(sources, band, ends, capacities, self._progress)
        return np.not_equal(*sides[inner.faces])
