"""Resample only the texels of the faces that have moved, into a copy of their old image."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...runtime.progress import Progress
from .colour import linear, stored
from .resample import TILE_TOLERANCE, Resampled, resample, tile_numbers, tile_origin
from .texels import texel_owners
from .texture import FIRST_TILE, TexturedFaces

PADDING = 8  # texels round a moved island, or half the way to another


def patched(
    sources: Sequence[TexturedFaces], uvs: np.ndarray, progress: Progress
) -> Resampled | None:
    """`resample` at the old size, in which every other texel keeps its value.

    None unless the sources show one image, whose tiles are alike and hold all the UVs, and some of
    their faces have stayed.
    """
    old = sources[0].texture
    shapes = {pixels.shape for pixels in old.tiles.values()}
    images = {tuple(map(id, each.texture.tiles.values())) for each in sources}
    if len(shapes) > 1 or len(images) > 1:
        return None
    corners = np.concatenate([uvs[each.triangles] for each in sources]).astype(np.float64)
    # A file may hold its UVs with more digits than the solver's float32.
    moves = [
        (np.float32(each.lookup) != np.float32(uvs)).any(axis=1)[each.triangles].any(axis=1)
        for each in sources
    ]
    is_moved = np.concatenate(moves)
    if is_moved.all() or not -TILE_TOLERANCE <= corners.min() <= corners.max() <= 10:
        return None
    if not set(tile_numbers(corners)) <= (old.tiles.keys() if old.is_tiled else {FIRST_TILE}):
        return None
    (height, width, _), contested = shapes.pop(), 0.0
    tiles = {
        number: pixels
        if pixels.dtype.kind != "f"
        else stored(linear(pixels, old), old.bits, old.srgb)
        for number, pixels in old.tiles.items()
    }
    if is_moved.any():
        parts = zip(sources, moves, strict=True)
        moved = [replace(each, triangles=each.triangles[own]) for each, own in parts if own.any()]
        new, contested = resample(moved, uvs, (width, height), progress)
        for number, pixels in new.tiles.items():
            placed = (corners - tile_origin(number)) * [width, height]
            mask = _texels_of(placed, is_moved, width, height)
            tiles[number] = np.where(mask[..., None], pixels, tiles[number])
    return Resampled(replace(old, tiles=tiles), contested)


def _texels_of(corners: Floats, is_moved: Bools, width: int, height: int) -> Bools:
    """(height, width) the texels of the moved triangles (k, 3, 2), which are in pixels."""
    owners = texel_owners(corners, corners, width, height)[0]
    ours, is_free = np.append(is_moved, False)[owners], owners < 0
    theirs = ~ours & ~is_free
    for _ in range(PADDING):  # both sides dilate into the free texels
        for side in theirs, ours:
            grown = side.copy()
            grown[1:] |= side[:-1]
            grown[:-1] |= side[1:]
            grown[:, 1:] |= side[:, :-1]
            grown[:, :-1] |= side[:, 1:]
            side |= grown & is_free
            is_free &= ~grown
    return ours
