"""Overlap minimisation at one scale, by guided local search (Umetani and Murakami 2022).

Each polygon that overlaps another moves to where its weighted overlap is least. The weight of a
pair rises while it overlaps and decays otherwise, as in sparrow (Gardeyn et al. 2025), which leads
out of local minima. The obstacles count as one more polygon.
"""

import numpy as np

from ...arrays import Compact1, Compact2, Floats2, Index, Ints1, Ints2
from ...geometry import groups
from ...runtime.kernels import inline, kernel, subroutine
from ...runtime.progress import Progress
from .pixels import VECTOR, Pixels, Shapes, coarse_search, draw, pattern_search, shared_pixels
from .problem import Poses
from .raster import Raster

# A weight's factor in one sweep: without overlap, with the least, and with the most.
_DECAY, _LEAST_GROWTH, _MOST_GROWTH = 0.95, 1.3, 2.4
_MAX_WEIGHT = 1024.0  # so that sums in the image stay within 32 bits
_ROTATIONS_PER_MOVE = 6
_BATCH = 30_000_000  # work between two checks for cancellation


def separate(
    raster: Raster, start: Poses, random: Ints1, budget: int, progress: Progress
) -> tuple[Poses | None, int]:
    """A layout with no overlap, from one with; None if the budget ends first. And the work spent.

    Work is counted in reads of memory, about a nanosecond each, and never by the clock.
    """
    pixels, variants, n = Pixels.of(raster), raster.variants, raster.nesting.count
    fits = (pixels.limits >= 0).all(axis=1)
    likeness = (variants.rotations * start.rotations[variants.owners].conj()).real
    chosen = groups.argmax(variants.owners, np.where(fits, likeness, -2.0), n)
    spent = 5 * len(pixels.runs)
    if not fits[chosen].all():  # charged for, since trying again at this scale is of no use
        return None, spent + budget // 4
    corners = (start.positions - variants.centroids[chosen]) / raster.row_height
    cells = np.clip(np.rint([corners.real, corners.imag]).T, 0, pixels.limits[chosen])
    places = np.column_stack([chosen, cells, start.tiles]).astype(np.int64, order="C")
    weights, grid = np.ones((n, n + 1)), (raster.rows, raster.nesting.tiles)
    while spent < budget and not progress.accepted:
        progress.check()
        batch = min(_BATCH, budget - spent)
        is_separate, work = _search(*pixels, *grid, raster.starts, places, weights, random, batch)
        spent += work
        if is_separate:
            chosen, x, y, tiles = places.T
            return raster.poses(chosen, y + tiles * raster.rows, x * raster.row_height), spent
    return None, spent


@kernel
def _search(
    runs: Compact2,
    run_starts: Ints1,
    limits: Ints2,
    obstacles: Compact2,
    columns: int,
    rows: int,
    tiles: int,
    starts: Ints1,
    places: Ints2,
    weights: Floats2,
    random: Ints1,
    budget: int,
) -> tuple[bool, int]:
    """Sweep until nothing overlaps, or the budget ends. The first sweep only measures."""
    n, pitch, shapes = len(places), tiles * rows, (runs, run_starts, limits)
    image = np.zeros((columns + 1) * pitch + VECTOR, np.int32)
    overlaps, order = np.zeros((n, n + 1), np.int64), np.empty(n, np.int64)
    work, is_first = 0, True
    while True:
        for k in range(n):
            other = draw(random, k + 1)
            order[k] = order[other]
            order[other] = k
        for i in order:
            if not is_first:
                if not _any(overlaps[i]):
                    continue
                work += _weighted_image(image, pitch, rows, shapes, obstacles, places, weights, i)
                work += _move(image, pitch, rows, shapes, starts, places, random, i)
            v, x, y, tile = places[i, 0], places[i, 1], places[i, 2], places[i, 3]
            own = runs[run_starts[v] : run_starts[v + 1]]
            overlaps[i, n] = shared_pixels(own, obstacles, -x, -y - tile * rows)
            for j in range(n):
                w, dx, dy, shared = places[j, 0], places[j, 1] - x, places[j, 2] - y, 0
                is_near = limits[w, 0] - columns < dx < columns - limits[v, 0]
                is_near &= limits[w, 1] - rows < dy < rows - limits[v, 1]
                if is_near and j != i and places[j, 3] == tile:
                    shared = shared_pixels(own, runs[run_starts[w] : run_starts[w + 1]], dx, dy)
                    work += 2 * len(own)
                overlaps[i, j] = overlaps[j, i] = shared
        worst = _reweigh(weights, overlaps)
        work += n * n
        if worst == 0 or (work >= budget and not is_first):
            return worst == 0, work
        is_first = False


@inline
def _any(values: Ints1) -> bool:
    found = False
    for value in values:
        found |= value != 0
    return found


@subroutine
def _reweigh(weights: Floats2, overlaps: Ints2) -> int:
    """Update the weights, and return the largest overlap."""
    worst = 0
    for i in range(len(weights)):
        for j in range(len(weights) + 1):
            worst = max(worst, overlaps[i, j])
    for i in range(len(weights)):
        for j in range(len(weights) + 1):
            factor = _DECAY
            if overlaps[i, j]:
                factor = _LEAST_GROWTH + (_MOST_GROWTH - _LEAST_GROWTH) * overlaps[i, j] / worst
            weights[i, j] = min(max(weights[i, j] * factor, 1.0), _MAX_WEIGHT)
    return worst


@subroutine
def _weighted_image(
    image: Compact1,
    pitch: int,
    rows: int,
    shapes: Shapes,
    obstacles: Compact2,
    places: Ints2,
    weights: Floats2,
    moving: Index,
) -> int:
    """Draw all but one polygon with their weights, as prefix sums. Returns the work."""
    (runs, starts, _), n, work = shapes, len(places), len(image) // 6
    image[:] = 0
    for j in range(n + 1):
        own, origin, weight = obstacles, 0, int(4 * weights[moving, j]) * (j != moving)
        if j < n:
            own = runs[starts[places[j, 0]] : starts[places[j, 0] + 1]]
            origin = places[j, 1] * pitch + places[j, 3] * rows + places[j, 2]
        for run in range(len(own)):
            row = origin + own[run, 0]
            image[np.uint64(row + own[run, 1] * pitch)] += weight
            image[np.uint64(row + own[run, 2] * pitch)] -= weight
        work += 3 * len(own)
    densities, totals = np.zeros(pitch, np.int32), np.zeros(pitch, np.int32)
    for start in range(0, len(image) - VECTOR, pitch):
        column = image[start : start + pitch]
        for y in range(np.uint64(pitch)):
            densities[y] += column[y]
            column[y] = totals[y]
            totals[y] += densities[y]
    return work


@subroutine
def _move(
    image: Compact1,
    pitch: int,
    rows: int,
    shapes: Shapes,
    starts: Ints1,
    places: Ints2,
    random: Ints1,
    i: Index,
) -> int:
    """Move to the best of: near where it is, and anywhere at some rotations. Returns the work."""
    limits, variants, count = shapes[2], (starts[i], starts[i + 1]), starts[i + 1] - starts[i]
    place = places[i, 0], places[i, 1], places[i, 2], places[i, 3]
    best, least, work = pattern_search(image, pitch, rows, shapes, place, variants, random)
    offset, attempts = draw(random, count), min(_ROTATIONS_PER_MOVE, count)
    for attempt in range(attempts):
        variant = starts[i] + (offset + attempt * count // attempts) % count
        if least == 0 or min(limits[variant, 0], limits[variant, 1]) < 0:
            continue
        place, overlap, more = coarse_search(image, pitch, rows, shapes, variant, random)
        work += more
        if overlap <= 2 * least + 100:  # else descending is not worth its time
            place, overlap, more = pattern_search(
                image, pitch, rows, shapes, place, variants, random
            )
            work += more
            if overlap < least:
                best, least = place, overlap
    places[i, 0], places[i, 1], places[i, 2], places[i, 3] = best
    return work
