"""Which triangle each texel of a new image belongs to, and the padding of those that have none."""

import numpy as np

from ...arrays import Bytes2, Compact2, Floats3, Pixels
from ...geometry.rasterise import barycentric, scanline
from ...runtime.kernels import inline, kernel
from ...runtime.threads import parallel_for

# Texels this near to a triangle are sampled from it, since bilinear filtering reads them.
REACH = 1.5
_UNREACHED = 255
# Two triangles that read an old texture this far apart, in UV units, cannot share a texel.
_SAME_LOOKUP = 1e-3


def texel_owners(
    corners: Floats3, lookups: Floats3, width: int, height: int
) -> tuple[Compact2, int]:
    """(height, width) the nearest triangle within reach, or -1; and how many texels two need.

    `corners` (k, 3, 2) are in pixels. It is a conservative rasterisation, by scanlines.
    """
    owners = np.full((height, width), -1, np.int32)
    gaps = np.full((height, width), _UNREACHED, np.uint8)
    return owners, sum(parallel_for(_rasterise, height, corners, lookups, owners, gaps, grain=8))


@inline
def interpolated(values: Floats3, t: int, axis: int, weights: tuple[float, float, float]) -> float:
    """One component of values (k, 3, d) at a point of triangle t."""
    a, b, c = weights
    return a * values[t, 0, axis] + b * values[t, 1, axis] + c * values[t, 2, axis]


@inline
def _distance(corners: Floats3, t: int, x: float, y: float) -> float:
    least = np.inf
    for k in range(3):
        px, py = x - corners[t, k, 0], y - corners[t, k, 1]
        dx, dy = corners[t, k - 1, 0] - corners[t, k, 0], corners[t, k - 1, 1] - corners[t, k, 1]
        s = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
        least = min(least, (px - s * dx) ** 2 + (py - s * dy) ** 2)
    return np.sqrt(least)


@inline
def _span(corners: Floats3, t: int, y: float) -> tuple[float, float]:
    """The range of x that the triangle has within reach of this height."""
    a = corners[t, 0, 0], corners[t, 0, 1], 0.0
    b = corners[t, 1, 0], corners[t, 1, 1], 0.0
    c = corners[t, 2, 0], corners[t, 2, 1], 0.0
    below, above = scanline(a, b, c, y - REACH), scanline(a, b, c, y + REACH)
    left, right = min(below[0], above[0]), max(below[1], above[1])
    for x, height, _ in (a, b, c):
        if y - REACH <= height <= y + REACH:
            left, right = min(left, x), max(right, x)
    return left, right


@kernel
def _rasterise(
    start: int, stop: int, corners: Floats3, lookups: Floats3, owners: Compact2, gaps: Bytes2
) -> int:
    width, contested = owners.shape[1], 0
    for t in range(len(corners)):
        low = min(corners[t, 0, 1], corners[t, 1, 1], corners[t, 2, 1]) - REACH
        high = max(corners[t, 0, 1], corners[t, 1, 1], corners[t, 2, 1]) + REACH
        if high < start or low > stop:
            continue
        for y in range(int(max(low, start)), int(min(high + 1, stop))):
            left, right = _span(corners, t, y + 0.5)
            if right < -REACH or left > width + REACH:
                continue
            for x in range(int(max(left - REACH, 0)), int(min(right + REACH + 1, width))):
                weights = barycentric(corners, t, x + 0.5, y + 0.5)
                is_inside = min(weights) >= 0 and weights != (1 / 3, 1 / 3, 1 / 3)
                if gaps[y, x] > 0:
                    distance = 0.0 if is_inside else _distance(corners, t, x + 0.5, y + 0.5)
                    gap = 0 if is_inside else 1 + int(min(distance / REACH, 1) * (_UNREACHED - 1))
                    if gap < gaps[y, x]:
                        owners[y, x], gaps[y, x] = t, gap
                elif is_inside and min(weights) > 1e-6:
                    other = int(owners[y, x])
                    theirs, apart = barycentric(corners, other, x + 0.5, y + 0.5), 0.0
                    for axis in range(2):
                        ours = interpolated(lookups, t, axis, weights)
                        apart += abs(ours - interpolated(lookups, other, axis, theirs))
                    contested += apart > _SAME_LOOKUP
    return contested


@kernel
def pad(pixels: Pixels, owners: Compact2) -> None:
    """Give each texel of no triangle the colour of the nearest that has one. It spoils `owners`.

    This is a vector distance transform in two sweeps (Danielsson 1980).
    """
    height, width = owners.shape
    for y in range(height):
        for x in range(width):
            if owners[y, x] >= 0:
                owners[y, x] = y * width + x
    for step in (1, -1):
        for j in range(height):
            y = j if step > 0 else height - 1 - j
            for side in (1, -1):
                for i in range(width):
                    x = i if side > 0 else width - 1 - i
                    best = np.int64(owners[y, x])
                    if best == y * width + x:
                        continue
                    least = -1
                    for row, column in ((y, x), (y, x - side), (y - step, x)):
                        if 0 <= row < height and 0 <= column < width and owners[row, column] >= 0:
                            found = np.uint32(owners[row, column])
                            at = found // np.uint32(width)
                            distance = (np.int64(at) - y) ** 2 + (
                                found - np.int64(at) * width - x
                            ) ** 2
                            if least < 0 or distance < least:
                                best, least = np.int64(found), distance
                    owners[y, x] = best
    flat = pixels.reshape(-1, 4)
    for y in range(height):
        for x in range(width):
            if owners[y, x] >= 0:
                for channel in range(4):
                    pixels[y, x, channel] = flat[owners[y, x], channel]
