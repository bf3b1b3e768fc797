"""A hierarchy of bounding boxes in the plane, to find what is near what.

A box is (least x, least y, least group, greatest x, greatest y, greatest group): groups are a third
axis, so that islands lying on top of one another cost nothing. The tree is a heap: node k has the
children 2k and 2k + 1, the root is 1, and the second half holds the items.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Floats2, Ints, Ints1, Ints2
from ..runtime.kernels import inline, kernel

GRID = 1 << 16  # cells along each side, for the space-filling curve that orders the items


class BoxTree(NamedTuple):
    """Boxes (2 * leaves, 6), and which item (k,) each of the first k leaves holds."""

    boxes: Floats2
    items: Ints1


def box_tree(points: Floats, groups: Ints, margins: Floats | float = 0.0) -> BoxTree:
    """The tree of k items, each the box around its finite points (k, p, 2), grown by its margin."""
    count = len(points)
    leaves = 1 << max(count - 1, 0).bit_length()
    low = high = points[:, 0]
    for corner in range(1, points.shape[1]):
        low, high = np.minimum(low, points[:, corner]), np.maximum(high, points[:, corner])
    margins = np.reshape(margins, (-1, 1))
    items = _curve_order(low + high, groups) if count else np.zeros(0, np.int64)
    boxes = np.empty((2 * leaves, 6))
    boxes[leaves : leaves + count] = np.column_stack(
        [low - margins, groups, high + margins, groups]
    )[items]
    boxes[leaves + count :] = np.repeat([np.inf, -np.inf], 3)
    _fill_parents(boxes)
    return BoxTree(boxes, items)


def _curve_order(centres: Floats, groups: Ints) -> Ints:
    """The items by group, and within a group along a Z-shaped curve."""
    centres = centres - centres.min(0)
    cells = (centres / (centres.max() or 1.0) * (GRID - 1)).astype(np.int64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cells = (cells | cells << shift) & mask
    return np.argsort(groups.astype(np.int64) << 32 | cells[:, 0] << 1 | cells[:, 1], kind="stable")


@kernel
def _fill_parents(boxes: Floats2) -> None:
    for node in range(len(boxes) // 2 - 1, 0, -1):
        for axis in range(3):
            boxes[node, axis] = min(boxes[2 * node, axis], boxes[2 * node + 1, axis])
            boxes[node, axis + 3] = max(boxes[2 * node, axis + 3], boxes[2 * node + 1, axis + 3])


@inline
def next_meeting(boxes: Floats2, leaf: int, node: int, same_group: bool) -> int:
    """The first leaf after `node` whose box meets that of `leaf`, or 0. Node 0 is the start.

    It is of the same group as `leaf`, or else of any other.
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


def meeting_pairs(tree: BoxTree) -> Ints:
    """The pairs (k, 2) of items of one group whose boxes meet, each pair once."""
    pairs = np.empty((4 * len(tree.items), 2), np.int64)
    count = _list_pairs(*tree, pairs)
    if count > len(pairs):
        pairs = np.empty((count, 2), np.int64)
        _list_pairs(*tree, pairs)
    return pairs[:count]


@kernel
def _list_pairs(boxes: Floats2, items: Ints1, pairs: Ints2) -> int:
    """Write as many pairs as there is room for, and count them all."""
    leaves, count = len(boxes) // 2, 0
    for place in range(len(items)):
        other = leaves + place
        while other:
            other = next_meeting(boxes, leaves + place, other, True)
            if other and count < len(pairs):
                pairs[count, 0], pairs[count, 1] = items[place], items[other - leaves]
            count += other != 0
    return count
