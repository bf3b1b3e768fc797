"""Where segments in space pass through triangles (Möller and Trumbore 1997)."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Floats1, Floats2, Ints, Ints2, arange
from ..runtime.kernels import kernel
from .bvh import build_bvh, morton_order, next_overlap
from .surfaces import corners_of, cross, dot, minus, row_of

# A segment this far outside a triangle, in barycentric terms, hits it: none slips between two.
_EDGE_TOLERANCE = 1e-9


class Hits(NamedTuple):
    """The crossings of segments and triangles, in no order."""

    segments: Ints  # (h,)
    triangles: Ints  # (h,)
    fractions: Floats  # (h,) of the way from the segment's start to its end


def segment_hits(starts: Floats, ends: Floats, points: Floats, triangles: Ints) -> Hits:
    """Every crossing of (k, 3) segments with the (t, 3) triangles of these points."""
    tips = np.vstack([starts, ends])
    sides = np.hstack([points < tips.min(axis=0), points > tips.max(axis=0)])
    near = np.flatnonzero(~sides[triangles].all(axis=1).any(axis=1))
    # The BVH is planar, so it leaves out the axis that the segments mostly run along.
    flat = np.delete(np.vstack([points, tips]), np.abs(ends - starts).sum(axis=0).argmax(), axis=1)
    near = near[morton_order(flat[triangles[near, 0]], np.zeros(len(near), np.int64))]
    first = len(points) + arange(len(starts))
    items = np.vstack([triangles[near], np.column_stack([first, first, first + len(starts)])])
    boxes = build_bvh(flat[items], (arange(len(items)) >= len(near)).astype(np.int64))
    starts, ends, points = map(np.ascontiguousarray, (starts, ends, points))
    given = boxes, starts, ends, points, np.ascontiguousarray(triangles[near])
    count = 4 * len(starts)
    while True:
        pairs, fractions = np.empty((count, 2), np.int64), np.empty(count)
        if (count := _list_hits(*given, pairs, fractions)) <= len(pairs):
            return Hits(pairs[:count, 0], near[pairs[:count, 1]], fractions[:count])


@kernel
def _list_hits(
    boxes: Floats2,
    starts: Floats2,
    ends: Floats2,
    points: Floats2,
    triangles: Ints2,
    pairs: Ints2,
    fractions: Floats1,
) -> int:
    """Write as many hits as there is room for, and count them all."""
    leaves, count = len(boxes) // 2, 0
    for segment in range(len(starts)):
        own, start = leaves + len(triangles) + segment, row_of(starts, segment)
        along = minus(row_of(ends, segment), start)
        leaf = next_overlap(boxes, own, 0, False)
        while leaf:
            t = leaf - leaves
            leaf = next_overlap(boxes, own, leaf, False)
            a, b, c = corners_of(points, triangles, t)
            ab, ac, offset = minus(b, a), minus(c, a), minus(start, a)
            p, q = cross(along, ac), cross(offset, ab)
            determinant = dot(ab, p)
            if determinant == 0:
                continue
            u, v = dot(offset, p) / determinant, dot(along, q) / determinant
            fraction = dot(ac, q) / determinant
            if min(u, v, 1 - u - v) >= -_EDGE_TOLERANCE and 0 <= fraction <= 1:
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1], fractions[count] = segment, t, fraction
                count += 1
    return count
