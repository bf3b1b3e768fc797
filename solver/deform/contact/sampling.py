"""The points at which contact is tested: more than a coarse mesh has, fewer than a dense one."""

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, arange
from ...geometry import groups
from ...geometry.graphs import distinct_rows, incidence
from ...geometry.measures import normals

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


def bisected(points: Floats, triangles: Ints, length: float) -> tuple[sparse.csr_array, Ints]:
    """Longest-edge bisection, until no edge is longer than `length`. Returns as `subdivided`."""
    matrix, done = sparse.csr_array(sparse.eye_array(len(points))), [triangles[:0]]
    while len(triangles):
        count, corners = matrix.shape[0], (matrix @ points)[triangles]
        lengths = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
        long = lengths.max(axis=1) > length
        done.append(triangles[~long])
        order = (lengths[long].argmax(axis=1)[:, None] + arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[long], order, axis=1).T
        first, edge_of = distinct_rows(np.sort(np.column_stack([a, b])))
        middles = count + edge_of
        matrix = sparse.csr_array(
            sparse.vstack([matrix, (matrix[a[first]] + matrix[b[first]]) / 2])
        )
        triangles = np.vstack([np.column_stack([a, middles, c]), np.column_stack([middles, b, c])])
    return matrix, np.vstack(done)


def thinned(points: Floats, triangles: Ints, spacing: float) -> tuple[Ints, Floats]:
    """One vertex for each voxel of this width and each way of facing, and the area of each."""
    directions = vertex_normals(points, triangles)
    facing = np.hstack([directions, -directions]).argmax(axis=1)
    first, voxels = distinct_rows(np.column_stack([(points // spacing).astype(np.int64), facing]))
    return first, groups.sums(voxels, vertex_areas(points, triangles), len(first))


def vertex_normals(points: Floats, triangles: Ints) -> Floats:
    """(n, 3) the sum of the area-weighted normals around each vertex, not normalised."""
    return groups.sums(triangles.ravel(), normals(points, triangles).repeat(3, axis=0), len(points))


def vertex_areas(points: Floats, triangles: Ints) -> Floats:
    """(n,) a third of the area of the triangles around each vertex."""
    thirds = np.linalg.norm(normals(points, triangles), axis=1).repeat(3) / 6
    return groups.sums(triangles.ravel(), thirds, len(points))
