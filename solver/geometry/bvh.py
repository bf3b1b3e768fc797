"""A bounding volume hierarchy (BVH) of axis-aligned boxes in the plane, with stackless traversal.

A box is (min x, min y, min group, max x, max y, max group). Groups are a third axis, so stacked
islands do not slow a query within one. The tree is implicit, like a binary heap: the root is 1,
node k has the children 2k and 2k + 1, and the second half holds the leaves, one for each item.
"""

import numpy as np

from ..arrays import Floats, Floats1, Floats2, Floats3, Ints, Ints1, Ints2
from ..runtime.kernels import inline, kernel

_MORTON_CELLS = 1 << 16  # along each axis


def build_bvh(points: Floats, groups: Ints, margins: Floats | float = 0.0) -> Floats2:
    """The boxes (2 * leaves, 6) around k items' finite points (k, p, 2), grown by their margins.

    Of points in space (k, p, 3), z takes the place of the groups.
    Queries are fast only if consecutive items are close together: see `morton_order`.
    """
    leaves = 1 << max(len(points) - 1, 0).bit_length()
    boxes = np.empty((2 * leaves, 6))
    boxes[leaves + len(points) :] = np.repeat([np.inf, -np.inf], 3)
    margins = margins + np.zeros(len(points))
    _fit_boxes(np.ascontiguousarray(points), groups.astype(np.int64), margins, boxes)
    return boxes


def morton_order(points: Floats, groups: Ints) -> Ints:
    """The indices that sort points (k, 2) by group, and then by Morton code (Z-order curve)."""
    if not len(points):
        return np.zeros(0, np.int64)
    points = points - points.min(0)
    cells = (points / (points.max() or 1.0) * (_MORTON_CELLS - 1)).astype(np.int64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cells = (cells | cells << shift) & mask
    return np.argsort(groups.astype(np.int64) << 32 | cells[:, 0] << 1 | cells[:, 1], kind="stable")


@kernel
def _fit_boxes(points: Floats3, groups: Ints1, margins: Floats1, boxes: Floats2) -> None:
    for item in range(len(points)):
        leaf = len(boxes) // 2 + item
        boxes[leaf, 2] = boxes[leaf, 5] = groups[item]
        for axis in range(points.shape[2]):
            low = high = points[item, 0, axis]
            for k in range(1, points.shape[1]):
                low, high = min(low, points[item, k, axis]), max(high, points[item, k, axis])
            boxes[leaf, axis], boxes[leaf, axis + 3] = low - margins[item], high + margins[item]
    for node in range(len(boxes) // 2 - 1, 0, -1):
        for axis in range(3):
            boxes[node, axis] = min(boxes[2 * node, axis], boxes[2 * node + 1, axis])
            boxes[node, axis + 3] = max(boxes[2 * node, axis + 3], boxes[2 * node + 1, axis + 3])


@inline
def next_overlap(boxes: Floats2, leaf: int, node: int, same_group: bool) -> int:
    """The first leaf after `node` whose box intersects that of `leaf`, or 0 if there is none.

    Pass node 0 to begin. Only the group of `leaf` is searched, or else only the other groups.
    """
    group = boxes[leaf, 2]
    descend = node == 0
    while True:
        if descend:
            node = max(2 * node, 1)
        else:
            while node & 1:
                node >>= 1
            if node == 0:
                return 0
            node += 1
        descend = (
            (boxes[node, 0] <= boxes[leaf, 3])
            & (boxes[node, 1] <= boxes[leaf, 4])
            & (boxes[node, 3] >= boxes[leaf, 0])
            & (boxes[node, 4] >= boxes[leaf, 1])
        )
        if same_group:
            descend &= (boxes[node, 2] <= group) & (group <= boxes[node, 5])
        else:
            descend &= (boxes[node, 2] != group) | (group != boxes[node, 5])
        if descend and 2 * node >= len(boxes):
            return node


def overlapping_pairs(boxes: Floats2) -> Ints:
    """The pairs (k, 2) of items of one group whose boxes intersect, each pair once."""
    pairs = np.empty((8 * len(boxes), 2), np.int64)
    while (count := _list_pairs(boxes, pairs)) > len(pairs):
        pairs = np.empty((count, 2), np.int64)
    return pairs[:count]


@kernel
def _list_pairs(boxes: Floats2, pairs: Ints2) -> int:
    """Write as many pairs as there is room for, and count them all."""
    leaves, count = len(boxes) // 2, 0
    for leaf in range(leaves, 2 * leaves):
        if boxes[leaf, 2] == np.inf:
            break
        other = next_overlap(boxes, leaf, leaf, True)
        while other:
            if count < len(pairs):
                pairs[count, 0], pairs[count, 1] = leaf - leaves, other - leaves
            count += 1
            other = next_overlap(boxes, leaf, other, True)
    return count
