"""The volume that a surface encloses twice, from winding numbers along parallel rays."""

import math

import numpy as np

from ...arrays import Floats, Floats1, Floats2, Ints, Ints1, Ints2, cumsum
from ...geometry import groups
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
        low_x, high_x = math.ceil(min(a[0], b[0], c[0])), math.ceil(max(a[0], b[0], c[0]))
        low_y, high_y = math.ceil(min(a[1], b[1], c[1])), math.ceil(max(a[1], b[1], c[1]))
        for x in range(max(low_x, 0), min(high_x, RAYS)):
            for y in range(max(low_y, 0), min(high_y, RAYS)):
                ray = 1.0 * x, 1.0 * y, 0.0
                p, q, r = minus(a, ray), minus(b, ray), minus(c, ray)
                u, v, w = cross(q, r)[2], cross(r, p)[2], cross(p, q)[2]
                if min(u, v, w) > 0 or max(u, v, w) < 0:
                    if count < len(depths):
                        hits[count, 0], hits[count, 1] = (pieces[t] * RAYS + x) * RAYS + y, t
                        hits[count, 2] = 1 if u < 0 else -1
                        depths[count] = (u * a[2] + v * b[2] + w * c[2]) / (u + v + w)
                    count += 1
    return count
