"""The BVH over triangles in space: the nearest point that faces a given way, and shadow rays.

Each node also bounds its triangles' normals, so a search skips all that faces away.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats2, Floats3, Ints, Ints1, arange
from ..runtime.kernels import inline, kernel, subroutine
from ..runtime.threads import parallel_for, parallel_tasks
from .bvh import build_bvh
from .surfaces import Vector, closest_weights, cross, dot, minus, offset_from, row_of

LEAF = 4  # triangles
STACK = 64  # the nodes that a search may have pending


class TriangleTree(NamedTuple):
    """k triangles in the tree's order. The last is repeated to fill its leaf."""

    boxes: Floats2
    normal_boxes: Floats2
    corners: Floats3  # (k, 3, 3)
    normals: Floats2  # (k, 3) of length 1, or 0 with no area
    order: Ints  # (k,) each one's index as it was given

    @classmethod
    def of(cls, corners: Floats3, clockwise: Bools) -> "TriangleTree":
        """Of one or more finite triangles (t, 3, 3), by median splits along the longest axis.

        Those that are `clockwise` (t,) face the other way than they are wound.
        """
        order, centres = arange(len(corners)), corners[:, 0] + corners[:, 1] + corners[:, 2]
        capacity = LEAF << ((len(order) - 1) // LEAF).bit_length()
        part = max(capacity // 4, LEAF)
        _partition(0, 1, capacity, part, centres, order)
        parallel_for(_partition, -(-len(order) // part), part, LEAF, centres, order, grain=1)
        order = np.pad(order, (0, -len(order) % LEAF), mode="edge")
        corners, normals = corners.take(order, axis=0), np.empty((len(order), 3))
        parallel_for(_unit_normals, len(order), corners, normals)
        normals[clockwise[order]] *= -1
        groups = np.zeros(len(order) // LEAF, np.int64)
        boxes, normal_boxes = parallel_tasks(
            lambda: build_bvh(corners.reshape(-1, 3 * LEAF, 3), groups),
            lambda: build_bvh(normals.reshape(-1, LEAF, 3), groups),
        )
        return cls(boxes, normal_boxes, corners, normals, order)


@kernel
def _partition(start: int, stop: int, span: int, least: int, points: Floats2, order: Ints1) -> None:
    """Halve these runs of `span` rows down to runs of `least`, in place, by Hoare's quickselect."""
    begin, end = start * span, min(stop * span, len(order))
    while span > least:
        for first in range(begin, end - span // 2, span):
            left, middle, right = first, first + span // 2, min(first + span, end) - 1
            axis, widest = 0, -1.0
            for k in range(3):
                low, high = np.inf, -np.inf
                for row in range(left, right + 1):
                    low, high = min(low, points[row, k]), max(high, points[row, k])
                if high - low > widest:
                    axis, widest = k, high - low
            while left < right:
                pivot, i, j = points[middle, axis], left, right
                while i <= j:
                    while points[i, axis] < pivot:
                        i += 1
                    while points[j, axis] > pivot:
                        j -= 1
                    if i <= j:
                        order[i], order[j] = order[j], order[i]
                        for k in range(3):
                            points[i, k], points[j, k] = points[j, k], points[i, k]
                        i, j = i + 1, j - 1
                left, right = i if j < middle else left, j if middle < i else right
        span //= 2


@inline
def triangle_at(corners: Floats3, t: int) -> tuple[Vector, Vector, Vector]:
    """The first three components of each corner of triangle t, of (k, 3, d)."""
    a = corners[t, 0, 0], corners[t, 0, 1], corners[t, 0, 2]
    b = corners[t, 1, 0], corners[t, 1, 1], corners[t, 1, 2]
    return a, b, (corners[t, 2, 0], corners[t, 2, 1], corners[t, 2, 2])


@inline
def unit(vector: Vector) -> Vector:
    """At length 1, unless it is zero."""
    scale = 1 / np.sqrt(dot(vector, vector) + 1e-300)
    return scale * vector[0], scale * vector[1], scale * vector[2]


@kernel
def _unit_normals(start: int, stop: int, corners: Floats3, normals: Floats2) -> None:
    for t in range(start, stop):
        a, b, c = triangle_at(corners, t)
        normals[t, 0], normals[t, 1], normals[t, 2] = unit(cross(minus(b, a), minus(c, a)))


@inline
def _gap(low: float, high: float, value: float) -> float:
    """The square of the distance to an interval."""
    gap = max(max(low - value, value - high), 0.0)
    return gap * gap


@inline
def _box_gap(boxes: Floats2, node: int, point: Vector) -> float:
    x = _gap(boxes[node, 0], boxes[node, 3], point[0])
    y = _gap(boxes[node, 1], boxes[node, 4], point[1])
    return x + y + _gap(boxes[node, 2], boxes[node, 5], point[2])


@inline
def _span_gap(a: float, b: float, c: float, value: float) -> float:
    return _gap(min(a, min(b, c)), max(a, max(b, c)), value)


@inline
def _may_face(boxes: Floats2, node: int, way: Vector) -> bool:
    x = max(boxes[node, 0] * way[0], boxes[node, 3] * way[0])
    y = max(boxes[node, 1] * way[1], boxes[node, 4] * way[1])
    return x + y + max(boxes[node, 2] * way[2], boxes[node, 5] * way[2]) > 0


@inline
def nearest_facing(
    boxes: Floats2,
    normal_boxes: Floats2,
    corners: Floats3,
    normals: Floats2,
    point: Vector,
    way: Vector,
    reach: float,
    hint: int,
    stack: Ints1,
) -> tuple[int, Vector]:
    """The nearest triangle within reach whose normal is under 90° from `way`, or −1; and where.

    The search climbs from the leaf of the triangle `hint`, so one that is near makes it short.
    """
    leaves, best, found, least = len(boxes) // 2, -1, (1.0, 0.0, 0.0), reach * reach
    above = leaves + hint // LEAF
    stack[0], count = above, 1
    while count or above > 1:
        if count:
            count -= 1
            node = stack[count]
        else:
            node, above = above ^ 1, above >> 1
        if _box_gap(boxes, node, point) >= least or not _may_face(normal_boxes, node, way):
            continue
        if node < leaves:
            is_right = _box_gap(boxes, 2 * node + 1, point) < _box_gap(boxes, 2 * node, point)
            stack[count], stack[count + 1] = 2 * node + 1 - is_right, 2 * node + is_right
            count += 2
            continue
        for k in range(LEAF):
            t = LEAF * (node - leaves) + (hint + k) % LEAF
            a, b, c = triangle_at(corners, t)
            gap = _span_gap(a[0], b[0], c[0], point[0]) + _span_gap(a[1], b[1], c[1], point[1])
            gap += _span_gap(a[2], b[2], c[2], point[2])
            height = dot(minus(point, a), row_of(normals, t))
            if max(gap, height * height) < least and dot(row_of(normals, t), way) > 0:
                weights = closest_weights(point, (a, b, c))
                offset = offset_from(point, (a, b, c), weights)
                if dot(offset, offset) < least:
                    best, found, least = t, weights, dot(offset, offset)
    return best, found


@subroutine
def is_blocked(
    boxes: Floats2, corners: Floats3, start: Vector, along: Vector, own: int, stack: Ints1
) -> bool:
    """Whether the segment from a point of triangle `own`, to `start + along`, meets another."""
    leaves, inverse = len(boxes) // 2, (1 / along[0], 1 / along[1], 1 / along[2])
    above = leaves + own // LEAF
    stack[0], count = above, 1
    while count or above > 1:
        if count:
            count -= 1
            node = stack[count]
        else:
            node, above = above ^ 1, above >> 1
        near, far = 0.0, 1.0
        for k in range(3):
            first = 0 if inverse[k] >= 0 else 3
            near = max(near, (boxes[node, k + first] - start[k]) * inverse[k])
            far = min(far, (boxes[node, k + 3 - first] - start[k]) * inverse[k])
        if near > far:
            continue
        if node < leaves:
            stack[count], stack[count + 1] = 2 * node, 2 * node + 1
            count += 2
            continue
        for t in range(LEAF * (node - leaves), LEAF * (node - leaves + 1)):
            a, b, c = triangle_at(corners, t)
            pa, pb, pc = minus(a, start), minus(b, start), minus(c, start)
            across = cross(pa, pb)
            u, v, w = dot(across, along), dot(cross(pb, pc), along), dot(cross(pc, pa), along)
            is_inside = min(u, v, w) >= 0 or max(u, v, w) <= 0
            if is_inside and 1e-5 < dot(across, pc) / (u + v + w) <= 1:
                return True
    return False
