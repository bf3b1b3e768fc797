"""A finished layout, and the places in it for islands that have changed."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.plane import Points, as_real, direction, stretched
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.errors import NoRoom, counted
from ..islands.surface import UV_CONNECT_LIMIT
from ..islands.uv_areas import UVAreas
from ..packing.contacts import Piled, gaps_between
from ..packing.in_place import MAX_GAP, tile_bounds
from ..packing.nearest import FULL_SCALE, Window
from ..packing.orientation import is_square
from ..packing.outlines import chart_outlines, outlines
from ..packing.pieces import Transforms
from ..packing.polygons import Polygons
from ..packing.problem import ANY_ANGLE, NO_ROTATION, RIGHT_ANGLES
from ..packing.tiles import tile_corners
from ..settings import UVSettings

# Two objects or materials have different images if this fraction of each lies on the other.
MIN_COVERED = 0.5
_KEPT_GAP = 0.75  # an island stays in its place if that leaves this fraction of the gap that it had
_TOUCHING = 1e-6


class Arrivals(NamedTuple):
    """n islands that need a place, each drawn where it would best be, in UV coordinates."""

    polygons: Polygons
    homes: Ints  # the island of the layout whose image and tile each takes
    movable: Bools
    may_rotate: Bools
    reserved: Polygons | None = None  # the space that each had, if it is to keep that
    are_new: bool = False  # none has a claim to where it is drawn
    least_scale: float = 0.0  # one that would have to shrink further finds no place


@dataclass(frozen=True)
class FinishedLayout:
    """The islands of some current UVs, whoever made them."""

    uv_areas: UVAreas
    settings: UVSettings

    @property
    def charts(self) -> Charts:
        """Its islands."""
        return self.uv_areas.charts

    @cached_property
    def polygons(self) -> Polygons:
        """The outline of each island."""
        charts, uv_areas = self.charts, self.uv_areas
        is_plain = charts.island_sums(uv_areas.opposed) == 0
        found, uvs = Polygons.none(), charts.surface.uvs
        if is_plain.any():
            uv = charts.per_vertex(uvs[charts.boundary], charts.boundary)
            found = chart_outlines(charts, uv, uv_areas.mirrored).take(np.flatnonzero(is_plain))
        if is_plain.all():
            return found
        found = found.joined(outlines(charts.surface, charts.only(~is_plain).face_islands))
        return found.take(np.argsort(np.argsort(~is_plain, kind="stable")))

    @cached_property
    def rest_areas(self) -> Floats:
        """(count,) in 3D."""
        return self.charts.island_sums(self.charts.areas)

    @cached_property
    def densities(self) -> Floats:
        """(count,) in image heights for a unit of length. A collapsed island has the mean."""
        has_one = ~self.uv_areas.collapsed & (self.rest_areas > 0)
        areas, rest = self.uv_areas.areas * self.charts.aspects * has_one, self.rest_areas * has_one
        return np.sqrt(groups.divide(areas, rest, areas.sum() / (rest.sum() or 1.0) or 1.0))

    @cached_property
    def sizes(self) -> Points:
        """(count,) the width + i height of a tile of each island's image, the longer being 1."""
        return (self.charts.aspects + 1j) / np.maximum(self.charts.aspects, 1)

    @cached_property
    def images(self) -> Ints:
        """(count,) a label for the islands that share an image.

        Objects and materials share one unless the settings part them, or they cover each other.
        """
        charts, surface = self.charts, self.charts.surface
        objects, materials = (charts.per_island(surface.images(k)) for k in ("object", "material"))
        keys = pair_keys(objects, materials, materials.max() + 1)
        _, firsts, layers = np.unique(keys, return_index=True, return_inverse=True)
        if (count := len(firsts)) == 1:
            return np.zeros(charts.count, np.int64)
        pairs, areas = np.vstack([self.overlaps, self.overlaps[:, ::-1]]), self.uv_areas.areas
        covered = np.zeros((count, count))
        islands, others = np.divmod(
            np.unique(pair_keys(pairs[:, 0], layers[pairs[:, 1]], count)), count
        )
        np.add.at(covered, (layers[islands], others), areas[islands])
        totals = groups.sums(layers, areas, count)
        is_covered = covered > MIN_COVERED * totals[:, None]
        given = charts.per_island(surface.images(self.settings.group))[firsts]
        differ, images = (is_covered & is_covered.T) | (given != given[:, None]), np.full(count, -1)
        for layer in np.argsort(-totals, kind="stable"):  # greedy graph colouring
            images[layer] = np.setdiff1d(arange(count), images[differ[layer]])[0]
        return images[layers].astype(np.int64)

    @cached_property
    def gap(self) -> float:
        """Between islands: that of the margin, or the narrowest in the layout if that is wider."""
        gaps = self._neighbours[1]
        found = gaps[gaps > _TOUCHING].min(initial=np.inf)
        return max(2 * self.settings.margin, 3 * UV_CONNECT_LIMIT, found if found < np.inf else 0)

    def main_islands(self, charts: Charts, homes: Ints) -> Ints:
        """For each island of other charts, which of its faces' `homes` (f,) has the most area."""
        keys = pair_keys(charts.triangle_islands, homes[charts.triangle_faces], self.charts.count)
        keys, labels = np.unique(keys, return_inverse=True)
        islands, found = np.divmod(keys, self.charts.count)
        return found[
            groups.argmax(islands, groups.sums(labels, charts.areas, len(keys)), charts.count)
        ]

    def contains(self, polygons: Polygons, homes: Ints) -> Bools:
        """(n,) whether each is within the tile of its home (n,), if that was within one."""
        (low, sizes), (lowest, highest) = polygons.boxes, (each[homes] for each in self._bounds)
        return ((as_real(low) > lowest - 1e-6) & (as_real(low + sizes) < highest + 1e-6)).all(
            axis=1
        )

    def fit(self, new: Arrivals, replaced: Bools, progress: Progress) -> tuple[Transforms, Floats]:
        """Places among the islands that are not `replaced` (count,), and (n,) the scales there.

        An island that finds none stays as it is drawn, and has the scale 0.
        """
        n, centroids = new.polygons.size, new.polygons.centroids
        found = Transforms(self.sizes[new.homes], centroids, np.ones(n, complex), centroids.copy())
        scales, (low, sizes) = np.ones(n), self.polygons.boxes
        is_tiled = np.isfinite(self._bounds[0][:, 0])
        tiles = np.where(is_tiled, tile_corners(low + sizes / 2), np.inf)[new.homes]
        is_obstacle = ~replaced & ((low != 0) | (sizes != 0))
        images, is_placed = self.images[new.homes], np.zeros(n, bool)
        for image, tile, size in dict.fromkeys(zip(images, tiles, found.sizes, strict=True)):
            rows = np.flatnonzero((images == image) & (tiles == tile) & (found.sizes == size))
            earlier = np.flatnonzero(is_placed & (images == image))
            placed = new.polygons.take(earlier)
            placed = placed._replace(points=found.apply(placed.points, earlier[placed.owners]))
            obstacles = is_obstacle & (self.images == image)
            # Where there is no room, an island may go on lying on what it lay on.
            homes = groups.present(new.homes[rows], len(replaced)) & replaced
            below = groups.present(self.overlaps[homes[self.overlaps[:, ::-1]]], len(replaced))
            may_stack = self.settings.stacks != "separate" and not self.settings.make_room
            for avoided in [obstacles, obstacles & ~below][
                : 1 + (may_stack and (below & obstacles).any())
            ]:
                others = self.polygons.take(np.flatnonzero(avoided)).joined(placed)
                factors, places = self._places(new, rows, others, tile, progress)
                if np.abs(factors).min() > FULL_SCALE - 1e-9:
                    break
            found.factors[rows], is_placed[rows] = np.where(factors == 0, 1, factors), True
            found.destinations[rows], scales[rows] = places, np.abs(factors)
        return found, scales

    def _places(
        self, new: Arrivals, rows: Ints, others: Polygons, tile: complex, progress: Progress
    ) -> tuple[Points, Points]:
        """The factors and centroids of these arrivals, of one aspect and tile, or beyond tiles."""
        size, homes = self.sizes[new.homes[rows[0]]], new.homes[rows]
        drawn, movable = new.polygons.take(rows), new.movable[rows]
        (low, sizes), places = drawn.boxes, drawn.centroids
        own, others = drawn.stretched(size), others.stretched(size)
        nearest = self._least_gaps(own, others)
        had = self._own_gaps[homes]
        wanted = _KEPT_GAP * np.where(had > _TOUCHING, np.minimum(had, self.gap), self.gap / 2)
        moves = movable & (~self.contains(drawn, homes) | (nearest < wanted) | new.are_new)
        factors = np.where(~movable & (nearest < 0), 0j, 1)
        if not moves.any():
            return factors, places
        origin, extent = tile, 1 + 1j
        if not np.isfinite(tile):
            corners, reach = as_real(np.append(low, low + sizes)), np.abs(sizes).max()
            origin = complex(*corners.min(axis=0) - reach)
            extent = complex(*corners.max(axis=0) + reach) - origin
        shift, moving = -stretched(np.array(origin), size), np.flatnonzero(moves)
        others = others.joined(own.take(np.flatnonzero(~moves))).transformed(1, shift)
        window = Window(
            complex(stretched(np.array(extent), size)), self.gap, others, new.least_scale
        )
        own, reserved = own.take(moving).transformed(1, shift), None
        if new.reserved is not None and not np.isin(self.overlaps, homes).all(axis=1).any():
            reserved = new.reserved.take(rows[moving]).stretched(size).transformed(1, shift)
        rotations = np.where(
            is_square(own) | (self.settings.rotation == "right_angles"), RIGHT_ANGLES, ANY_ANGLE
        )
        rotations[~new.may_rotate[rows[moving]] | (self.settings.rotation == "none")] = NO_ROTATION
        factors[moving], found = window.fill(own, rotations, reserved, progress)
        places[moving] = stretched(found - shift, 1 / size.real + 1j / size.imag)
        return factors, places

    def _least_gaps(self, own: Polygons, others: Polygons) -> Floats:
        """From each of the first polygons to any other; -inf where it overlaps."""
        (low, sizes), (corners, extents) = own.boxes, others.boxes
        first, last = as_real(low).min(axis=0), as_real(low + sizes).max(axis=0)
        near = (as_real(corners) < last + self.gap) & (
            as_real(corners + extents) > first - self.gap
        )
        both = own.joined(others.take(np.flatnonzero(near.all(axis=1))))
        with suppress(Piled):
            pairs, gaps = gaps_between(both, np.zeros(both.size, np.int64), self.gap)
            return -groups.maxima(pairs.ravel(), -np.repeat(gaps, 2), both.size)[: own.size]
        return np.full(own.size, -np.inf)

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        return tile_bounds(self.polygons, self.settings.margin / 2)

    @cached_property
    def _contacts(self) -> tuple[Ints, Floats]:
        """The pairs (p, 2) of islands with an area that are near each other, and their gaps."""
        solid = np.flatnonzero(~self.uv_areas.collapsed)
        if len(solid) > 1:
            size = self.sizes[self.uv_areas.areas.argmax()]
            reach = max(2 * self.settings.margin, MAX_GAP * min(1.0, 5 / np.sqrt(len(solid))))
            with suppress(Piled):
                polygons = self.polygons.take(solid).stretched(size)
                pairs, gaps = gaps_between(polygons, 0 * solid, reach)
                return solid[pairs], gaps
        return np.empty((0, 2), np.int64), np.empty(0)

    @cached_property
    def overlaps(self) -> Ints:
        """(p, 2) the pairs of islands that lie on each other."""
        pairs, gaps = self._contacts
        return pairs[gaps < 0]

    @cached_property
    def _neighbours(self) -> tuple[Ints, Floats]:
        """The contacts within an image, but for overlaps."""
        pairs, gaps = self._contacts
        kept = (self.images[pairs[:, 0]] == self.images[pairs[:, 1]]) & (gaps >= 0)
        return pairs[kept], gaps[kept]

    @cached_property
    def _own_gaps(self) -> Floats:
        pairs, gaps = self._neighbours
        return -groups.maxima(pairs.ravel(), -np.repeat(gaps, 2), self.charts.count)


class Site(NamedTuple):
    """Where some faces, which are being solved again, stand in a finished layout."""

    layout: FinishedLayout
    homes: Ints  # (f,) the island of the layout whose density, image and tile each face takes
    replaced: Bools  # the layout's islands that give up their places
    least_scale: float = 0.0  # rather than shrink further, they raise `NoRoom`
    is_new: bool = False  # they had no valid UVs, and so have no place to keep

    def fit(self, new: Arrivals, progress: Progress) -> tuple[Transforms, Floats]:
        """`FinishedLayout.fit`, with no more shrinking than would be accepted."""
        progress.begin("Finding room")
        least = FULL_SCALE if self.layout.settings.make_room else self.least_scale
        new = new._replace(least_scale=max(least, new.least_scale))
        return self.layout.fit(new, self.replaced, progress)

    def judged(
        self, transforms: Transforms, scales: Floats, faces: Ints, unrelaxed: int = 0
    ) -> "Fitted":
        """What comes of a fit of islands, with which the faces (f,) are labelled, or -1."""
        if not (is_short := scales < FULL_SCALE - 1e-9).any() and not unrelaxed:
            return Fitted(transforms, True, [])
        if self.layout.settings.make_room:
            # Pack tells islands apart by their UVs, which are still joined along a new cut.
            places = transforms.destinations + 3 * UV_CONNECT_LIMIT * arange(len(scales))
            factors = direction(transforms.factors)
            return Fitted(transforms._replace(factors=factors, destinations=places), False, [])
        if (is_refused := scales < self.least_scale - 1e-9).any():
            raise NoRoom(
                f"there is no room for {counted(int(is_refused.sum()), 'island')} at the right "
                "density. Turn on Make Room to pack all again",
                np.flatnonzero(np.append(is_refused, False)[faces]),
            )
        costs = [f"{counted(unrelaxed, 'island')} relaxed only in part"] * bool(unrelaxed)
        if count := int((is_shrunk := is_short & (scales > 0)).sum()):
            most = 1 - scales[is_shrunk].min()
            costs.append(f"{counted(count, 'island')} shrank by {'up to ' * (count > 1)}{most:.0%}")
        if count := int((scales == 0).sum()):
            costs.append(f"{counted(count, 'island')} came to lie on others")
        warning = (
            f"For lack of room, {', and '.join(costs)}. Make Room would pack all islands again."
        )
        return Fitted(transforms, True, [warning])


class Fitted(NamedTuple):
    """The places of some arrivals."""

    transforms: Transforms
    has_room: bool  # if not, they have their full size, and the whole layout is to be packed
    warnings: list[str]
