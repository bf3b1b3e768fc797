"""Where Catmull-Clark subdivision takes a cage's vertices, by a regular grid's limit stencil."""

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...geometry.graphs import adjacency, distinct_rows, element_edges, row_normalised
from ...geometry.groups import present
from .worn import WornMesh

# Each iteration of the inverse leaves a fraction of the error, which is small for smooth moves.
ITERATIONS = 3


class LimitPositions:
    """The linear map from a mesh's N vertices to its surface: the identity, unless it is a cage."""

    def __init__(self, mesh: WornMesh) -> None:
        count = len(mesh.whole())
        self._matrix = identity = sparse.csr_array(sparse.eye_array(count))
        if mesh.subdivided_edges is None:
            return
        sides = np.sort(element_edges(mesh.whole_triangles()))
        first, edge_of = distinct_rows(sides)
        boundary = sides[first[np.bincount(edge_of) == 1]]
        is_inner = ~present(boundary.ravel(), count)
        inner = adjacency(count, mesh.space.mirror_cells(mesh.subdivided_edges))
        for graph, shares in (inner, 2 / 3 * is_inner), (adjacency(count, boundary), 1 / 3):
            scales = sparse.diags_array(shares * (graph.sum(axis=1) > 0))
            self._matrix = self._matrix + scales @ (row_normalised(graph) - identity)

    def __call__(self, cage: Floats) -> Floats:
        """(N, 3) on the surface."""
        return self._matrix @ cage

    def inverse(self, moves: Floats) -> Floats:
        """(N, 3) the moves of the cage that give the surface these, by Richardson iteration."""
        found = moves
        for _ in range(ITERATIONS):
            found = found + (moves - self._matrix @ found)
        return found
