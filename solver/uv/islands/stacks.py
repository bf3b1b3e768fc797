"""The stacks that a UV map already has: islands on the same UVs, which must move together."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import Keys, first_equal, hashed, row_keys
from ...geometry.plane import BoundingBoxes, Points, as_real
from .charts import Charts
from .surface import Surface
from .uv_areas import UVAreas

# Islands were stacked on purpose if their boxes and centroids agree to this fraction of their size.
STACK_TOLERANCE = 0.01
# Two islands are congruent if their edge lengths differ by at most this fraction of the mean.
CONGRUENCE_TOLERANCE = 1e-3


def face_keys(surface: Surface) -> Keys:
    """(f,) a hash of each face's UVs, whatever their order."""
    return np.add.reduceat(row_keys(*surface.uvs.T), surface.face_starts[:-1])


def originals(charts: Charts, linked: Ints) -> Ints:
    """(c,) the corner whose UV each corner is to take: itself, unless its island is a copy.

    A copy has the UVs of an earlier island, face for face. It is either congruent to that one in
    3D, or of the same `linked` (f,) island, as the inside of a solidified shell is.
    """
    surface, corners = charts.surface, charts.corners
    found, faces = arange(len(surface.uvs)), surface.corner_faces()
    keys = hashed(face_keys(surface)[faces] + row_keys(*surface.uvs.T))[corners]
    islands = charts.face_islands[faces[corners]]
    island_keys = np.zeros(charts.count, np.uint64)
    np.add.at(island_keys, islands, keys)
    firsts, itself = first_equal(island_keys), arange(charts.count)
    if (firsts == itself).all():
        return found

    # Sorted by their keys, the corners of two islands with one hash correspond in order.
    order = np.lexsort((keys, islands))
    corners, islands, keys = corners[order], islands[order], keys[order]
    starts = np.searchsorted(islands, itself)

    def counterparts(others: Ints) -> Ints:
        result = found.copy()
        result[corners] = corners[arange(len(corners)) + (starts[others] - starts)[islands]]
        return result

    def relative_lengths(points: Floats) -> Floats:
        lengths = np.linalg.norm(points[charts.next_corners[corners]] - points[corners], axis=1)
        return groups.divide(lengths, groups.means(islands, lengths, charts.count)[islands])

    points = np.nan_to_num(surface.positions[surface.corner_vertices])
    errors = np.abs(relative_lengths(points) - relative_lengths(points[counterparts(firsts)]))
    congruent = groups.maxima(islands, errors, charts.count) <= CONGRUENCE_TOLERANCE
    first_linked = first_equal(pair_keys(charts.per_island(linked), firsts, charts.count))
    chosen = np.where(congruent[first_linked], firsts, first_linked)
    # Where two corners of an island have one key, nothing says which corresponds to which.
    repeats = (keys[1:] == keys[:-1]) & (islands[1:] == islands[:-1])
    ambiguous = groups.present(islands[1:][repeats], charts.count)
    return counterparts(np.where(ambiguous, itself, chosen))


def touching(charts: Charts, classes: Ints) -> Ints:
    """(count,) a label for the islands of one class that share an edge, in 3D and in their UVs.

    The artist sees one island there, though an importer split its vertices or its winding changes.
    """
    surface, boundary = charts.surface, charts.boundary
    islands = charts.vertex_islands[charts.corner_vertices[boundary]]
    tails, heads = (
        row_keys(
            *surface.positions[surface.corner_vertices[ends]].T,
            *surface.uvs[ends].T,
            charts.objects[islands],
            classes[islands],
        )
        for ends in (boundary, charts.next_corners[boundary])
    )
    return components(charts.count, islands, islands[first_equal(tails + heads)])[1]


def coinciding(
    uv_areas: UVAreas, islands: Ints, boxes: BoundingBoxes, centroids: Points, classes: Ints
) -> Ints:
    """(n,) a label for the polygons of one class (n,) that are stacked.

    `islands` (count,) is each chart's polygon. A stack has the same outline, or some of the same
    faces.
    """
    charts, (low, sizes), n = uv_areas.charts, boxes, len(classes)
    features = np.column_stack([as_real(each) for each in (low, low + sizes, centroids)])
    faces = np.flatnonzero(charts.face_islands >= 0)
    owners = islands[charts.face_islands[faces]]
    kinds = np.unique(row_keys(classes, np.bincount(owners)), return_inverse=True)[1]
    features = np.column_stack([features, kinds * (np.abs(sizes).max() + 1)])
    # Exact copies are merged first, so that a stack of thousands costs no more than two.
    exact = first_equal(row_keys(*features.T))
    distinct = np.unique(exact)
    distances, nearest = KDTree(features[distinct]).query(features[distinct], k=8, p=np.inf)
    rows, columns = np.nonzero(distances <= STACK_TOLERANCE * np.abs(sizes[distinct, None]))

    solid = charts.faces_of(uv_areas.triangle_areas != 0)[faces]
    keys = face_keys(charts.surface)[faces[solid]] + row_keys(classes[owners[solid]])
    first = np.concatenate([arange(n), distinct[rows], owners[solid]])
    second = exact, distinct[nearest[rows, columns]], owners[solid][first_equal(keys)]
    return components(n, first, np.concatenate(second))[1]
