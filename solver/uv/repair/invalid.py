"""The faces that modelling has left with no valid UVs, as opposed to what is deliberate."""

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.plane import as_complex, as_real
from ...geometry.ranked_overlaps import outranked_triangles
from ..islands import deliberate
from ..islands.charts import Charts
from ..islands.distortion import Distortion
from ..islands.stacks import coinciding
from ..islands.uv_areas import UVAreas
from ..layout.finished import FinishedLayout

MAX_STRETCH = 4  # the ratio of a face's singular values
# Islands share texels on purpose, as on a palette or a trim sheet, if so many of them, with this
# fraction of their image's surface, lie on others.
MIN_SHARING_ISLANDS, MIN_SHARED = 8, 0.25
# There, stretched and collapsed faces are deliberate too, if they are this fraction of the surface.
MIN_SQUASHED = 0.25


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
    misshapen = collapsed | flipped | (stretches(charts, uv) > MAX_STRETCH)
    overlapping = _overlapping(layout, ~(misshapen | exempt)[faces] & ~is_flat, misshapen | exempt)

    images, areas = layout.images[islands], groups.sums(faces, charts.areas, count)
    lying = groups.present(layout.overlaps, charts.count)

    def fraction(which: Bools) -> Floats:
        return groups.means(images, which, images.max() + 1, areas)[images]

    is_crowded = np.bincount(layout.images, lying)[images] >= MIN_SHARING_ISLANDS
    is_palette = is_crowded & (fraction((misshapen | exempt) & lying[islands]) > MIN_SQUASHED)
    sharing = np.bincount(layout.images, charts.islands_of(overlapping))[images]
    overlapping &= (sharing < MIN_SHARING_ISLANDS) | (fraction(overlapping) <= MIN_SHARED)
    # An island that mostly lies on others, as an added primitive does, is not left in scraps.
    overlapping |= (groups.means(islands, overlapping, charts.count, areas) > 0.5)[islands]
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


def _overlapping(layout: FinishedLayout, tested: Bools, ignored: Bools) -> Bools:
    """(f,) the faces that lie on a more trustworthy one, among these triangles (m,).

    That is one nearer to the usual density, by octaves; then one of a larger island; then an older.
    """
    charts, faces, count = layout.charts, layout.charts.triangle_faces, len(ignored)
    tested = tested & ~charts.degenerate
    if not tested.any():
        return np.zeros_like(ignored)
    rest = groups.sums(faces, charts.areas * tested, count)
    mapped = groups.sums(faces, np.abs(layout.uv_areas.triangle_areas) * tested, count)
    octaves, images = (
        np.log2(groups.divide(mapped, rest, 1.0)) / 2,
        layout.images[charts.face_islands],
    )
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
