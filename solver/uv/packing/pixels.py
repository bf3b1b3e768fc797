"""Polygons as runs of square pixels, and the search for where one overlaps a weighted image least.

The image holds prefix sums along its rows, so a polygon's overlap costs two reads for each run. It
is stored column by column, `pitch` apart, so that those sums vectorise.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Compact1, Compact2, Floats2, Index, Ints, Ints1, Ints2
from ...runtime.kernels import inline, kernel, subroutine
from .raster import Raster
from .scanlines import Spans

# The coarse search reads about this many of a polygon's runs, in this many columns of a tile.
_COARSE_RUNS, _COARSE_COLUMNS = 12, 20
VECTOR = 32  # the inner loop is padded to a multiple of this, so that it has no scalar remainder
# The moves of the pattern search: in x, in y, and to a neighbouring rotation.
_DX = 1, 0, -1, 0, 1, -1, -1, 1, 0, 0
_DY = 0, 1, 0, -1, 1, 1, -1, -1, 0, 0
_TURN = 0, 0, 0, 0, 0, 0, 0, 0, -1, 1

Place = tuple[Index, Index, Index, Index]  # variant, column, row and tile
Shapes = tuple[Compact2, Ints1, Ints2]  # the first three fields of `Pixels`


class Pixels(NamedTuple):
    """A raster's v variants and its obstacles. A run is its row, first column and last + 1."""

    runs: Compact2  # (s, 3)
    starts: Ints  # (v + 1,) each variant's first run
    limits: Ints  # (v, 2) the greatest column and row of a variant's frame; negative if too large
    obstacles: Compact2  # (t, 3) by row, counted through all tiles
    columns: int

    @classmethod
    def of(cls, raster: Raster) -> "Pixels":
        """Every pixel that a span enters."""
        pixel, spans, sizes = raster.row_height, raster.variants.spans, raster.variants.sizes
        columns = int(raster.nesting.size.real / pixel + 1e-9)

        def runs(spans: Spans, first_rows: Ints | int) -> Compact2:
            found = np.empty((len(spans.rows), 3), np.int32)
            _round_outwards(spans.rows + first_rows, spans.ends, 1 / pixel, columns, found)
            return found

        extents = np.ceil(np.column_stack([sizes.real, sizes.imag]) / pixel - 1e-9)
        limits = ([columns, raster.rows] - extents).astype(np.int64)
        tiles = np.repeat(raster.nesting.obstacles.tiles, np.diff(raster.obstacles.starts))
        obstacles = runs(raster.obstacles, tiles * raster.rows)
        by_row = obstacles[np.argsort(obstacles[:, 0], kind="stable")]
        return cls(runs(spans, 0), spans.starts, limits, by_row, columns)


@kernel
def _round_outwards(
    rows: Ints1, ends: Floats2, factor: float, columns: int, runs: Compact2
) -> None:
    for k in range(len(rows)):
        runs[k, 0] = rows[k]
        runs[k, 1] = min(max(np.floor(ends[k, 0] * factor + 1e-9), 0.0), columns)
        runs[k, 2] = min(max(np.ceil(ends[k, 1] * factor - 1e-9), 0.0), columns)


@inline
def draw(random: Ints1, count: Index) -> int:
    """A number below `count`, from Knuth's 64-bit linear congruential generator."""
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return ((random[0] >> 33) & 0x7FFFFFFF) % count


@subroutine
def shared_pixels(first: Compact2, second: Compact2, dx: Index, dy: Index) -> int:
    """How many pixels two lists of runs have in common, once the second is shifted."""
    total = start = 0
    for i in range(len(first)):
        while start < len(second) and second[start, 0] + dy < first[i, 0]:
            start += 1
        j = start
        while j < len(second) and second[j, 0] + dy == first[i, 0]:
            left, right = max(first[i, 1], second[j, 1] + dx), min(first[i, 2], second[j, 2] + dx)
            total += max(0, right - left)
            j += 1
    return total


@inline
def _overlap(image: Compact1, pitch: int, shapes: Shapes, variant: Index, origin: Index) -> int:
    runs, starts, _ = shapes
    total = 0
    for run in range(starts[variant], starts[variant + 1]):
        row = origin + runs[run, 0]
        left, right = row + runs[run, 1] * pitch, row + runs[run, 2] * pitch
        total += image[np.uint64(right)] - image[np.uint64(left)]
    return total


@subroutine
def coarse_search(
    image: Compact1, pitch: int, rows: int, shapes: Shapes, variant: Index, random: Ints1
) -> tuple[Place, int, int]:
    """Sample every row of some columns: the best place, its estimated overlap, and the work."""
    runs, starts, limits = shapes
    start, stop, height = starts[variant], starts[variant + 1], limits[variant, 1] + 1
    skip, last = max(1, (stop - start) // _COARSE_RUNS), limits[variant, 0]
    stride = max(1, len(image) // pitch // _COARSE_COLUMNS)
    sums = np.empty((height + VECTOR - 1) // VECTOR * VECTOR, np.int32)
    least, x, y, tile, work = 1 << 40, 0, 0, 0, 0
    for t in range(pitch // rows):
        for column in range(draw(random, min(stride, last + 1)), last + 1, stride):
            sums[:] = 0
            for run in range(start + skip // 2, stop, skip):
                at = column * pitch + t * rows + runs[run, 0]
                left = np.uint64(at + runs[run, 1] * pitch)
                right = np.uint64(at + runs[run, 2] * pitch)
                for row in range(np.uint64(len(sums))):
                    sums[row] += image[right + row] - image[left + row]
                work += len(sums) // 8 + 4
            lowest = sums[0]
            for row in range(np.uint64(height)):
                lowest = min(lowest, sums[row])
            if lowest < least:
                least, x, y, tile = lowest, column, 0, t
                while sums[y] != lowest:
                    y += 1
    return (variant, x, y, tile), least * skip, work


@subroutine
def pattern_search(
    image: Compact1,
    pitch: int,
    rows: int,
    shapes: Shapes,
    place: Place,
    variants: tuple[Index, Index],
    random: Ints1,
) -> tuple[Place, int, int]:
    """Descend from a place, within this range of variants: the last, its overlap, and the work."""
    (_, starts, limits), (v, x, y, tile), (first, stop) = shapes, place, variants
    overlap = _overlap(image, pitch, shapes, v, x * pitch + tile * rows + y)
    move = failures = work = 0
    while overlap and failures < len(_DX):
        w, column, row, trial = v, x + _DX[move], y + _DY[move], overlap
        if _TURN[move]:  # about the middle of the box
            w = first + (v - first + _TURN[move]) % (stop - first)
            column += (limits[w, 0] - limits[v, 0] + draw(random, 2)) // 2
            row += (limits[w, 1] - limits[v, 1] + draw(random, 2)) // 2
        column, row = min(max(column, 0), limits[w, 0]), min(max(row, 0), limits[w, 1])
        if min(column, row) >= 0:
            trial = _overlap(image, pitch, shapes, w, column * pitch + tile * rows + row)
            work += starts[w + 1] - starts[w]
        if trial < overlap:
            v, x, y, overlap, failures = w, column, row, trial, 0
        else:
            move, failures = (move + 1) % len(_DX), failures + 1
    return (v, x, y, tile), overlap, work
