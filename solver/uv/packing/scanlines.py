"""The semi-discrete form of polygons: rows of equal height, each with exact intervals in x.

A row's intervals, its spans, cover all of the polygon within that row, dilated by the margin. So
polygons whose spans are disjoint are twice the margin apart.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Floats1, Floats2, Ints, Ints1, Points1
from ...geometry.plane import BoundingBoxes
from ...runtime.kernels import inline, kernel
from .polygons import Polygons

# A side of a capsule: its segment's lower and upper end, the height of its rightmost point, and the
# offset and the slope dx/dy of its straight part.
Flank = tuple[complex, complex, float, complex, float]


class Spans(NamedTuple):
    """v polygons, each in a frame whose origin is the lower left corner of row 0."""

    rows: Ints  # (s,) ascending within each polygon
    ends: Floats  # (s, 2) the least and the greatest x
    starts: Ints  # (v + 1,) each polygon's first span

    @classmethod
    def of(cls, polygons: Polygons, margin: float, row_height: float, rows: int) -> "Spans":
        """Clipped to so many rows."""
        if not polygons.size:
            return cls(np.empty(0, np.int64), np.empty((0, 2)), polygons.starts)
        # Each span has an edge at either end, which gives a guess at their number.
        rises = np.minimum(np.abs(polygons.vectors.imag) / row_height, rows).sum()
        size = int(0.6 * rises + polygons.size * (4 + 4 * margin / row_height))
        starts = np.zeros(polygons.size + 1, np.int64)
        while True:
            spans = cls(np.empty(size, np.int64), np.empty((size, 2)), starts)
            _scan(*polygons, margin, row_height, rows, *spans)
            if starts[-1] <= size:
                return cls(spans.rows[: starts[-1]], spans.ends[: starts[-1]], starts)
            size = starts[-1]


def dilated_boxes(polygons: Polygons, margin: float) -> BoundingBoxes:
    """The bounding boxes, with the edges' radii and the margin."""
    low, high = np.empty((2, polygons.size), np.complex128)
    _bound(*polygons, low, high)
    padding = margin * (1 + 1j)
    return BoundingBoxes(low - padding, high - low + 2 * padding)


@kernel
def _bound(
    points: Points1, following: Ints1, radii: Floats1, starts: Ints1, low: Points1, high: Points1
) -> None:
    for region in range(len(low)):
        left, bottom, right, top = np.inf, np.inf, -np.inf, -np.inf
        for edge in range(starts[region], starts[region + 1]):
            tail, head, radius = points[edge], points[following[edge]], radii[edge]
            left = min(left, min(tail.real, head.real) - radius)
            right = max(right, max(tail.real, head.real) + radius)
            bottom = min(bottom, min(tail.imag, head.imag) - radius)
            top = max(top, max(tail.imag, head.imag) + radius)
        low[region], high[region] = complex(left, bottom), complex(right, top)


@inline
def _flank(a: complex, b: complex, radius: float) -> Flank:
    """The right side of the capsule around a segment."""
    low, high = (a, b) if b.imag > a.imag else (b, a)
    step, peak = high - low, a if a.real > b.real else b
    if step.imag <= 0:
        return peak, peak, peak.imag, 0j, 0.0
    offset = -1j * step * (radius / np.sqrt(step.real**2 + step.imag**2))
    return low, high, peak.imag, offset, step.real / step.imag


@inline
def _rightmost(flank: Flank, radius: float, bottom: float, top: float) -> float:
    """The greatest x of a capsule, between two heights that it reaches."""
    low, high, peak, offset, slope = flank
    y = min(max(peak, bottom), top)
    rise = y - offset.imag - low.imag
    if 0 < rise < high.imag - low.imag:
        return low.real + offset.real + rise * slope
    end = low if rise <= 0 else high
    return end.real + np.sqrt(max(radius * radius - (y - end.imag) ** 2, 0.0))


@inline
def _row_range(a: complex, b: complex, radius: float, height: float, rows: int) -> tuple[int, int]:
    """The rows that a capsule enters by more than rounding."""
    first = (min(a.imag, b.imag) - radius) / height + 1e-9
    stop = (max(a.imag, b.imag) + radius) / height - 1e-9
    return int(min(max(first, 0.0), rows)), int(np.ceil(min(max(stop, 0.0), rows)))


@kernel
def _scan(
    points: Points1,
    following: Ints1,
    radii: Floats1,
    starts: Ints1,
    margin: float,
    height: float,
    rows: int,
    span_rows: Ints1,
    ends: Floats2,
    span_starts: Ints1,
) -> None:
    """Write as many spans as there is room for, and count them all.

    Each row keeps a sorted list of its edges' intervals. The space between two of them is inside
    the polygon if the winding number at the row's middle is not 0.
    """
    heads, count = np.full(rows, -1, np.int64), 0
    links, entries = np.empty(0, np.int64), np.empty((0, 3))
    for region in range(len(starts) - 1):
        used, lowest, highest = 0, rows, 0
        for edge in range(starts[region], starts[region + 1]):
            a, b = points[edge], points[following[edge]]
            first, stop = _row_range(a, b, radii[edge] + margin, height, rows)
            used, lowest, highest = used + stop - first, min(lowest, first), max(highest, stop)
        if used > len(links):
            links, entries = np.empty(2 * used, np.int64), np.empty((2 * used, 3))
        used = 0
        for edge in range(starts[region], starts[region + 1]):
            a, b, radius = points[edge], points[following[edge]], radii[edge] + margin
            first, stop = _row_range(a, b, radius, height, rows)
            mirrored, flank = _flank(-a.conjugate(), -b.conjugate(), radius), _flank(a, b, radius)
            for row in range(first, stop):
                bottom, top, middle = row * height, (row + 1) * height, (row + 0.5) * height
                left = -_rightmost(mirrored, radius, bottom, top)
                entries[used, 0], entries[used, 1] = left, _rightmost(flank, radius, bottom, top)
                entries[used, 2] = int(a.imag > middle) - int(b.imag > middle)
                before, after = -1, heads[row]
                while after >= 0 and entries[after, 0] < left:
                    before, after = after, links[after]
                links[used] = after
                if before < 0:
                    heads[row] = used
                else:
                    links[before] = used
                used += 1
        for row in range(lowest, highest):
            entry, heads[row] = heads[row], -1
            while entry >= 0:
                left, right, winding = entries[entry, 0], -np.inf, 0.0
                while entry >= 0 and (winding != 0 or entries[entry, 0] <= max(left, right)):
                    right, winding = max(right, entries[entry, 1]), winding + entries[entry, 2]
                    entry = links[entry]
                if count < len(span_rows):
                    span_rows[count], ends[count, 0], ends[count, 1] = row, left, right
                count += 1
        span_starts[region + 1] = count
