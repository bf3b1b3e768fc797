"""Left-looking factorisation: each panel takes the updates of earlier ones, then factors itself.

Nothing is written but the panel at hand, so there is no workspace to speak of, and the sums are
the same whichever thread takes it. The diagonal is stored as its reciprocal.
"""

from math import sqrt
from typing import Any

import numpy as np

from ..arrays import Compact1, Compact2, Floats1, Ints1
from ..runtime.kernels import kernel, subroutine
from . import simd, tiles

LANES = 8  # columns in a strip, which is updated as one vector
AHEAD = 6  # columns; the matrix is read in no order that the processor could foresee
SMALLEST_PIVOT = 1e-15  # of the matrix's own diagonal entry; anything less is rounding error
# numba would compile a subroutine anew for each plain constant that it is called with.
ZERO: Any = np.int64(0)
ONE: Any = np.int64(1)


@subroutine
def _update(
    factor: Floats1,
    source: int,
    stride: int,
    rows: int,
    depth: int,
    packed: Floats1,
    strips: Ints1,
    strip_count: int,
    targets: Ints1,
    first_target: int,
) -> None:
    """For each of a source's rows and each strip: target = kept * target - row @ packed strip.

    A packed strip is the vector `kept`, then `depth` vectors. `strips` holds two numbers for
    each: its first column, which is added to a row's `targets`, and the first row that it needs.
    """
    zero = simd.zeros(LANES)
    for row in range(0, rows, tiles.ROWS):
        for strip in range(strip_count):
            if strips[2 * strip + 1] >= row + tiles.ROWS:
                break  # the rest lies above the diagonal
            at = strip * (depth + 1) * LANES
            first = source + row * stride
            tile = tiles.products(
                factor, first, stride, rows - row, packed, at + LANES, LANES, depth, zero
            )
            kept = simd.load(packed, at, zero)
            shift = strips[2 * strip]
            for i in range(tiles.ROWS):
                if row + i < rows:
                    place = targets[first_target + row + i] + shift
                    simd.store(
                        factor,
                        place,
                        simd.add_product(tile[i], kept, simd.load(factor, place, zero)),
                    )


@subroutine
def _clear_strip(packed: Floats1, at: int, depth: int) -> None:
    for lane in range(LANES):
        packed[at + lane] = 1.0
    for k in range(depth):
        simd.store(packed, at + (k + 1) * LANES, simd.zeros(LANES))


@subroutine
def _factor_panel(
    factor: Floats1,
    start: int,
    width: int,
    height: int,
    diagonal: Floats1,
    first_column: int,
    packed: Floats1,
    strips: Ints1,
    targets: Ints1,
) -> int:
    """Factor an updated panel strip by strip. Returns how many pivots had to be replaced."""
    replaced = 0
    for row in range(height):
        targets[row] = start + row * width
    for left in range(0, width, LANES):
        lanes = min(LANES, width - left)
        strips[0], strips[1] = left, 0
        if left:
            _clear_strip(packed, ZERO, left)
            for lane in range(lanes):
                for k in range(left):
                    packed[(k + 1) * LANES + lane] = factor[start + (left + lane) * width + k]
            _update(
                factor,
                start + left * width,
                width,
                height - left,
                left,
                packed,
                strips,
                ONE,
                targets,
                left,
            )

        # Factor the strip's top square, and pack minus its inverse to solve the rows below.
        corner = start + left * width + left
        _clear_strip(packed, ZERO, lanes)
        for i in range(lanes):
            mine = corner + i * width
            for j in range(i + 1):
                value = factor[mine + j]
                for k in range(j):
                    value -= factor[mine + k] * factor[corner + j * width + k]
                if j < i:
                    factor[mine + j] = value * factor[corner + j * width + j]
                    continue
                original = abs(diagonal[first_column + left + i])
                if not value > SMALLEST_PIVOT * original:
                    value = max(original, abs(value)) if original > 0 else 1.0
                    replaced += 1
                factor[mine + i] = 1 / sqrt(value)
            reciprocal = factor[mine + i]
            packed[i] = 0.0
            for j in range(i):
                value = 0.0
                for k in range(j, i):
                    value -= factor[mine + k] * packed[(j + 1) * LANES + k]
                packed[(j + 1) * LANES + i] = value * reciprocal
            packed[(i + 1) * LANES + i] = -reciprocal
        below = left + lanes
        _update(
            factor,
            corner + lanes * width,
            width,
            height - below,
            lanes,
            packed,
            strips,
            ONE,
            targets,
            below,
        )
    return replaced


@kernel
def factor_panels(
    first: int,
    stop: int,
    since: int,
    until: int,
    block: int,
    indptr: Ints1,
    indices: Compact1,
    values: Floats1,
    order: Compact1,
    column: Compact1,
    column_starts: Ints1,
    row_starts: Ints1,
    rows: Compact1,
    update_starts: Ints1,
    updates: Compact2,
    panel_starts: Ints1,
    factor: Floats1,
    diagonal: Floats1,
    local: Compact1,
    packed: Floats1,
    strips: Ints1,
    targets: Ints1,
) -> int:
    """Work on a range of panels, with the updates from the panels `since` to `until`.

    A panel is loaded from `values` when `since` is 0, and factored when `until` reaches it.
    Returns how many pivots were replaced. The last four arguments are a thread's scratch.
    """
    indptr, indices, values, order, column = simd.pointers((indptr, indices, values, order, column))
    column_starts, row_starts, rows = simd.pointers((column_starts, row_starts, rows))
    update_starts, updates, panel_starts = simd.pointers((update_starts, updates, panel_starts))
    factor, diagonal, local = simd.pointers((factor, diagonal, local))
    packed, strips, targets = simd.pointers((packed, strips, targets))
    replaced, last = 0, column_starts[stop] - 1
    for panel in range(first, stop):
        start = panel_starts[panel]
        left, right = column_starts[panel], column_starts[panel + 1]
        width = (right - left) * block
        height = row_starts[panel + 1] - row_starts[panel]
        for row in range(height):
            local[rows[row_starts[panel] + row]] = row

        if since == 0:
            for place in range(start, panel_starts[panel + 1]):
                factor[place] = 0.0
            for j in range(left, right):
                node, soon = order[j], indptr[order[min(j + AHEAD, last)]]
                simd.prefetch(indptr, order[min(j + 2 * AHEAD, last)])
                simd.prefetch(indices, soon)
                for line in range(block * block + 1):
                    simd.prefetch(values, soon * block * block + 8 * line)
                for entry in range(indptr[node], indptr[node + 1]):
                    i = column[indices[entry]]
                    if i >= j:
                        place = start + (local[i] * width + j - left) * block
                        for c in range(block):
                            for r in range(block):
                                factor[place + r * width + c] = values[
                                    (entry * block + c) * block + r
                                ]
            for j in range(width):
                diagonal[left * block + j] = factor[start + j * width + j]

        for update in range(update_starts[panel], update_starts[panel + 1]):
            source = updates[2 * update]
            if not since <= source < until:
                continue
            depth = (column_starts[source + 1] - column_starts[source]) * block
            top = panel_starts[source] + updates[2 * update + 1] * block * depth
            count = strip_count = ZERO
            strip = -LANES
            for place in range(
                row_starts[source] + updates[2 * update + 1], row_starts[source + 1]
            ):
                row = rows[place]
                for unknown in range(local[row] * block, (local[row] + 1) * block):
                    targets[count] = start + unknown * width
                    if row < right:  # this row is one of the panel's columns too: pack it there
                        if unknown >= strip + LANES:
                            strip = unknown
                            strips[2 * strip_count], strips[2 * strip_count + 1] = strip, count
                            _clear_strip(packed, strip_count * (depth + 1) * LANES, depth)
                            strip_count += 1
                        at = ((strip_count - 1) * (depth + 1) + 1) * LANES + unknown - strip
                        for k in range(depth):
                            packed[at + k * LANES] = factor[top + count * depth + k]
                    count += 1
            _update(factor, top, depth, count, depth, packed, strips, strip_count, targets, ZERO)

        if until >= panel:
            replaced += _factor_panel(
                factor,
                start,
                width,
                height * block,
                diagonal,
                left * block,
                packed,
                strips,
                targets,
            )
    return replaced
