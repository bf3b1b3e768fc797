"""The directed graph of the edges that a seam can follow, and the dual graph of the faces."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import groups
from ...geometry.measures import unit_vectors
from ..islands.charts import Charts
from .inner_edges import InnerEdges

# Symmetric meshes have many paths of equal cost. Costs are perturbed by this fraction, by corner
# index, so that the choice among them is not left to rounding in the model's position and size.
TIE_BREAK = 1e-3
# No edge is shorter than this fraction of its island's mean, so that none is free.
_MIN_LENGTH = 1e-3


class EdgeGraph(NamedTuple):
    """Each edge as two arcs, in compressed rows by tail vertex. Boundary edges cost nothing."""

    starts: Ints  # (n + 1,) each vertex's first arc
    tails: Ints  # (arcs,)
    heads: Ints  # (arcs,)
    corners: Ints  # (arcs,) a half-edge of the arc's edge
    lengths: Floats  # (arcs,) in units of the island's mean edge length
    costs: Floats  # (arcs,)
    directions: Floats  # (arcs, 3) of length 1, or 0 where a path may turn freely

    @classmethod
    def of(cls, charts: Charts, costs: Floats) -> "EdgeGraph":
        """The polygon edges of these charts, at these costs (e,) for each unit of length."""
        corners = charts.corners[charts.twins[charts.corners] < charts.corners]
        tails, heads = charts.endpoints(corners)
        islands = charts.vertex_islands[tails]
        vectors = charts.vertices[heads] - charts.vertices[tails]
        lengths = np.linalg.norm(vectors, axis=1)
        means = groups.means(islands, lengths, charts.count)
        lengths = np.maximum(groups.divide(lengths, means[islands], 1.0), _MIN_LENGTH)
        lengths[charts.twins[corners] < 0] = 0
        costs = lengths * costs[charts.surface.corner_edges[corners]] * tie_breaks(corners)
        directions = unit_vectors(vectors) * (lengths > 0)[:, None]
        return cls._both_ways(
            len(charts.sources), tails, heads, corners, lengths, costs, directions
        )

    @classmethod
    def dual(cls, inner: InnerEdges, crossable: Bools, costs: Floats) -> "EdgeGraph":
        """The surface's faces, joined across these edges (k,) at these costs (k,)."""
        (left, right), costs = inner.faces[:, crossable], costs[crossable]
        corners, free = inner.corners[0, crossable], np.zeros((len(costs), 3))
        return cls._both_ways(len(inner.face_areas), left, right, corners, costs, costs, free)

    @classmethod
    def _both_ways(
        cls,
        count: int,
        tails: Ints,
        heads: Ints,
        corners: Ints,
        lengths: Floats,
        costs: Floats,
        directions: Floats,
    ) -> "EdgeGraph":
        tails, heads = np.append(tails, heads), np.append(heads, tails)
        order = np.argsort(tails, kind="stable")
        starts = np.append(0, cumsum(np.bincount(tails, minlength=count)))
        edges = order % max(len(corners), 1)
        directions = np.concatenate([directions, -directions])[order]
        return cls(
            starts,
            tails[order],
            heads[order],
            corners[edges],
            lengths[edges],
            costs[edges],
            directions,
        )


def tie_breaks(numbers: Ints) -> Floats:
    """Factors just above 1, from the golden-ratio low-discrepancy sequence."""
    return 1 + TIE_BREAK * (numbers * (np.sqrt(5) - 1) / 2 % 1)
