"""The volume that a surface encloses twice, from winding numbers along parallel rays."""

import numpy as np

from ...arrays import Floats, Floats1, Floats2, Ints, Ints1, Ints2, cumsum
from ...geometry import groups
from ...geometry.rasterise import depth_at, pixels_between, scanline
from ...geometry.surfaces import corners_of, cross, minus
from ...runtime.kernels import kernel

# Rays across the longest side of the surface's box.
RAYS = 320
# They are moved off its planes of symmetry by these fractions of their spacing.
_OFFSET = np.array([2**0.5, 3**0.5, 0]) / 5


def self_overlap(points: Floats, triangles: Ints, pieces: Ints, like: Floats) -> Floats:
    """(t,) the volume of each piece that is inside that piece again, on the triangles around it.

    The rays are placed by the (n, 3) points `like`, so that two shapes can be compared. Normals
    point outwards. A ray that passes through a hole is left out.
    """
    extents = np.ptp(like, axis=0)
    axes, step = np.roll([0, 1, 2], 2 - int(extents.argmin())), extents.max() / RAYS
    points = np.ascontiguousarray((points - like.min(axis=0))[:, axes] / step + _OFFSET)
    count = RAYS**2
    while True:
        hits, depths = np.empty((count, 3), np.int64), np.empty(count)
        if (count := _list_hits(points, triangles, pieces, hits, depths)) <= len(depths):
            break
    # Only a ray with four hits can be inside twice.
    order = np.flatnonzero(np.bincount(hits[:count, 0] % RAYS**2)[hits[:count, 0] % RAYS**2] >= 4)
    order = order[np.argsort(depths[order])]
    order = order[np.argsort(hits[order, 0], kind="stable")]
    rays = cumsum(np.diff(hits[order, 0], prepend=-1) != 0)
    order = order[np.bincount(rays, hits[order, 2])[rays] == 0]
    spans = np.flatnonzero(cumsum(hits[order, 2]) > 1)
    halves = np.diff(depths[order])[spans] * step**3 / 2
    ends = hits[order[np.append(spans, spans + 1)], 1]
    return groups.sums(ends, np.tile(halves, 2), len(triangles))


@kernel
def _list_hits(
    points: Floats2, triangles: Ints2, pieces: Ints1, hits: Ints2, depths: Floats1
) -> int:
    """Write as many rows (piece and ray, triangle, 1 if it enters or -1) as fit, and count them."""
    count = 0
    for t in range(len(triangles)):
        a, b, c = corners_of(points, triangles, t)
        sign = 1 if cross(minus(b, a), minus(c, a))[2] < 0 else -1
        for y in pixels_between(min(a[1], b[1], c[1]), max(a[1], b[1], c[1]), RAYS):
            span = scanline(a, b, c, y)
            for x in pixels_between(span[0], span[1], RAYS):
                if count < len(depths):
                    hits[count, 0], hits[count, 1] = (pieces[t] * RAYS + x) * RAYS + y, t
                    hits[count, 2], depths[count] = sign, depth_at(span, x)
                count += 1
    return count
