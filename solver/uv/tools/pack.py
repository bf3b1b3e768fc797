"""Pack: move, rotate and uniformly scale the islands of any UV map to fill their tiles.

Pack leaves a layout exactly as it is if it already meets the options, unless the search makes the
islands larger by 2% (Thorough: 1%), or as large as they can be. So packing again seldom changes
anything, except where a set density reaches past the image. With a region or Group By, it always
makes a new layout.

If the gaps would take over 60% of a row of islands, the margin is lowered, and a warning says what
was used.

An island that is square to the image, with 30% of its outline along the axes, turns by right angles
only, even if it is so long that the diagonal would allow a larger scale. So does one that is
symmetric about an axis. Pack does not turn an island with a Horizontal or Vertical guide. On an
oblong image, islands turn without shearing.

No island crosses a tile's edge, and a set density that does not fit is lowered, with a warning. The
exception is a set density on a single tile with nothing pinned: there the layout reaches past the
image, as a repeating texture allows, and a warning says so.

Islands are a stack if their outlines coincide to 1% of their size, or if they have a face on the
same UVs.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints, StoredUVs, arange
from ...geometry import groups
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex, as_real, stretched
from ...runtime.progress import Progress
from ..guides.kinds import GuideKind
from ..islands.charts import Charts
from ..islands.checks import arguments, checked
from ..islands.errors import UVError
from ..islands.partners import FacePartners
from ..islands.stacks import coinciding, touching
from ..islands.surface import Surface
from ..islands.uv_areas import UVAreas
from ..layout.folding import NOTHING_MIRRORED, folded
from ..layout.invalid import new_faces
from ..layout.kinship import with_kinship
from ..layout.stacking import Copies
from ..packing.atlas import pack_atlas
from ..packing.image import SAME_SCALE
from ..packing.outlines import outlines
from ..packing.pieces import Pieces, Role
from ..packing.polygons import Polygons
from ..repair.rounding import repair_rounding
from ..results import UVResult
from ..settings import UVSettings
from ..solving.problem import UVProblem

_NO_AREA = "its UVs have no area. Unwrap it first"


def pack(
    surface: Surface, settings: UVSettings | None = None, progress: Progress | None = None
) -> UVResult:
    """The selected faces' current islands, packed around the pinned ones and `surface.shown`.

    A layout that meets the settings and is not clearly bettered is returned as it is.
    Faces at (0, 0) stay there, for `update` to find.
    Raises `UVError` if they have no area.
    """
    settings, progress = arguments(surface, settings, UVSettings(), progress)
    return pack_apart(surface, None, settings, progress)


def pack_apart(
    surface: Surface, labels: Ints | None, settings: UVSettings, progress: Progress
) -> UVResult:
    """`pack`, in which islands of different `labels` (f,) are no stack, even if they coincide."""
    progress.begin("Finding islands")
    surface = _without_new_faces(checked(surface, "packing"))
    if settings.keep_detail and surface.texels is not None and settings.tiles != "current":
        surface = _at_old_detail(surface, settings)
        labels = surface.images("material") if labels is None else labels
    charts = _islands(surface, settings)
    progress.check()
    uv_areas = UVAreas(charts)
    if uv_areas.collapsed.all():
        raise UVError(_NO_AREA)
    if settings.stacks.startswith("find"):
        islands = touching(charts, charts.per_island(surface.images(settings.group)))
        copies = Copies.congruent(charts, settings, np.bincount(islands)[islands] > 1)
        originals = charts.only(~charts.islands_of(copies.faces))
        originals = replace(originals, surface=copies.originals)
        result = copies.stacked(_packed(UVAreas(originals), labels, settings, progress))
    elif settings.stacks.startswith("mirror"):
        unmarked = replace(charts, surface=replace(surface, seams=np.zeros_like(surface.seams)))
        half, copies, _ = folded(unmarked, unmarked, FacePartners.of(charts, progress), settings)
        result = copies.stacked(_packed(UVAreas(half), labels, settings, progress))
        if not copies.faces.any():
            result = replace(result, warnings=(*result.warnings, NOTHING_MIRRORED))
    else:
        result = _packed(uv_areas, labels, settings, progress)
    if np.allclose(result.uvs, surface.uvs, rtol=0, atol=SAME_SCALE, equal_nan=True):
        return replace(result, uvs=surface.uvs.copy())
    return replace(result, uvs=without_new_flips(uv_areas, result, progress))


def _without_new_faces(surface: Surface) -> Surface:
    """They are neither packed nor in the way. Raises `UVError` if no others are selected."""
    has_uvs = ~new_faces(surface)
    if not (selected := surface.selected & has_uvs).any():
        raise UVError(_NO_AREA)
    shown = None if surface.shown is None else surface.shown & has_uvs
    return replace(surface, selected=selected, shown=shown)


def _at_old_detail(surface: Surface, settings: UVSettings) -> Surface:
    """With the free islands scaled about the origin, as their images' sizes differ."""
    charts = _islands(surface, replace(settings, group="material"))
    rows, texels = surface.triangles[charts.source_triangles], surface.texels
    assert texels is not None
    had, areas = (np.abs(signed_areas(each, rows)) for each in (texels, surface.uvs))
    # One factor for each material, so that stacks and touching islands stay together.
    labels = surface.images("material")
    is_pinned = groups.present(labels[surface.corner_faces()[surface.pinned]], labels.max() + 1)
    had, areas = (
        groups.sums(labels[charts.triangle_faces], k, len(is_pinned)) for k in (had, areas)
    )
    squares = groups.divide(had, areas)
    squares = groups.divide(squares, squares[is_pinned if is_pinned.any() else slice(None)].max())
    factors = np.where((squares > 0) & ~is_pinned, np.sqrt(squares), 1.0)
    factors = np.where(surface.selected, factors[labels], 1.0)[surface.corner_faces(), None]
    return replace(surface, uvs=(surface.uvs * factors).astype(np.float32), texels=None)


def _islands(surface: Surface, settings: UVSettings) -> Charts:
    """The selected faces, split where their UVs are, and between images."""
    charts = Charts.from_uvs(surface)
    if settings.group == "material":
        charts = charts.cut(
            np.flatnonzero(surface.borders(surface.images("material"))[surface.corner_edges])
        )
    return charts if surface.selected.all() else charts.within(surface.selected)


def _packed(
    uv_areas: UVAreas, labels: Ints | None, settings: UVSettings, progress: Progress
) -> UVResult:
    charts = uv_areas.charts
    surface, corners = charts.surface, charts.corners
    images = charts.per_island(surface.images(settings.group))
    islands = touching(charts, images)
    polygons = outlines(surface, np.append(islands, -1)[charts.face_islands])
    progress.check()
    stacks = arange(polygons.size)
    if settings.stacks != "separate" and polygons.size > 1:
        apart = 0 if labels is None else charts.per_island(labels) * (images.max() + 1)
        classes = _first(islands, images + apart)
        stacks = coinciding(uv_areas, islands, polygons.boxes, polygons.centroids, classes)
    pieces = _pieces(uv_areas, islands, stacks, polygons, images)
    if settings.together != "none":
        aspects = surface.image_aspects()[surface.corner_faces()]
        points = stretched(as_complex(surface.uvs), aspects + 1j)
        pieces = with_kinship(pieces, charts, stacks[islands], points, settings, progress)
    shown = pieces.among_shown(surface, settings.group)
    atlas = pack_atlas(shown, settings, progress, resumes=True, keeps=True)

    owners = stacks[islands][charts.vertex_islands[charts.corner_vertices[corners]]]
    uvs, moved = surface.uvs.copy(), pieces.roles[owners] == Role.FREE
    uvs[corners[moved]] = as_real(
        atlas.transforms.apply(as_complex(uvs[corners[moved]]), owners[moved])
    )
    mirrored = charts.faces_in(uv_areas.mirrored)
    problem = UVProblem(charts, settings, mirrored)
    distortion = problem.distortion(problem.current())
    return UVResult(
        uvs=uvs,
        face_islands=np.append(islands, -1)[charts.face_islands],
        placed=(pieces.roles != Role.FREE)[stacks],
        oriented=~pieces.may_rotate[stacks],
        mirrored=mirrored,
        cuts=np.empty(0, np.int64),
        distortion=distortion.overall(settings.energy),
        dirichlet=distortion.overall("symmetric_dirichlet"),
        coverage=atlas.coverage,
        tiles=atlas.tiles,
        margin=atlas.margin,
        stacked=len(stacks) - len(pieces.roles),
        stopped=progress.accepted,
        warnings=atlas.warnings,
    )


def _first(labels: Ints, values: np.ndarray) -> np.ndarray:
    """The first value of each label."""
    return values[np.unique(labels, return_index=True)[1]]


def _pieces(
    uv_areas: UVAreas, islands: Ints, stacks: Ints, polygons: Polygons, images: Ints
) -> Pieces:
    """A piece for each stack, from each chart's island (count,) and each island's stack (n,)."""
    charts, surface = uv_areas.charts, uv_areas.charts.surface
    labels, count = stacks[islands], int(stacks.max()) + 1
    # Mirrored halves, and the two sides of a projection, cover their area once.
    once = uv_areas.areas * np.maximum(uv_areas.clockwise_fraction, 1 - uv_areas.clockwise_fraction)
    areas = groups.maxima(stacks, groups.sums(islands, once, len(stacks)), count)
    mapped = groups.sums(labels, uv_areas.areas * charts.aspects, count)
    rest = groups.sums(labels, charts.island_sums(charts.areas), count)

    def having(corners: Bools) -> Bools:
        vertices = charts.corner_vertices[corners & (charts.corner_vertices >= 0)]
        return groups.present(labels[charts.vertex_islands[vertices]], count)

    marks = 0 * surface.pinned if surface.edge_marks is None else surface.edge_marks
    return Pieces(
        polygons=polygons.merged(stacks),
        roles=np.where(having(surface.pinned), Role.PINNED, Role.FREE),
        anchors=np.zeros(count, complex),
        may_rotate=~having(np.isin(marks, [GuideKind.HORIZONTAL, GuideKind.VERTICAL])),
        areas=areas,
        densities=np.sqrt(groups.divide(mapped, rest)),
        aspects=_first(labels, charts.aspects),
        images=_first(labels, images),
    )


def without_new_flips(before: UVAreas, result: UVResult, progress: Progress) -> StoredUVs:
    """The result's UVs, with slivers that rounding flipped repaired, in islands with no flip."""
    charts, surface = before.charts, before.charts.surface
    signs = np.where(result.mirrored[charts.triangle_faces], -1, 1)
    flipped = (
        signs * signed_areas(result.uvs, surface.triangles[charts.source_triangles]) <= 0
    ) & ~charts.degenerate
    islands = (charts.island_sums(flipped) > 0) & (charts.island_sums(before.opposed) == 0)
    if not islands.any():
        return result.uvs
    selection = replace(surface, selected=charts.faces_in(islands))
    return repair_rounding(
        selection, result.uvs, mirrored=result.mirrored, exactly=False, progress=progress
    )
