"""Reflective symmetry: planes, by the shape or by the vertices, and each vertex's partner in one.

Only the vertices and the boundary must match, so it does not matter how faces are triangulated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.measures import normals, unit_vectors
from ...runtime.progress import Progress
from .charts import Charts

# How far a vertex may be from its partner's reflection, as a fraction of the island's radius.
MIRROR_TOLERANCE = 1e-3
# Of several mirror planes, the one normal to x is best, and then any vertical one.
_PREFERENCE = np.array([1.0, 0.5, 0.0])
_OBLIQUE = np.array([3.0, 5.0, 7.0])  # the extreme vertex this way is the first to be reflected
# All islands share one k-d tree, in which they are this many radii apart.
_SPACING = 4.0

# Given each vertex's partner (n,), the islands (count,) for which that mirror is acceptable.
MirrorFilter = Callable[[Ints], Bools]

# A shape is symmetric if its reflection is this near to it, in units of the root of its area.
SHAPE_TOLERANCE = 0.02
_SAMPLES, _QUERIES, _ITERATIONS = 20_000, 300, 6
_MAX_OBJECTS = 50  # among more, only the largest get a plane


class Planes(NamedTuple):
    """A mirror plane for each of a surface's objects, which most of its shape has."""

    origins: Floats  # (objects, 3)
    normals: Floats  # (objects, 3); 0 if it has none

    @classmethod
    def fitted(cls, charts: Charts, progress: Progress) -> "Planes":
        """The best of the coordinate and principal planes, each after iterative closest points."""
        planes, objects = cls(*np.zeros((2, len(charts.surface.object_sizes), 3))), charts.objects
        areas = np.bincount(objects, charts.island_sums(charts.areas))
        for obj in np.argsort(-areas, kind="stable")[: min(_MAX_OBJECTS, np.count_nonzero(areas))]:
            progress.check()
            planes.origins[obj], planes.normals[obj] = _fitted_plane(charts.only(objects == obj))
        return planes

    def heights(self, points: Floats, objects: Ints) -> Floats:
        """(p,) of points of these objects (p,) above their planes."""
        return np.einsum("pd,pd->p", points - self.origins[objects], self.normals[objects])


def surface_samples(charts: Charts) -> tuple[Floats, Ints]:
    """Points spread evenly over some charts, and their islands."""
    random = np.random.default_rng(0)
    rows = random.choice(len(charts.areas), _SAMPLES, p=charts.areas / charts.areas.sum())
    weights = random.dirichlet(np.ones(3), _SAMPLES)
    points = np.einsum("pk,pkd->pd", weights, charts.vertices[charts.triangles[rows]])
    return points, charts.triangle_islands[rows]


def _fitted_plane(charts: Charts) -> tuple[Floats, Floats]:
    """A point and a normal. Where vertices have partners, it is fitted to those exactly."""
    masses = groups.sums(charts.triangles.ravel(), np.repeat(charts.areas, 3), len(charts.sources))
    centre, unit = np.average(charts.vertices, axis=0, weights=masses), np.sqrt(charts.areas.sum())
    vertices = (charts.vertices - centre) / unit
    points = np.vstack([vertices, (surface_samples(charts)[0] - centre) / unit])
    tree = KDTree(points, balanced_tree=False)
    queries = vertices[
        masses.cumsum().searchsorted((arange(_QUERIES) + 0.5) / _QUERIES * masses.sum())
    ]
    best, least = (centre, np.zeros(3)), SHAPE_TOLERANCE
    for normal in (
        *np.eye(3),
        *np.linalg.eigh(np.einsum("n,nj,nk->jk", masses, vertices, vertices))[1].T,
    ):
        offset = 0.0
        for _ in range(_ITERATIONS):
            distances, found = tree.query(queries - 2 * np.outer(queries @ normal - offset, normal))
            is_near = distances <= np.median(distances)
            ours, theirs = queries[is_near], points[found[is_near]]
            if (chords := (ours - theirs).T @ ((ours - theirs) @ normal)).any():
                normal = unit_vectors(chords[None])[0]
            offset = float(((ours + theirs) @ normal).mean() / 2)
        # Of about equally good planes the first is taken, so x before the others.
        error = np.minimum(distances, SHAPE_TOLERANCE).mean()
        if error < 0.7 * least - 1e-5 and np.ptp(vertices @ normal) > SHAPE_TOLERANCE:
            best, least = (centre + unit * offset * normal, normal), error
            if least < 1e-5:
                break
    return best


def find_mirrors(
    charts: Charts, accept: MirrorFilter | None = None, progress: Progress | None = None
) -> Ints:
    """(n,) each vertex's mirror partner; -1 throughout an island that has no mirror.

    Each round tries one plane for every island. Before it, one vertex rules out most planes, at one
    k-d tree query each: if possible, one that the last round left without a partner.
    """
    islands = charts.vertex_islands
    search = ReflectionSearch(charts, islands, groups.means(islands, charts.vertices, charts.count))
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


class ReflectionSearch:
    """The vertices, each group centred and of radius 1, with a k-d tree to find their partners.

    Seams leave coincident vertices. A second point tells them apart: on the boundary the next
    vertex, which a mirror swaps with the previous one; elsewhere a point just along the normal.
    """

    def __init__(self, charts: Charts, islands: Ints, centres: Floats) -> None:
        """A vertex's partner is in its own group (n,), whose planes pass through its centre."""
        self._islands, count = islands, len(centres)
        points = charts.vertices - centres[islands]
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
