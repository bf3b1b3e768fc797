"""Biharmonic interpolation of values at a few vertices of a mesh, by its graph Laplacian."""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import adjacency, graph_laplacian
from ...linalg import SparseSolver
from ..proxy.soup import weld


class BiharmonicInterpolation:
    """The interpolant with the least squared Laplacian, which fades to zero outside a band.

    Only edges are used, so any mesh will do. Coincident vertices get the same value.
    """

    def __init__(self, vertices: Floats, edges: Ints, known: Ints, band: Bools) -> None:
        """Values are given at the `known` ones of (n, 3) vertices, and found in the (n,) band."""
        first, self._welded = weld(vertices)
        count = len(first)
        edges = self._welded[edges]
        edges = edges[edges[:, 0] != edges[:, 1]]
        self._known = self._welded[known]
        given = groups.present(self._known, count)
        pieces = components_of_edges(count, edges)
        self._free = band[first] & ~given & np.isin(pieces, pieces[given])

        graph = sparse.coo_array(adjacency(count, edges))
        points = vertices[first]
        graph.data = 1 / np.linalg.norm(points[graph.row] - points[graph.col], axis=1)
        laplacian = graph_laplacian(graph)
        self._coupling = laplacian[self._free] @ laplacian
        if self._free.any():
            self._solve = SparseSolver(self._coupling[:, self._free]).factor()

    def __call__(self, known: Floats) -> Floats:
        """The (n, j) values everywhere, from the (k, j) known ones."""
        values = groups.means(self._known, known, len(self._free))
        if self._free.any():
            values[self._free] = self._solve(-(self._coupling @ values))
        return values[self._welded]
