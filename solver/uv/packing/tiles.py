"""UDIM tiles: the unit squares of the UV plane, numbered from 1001 in rows of ten."""

import numpy as np

from ...arrays import arange
from ...geometry.plane import Points

TILES_PER_ROW = 10


def first_tiles(count: int) -> Points:
    """(count,) the lower left corners of the first so many."""
    rows, columns = np.divmod(arange(count), TILES_PER_ROW)
    return columns + 1j * rows


def tile_corners(points: Points) -> Points:
    """The lower left corner of each point's tile."""
    return np.floor(points.real) + 1j * np.floor(points.imag)
