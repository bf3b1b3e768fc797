"""The search for the largest scale: a bisection of fills first, and then attempts to better it."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...arrays import arange
from ...runtime import threads
from ...runtime.progress import Progress
from .attempts import Attempts
from .compaction import compact
from .effort import Effort
from .orientation import largest_fit
from .problem import Nesting, Poses

# Below this fraction of the upper bound there is no room: among obstacles, and for the margins.
_MIN_SCALE_AMONG_OBSTACLES, _MIN_SCALE = 0.15, 1e-4
# A thin frame or arc is as hard to place as a solid polygon of this fraction of its box's area.
_BOX_FRACTION = 0.25
_RATIO = 0.93  # of each scale that the bisection tries to the one before, until a fill succeeds
_TOLERANCE = 0.004  # a scale this near to the upper bound ends the search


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
    scale, boxes = _upper_bound(nesting), nesting.polygons.boxes.sizes
    box_areas = scale**2 * boxes.real * boxes.imag
    sizes = np.maximum(nesting.dilated_areas(scale), _BOX_FRACTION * box_areas)
    order = np.argsort(-sizes, kind="stable")
    search = _Search(nesting.only(order), effort, progress, show)
    search.run(start and start.take(order))
    return search.best and search.best.take(np.argsort(order))


def nest_unless_kept(
    nesting: Nesting,
    effort: Effort,
    progress: Progress,
    show: Callable[[Poses], None],
    current: Poses,
    start: Poses | None,
) -> Poses:
    """A valid `current` layout, unless a new one or its compacted `start` is clearly larger.

    The search does not go on from it, since that would gain a little on every run.
    """
    if current.scale >= nesting.max_scale:
        return current
    show(current)
    found = nest(nesting, effort, progress, lambda p: show(p) if p.scale > current.scale else None)
    steps = effort.steps_for_all(nesting.count)
    compacted = compact(nesting, start, steps, progress) if start and steps else None
    best = max(filter(None, [current, found, compacted]), key=lambda poses: poses.scale)
    most = _alone(nesting, int(np.argmax(nesting.polygons.extents))).scale
    spread = _TOLERANCE if best.scale > (1 - _TOLERANCE) * most else effort.spread
    return best if best.scale >= min(current.scale * (1 + spread), nesting.max_scale) else current


class _Search:
    """The polygons are in descending order of size."""

    def __init__(
        self, nesting: Nesting, effort: Effort, progress: Progress, show: Callable[[Poses], None]
    ) -> None:
        self.nesting, self.effort, self.progress, self._show = nesting, effort, progress, show
        self.best: Poses | None = None
        self._bound = _upper_bound(nesting)
        self._first_misfit = 0  # the polygon at which the fill failed, just above the best scale
        self._attempts = Attempts(nesting, self._bound, effort, progress)

    def run(self, start: Poses | None) -> None:
        nesting, effort = self.nesting, self.effort
        if start and start.scale >= 0.99 * nesting.max_scale:
            self._resume(start, 2)
            start = None
        if self.best is None:
            self._around_longest()
        if self.best is None or not self._is_over:
            self._bisect()
        if self.best and start and start.scale > 0.95 * self.best.scale and not self._is_over:
            self._resume(start, effort.steps_for_all(nesting.count))
        if self.best is None:
            return
        for first in range(0, total := effort.rounds * effort.attempts, effort.attempts):
            self.progress.report((first + 1) / (total + 2))
            if self._is_over:
                break
            attempt = partial(self._attempts.better, self.best, self._first_misfit)
            for found in threads.parallel_map(attempt, range(first, first + effort.attempts)):
                self._keep(found)
        is_final = self.best.scale >= nesting.max_scale or self.progress.accepted
        if not is_final and (steps := effort.steps_for_all(nesting.count)):
            self._keep(compact(nesting, self.best, steps, self.progress))

    @property
    def _is_over(self) -> bool:
        scale = self.best.scale if self.best else 0.0
        near_bound = self._bound < self.nesting.max_scale and scale > (1 - _TOLERANCE) * self._bound
        return scale >= self._bound or near_bound or self.progress.accepted

    def _keep(self, found: Poses | None) -> None:
        if found and (self.best is None or found.scale > self.best.scale):
            self.best = found
            self._show(found)

    def _resume(self, start: Poses, steps: int) -> None:
        """Go on from a given layout, unless it has overlaps."""
        if self.nesting.are_apart(start, 0.0):
            self._keep(compact(self.nesting, start, steps, self.progress))

    def _around_longest(self) -> None:
        """If one polygon sets the bound, lay it as it would lie alone, and fill the others in."""
        nesting = self.nesting
        is_roomy = self._bound < min(_RATIO * nesting.filling_scale, nesting.max_scale)
        if not is_roomy or len(nesting.obstacles.tiles):
            return
        longest = int(np.argmax(nesting.polygons.extents))
        order = np.append(longest, np.delete(arange(nesting.count), longest))
        alone = _alone(nesting, longest)
        others = nesting.only(order[1:]).around(nesting.only(order[:1]).polygons, alone)
        if isinstance(found := self._attempts.fill(others, alone.scale), Poses):
            self._keep(alone.joined(found).take(np.argsort(order)))

    def _bisect(self) -> None:
        """Fill at two scales at a time, which close in on the largest at which all fit."""
        high, ratio, low = self._bound, _RATIO, 0.0
        is_roomy = high < ratio * self.nesting.filling_scale or high == self.nesting.max_scale
        scales = [high if is_roomy else high * ratio, high * ratio**2]
        least = _MIN_SCALE_AMONG_OBSTACLES if len(self.nesting.obstacles.tiles) else _MIN_SCALE
        while high > least * self._bound:
            for scale, found in self._fills(scales):
                if isinstance(found, Poses):
                    self._keep(found)
                    low = scale
                    break
                high, self._first_misfit = scale, found
            if low and (high < (1 + self._precision) * low or self.progress.accepted):
                return
            ratio = (low / high) ** (1 / 3) if low else max(ratio**1.5, 0.7)
            scales = [high * ratio, high * ratio**2]

    def _fills(self, scales: list[float]) -> Iterator[tuple[float, Poses | int]]:
        """Each scale and its fill: side by side if that is faster, or else as they are read."""
        fill = partial(self._attempts.fill, self.nesting)
        is_parallel = threads.thread_count() > 1 and self.nesting.count > self.effort.large
        fills = threads.parallel_map(fill, scales) if is_parallel else map(fill, scales)
        return zip(scales, fills, strict=True)

    @property
    def _precision(self) -> float:
        """Of the bisection. Few polygons need little, since the attempts go on from there."""
        return (0.03 if self.nesting.count <= self.effort.large else 0.01) / self.effort.fineness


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
