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

# How far a vertex may be from its partner's reflection, in lengths of its shortest edge: for the
# pair to be certain, and to count in a patch of such pairs.
_EXACT, _NEAR = 0.02, 0.25
# From those, partners are found along the edges, as long as their lengths agree to this fraction.
_STRAIN = 0.4
# Two things count as alike if this fraction of them is.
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
    points, partners, misses = _vertex_partners(parts, labels, planes)
    partners = _propagated(parts, points, partners, misses)[points]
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
    # Each connected side is a copy or not as a whole, though it may lean across the plane.
    across = cells[faces[parts.twins[corners]]]
    is_inside = (parts.twins[corners] >= 0) & is_whole[at] & is_whole[across]
    is_inside &= (across != others[at]) & (others[at] != at) & (others[across] != across)
    sides = components(count, at[is_inside], across[is_inside])[1]
    heights = np.where(sides == sides[others], heights, groups.means(sides, heights, count)[sides])
    firsts = groups.argmax(cells, np.zeros(count), count)
    return FacePartners(found, firsts[cells], (is_whole & (heights < heights[others]))[cells])


def _propagated(parts: Charts, points: Ints, partners: Ints, misses: Floats) -> Ints:
    """The exact partners, and each part's largest patch of near ones, extended face by face.

    A smaller patch may be a row of vertices out, where the two sides differ by an edge's length.
    """
    corners, count, following = parts.corners, len(points), parts.next_corners
    previous = np.empty_like(following)
    previous[following] = arange(len(following))
    tails, heads, ahead, behind = (
        points[parts.corner_vertices[each[corners]]]
        for each in (arange(len(following)), following, following[following], previous)
    )
    order = np.argsort(keys := pair_keys(tails, heads, count), kind="stable")
    keys, sizes = (
        keys[order],
        np.diff(parts.surface.face_starts)[parts.surface.corner_faces()[corners]],
    )

    def mirror_edges(rows: Ints) -> tuple[Ints, Bools]:
        wanted = pair_keys(partners[heads[rows]], partners[tails[rows]], count)
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return order[found], (keys[found] == wanted) & (partners[tails[rows]] >= 0)

    def lengths(one: Ints, other: Ints) -> Floats:
        return np.linalg.norm(parts.vertices[one] - parts.vertices[other], axis=1)

    shortest = -groups.maxima(tails, -lengths(tails, heads), count).clip(-1e300)
    is_near = (misses < _NEAR * shortest) & (partners >= 0)
    links = mirror_edges(arange(len(tails)))[1] & is_near[tails] & is_near[heads]
    patches, islands = components(count, tails[links], heads[links])[1], parts.vertex_islands
    largest = patches[groups.argmax(islands, 1.0 * np.bincount(patches)[patches], parts.count)]
    is_seed = is_near & ((patches == largest[islands]) | (misses < _EXACT * shortest))
    partners = np.where(is_seed | is_seed[partners], partners, -1)
    while True:
        rows = np.flatnonzero((partners[ahead] < 0) & (partners[heads] >= 0))
        others, agree = mirror_edges(rows)
        agree &= (sizes[rows] == sizes[others]) & (partners[behind[others]] < 0)
        ours, theirs = ahead[rows], behind[others]
        for near, far in (heads, tails), (tails, heads):
            one, other = lengths(ours, near[rows]), lengths(theirs, far[others])
            agree &= np.abs(one - other) <= _STRAIN * np.maximum(one, other)
        new = np.full(count, -1)
        new[ours[agree]] = theirs[agree]
        new[theirs[agree]] = ours[agree]
        if not (is_new := (new >= 0) & (new[new] == arange(count))).any():
            return partners
        partners = np.where(is_new, new, partners)


def _vertex_partners(parts: Charts, labels: Ints, planes: Planes) -> tuple[Ints, Ints, Floats]:
    """(n,) the first vertex at each one's position; that nearest its reflection, or -1; how far."""
    owners, count = labels[parts.vertex_islands], len(planes.normals)
    points = first_equal(row_keys(*parts.vertices.T, owners))
    distinct = np.unique(points)
    owners = owners[distinct]
    units = np.sqrt(groups.sums(labels, parts.island_sums(parts.areas), count))[owners, None]
    here, normals = (
        (parts.vertices[distinct] - planes.origins[owners]) / units,
        planes.normals[owners],
    )
    layers = 1e3 * owners  # so that all planes share one k-d tree
    there = here - 2 * (here * normals).sum(axis=1, keepdims=True) * normals
    distances, nearest = KDTree(np.column_stack([layers, here])).query(
        np.column_stack([layers, there])
    )
    is_mutual = nearest[nearest] == arange(len(nearest))
    partners, misses = np.full(len(points), -1), np.full(len(points), np.inf)
    misses[distinct] = distances * units[:, 0]
    partners[distinct] = np.where(is_mutual & normals.any(axis=1), distinct[nearest], -1)
    return points, partners[points], misses
