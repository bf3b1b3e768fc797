"""A z-buffer triangle rasteriser in NumPy, so that pictures need no GPU and no display."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, arange, cumsum
from .groups import ragged_indices

_PIXELS_PER_BATCH = 1_000_000  # candidate pixels at a time, which bounds the memory


class CoveredPixels(NamedTuple):
    """The p pixels that any triangle covers, each with its nearest triangle."""

    pixels: Ints  # (p,) row * size + column, with row 0 at the bottom
    triangles: Ints  # (p,)
    weights: Floats  # (p, 3) barycentric


def rasterise(corners: Floats, size: int) -> CoveredPixels:
    """Draw triangles (t, 3, 3) on a square image. x and y are in pixels; a larger z is nearer."""
    low = np.clip(np.ceil(corners[..., :2].min(axis=1) - 0.5), 0, size).astype(np.int64)
    high = np.clip(np.floor(corners[..., :2].max(axis=1) + 0.5), 0, size).astype(np.int64)
    spans = np.maximum(high - low, 0)
    counts = spans.prod(axis=1)
    z_buffer, triangle_buffer = np.full(size * size, -np.inf), np.full(size * size, -1)
    batch_starts = np.flatnonzero(np.diff(cumsum(counts) // _PIXELS_PER_BATCH)) + 1
    for batch in np.split(arange(len(corners)), batch_starts):
        runs, indices = ragged_indices(counts[batch])
        triangles = batch[runs]
        rows, columns = np.divmod(indices, spans[triangles, 0])
        pixels = (low[triangles, 1] + rows) * size + low[triangles, 0] + columns
        weights = _barycentric(corners[triangles], pixels, size)
        inside = (weights >= 0).all(axis=1) & np.isfinite(weights).all(axis=1)
        pixels, triangles = pixels[inside], triangles[inside]
        z = (weights[inside] * corners[triangles, :, 2]).sum(axis=1)
        np.maximum.at(z_buffer, pixels, z)
        visible = z == z_buffer[pixels]
        triangle_buffer[pixels[visible]] = triangles[visible]
    pixels = np.flatnonzero(triangle_buffer >= 0)
    triangles = triangle_buffer[pixels]
    return CoveredPixels(pixels, triangles, _barycentric(corners[triangles], pixels, size))


def _barycentric(corners: Floats, pixels: Ints, size: int) -> Floats:
    x = corners[..., 0] - (pixels % size + 0.5)[:, None]
    y = corners[..., 1] - (pixels // size + 0.5)[:, None]
    areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
    with np.errstate(divide="ignore", invalid="ignore"):
        return areas / areas.sum(axis=1, keepdims=True)
