"""What is given to the packer, and the transforms that it returns, all in UV coordinates."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Indices, Ints
from ...geometry.plane import Points, stretched
from ..islands.surface import Surface
from .outlines import unselected_outlines
from .polygons import Polygons


class Role(IntEnum):
    """What the packer may do with a piece."""

    FREE = 0
    ANCHORED = 1  # scale it about its one pin
    PINNED = 2  # nothing; and the free pieces take its texel density
    OBSTACLE = 3  # nothing


@dataclass(frozen=True, kw_only=True)
class Pieces:
    """n islands, or stacks of them that move as one."""

    polygons: Polygons
    roles: Ints
    anchors: Points  # the pin of each anchored piece
    may_rotate: Bools
    areas: Floats  # what each covers of the image
    densities: Floats  # its UV length for each unit of length, in image heights; 0 if it has none
    aspects: Floats  # of its image
    images: Ints
    # Under `UVSettings.together`: a label for those that lie side by side, one for each two mirror
    # images, and the rotation that makes a piece the other's reflection in a vertical axis.
    families: Ints | None = None
    pairs: Ints | None = None
    turns: Points | None = None

    def _arrays(self) -> dict[str, np.ndarray]:
        arrays = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "polygons"}
        return {name: values for name, values in arrays.items() if values is not None}

    def take(self, kept: Indices) -> "Pieces":
        """These alone."""
        arrays = {name: values.take(kept) for name, values in self._arrays().items()}
        return Pieces(polygons=self.polygons.take(kept), **arrays)

    def among_shown(self, surface: Surface, group: str) -> "Pieces":
        """These, and then the surface's unselected but shown islands as obstacles."""
        if surface.shown is None:
            return self
        polygons, faces = unselected_outlines(surface, surface.shown & ~surface.selected)
        arrays = {name: np.pad(values, (0, len(faces))) for name, values in self._arrays().items()}
        arrays["roles"][len(self.roles) :] = Role.OBSTACLE
        arrays["images"][len(self.roles) :] = surface.images(group)[faces]
        return Pieces(polygons=self.polygons.joined(polygons), **arrays)

    def density(self, among: Bools) -> float:
        """The mean density of some pieces (n,); 0 if none has one."""
        among = among & (self.densities > 0)
        areas = self.areas[among] * self.aspects[among]
        rest = (areas / self.densities[among] ** 2).sum()
        return float(np.sqrt(areas.sum() / rest)) if rest else 0.0


class Transforms(NamedTuple):
    """A similarity for each of n pieces. It acts where the image's pixels are square."""

    sizes: Points  # the image's width + i height there
    pivots: Points  # in UV coordinates
    factors: Points
    destinations: Points  # of the pivots

    @classmethod
    def identity(cls, count: int) -> "Transforms":
        """Those that move nothing."""
        zeros, ones = np.zeros(count, complex), np.ones(count, complex)
        return cls(ones * (1 + 1j), zeros, ones, zeros.copy())

    def apply(self, points: Points, pieces: Indices) -> Points:
        """Points (k,), each under the transform of its piece (k,)."""
        inverse = 1 / self.sizes.real + 1j / self.sizes.imag
        local = stretched(points - self.pivots[pieces], self.sizes[pieces]) * self.factors[pieces]
        return stretched(local, inverse[pieces]) + self.destinations[pieces]
