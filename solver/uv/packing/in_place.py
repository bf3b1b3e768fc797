"""Keep islands whose shapes have changed within their tiles, and as far apart as they were.

An island that no longer fits goes to the nearest place where it does, scaled down as little as that
takes.
"""

from contextlib import suppress

import numpy as np

from ...arrays import (
    Bools,
    Floats,
    Floats1,
    Floats2,
    Floats3,
    Ints,
    Ints1,
    Points1,
    arange,
    pair_keys,
)
from ...geometry import groups
from ...geometry.plane import as_complex, as_real
from ...runtime.kernels import kernel
from ...runtime.progress import Progress
from .contacts import Piled, gaps_between
from .free_space import FreeSpace, leftmost
from .pieces import Transforms
from .polygons import Polygons
from .scanlines import Spans, dilated_boxes
from .tiles import tile_corners

MAX_GAP = 0.02  # a wider gap is not taken for a margin
KEPT_GAP = 0.9  # of the gap that it had, which an island may keep without being moved
_SCALES = np.append(1, 1 - np.geomspace(0.005, 0.9, 24))
_SHIFT = 0.05  # how far an island may move at full scale, as a fraction of its size
_ROWS = 256  # across the space around an island
_TOLERANCE = 5e-5  # of the simplified outlines


def kept_in_place(
    old: Polygons, new: Polygons, movable: Bools, layers: Ints, margin: float, progress: Progress
) -> tuple[Transforms, int]:
    """Transforms for the `new` polygons (n,), and how many still overlap one that they did not.

    Two `layers` (n,) that overlapped anywhere are taken for different images, and ignore each
    other.
    """
    bounds = tile_bounds(old, margin)
    transforms = _within(new, movable, bounds)
    if old.size == 1:
        return transforms, 0
    with suppress(Piled):  # then the old UVs were no layout to keep
        new = new.transformed(transforms.factors, transforms.apply(0j * layers, arange(new.size)))
        return _Neighbours(old, new, layers, margin).resolved(transforms, movable, bounds, progress)
    return transforms, 0


def tile_bounds(old: Polygons, margin: float) -> tuple[Floats, Floats]:
    """(n, 2) each polygon's tile, less the margin that it kept; unbounded if it was not in one."""
    low, sizes = old.boxes
    corners = as_real(tile_corners(low + sizes / 2))
    below, above = as_real(low) - corners, corners + 1 - as_real(low + sizes)
    inside = (np.minimum(below, above) > -1e-6).all(axis=1, keepdims=True)
    rounding = np.spacing(np.abs(corners).astype(np.float32) + 1)
    lowest = corners + np.maximum(np.minimum(below, margin), rounding)
    highest = corners + 1 - np.maximum(np.minimum(above, margin), rounding)
    return np.where(inside, lowest, -np.inf), np.where(inside, highest, np.inf)


def _within(new: Polygons, movable: Bools, bounds: tuple[Floats, Floats]) -> Transforms:
    """The least change that brings each movable polygon within its bounds."""
    (lowest, highest), (low, sizes) = bounds, new.boxes
    centres, halves = as_real(low + sizes / 2), as_real(sizes / 2)
    factors = np.minimum(
        1, ((highest - lowest) / (2 * halves).clip(1e-300)).min(axis=1, keepdims=True)
    )
    moved = np.minimum(np.maximum(centres, lowest + factors * halves), highest - factors * halves)
    return Transforms.identity(new.size)._replace(
        pivots=as_complex(centres),
        factors=np.where(movable, factors[:, 0], 1 + 0j),
        destinations=as_complex(np.where(movable[:, None], moved, centres)),
    )


class _Neighbours:
    """Which polygons must stay apart, and how far."""

    def __init__(self, old: Polygons, new: Polygons, layers: Ints, margin: float) -> None:
        self._old, self._new, self._layers, n = old, new, layers, old.size
        self._reach = max(2 * margin, MAX_GAP * min(1.0, 5 / np.sqrt(n)))
        pairs, gaps = gaps_between(old, 0 * layers, self._reach)
        self._overlapped = pair_keys(pairs[:, 0], pairs[:, 1], n)[gaps < 0]
        one, other = np.sort(layers[pairs[gaps < 0]], axis=1).T
        self._other_images = pair_keys(one, other, layers.max() + 1)[one != other]
        apart = self._stay_apart(*pairs.T)
        pairs, gaps = pairs[apart], gaps[apart]
        usual = max(2 * margin, gaps.min()) if len(gaps) else 2 * margin
        self._gaps = np.minimum(-groups.maxima(pairs.ravel(), -np.repeat(gaps, 2), n), usual)

    def _stay_apart(self, one: Ints, other: Ints | int) -> Bools:
        first, second = np.minimum(one, other), np.maximum(one, other)
        layers = np.sort(self._layers[[first, second]], axis=0)
        in_other_images = np.isin(
            pair_keys(layers[0], layers[1], self._layers.max() + 1), self._other_images
        )
        overlapped = np.isin(pair_keys(first, second, self._old.size), self._overlapped)
        return ~in_other_images & ~overlapped & (first != second)

    def resolved(
        self,
        transforms: Transforms,
        movable: Bools,
        bounds: tuple[Floats, Floats],
        progress: Progress,
    ) -> tuple[Transforms, int]:
        """The transforms with those of the conflicting polygons changed, and how many are left."""
        n = self._new.size
        pairs, gaps = gaps_between(self._new, 0 * self._layers, self._reach)
        close = self._stay_apart(*pairs.T) & (gaps < KEPT_GAP * self._gaps[pairs].min(axis=1))
        stuck = groups.present(pairs[close & (gaps < 0) & ~movable[pairs].any(axis=1)], n)
        pending = groups.present(pairs[close], n) & movable
        if not pending.any():
            return transforms, int(stuck.sum())
        # Until its turn, a polygon holds its old outline. Each is shapes[k] × factors[k] +
        # offsets[k].
        shapes = self._new.joined(self._old).simplified(_TOLERANCE)
        factors, offsets, (low, sizes) = np.ones(n, complex), np.zeros(n, complex), shapes.boxes
        order = np.argsort(-np.abs(self._new.areas), kind="stable")
        for k in order[pending[order]]:
            progress.check()
            held = arange(n) + n * pending
            size = max(sizes[k].real, sizes[k].imag, 1e-6)
            padding = (_SHIFT * size + self._gaps[k]) * (1 + 1j)
            corner = np.maximum(as_real(low[[k]] - padding)[0], bounds[0][k] - self._gaps[k] / 2)
            far = np.minimum(
                as_real(low[[k]] + sizes[k] + padding)[0], bounds[1][k] + self._gaps[k] / 2
            )
            lows = as_real(low[held] * factors + offsets)
            highs = lows + as_real(sizes[held] * factors)
            near = np.flatnonzero(
                ((lows < far + self._gaps[k]) & (highs > corner - self._gaps[k])).all(axis=1)
            )
            near = near[self._stay_apart(near, k)]
            origin = complex(*corner)
            others = shapes.take(held[near]).transformed(factors[near], offsets[near] - origin)
            own = shapes.take(np.array([k])).transformed(1, -origin)
            found = _nearest_fit(own, others, complex(*far) - origin, self._gaps[k] / 2 + 1e-6)
            pending[k], stuck[k] = False, found is None
            if found:
                factors[k], offsets[k] = found[0], found[1] + origin * (1 - found[0])
        destinations = transforms.destinations * factors + offsets
        return transforms._replace(
            factors=transforms.factors * factors, destinations=destinations
        ), int(stuck.sum())


def _nearest_fit(
    own: Polygons, others: Polygons, size: complex, margin: float
) -> tuple[float, complex] | None:
    """The factor and offset that put one polygon in a window, clear of the others."""
    height = size.imag / _ROWS
    space = FreeSpace.empty(_ROWS, size.real, 32)
    space.remove(Spans.of(others, margin, height, _ROWS), np.zeros(others.size, np.int64))
    centroid = own.centroids[0]
    variants = own.take(np.zeros(len(_SCALES), np.int64)).transformed(
        _SCALES, centroid * (1 - _SCALES)
    )
    low, sizes = dilated_boxes(variants, margin)
    spans = Spans.of(variants.transformed(1, -low), margin, height, _ROWS)
    radii = (_SHIFT + 1 - _SCALES) * abs(sizes[0])
    variant, place = _first_near(
        *space, *spans, height, low, np.where(sizes.imag <= size.imag, radii, -1.0)
    )
    return (
        None
        if variant < 0
        else (_SCALES[variant], centroid * (1 - _SCALES[variant]) + place - low[variant])
    )


@kernel
def _first_near(
    intervals: Floats3,
    counts: Ints1,
    widest: Floats1,
    rows: Ints1,
    ends: Floats2,
    starts: Ints1,
    height: float,
    targets: Points1,
    radii: Floats1,
) -> tuple[int, complex]:
    """The first variant that fits within its radius of its target, and its nearest place; or -1."""
    space = intervals, counts, widest
    for variant in range(len(targets)):
        target, start, stop = targets[variant], starts[variant], starts[variant + 1]
        least, best_x, best_y = radii[variant], np.inf, 0.0
        for row in range(len(counts) - rows[stop - 1]):
            rise = row * height - target.imag
            for back in (0.0, 0.1, 0.3, 1.0):  # where along the row to begin
                if abs(rise) < least:
                    first = target.real - back * radii[variant]
                    x = leftmost(space, (rows, ends, start, stop), row, first, start)[0]
                    distance = np.sqrt((x - target.real) ** 2 + rise**2)
                    if distance < least:
                        least, best_x, best_y = distance, x, row * height
        if best_x < np.inf:
            return variant, complex(best_x, best_y)
    return -1, 0j
