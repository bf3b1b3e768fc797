"""A finished layout: the outlines, densities, images and gaps of its islands.

The gap to other islands is twice the Margin, or the layout's narrowest if that is wider. An island
that stays in place may keep a narrower one that it had. Two objects or materials count as having
different images if each lies on more than half of the other, or if Images says so.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.plane import Points, as_real
from ..islands.charts import Charts
from ..islands.stacks import coinciding
from ..islands.surface import UV_CONNECT_LIMIT
from ..islands.uv_areas import UVAreas
from ..packing.contacts import Piled, gaps_between
from ..packing.in_place import MAX_GAP, tile_bounds
from ..packing.outlines import chart_outlines, outlines
from ..packing.polygons import Polygons
from ..packing.tiles import tile_corners
from ..settings import UVSettings

# Two objects or materials have different images if this fraction of each lies on the other.
MIN_COVERED = 0.5
_TOUCHING = 1e-6


@dataclass(frozen=True)
class FinishedLayout:
    """The islands of some current UVs, whoever made them."""

    uv_areas: UVAreas
    settings: UVSettings

    @property
    def charts(self) -> Charts:
        """Its islands."""
        return self.uv_areas.charts

    @cached_property
    def polygons(self) -> Polygons:
        """The outline of each island."""
        charts, uv_areas = self.charts, self.uv_areas
        is_plain = charts.island_sums(uv_areas.opposed) == 0
        found, uvs = Polygons.none(), charts.surface.uvs
        if is_plain.any():
            uv = charts.per_vertex(uvs[charts.boundary], charts.boundary)
            found = chart_outlines(charts, uv, uv_areas.mirrored).take(np.flatnonzero(is_plain))
        if is_plain.all():
            return found
        found = found.joined(outlines(charts.surface, charts.only(~is_plain).face_islands))
        return found.take(np.argsort(np.argsort(~is_plain, kind="stable")))

    @cached_property
    def rest_areas(self) -> Floats:
        """(count,) in 3D."""
        return self.charts.island_sums(self.charts.areas)

    @cached_property
    def densities(self) -> Floats:
        """(count,) in image heights for a unit of length. A collapsed island has the mean."""
        has_one = ~self.uv_areas.collapsed & (self.rest_areas > 0)
        areas, rest = self.uv_areas.areas * self.charts.aspects * has_one, self.rest_areas * has_one
        return np.sqrt(groups.divide(areas, rest, areas.sum() / (rest.sum() or 1.0) or 1.0))

    @cached_property
    def sizes(self) -> Points:
        """(count,) the width + i height of a tile of each island's image, the longer being 1."""
        return (self.charts.aspects + 1j) / np.maximum(self.charts.aspects, 1)

    @cached_property
    def images(self) -> Ints:
        """(count,) a label for the islands that share an image.

        Objects and materials share one unless the settings part them, or they cover each other.
        """
        charts, surface = self.charts, self.charts.surface
        objects, materials = (charts.per_island(surface.images(k)) for k in ("object", "material"))
        keys = pair_keys(objects, materials, materials.max() + 1)
        _, firsts, layers = np.unique(keys, return_index=True, return_inverse=True)
        if (count := len(firsts)) == 1:
            return np.zeros(charts.count, np.int64)
        pairs, areas = np.vstack([self.overlaps, self.overlaps[:, ::-1]]), self.uv_areas.areas
        covered = np.zeros((count, count))
        islands, others = np.divmod(
            np.unique(pair_keys(pairs[:, 0], layers[pairs[:, 1]], count)), count
        )
        np.add.at(covered, (layers[islands], others), areas[islands])
        totals = groups.sums(layers, areas, count)
        is_covered = covered > MIN_COVERED * totals[:, None]
        given = charts.per_island(surface.images(self.settings.group))[firsts]
        differ, images = (is_covered & is_covered.T) | (given != given[:, None]), np.full(count, -1)
        for layer in np.argsort(-totals, kind="stable"):  # greedy graph colouring
            images[layer] = np.setdiff1d(arange(count), images[differ[layer]])[0]
        return images[layers].astype(np.int64)

    @cached_property
    def stacks(self) -> Ints:
        """(count,) a label for the islands that are stacked on purpose."""
        itself, polygons = arange(self.charts.count), self.polygons
        if len(itself) == 1:
            return itself
        return coinciding(self.uv_areas, itself, polygons.boxes, polygons.centroids, self.images)

    @cached_property
    def gap(self) -> float:
        """Between islands: that of the margin, or the narrowest in the layout if that is wider."""
        gaps = self._neighbours[1]
        found = gaps[gaps > _TOUCHING].min(initial=np.inf)
        return max(2 * self.settings.margin, 3 * UV_CONNECT_LIMIT, found if found < np.inf else 0)

    def main_islands(self, charts: Charts, homes: Ints) -> Ints:
        """For each island of other charts, which of its faces' `homes` (f,) has the most area."""
        keys = pair_keys(charts.triangle_islands, homes[charts.triangle_faces], self.charts.count)
        keys, labels = np.unique(keys, return_inverse=True)
        islands, found = np.divmod(keys, self.charts.count)
        return found[
            groups.argmax(islands, groups.sums(labels, charts.areas, len(keys)), charts.count)
        ]

    def contains(self, polygons: Polygons, homes: Ints) -> Bools:
        """(n,) whether each is within the tile of its home (n,), if that was within one."""
        (low, sizes), (lowest, highest) = polygons.boxes, (each[homes] for each in self._bounds)
        return ((as_real(low) > lowest - 1e-6) & (as_real(low + sizes) < highest + 1e-6)).all(
            axis=1
        )

    @cached_property
    def tiles(self) -> Points:
        """(count,) the lower left corner of each island's tile; inf if it is not within one."""
        low, sizes = self.polygons.boxes
        return np.where(np.isfinite(self._bounds[0][:, 0]), tile_corners(low + sizes / 2), np.inf)

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        return tile_bounds(self.polygons, self.settings.margin / 2)

    @cached_property
    def _contacts(self) -> tuple[Ints, Floats]:
        """The pairs (p, 2) of islands with an area that are near each other, and their gaps."""
        solid = np.flatnonzero(~self.uv_areas.collapsed)
        if len(solid) > 1:
            size = self.sizes[self.uv_areas.areas.argmax()]
            reach = max(2 * self.settings.margin, MAX_GAP * min(1.0, 5 / np.sqrt(len(solid))))
            with suppress(Piled):
                polygons = self.polygons.take(solid).stretched(size)
                pairs, gaps = gaps_between(polygons, 0 * solid, reach)
                return solid[pairs], gaps
        return np.empty((0, 2), np.int64), np.empty(0)

    @cached_property
    def overlaps(self) -> Ints:
        """(p, 2) the pairs of islands that lie on each other."""
        pairs, gaps = self._contacts
        return pairs[gaps < 0]

    @cached_property
    def _neighbours(self) -> tuple[Ints, Floats]:
        """The contacts within an image, but for overlaps."""
        pairs, gaps = self._contacts
        kept = (self.images[pairs[:, 0]] == self.images[pairs[:, 1]]) & (gaps >= 0)
        return pairs[kept], gaps[kept]

    @cached_property
    def own_gaps(self) -> Floats:
        """(count,) from each island to its nearest, at most `gap`; half of that if it touches."""
        pairs, gaps = self._neighbours
        least = -groups.maxima(pairs.ravel(), -np.repeat(gaps, 2), self.charts.count)
        return np.where(least > _TOUCHING, np.minimum(least, self.gap), self.gap / 2)
