"""Places in a finished layout, for islands that have changed.

An island keeps its texel density, and takes the first of these that fits:

1. Its old place, or one close by, at up to 2% less density.
2. The nearest free space in its UDIM tile, turned as Rotation allows.
3. If it lay on an island that is not its copy, a place that is free but for that one. Not with Keep
   Textures.
4. The largest size for which there is room. The report says how much it shrank.

With no room at its density:

- Cut: Rather than shrink by more than 10%, the island relaxes only in part. One that had flips or
  overlaps shrinks instead
- Update UVs: Refused if the new faces would shrink by more than 20%
- Give Density: Refused
- Stitch, a dragged seam, Auto Unwrap, Turn Upright, Along Edge, Straighten: It shrinks
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.plane import Points, as_complex, as_real, direction, stretched
from ...runtime.progress import Progress
from ..islands.errors import NoRoom, counted
from ..islands.surface import UV_CONNECT_LIMIT
from ..packing.contacts import Piled, gaps_between
from ..packing.nearest import FULL_SCALE, Window
from ..packing.orientation import is_square
from ..packing.pieces import Transforms
from ..packing.polygons import Polygons
from ..packing.problem import ANY_ANGLE, NO_ROTATION, RIGHT_ANGLES
from .finished import FinishedLayout

_KEPT_GAP = 0.75  # an island stays in its place if that leaves this fraction of the gap that it had
_ROUNDING = 1e-9  # of a scale


class Arrivals(NamedTuple):
    """n islands that need a place, each drawn where it would best be, in UV coordinates."""

    polygons: Polygons
    homes: Ints  # the island of the layout whose image and tile each takes
    movable: Bools
    may_rotate: Bools
    reserved: Polygons | None = None  # the space that each had, if it is to keep that
    least_scale: float = 0.0  # one that would have to shrink further finds no place


class Fit(NamedTuple):
    """The places that were found for n arrivals."""

    transforms: Transforms
    scales: Floats  # 0 for one that found none, and stays as it is drawn
    are_stacked: Bools  # it may go on lying on what it lay on
    tiles: Points  # of their homes


class Outcome(NamedTuple):
    """What is made of a `Fit`."""

    transforms: Transforms
    has_room: bool  # if not, all have their full size, and the whole layout is to be packed
    warnings: list[str]


class Site(NamedTuple):
    """Where some faces, which are being solved again, stand in a finished layout."""

    layout: FinishedLayout
    homes: Ints  # (f,) the island of the layout whose density, image and tile each face takes
    replaced: Bools  # the layout's islands that give up their places
    least_scale: float = 0.0  # rather than shrink further, they raise `NoRoom`
    is_new: bool = False  # they had no valid UVs, and so have no place to keep
    may_yield: Bools | bool = False  # (f,) their island was only cut, so its old shape would fit

    def fit(self, new: Arrivals, progress: Progress) -> Fit:
        """Places among the islands that stay, with no more shrinking than would be accepted."""
        progress.begin("Finding room")
        layout, settings, n = self.layout, self.layout.settings, new.polygons.size
        least = FULL_SCALE if settings.make_room else self.least_scale
        new, centroids = (
            new._replace(least_scale=max(least, new.least_scale)),
            new.polygons.centroids,
        )
        found = Transforms(
            layout.sizes[new.homes], centroids, np.ones(n, complex), centroids.copy()
        )
        scales, (is_placed, are_stacked) = np.ones(n), np.zeros((2, n), bool)
        images, tiles, (low, sizes) = (
            layout.images[new.homes],
            layout.tiles[new.homes],
            layout.polygons.boxes,
        )
        stays = ~self.replaced & ((low != 0) | (sizes != 0))
        may_stack = settings.stacks != "separate" and not settings.make_room
        for image, tile, size in dict.fromkeys(zip(images, tiles, found.sizes, strict=True)):
            rows = np.flatnonzero((images == image) & (tiles == tile) & (found.sizes == size))
            earlier = np.flatnonzero(is_placed & (images == image))
            placed = new.polygons.take(earlier)
            placed = placed._replace(points=found.apply(placed.points, earlier[placed.owners]))
            obstacles = stays & (layout.images == image)
            others = layout.polygons.take(np.flatnonzero(obstacles)).joined(placed)
            factors, places = self._places(new, rows, others, progress)
            is_short = np.abs(factors) < FULL_SCALE - _ROUNDING
            below = obstacles & self._lain_on(new.homes[rows[is_short]])
            if may_stack and below.any():
                others = layout.polygons.take(np.flatnonzero(obstacles & ~below)).joined(placed)
                factors, places = self._places(new, rows, others, progress)
                are_stacked[rows] = is_short & np.isin(new.homes[rows], layout.overlaps)
            found.factors[rows], is_placed[rows] = np.where(factors == 0, 1, factors), True
            found.destinations[rows], scales[rows] = places, np.abs(factors)
        return Fit(found, scales, are_stacked, tiles)

    def judged(self, fit: Fit, faces: Ints, unrelaxed: int = 0) -> Outcome:
        """The faces (f,) are labelled with their arrivals, or -1. Raises `NoRoom`."""
        (transforms, scales, are_stacked, tiles), is_short = (
            fit,
            fit.scales < FULL_SCALE - _ROUNDING,
        )
        if is_short.any() and self.layout.settings.make_room:
            # Pack takes an island's tile from its centroid. It tells islands apart by their UVs,
            # which are still joined along a new cut.
            is_tiled = np.isfinite(tiles)
            corners = np.where(is_tiled, tiles, 0)
            inside = corners + as_complex(
                as_real(transforms.destinations - corners).clip(0.01, 0.9)
            )
            places = np.where(is_tiled, inside, transforms.destinations)
            places += 3 * UV_CONNECT_LIMIT * (arange(len(scales)) % 256)
            factors = direction(transforms.factors)
            return Outcome(transforms._replace(factors=factors, destinations=places), False, [])
        if (is_refused := scales < self.least_scale - _ROUNDING).any():
            raise NoRoom(
                f"there is no room for {counted(int(is_refused.sum()), 'island')} at the right "
                "density. Turn on Make Room to pack all again",
                np.flatnonzero(np.append(is_refused, False)[faces]),
            )
        shrunk = scales[is_short & (scales > 0)]
        counts = {
            "relaxed only in part": unrelaxed,
            f"shrank by {'up to ' * (len(shrunk) > 1)}{1 - shrunk.min(initial=1):.0%}": len(shrunk),
            "stayed on others": int((are_stacked & (scales > 0)).sum()),
            "came to lie on others": int((scales == 0).sum()),
        }
        costs = ", and ".join(f"{counted(n, 'island')} {what}" for what, n in counts.items() if n)
        warning = f"For lack of room, {costs}. Make Room would pack all islands again."
        return Outcome(transforms, True, [warning] * bool(costs))

    def _lain_on(self, homes: Ints) -> Bools:
        """The layout's islands that one of these overlapped, if that is being replaced.

        Its copies are not among them: once it has changed, it would lie askew on those.
        """
        pairs, count = self.layout.overlaps, len(self.replaced)
        if not len(homes) or not len(pairs):
            return np.zeros(count, bool)
        pairs = pairs[np.not_equal(*self.layout.stacks[pairs.T])]
        is_above = groups.present(homes, count) & self.replaced
        return groups.present(pairs[is_above[pairs[:, ::-1]]], count)

    def _places(
        self, new: Arrivals, rows: Ints, others: Polygons, progress: Progress
    ) -> tuple[Points, Points]:
        """The factors and centroids of these arrivals, of one aspect and tile, or beyond tiles."""
        layout, homes, movable = self.layout, new.homes[rows], new.movable[rows]
        size, drawn = layout.sizes[homes[0]], new.polygons.take(rows)
        own, others, places = drawn.stretched(size), others.stretched(size), drawn.centroids
        nearest = _least_gaps(own, others, layout.gap)
        is_clear = layout.contains(drawn, homes) & (nearest >= _KEPT_GAP * layout.own_gaps[homes])
        moves, factors = (
            movable & (~is_clear | self.is_new),
            np.where(~movable & (nearest < 0), 0j, 1),
        )
        if not moves.any():
            return factors, places
        origin, extent = layout.tiles[homes[0]], 1 + 1j
        if not np.isfinite(origin):
            low, sizes = drawn.boxes
            corners, reach = as_real(np.append(low, low + sizes)), np.abs(sizes).max()
            origin = complex(*corners.min(axis=0) - reach)
            extent = complex(*corners.max(axis=0) + reach) - origin
        (origin, extent), moving = (
            stretched(np.array([origin, extent]), size),
            np.flatnonzero(moves),
        )
        others = others.joined(own.take(np.flatnonzero(~moves))).transformed(1, -origin)
        own, reserved = own.take(moving).transformed(1, -origin), None
        if new.reserved is not None and not np.isin(layout.overlaps, homes).all(axis=1).any():
            reserved = new.reserved.take(rows[moving]).stretched(size).transformed(1, -origin)
        allowed = layout.settings.rotation
        rotations = np.where(is_square(own) | (allowed == "right_angles"), RIGHT_ANGLES, ANY_ANGLE)
        rotations[~new.may_rotate[rows[moving]] | (allowed == "none")] = NO_ROTATION
        window = Window(extent, layout.gap, others, new.least_scale)
        factors[moving], found = window.fill(own, rotations, reserved, progress)
        places[moving] = stretched(found + origin, 1 / size.real + 1j / size.imag)
        return factors, places


def _least_gaps(own: Polygons, others: Polygons, reach: float) -> Floats:
    """From each of the first polygons to any other within reach; -inf where it overlaps."""
    (low, sizes), (corners, extents) = own.boxes, others.boxes
    first, last = as_real(low).min(axis=0) - reach, as_real(low + sizes).max(axis=0) + reach
    near = (as_real(corners) < last) & (as_real(corners + extents) > first)
    both = own.joined(others.take(np.flatnonzero(near.all(axis=1))))
    with suppress(Piled):
        pairs, gaps = gaps_between(both, np.zeros(both.size, np.int64), reach)
        return -groups.maxima(pairs.ravel(), -np.repeat(gaps, 2), both.size)[: own.size]
    return np.full(own.size, -np.inf)
