"""Heuristics that tell deliberate UV layouts from flips, in islands of mixed orientation.

A Mirror or Solidify modifier leaves copies on the same UVs, joined along a fold or by faces of zero
UV area. A projection folds along its silhouette. Faces are collapsed onto one colour of a palette.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import looked_up, row_keys
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex
from .charts import Charts
from .stacks import face_keys
from .uv_areas import UVAreas

# A smaller region of collapsed faces, amid others, comes from two UVs merged by mistake.
MIN_COLLAPSED_FACES = 3
# A face that should be this many float32 ulps high was not collapsed by rounding.
MIN_HEIGHT_ULPS = 32
# Fewer faces that mirror some of a larger region come from a stray corner on a regular grid.
MIN_MIRRORED_FACES = 4
# In a two-sided island each orientation has at least this fraction of the area, in UV and in 3D.
MIN_SIDE_FRACTION = 0.3
# A scrambled island passes that test too. But a closed shape's signed areas cancel to this
# fraction, and edited halves change orientation across at most this fraction of their edges.
MAX_NET_AREA, MAX_FOLD_FRACTION = 1e-3, 0.15
# With fewer faces that can happen by chance, unless front and back lie over each other: their
# centroids are at most this many standard deviations apart.
MIN_TWO_SIDED_FACES, MAX_CENTROID_DISTANCE = 16, 0.5
# A camera has 11 degrees of freedom. It is fitted to at most this many vertices of an island.
MAX_CAMERA_SAMPLES = 256
# Models are edited after they are projected, so the fit is loose: its RMS error in standard
# deviations of the UVs, its relative error in the triangles' areas, and the fraction of the
# triangles of each orientation that it must reproduce.
MAX_UV_ERROR, MAX_AREA_ERROR, MIN_AGREEMENT = 0.3, 0.6, 0.7
# A triangle projected to this fraction of its area is on the silhouette, and may have either sign.
SILHOUETTE = 0.15
# A camera fits any island with fewer vertices, which therefore proves nothing.
MIN_CAMERA_VERTICES = 12
# In an object with this many projected islands, the others need only a close fit. If more than two
# are projected, and they are most of the islands that fold, then all count as projected.
MIN_PROJECTED_ISLANDS = 2


def collapsed_faces(uv_areas: UVAreas) -> Bools:
    """(f,) the faces that were put on a point or a line on purpose, and not by rounding.

    An object whose UVs are all zero has never been unwrapped, and has no such faces.
    """
    charts, surface = uv_areas.charts, uv_areas.charts.surface
    areas = np.abs(uv_areas.triangle_areas)
    thin = areas <= uv_areas.lengths * uv_areas.ulps
    entire = uv_areas.collapsed[charts.triangle_islands]
    faces = charts.faces_of(thin | entire) & ~charts.faces_of(~thin & ~entire & ~charts.degenerate)
    if not faces.any():
        return faces
    triangle_faces, one, other = _adjacent_faces(charts)
    inner, outline = faces[one] & faces[other], faces[one] & ~faces[other]
    count, regions = components(len(faces), one[inner], other[inner])

    def within(values: Floats) -> Floats:
        return groups.sums(regions[triangle_faces], values, count)

    def around(values: Floats) -> Floats:
        by_face = groups.sums(triangle_faces, values, len(faces))
        return groups.sums(regions[one[outline]], by_face[other[outline]], count)

    # The UV height of the surrounding faces, and a region's own at their texel density.
    density = np.sqrt(groups.divide(around(areas), around(charts.areas)))
    perimeters = within(charts.shapes.lengths.sum(axis=0))
    expected = density * groups.divide(within(charts.areas), perimeters)
    heights = np.minimum(expected, groups.divide(around(areas), around(uv_areas.lengths)))
    ulps = groups.maxima(regions[triangle_faces], uv_areas.ulps, count)
    intended = (heights > MIN_HEIGHT_ULPS * ulps) & (np.bincount(regions) >= MIN_COLLAPSED_FACES)
    objects = surface.face_objects[surface.corner_faces()[surface.uvs.any(axis=1)]]
    mapped = groups.present(objects, len(surface.object_sizes))[surface.face_objects]
    return faces & (intended[regions] | charts.faces_of(entire)) & mapped


def mirror_folds(uv_areas: UVAreas) -> Ints:
    """The half-edges between two halves that have the same UVs and opposite orientations."""
    charts, surface = uv_areas.charts, uv_areas.charts.surface
    triangle_faces, one, other = _adjacent_faces(charts)
    signs = np.sign(groups.sums(triangle_faces, uv_areas.triangle_areas, len(surface.selected)))
    keys = face_keys(surface)
    is_doubled = _doubled_faces(charts, signs > 0)
    is_fold = (keys[one] == keys[other]) | is_doubled[one] & is_doubled[other]
    is_fold &= signs[one] * signs[other] < 0
    count, regions = components(len(signs), one[~is_fold], other[~is_fold])
    sizes = np.bincount(regions, minlength=count)
    first, second = sizes[regions[one]], sizes[regions[other]]
    is_half = (first == second) | (np.minimum(first, second) >= MIN_MIRRORED_FACES)
    return np.flatnonzero(charts.twins >= 0)[is_fold & (regions[one] != regions[other]) & is_half]


def _doubled_faces(charts: Charts, is_positive: Bools) -> Bools:
    """(f,) those whose UVs all recur in faces of the other orientation, some at other vertices.

    So two halves match even if their quads are split into triangles differently.
    """
    corners, count = charts.corners, len(is_positive)
    faces, vertices = charts.surface.corner_faces()[corners], charts.corner_vertices[corners]
    place = *charts.surface.uvs[corners].T, charts.face_islands[faces]
    others = looked_up(row_keys(*place, is_positive[faces]), row_keys(*place, ~is_positive[faces]))
    is_covered = ~groups.present(faces[others < 0], count)
    return is_covered & groups.present(faces[vertices[others] != vertices], count)


def two_sided_islands(uv_areas: UVAreas) -> Bools:
    """(count,) the islands whose front and back are of like area: closed shapes, edited halves."""
    charts, areas = uv_areas.charts, uv_areas.triangle_areas
    islands = charts.face_islands
    minority_uv = np.minimum(uv_areas.clockwise_fraction, 1 - uv_areas.clockwise_fraction)
    front, back = (charts.island_sums(charts.areas * side) for side in (areas > 0, areas < 0))
    minority_3d = groups.divide(np.minimum(front, back), front + back)
    centroids = as_complex(_whitened_uvs(charts))[charts.triangles].mean(axis=1)
    front, back = (
        groups.means(charts.triangle_islands, centroids, charts.count, np.maximum(side, 0))
        for side in (areas, -areas)
    )

    _, one, other = _adjacent_faces(charts)
    positive, negative = charts.faces_of(areas > 0), charts.faces_of(areas < 0)
    changes = (positive[one] & negative[other]) | (negative[one] & positive[other])
    folds = groups.means(islands[one], changes, charts.count)
    large = np.bincount(islands[islands >= 0]) >= MIN_TWO_SIDED_FACES
    overlaid = np.abs(front - back) <= MAX_CENTROID_DISTANCE
    closed = (1 - 2 * minority_uv <= MAX_NET_AREA) & (overlaid | large)
    folded = overlaid & large & (folds <= MAX_FOLD_FRACTION)
    return (closed | folded) & (np.minimum(minority_uv, minority_3d) >= MIN_SIDE_FRACTION)


def projected_islands(uv_areas: UVAreas, known: Bools | bool = False) -> Bools:
    """(count,) the islands that fold because a projection sees some faces from behind.

    The result includes those already `known`. Every island must have an opposed triangle.
    """
    charts, uvs = uv_areas.charts, _whitened_uvs(uv_areas.charts)
    fitted, sizes = _reprojected(charts, uvs), np.bincount(charts.vertex_islands)
    errors = groups.sums(charts.vertex_islands, ((fitted - uvs) ** 2).mean(axis=1), charts.count)
    back, front = uv_areas.opposed, ~uv_areas.opposed
    close = (errors <= sizes * MAX_UV_ERROR**2) & ~uv_areas.collapsed

    areas, fitted_areas = (
        signed_areas(uvs, charts.triangles),
        signed_areas(fitted, charts.triangles),
    )
    totals = charts.island_sums(np.abs(areas))
    close &= charts.island_sums(np.abs(areas - fitted_areas)) <= MAX_AREA_ERROR * totals
    scales = groups.divide(totals, charts.island_sums(charts.areas))[charts.triangle_islands]
    facing = groups.divide(uv_areas.signs * fitted_areas, scales * charts.areas)
    agrees = np.ones(charts.count, dtype=bool)
    for side, reproduced in (back, facing <= SILHOUETTE), (front, facing >= -SILHOUETTE):
        agrees &= charts.island_sums(side & reproduced) >= MIN_AGREEMENT * charts.island_sums(side)
    proven = close & agrees & (sizes >= MIN_CAMERA_VERTICES) | known
    found, others = (np.bincount(charts.objects, k)[charts.objects] for k in (proven, ~proven))
    return proven | (found >= MIN_PROJECTED_ISLANDS) & (close | (found > np.maximum(others, 2)))


def _reprojected(charts: Charts, uvs: Floats) -> Floats:
    """(n, 2) the vertices as seen by the camera that best fits each island; NaN behind it.

    The cameras are from the direct linear transformation (Abdel-Aziz and Karara 1971).
    """
    islands, count = charts.vertex_islands, charts.count
    points = np.nan_to_num(charts.vertices)
    points = points - _mean(charts, points)
    points = groups.divide(points, np.sqrt(_mean(charts, (points**2).sum(axis=1)))[:, None])
    order, sizes = np.argsort(islands, kind="stable"), np.bincount(islands)
    ranks = groups.ragged_indices(sizes)[1]
    samples = order[ranks % -(-sizes // MAX_CAMERA_SAMPLES)[islands[order]] == 0]

    # u (c · x + 1) = a · x + a₀, and likewise v with b; the last column is the right-hand side.
    rows = np.zeros((len(samples), 2, 12))
    for axis in range(2):
        rows[:, axis, 4 * axis : 4 * axis + 3] = points[samples]
        rows[:, axis, 4 * axis + 3] = 1
    rows[:, :, 8:11] = -uvs[samples, :, None] * points[samples, None]
    rows[:, :, 11] = uvs[samples]
    starts = np.searchsorted(islands[samples], arange(count))
    gram = np.add.reduceat(np.einsum("kai,kaj->kij", rows, rows), starts)
    cameras = np.linalg.solve(gram[:, :11, :11] + 1e-9 * np.eye(11), gram[:, :11, 11:])[..., 0]
    cameras = np.column_stack([cameras, np.ones(count)]).reshape(count, 3, 4)[islands]
    homogeneous = np.einsum("nij,nj->ni", cameras[:, :, :3], points) + cameras[:, :, 3]
    return homogeneous[:, :2] / np.where(homogeneous[:, 2:] > 0, homogeneous[:, 2:], np.nan)


def _whitened_uvs(charts: Charts) -> Floats:
    """(n, 2) each island's UVs with mean 0 and unit covariance, by Gram-Schmidt. Signs are kept."""
    uvs = np.nan_to_num(charts.at_vertices(charts.surface.uvs)).astype(np.float64)
    u, v = (uvs - _mean(charts, uvs)).T
    u = groups.divide(u, np.sqrt(_mean(charts, u * u)))
    v = v - u * _mean(charts, u * v)
    return np.column_stack([u, groups.divide(v, np.sqrt(_mean(charts, v * v)))])


def _mean(charts: Charts, values: Floats) -> Floats:
    """(n, ...) the mean of these values (n, ...) over each vertex's island."""
    islands = charts.vertex_islands
    return groups.means(islands, values, charts.count)[islands]


def _adjacent_faces(charts: Charts) -> tuple[Ints, Ints, Ints]:
    """The face of each triangle (m,), and the faces on either side of each interior half-edge."""
    faces, joined = charts.surface.corner_faces(), np.flatnonzero(charts.twins >= 0)
    triangle_faces = charts.triangle_faces.astype(np.int64)
    return triangle_faces, faces[joined], faces[charts.twins[joined]]
