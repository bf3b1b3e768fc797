"""Lightmap UVs: every face has texels of its own, in an image of a small, stated resolution."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, StoredUVs
from ..errors import InputError
from ..geometry import groups
from ..geometry.plane import BoundingBoxes, as_complex, as_real, stretched
from ..runtime.progress import Progress
from .checks import checked
from .islands.charts import Charts
from .islands.errors import UVError, counted
from .islands.surface import Surface
from .islands.welding import welded
from .pack import pack
from .packing.orientation import least_box_rotations
from .packing.outlines import chart_outlines
from .results import UVResult
from .seams.inner_edges import InnerEdges
from .settings import MAX_MARGIN, UVSettings
from .unwrap import unwrap

HARD_ANGLE = np.radians(30)  # a mesh that is flat-shaded all over has hard edges above this
# An island is widened to this many texels, since packing it again makes it a little smaller.
_WIDENED = 1.25
_MAX_GROWTH = 1.5  # at a time, of a thin island that is curved and so can only be enlarged
_MAX_ROUNDS = 8
_LEAST = 1e-9  # in texels, so that no width is 0


def lightmap(
    surface: Surface, resolution: int = 128, padding: float = 2, progress: Progress | None = None
) -> UVResult:
    """UVs with no overlap, cut at hard edges, in which each object fills an image of its own.

    Islands are `padding` texels apart and at least a texel wide, or a `UVError` says why not.
    """
    progress, margin = progress or Progress(), padding / 2 / max(resolution, 1)
    if resolution < 4 or not 0 <= margin <= MAX_MARGIN:
        raise InputError(f"a lightmap of {resolution} texels cannot have a padding of {padding:g}")
    surface = _unconstrained(checked(surface, "unwrapping"))
    settings = UVSettings(
        cuts="auto",
        cut_materials=False,
        upright=False,
        margin=margin,
        group="object",
        stacks="separate",
    )
    first = result = unwrap(surface, settings, progress)
    for attempt in range(_MAX_ROUNDS + 1):
        mapped = replace(welded(surface), uvs=result.uvs)
        widening = _Widening(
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


def _unconstrained(surface: Surface) -> Surface:
    """With hard edges, and without what shapes a painted map."""
    if (sharp := surface.sharp) is None:
        inner = InnerEdges(Charts.at_seams(welded(surface)))
        sharp = inner.mask(np.abs(inner.dihedrals) > HARD_ANGLE)
    return replace(
        surface,
        sharp=sharp,
        pinned=np.zeros_like(surface.pinned),
        aspects=np.ones_like(surface.aspects),
        face_aspects=None,
        edge_marks=None,
        mirror_offsets=None,
    )


class _Widening:
    """The widths of islands in texels, and the map in which the narrow ones are wider."""

    def __init__(self, charts: Charts, resolution: int) -> None:
        self._charts, islands, count = charts, charts.vertex_islands, charts.count
        uv = charts.at_vertices(charts.surface.uvs).astype(np.float64)
        outlines = chart_outlines(charts, uv, np.zeros(count, bool))
        self._rotations = least_box_rotations(outlines)
        self._points = as_complex(uv) * self._rotations[islands]
        self._boxes = BoundingBoxes.of(islands, self._points, count)
        self._sides = resolution * as_real(self._boxes.sizes)
        tails, heads = charts.endpoints(charts.boundary)
        lengths = np.abs(self._points[tails] - self._points[heads])
        halves = resolution * groups.sums(islands[tails], lengths, count) / 2
        # The width of the rectangle with the same area and perimeter.
        areas = resolution**2 * np.abs(outlines.areas)
        self._widths: Floats = (halves - np.sqrt((halves**2 - 4 * areas).clip(0))) / 2
        has_area = charts.island_sums(charts.areas) > 0
        self.narrow = has_area & (self._sides.min(axis=1) < 1)  # (count,) even as a whole
        self.thin = has_area & ~self.narrow & (self._widths < 1) & (self._sides.min(axis=1) > 3)

    def widened(self) -> StoredUVs:
        """(c, 2) narrow islands are stretched across, and thin ones enlarged."""
        charts, islands = self._charts, self._charts.vertex_islands
        factors = np.maximum(_WIDENED / self._sides.clip(_LEAST), 1)
        growth = np.minimum(_WIDENED / self._widths.clip(_LEAST), _MAX_GROWTH)
        factors[self.thin] = growth[self.thin, None]
        centres = (self._boxes.corners + self._boxes.sizes / 2)[islands]
        points = centres + stretched(self._points - centres, as_complex(factors)[islands])
        uvs = charts.surface.uvs.copy()
        uvs[charts.corners] = as_real(points / self._rotations[islands])[
            charts.corner_vertices[charts.corners]
        ]
        return uvs
