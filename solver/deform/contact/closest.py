"""Closest points on a surface, tracked by walking from triangle to triangle.

A walk ends in a local minimum of the distance. So a point stays with its own part of a surface,
even where another part has passed through that one.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Floats2, Ints, Ints1, Ints2, arange
from ...geometry.graphs import incidence
from ...geometry.measures import diagonal, normals, unit_vectors
from ...geometry.rays import segment_hits
from ...geometry.surfaces import closest_weights, corners_of, dot, offset_from, row_of
from ...runtime.kernels import kernel
from ...runtime.threads import parallel_for
from .sampling import vertex_normals

# A point within this fraction of the surface's size is on it.
ON_SURFACE = 1e-5
# Rays go nearly along an axis, which is fast, but not exactly, or they would meet edges.
_RAY = np.array([2**0.5 / 1000, 1.0, 3**0.5 / 1000])


class Closest(NamedTuple):
    """The points of a surface that are closest to k others."""

    triangles: Ints  # (k,)
    weights: Floats  # (k, 3) barycentric
    points: Floats  # (k, 3)
    normals: Floats  # (k, 3) interpolated, at length 1

    def heights(self, points: Floats) -> Floats:
        """(k,) how far these points are above the tangent planes."""
        return np.einsum("ki,ki->k", points - self.points, self.normals)


class SkinSurface:
    """A welded surface whose (t, 3) triangles face outwards."""

    def __init__(self, points: Floats, triangles: Ints, like: "SkinSurface | None" = None) -> None:
        """`like` has the same triangles, and lends its adjacency."""
        self.points, self.triangles = np.ascontiguousarray(points), np.ascontiguousarray(triangles)
        self.normals = unit_vectors(vertex_normals(points, triangles))
        if like is None:
            shape = len(points), len(triangles)
            fans = incidence(triangles.ravel(), arange(triangles.size) // 3, shape)
        self.fans: tuple[Ints, Ints] = (
            like.fans if like else (fans.indptr.astype(np.int64), fans.indices.astype(np.int64))
        )

    def at(self, triangles: Ints, weights: Floats) -> Closest:
        """The points with these barycentric weights."""
        corners = self.triangles.take(triangles, axis=0)
        points, normals = (
            np.einsum("kc,kci->ki", weights, each.take(corners, axis=0))
            for each in (self.points, self.normals)
        )
        return Closest(triangles, weights, points, unit_vectors(normals))

    def closest(self, points: Floats, starts: Ints | None = None) -> Closest:
        """For (k, 3) points, walking from these triangles; by default, from the nearest one."""
        found = self.nearby_triangles(points) if starts is None else starts.copy()
        weights, mesh = np.empty((len(points), 3)), (self.points, self.triangles, *self.fans)
        parallel_for(_walk, len(points), *mesh, np.ascontiguousarray(points), found, weights)
        return self.at(found, weights)

    def nearby_triangles(self, points: Floats) -> Ints:
        """(k,) the triangle whose centroid is nearest to each point."""
        return self._tree.query(points)[1].astype(np.int64)

    def facing(self, triangles: Ints) -> Floats:
        """(k, 3) roughly the normals of these triangles."""
        return self.normals.take(self.triangles[triangles, 0], axis=0)

    def is_outside(self, points: Floats) -> Bools:
        """(k,) which points are above their closest point, and inside no other part either."""
        size = diagonal(self.points)
        ends = points + diagonal(np.vstack([points, self.points])) * _RAY
        rays, hit, _ = segment_hits(points, ends, self.points, self.triangles)
        leaves = np.sign(normals(self.points, self.triangles[hit]) @ _RAY)
        is_above = self.closest(points).heights(points) > ON_SURFACE * size
        return is_above & (np.bincount(rays, leaves, len(points)) <= 0)

    @cached_property
    def _tree(self) -> KDTree:
        centroids = sum(self.points.take(each, axis=0) for each in self.triangles.T) / 3
        return KDTree(centroids, balanced_tree=False, compact_nodes=False)


@kernel
def _walk(
    start: int,
    stop: int,
    vertices: Floats2,
    triangles: Ints2,
    fan_starts: Ints1,
    fans: Ints1,
    points: Floats2,
    found: Ints1,
    weights: Floats2,
) -> None:
    """Go on to the closest triangle round the nearest corner, until none is closer."""
    for k in range(start, stop):
        point, least, last = row_of(points, k), np.inf, -1
        vertex = triangles[found[k], 0]
        weights[k, 0], weights[k, 1], weights[k, 2] = 1.0, 0.0, 0.0
        while vertex != last:
            last = vertex
            for entry in range(fan_starts[last], fan_starts[last + 1]):
                corners = corners_of(vertices, triangles, fans[entry])
                u, v, w = closest_weights(point, corners)
                offset = offset_from(point, corners, (u, v, w))
                if dot(offset, offset) < least:
                    least, found[k] = dot(offset, offset), fans[entry]
                    weights[k, 0], weights[k, 1], weights[k, 2] = u, v, w
                    vertex = triangles[found[k], 0 if u >= max(v, w) else 1 if v >= w else 2]
