"""The BVH over triangles in space: the nearest point that faces a given way, and shadow rays.

Each node also bounds its triangles' normals, so a search skips all that faces away.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Bools1, Floats1, Floats2, Floats3, Floats4, Ints, Ints1, arange
from ..runtime.kernels import inline, kernel, subroutine
from ..runtime.threads import parallel_for
from .bvh import build_bvh
from .surfaces import Vector, cross, dot, minus

LEAF = 8  # triangles
_AXIS_SAMPLES = 64  # the points that choose a split's axis
STACK = 64  # the nodes that a search may have pending


class TriangleTree(NamedTuple):
    """k triangles in the tree's order. The last is repeated to fill its leaf."""

    boxes: Floats2
    normal_boxes: Floats2
    blocks: Floats3  # (k / LEAF, 12, LEAF) corners and normal, so that a leaf's loop vectorises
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
        leaves = len(order) // LEAF
        blocks, bounds = np.empty((leaves, 12, LEAF)), np.empty((2, leaves, 2, 3))
        parallel_for(_fill_blocks, leaves, corners, clockwise, order, blocks, bounds)
        boxes, normal_boxes = (build_bvh(each, np.zeros(leaves, np.int64)) for each in bounds)
        return cls(boxes, normal_boxes, blocks, order)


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
                for row in range(left, right + 1, 1 + span // _AXIS_SAMPLES):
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


@inline
def _lane(blocks: Floats3, leaf: int, first: int, k: int) -> Vector:
    return blocks[leaf, first, k], blocks[leaf, first + 1, k], blocks[leaf, first + 2, k]


@inline
def leaf_triangle(blocks: Floats3, leaf: int, k: int) -> tuple[Vector, Vector, Vector]:
    """The corners of a leaf's triangle k."""
    return _lane(blocks, leaf, 0, k), _lane(blocks, leaf, 3, k), _lane(blocks, leaf, 6, k)


@inline
def leaf_normal(blocks: Floats3, leaf: int, k: int) -> Vector:
    """Its normal, which is of length 1, or 0 if it has no area."""
    return _lane(blocks, leaf, 9, k)


@kernel
def _fill_blocks(
    start: int,
    stop: int,
    corners: Floats3,
    clockwise: Bools1,
    order: Ints1,
    blocks: Floats3,
    bounds: Floats4,
) -> None:
    """`bounds` (2, leaves, 2, 3) gets the least and the greatest corners, and normals."""
    for leaf in range(start, stop):
        for k in range(LEAF):
            t = order[LEAF * leaf + k]
            a, b, c = triangle_at(corners, t)
            normal = unit(cross(minus(b, a), minus(c, a)))
            for axis in range(3):
                for corner in range(3):
                    blocks[leaf, 3 * corner + axis, k] = corners[t, corner, axis]
                blocks[leaf, 9 + axis, k] = -normal[axis] if clockwise[t] else normal[axis]
        for row in range(12):
            kind, axis = row // 9, row % 3
            is_first = row < 3 or row >= 9
            low = np.inf if is_first else bounds[kind, leaf, 0, axis]
            high = -np.inf if is_first else bounds[kind, leaf, 1, axis]
            for k in range(LEAF):
                low, high = min(low, blocks[leaf, row, k]), max(high, blocks[leaf, row, k])
            bounds[kind, leaf, 0, axis], bounds[kind, leaf, 1, axis] = low, high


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
def _edge_gap(edge: Vector, offset: Vector) -> float:
    s = min(max(dot(edge, offset) / dot(edge, edge), 0.0), 1.0)
    gap = offset[0] - s * edge[0], offset[1] - s * edge[1], offset[2] - s * edge[2]
    return dot(gap, gap)


@inline
def _triangle_gap(corners: tuple[Vector, Vector, Vector], normal: Vector, point: Vector) -> float:
    """The square of the distance to a triangle. It has no branches, which would be mispredicted."""
    a, b, c = corners
    ab, bc, ca = minus(b, a), minus(c, b), minus(a, c)
    ap, bp, cp = minus(point, a), minus(point, b), minus(point, c)
    u, v, w = dot(cross(ab, ap), normal), dot(cross(bc, bp), normal), dot(cross(ca, cp), normal)
    gap = min(_edge_gap(ab, ap), min(_edge_gap(bc, bp), _edge_gap(ca, cp)))
    height = dot(ap, normal)
    return height * height if (u * v > 0) & (v * w > 0) else gap


@inline
def _may_face(boxes: Floats2, node: int, way: Vector) -> bool:
    x = max(boxes[node, 0] * way[0], boxes[node, 3] * way[0])
    y = max(boxes[node, 1] * way[1], boxes[node, 4] * way[1])
    return x + y + max(boxes[node, 2] * way[2], boxes[node, 5] * way[2]) > 0


@inline
def nearest_facing(
    boxes: Floats2,
    normal_boxes: Floats2,
    blocks: Floats3,
    point: Vector,
    way: Vector,
    reach: float,
    hint: int,
    stack: Ints1,
    gaps: Floats1,
) -> int:
    """The nearest triangle within reach whose normal is under 90° from `way`, or −1.

    The search climbs from the leaf of the triangle `hint`, so one that is near makes it short.
    `stack` (STACK,) and `gaps` (LEAF,) are scratch space.
    """
    leaves, best, least = len(boxes) // 2, -1, reach * reach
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
        leaf = node - leaves
        for k in range(len(gaps)):  # a constant count would be unrolled, and not vectorised
            normal = leaf_normal(blocks, leaf, k)
            gap = _triangle_gap(leaf_triangle(blocks, leaf, k), normal, point)
            gaps[k] = gap if dot(normal, way) > 0 else np.inf
        for k in range(LEAF):
            best, least = LEAF * leaf + k if gaps[k] < least else best, min(least, gaps[k])
    return best


@subroutine
def is_blocked(
    boxes: Floats2, blocks: Floats3, start: Vector, along: Vector, own: int, stack: Ints1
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
        for k in range(LEAF):
            a, b, c = leaf_triangle(blocks, node - leaves, k)
            pa, pb, pc = minus(a, start), minus(b, start), minus(c, start)
            across = cross(pa, pb)
            u, v, w = dot(across, along), dot(cross(pb, pc), along), dot(cross(pc, pa), along)
            is_inside = min(u, v, w) >= 0 or max(u, v, w) <= 0
            if is_inside and 1e-5 < dot(across, pc) / (u + v + w) <= 1:
                return True
    return False
