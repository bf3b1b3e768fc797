"""Of two triangles that overlap in the plane, which is to give way."""

import numpy as np

from ..arrays import Bools, Bools1, Floats, Floats2, Floats3, Ints, Ints2
from ..runtime import threads
from ..runtime.kernels import kernel
from . import groups
from .bvh import build_bvh, morton_order, next_overlap
from .intersection import _has_separating_edge


def outranked_triangles(corners: Floats, ranks: Ints, stacks: Ints) -> Bools:
    """(t,) which triangles (t, 3, 2), none collapsed, share area with one of a lower rank (t,).

    `stacks` (t, 2) are each one's stack and island. Different islands of one stack are not tested.
    """
    corners, flags = np.array(corners, np.float64), np.zeros(len(corners), bool)
    if not len(corners):
        return flags
    u, v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    clockwise, one_group = u[:, 0] * v[:, 1] < u[:, 1] * v[:, 0], np.zeros(len(corners), np.int64)
    corners[clockwise] = corners[clockwise, ::-1]
    order = morton_order(corners[:, 0], one_group)
    corners, labels = corners[order], np.column_stack([ranks, stacks]).astype(np.int64)[order]
    boxes = build_bvh(corners, one_group)
    threads.parallel_for(_flag_outranked, len(order), boxes, corners, labels, flags, grain=512)
    return groups.present(order[flags], len(order))


@kernel
def _flag_outranked(
    start: int, stop: int, boxes: Floats2, corners: Floats3, labels: Ints2, flags: Bools1
) -> None:
    leaves = len(boxes) // 2
    for first in range(start, stop):
        leaf = next_overlap(boxes, leaves + first, 0, True)
        while leaf:
            second = leaf - leaves
            if labels[second, 0] < labels[first, 0] and not (
                (labels[first, 1] == labels[second, 1] and labels[first, 2] != labels[second, 2])
                or _has_separating_edge(corners, first, second)
                or _has_separating_edge(corners, second, first)
            ):
                break
            leaf = next_overlap(boxes, leaves + first, leaf, True)
        flags[first] = leaf != 0
