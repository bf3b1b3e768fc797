"""Packing the pieces of one image into some UDIM tiles: to a `Nesting`, and back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints, arange
from ...geometry.hashing import first_equal
from ...geometry.plane import Points, as_real, stretched
from ...runtime.progress import Progress
from ..settings import UVSettings
from . import anchors, orientation
from .effort import EFFORTS, Effort
from .pieces import Pieces, Role, Transforms
from .polygons import Polygons
from .problem import ANY_ANGLE, NO_ROTATION, RIGHT_ANGLES, Nesting, Obstacles, Poses
from .search import nest, nest_unless_kept
from .tiles import tile_corners
from .together import nest_together

# The margins of a row of islands may take this fraction of it, so that many do not shrink to
# nothing.
MAX_MARGIN_FRACTION = 0.6
# Rather than shrink all islands by this factor, one with a pin may cross a border or a neighbour.
MIN_ANCHORED_SCALE = 0.2
# Rounding to float32 changes a layout's scale by less than this fraction.
SAME_SCALE = 1e-5


class PackedImage(NamedTuple):
    """The layout of one image."""

    transforms: Transforms
    scale: float
    tiles: int  # in use
    covered: float  # the area of the pieces in them
    margin: float
    is_clear: bool  # whether it avoids what had to stay


@dataclass(frozen=True)
class Image:
    """At least one of the pieces is free or anchored."""

    pieces: Pieces
    corners: Points  # (t,) the lower left corner of each tile, in UV coordinates
    settings: UVSettings
    resumes: bool  # whether the pieces' current places are worth starting from
    keeps: bool  # whether they stay, if they meet the settings and are not clearly bettered

    @cached_property
    def size(self) -> complex:
        """A tile's width + i height, the longer being 1. Its aspect is that of most of the area."""
        pieces, moving = self.pieces, self.pieces.roles <= Role.ANCHORED
        aspects, labels = np.unique(pieces.aspects[moving], return_inverse=True)
        aspect = aspects[np.argmax(np.bincount(labels, pieces.areas[moving]))]
        return complex(aspect, 1) / max(aspect, 1)

    def packed(
        self, max_scale: float, progress: Progress, effort: Effort | None = None
    ) -> PackedImage:
        """At the largest scale up to `max_scale`. With no room, over what had to stay."""
        margin = min(self.settings.margin, MAX_MARGIN_FRACTION / 2 * self._spacing)
        nesting, is_clear = self._nesting(margin, max_scale)
        poses = Poses(nesting.max_scale, np.empty(0, complex), np.empty(0, complex), arange(0))

        def show(poses: Poses) -> None:
            tiles, covered = self._covered(poses)
            progress.coverage = covered / tiles

        effort = effort or EFFORTS[self.settings.effort]
        corner, size = (complex(stretched(np.array(k), self.size)) for k in self.settings.region)
        nesting = nesting.within(corner, size) if self.settings.has_region else nesting
        is_plain = not self.settings.has_region and self.pieces.families is None
        while nesting.count:
            start = self._start(nesting) if self.resumes and is_plain else None
            if self.keeps and is_plain and (current := self._current(nesting, margin)):
                poses = nest_unless_kept(nesting, effort, progress, show, current, start)
                break
            if self.pieces.families is None:
                found = nest(nesting, effort, progress, show, start)
            else:
                found = nest_together(nesting, *self._kinship(), effort, progress)
            if found:
                poses = found._replace(positions=found.positions + corner)
                break
            if len(nesting.obstacles.tiles):
                nesting = replace(nesting, obstacles=nesting.obstacles.take(arange(0)))
                is_clear = False
            else:
                nesting, margin = replace(nesting, margin=nesting.margin / 2), margin / 2
        return PackedImage(
            self._transforms(poses), poses.scale, *self._covered(poses), margin, is_clear
        )

    @property
    def _spacing(self) -> float:
        """The side of the square that each free piece would have, in a full grid."""
        count = max(1.0, len(self._free) / len(self.corners))
        region = self.settings.region[1]
        width, height = self.size.real * region.real, self.size.imag * region.imag
        return min(np.sqrt(width * height / count), width, height)

    def _kinship(self) -> tuple[Ints, Ints, Points]:
        """The free pieces' families, pairs and turns, the last from their `_rotations`."""
        free, bases = self.pieces.take(self._free), self._rotations[1]
        assert free.families is not None and free.pairs is not None and free.turns is not None
        turns = free.turns * (bases * bases[first_equal(free.pairs)]).conj()
        return free.families, free.pairs, turns

    @cached_property
    def _free(self) -> Ints:
        return np.flatnonzero(self.pieces.roles == Role.FREE)

    @cached_property
    def _polygons(self) -> Polygons:
        return self.pieces.polygons.stretched(self.size)

    @cached_property
    def _pivots(self) -> Points:
        pieces = self.pieces
        return np.where(pieces.roles == Role.ANCHORED, pieces.anchors, pieces.polygons.centroids)

    @cached_property
    def _centred(self) -> Polygons:
        return self._polygons.transformed(1, -stretched(self._pivots, self.size))

    @cached_property
    def _rotations(self) -> tuple[Ints, Points]:
        """How many rotations each free piece may take, and the one from which they are counted."""
        pieces, settings, free = self.pieces, self.settings, self._free
        # A rotation in an image of another aspect would shear the piece in its own.
        may_rotate = pieces.may_rotate & np.isclose(pieces.aspects, self.size.real / self.size.imag)
        counts = np.where(
            may_rotate[free] & (settings.rotation != "none"), RIGHT_ANGLES, NO_ROTATION
        )
        bases = np.ones(len(free), complex)
        if settings.rotation == "any" and (counts != NO_ROTATION).any():
            polygons = self._centred.take(free)
            is_aligned = orientation.is_square(polygons) | orientation.is_symmetric(polygons)
            any_angle = (counts != NO_ROTATION) & ~is_aligned
            bases = np.where(any_angle, orientation.least_box_rotations(polygons), 1)
            counts = np.where(any_angle & (settings.pack_shape != "box"), ANY_ANGLE, counts)
        return counts.astype(np.int64), bases

    def _nesting(self, margin: float, max_scale: float) -> tuple[Nesting, bool]:
        """The problem, and whether the anchored pieces are clear at its largest scale."""
        roles, (counts, bases) = self.pieces.roles, self._rotations
        polygons = self._centred.take(self._free).transformed(bases)
        if self.settings.pack_shape == "box" and polygons.size:
            polygons = polygons.as_boxes()
        # Rounding to float32 must not narrow a gap, nor put a point on the tile's edge.
        rounding = float(np.spacing(np.float32(np.abs(self.corners).max() + 1)))
        margin = margin + rounding if len(roles) > 1 else max(margin, rounding)
        moving = self._centred.take(np.flatnonzero(roles <= Role.ANCHORED))
        extent = moving.extents.max()
        max_scale, is_clear = min(max_scale, 2 / extent if extent else 1.0), True
        fixed = self._obstacles(roles >= Role.PINNED, self.corners)
        if (roles == Role.ANCHORED).any():
            homes = np.unique(tile_corners(self.pieces.anchors[roles == Role.ANCHORED]))
            anchored = self._obstacles(roles == Role.ANCHORED, homes)
            limit = anchors.largest_scale(
                anchored, self._obstacles(roles >= Role.PINNED, homes), self.size, margin, max_scale
            )
            alone = 1 / np.abs(moving.boxes.sizes / abs(self.size)).max() if extent else 1.0
            is_clear = limit > MIN_ANCHORED_SCALE * min(max_scale, alone / np.sqrt(moving.size))
            max_scale = limit if is_clear else min(max_scale, alone)
            fixed = fixed.joined(self._obstacles(roles == Role.ANCHORED, self.corners))
        nesting = Nesting(
            polygons=polygons,
            rotations=counts,
            obstacles=fixed,
            size=self.size,
            tiles=len(self.corners),
            margin=margin,
            max_scale=max_scale,
        )
        return nesting, is_clear

    def _obstacles(self, which: Bools, corners: Points) -> Obstacles:
        """These pieces (n,), once for each of these tiles that they reach, or are anchored in."""
        pieces = np.flatnonzero(which)
        scaled = self.pieces.roles[pieces] == Role.ANCHORED
        low, sizes = (each[pieces] for each in self._boxes)
        low = np.where(scaled, tile_corners(self._pivots[pieces]) + 0.5 + 0.5j, low)
        sizes = sizes * ~scaled
        below, above = low[:, None] - corners, (low + sizes)[:, None] - corners
        reaches = np.maximum(below.real, below.imag) < 1
        reaches &= np.minimum(above.real, above.imag) > 0
        rows, tiles = np.nonzero(reaches)
        positions = stretched(self._pivots[pieces[rows]] - corners[tiles], self.size)
        return Obstacles(
            self._centred.take(pieces[rows]), positions, tiles.astype(np.int64), scaled[rows]
        )

    @cached_property
    def _boxes(self) -> tuple[Points, Points]:
        return self.pieces.polygons.boxes

    def _places(self, nesting: Nesting, inset: complex) -> Poses | None:
        """The free pieces as they are, if each is so far inside a tile, along u and v."""
        low, sizes = (each[self._free] for each in self._boxes)
        homes, order = tile_corners(low + sizes / 2), np.argsort(self.corners)
        tiles = order[np.searchsorted(self.corners[order], homes).clip(max=len(order) - 1)]
        below, above = low - self.corners[tiles], low + sizes - self.corners[tiles]
        if as_real(np.append(below, 1 + 1j - above) - inset).min() < 0:
            return None
        rotations = self._rotations[1].conj()
        positions = stretched(self._pivots[self._free] - self.corners[tiles], self.size)
        return Poses(min(1.0, nesting.max_scale), rotations, positions, tiles.astype(np.int64))

    def _start(self, nesting: Nesting) -> Poses | None:
        """Their places, if a search can go on from there."""
        is_allowed = (self._rotations[1][nesting.rotations != ANY_ANGLE] == 1).all()
        return self._places(nesting, -1e-3 - 1e-3j) if is_allowed else None

    def _current(self, nesting: Nesting, margin: float) -> Poses | None:
        """Their places, if those meet the settings, and skip no tile."""
        poses = self._places(nesting, margin * complex(1 / self.size.real, 1 / self.size.imag))
        if poses is None or poses.scale < 1 - SAME_SCALE:
            return None
        used = np.union1d(poses.tiles, nesting.obstacles.tiles)
        if self.settings.pack_shape == "box":
            boxes = self._centred.take(self._free).as_boxes()
            nesting = replace(nesting, polygons=boxes.transformed(self._rotations[1]))
        if poses.tiles.max() not in used[used == arange(len(used))]:
            return None
        scale = nesting.max_scale if nesting.max_scale < 1 + SAME_SCALE else 1.0
        is_apart = nesting.are_apart(poses._replace(scale=1.0), 2 * margin)
        return poses._replace(scale=scale) if is_apart else None

    def _covered(self, poses: Poses) -> tuple[int, float]:
        """How many tiles hold pieces, and the area of those."""
        pieces, homes = self.pieces, tile_corners(self._pivots)
        homes[self._free] = self.corners[poses.tiles]
        counted = pieces.roles <= Role.ANCHORED
        counted |= np.isin(homes, self.corners) & (pieces.roles == Role.PINNED)
        factors = np.where(pieces.roles <= Role.ANCHORED, poses.scale**2, 1.0)
        return len(np.unique(homes[counted])), float((pieces.areas * factors)[counted].sum())

    def _transforms(self, poses: Poses) -> Transforms:
        factors = np.where(self.pieces.roles <= Role.ANCHORED, poses.scale, 1 + 0j)
        factors[self._free] *= poses.rotations * self._rotations[1]
        destinations = self._pivots.copy()
        inverse = complex(1 / self.size.real, 1 / self.size.imag)
        destinations[self._free] = stretched(poses.positions, inverse) + self.corners[poses.tiles]
        return Transforms(np.full(len(factors), self.size), self._pivots, factors, destinations)
