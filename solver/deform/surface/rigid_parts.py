"""Loose parts that keep their shape, such as buckles: each takes its nearest rigid motion."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...geometry import groups, procrustes
from ...geometry.components import components_of_edges
from ...geometry.graphs import element_edges
from ...geometry.measures import unit_vectors
from ..contact.sampling import vertex_normals
from ..proxy.soup import weld

# A part is small if its longest side is under this fraction of the character's.
SMALL = 0.15
# A part lies on the skin, as a glove does, if their normals have this mean cosine. A solid has 0.
CLINGING = 0.6
# A part that is painted this stiff all over is rigid.
RIGID = 0.95


def rigid_parts(
    points: Floats, triangles: Ints, stiffness: Floats, automatic: Bools, tiny: float = 0.0
) -> Ints:
    """(n,) the number of each vertex's rigid part, or -1.

    Parts are rigid by their (n,) painted `stiffness`; where `automatic`, by being small and solid,
    or under the fraction `tiny` of the size of the whole.
    """
    first, welded = weld(points)
    count, triangles = len(first), welded[triangles]
    parts = components_of_edges(count, element_edges(triangles))[welded]
    count = parts.max() + 1
    if count == 1:
        return np.full(len(points), -1, np.int64)
    sides = [groups.maxima(parts, x, count) + groups.maxima(parts, -x, count) for x in points.T]
    sizes = np.max(sides, axis=0)[parts] / np.ptp(points, axis=0).max()
    is_small = sizes < SMALL
    tested, cosines = is_small & automatic, np.zeros(len(points))
    if tested.any() and not is_small.all():
        facing = unit_vectors(vertex_normals(points[first], triangles))[welded]
        nearest = KDTree(points[~is_small]).query(points[tested])[1]
        cosines[tested] = np.einsum("ki,ki->k", facing[tested], facing[~is_small][nearest])
    is_solid = np.abs(groups.means(parts, cosines, count))[parts] < CLINGING
    is_stiff = (stiffness >= RIGID) | (tested & (is_solid | (sizes < tiny)))
    return np.where(groups.present(parts[~is_stiff], count)[parts], -1, parts)


def made_rigid(rest: Floats, positions: Floats, parts: Ints) -> Floats:
    """(n, 3) the positions, with each of the (n,) `rigid_parts` moved rigidly from rest."""
    if not (rigid := parts >= 0).any():
        return positions
    used, labels = np.unique(parts[rigid], return_inverse=True)
    fit = procrustes.fit(rest[rigid], positions[rigid], labels, len(used))
    positions = positions.copy()
    positions[rigid] = fit.apply(rest[rigid], labels)
    return positions
