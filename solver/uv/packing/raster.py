"""A nesting problem at one scale, with each polygon rasterised at each of its rotations."""

from copy import copy
from typing import NamedTuple

import numpy as np

from ...arrays import Ints, cumsum
from ...geometry import groups
from ...geometry.plane import Points, phasors
from .free_space import FreeSpace
from .problem import Nesting, Poses
from .scanlines import Spans, dilated_boxes

_QUARTER_TURNS = np.array([1, 1j, -1, -1j])  # exact, so that straight edges stay exactly straight


class Variants(NamedTuple):
    """v variants, each a polygon at one rotation, in a frame at its bounding box's corner."""

    spans: Spans
    owners: Ints  # (v,) the polygon, ascending
    rotations: Points  # (v,)
    centroids: Points  # (v,)
    sizes: Points  # (v,) with the margin


def _obstacles(raster: "Raster") -> Spans:
    """In their tiles' frames."""
    obstacles = raster.nesting.obstacles.at(raster.scale)
    return Spans.of(obstacles, raster.nesting.margin, raster.row_height, raster.rows)


class Raster:
    """Rows are counted through all the tiles in turn."""

    def __init__(self, nesting: Nesting, scale: float, rows: int, rotation_counts: Ints) -> None:
        """`rows` are those of one tile, and `rotation_counts` (n,) each polygon's variants."""
        self.nesting, self.scale, self.rows = nesting, scale, rows
        self.rotation_counts = rotation_counts
        self.row_height = nesting.size.imag / rows
        self.starts = np.append(0, cumsum(rotation_counts))  # (n + 1,) each polygon's first variant
        # Not `cached_property`: until Python 3.12 its lock would make the attempts take turns.
        self.variants, self.obstacles = self._variants(), _obstacles(self)

    def _variants(self) -> Variants:
        """Of each polygon in turn, counter-clockwise from no rotation."""
        nesting, (owners, steps) = self.nesting, groups.ragged_indices(self.rotation_counts)
        counts = self.rotation_counts[owners]
        quarters, rest = np.divmod(4 * steps, counts)
        rotations = _QUARTER_TURNS[quarters] * phasors(np.pi / 2 * rest / counts)
        polygons = nesting.polygons.take(owners).transformed(self.scale * rotations)
        low, sizes = dilated_boxes(polygons, nesting.margin)
        spans = Spans.of(polygons.transformed(1, -low), nesting.margin, self.row_height, self.rows)
        return Variants(spans, owners, rotations, -low, sizes)

    def with_fewer_rows(self, rows: int) -> "Raster":
        """The same spans on so many higher rows: the scale and the margins grow in proportion."""
        grown, factor = copy(self), self.rows / rows
        grown.scale, grown.rows = self.scale * factor, rows
        grown.row_height = self.nesting.size.imag / rows
        spans, owners, rotations, centroids, sizes = self.variants
        spans = spans._replace(ends=factor * spans.ends)
        grown.variants = Variants(spans, owners, rotations, factor * centroids, factor * sizes)
        grown.obstacles = _obstacles(grown)
        return grown

    def free_space(self) -> FreeSpace:
        """The tiles, less the obstacles."""
        nesting, tiles = self.nesting, self.nesting.obstacles.tiles
        intervals = 32 + 3 * int(np.sqrt((nesting.count + len(tiles)) / nesting.tiles))
        space = FreeSpace.empty(nesting.tiles * self.rows, nesting.size.real, intervals)
        space.remove(self.obstacles, tiles * self.rows)
        return space

    def poses(self, variants: Ints, rows: Ints, shifts: np.ndarray) -> Poses:
        """The poses of variants (n,) whose frames are at these rows and shifts in x."""
        tiles, rows = np.divmod(rows, self.rows)
        positions = self.variants.centroids[variants] + shifts + 1j * self.row_height * rows
        return Poses(self.scale, self.variants.rotations[variants], positions, tiles)
