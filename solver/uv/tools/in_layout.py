"""What the tools that work inside a finished layout share, and Auto Unwrap there."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools
from ...runtime.progress import Progress
from .. import pipeline
from ..islands.checks import checked
from ..islands.current import CurrentIslands, Deliberate
from ..islands.surface import Surface
from ..islands.uv_areas import UVAreas
from ..islands.welding import welded
from ..layout.finished import FinishedLayout
from ..layout.site import Site
from ..memo import UnwrapMemo
from ..results import UVResult
from ..settings import UVSettings
from ..stages.prepare import prepare
from .pack import pack_apart
from .replanning import is_replanning

# An island that is stitched or turned is refused only if it has no place at any size.
ANY_SCALE = 0.02
_USUAL_COVERAGE = 0.7  # of a tile, by a packed layout


def whole(source: Surface) -> Surface:
    """Welded, with every face selected, and UVs that are not finite at the origin."""
    surface = source.validated()
    uvs = surface.uvs
    if not np.isfinite(uvs).all():
        uvs = np.where(np.isfinite(uvs).all(axis=1, keepdims=True), uvs, np.float32(0))
    return welded(replace(surface, uvs=uvs, selected=np.ones_like(surface.selected), shown=None))


def current_layout(
    source: Surface, settings: UVSettings, edited: Bools | bool = True
) -> FinishedLayout:
    """The islands of all faces. Mirrored halves are told apart if `edited` faces (f,) need that."""
    current = CurrentIslands(whole(source), Deliberate.HALVES)
    charts = current.linked.charts
    is_folded = charts.island_sums(current.linked.opposed) > 0
    has_folds = (is_folded & charts.islands_with(edited)).any()
    return FinishedLayout(current.split if has_folds else current.linked, settings)


def selected_islands(source: Surface, settings: UVSettings) -> tuple[FinishedLayout, Bools]:
    """The layout, and those of its islands that have a selected face."""
    layout = current_layout(checked(source), settings)
    return layout, layout.charts.islands_of(source.selected)


def completed(source: Surface, site: Site, result: UVResult, progress: Progress) -> UVResult:
    """With the source's own UVs on all other faces; or packed, if the site had no room."""
    is_solved, layout = result.face_islands >= 0, site.layout
    if result.placed.all():
        uvs = np.where(is_solved[source.corner_faces(), None], result.uvs, source.uvs)
        return replace(result, uvs=uvs)
    images = layout.images[site.homes]
    settings = replace(layout.settings, tiles="current", density=None, stacks="keep", group="none")
    surface = replace(layout.charts.surface, uvs=result.uvs)
    for image in np.unique(images[is_solved]):
        own = replace(surface, selected=images == image)
        packed = pack_apart(own, result.face_islands + 1, settings, progress)
        surface = replace(surface, uvs=packed.uvs)
        result = replace(
            result,
            coverage=packed.coverage,
            tiles=packed.tiles,
            margin=packed.margin,
            warnings=result.warnings + packed.warnings,
        )
    return replace(result, uvs=surface.uvs)


def planned_in(
    source: Surface, site: Site, progress: Progress, memo: UnwrapMemo | None = None
) -> UVResult:
    """Auto Unwrap for the selected faces, whose new islands take the free space of a site."""
    settings = replace(site.layout.settings, cuts="auto", placement="pack", stacks="keep")
    prepared = prepare(checked(source, "unwrapping"), settings)
    charts = prepared.problem.charts
    texels = charts.areas @ site.layout.densities[site.homes[charts.triangle_faces]] ** 2
    settings = replace(settings, tile_share=float(texels) / _USUAL_COVERAGE or None)
    prepared = replace(prepared, problem=replace(prepared.problem, settings=settings))
    return completed(
        source, site, pipeline.run(replace(prepared, site=site), progress, memo), progress
    )


def site_of_selection(source: Surface, settings: UVSettings) -> Site | None:
    """If this is an Auto Unwrap of some of the islands that share an image."""
    if not is_replanning(source, settings):
        return None
    selected = source.selected
    charts = current_layout(source, settings, selected).charts
    borders = charts.surface.borders(selected.astype(np.int64))[charts.surface.corner_edges]
    layout = FinishedLayout(UVAreas(charts.cut(np.flatnonzero(borders))), settings)
    replaced, is_solid = layout.charts.islands_of(selected), ~layout.uv_areas.collapsed
    shares = np.isin(layout.images, layout.images[replaced & is_solid])
    shares &= np.isin(layout.charts.objects, layout.charts.objects[replaced])
    if not (shares & is_solid & ~replaced).any():
        return None
    return Site(layout, layout.charts.face_islands, replaced)
