"""The directed graph of the edges that a seam can follow, and the dual graph of the faces."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, arange, cumsum
from ...geometry import groups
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
        vectors = charts.vertices.take(heads, axis=0) - charts.vertices.take(tails, axis=0)
        lengths = np.sqrt(np.einsum("kd,kd->k", vectors, vectors))
        inverses = groups.divide(1.0 * (charts.twins[corners] >= 0), lengths)
        means = groups.means(islands, lengths, charts.count)
        lengths = np.maximum(groups.divide(lengths, means[islands], 1.0), _MIN_LENGTH)
        lengths[charts.twins[corners] < 0] = 0
        costs = lengths * costs[charts.surface.corner_edges[corners]] * tie_breaks(corners)
        directions = vectors * inverses[:, None]
        tails, heads = np.append(tails, heads), np.append(heads, tails)
        order = np.argsort(tails, kind="stable")
        edges = np.tile(arange(len(corners)), 2)[order]
        return cls(
            _row_starts(tails, len(charts.sources)),
            tails[order],
            heads[order],
            corners[edges],
            lengths[edges],
            costs[edges],
            np.concatenate([directions, -directions]).take(order, axis=0),
        )

    @classmethod
    def dual(cls, inner: InnerEdges, costs: Floats) -> "EdgeGraph":
        """The surface's faces, joined across these edges at these positive costs (k,)."""
        charts, faces = inner.charts, inner.charts.surface.corner_faces()
        at_corners = np.zeros(len(faces))
        at_corners[inner.corners] = costs
        corners = np.flatnonzero(at_corners)  # which are in the order of their faces
        tails, heads, costs = faces[corners], faces[charts.twins[corners]], at_corners[corners]
        starts = _row_starts(tails, len(charts.face_islands))
        return cls(starts, tails, heads, corners, costs, costs, np.zeros((len(corners), 3)))


def _row_starts(tails: Ints, count: int) -> Ints:
    return np.append(0, cumsum(np.bincount(tails, minlength=count)))


def tie_breaks(numbers: Ints) -> Floats:
    """Factors just above 1, from the golden-ratio low-discrepancy sequence."""
    multiples = numbers * (np.sqrt(5) - 1) / 2
    return 1 + TIE_BREAK * (multiples - np.floor(multiples))
