"""A nesting problem at one scale, with each polygon rasterised at each of its rotations."""

from dataclasses import dataclass
from functools import cached_property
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


@dataclass(frozen=True)
class Raster:
    """Rows are counted through all the tiles in turn."""

    nesting: Nesting
    scale: float
    rows: int  # of one tile
    rotation_counts: Ints  # (n,)

    @property
    def row_height(self) -> float:
        """The height of a row."""
        return self.nesting.size.imag / self.rows

    @cached_property
    def starts(self) -> Ints:
        """(n + 1,) each polygon's first variant."""
        return np.append(0, cumsum(self.rotation_counts))

    @cached_property
    def variants(self) -> Variants:
        """Of each polygon in turn, counter-clockwise from no rotation."""
        nesting, (owners, steps) = self.nesting, groups.ragged_indices(self.rotation_counts)
        counts = self.rotation_counts[owners]
        quarters, rest = np.divmod(4 * steps, counts)
        rotations = _QUARTER_TURNS[quarters] * phasors(np.pi / 2 * rest / counts)
        polygons = nesting.polygons.take(owners).transformed(self.scale * rotations)
        low, sizes = dilated_boxes(polygons, nesting.margin)
        spans = Spans.of(polygons.transformed(1, -low), nesting.margin, self.row_height, self.rows)
        return Variants(spans, owners, rotations, -low, sizes)

    @cached_property
    def obstacles(self) -> Spans:
        """The obstacles' spans, in their tiles' frames."""
        nesting = self.nesting
        return Spans.of(
            nesting.obstacles.at(self.scale), nesting.margin, self.row_height, self.rows
        )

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
