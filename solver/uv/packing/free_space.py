"""The unused part of some tiles, as sorted intervals in each row, and where a polygon fits in it.

The search along a row is that of Chehrazad, Roose and Wauters (2022): shift to the right until each
span lies in a free interval.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Floats1, Floats2, Floats3, Ints, Ints1
from ...runtime.kernels import inline, kernel, subroutine
from .scanlines import Spans

# Spans may overlap by this much, so that rounding does not refuse an exact fit.
ROUNDING = 1e-12

FreeArrays = tuple[Floats3, Ints1, Floats1]  # the fields of a `FreeSpace`
SpanRange = tuple[Ints1, Floats2, int, int]  # rows, ends, and one polygon's range of them


class FreeSpace(NamedTuple):
    """The rows of each tile in turn. A row that runs out of room forgets its narrowest interval."""

    intervals: Floats  # (rows, capacity, 2)
    counts: Ints  # (rows,)
    widest: Floats  # (rows,) the width of each row's widest interval

    @classmethod
    def empty(cls, rows: int, width: float, capacity: int) -> "FreeSpace":
        """With nothing in it."""
        intervals = np.empty((rows, capacity, 2))
        intervals[:, 0] = 0, width
        return cls(intervals, np.ones(rows, np.int64), np.full(rows, width))

    def remove(self, spans: Spans, first_rows: Ints) -> None:
        """Take out these polygons, each with its row 0 at this row (v,). They may overlap."""
        _remove_all(*self, *spans, first_rows)


@kernel
def _remove_all(
    intervals: Floats3,
    counts: Ints1,
    widest: Floats1,
    rows: Ints1,
    ends: Floats2,
    starts: Ints1,
    first_rows: Ints1,
) -> None:
    for k in range(len(first_rows)):
        spans = rows, ends, starts[k], starts[k + 1]
        occupy((intervals, counts, widest), spans, first_rows[k], 0.0, 0.0)


@inline
def _first_beyond(intervals: Floats3, row: int, count: int, x: float) -> int:
    """The first of a row's intervals that ends at or after x, by bisection; or `count`."""
    low = 0
    while low < count:
        middle = (low + count) >> 1
        if intervals[row, middle, 1] < x:
            low = middle + 1
        else:
            count = middle
    return low


@subroutine
def occupy(space: FreeArrays, spans: SpanRange, first_row: int, x: float, least: float) -> None:
    """Remove a polygon's spans, shifted by x. Intervals no wider than `least` are forgotten."""
    (intervals, counts, widest), (rows, ends, start, stop) = space, spans
    for span in range(start, stop):
        row, left, right = first_row + rows[span], x + ends[span, 0], x + ends[span, 1]
        count = counts[row]
        first = last = _first_beyond(intervals, row, count, left)
        while last < count and intervals[row, last, 0] <= right:
            last += 1
        if first == last:
            continue
        low, high = intervals[row, first, 0], intervals[row, last - 1, 1]
        keeps_left, keeps_right = left - low > least, high - right > least
        shift = int(keeps_left) + int(keeps_right) - (last - first)
        if count + shift > intervals.shape[1]:
            keeps_left = left - low > high - right
            keeps_right, shift = not keeps_left, 0
        for step in range(count - last if shift else 0):
            k = count - 1 - step if shift > 0 else last + step
            intervals[row, k + shift, 0] = intervals[row, k, 0]
            intervals[row, k + shift, 1] = intervals[row, k, 1]
        if keeps_left:
            intervals[row, first, 0], intervals[row, first, 1] = low, left
        if keeps_right:
            k = first + int(keeps_left)
            intervals[row, k, 0], intervals[row, k, 1] = right, high
        counts[row] = count + shift
        if high - low >= widest[row]:
            widest[row] = 0.0
            for k in range(counts[row]):
                widest[row] = max(widest[row], intervals[row, k, 1] - intervals[row, k, 0])


@inline
def leftmost(
    space: FreeArrays, spans: SpanRange, first_row: int, x: float, lead: int
) -> tuple[float, int]:
    """The least shift from x on at which a polygon fits, or inf; and the last span tried.

    The spans are tried from `lead` on. One that failed in a row is likely to fail in the next.
    """
    (intervals, counts, widest), (rows, ends, start, stop) = space, spans
    # Neighbouring spans are alike, so they are visited in strides. Both strides are primes.
    size = stop - start
    stride = (7 if size % 7 else 11 if size % 11 else 1) % size
    fitting = 0
    while fitting < size:
        row, left, right = first_row + rows[lead], ends[lead, 0], ends[lead, 1] - ROUNDING
        if widest[row] < right - left:
            return np.inf, lead
        count = counts[row]
        k = _first_beyond(intervals, row, count, x + right)
        while k < count and intervals[row, k, 1] - intervals[row, k, 0] < right - left:
            k += 1
        if k == count:
            return np.inf, lead
        if intervals[row, k, 0] - left > x:
            x, fitting = intervals[row, k, 0] - left, 0
        fitting += 1
        lead += stride
        lead -= size * (lead >= stop)
    return x, lead
