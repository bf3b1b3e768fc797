"""Triangles in space: closest points, and the pairs that cross.

Candidates come from the planar BVH, built on the projection along the mesh's thinnest axis.
"""

import numpy as np

from ..arrays import Bools, Bools1, Floats, Floats1, Floats2, Ints, Ints2
from ..runtime.kernels import inline, kernel, subroutine
from .bvh import build_bvh, morton_order, next_overlap

Vector = tuple[float, float, float]

# An edge crosses a triangle only if its ends are clear of the plane by this fraction of its length.
_TOUCHING = 1e-6


@inline
def row_of(points: Floats2, row: int) -> Vector:
    """One of (n, 3) points."""
    return points[row, 0], points[row, 1], points[row, 2]


@inline
def minus(a: Vector, b: Vector) -> Vector:
    """The difference a − b."""
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def corners_of(points: Floats2, triangles: Ints2, t: int) -> tuple[Vector, Vector, Vector]:
    """The corners of triangle t."""
    a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
    return row_of(points, a), row_of(points, b), row_of(points, c)


@inline
def offset_from(point: Vector, corners: tuple[Vector, Vector, Vector], weights: Vector) -> Vector:
    """The vector to a point from the point of a triangle that has these barycentric weights."""
    a, b, c = corners
    x, y, z = (a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2])
    return minus(point, (dot(x, weights), dot(y, weights), dot(z, weights)))


@subroutine
def closest_weights(point: Vector, corners: tuple[Vector, Vector, Vector]) -> Vector:
    """The barycentric weights of the point of a triangle that is closest to `point`."""
    a, b, c = corners
    ab, ac, ap = minus(b, a), minus(c, a), minus(point, a)
    normal = cross(ab, ac)
    area = dot(normal, normal)
    if area > 0:
        v, w = dot(cross(ap, ac), normal) / area, dot(cross(ab, ap), normal) / area
        if v >= 0 and w >= 0 and v + w <= 1:
            return 1 - v - w, v, w
    best, least = (1.0, 0.0, 0.0), np.inf
    for k in range(3):
        edge = minus(corners[(k + 1) % 3], corners[k])
        s = dot(minus(point, corners[k]), edge) / max(dot(edge, edge), 1e-300)
        s = min(max(s, 0.0), 1.0)
        cycle = 1 - s, s, 0.0
        weights = cycle[(3 - k) % 3], cycle[(4 - k) % 3], cycle[(5 - k) % 3]
        offset = offset_from(point, corners, weights)
        if dot(offset, offset) < least:
            best, least = weights, dot(offset, offset)
    return best


def projected(points: Floats) -> Floats:
    """(n, 2) points (n, 3) without the coordinate in which they vary least."""
    return np.delete(points, _thinnest_axis(points), axis=1)


def _thinnest_axis(points: Floats) -> int:
    return int(points.std(axis=0).argmin())


def crossing_triangles(points: Floats, triangles: Ints, among: Bools | None = None) -> Ints:
    """The pairs (k, 2) of triangles that pass through each other and share no vertex.

    With `among` (t,), only the pairs that include one of those.
    """
    flat, group = projected(points)[triangles], np.zeros(len(triangles), np.int64)
    order = morton_order(flat[:, 0], group)
    queried = np.ones(len(order), bool) if among is None else among[order]
    mesh = build_bvh(flat[order], group), np.ascontiguousarray(points), triangles[order], queried
    depths = points[:, _thinnest_axis(points)][mesh[2].T]
    bounds, pairs = (depths.min(axis=0), depths.max(axis=0)), np.empty((len(order), 2), np.int64)
    while (count := _list_crossings(*mesh, *bounds, pairs)) > len(pairs):
        pairs = np.empty((count, 2), np.int64)
    return order[pairs[:count]]


@subroutine
def _pierces(points: Floats2, triangles: Ints2, first: int, second: int) -> bool:
    """Whether an edge of the first triangle passes through the second."""
    ends, (a, b, c) = corners_of(points, triangles, first), corners_of(points, triangles, second)
    normal = cross(minus(b, a), minus(c, a))
    for k in range(3):
        p, q = ends[k], ends[(k + 1) % 3]
        above, below, edge = dot(minus(p, a), normal), dot(minus(q, a), normal), minus(q, p)
        clearance = _TOUCHING**2 * dot(edge, edge) * dot(normal, normal)
        if above * below < 0 and min(above * above, below * below) > clearance:
            pa, pb, pc = minus(a, p), minus(b, p), minus(c, p)
            u, v, w = dot(cross(pa, pb), edge), dot(cross(pb, pc), edge), dot(cross(pc, pa), edge)
            if min(u, v, w) >= 0 or max(u, v, w) <= 0:
                return True
    return False


@kernel
def _list_crossings(
    boxes: Floats2,
    points: Floats2,
    triangles: Ints2,
    queried: Bools1,
    low: Floats1,
    high: Floats1,
    pairs: Ints2,
) -> int:
    """Write as many pairs as there is room for, and count them all.

    `low` and `high` bound each triangle along the axis that the boxes lack.
    """
    leaves, count = len(boxes) // 2, 0
    for s in range(len(triangles)):
        leaf = next_overlap(boxes, leaves + s, 0, True) if queried[s] else 0
        while leaf:
            t = leaf - leaves
            leaf = next_overlap(boxes, leaves + s, leaf, True)
            if (queried[t] and t <= s) or low[t] > high[s] or high[t] < low[s]:
                continue
            skip = False
            for i in range(3):
                for j in range(3):
                    skip |= triangles[s, i] == triangles[t, j]
            if not skip and _pierces(points, triangles, s, t) | _pierces(points, triangles, t, s):
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1] = s, t
                count += 1
    return count
