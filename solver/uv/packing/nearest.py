"""Put polygons among obstacles: each as near to where it is, and as large, as there is room for."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools1, Floats1, Floats2, Floats3, Ints, Ints1, Points1, arange
from ...geometry.plane import Points, phasors
from ...runtime.kernels import kernel
from ...runtime.progress import Progress
from .free_space import FreeSpace, leftmost
from .polygons import Polygons
from .problem import ANY_ANGLE, NO_ROTATION, RIGHT_ANGLES
from .scanlines import Spans, dilated_boxes

FULL_SCALE = 0.98  # rather than leave its place, a polygon shrinks this far
_NEAR = 0.15  # of its size: it may move so far and still be in its place
_MIN_SCALE, _SCALE_STEP = 0.02, 0.02  # the second is the precision of the bisection
_ROWS, _INTERVALS = 1024, 64
_QUARTERS = np.array([1, 1j, -1j, -1])  # exact, so that straight edges stay exactly straight
_NUDGES = phasors(np.radians([0, 3, -3, 8, -8]))
_TURNS = {
    NO_ROTATION: _QUARTERS[:1],
    RIGHT_ANGLES: _QUARTERS,
    ANY_ANGLE: np.append(_NUDGES, phasors(np.radians(20 * arange(1, 18)))),
}


class Place(NamedTuple):
    """A point p of a polygon goes to centroid + factor × (p − its old centroid)."""

    factor: complex
    centroid: complex


class Window:
    """A rectangle from the origin, and the space that is still free in it."""

    def __init__(self, size: complex, gap: float, obstacles: Polygons, least_scale: float) -> None:
        """Polygons keep the `gap` from each other, and half of it from the border."""
        self._margin, self._height = gap / 2, size.imag / _ROWS
        self._least_scale = max(least_scale, _MIN_SCALE)
        self._space = FreeSpace.empty(_ROWS, size.real, _INTERVALS)
        self._remove(self._space, obstacles)

    def fill(
        self, polygons: Polygons, rotations: Ints, reserved: Polygons | None, progress: Progress
    ) -> tuple[Points, Points]:
        """(n,) each `Place`, the largest polygon first. The factor is 0 if there is none.

        Until its turn, a polygon keeps its neighbours out of its `reserved` outline.
        """
        centroids, pending = polygons.centroids, np.ones(polygons.size, bool)
        factors, centred = np.zeros_like(centroids), polygons.transformed(1, -centroids)
        shapes, extents = centred.simplified(self._height / 3), centred.extents
        for k in np.argsort(-np.abs(polygons.areas), kind="stable"):
            progress.report(1 - pending.mean())
            pending[k], space, shape = False, self._space, shapes.take(np.array([k]))
            near = pending & (np.abs(centroids - centroids[k]) < 2 * (extents + extents[k]))
            if reserved is not None and near.any():
                space = FreeSpace._make(each.copy() for each in space)
                self._remove(space, reserved.take(np.flatnonzero(near)))
            if place := self._best(space, shape, centroids[k], _TURNS[rotations[k]]):
                factors[k], centroids[k] = place
                self._remove(self._space, shape.transformed(*place))
        return factors, centroids

    def _best(
        self, space: FreeSpace, shape: Polygons, target: complex, turns: Points
    ) -> Place | None:
        """In its place if it fits there, or else anywhere, at the largest scale by bisection."""
        nudges, radius = turns[np.abs(turns - 1) < _NEAR], 2 * _NEAR * shape.extents[0]
        for factors, limit in (nudges, radius), (FULL_SCALE * nudges, radius), (turns, np.inf):
            if place := self._nearest(space, shape, target, factors, limit):
                return place

        def fitting(scale: float) -> Points:
            spans = self._variants(shape, target, scale * turns)[0]
            _which_fit(*space, *spans, found := np.zeros(len(turns), bool))
            return turns[found]

        # A turn that fails at one scale is not tried at a larger one.
        fits, fails = self._least_scale, 1.0
        if not len(turns := fitting(fits)):
            return None
        while fails - fits > _SCALE_STEP * fails:
            found = fitting(scale := (fits + fails) / 2)
            turns, fits, fails = (found, scale, fails) if len(found) else (turns, fits, scale)
        return self._nearest(space, shape, target, fits * turns, np.inf)

    def _nearest(
        self, space: FreeSpace, shape: Polygons, target: complex, factors: Points, limit: float
    ) -> Place | None:
        """Under one of these factors. A turn counts as the distance that it moves the shape."""
        spans, frames = self._variants(shape, target, factors)
        costs = np.abs(factors - np.abs(factors)) * shape.extents[0] / 2
        k, corner = _least_move(*space, *spans, self._height, frames + target, costs, limit)
        return None if k < 0 else Place(factors[k], corner - frames[k])

    def _variants(self, shape: Polygons, target: complex, factors: Points) -> tuple[Spans, Points]:
        """The shape under each factor, and the origin of each one's frame.

        One that is too tall reaches a row beyond the last, and so fits nowhere.
        """
        variants = shape.take(np.zeros(len(factors), np.int64)).transformed(factors)
        low = dilated_boxes(variants, self._margin).corners
        # Each frame starts on a row, so that a variant can stay exactly at its target.
        frames = low - 1j * ((low + target).imag % self._height)
        framed = variants.transformed(1, -frames)
        return Spans.of(framed, self._margin, self._height, _ROWS + 1), frames

    def _remove(self, space: FreeSpace, polygons: Polygons) -> None:
        spans = Spans.of(polygons, self._margin, self._height, _ROWS)
        space.remove(spans, np.zeros(polygons.size, np.int64))


@kernel
def _which_fit(
    intervals: Floats3,
    counts: Ints1,
    widest: Floats1,
    rows: Ints1,
    ends: Floats2,
    starts: Ints1,
    found: Bools1,
) -> None:
    """Mark the variants that have any place."""
    for variant in range(len(found)):
        start, stop = starts[variant], starts[variant + 1]
        lead, spans = start, (rows, ends, start, stop)
        for row in range(len(counts) - rows[stop - 1] if start < stop else 0):
            x, lead = leftmost((intervals, counts, widest), spans, row, -np.inf, lead)
            if x < np.inf:
                found[variant] = True
                break


@kernel
def _least_move(
    intervals: Floats3,
    counts: Ints1,
    widest: Floats1,
    rows: Ints1,
    ends: Floats2,
    starts: Ints1,
    height: float,
    targets: Points1,
    costs: Floats1,
    limit: float,
) -> tuple[int, complex]:
    """The variant and the place of the least cost plus distance, if that is below the limit."""
    space, best, place = (intervals, counts, widest), -1, 0j
    for variant in range(len(targets)):
        target, start, stop = targets[variant], starts[variant], starts[variant + 1]
        if start == stop or costs[variant] >= limit:
            continue
        lead, spans = start, (rows, ends, start, stop)
        for row in range(len(counts) - rows[stop - 1]):
            rise, reach = row * height - target.imag, limit - costs[variant]
            low, high, first = -np.inf, target.real, target.real - reach
            # A search to the right, from starts that bisect towards the last fit before the target.
            while abs(rise) < reach:
                x, lead = leftmost(space, spans, row, first, lead)
                cost = costs[variant] + np.sqrt((x - target.real) ** 2 + rise**2)
                if cost < limit:
                    limit, best, place = cost, variant, complex(x, row * height)
                if x < target.real:
                    low = x
                elif low == -np.inf:
                    break
                else:
                    high = first
                if high - low > height / 4:
                    first = (low + high) / 2
                elif first < high == target.real:
                    first = high
                else:
                    break
    return best, place
