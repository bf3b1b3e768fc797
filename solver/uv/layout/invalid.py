"""The faces that modelling has left with no valid UVs, as opposed to what is deliberate."""

import numpy as np

from ...arrays import Bools, Floats, Indices, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.hashing import first_equal
from ...geometry.plane import as_complex, as_real
from ...geometry.ranked_overlaps import outranked_triangles
from ..islands import deliberate
from ..islands.charts import Charts
from ..islands.distortion import Distortion
from ..islands.stacks import coinciding, face_keys
from ..islands.uv_areas import UVAreas
from .finished import FinishedLayout

MAX_STRETCH = 4  # the ratio of a face's singular values
# Overlaps are deliberate, as on a trim sheet, if they are in so many islands and in this fraction
# of an image's surface. If as much of a material is squashed and lies on others, it is a palette.
MIN_SHARING_ISLANDS, MIN_SHARED = 8, 0.25


def new_faces(charts: Charts) -> Bools:
    """(f,) those whose UVs are all exactly (0, 0)."""
    surface = charts.surface
    return ~np.logical_or.reduceat(surface.uvs.any(axis=1), surface.face_starts[:-1])


def invalid_faces(layout: FinishedLayout) -> Bools:
    """(f,) new, collapsed, flipped, stretched or overlapping faces, but for deliberate ones."""
    uv_areas, charts, surface = layout.uv_areas, layout.charts, layout.charts.surface
    count, faces, islands = len(surface.selected), charts.triangle_faces, charts.face_islands
    is_flat = np.abs(uv_areas.triangle_areas) <= uv_areas.lengths * uv_areas.ulps
    has_shape = charts.faces_of(~charts.degenerate)
    collapsed = has_shape & ~charts.faces_of(~is_flat & ~charts.degenerate)
    # A palette's faces are on a point, or in an island that is all on a line.
    on_palette = ~charts.faces_of(uv_areas.lengths > 0) | uv_areas.collapsed[islands]
    exempt = on_palette | _two_sided(charts, ~collapsed & ~on_palette)
    flipped = charts.faces_of(uv_areas.opposed & ~is_flat)
    uv = charts.at_vertices(surface.uvs).astype(np.float64)
    uv[:, 0] *= (charts.aspects * np.where(uv_areas.mirrored, -1, 1))[charts.vertex_islands]
    is_stretched = stretches(charts, uv) > MAX_STRETCH
    copied = first_equal(face_keys(surface))
    is_stacked = groups.present(copied[islands[copied] != islands], count)[copied]
    misshapen = collapsed | flipped | (is_stretched & ~is_stacked)
    # Materials may have different images, however little they overlap.
    materials, areas = surface.images("material"), groups.sums(faces, charts.areas, count)
    keys = pair_keys(layout.images[islands], materials, materials.max() + 1)
    images = np.unique(keys, return_inverse=True)[1]
    overlapping = _overlapping(
        layout, ~(collapsed | flipped | exempt | is_stretched)[faces] & ~is_flat, images
    )

    def is_common(which: Bools, labels: Indices, fraction: float) -> Bools:
        size = labels.max() + 1
        holders = np.unique(pair_keys(labels[which], islands[which], charts.count)) // charts.count
        is_spread = np.bincount(holders, minlength=size) >= MIN_SHARING_ISLANDS
        return (is_spread & (groups.means(labels, which, size, areas) > fraction))[labels]

    is_lying = groups.present(layout.overlaps, charts.count)[islands]
    is_squashed = (collapsed | flipped | exempt | is_stretched) & is_lying
    is_palette = is_common(is_squashed, materials, MIN_SHARED)
    overlapping &= ~is_common(overlapping, images, MIN_SHARED)
    # An island that largely lies on others, as an added primitive does, is not left in scraps.
    overlapping |= (groups.means(islands, overlapping, charts.count, areas) > MIN_SHARED)[islands]
    return new_faces(charts) | (misshapen & ~exempt | overlapping) & ~is_palette


def stretches(charts: Charts, uv: Floats) -> Floats:
    """(f,) σ₁/σ₂ of a map (n, 2), as the mean over each face's unflipped triangles; else 0."""
    distortion = Distortion.of(charts, uv)
    half = np.maximum(distortion.squared_norms / distortion.determinants / 2, 1)
    ratios, count = half + np.sqrt(half**2 - 1), len(charts.face_islands)
    return groups.means(charts.triangle_faces, ratios, count, distortion.weights)


def stacks_of(layout: FinishedLayout) -> Ints:
    """(count,) a label for the islands that are stacked on purpose."""
    itself, polygons = arange(layout.charts.count), layout.polygons
    if len(itself) == 1:
        return itself
    return coinciding(layout.uv_areas, itself, polygons.boxes, polygons.centroids, layout.images)


def _two_sided(charts: Charts, among: Bools) -> Bools:
    """(f,) the projections among these faces (f,), which cover both sides of a shape."""
    if not among.any():
        return among
    parts = UVAreas(charts.within(among))
    if not (is_folded := parts.charts.island_sums(parts.opposed) > 0).any():
        return np.zeros_like(among)
    parts = UVAreas(parts.charts.only(is_folded))
    return parts.charts.faces_in(
        deliberate.projected_islands(parts, deliberate.two_sided_islands(parts))
    )


def _overlapping(layout: FinishedLayout, tested: Bools, images: Indices) -> Bools:
    """(f,) the faces that lie on a more trustworthy one of their image (f,), among triangles (m,).

    That is one nearer to the usual density, by octaves; then one of a larger island; then an older.
    """
    charts, faces, count = layout.charts, layout.charts.triangle_faces, len(images)
    tested = tested & ~charts.degenerate
    if not tested.any():
        return np.zeros(count, bool)
    rest = groups.sums(faces, charts.areas * tested, count)
    mapped = groups.sums(faces, np.abs(layout.uv_areas.triangle_areas) * tested, count)
    octaves = np.log2(groups.divide(mapped, rest, 1.0)) / 2
    for image in np.unique(images):  # from the median by area
        own = np.flatnonzero(images == image)
        own = own[np.argsort(octaves[own])]
        totals = rest[own].cumsum()
        octaves[own] -= octaves[own[totals.searchsorted(totals[-1] / 2)]]
    order = np.lexsort((-layout.rest_areas[charts.face_islands], np.floor(np.abs(octaves))))
    islands, found = charts.triangle_islands, np.zeros_like(tested)
    corners = as_complex(charts.at_vertices(charts.surface.uvs))[charts.triangles]
    ranks, stacks = np.argsort(order)[faces], np.column_stack([stacks_of(layout)[islands], islands])
    for image in np.unique(images):
        own = np.flatnonzero(tested & (images[faces] == image))
        found[own] = outranked_triangles(
            as_real(corners[own]).reshape(-1, 3, 2), ranks[own], stacks[own]
        )
    return charts.faces_of(found)
