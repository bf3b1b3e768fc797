"""The volume that a surface encloses twice, from winding numbers along parallel rays."""

import numpy as np

from ...arrays import Floats, Ints, cumsum, pair_keys
from ...geometry import groups
from ...geometry.measures import normals
from ...geometry.rasterise import all_hits

# Rays across the longest side of the surface's box.
RAYS = 320
# The box is widened by this fraction, which also takes the rays off its planes of symmetry.
_PADDING = 0.0317


def self_overlap(points: Floats, triangles: Ints, pieces: Ints, like: Floats) -> Floats:
    """(t,) the volume of each piece that is inside that piece again, on the triangles around it.

    The rays are placed by the (n, 3) points `like`, so that two shapes can be compared. Normals
    point outwards. A ray that passes through a hole is left out.
    """
    extents = np.ptp(like, axis=0)
    axes = np.roll([0, 1, 2], 2 - int(extents.argmin()))
    step = (1 + 2 * _PADDING) * extents.max() / RAYS
    points = (points - like.min(axis=0) + _PADDING * extents)[:, axes] / step
    pixels, hit, depths = map(np.concatenate, zip(*all_hits(points[triangles], RAYS), strict=True))
    rays = np.unique(pair_keys(pieces[hit], pixels, RAYS**2), return_inverse=True)[1]
    entering = -np.sign(normals(points, triangles)[hit, 2]).astype(np.int64)
    order = np.lexsort([depths, rays])
    order = order[np.bincount(rays, entering)[rays[order]] == 0]
    hit, spans = hit[order], np.flatnonzero(cumsum(entering[order]) > 1)
    halves = np.diff(depths[order])[spans] * step**3 / 2
    return groups.sums(np.append(hit[spans], hit[spans + 1]), np.tile(halves, 2), len(triangles))
