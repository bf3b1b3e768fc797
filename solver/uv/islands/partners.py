"""The faces that are each other's mirror images: across a model, in two parts, or within one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import first_equal, looked_up, row_keys
from ...geometry.measures import unit_vectors
from ...runtime.progress import Progress
from .charts import Charts
from .congruence import Congruence
from .mirrors import Planes, find_mirrors

# How far a vertex may be from its partner's reflection, in units of the root of the area.
_TOLERANCE = 0.01
# Where less of the area has a partner, stacking would leave scattered faces as islands.
MIN_PAIRED = 0.8


class FacePartners(NamedTuple):
    """For a surface's c corners and f faces.

    A cell is a face, or several that the other side divides in another way, as a quad's triangles.
    """

    corners: Ints  # (c,) one at the mirror position, in the partner cell; or -1
    cells: Ints  # (f,) a label, below f
    is_copy: Bools  # (f,) true for one cell of each pair, and false across a plane

    @classmethod
    def of(cls, charts: Charts, progress: Progress) -> "FacePartners":
        """By each object's plane; then, among the loose parts left, in pairs, or by their own."""
        surface, count = charts.surface, len(charts.face_islands)
        found = cls(np.full(len(charts.twins), -1), arange(count), np.zeros(count, bool))
        parts = Charts.at_seams(
            replace(
                surface,
                selected=charts.face_islands >= 0,
                seams=np.zeros_like(surface.seams),
                pinned=np.zeros_like(surface.pinned),
            )
        )
        parts = parts.only(parts.island_sums(parts.areas) > 0)
        for search in _by_object_planes, _by_congruence, _by_own_planes:
            if not parts.count:
                break
            progress.check()
            new = search(parts, progress)
            is_paired = new.paired_fractions(parts) >= MIN_PAIRED
            faces = parts.faces_in(is_paired)
            corners = faces[surface.corner_faces()]
            found.corners[corners] = np.where(corners[new.corners], new.corners, -1)[corners]
            found.cells[faces], found.is_copy[faces] = new.cells[faces], new.is_copy[faces]
            parts = parts.only(~is_paired)
        return found

    def paired_fractions(self, charts: Charts) -> Floats:
        """(count,) of each island's area."""
        paired = self.corners[charts.surface.face_starts[charts.triangle_faces]] >= 0
        return groups.means(charts.triangle_islands, paired, charts.count, charts.areas)


def _by_object_planes(parts: Charts, progress: Progress) -> FacePartners:
    return _reflected(parts, parts.objects, Planes.fitted(parts, progress))


def _by_congruence(parts: Charts, progress: Progress) -> FacePartners:
    originals, _, reflected = Congruence.of(parts, np.zeros(parts.count, np.int64))
    is_copy, corners = parts.faces_in(reflected), np.full(len(originals), -1)
    own = np.flatnonzero(is_copy[parts.surface.corner_faces()])
    corners[own], corners[originals[own]] = originals[own], own
    return FacePartners(corners, arange(len(is_copy)), is_copy)


def _by_own_planes(parts: Charts, progress: Progress) -> FacePartners:
    partners, islands = find_mirrors(parts, None, progress), parts.vertex_islands
    chords = (parts.vertices - parts.vertices[partners]) * (partners >= 0)[:, None]
    normals = unit_vectors(chords[groups.argmax(islands, (chords**2).sum(axis=1), parts.count)])
    planes = Planes(groups.means(islands, parts.vertices, parts.count), normals)
    return _reflected(parts, arange(parts.count), planes)


def _reflected(parts: Charts, labels: Ints, planes: Planes) -> FacePartners:
    """Each part in the plane of its label (count,). Cells are matched by hashing their outlines."""
    corners, count = parts.corners, len(parts.face_islands)
    owners, faces = labels[parts.vertex_islands], parts.surface.corner_faces()
    points, partners = _vertex_partners(parts, labels, planes)
    ends = np.array(parts.endpoints(corners))
    (tails, heads), (new_tails, new_heads) = points[ends], partners[ends]
    own, mirrored = row_keys(tails, heads), row_keys(new_heads, new_tails)
    is_diagonal = (looked_up(own, mirrored) < 0) & (np.minimum(new_tails, new_heads) >= 0)
    is_diagonal &= parts.twins[corners] >= 0
    diagonals = corners[is_diagonal]
    cells = components(count, faces[diagonals], faces[parts.twins[diagonals]])[1]
    at = cells[faces[corners]]
    keys = np.zeros((2, count), np.uint64)
    for total, each in zip(keys, (own, mirrored), strict=True):
        np.add.at(total, at[~is_diagonal], each[~is_diagonal])
    others = looked_up(*keys)
    is_whole = (others >= 0) & (others[others] == arange(count))
    rows = looked_up(row_keys(at, tails), row_keys(others[at], new_tails))
    # Where two vertices of a cell coincide, nothing says which is which.
    is_ambiguous = ends[0] != ends[0][first_equal(pair_keys(at, tails, len(points)))]
    is_whole &= ~groups.present(at[(rows < 0) | is_ambiguous], count)
    is_whole &= is_whole[others]
    found = np.full(len(faces), -1)
    found[corners] = np.where(is_whole[at], corners[rows], -1)
    heights = groups.means(at, planes.heights(parts.vertices, owners)[ends[0]], count)
    firsts = groups.argmax(cells, np.zeros(count), count)
    return FacePartners(found, firsts[cells], (is_whole & (heights < heights[others]))[cells])


def _vertex_partners(parts: Charts, labels: Ints, planes: Planes) -> tuple[Ints, Ints]:
    """(n,) the first vertex at each one's position; and at its reflection, or -1."""
    owners, count = labels[parts.vertex_islands], len(planes.normals)
    points = first_equal(row_keys(*parts.vertices.T, owners))
    distinct = np.unique(points)
    owners = owners[distinct]
    units = np.sqrt(groups.sums(labels, parts.island_sums(parts.areas), count))[owners, None]
    here, normals = (parts.vertices[distinct] - planes.origins[owners]) / units, planes.normals[owners]
    there = here - 2 * (here * normals).sum(axis=1, keepdims=True) * normals
    distances, nearest = KDTree(np.column_stack([owners, here])).query(
        np.column_stack([owners, there])
    )
    is_mutual = (distances < _TOLERANCE) & (nearest[nearest] == arange(len(nearest)))
    partners = np.full(len(points), -1)
    partners[distinct] = np.where(is_mutual & normals.any(axis=1), distinct[nearest], -1)
    return points, partners[points]
