"""The inverse warp: each new texel is filtered from its footprint in the old image (Heckbert 1989).

Where the image shrinks, the footprint is averaged on a grid of bilinear samples.
"""

import numpy as np

from ...arrays import Bools2, Compact2, Floats1, Floats2, Floats3, Ints1, Pixels
from ...geometry.rasterise import barycentric
from ...runtime.kernels import inline, kernel, subroutine
from .colour import ALPHA_FLOOR
from .texels import interpolated

MAX_FOOTPRINT = 8  # in old texels. A larger one is read from a mipmap
_MAX_POINT = 1.1  # and up to this, one sample is enough
_REPEAT, _EXTEND, _CLIP, _MIRROR = range(4)  # as in `texture.EXTENSIONS`


@inline
def _wrapped(index: int, size: int, extension: int) -> int:
    """The texel that an index stands for, or -1 where there is none."""
    if 0 <= index < size:
        return index
    if extension == _REPEAT:
        return index % size
    if extension == _MIRROR:
        return min(index % (2 * size), (-1 - index) % (2 * size))
    return -1 if extension == _CLIP else min(max(index, 0), size - 1)


@inline
def add_sample(
    image: Pixels,
    x: float,
    y: float,
    extensions: tuple[int, int],
    nearest: bool,
    weight: float,
    total: Floats1,
) -> None:
    """Add a bilinear sample, at a point in the image's pixels."""
    x, y = (np.floor(x), np.floor(y)) if nearest else (x - 0.5, y - 0.5)
    column, row = np.floor(x), np.floor(y)
    for j in range(2):
        r = _wrapped(int(row) + j, image.shape[0], extensions[1])
        for i in range(2):
            c = _wrapped(int(column) + i, image.shape[1], extensions[0])
            w = weight * (x - column if i else 1 - x + column) * (y - row if j else 1 - y + row)
            if w != 0 and r >= 0 and c >= 0:
                for channel in range(4):
                    total[channel] += w * image[r, c, channel]


@inline
def _samples(footprint: float) -> int:
    return 1 if footprint <= _MAX_POINT else 1 + int(1.4 * min(footprint, MAX_FOOTPRINT))


@inline
def _kept_inside(
    weights: tuple[float, float, float], borders: Bools2, t: int
) -> tuple[float, float, float]:
    """The point, moved back if it is past an old island's border, where the image means nothing."""
    a, b, c = weights
    if min(a, b, c) >= 0:
        return weights
    is_past_corner = max(a, b, c) > 1 and (borders[t, 0] or borders[t, 1] or borders[t, 2])
    a = max(a, 0.0) if borders[t, 0] or is_past_corner else a
    b = max(b, 0.0) if borders[t, 1] or is_past_corner else b
    c = max(c, 0.0) if borders[t, 2] or is_past_corner else c
    return a / (a + b + c), b / (a + b + c), c / (a + b + c)


@subroutine
def _change_frame(
    frames: Floats3, t: int, weights: tuple[float, float, float], colour: Floats1
) -> None:
    """Express a normal in the new tangent frame, interpolated as a shader does.

    `frames` (k, 3, 11) has the normal, the old tangent and sign, and the new tangent and sign.
    """
    nx, ny, nz = vector_at(frames, t, 0, weights)
    tx, ty, tz = vector_at(frames, t, 3, weights)
    x, y, z = 2 * colour[0] - 1, (2 * colour[1] - 1) * frames[t, 0, 6], 2 * colour[2] - 1
    wx = x * tx + y * (ny * tz - nz * ty) + z * nx
    wy = x * ty + y * (nz * tx - nx * tz) + z * ny
    wz = x * tz + y * (nx * ty - ny * tx) + z * nz
    length = np.sqrt(x * x + y * y + z * z)
    tx, ty, tz = vector_at(frames, t, 7, weights)
    # The bitangent is orthogonal to the other two, which need not be to each other.
    tt, tn, nn = (
        tx * tx + ty * ty + tz * tz,
        tx * nx + ty * ny + tz * nz,
        nx * nx + ny * ny + nz * nz,
    )
    wt, wn = wx * tx + wy * ty + wz * tz, wx * nx + wy * ny + wz * nz
    x, z = wt * nn - wn * tn, wn * tt - wt * tn
    y = wx * (ny * tz - nz * ty) + wy * (nz * tx - nx * tz) + wz * (nx * ty - ny * tx)
    norm = np.sqrt(x * x + y * y + z * z)
    if norm > 1e-12:
        scale = 0.5 * length / norm
        colour[0], colour[2] = 0.5 + scale * x, 0.5 + scale * z
        colour[1] = 0.5 + scale * y * frames[t, 0, 10]


@inline
def vector_at(
    values: Floats3, t: int, first: int, weights: tuple[float, float, float]
) -> tuple[float, float, float]:
    """Three components of values (k, 3, d), from the `first`, at a point of triangle t."""
    x, y = interpolated(values, t, first, weights), interpolated(values, t, first + 1, weights)
    return x, y, interpolated(values, t, first + 2, weights)


@kernel
def sample_rows(
    start: int,
    stop: int,
    owners: Compact2,
    rows: Ints1,
    corners: Floats3,
    lookups: Floats3,
    footprints: Floats2,
    borders: Bools2,
    frames: Floats3,
    image: Pixels,
    extension_u: int,
    extension_v: int,
    nearest: bool,
    has_coverage: bool,
    result: Pixels,
) -> None:
    """Fill the texels whose owner has one of `rows`, which index the arrays of k triangles.

    corners, lookups (k, 3, 2): in the pixels of `result`, and of `image`.
    footprints (k, 2): the lengths in `image` of a texel's two sides.
    borders (k, 3): whether the edge opposite each corner is on an old island's border.
    frames: empty, but for a normal map.
    """
    total, extensions = np.empty(4), (extension_u, extension_v)
    for y in range(start, stop):
        for x in range(owners.shape[1]):
            t = rows[owners[y, x]] if owners[y, x] >= 0 else -1
            if t < 0:
                continue
            total[:] = 0
            columns, lines = _samples(footprints[t, 0]), _samples(footprints[t, 1])
            for j in range(lines):
                for i in range(columns):
                    point = barycentric(corners, t, x + (i + 0.5) / columns, y + (j + 0.5) / lines)
                    point = _kept_inside(point, borders, t)
                    u, v = interpolated(lookups, t, 0, point), interpolated(lookups, t, 1, point)
                    add_sample(image, u, v, extensions, nearest, 1 / (columns * lines), total)
            if has_coverage:
                for channel in range(3):
                    total[channel] /= max(total[3], 0) + ALPHA_FLOOR
            if len(frames):
                a, b, c = barycentric(corners, t, x + 0.5, y + 0.5)
                a, b, c = max(a, 0.0), max(b, 0.0), max(c, 0.0)
                _change_frame(frames, t, (a / (a + b + c), b / (a + b + c), c / (a + b + c)), total)
            for channel in range(4):
                result[y, x, channel] = total[channel]
