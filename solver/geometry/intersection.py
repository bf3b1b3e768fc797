"""Intersection tests in the plane: triangles, by separating axes in a BVH; and line segments."""

import numpy as np

from ..arrays import Bools, Bools1, Floats, Floats2, Floats3, Ints
from ..runtime import threads
from ..runtime.kernels import inline, kernel
from ..runtime.progress import Progress
from . import groups
from .bvh import build_bvh, morton_order, next_overlap
from .plane import Points

_DETERMINANT_ERROR = 2.0**-51  # relative bound, for a 2 by 2 determinant of differences


def overlapping_triangles(
    corners: Floats, islands: Ints, progress: Progress | None = None
) -> tuple[Bools, Bools]:
    """Which triangles share area with one of their own island (t,), and with one of another (t,).

    `corners` is (t, 3, 2) and `islands` (t,). Either winding is allowed. Touching is not
    overlapping, and a triangle that is collapsed or not finite overlaps nothing.
    """
    progress = progress or Progress()
    corners, islands = np.asarray(corners, np.float64), np.asarray(islands)
    with np.errstate(invalid="ignore", over="ignore"):
        u, v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        areas = u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]
    kept = np.flatnonzero(np.isfinite(areas) & (areas != 0))
    kept = kept[morton_order(corners[kept, 0], islands[kept])]
    progress.check()
    corners, clockwise = corners[kept], areas[kept] < 0
    corners[clockwise] = corners[clockwise, ::-1]
    progress.check()
    boxes = build_bvh(corners, islands[kept])

    def flag_range(start: int, stop: int, same_island: bool, flags: Bools1) -> None:
        progress.check()
        _flag_overlaps(start, stop, boxes, corners, same_island, flags)

    found, flags = np.zeros((2, len(areas)), bool), np.empty(len(kept), bool)
    for row, same_island in zip(found, (True, False), strict=True):
        threads.parallel_for(flag_range, len(kept), same_island, flags, grain=512)
        row[kept] = flags
    return found[0], found[1]


@inline
def _has_separating_edge(corners: Floats3, first: int, second: int) -> bool:
    """Whether `second` is wholly on or outside one edge of `first`, which is counter-clockwise."""
    for edge in range(3):
        x, y = corners[first, edge, 0], corners[first, edge, 1]
        dx, dy = corners[first, (edge + 1) % 3, 0] - x, corners[first, (edge + 1) % 3, 1] - y
        inside = False
        for corner in range(3):
            left = dx * (corners[second, corner, 1] - y)
            right = dy * (corners[second, corner, 0] - x)
            inside |= left - right > _DETERMINANT_ERROR * (abs(left) + abs(right))
        if not inside:
            return True
    return False


@kernel
def _flag_overlaps(
    start: int, stop: int, boxes: Floats2, corners: Floats3, same_island: bool, flags: Bools1
) -> None:
    """Each search stops at its first overlap, so a stack of a thousand islands costs no more."""
    leaves = len(boxes) // 2
    for first in range(start, stop):
        leaf = next_overlap(boxes, leaves + first, 0, same_island)
        while leaf:
            second = leaf - leaves
            if second != first and not (
                _has_separating_edge(corners, first, second)
                or _has_separating_edge(corners, second, first)
            ):
                break
            leaf = next_overlap(boxes, leaves + first, leaf, same_island)
        flags[first] = leaf != 0


def orientation(start: Points, end: Points, point: Points) -> Floats:
    """1 where a point is to the left of its segment's line, -1 to the right, and 0 on it."""
    u, v = end - start, point - start
    return np.sign(u.real * v.imag - u.imag * v.real)


def segments_cross(a: Points, b: Points, c: Points, d: Points) -> Bools:
    """Whether each segment ab properly crosses its cd. Touching is not crossing."""
    straddles_cd = orientation(c, d, a) * orientation(c, d, b) < 0
    return straddles_cd & (orientation(a, b, c) * orientation(a, b, d) < 0)


def segment_offsets(point: Points, start: Points, end: Points) -> tuple[Points, Floats]:
    """The vector to each point from the closest on its segment, and that one's parameter."""
    along = np.clip(groups.divide(point - start, end - start).real, 0, 1)
    return point - start - along * (end - start), along


@inline
def segment_offset(point: complex, start: complex, end: complex) -> tuple[complex, float]:
    """`segment_offsets` for kernels. The segment may have no length."""
    step, offset = end - start, point - start
    squared = step.real * step.real + step.imag * step.imag
    along = (offset.real * step.real + offset.imag * step.imag) / squared if squared > 0 else 0.0
    along = min(max(along, 0.0), 1.0)
    return offset - along * step, along
