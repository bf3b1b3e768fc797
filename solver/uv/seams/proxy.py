"""A mesh to search in place of the given one: coarser, and with two sides that are the same."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, arange, cumsum, pair_keys
from ...geometry import groups
from ...runtime.progress import Progress
from ..flatten.decimate import decimated
from ..islands.charts import Charts
from ..islands.doubling import doubled
from ..islands.mirrors import SHAPE_TOLERANCE, Planes, surface_samples
from ..islands.surface import Surface
from ..islands.topology import Topology
from .symmetry import MIN_MATCHED, EdgeSymmetry

MAX_VERTICES, DECIMATED_VERTICES = 25_000, 10_000  # an island with more is decimated to under these
_PER_HANDLE = 200  # but it may keep so many for each handle, or its tunnels would lose their shape
_MIN_VERTICES = 300  # with fewer, an island's edges cannot follow a seam that is not its own
_MIN_SAMPLES = 200
_ON_PLANE = 0.3  # in lengths of its edges, the height under which a vertex is moved to the plane


class Proxy(NamedTuple):
    """Charts with n vertices that stand for the `original` ones."""

    original: Charts
    charts: Charts
    sources: Ints  # (n,) each one's vertex in the original, or that of which it is the reflection
    is_moved: Bools  # (n,) by that reflection, or to the plane
    is_decimated: Bools  # (count,) of the original's islands

    @classmethod
    def coarser(cls, charts: Charts, planes: Planes, progress: Progress) -> "Proxy | None":
        """With the dense islands decimated, and then made symmetric; None if there are none."""
        if (sizes := np.bincount(charts.vertex_islands)).max() <= MAX_VERTICES:
            return None
        most = np.maximum(DECIMATED_VERTICES, _PER_HANDLE * Topology.of(charts).genus)
        if not (is_dense := sizes > np.maximum(MAX_VERTICES, most)).any():
            return None
        dense = charts.only(is_dense)
        most = most[is_dense][dense.vertex_islands]
        triangles = decimated(dense.vertices, dense.triangles, most, progress)
        faces, triangles = charts.faces_in(~is_dense), dense.parents(charts)[triangles]
        new = _remeshed(charts, faces, triangles, charts.vertices)
        if (even := cls.symmetric(new, planes)) is None:
            return cls(charts, new, new.sources, np.zeros(len(new.sources), bool), is_dense)
        return cls(charts, even.charts, new.sources[even.sources], even.is_moved, is_dense)

    @classmethod
    def symmetric(cls, charts: Charts, planes: Planes) -> "Proxy | None":
        """With one side reflected in place of the other, where only the shapes match; or None."""
        if not (islands := _nearly_symmetric(charts, planes)).any():
            return None
        objects, n = charts.objects[charts.vertex_islands], len(charts.sources)
        heights, normals = planes.heights(charts.vertices, objects), planes.normals[objects]
        tails, heads = charts.endpoints(charts.corners)
        vectors = charts.vertices[heads] - charts.vertices[tails]
        spacings = groups.means(tails, np.linalg.norm(vectors, axis=1), n)
        is_mirrored = islands[charts.vertex_islands]
        is_below = _unpinched(charts, is_mirrored & (heights < _ON_PLANE * spacings), heights)
        # Those that have a neighbour above the plane slide along their edges to it.
        rows = is_below[tails] & ~is_below[heads]
        rises = (heights[heads] - heights[tails])[rows]
        steps = groups.divide(-heights[tails[rows]], rises).clip(0, 1)[:, None] * vectors[rows]
        points = charts.vertices + groups.means(tails[rows], steps, n)
        to_plane = -(planes.heights(points, objects) * is_mirrored)[:, None] * normals
        points += to_plane * is_below[:, None]
        faces = charts.surface.corner_faces()[charts.corners[~is_below[tails]]]
        kept = groups.present(faces, len(charts.face_islands))
        half = _remeshed(charts, kept, np.empty((0, 3), np.int64), points).surface
        offsets = 2 * to_plane * ~is_below[:, None]
        new = Charts.at_seams(doubled(replace(half, mirror_offsets=offsets), offsets))
        is_moved = (new.sources >= n) | is_below[new.sources % n]
        return cls(charts, new, new.sources % n, is_moved, np.zeros_like(islands))

    @property
    def islands(self) -> Ints:
        """(count,) the original island of each of its own."""
        found = np.empty(self.charts.count, np.int64)
        found[self.charts.vertex_islands] = self.original.vertex_islands[self.sources]
        return found


def _unpinched(charts: Charts, is_below: Bools, heights: Floats) -> Bools:
    """(n,) fewer of these vertices, so that no edge in the plane keeps both of its faces."""
    corners = charts.corners[charts.twins[charts.corners] >= 0]
    faces, (tails, heads) = charts.surface.corner_faces(), charts.endpoints(corners)
    while True:
        above = charts.corners[~is_below[charts.corner_vertices[charts.corners]]]
        kept = groups.present(faces[above], len(charts.face_islands))[faces]
        is_pinch = is_below[tails] & is_below[heads] & kept[corners] & kept[charts.twins[corners]]
        if not len(raised := tails[is_pinch & (heights[tails] > heights[heads].clip(0))]):
            return is_below
        is_below = is_below & ~groups.present(raised, len(heights))


def _remeshed(charts: Charts, faces: Bools, triangles: Ints, points: Floats) -> Charts:
    """Some of the faces (f,), and more triangles of the charts' vertices, at these points."""
    old, corners = charts.surface, faces[charts.surface.corner_faces()]
    vertices = np.append(charts.corner_vertices[corners], triangles)
    sizes = np.append(np.diff(old.face_starts)[faces], np.full(len(triangles), 3))
    fans = (cumsum(corners) - 1)[old.triangles[faces[old.triangle_faces]]]
    fans = np.vstack([fans, corners.sum() + arange(triangles.size).reshape(-1, 3)])
    islands = charts.vertex_islands[vertices[cumsum(sizes) - 1]]
    objects = charts.objects[islands]  # by which a `Surface` orders its faces
    order, rows, fan_rows = (
        np.argsort(np.repeat(objects, counts), kind="stable") for counts in (1, sizes, sizes - 2)
    )
    fans = np.argsort(rows)[fans[fan_rows]]
    surface = replace(
        Surface.from_corners(points, sizes[order], vertices[rows], triangles=fans),
        face_objects=objects[order],
        face_materials=charts.per_island(old.images("material"))[islands[order]],
        avoid_seams=None if old.avoid_seams is None else old.avoid_seams[charts.sources],
        object_sizes=old.object_sizes,
        aspects=old.aspects,
    )
    return Charts.at_seams(surface)


def _nearly_symmetric(charts: Charts, planes: Planes) -> Bools:
    """(count,) the islands whose shape is its own reflection or another's, but not their edges."""
    islands = (np.bincount(charts.vertex_islands) >= _MIN_VERTICES) & planes.normals.any(axis=1)[
        charts.objects
    ]
    if (
        not islands.any()
        or not (islands := islands & ~EdgeSymmetry.of(charts, planes).islands).any()
    ):
        return islands
    points, labels = surface_samples(charts)
    objects, unit = charts.objects[labels], np.sqrt(charts.areas.sum())
    reflected = points - 2 * planes.heights(points, objects)[:, None] * planes.normals[objects]
    layers = unit * objects[:, None]
    distances, nearest = KDTree(np.hstack([points, layers])).query(np.hstack([reflected, layers]))
    is_near = distances < SHAPE_TOLERANCE * unit
    pairs, votes = np.unique(
        pair_keys(labels, labels[nearest], charts.count)[is_near], return_counts=True
    )
    partners = np.append(pairs % charts.count, 0)[
        groups.argmax(pairs // charts.count, 1.0 * votes, charts.count)
    ]
    islands &= groups.means(labels, is_near, charts.count) > MIN_MATCHED
    islands &= (np.bincount(labels, minlength=charts.count) > _MIN_SAMPLES) & (
        partners[partners] == arange(charts.count)
    )
    return islands & islands[partners]
