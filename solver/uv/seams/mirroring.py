"""The mirror symmetry of whole objects, or else of single islands, as a map between their edges."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.graphs import find_edges
from ...geometry.measures import unit_vectors
from ...runtime.progress import Progress
from ..guides.mirrors import find_mirrors
from ..islands.charts import Charts

# How far a vertex may be from its partner's image, as a fraction of the object's radius.
TOLERANCE = 0.02
# An island is symmetric, or another's image, if this fraction of its vertices have a partner, and
# this fraction of its edges: the diagonals of triangulated quads need not.
MIN_VERTICES, MIN_EDGES = 0.9, 0.6
_SAMPLES = 200
_MAX_OBJECTS = 50  # among more, islands are only compared with themselves


class EdgeMirror(NamedTuple):
    """For each of a surface's e edges."""

    images: Ints  # -1 in an island with no symmetry, and where the two sides differ
    sides: Ints  # 1 or -1; 0 on or across the mirror plane, and with no symmetry
    symmetric: Bools  # whether its island has one
    vertices: Ints  # the image of each of the surface's vertices, or -1

    @classmethod
    def of(cls, charts: Charts, progress: Progress) -> "EdgeMirror":
        """Of these charts."""
        images, normals = _object_mirrors(charts, progress)
        found = cls._from_vertices(charts, images, normals)
        firsts = charts.surface.corner_edges[charts.surface.face_starts[:-1]]
        islands, others = charts.vertex_islands, charts.per_island(found.symmetric[firsts]) == 0
        if others.any():
            rows = np.flatnonzero(others[islands])
            own = find_mirrors(charts.only(others), progress=progress)
            images[rows] = np.where(own >= 0, rows[own], -1)
            offsets = (charts.vertices - charts.vertices[images]) * (images >= 0)[:, None]
            widest = groups.argmax(islands, np.linalg.norm(offsets, axis=1), charts.count)
            normals[others] = unit_vectors(offsets[widest[others]])
            found = cls._from_vertices(charts, images, normals)
        return found

    @classmethod
    def _from_vertices(cls, charts: Charts, images: Ints, normals: Floats) -> "EdgeMirror":
        """From each vertex's image (n,), and the normal of each island's plane (count, 3)."""
        surface, count = charts.surface, len(charts.surface.seams)
        mirror = cls(
            np.full(count, -1),
            np.zeros(count, np.int64),
            np.zeros(count, bool),
            np.full(len(surface.positions), -1),
        )
        mirror.vertices[charts.sources] = np.where(images >= 0, charts.sources[images], -1)
        valid = groups.means(charts.vertex_islands, images >= 0, charts.count) >= MIN_VERTICES
        if not valid.any():
            return mirror
        corners = charts.corners[charts.twins[charts.corners] < charts.corners]
        (tails, heads), edges = charts.endpoints(corners), surface.corner_edges[corners]
        partners = find_edges(len(images), (tails, heads), (images[tails], images[heads]))
        islands, matched = charts.vertex_islands[tails], partners >= 0
        uses = 1.0 + (charts.twins[corners] >= 0)
        valid &= groups.means(islands, matched, charts.count, uses) >= MIN_EDGES
        matched &= valid[islands] & valid[islands[partners]]
        # A vertex's side is exactly 0 if it is its own image.
        offsets = charts.vertices - charts.vertices.take(images, axis=0)
        heights = np.einsum("nd,nd->n", offsets, normals.take(charts.vertex_islands, axis=0))
        heights *= images >= 0
        mirror.images[edges[matched]] = edges[partners[matched]]
        mirror.sides[edges] = np.sign(heights[tails] + heights[heads]) * valid[islands]
        mirror.symmetric[edges] = valid[islands]
        return mirror

    def with_images(self, edges: Bools) -> Bools:
        """(e,) these edges and their images."""
        return edges | np.append(edges, False)[self.images]

    def from_one_side(self, edges: Bools) -> Bools:
        """(e,) these edges, with those of the negative side replaced by the other side's images."""
        return self.with_images(edges & ((self.sides >= 0) | (self.images < 0)))


def _object_mirrors(charts: Charts, progress: Progress) -> tuple[Ints, Floats]:
    """Each vertex's image (n,) or -1, and the normal of each island's plane (count, 3)."""
    images, normals = np.full(len(charts.sources), -1), np.zeros((charts.count, 3))
    objects = charts.objects[charts.vertex_islands]
    masses = groups.sums(charts.triangles.ravel(), np.repeat(charts.areas, 3), len(images))
    distinct = np.unique(objects)
    for obj in distinct if len(distinct) <= _MAX_OBJECTS else ():
        progress.check()
        rows = np.flatnonzero(objects == obj)
        if masses[rows].sum() > 0 and (found := _best_mirror(charts.vertices[rows], masses[rows])):
            images[rows] = np.where(found[0] >= 0, rows[found[0]], -1)
            normals[charts.objects == obj] = found[1]
    return images, normals


def _best_mirror(points: Floats, masses: Floats) -> tuple[Ints, Floats] | None:
    """Try the coordinate and principal planes, each refined by iterative closest points."""
    points = points - np.average(points, axis=0, weights=masses)
    radius, tree = np.linalg.norm(points, axis=1).max(), KDTree(points, balanced_tree=False)
    samples = points[:: max(1, len(points) // _SAMPLES)]

    def nearest(
        points: Floats, normal: Floats, offset: float, tolerances: float = 1.0
    ) -> tuple[Floats, Ints]:
        reflected = points - 2 * np.outer(points @ normal - offset, normal)
        return tree.query(reflected, distance_upper_bound=tolerances * TOLERANCE * radius)

    best, least = None, np.inf
    for normal in (*np.eye(3), *np.linalg.eigh((points.T * masses) @ points)[1].T):
        offset = 0.0
        for _ in range(3):
            distances, found = nearest(samples, normal, offset, 5.0)
            if not np.isfinite(median := np.sort(distances)[len(distances) // 2]):
                break
            ours, theirs = samples[distances <= median], points[found[distances <= median]]
            chords = (ours - theirs).T @ ((ours - theirs) @ normal)
            normal = unit_vectors(chords[None])[0] if chords.any() else normal
            offset = float(((ours + theirs) @ normal).mean() / 2)
        # Of equally good planes the first is taken, so x before the others.
        error = np.minimum(nearest(samples, normal, offset)[0], TOLERANCE * radius).mean()
        if error < 0.7 * least - 1e-5 * radius and np.ptp(points @ normal) > TOLERANCE * radius:
            best, least = (normal, offset), error
            if least < 1e-5 * radius:
                break
    if best is None or least > TOLERANCE * radius / 2:
        return None
    distances, images = nearest(points, *best)
    images = np.where(distances < TOLERANCE * radius, images, -1)
    return np.where(np.append(images, -1)[images] == arange(len(images)), images, -1), best[0]
