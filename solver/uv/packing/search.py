"""The search for the largest scale: bottom-left fill first, and then attempts to better it.

The largest polygons decide the scale, and the small ones find room between them. So an attempt
minimises the overlap of the large ones alone at ever larger scales, compacts them, and fills the
others in. All budgets count work, not time, so every run gives the same layout.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Ints, arange
from ...runtime import threads
from ...runtime.progress import Progress
from .bottom_left import bottom_left_fill
from .compaction import compact
from .contacts import Piled, gaps_between
from .orientation import largest_fit
from .problem import ANY_ANGLE, Nesting, Poses
from .raster import Raster
from .separation import separate


class Effort(NamedTuple):
    """How hard to search."""

    rounds: int  # of `ATTEMPTS` each
    work: float  # of one attempt's overlap minimisation
    pixels: int  # its grid has about this many, squared
    large: int  # the most polygons that it takes
    steps: int  # of an attempt's compaction
    compacted: int  # the most polygons that are compacted all together


EFFORTS = {
    "quick": Effort(rounds=1, work=1e8, pixels=160, large=64, steps=14, compacted=200),
    "thorough": Effort(rounds=10, work=6e8, pixels=224, large=128, steps=40, compacted=2000),
}
FILL_ONLY = Effort(rounds=0, work=0, pixels=0, large=0, steps=0, compacted=0)
ATTEMPTS = 2  # run side by side. It is fixed, so that the thread count changes no result
# Below this fraction of the upper bound there is no room: among obstacles, and for the margins.
_MIN_SCALE_AMONG_OBSTACLES, _MIN_SCALE = 0.15, 1e-4
_BOX_FRACTION = 0.25
_TOLERANCE = 0.004  # a scale this near to the upper bound ends the search
# The small polygons may take these fractions of the space left unused, in successive attempts.
_SMALL_FRACTIONS = 0.15, 0.3, 0.08, 0.2


def nest(
    nesting: Nesting,
    effort: Effort,
    progress: Progress,
    show: Callable[[Poses], None],
    start: Poses | None = None,
) -> Poses | None:
    """The layout with the largest scale found, or None if there is no room.

    `show` is told of each better one. A `start` with no overlap is kept unless it is bettered.
    """
    if nesting.count == 1 and not len(nesting.obstacles.tiles):
        return _alone(nesting, 0)
    # A thin frame or arc is as hard to place as a solid polygon of a fraction of its box's area.
    scale, boxes = _upper_bound(nesting), nesting.polygons.boxes.sizes
    sizes = np.maximum(
        nesting.dilated_areas(scale), _BOX_FRACTION * scale**2 * boxes.real * boxes.imag
    )
    order = np.argsort(-sizes, kind="stable")
    search = _Search(nesting.only(order), effort, progress, show)
    search.run(start and start.take(order))
    return search.best and search.best.take(np.argsort(order))


class _Search:
    """The polygons are in descending order of size."""

    def __init__(
        self, nesting: Nesting, effort: Effort, progress: Progress, show: Callable[[Poses], None]
    ) -> None:
        self.nesting, self.effort, self.progress, self._show = nesting, effort, progress, show
        self.best: Poses | None = None
        self._bound = _upper_bound(nesting)
        self._first_misfit = 0  # the polygon at which the fill failed, just above the best scale
        self._fill_rows = self._rows(
            np.clip(48 * np.sqrt(nesting.count / nesting.tiles), 256, 2048)
        )

    def run(self, start: Poses | None) -> None:
        nesting, effort = self.nesting, self.effort
        if start and start.scale >= 0.99 * nesting.max_scale:
            self._resume(start, 2)
            start = None
        if self.best is None or not self._is_over:
            self._bisect()
        if self.best and start and start.scale > 0.95 * self.best.scale and not self._is_over:
            self._resume(start, self._steps_for_all())
        if self.best is None:
            return
        filled = self.best
        for first in range(0, effort.rounds * ATTEMPTS, ATTEMPTS):
            self.progress.report((first + 1) / (effort.rounds * ATTEMPTS + 2))
            if self._is_over:
                break
            for found in threads.parallel_map(self._attempt, range(first, first + ATTEMPTS)):
                self._keep(found)
        # After one round of attempts, their own compaction leaves next to nothing to gain.
        is_compact = effort.rounds == 1 and self.best is not filled
        is_final = is_compact or self.best.scale >= nesting.max_scale or self.progress.accepted
        if not is_final and (steps := self._steps_for_all()):
            self._keep(compact(nesting, self.best, steps, self.progress))

    @property
    def _is_over(self) -> bool:
        scale = self.best.scale if self.best else 0.0
        near_bound = self._bound < self.nesting.max_scale and scale > (1 - _TOLERANCE) * self._bound
        return scale >= self._bound or near_bound or self.progress.accepted

    def _steps_for_all(self) -> int:
        count, effort = self.nesting.count, self.effort
        return int(effort.steps * min(1.0, 0.25 * effort.compacted / count)) * (
            count <= effort.compacted
        )

    def _keep(self, found: Poses | None) -> None:
        if found and (self.best is None or found.scale > self.best.scale):
            self.best = found
            self._show(found)

    def _resume(self, start: Poses, steps: int) -> None:
        """Go on from a given layout, unless it has overlaps."""
        nesting, obstacles = self.nesting, self.nesting.obstacles
        placed = nesting.polygons.transformed(start.scale * start.rotations, start.positions)
        with suppress(Piled):
            layers = np.append(start.tiles, obstacles.tiles)
            pairs, gaps = gaps_between(placed.joined(obstacles.at(start.scale)), layers, 0.0)
            if not (pairs[gaps < 0, 0] < nesting.count).any():
                self._keep(compact(nesting, start, steps, self.progress))

    def _bisect(self) -> None:
        """Fill at two scales at a time, which close in on the largest at which all fit."""
        high, ratio, low = self._bound, 0.93, 0.0
        is_roomy = high < ratio * self.nesting.filling_scale or high == self.nesting.max_scale
        scales = [high if is_roomy else high * ratio, high * ratio**2]
        least = _MIN_SCALE_AMONG_OBSTACLES if len(self.nesting.obstacles.tiles) else _MIN_SCALE
        while high > least * self._bound:
            fills = threads.parallel_map(lambda scale: self._fill(self.nesting, scale), scales)
            for scale, found in zip(scales, fills, strict=True):
                if isinstance(found, Poses):
                    self._keep(found)
                    low = scale
                    break
                high, self._first_misfit = scale, found
            if low and (high < (1 + self._precision) * low or self.progress.accepted):
                return
            ratio = (low / high) ** (1 / 3) if low else max(ratio**1.5, 0.7)
            scales = [high * ratio, high * ratio**2]

    @property
    def _precision(self) -> float:
        """Of the bisection. Few polygons need little, since the attempts go on from there."""
        return 0.03 if self.nesting.count <= self.effort.large else 0.01

    def _fill(self, nesting: Nesting, scale: float, seed: int | None = None) -> Poses | int:
        """Bottom-left fill; with a seed, with more rotations and a little disorder."""
        order, top_weight, most = arange(nesting.count), 0.5, 16
        if seed is not None:
            random = np.random.default_rng(seed)
            sizes = nesting.dilated_areas(scale) * (
                scale * nesting.polygons.extents + nesting.margin
            ) ** random.uniform(0, 2)
            order = np.argsort(-sizes * random.uniform(1, 1.2, nesting.count), kind="stable")
            top_weight, most = random.uniform(), 32
        coarse = nesting.simplified(0.25 * nesting.size.imag / self._fill_rows, scale)
        counts = _rotation_counts(nesting, scale, most)
        return bottom_left_fill(
            Raster(coarse, scale, self._fill_rows, counts), order, self.progress, top_weight
        )

    def _attempt(self, seed: int) -> Poses | None:
        """Try to better the best layout."""
        assert self.best is not None
        nesting, effort, scale = self.nesting, self.effort, self.best.scale
        if self._first_misfit >= effort.large:  # the small polygons decide the scale
            if effort.rounds == 1 or seed * nesting.count > 30_000:
                return None
            found = self._fill(
                nesting, min(scale * (1.002 + 0.004 * (seed % 2)), self._bound), seed
            )
            return found if isinstance(found, Poses) else None
        areas = nesting.dilated_areas(scale)
        unused = max(nesting.capacity - areas.sum(), 0.0)
        small = areas[::-1].cumsum() <= unused * _SMALL_FRACTIONS[seed % len(_SMALL_FRACTIONS)]
        count = min(max(nesting.count - int(small.sum()), self._first_misfit + 1), effort.large)
        large = replace(nesting.only(arange(count)), max_scale=min(nesting.max_scale, self._bound))
        layouts = self._grow(large, self.best.take(arange(count)), seed)
        if layouts and (compacted := compact(large, layouts[-1], effort.steps, self.progress)):
            layouts.append(compacted)
        # The largest in which the small polygons fit: most often the last, and else by bisection.
        layouts = [layout for layout in layouts if layout.scale > scale]
        best, low, high = None, 0, len(layouts)
        while low < high:
            middle = high - 1 if high == len(layouts) else (low + high) // 2
            whole = self._completed(large, layouts[middle])
            best, low, high = (whole, middle + 1, high) if whole else (best, low, middle)
        return best

    def _grow(self, large: Nesting, start: Poses, seed: int) -> list[Poses]:
        """Layouts of ever larger scales, by overlap minimisation."""
        rows = self._rows(max(self.effort.pixels / np.sqrt(large.tiles), 48))
        coarse = large.simplified(0.25 * large.size.imag / rows, start.scale)
        counts = _rotation_counts(large, start.scale, 64)
        budget = int(self.effort.work * min(1.0, large.count / 8))
        left, random, step = budget, np.array([seed], np.int64), 0.02
        scale, found = start.scale * 0.96, list[Poses]()
        while left > 0 and not self.progress.accepted:
            raster = Raster(coarse, scale, rows, counts)
            layout, spent = separate(
                raster, found[-1] if found else start, random, min(left, budget // 4), self.progress
            )
            left -= spent + budget // 100
            if layout:
                found.append(layout)
                if scale >= large.max_scale:
                    break
            elif found:
                step = max(step / 2, _TOLERANCE)
            scale = min(found[-1].scale * (1 + step), large.max_scale) if found else scale * 0.98
        return found or [start]

    def _completed(self, large: Nesting, layout: Poses) -> Poses | None:
        """A layout of the large polygons, with the others filled in; None if they do not fit."""
        if large.count == self.nesting.count:
            return layout
        rest = self.nesting.only(arange(large.count, self.nesting.count))
        found = self._fill(rest.around(large.polygons, layout), layout.scale)
        return layout.joined(found) if isinstance(found, Poses) else None

    def _rows(self, resolution: float) -> int:
        """The rows of a tile whose area is about this many squared row heights."""
        size = self.nesting.size
        return max(8, int(resolution * np.sqrt(size.imag / size.real)))


def _upper_bound(nesting: Nesting) -> float:
    """No layout has a larger scale: by area, or by what the longest polygon reaches alone."""
    longest = int(np.argmax(nesting.polygons.extents))
    return min(_alone(nesting, longest).scale, nesting.filling_scale)


def _alone(nesting: Nesting, polygon: int) -> Poses:
    """The best layout of one polygon in an empty tile."""
    starts, corner = nesting.polygons.starts, nesting.margin * (1 + 1j)
    points = nesting.polygons.points[starts[polygon] : starts[polygon + 1]]
    rotation, scale = largest_fit(points, nesting.rotations[polygon], nesting.size - 2 * corner)
    scale = min(scale, nesting.max_scale)
    points = scale * rotation * points
    position = corner - complex(points.real.min(), points.imag.min())
    return Poses(scale, np.array([rotation]), np.array([position]), np.zeros(1, np.int64))


def _rotation_counts(nesting: Nesting, scale: float, most: int) -> Ints:
    """(n,) how many rotations to try. A polygon that is free gets more the larger it is."""
    fractions = nesting.dilated_areas(scale) / nesting.capacity
    halvings = np.searchsorted([-0.02, -0.003, -0.0003], -fractions)
    return np.where(
        nesting.rotations == ANY_ANGLE, np.maximum(most >> halvings, 4), nesting.rotations
    ).astype(np.int64)
