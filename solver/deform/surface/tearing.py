"""Whether a surface that was carried along with a body is torn, whatever became of the proxy.

Deform and Bake refuse a shape that is torn: where an edge grows four times as much as the proxy
near it, or an edge of a follower four times as much as the body near it. An edge between two pins
may have any length. Drag and Live do not check this.
"""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Indices, Ints
from ...errors import UserError
from ...geometry import groups
from ...geometry.graphs import element_edges

# An edge is torn if it grows this many times more than any edge of the body near it does,
TORN = 4.0
# and by this fraction of the body's size beyond that, so that the tear can be seen.
VISIBLE = 0.005
NEIGHBOURS = 8  # vertices of the body that are near a point

_SEPARATE = "It lies on parts of the body that move apart: separate it there, or use a milder shape"
_EASE = "Move them less, or pin more vertices around them"


class TearTest:
    """For one surface of k points, on one body of n. A proxy is the body of what it carries."""

    def __init__(
        self,
        body: Floats,
        body_elements: Indices,
        points: Floats,
        triangles: Ints,
        pinned: Bools | None = None,
    ) -> None:
        """An edge between two of the (k,) `pinned` points is as the artist placed it."""
        self._body_edges = element_edges(body_elements.astype(np.int64))
        edges = element_edges(triangles)
        self._edges = edges if pinned is None else edges[~pinned[edges].all(axis=1)]
        self._body_lengths = _lengths(body, self._body_edges)
        self._lengths, self._size = _lengths(points, self._edges), np.ptp(body, axis=0).max()
        self._near = KDTree(body).query(points, range(1, min(NEIGHBOURS, len(body)) + 1))[1]

    def torn_edges(self, body: Floats, points: Floats) -> Ints:
        """(e, 2) those that are torn at these (k, 3) points, on this (n, 3) shape of the body."""
        growth = groups.divide(_lengths(body, self._body_edges), self._body_lengths)
        scale = np.median(growth)
        around = groups.maxima(self._body_edges.ravel(), growth.repeat(2), len(body))
        nearby = np.maximum(around[self._near].max(axis=1), scale)[self._edges].max(axis=1)
        limits = TORN * nearby * self._lengths + VISIBLE * scale * self._size
        return self._edges[~(_lengths(points, self._edges) <= limits)]

    def require_whole(self, body: Floats, points: Floats, name: str, shape_name: str = "") -> None:
        """Raise if an edge is torn. A shape with no name is a pose by pins."""
        if len(self.torn_edges(body, points)):
            cause, remedy = (f'"{shape_name}"', _SEPARATE) if shape_name else ("The pins", _EASE)
            raise UserError(f'{cause} would tear "{name}", so nothing was changed. {remedy}')


def _lengths(points: Floats, edges: Ints) -> Floats:
    vectors = points.take(edges[:, 0], axis=0) - points.take(edges[:, 1], axis=0)
    return np.sqrt(np.einsum("ki,ki->k", vectors, vectors))
