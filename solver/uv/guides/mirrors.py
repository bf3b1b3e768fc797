"""Detect each island's reflective symmetry in 3D, and match its vertices with their partners.

Only the vertices and the boundary must match, so it does not matter how faces are triangulated.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.measures import normals, unit_vectors
from ...runtime.progress import Progress
from ..islands.charts import Charts

# How far a vertex may be from its partner's reflection, as a fraction of the island's radius.
MIRROR_TOLERANCE = 1e-3
# Of several mirror planes, the one normal to x is best, and then any vertical one.
_PREFERENCE = np.array([1.0, 0.5, 0.0])
_OBLIQUE = np.array([3.0, 5.0, 7.0])  # the extreme vertex this way is the first to be reflected
# All islands share one k-d tree, in which they are this many radii apart.
_SPACING = 4.0

# Given each vertex's partner (n,), the islands (count,) for which that mirror is acceptable.
MirrorFilter = Callable[[Ints], Bools]


def find_mirrors(
    charts: Charts, accept: MirrorFilter | None = None, progress: Progress | None = None
) -> Ints:
    """(n,) each vertex's mirror partner; -1 throughout an island that has no mirror.

    Each round tries one plane for every island. Before it, one vertex rules out most planes, at one
    k-d tree query each: if possible, one that the last round left without a partner.
    """
    search, islands = _ReflectionSearch(charts), charts.vertex_islands
    plane_islands, planes = _candidate_planes(charts, search.points)
    found, identity = np.full(len(islands), -1), arange(len(islands))
    witnesses = groups.argmax(islands, search.points @ _OBLIQUE, charts.count)
    while (remaining := search.partners(witnesses[plane_islands], planes) >= 0).any():
        if progress:
            progress.check()
        plane_islands, planes = plane_islands[remaining], planes[remaining]
        tried = groups.argmax(plane_islands, planes**2 @ _PREFERENCE, charts.count)
        vertices = np.flatnonzero(tried[islands] >= 0)
        partners = np.full(len(islands), -1)
        partners[vertices] = search.partners(vertices, planes[tried[islands[vertices]]])
        unpaired = (partners < 0) | (partners[partners] != identity)
        valid = ~groups.present(islands[unpaired], charts.count)
        valid &= groups.present(islands[partners != identity], charts.count)
        if accept:
            valid &= accept(np.where(valid[islands], partners, identity))
        found[valid[islands]] = partners[valid[islands]]
        witnesses = groups.argmax(islands, (partners < 0) * (1 + search.radii), charts.count)
        cosines = np.abs((planes * planes[tried[plane_islands]]).sum(1))
        remaining = ~valid[plane_islands] & (cosines < 1 - 1e-12)
        plane_islands, planes = plane_islands[remaining], planes[remaining]
    return found


class _ReflectionSearch:
    """The vertices, each island centred and of radius 1, with a k-d tree to find their partners.

    Seams leave coincident vertices. A second point tells them apart: on the boundary the next
    vertex, which a mirror swaps with the previous one; elsewhere a point just along the normal.
    """

    def __init__(self, charts: Charts) -> None:
        self._islands = islands = charts.vertex_islands
        count = charts.count
        points = charts.vertices - groups.means(islands, charts.vertices, count)[islands]
        sizes = groups.maxima(islands, np.linalg.norm(points, axis=1), count)
        self.points = points = groups.divide(points, sizes[islands, None])
        self.radii = np.linalg.norm(points, axis=1)
        normal = np.repeat(
            normals(points, charts.triangles), 3, axis=0
        ).T  # at corners, then vertices
        normal = np.transpose([np.bincount(charts.triangles.ravel(), axis) for axis in normal])
        ahead = points + MIRROR_TOLERANCE / 10 * unit_vectors(normal)
        self._behind = ahead.copy()
        tails, heads = charts.endpoints(charts.boundary)
        ahead[tails], self._behind[heads] = points[heads], points[tails]
        self._on_boundary = charts.on_boundary
        self._tree = KDTree(self._keys(slice(None), points, ahead), balanced_tree=False)

    def partners(self, vertices: Ints, planes: Floats) -> Ints:
        """The vertex at each of these vertices' reflection in a plane with this normal, or -1."""
        here, behind = (
            points - 2 * (points * planes).sum(1, keepdims=True) * planes
            for points in (self.points[vertices], self._behind[vertices])
        )
        keys = self._keys(vertices, here, behind)
        distances, partners = self._tree.query(keys, distance_upper_bound=2 * MIRROR_TOLERANCE)
        return np.where(np.isfinite(distances), partners, -1)

    def _keys(self, vertices: Ints | slice, points: Floats, second_points: Floats) -> Floats:
        layers = _SPACING * (2 * self._islands[vertices] + self._on_boundary[vertices])
        return np.column_stack([layers, points, second_points])


def _candidate_planes(charts: Charts, points: Floats) -> tuple[Ints, Floats]:
    """The islands (k,) and normals (k, 3) of planes through the centroids: all possible mirrors.

    Take two vertices far from the centroid. A mirror plane contains both, or maps one to a vertex
    of the same radius. The coordinate and principal axes are added, as noise in a few vertices does
    not tilt them.
    """
    islands, count = charts.vertex_islands, charts.count
    radii = np.linalg.norm(points, axis=1)
    first = groups.argmax(islands, radii, count)
    off_axis = np.linalg.norm(np.cross(points, points[first[islands]]), axis=1)
    second = groups.argmax(islands, off_axis, count)
    inertia = [groups.sums(islands, a * b, count) for a in points.T for b in points.T]
    axes = np.linalg.eigh(np.transpose(inertia).reshape(count, 3, 3))[1]
    planes = [np.cross(points[first], points[second]), *axes.transpose(2, 0, 1)]
    planes += [np.tile(axis, (count, 1)) for axis in np.eye(3)]
    plane_islands = [arange(count)] * len(planes)
    for anchors in (first[islands], second[islands]):
        same_radius = np.abs(radii - radii[anchors]) < MIRROR_TOLERANCE
        planes.append(points[same_radius] - points[anchors[same_radius]])
        plane_islands.append(islands[same_radius])
    stacked = np.concatenate(planes)
    distinct = np.linalg.norm(stacked, axis=1) > MIRROR_TOLERANCE
    return np.concatenate(plane_islands)[distinct], unit_vectors(stacked[distinct])
