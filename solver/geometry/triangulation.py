"""Triangulation of polygons in space, by ear clipping.

A UV map is flip-free on one triangulation, so this makes Blender's choices: a quad is split from
its first corner unless that folds it, and ears are clipped at every other corner.
"""

import numpy as np

from ..arrays import Floats, Floats2, Ints, Ints1, Ints2, arange, cumsum
from ..runtime.kernels import inline, kernel, subroutine
from . import groups

_PREVIOUS, _NEXT, _SIGN = range(3)  # the columns of a polygon's linked list of corners


def triangulate(points: Floats, sizes: Ints) -> Ints:
    """(t, 3) the corners of each triangle, face by face, from the corners' positions (c, 3)."""
    if (sizes == 3).all():
        return arange(len(points)).reshape(-1, 3)
    starts = np.append(0, cumsum(sizes))
    faces, ranks = groups.ragged_indices(sizes - 2)
    triangles = starts[faces, None] + np.column_stack([0 * ranks, ranks + 1, ranks + 2])

    quads = np.flatnonzero(sizes == 4)
    b, c, d = (points[starts[quads] + k] - points[starts[quads]] for k in (1, 2, 3))
    folded = quads[(np.cross(b, c) * np.cross(d, c)).sum(axis=1) > 0]
    rows = starts[folded] - 2 * folded
    triangles[rows, 2] += 1
    triangles[rows + 1, 0] += 1

    if (sizes > 4).any():
        _clip_ears(_projected(points, starts), starts, triangles)
    return triangles


def _projected(points: Floats, starts: Ints) -> Floats:
    """(c, 2) each polygon anticlockwise in the coordinate plane nearest to its own."""
    faces = np.repeat(arange(len(starts) - 1), np.diff(starts))
    points = points - points[starts[faces]]
    normals = np.add.reduceat(np.cross(points, points[groups.cyclic_next(starts)]), starts[:-1])
    axes, corners = np.abs(normals).argmax(axis=1)[faces], arange(len(points))
    signs = np.where(normals[faces, axes] < 0, -1.0, 1.0)
    return np.column_stack([signs * points[corners, axes - 2], points[corners, axes - 1]])


@inline
def _side(points: Floats2, a: int, b: int, c: int) -> int:
    left = (points[b, 0] - points[a, 0]) * (points[c, 1] - points[a, 1])
    right = (points[b, 1] - points[a, 1]) * (points[c, 0] - points[a, 0])
    return int(left > right) - int(left < right)


@subroutine
def _is_empty(points: Floats2, links: Ints2, tip: int, reflex: Ints1) -> bool:
    """Whether no corner that is still not convex lies in the triangle at `tip`."""
    a, b = links[tip, _PREVIOUS], links[tip, _NEXT]
    for k in reflex:
        is_other = links[k, _SIGN] <= 0 and k != a and k != b and k != tip
        if is_other and min(_side(points, a, tip, k), _side(points, tip, b, k)) >= 0:  # noqa: SIM102
            if _side(points, b, a, k) >= 0:
                return False
    return True


@subroutine
def _find_ear(points: Floats2, links: Ints2, tip: int, way: int, count: int, reflex: Ints1) -> int:
    """The first convex ear from `tip`, or else a straight one, or else any corner not concave."""
    for sign in (1, 0):
        for _ in range(count):
            if links[tip, _SIGN] == sign and _is_empty(points, links, tip, reflex):
                return tip
            tip = links[tip, way]
    for _ in range(count):
        if links[tip, _SIGN] >= 0:
            break
        tip = links[tip, _NEXT]
    return tip


@kernel
def _clip_ears(points: Floats2, starts: Ints1, triangles: Ints2) -> None:
    links, reflex = np.empty((len(points), 3), np.int64), np.empty(len(points), np.int64)
    for face in range(len(starts) - 1):
        first, size, found = starts[face], starts[face + 1] - starts[face], 0
        if size <= 4:
            continue
        for k in range(size):
            a, b = first + (k + size - 1) % size, first + (k + 1) % size
            links[first + k, _PREVIOUS], links[first + k, _NEXT] = a, b
            links[first + k, _SIGN] = _side(points, a, first + k, b)
            if links[first + k, _SIGN] <= 0:
                reflex[found] = first + k
                found += 1
        tip, way = first, _NEXT + 0 * first  # no constant, which would compile twice
        for clipped in range(size - 2):
            tip = _find_ear(points, links, tip, way, size - clipped, reflex[:found])
            a, b, row = links[tip, _PREVIOUS], links[tip, _NEXT], first - 2 * face + clipped
            triangles[row, 0], triangles[row, 1], triangles[row, 2] = a, tip, b
            links[a, _NEXT], links[b, _PREVIOUS], links[tip, _SIGN] = b, a, 1
            for k in (a, b):
                if links[k, _SIGN] <= 0:
                    links[k, _SIGN] = _side(points, links[k, _PREVIOUS], k, links[k, _NEXT])
            tip = links[links[tip, way], way]
            if links[tip, _SIGN] <= 0:
                tip, way = links[tip, way], 1 - way
