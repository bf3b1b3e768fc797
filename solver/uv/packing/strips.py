"""A nesting problem in upright strips of its tiles, so that a fill's rows stay short.

A fill searches and rewrites whole rows, so its time for each polygon grows with their length.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, arange
from .problem import Nesting, Poses

# About so many polygons lie side by side in a strip. The space lost along its sides falls with it.
_POLYGONS_ACROSS = 80
_MAX_EXTENT = 1 / 16  # of a strip's width. A larger polygon is placed before the tile is divided


@dataclass(frozen=True)
class Strips:
    """So many of equal width in each tile."""

    count: int
    width: float

    @classmethod
    def of(cls, nesting: Nesting) -> "Strips":
        """One for each tile, unless it has thousands of polygons."""
        across = nesting.size.real * np.sqrt(nesting.count / nesting.capacity)
        count = max(1, round(across / _POLYGONS_ACROSS))
        return cls(count, nesting.size.real / count)

    def are_narrow(self, nesting: Nesting, scale: float) -> Bools:
        """(n,) which polygons are small enough for a strip."""
        return scale * nesting.polygons.extents + nesting.margin < _MAX_EXTENT * self.width

    def divided(self, nesting: Nesting, scale: float) -> Nesting:
        """With each strip as a tile, which has the obstacles that reach it."""
        low, sizes = nesting.obstacles.at(scale).boxes
        lefts = low.real[:, None] - self.width * arange(self.count) - nesting.margin
        rights = lefts + sizes.real[:, None] + 2 * nesting.margin
        kept, strips = np.nonzero((lefts < self.width) & (rights > 0))
        obstacles = nesting.obstacles.take(kept)
        obstacles = obstacles._replace(
            positions=obstacles.positions - self.width * strips,
            tiles=obstacles.tiles * self.count + strips,
        )
        size, tiles = complex(self.width, nesting.size.imag), nesting.tiles * self.count
        return replace(nesting, obstacles=obstacles, size=size, tiles=tiles)

    def undivided(self, poses: Poses) -> Poses:
        """Poses in the strips, as poses in the tiles."""
        tiles, strips = np.divmod(poses.tiles, self.count)
        return poses._replace(positions=poses.positions + self.width * strips, tiles=tiles)
