"""The faces that modelling has left with no valid UVs, as opposed to what is deliberate.

- A face whose UVs are all (0, 0) is invalid; not one on any other point, or an island on a line.
- A collapsed face in an island, such as an extruded wall; not a two-sided projection.
- A flipped face; not mirrored islands and halves.
- A face stretched beyond 4 to 1, unless unwrapping its island again would give it that shape, or
  another island has a face on the very same UVs.
- A face that lies on another of its material; not stacks, islands that span the width of one trim
  at about its density, or overlaps in 8 or more islands that are over a quarter of the surface.

Of two faces that overlap, the one further from the usual density gives way, or else the one in the
smaller island. An island that loses a quarter of its surface that way gives way as a whole. A
material of which a quarter is squashed onto other islands is a palette, in which only faces at the
origin are new.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Indices, Ints, pair_keys
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import first_equal
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex, as_real
from ...geometry.ranked_overlaps import outranked_triangles
from ...runtime.progress import Progress
from ..islands import deliberate
from ..islands.charts import Charts
from ..islands.distortion import Distortion
from ..islands.stacks import face_keys
from ..islands.surface import Surface
from ..islands.topology import Topology
from ..islands.uv_areas import UVAreas
from ..solving.problem import UVProblem
from .finished import FinishedLayout

MAX_STRETCH = 4  # the ratio of a face's singular values
# Overlaps are deliberate, as on a trim sheet, if they are in so many islands and in this fraction
# of an image's surface. If as much of a material is squashed and lies on others, it is a palette.
MIN_SHARING_ISLANDS, MIN_SHARED = 8, 0.25
MAX_DENSITY_RATIO = 1.5  # between faces that belong together
_TRIM_LENGTH, _TRIM_TOLERANCE = 2, 0.05  # a trim's least length, and the play across it, in widths
_SAME_LENGTH = 1.5  # the ratio within which an edge counts as unchanged by solving again


class InvalidFaces(NamedTuple):
    """(f,) by cause. No face has two."""

    new: Bools
    collapsed: Bools
    flipped: Bools
    overlapping: Bools
    stretched: Bools


def new_faces(surface: Surface) -> Bools:
    """(f,) those whose UVs are all exactly (0, 0)."""
    return ~np.logical_or.reduceat(surface.uvs.any(axis=1), surface.face_starts[:-1])


def invalid_faces(layout: FinishedLayout, progress: Progress) -> InvalidFaces:
    """The faces that have no valid UVs, but for deliberate ones."""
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
    new = new_faces(surface)
    spoilt = ((collapsed | flipped) & ~exempt | overlapping) & ~is_palette & ~new
    invalid = new | spoilt
    suspects = is_stretched & ~(is_stacked | exempt | is_palette | invalid)
    suspects &= not layout.settings.keep_stretched
    while suspects.any():  # an island that loses faces has another optimum
        kept = _at_optimum(layout, charts.within(~invalid & ~exempt), suspects, progress)
        invalid |= suspects & ~kept
        suspects = kept & charts.faces_in(charts.islands_of(suspects & ~kept))
    return InvalidFaces(
        new=new,
        collapsed=spoilt & collapsed,
        flipped=spoilt & flipped & ~collapsed,
        overlapping=spoilt & ~flipped & ~collapsed,
        stretched=invalid & ~spoilt & ~new,
    )


def _at_optimum(layout: FinishedLayout, charts: Charts, among: Bools, progress: Progress) -> Bools:
    """(f,) those `among` some faces (f,) whose shape solving their island again would not change.

    Their stretch comes from the island's seams, and not from modelling since it was unwrapped.
    """
    if not (islands := charts.islands_with(among) & Topology.of(charts).flattenable).any():
        return np.zeros_like(among)
    surface = replace(charts.surface, pinned=np.zeros_like(charts.surface.pinned))
    charts = replace(charts.only(islands), surface=surface)
    problem = UVProblem(charts, layout.settings, layout.charts.faces_in(layout.uv_areas.mirrored))

    def log_lengths(uv: Floats) -> Floats:
        """(m, 3) of the triangles' edges, with each island at unit area."""
        corners = as_complex(uv)[charts.triangles]
        areas = charts.island_sums(np.abs(signed_areas(uv, charts.triangles))) + 1e-300
        lengths = np.abs(corners - np.roll(corners, 1, axis=1)) + 1e-300
        return np.log(lengths) - np.log(areas)[charts.triangle_islands, None] / 2

    with progress.provisional():
        solved = problem.solve(None, progress).positions
    changes = np.abs(log_lengths(solved) - log_lengths(problem.current())).max(axis=1)
    return among & (charts.face_islands >= 0) & ~charts.faces_of(changes > np.log(_SAME_LENGTH))


def stretches(charts: Charts, uv: Floats) -> Floats:
    """(f,) σ₁/σ₂ of a map (n, 2), as the mean over each face's unflipped triangles; else 0."""
    distortion = Distortion.of(charts, uv)
    half = np.maximum(distortion.squared_norms / distortion.determinants / 2, 1)
    ratios, count = half + np.sqrt(half**2 - 1), len(charts.face_islands)
    return groups.means(charts.triangle_faces, ratios, count, distortion.weights)


def _sharing(layout: FinishedLayout) -> Ints:
    """(count,) a label for the islands of a stack, and for those that share a trim.

    A trim is a strip along an axis. Islands on it span its width, at about its density.
    """
    stacks, pairs = layout.stacks, layout.overlaps
    low, sizes = (as_real(each)[pairs] for each in layout.polygons.boxes)
    widths, densities = sizes.max(axis=1), layout.densities[pairs]
    offsets = np.maximum(np.ptp(low, axis=1), np.ptp(low + sizes, axis=1))
    spans = (offsets <= _TRIM_TOLERANCE * widths) & (widths[:, ::-1] >= _TRIM_LENGTH * widths)
    is_alike = densities.max(axis=1) <= MAX_DENSITY_RATIO * densities.min(axis=1)
    return components(len(stacks), *stacks[pairs[spans.any(axis=1) & is_alike]].T)[1][stacks]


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
    ranks, stacks = np.argsort(order)[faces], np.column_stack([_sharing(layout)[islands], islands])
    for image in np.unique(images):
        own = np.flatnonzero(tested & (images[faces] == image))
        found[own] = outranked_triangles(
            as_real(corners[own]).reshape(-1, 3, 2), ranks[own], stacks[own]
        )
    return charts.faces_of(found)
