"""More points on a coarse surface, so that vertex-triangle contact keeps its edges apart too."""

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, arange
from ...geometry.graphs import distinct_rows, incidence

MAX_LEVELS = 2


def subdivided(points: Floats, triangles: Ints, length: float) -> tuple[sparse.csr_array, Ints]:
    """Midpoint subdivision, while most edges are longer than `length`.

    Returns the matrix that takes the (n, 3) points to the new ones, and the new triangles.
    """
    matrix = sparse.csr_array(sparse.eye_array(len(points)))
    for _ in range(MAX_LEVELS):
        count, edges = matrix.shape[0], np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
        if np.median(np.linalg.norm(np.diff((matrix @ points)[edges], axis=1), axis=2)) <= length:
            break
        first, edge_of = distinct_rows(edges)
        halves = incidence(arange(len(first)).repeat(2), edges[first].ravel(), (len(first), count))
        matrix = sparse.csr_array(sparse.vstack([matrix, halves @ matrix / 2]))
        points_of = np.column_stack([triangles, count + edge_of.reshape(-1, 3)])
        triangles = points_of[:, [0, 3, 5, 1, 4, 3, 2, 5, 4, 3, 4, 5]].reshape(-1, 3)
    return matrix, triangles
