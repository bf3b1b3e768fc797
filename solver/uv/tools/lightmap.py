"""Lightmap UVs: every face has texels of its own, in an image of a small, stated resolution.

It takes all faces, cuts the hard edges, and ignores pins and straight edges. An island under a
texel wide is widened. If the islands do not fit, that is an error.

With a density, each object stays within one tile. The report names those that are too large for
that, and islands that had to be made smaller to fit an image. It also names instances, and the
objects that make them: they have one mesh, and so one place.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import InputError
from ...geometry import groups
from ...optimiser.checks import at_least
from ...runtime.progress import Progress
from .. import pipeline
from ..islands.charts import Charts
from ..islands.checks import arguments, checked
from ..islands.errors import UVError, counted
from ..islands.surface import Surface
from ..islands.welding import split_edges, welded
from ..layout.widening import Widening
from ..results import UVResult
from ..seams.costs import CREASE_ANGLES
from ..seams.inner_edges import InnerEdges
from ..seams.marks import flat_shaded
from ..settings import (
    LIGHTMAP,
    MAX_MARGIN,
    MAX_TILES,
    OPTIONS,
    ModelSettings,
    UVSettings,
    lightmap_margin,
)
from ..stages.lay_out_scene import lay_out_scene
from ..stages.prepare import prepare
from .pack import pack
from .unwrap import unwrap

_MAX_ROUNDS = 8
_CELLS = {"none": 0, "texels": 1, "blocks": 4}  # in texels
_COVERAGE = 0.7  # that the seams are planned for


def lightmap(
    surface: Surface,
    resolution: int = ModelSettings.resolution,
    padding: float = ModelSettings.padding,
    progress: Progress | None = None,
    *,
    density: float = 0.0,
    align: str = ModelSettings.align,
) -> UVResult:
    """UVs with no overlap, cut at hard edges, in which each object fills an image of its own.

    Islands are `padding` texels apart and at least a texel wide, or a `UVError` says why not.
    With a `density` in texels a unit, the objects share UDIM tiles, and `align` applies.
    """
    progress = arguments(surface, None, None, progress)[1]
    at_least(resolution=resolution, padding=padding, density=density)
    OPTIONS["align"].check("align", align)
    if not 0 <= density < np.inf:
        raise InputError(f"a lightmap's density must be 0 or more, and finite, not {density}")
    if align != "none" and not density:
        raise InputError("aligning a lightmap's islands takes a density. Set one")
    if align == "blocks" and (resolution % 4 or resolution <= 4 + padding):
        raise InputError(f"blocks need a resolution of several times 4, not {resolution}")
    if resolution < 4:
        raise InputError(f"a lightmap needs a resolution of 4 or more, not {resolution}")
    margin = lightmap_margin(resolution, padding)
    if not 0 <= margin <= MAX_MARGIN:
        raise InputError(f"a lightmap of {resolution} texels cannot have a padding of {padding:g}")
    surface = _with_hard_edges(_unconstrained(checked(surface, "unwrapping")))
    settings = UVSettings(**LIGHTMAP, margin=margin)
    if density:
        tiles = Charts.at_seams(surface).areas.sum() * (density / resolution) ** 2 / _COVERAGE
        if tiles * _COVERAGE > MAX_TILES:
            raise UVError(f"that density needs over {MAX_TILES:,} images. Lower it")
        count = int(np.clip(np.ceil(tiles), 1, MAX_TILES))
        settings = replace(settings, group="none", tile_count=count, density=density / resolution)
        arrange = partial(lay_out_scene, resolution=resolution, cell=_CELLS[align])
        return pipeline.run(prepare(surface, settings), progress, arrange=arrange)
    first = result = unwrap(surface, settings, progress)
    for attempt in range(_MAX_ROUNDS + 1):
        mapped = replace(welded(surface), uvs=result.uvs)
        widening = Widening(
            Charts.from_uvs(mapped, exactly=True).within(surface.selected), resolution
        )
        if (result.margin or 0) < 0.999 * margin or (
            attempt == _MAX_ROUNDS and widening.narrow.any()
        ):
            raise UVError(
                f"its {counted(first.islands, 'island')} do not fit into {resolution} × "
                f"{resolution} texels, {padding:g} apart. Raise the resolution, or lower "
                "the padding"
            )
        if not (widening.narrow.any() or (attempt < _MAX_ROUNDS // 2 and widening.thin.any())):
            break
        result = pack(replace(mapped, uvs=widening.widened()), settings, progress)
    warnings = result.warnings
    if count := int(widening.thin.sum()):
        warnings += (
            f"{counted(count, 'curved strip')} stayed under a texel wide: raise the resolution.",
        )
    return replace(result, cuts=first.cuts, warnings=warnings)


def _with_hard_edges(surface: Surface) -> Surface:
    """With the creases of flat-shaded objects as their sharp marks: no light may bleed there."""
    is_flat = flat_shaded(surface) | (surface.sharp is None and surface.normals is None)
    if not is_flat.any():
        return surface
    joined = welded(surface)
    inner = InnerEdges.of(Charts.at_seams(joined))
    creases = inner.edges[np.abs(inner.dihedrals) > CREASE_ANGLES[1]]
    sharp = groups.present(split_edges(surface, joined, creases), len(surface.seams))
    is_kept = ~is_flat[surface.face_objects[surface.corner_faces()]]
    if surface.sharp is not None:
        kept = surface.corner_edges[is_kept]
        sharp[kept] = surface.sharp[kept]
    normals = None if surface.normals is None else surface.normals * is_kept[:, None]
    return replace(surface, sharp=sharp, normals=normals)


def _unconstrained(surface: Surface) -> Surface:
    """Without what shapes a painted map."""
    return replace(
        surface,
        pinned=np.zeros_like(surface.pinned),
        aspects=np.ones_like(surface.aspects),
        face_aspects=None,
        edge_marks=None,
        mirror_offsets=None,
    )
