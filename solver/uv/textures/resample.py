"""One new image, from the textures that some faces show through their old UVs."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Compact2, Floats, Ints, Pixels, arange
from ...errors import InputError, UserError
from ...geometry.hashing import row_keys
from ...geometry.measures import unit_vectors
from ...geometry.tangents import tangent_frames
from ...optimiser import checks
from ...runtime.progress import Progress
from ...runtime.threads import parallel_map
from .colour import halved, linear, stored
from .sampling import MAX_FOOTPRINT, sample_rows
from .texels import pad, texel_owners
from .texture import EXTENSIONS, FIRST_TILE, Texture, TexturedFaces, require_memory

MAX_CONTESTED = 0.002  # the fraction of an image's texels that may be contested with no warning
_TILE_COLUMNS, _TILE_ROWS = 10, 100
TILE_TOLERANCE = 1e-4  # how far a triangle may reach into a tile without being in it
_MIN_HEIGHT = 0.05  # in texels. The map of a thinner triangle is not extrapolated
_MAX_LOOKUP = 1e6  # larger UVs are noise, and would overflow an index
_ROWS_PER_STEP = 32


class Resampled(NamedTuple):
    """A new texture, of the greatest depth that any of the old ones has."""

    texture: Texture
    contested: float  # the fraction of its used texels that two faces would need to differ in


def resample(
    sources: Sequence[TexturedFaces],
    uvs: np.ndarray,
    size: int | tuple[int, int],
    progress: Progress | None = None,
    *,
    wraps: bool = False,
) -> Resampled:
    """What the sources show, laid out by new UVs (c, 2), and padded to the edges of each tile.

    `size` is a tile's side, or its width and height. The image has tiles if the UVs need them.
    No tile is left of or below the first. With `wraps`, UVs there get one image that must repeat.
    """
    checks.instances("sources", sources, TexturedFaces)
    checks.instance("progress", progress, Progress, optional=True)
    uvs = checks.typed("uvs", uvs, np.floating, (None, 2))
    sources = [source.validated(len(uvs)) for source in sources]
    sides = checks.typed("size", size, np.integer, (), (1,), (2,))
    progress, (width, height) = progress or Progress(), np.broadcast_to(sides, 2).tolist()
    textures = [source.texture for source in sources]
    largest = max(tile.size // 4 for texture in textures for tile in texture.tiles.values())
    corners = uvs[np.concatenate([source.triangles for source in sources])].astype(np.float64)
    frames = [_frames(source, uvs) for source in sources]
    if wraps and -1 <= corners.min() < -TILE_TOLERANCE and corners.max() <= 2:
        shifts = np.array(list(product(*map(np.unique, np.floor(corners).T))))
        corners = np.concatenate(corners - shifts[:, None, None])
        sources, frames, numbers = [*sources] * len(shifts), frames * len(shifts), [FIRST_TILE]
    else:
        numbers = tile_numbers(corners)
    bits = max(texture.bits for texture in textures)
    require_memory(width, height, largest, (len(numbers) - 1) * width * height * bits // 2)
    old = np.concatenate([each.lookup[each.triangles] for each in sources]).astype(np.float64)
    old = np.nan_to_num(old).clip(-_MAX_LOOKUP, _MAX_LOOKUP)
    tiles, contested, used = {}, 0, 0
    for number in numbers:
        progress.check()
        placed = (corners - tile_origin(number)) * [width, height]
        owners, count = _owners(placed, old, width, height)
        pixels, first = np.zeros((height, width, 4), np.float32), 0
        for source, own in zip(sources, frames, strict=True):
            rows = arange(first, first := first + len(source.triangles))
            _Warp(source.texture, owners, rows, placed, old, own, pixels, progress).run()
        contested, used = contested + count, used + np.count_nonzero(owners >= 0)
        pad(pixels, owners)
        progress.check()
        tiles[number] = stored(pixels, bits, textures[0].srgb)
    texture = Texture(
        tiles=tiles, is_tiled=numbers != [FIRST_TILE], bits=bits, srgb=textures[0].srgb
    )
    return Resampled(texture, contested / max(used, 1))


def _owners(corners: Floats, old: Floats, width: int, height: int) -> tuple[Compact2, int]:
    """As `texel_owners`. A mirrored stack is read from one side, whatever the faces' order."""
    a, b = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    if not (is_clockwise := a[0] * b[1] < a[1] * b[0]).any():
        return texel_owners(corners, old, width, height)
    order = np.argsort(is_clockwise, kind="stable")
    owners, count = texel_owners(corners[order], old[order], width, height)
    return np.append(order, -1).astype(np.int32)[owners], count


def require_images_apart(
    sources: Sequence[TexturedFaces], uvs: np.ndarray, size: int, remedy: str
) -> None:
    """Raise `UserError` if faces with different images would share a texel of a merged one.

    `Resampled.contested` compares only the old UVs, which such faces may have in common.
    """
    labels = [[id(pixels) for pixels in each.texture.tiles.values()] for each in sources]
    if not any(ranks := [labels.index(each) for each in labels]):
        return
    corners = np.vstack([uvs[each.triangles] for each in sources]).astype(np.float64)
    lookups = np.repeat(ranks, [6 * len(each.triangles) for each in sources]).reshape(-1, 3, 2)
    tiles = np.unique(np.floor(corners.mean(axis=1)), axis=0)
    if any(texel_owners((corners - k) * size, 1.0 * lookups, size, size)[1] for k in tiles):
        raise UserError(
            "Cannot merge the textures: faces with different images overlap in the new UVs. "
            + remedy
        )


class _Warp:
    """Fills the texels of one source's triangles, which are these `rows` of `corners` and `old`."""

    def __init__(
        self,
        texture: Texture,
        owners: Compact2,
        rows: Ints,
        corners: Floats,
        old: Floats,
        frames: Floats,
        result: Pixels,
        progress: Progress,
    ) -> None:
        self._texture, self._owners, self._frames, self._result = texture, owners, frames, result
        self._progress, self._rows, self._count = progress, rows, len(corners)
        self._corners, self._old = corners[rows], old[rows]
        self._borders = _island_borders(self._old) | _slivers(self._corners)[:, None]

    def run(self) -> None:
        """Read each triangle from its old tile, at the mipmap level that its footprint needs."""
        for pixels, origin, chosen in self._old_tiles():
            image = linear(pixels, self._texture)
            lookups = _in_pixels(self._old - origin, image)
            footprints = _footprints(self._corners, lookups)
            while chosen.any():
                is_last = max(image.shape[:2]) == 1
                fitting = chosen & (is_last | (footprints.max(axis=1) <= MAX_FOOTPRINT))
                if fitting.any():
                    self._sample(image, fitting, lookups, footprints)
                if (chosen := chosen & ~fitting).any():
                    image, footprints = halved(image), footprints / 2
                    lookups = _in_pixels(self._old - origin, image)

    def _old_tiles(self) -> Iterator[tuple[np.ndarray, Floats, Bools]]:
        columns, rows = np.floor(self._old.mean(axis=1)).T
        for number, pixels in self._texture.tiles.items():
            origin = tile_origin(number)
            chosen = (columns == origin[0]) & (rows == origin[1]) | (not self._texture.is_tiled)
            if chosen.any():
                yield pixels, origin, chosen

    def _sample(self, image: Pixels, chosen: Bools, lookups: Floats, footprints: Floats) -> None:
        texture, height, rows = self._texture, len(self._owners), np.full(self._count, -1, np.int64)
        rows[self._rows[chosen]] = np.flatnonzero(chosen)
        names = texture.extension, texture.extension_v or texture.extension
        u, v = (EXTENSIONS.index("extend" if texture.is_tiled else name) for name in names)
        triangles = rows, self._corners, lookups, footprints, self._borders, self._frames
        reading = image, u, v, texture.nearest, texture.has_coverage

        def step(start: int) -> None:
            self._progress.check()
            stop = min(start + _ROWS_PER_STEP, height)
            sample_rows(start, stop, self._owners, *triangles, *reading, self._result)

        parallel_map(step, range(0, height, _ROWS_PER_STEP))


def _in_pixels(uvs: Floats, image: Pixels) -> Floats:
    return np.multiply(uvs, image.shape[1::-1], dtype=np.float64)


def tile_origin(number: int) -> Floats:
    """(2,) the lower left corner of a UDIM tile."""
    return np.array(divmod(number - FIRST_TILE, _TILE_COLUMNS)[::-1], np.float64)


def tile_numbers(corners: Floats) -> list[int]:
    """The UDIM numbers that the bounding boxes of triangles (k, 3, 2) reach."""
    low = np.floor(corners.min(axis=1) + TILE_TOLERANCE)
    high = np.maximum(np.floor(corners.max(axis=1) - TILE_TOLERANCE), low - 1)
    low = np.where(high < low, np.maximum(high, 0), low)  # it has no width, on a tile's border
    if not ((low >= 0) & (high < [_TILE_COLUMNS, _TILE_ROWS])).all():
        raise InputError("the new UVs reach outside the image and the UDIM tiles. Move them back")
    found = np.zeros((_TILE_ROWS, _TILE_COLUMNS), bool)
    boxes = np.hstack([low, np.maximum(high, low)]).astype(np.int64)
    for left, bottom, right, top in boxes[np.unique(row_keys(*boxes.T), return_index=True)[1]]:
        found[bottom : top + 1, left : right + 1] = True
    return (FIRST_TILE + np.flatnonzero(found)).tolist()


def _island_borders(corners: Floats) -> Bools:
    """(k, 3) whether no triangle continues the map across the edge opposite each corner."""
    keys = row_keys(*corners.reshape(-1, 2).T).reshape(-1, 3)
    tails, heads = np.roll(keys, -1, axis=1), np.roll(keys, 1, axis=1)
    edges, twins = np.sort((3 * tails + heads).ravel()), 3 * heads + tails
    return np.ascontiguousarray(edges.take(np.searchsorted(edges, twins), mode="clip") != twins)


def _slivers(corners: Floats) -> Bools:
    a, b = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    return np.abs(a[0] * b[1] - a[1] * b[0]) <= _MIN_HEIGHT * np.abs([*a, *b]).max(axis=0)


def _footprints(corners: Floats, lookups: Floats) -> Floats:
    """(k, 2) the lengths of the Jacobian's columns; of a sliver, no more than its own size."""
    (a, b), (p, q) = ((each[:, 1:] - each[:, :1]).transpose(1, 2, 0) for each in (corners, lookups))
    area = np.abs(a[0] * b[1] - a[1] * b[0]).clip(1e-12)
    lengths = np.array([np.hypot(*(p * b[k] - q * a[k])) / area for k in (1, 0)])
    limits = np.where(_slivers(corners), np.abs([*p, *q]).max(axis=0), np.inf)
    return np.ascontiguousarray(np.minimum(lengths, limits).T)


def _frames(source: TexturedFaces, uvs: np.ndarray) -> Floats:
    """(k, 3, 11) for `sample_rows`; or none, unless the source is a normal map."""
    if source.frame_uvs is None or source.points is None or source.normals is None:
        return np.empty((0, 3, 11))
    used, triangles = np.unique(source.triangles, return_inverse=True)
    triangles, points, normals = triangles.reshape(-1, 3), source.points[used], source.normals[used]
    columns = [normals]
    for each, given in (source.frame_uvs, source.tangents), (uvs, source.new_tangents):
        tangents, signs, _ = tangent_frames(points, normals, np.nan_to_num(each[used]), triangles)
        if given is not None:
            own, own_signs = unit_vectors(given[used, :3]), np.sign(given[used, 3])
            tangents = np.where(own.any(axis=1, keepdims=True), own, tangents)
            signs = np.where(own_signs, own_signs, signs)
        columns += [tangents, -signs if source.green_down else signs]
    return np.column_stack(columns)[triangles]
