"""The ways to get a layout: a fill at one scale, and an attempt to better the best so far.

The largest polygons decide the scale, and the small ones find room between them. So an attempt
minimises the overlap of the large ones alone at ever larger scales, compacts them, and fills the
others in.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints, arange
from ...runtime.progress import Progress
from .bottom_left import bottom_left_fill
from .compaction import compact
from .effort import Effort
from .problem import ANY_ANGLE, Nesting, Poses
from .raster import Raster
from .separation import separate
from .strips import Strips

# The small polygons may take these fractions of the space left unused, in successive attempts.
_SMALL_FRACTIONS = 0.15, 0.3, 0.08, 0.2
_FIRST_STEP, _LEAST_STEP = 0.02, 0.004  # by which overlap minimisation raises the scale
# A fill's rows across a polygon of average size, and the range of their number in a tile. Beyond
# that range each polygon still gets the fewer, since about one of its rows is wasted.
_ROWS_EACH, _FEWER_ROWS_EACH, _TILE_ROWS = 48, 32, (256, 2048)
_RASTER_WORK = 30  # for each span, in the units of `separate`
_MAX_REFILLED = 30_000  # polygons, over all the attempts that only fill again


@dataclass(frozen=True)
class Attempts:
    """For a problem whose polygons are in descending order of size."""

    nesting: Nesting
    bound: float  # on the scale
    effort: Effort
    progress: Progress

    def fill(self, nesting: Nesting, scale: float, seed: int | None = None) -> Poses | int:
        """`bottom_left_fill` of all or some; with a seed, with more rotations and some disorder."""
        across = np.sqrt(self.nesting.count / nesting.tiles)
        resolution = max(np.clip(_ROWS_EACH * across, *_TILE_ROWS), _FEWER_ROWS_EACH * across)
        rows, strips = self._rows(self.effort.fineness * resolution), Strips.of(nesting)
        if strips.count == 1 or not (narrow := strips.are_narrow(nesting, scale)).any():
            return self._filled(nesting, scale, rows, seed)
        order, count = np.argsort(narrow, kind="stable"), int((~narrow).sum())
        wide = nesting.only(order[:count])
        found = self._filled(wide, scale, rows, seed) if count else Poses.blank(scale, 0)
        if not isinstance(found, Poses):
            return found
        rest = strips.divided(nesting.only(order[count:]).around(wide.polygons, found), scale)
        others = self._filled(rest, scale, rows, seed)
        if not isinstance(others, Poses):
            return count + others
        return found.joined(strips.undivided(others)).take(np.argsort(order))

    def _filled(self, nesting: Nesting, scale: float, rows: int, seed: int | None) -> Poses | int:
        order, top_weight, most = arange(nesting.count), 0.5, 16
        if seed is not None:
            random = np.random.default_rng(seed)
            lengths = scale * nesting.polygons.extents + nesting.margin
            sizes = nesting.dilated_areas(scale) * lengths ** random.uniform(0, 2)
            order = np.argsort(-sizes * random.uniform(1, 1.2, nesting.count), kind="stable")
            top_weight, most = random.uniform(), 32
        coarse = nesting.simplified(0.25 * nesting.size.imag / rows, scale)
        raster = Raster(coarse, scale, rows, _rotation_counts(nesting, scale, most))
        return bottom_left_fill(raster, order, self.progress, top_weight)

    def better(self, best: Poses, misfit: int, seed: int) -> Poses | None:
        """A layout of a larger scale, if one is found. A fill above it failed at `misfit`."""
        nesting, effort = self.nesting, self.effort
        if misfit >= effort.large:  # the small polygons decide the scale
            if effort.rounds == 1 or seed * nesting.count > _MAX_REFILLED:
                return None
            scale = min(best.scale * (1.002 + _LEAST_STEP * (seed % 2)), self.bound)
            found = self.fill(nesting, scale, seed)
            return found if isinstance(found, Poses) else None
        areas = nesting.dilated_areas(best.scale)
        unused = max(nesting.capacity - areas.sum(), 0.0)
        small = areas[::-1].cumsum() <= unused * _SMALL_FRACTIONS[seed % len(_SMALL_FRACTIONS)]
        count = min(max(nesting.count - int(small.sum()), misfit + 1), effort.large)
        large = replace(nesting.only(arange(count)), max_scale=self.bound)
        layouts = self._grown(large, best.take(arange(count)), seed)
        if compacted := compact(large, layouts[-1], effort.steps, self.progress):
            layouts.append(compacted)
        return self._completed(large, [layout for layout in layouts if layout.scale > best.scale])

    def _grown(self, large: Nesting, start: Poses, seed: int) -> list[Poses]:
        """Layouts of ever larger scales, by overlap minimisation; or else the start."""
        rows = self._rows(max(self.effort.pixels / np.sqrt(large.tiles), 48))
        coarse = large.simplified(0.25 * large.size.imag / rows, start.scale)
        counts = _rotation_counts(large, start.scale, 64)
        budget = int(min(self.effort.work, self.effort.work_each * large.count))
        left, random, step = budget, np.array([seed], np.int64), _FIRST_STEP
        scale, found = start.scale * 0.96, list[Poses]()  # pixels are coarser than a fill's rows
        base = Raster(coarse, scale, rows, counts)
        while left > 0 and not self.progress.accepted:
            # Rasterising costs more than most searches, so the grid shrinks instead, if it can.
            fewer = int(rows * base.scale / scale + 1e-9)
            limit = min(scale * (1 + _FIRST_STEP / 2), large.max_scale)
            if fewer > rows or base.scale * rows > limit * fewer:
                base, fewer = Raster(coarse, scale, rows, counts), rows
                left -= _RASTER_WORK * len(base.variants.spans.rows)
            raster, last = base.with_fewer_rows(fewer), found[-1] if found else start
            layout, spent = separate(raster, last, random, min(left, budget // 4), self.progress)
            left -= spent + budget // 100
            if layout:
                found.append(layout)
                if scale >= large.max_scale:
                    break
            elif found:
                step = max(step / 2, _LEAST_STEP)
            scale = min(found[-1].scale * (1 + step), large.max_scale) if found else scale * 0.98
        return found or [start]

    def _completed(self, large: Nesting, layouts: list[Poses]) -> Poses | None:
        """The last of these layouts of the large polygons in which the others fit, with those.

        Most often that is the very last. Otherwise it is found by bisection.
        """
        if not layouts or large.count == self.nesting.count:
            return layouts[-1] if layouts else None
        rest = self.nesting.only(arange(large.count, self.nesting.count))
        best, low, high = None, 0, len(layouts)
        while low < high:
            middle = high - 1 if high == len(layouts) else (low + high) // 2
            found = self.fill(rest.around(large.polygons, layouts[middle]), layouts[middle].scale)
            if isinstance(found, Poses):
                best, low = layouts[middle].joined(found), middle + 1
            else:
                high = middle
        return best

    def _rows(self, resolution: float) -> int:
        """The rows of a tile whose area is about this many squared row heights."""
        size = self.nesting.size
        return max(8, int(resolution * np.sqrt(size.imag / size.real)))


def _rotation_counts(nesting: Nesting, scale: float, most: int) -> Ints:
    """(n,) how many rotations to try. A polygon that is free gets more the larger it is."""
    fractions = nesting.dilated_areas(scale) / nesting.capacity
    free = np.maximum(most >> np.searchsorted([-0.02, -0.003, -0.0003], -fractions), 4)
    return np.where(nesting.rotations == ANY_ANGLE, free, nesting.rotations).astype(np.int64)
