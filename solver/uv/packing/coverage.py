"""How much of its tiles a UV map covers."""

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry.hashing import row_keys
from ...geometry.measures import signed_areas
from ...geometry.plane import as_complex
from ...geometry.rasterise import rasterise
from .tiles import tile_corners

# Overlapping triangles are drawn on at most so many pixels a side, and fewer if they lie deep.
_MAX_SIDE, _MAX_SAMPLES = 768, 2_000_000


def coverage(corners: Floats, images: Ints, overlapping: Bools) -> float:
    """The fraction that triangles (m, 3, 2) cover of the tiles that hold any, in their images (m,).

    It is exact but for the `overlapping` ones (m,), whose union is sampled. A triangle counts
    towards the tile of its centroid.
    """
    areas = np.abs(signed_areas(corners.reshape(-1, 2), arange(corners.size // 2).reshape(-1, 3)))
    homes = tile_corners(as_complex(corners.mean(axis=1)))
    tiles = len(np.unique(row_keys(homes.real, homes.imag, images)[areas > 0]))
    covered = areas[~overlapping].sum()
    for image in np.unique(images[overlapping]):
        covered += _union_area(corners[overlapping & (images == image)])
    return min(1.0, float(covered / tiles)) if tiles else 0.0


def _union_area(corners: Floats) -> float:
    corners = corners - corners.min(axis=(0, 1))
    extent = corners.max()
    depth = np.ptp(corners, axis=1).prod(axis=1).sum() / extent**2
    side = int(np.clip(np.sqrt(_MAX_SAMPLES / depth), 8, _MAX_SIDE))
    flat = np.pad(corners * (side / extent), ((0, 0), (0, 0), (0, 1)))
    return len(rasterise(flat, side).pixels) * (extent / side) ** 2
