"""Widen the islands of a map that are under a texel wide, and so would get no light."""

import numpy as np

from ...arrays import Floats, StoredUVs
from ...geometry import groups
from ...geometry.plane import BoundingBoxes, Points, as_complex, as_real, direction, stretched
from ..islands.charts import Charts
from ..islands.injectivity import tangled_triangles
from ..overlap.outline import overlapping_pieces
from ..packing.orientation import least_box_rotations
from ..packing.outlines import chart_outlines

# An island is widened to this many texels, since packing it again makes it a little smaller.
WIDENED = 1.25
MIN_CURVED_SIZE = 3  # in texels. Below this an island is judged by its bounding box alone
_MAX_MITRE = 2.0  # how much farther than its edges a corner may be moved
_LEAST = 1e-9  # in texels, so that no width is 0


class Widening:
    """For the current UVs of some charts. Lengths are in texels."""

    def __init__(self, charts: Charts, resolution: int, width: float = WIDENED) -> None:
        self._charts, self._resolution, self._width = charts, resolution, width
        islands, count = charts.vertex_islands, charts.count
        uv = resolution * charts.at_vertices(charts.surface.uvs).astype(np.float64)
        outlines = chart_outlines(charts, uv, np.zeros(count, bool))
        self._rotations = least_box_rotations(outlines)[islands]
        self._points = as_complex(uv) * self._rotations
        self._boxes = BoundingBoxes.of(islands, self._points, count)
        self._sides = as_real(self._boxes.sizes)
        tails, heads = charts.endpoints(charts.boundary)
        halves = (
            groups.sums(islands[tails], np.abs(self._points[tails] - self._points[heads]), count)
            / 2
        )
        # The width of the rectangle with the same area and perimeter.
        self._widths: Floats = (
            halves - np.sqrt((halves**2 - 4 * np.abs(outlines.areas)).clip(0))
        ) / 2
        has_area = charts.island_sums(charts.areas) > 0
        self.narrow = has_area & (self._sides.min(axis=1) < 1)  # (count,) even as a whole
        self.thin = has_area & (self._widths < 1) & (self._sides.min(axis=1) > MIN_CURVED_SIZE)

    def widened(self) -> StoredUVs:
        """(c, 2) narrow islands are stretched across, and thin rings and frames are offset."""
        charts, islands = self._charts, self._charts.vertex_islands
        factors = as_complex(np.maximum(self._width / self._sides.clip(_LEAST), 1))[islands]
        centres = (self._boxes.corners + self._boxes.sizes / 2)[islands]
        points = centres + stretched(self._offset() - centres, factors)
        uvs, uv = charts.surface.uvs.copy(), as_real(points / self._rotations) / self._resolution
        uvs[charts.corners] = uv[charts.corner_vertices[charts.corners]]
        return uvs

    def _offset(self) -> Points:
        """(n,) with the outline of each thin island moved outwards, unless that folds it."""
        charts, islands, points = self._charts, self._charts.vertex_islands, self._points
        tails, heads = charts.endpoints(charts.boundary)
        normals = -1j * direction(points[heads] - points[tails])
        means = groups.means(np.append(tails, heads), np.tile(normals, 2), len(points))
        mitres = means / np.maximum(np.abs(means), 1 / _MAX_MITRE) ** 2
        moved = points + mitres * (self.thin * (self._width - self._widths) / 2)[islands]
        folded = charts.island_sums(tangled_triangles(charts, as_real(moved))) > 0
        moved = np.where(folded[islands], points, moved)
        return np.where(
            overlapping_pieces(charts.triangles, as_real(moved), islands)[islands], points, moved
        )
