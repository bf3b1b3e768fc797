"""The nesting problem: the largest common scale at which polygons fit into equal tiles."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry.plane import Points, as_real
from .contacts import Piled, gaps_between
from .polygons import Polygons

# How many equally spaced rotations a polygon may take.
ANY_ANGLE, RIGHT_ANGLES, NO_ROTATION = 0, 4, 1


class Poses(NamedTuple):
    """Where n polygons are: each point p is at `scale` × rotation × p + position, in its tile."""

    scale: float
    rotations: Points  # (n,) of length 1
    positions: Points  # (n,) from the tile's lower left corner
    tiles: Ints  # (n,)

    @classmethod
    def blank(cls, scale: float, count: int) -> "Poses":
        """To be filled in."""
        return cls(scale, np.ones(count, complex), np.zeros(count, complex), 0 * arange(count))

    def take(self, polygons: Ints) -> "Poses":
        """Of these polygons."""
        return Poses._make([self.scale, *(each[polygons] for each in self[1:])])

    def joined(self, other: "Poses") -> "Poses":
        """These, and then others at the same scale."""
        return Poses._make([self.scale, *map(np.append, self[1:], other[1:])])


class Obstacles(NamedTuple):
    """o polygons that do not move: each point p is at p + position, or `scale` × p + position."""

    polygons: Polygons
    positions: Points  # (o,)
    tiles: Ints  # (o,) an island that reaches into several tiles is listed for each
    scaled: Bools  # (o,) which grow with the scale, as an island with one pin does

    def at(self, scale: float) -> Polygons:
        """The polygons, in their tiles' coordinates."""
        if not len(self.tiles):
            return self.polygons
        return self.polygons.transformed(np.where(self.scaled, scale, 1.0), self.positions)

    def take(self, kept: Ints) -> "Obstacles":
        """These alone."""
        return Obstacles._make([self.polygons.take(kept), *(each[kept] for each in self[1:])])

    def joined(self, other: "Obstacles") -> "Obstacles":
        """These, and then the others."""
        arrays = map(np.append, self[1:], other[1:])
        return Obstacles._make([self.polygons.joined(other.polygons), *arrays])


@dataclass(frozen=True, kw_only=True)
class Nesting:
    """Lengths are isotropic, in units of a tile's longer side."""

    polygons: Polygons  # n, each with its centroid at the origin
    rotations: Ints  # (n,) `ANY_ANGLE`, `RIGHT_ANGLES` or `NO_ROTATION`
    obstacles: Obstacles
    size: complex  # a tile's width + i height
    tiles: int
    margin: float  # around each polygon
    max_scale: float = np.inf

    @property
    def count(self) -> int:
        """How many polygons there are to place."""
        return self.polygons.size

    @property
    def capacity(self) -> float:
        """The area of all tiles."""
        return self.tiles * self.size.real * self.size.imag

    @property
    def has_room(self) -> bool:
        """Whether the margins alone leave any."""
        is_wide = min(self.size.real, self.size.imag) > 2 * self.margin
        return is_wide and self.capacity > 4 * self.count * self.margin**2

    def within(self, corner: complex, size: complex) -> "Nesting":
        """In a rectangle of each tile, from whose corner the positions are then measured."""
        obstacles = self.obstacles._replace(positions=self.obstacles.positions - corner)
        if len(obstacles.tiles):
            low, sizes = obstacles.at(self.max_scale).boxes
            beyond = np.column_stack([as_real(low - size), as_real(-low - sizes)]).max(axis=1)
            obstacles = obstacles.take(np.flatnonzero(beyond < 2 * self.margin))
        return replace(self, obstacles=obstacles, size=size)

    def dilated_areas(self, scale: float) -> Floats:
        """(n,) the polygons' areas with their margins, by Steiner's formula."""
        areas, perimeters = self._measures
        return (areas * scale + perimeters * self.margin) * scale + np.pi * self.margin**2

    @property
    def filling_scale(self) -> float:
        """The scale at which the `dilated_areas` add up to the capacity."""
        area, perimeter = (each.sum() for each in self._measures)
        b, c = perimeter * self.margin, self.capacity - self.count * np.pi * self.margin**2
        return float(2 * c / (b + np.sqrt(b * b + 4 * area * c))) if perimeter else np.inf

    def are_apart(self, poses: Poses, gap: float) -> bool:
        """Whether each polygon is this far from the others, and from the obstacles."""
        placed = self.polygons.transformed(poses.scale * poses.rotations, poses.positions)
        with suppress(Piled):
            layers = np.append(poses.tiles, self.obstacles.tiles)
            pairs, gaps = gaps_between(placed.joined(self.obstacles.at(poses.scale)), layers, gap)
            return not (pairs[gaps < gap, 0] < self.count).any()
        return False

    def simplified(self, tolerance: float, scale: float) -> "Nesting":
        """With polygons that are within this distance of the exact ones, at about this scale."""
        obstacles = self.obstacles
        limits = tolerance / np.where(obstacles.scaled, scale, 1.0)
        obstacles = obstacles._replace(polygons=obstacles.polygons.simplified(limits))
        polygons = self.polygons.simplified(tolerance / scale)
        return replace(self, polygons=polygons, obstacles=obstacles)

    def only(self, polygons: Ints) -> "Nesting":
        """With just these polygons to place."""
        kept = self.polygons.take(polygons)
        return replace(self, polygons=kept, rotations=self.rotations[polygons])

    def around(self, polygons: Polygons, poses: Poses) -> "Nesting":
        """With these posed polygons as obstacles too."""
        rotated, scaled = polygons.transformed(poses.rotations), np.ones(polygons.size, bool)
        placed = Obstacles(rotated, poses.positions, poses.tiles, scaled)
        return replace(self, obstacles=self.obstacles.joined(placed))

    @cached_property
    def _measures(self) -> tuple[Floats, Floats]:
        return np.abs(self.polygons.areas), self.polygons.perimeters
