"""Lay out a scene's lightmaps: at one density, in as few UDIM tiles as will hold the objects."""

from dataclasses import replace

import numpy as np

from ...geometry import groups
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex, as_real
from ...runtime.progress import Progress
from ..islands.errors import counted
from ..layout.placement import Placement
from ..layout.widening import Widening
from ..packing.atlas import DENSITY_TOLERANCE, Atlas
from ..packing.outlines import chart_outlines
from ..packing.pages import paged
from ..packing.pieces import Transforms
from ..results import Finding
from .islands import MappedIslands
from .lay_out import Layout
from .prepare import Prepared


def lay_out_scene(
    prepared: Prepared, flat: MappedIslands, progress: Progress, *, resolution: int, cell: int
) -> Layout:
    """At the settings' density, with no pins. Islands keep whole cells of `cell` texels, if any."""
    progress.begin("Arranging")
    charts, margin = flat.charts, prepared.settings.margin
    placement, none = Placement(prepared.on(charts), flat.planned), np.zeros(charts.count, bool)
    uvs: np.ndarray = placement.scaled(placement.rotated(flat.uv))[charts.corner_vertices]
    widening = Widening(replace(charts, surface=replace(charts.surface, uvs=uvs)), resolution, 1.0)
    uv, islands = charts.at_vertices(widening.widened()), charts.vertex_islands
    outlines = chart_outlines(charts, uv, none)
    factors, offsets, tiles = paged(outlines, charts.objects, margin, cell / resolution, progress)
    uv = as_real(as_complex(uv) * factors[islands] + offsets[islands])

    notes: list[Finding | str] = []
    if (shrunk := np.abs(factors) < 1 - DENSITY_TOLERANCE).any():
        least = np.abs(factors).min()
        message = (
            f"{counted(int(shrunk.sum()), 'island')} larger than an image got as little as "
            f"{least:.0%} of the density: raise the resolution to {resolution / least + 1:.0f}."
        )
        notes.append(Finding(message, np.flatnonzero(charts.faces_in(shrunk))))
    lasts = groups.maxima(charts.objects, 1.0 * tiles, len(charts.surface.object_sizes))
    if len(split := np.unique(charts.objects[tiles != lasts[charts.objects]])):
        message = (
            f"{counted(len(split), 'object')} did not fit into one image: for a game engine, raise "
            "the resolution or lower the density."
        )
        notes.append(Finding(message, np.flatnonzero(np.isin(charts.surface.face_objects, split))))
    count = int(tiles.max()) + 1
    progress.coverage = float(np.abs(signed_areas(uv, charts.triangles)).sum() / count)
    atlas = Atlas(Transforms.identity(charts.count), progress.coverage, count, margin)
    return Layout(uv, none, atlas, notes)
