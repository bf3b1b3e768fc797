"""Bottom-left fill: each polygon in turn goes to the lowest place where it fits, holes included."""

import numpy as np

from ...arrays import Floats1, Floats2, Floats3, Ints, Ints1
from ...runtime.kernels import kernel
from ...runtime.progress import Progress
from .free_space import ROUNDING, leftmost, occupy
from .problem import Poses
from .raster import Raster

# Among more polygons than this, each is first tried from only a little below the last one of its
# size class, and the class starts again from the bottom once it finds no room above. That keeps the
# time nearly linear in their number.
EXHAUSTIVE_COUNT = 200
_CLASS_RATIO = 1.25  # of the widths, and of the heights, of neighbouring size classes
_BATCH = 256  # polygons between two checks for cancellation


def bottom_left_fill(
    raster: Raster, order: Ints, progress: Progress, top_weight: float = 0.5
) -> Poses | int:
    """The polygons placed in this order; or how many were, if one does not fit.

    Each takes the rotation that is lowest, by a blend of its centroid's height and its top's.
    """
    nesting, (spans, _, _, centroids, sizes) = raster.nesting, raster.variants
    heights = (top_weight * sizes.imag + (1 - top_weight) * centroids.imag) / raster.row_height
    slack = nesting.size - sizes
    costs = np.where(np.minimum(slack.real, slack.imag) >= -ROUNDING, heights, np.inf)
    exponents = np.floor(np.log([sizes.real, sizes.imag]) / np.log(_CLASS_RATIO))
    classes = np.unique(exponents[0] + 1e3 * exponents[1], return_inverse=True)[1]
    reached = np.zeros(classes.max() + 1, np.int64)  # the highest row tried, by class
    lookback = int(nesting.tiles * raster.rows * min(1.0, EXHAUSTIVE_COUNT / nesting.count) ** 1.5)
    (variants, rows), shifts = np.empty((2, nesting.count), np.int64), np.empty(nesting.count)
    least = max(nesting.margin, sizes.real.min() / 2)  # a narrower interval is of little use
    tables = *raster.free_space(), *spans, raster.starts, costs, classes, reached
    for first in range(0, len(order), _BATCH):
        progress.check()
        batch = order[first : first + _BATCH]
        placed = _fill(*tables, batch, raster.rows, lookback, least, variants, rows, shifts)
        if placed < len(batch):
            return first + placed
    return raster.poses(variants, rows, shifts)


@kernel
def _fill(
    intervals: Floats3,
    counts: Ints1,
    widest: Floats1,
    span_rows: Ints1,
    ends: Floats2,
    span_starts: Ints1,
    starts: Ints1,
    costs: Floats1,
    classes: Ints1,
    reached: Ints1,
    order: Ints1,
    tile_rows: int,
    lookback: int,
    least: float,
    variants: Ints1,
    rows: Ints1,
    shifts: Floats1,
) -> int:
    """Returns how many polygons were placed before one did not fit."""
    space = intervals, counts, widest
    for placed in range(len(order)):
        polygon, best = order[placed], np.inf
        for exhaustive in range(2):
            for variant in range(starts[polygon], starts[polygon + 1]):
                start, stop = span_starts[variant], span_starts[variant + 1]
                if costs[variant] == np.inf:
                    continue
                spans, height = (span_rows, ends, start, stop), span_rows[stop - 1] + 1
                row = 0 if exhaustive else max(0, reached[classes[variant]] - lookback)
                lead, top = start, (row // tile_rows + 1) * tile_rows
                while row + costs[variant] < best and row < len(counts):
                    if row + height > top:
                        row, top = top, top + tile_rows
                        continue
                    x, lead = leftmost(space, spans, row, -np.inf, lead)
                    if x < np.inf:
                        best = row + costs[variant]
                        variants[polygon], rows[polygon], shifts[polygon] = variant, row, x
                        break
                    row += 1
                last = 0 if exhaustive else reached[classes[variant]]
                reached[classes[variant]] = max(last, row)
            if best < np.inf or lookback >= len(counts):
                break
        if best == np.inf:
            return placed
        variant = variants[polygon]
        spans = span_rows, ends, span_starts[variant], span_starts[variant + 1]
        occupy(space, spans, rows[polygon], shifts[polygon], least)
    return len(order)
