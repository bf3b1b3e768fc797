"""Scan conversion of triangles, and a z-buffer, so that pictures need no GPU and no display."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Floats2, Floats3, Ints, Ints2, arange
from ..runtime.kernels import inline, kernel
from .surfaces import Vector, corners_of


class CoveredPixels(NamedTuple):
    """The p pixels that any triangle covers, each with its nearest triangle."""

    pixels: Ints  # (p,) row * size + column, with row 0 at the bottom
    triangles: Ints  # (p,)
    weights: Floats  # (p, 3) barycentric


def rasterise(corners: Floats, size: int) -> CoveredPixels:
    """Draw triangles (t, 3, 3) on a square image. x and y are in pixels; a larger z is nearer."""
    finite = np.flatnonzero(np.isfinite(corners).all(axis=(1, 2)))
    shifted = corners[finite] - np.array([0.5, 0.5, 0.0])  # the pixels' centres become integers
    triangles = arange(3 * len(finite)).reshape(-1, 3)
    owners, weights = np.full((size, size), -1, np.int64), np.empty((size, size, 3))
    _rasterise(np.ascontiguousarray(shifted), triangles, owners, weights)
    covered = owners >= 0
    return CoveredPixels(np.flatnonzero(covered), finite[owners[covered]], weights[covered])


def depth_buffer(corners: Floats, size: int) -> Floats:
    """(size, size) the largest z of finite triangles, given as to `rasterise`, or -inf."""
    points = (corners - np.array([0.5, 0.5, 0.0])).reshape(-1, 3)
    depths = np.full((size, size), -np.inf)
    _draw_depths(points, arange(len(points)).reshape(-1, 3), depths, np.empty((0, 0), np.int64))
    return depths


@inline
def scanline(a: Vector, b: Vector, c: Vector, y: float) -> tuple[float, float, float, float]:
    """A triangle's least and greatest x at this height, and z at both; inf and -inf if none."""
    left, right, left_z, right_z = np.inf, -np.inf, 0.0, 0.0
    for tail, head in ((a, b), (b, c), (c, a)):
        if (tail[1] < y) != (head[1] < y):
            # Always upwards, so that an edge's two triangles round alike and leave no gap.
            p, q = (tail, head) if tail[1] < y else (head, tail)
            t = (y - p[1]) / (q[1] - p[1])
            x, z = p[0] + t * (q[0] - p[0]), p[2] + t * (q[2] - p[2])
            left, left_z = (x, z) if x < left else (left, left_z)
            right, right_z = (x, z) if x > right else (right, right_z)
    return left, right, left_z, right_z


@inline
def pixels_between(low: float, high: float, size: int) -> range:
    """The integers from 0 to `size` − 1 that are above `low`, and not above `high`."""
    return range(int(min(max(low + 1, 0.0), size)), int(min(max(high + 1, 0.0), size)))


@inline
def depth_at(span: tuple[float, float, float, float], x: int) -> float:
    """z within a `scanline`."""
    left, right, left_z, right_z = span
    return left_z + (right_z - left_z) * (x - left) / (right - left)


@inline
def draw(points: Floats2, triangles: Ints2, depths: Floats2, owners: Ints2) -> None:
    """Keep the largest z at each integer x and y, and its triangle in any `owners`."""
    size = len(depths)
    for k in range(len(triangles)):
        a, b, c = corners_of(points, triangles, k)
        for y in pixels_between(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), size):
            span = scanline(a, b, c, y)
            for x in pixels_between(span[0], span[1], size):
                depth = depth_at(span, x)
                if len(owners) and depth >= depths[y, x]:
                    owners[y, x] = k
                depths[y, x] = max(depths[y, x], depth)


@inline
def barycentric(corners: Floats3, t: int, x: float, y: float) -> tuple[float, float, float]:
    """Of a point in triangle t; those of its centroid if it has no area."""
    ax, ay = corners[t, 1, 0] - corners[t, 0, 0], corners[t, 1, 1] - corners[t, 0, 1]
    bx, by = corners[t, 2, 0] - corners[t, 0, 0], corners[t, 2, 1] - corners[t, 0, 1]
    x, y, area = x - corners[t, 0, 0], y - corners[t, 0, 1], ax * by - ay * bx
    if abs(area) < 1e-12:
        return 1 / 3, 1 / 3, 1 / 3
    second, third = (x * by - y * bx) / area, (ax * y - ay * x) / area
    return 1 - second - third, second, third


@kernel
def _draw_depths(points: Floats2, triangles: Ints2, depths: Floats2, owners: Ints2) -> None:
    draw(points, triangles, depths, owners)


@kernel
def _rasterise(corners: Floats3, triangles: Ints2, owners: Ints2, weights: Floats3) -> None:
    draw(corners.reshape(-1, 3), triangles, np.full(owners.shape, -np.inf), owners)
    for y in range(len(owners)):
        for x in range(len(owners)):
            t = int(owners[y, x])
            if t >= 0:
                weights[y, x, 0], weights[y, x, 1], weights[y, x, 2] = barycentric(corners, t, x, y)
