"""Garments on a body: from their meshes to one piece of cloth, and back."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange, cumsum
from ...errors import UserError
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import distinct_rows, element_edges
from ...geometry.measures import normals
from ...geometry.surfaces import crossing_triangles
from ...runtime.progress import Progress
from ..contact.closest import ON_SURFACE, SkinSurface
from ..proxy.soup import outward_triangles, weld
from ..surface.rigid_parts import RIGID, rigid_parts
from .fit import ClothFit, Fabric
from .subdivision import LimitPositions
from .worn import WornMesh

# Lengths are fractions of the body's size. A part this small is rigid even if flat, as a button is.
BUTTON = 0.04
# A mesh that is nowhere this close to the body is not worn by it.
MAX_DISTANCE = 0.15
# A smaller move is rounding error.
STILL = 1e-7


class FittedMesh(NamedTuple):
    """A garment on a new shape, in the world."""

    points: Floats  # (N, 3)
    linear: Floats  # (N, 3, 3) how its surroundings are turned and scaled


class BodySkin:
    """A body's surface: welded, facing outwards, and moved and scaled to a size of 1."""

    def __init__(self, body: WornMesh) -> None:
        self._limit = LimitPositions(body)
        points = self._limit(body.whole())
        self.centre, self.size = points.mean(axis=0), float(np.ptp(points, axis=0).max())
        triangles = body.whole_triangles()
        triangles = triangles[np.linalg.norm(normals(points, triangles), axis=1) > 0]
        if len(triangles):
            self._kept, welded = weld(points)
            triangles = _distinct(welded[triangles])
        if not len(triangles):
            raise UserError(f'"{body.name}" has no faces with any area: select the body last')
        points = self.to_unit(points[self._kept])
        self.surface = SkinSurface(points, outward_triangles(points, triangles))

    def to_unit(self, points: Floats) -> Floats:
        """(k, 3) points of the world, in the skin's frame."""
        return (points - self.centre) / self.size

    def shaped(self, whole: Floats) -> Floats:
        """The surface's points, when the body's (N, 3) vertices are here in the world."""
        return self.to_unit(self._limit(whole)[self._kept])

    def scale_of(self, shape: Floats) -> float:
        """How much larger these points are as a whole, and negative for a mirror image.

        The median over distant pairs, so exactly 1 if only a part of the body changes.
        """
        rest, triangles = self.surface.points, self.surface.triangles
        others = np.random.default_rng(0).permutation(len(rest))
        before, after = (np.linalg.norm(each - each[others], axis=1) for each in (rest, shape))
        scale = float(np.median(after[before > 0] / before[before > 0])) if before.any() else 1.0
        volumes = [
            (normals(each, triangles) * (each[triangles[:, 0]] - each.mean(axis=0))).sum()
            for each in (rest, shape)
        ]
        # The volume of a sheet, such as a face, has no sign to speak of.
        is_solid = volumes[0] > 0.01 * np.linalg.norm(normals(rest, triangles), axis=1).sum()
        return -scale if is_solid and volumes[1] < -0.2 * scale**3 * volumes[0] else scale


class Outfit:
    """Garments that are fitted together, to any number of shapes."""

    def __init__(
        self, skin: BodySkin, garments: list[WornMesh], looseness: float, progress: Progress
    ) -> None:
        """Every garment has faces. `looseness` is from 0 to 1."""
        self._skin, self._wholes = skin, [each.whole() for each in garments]
        self._limits = [LimitPositions(each) for each in garments]
        self._starts = cumsum([0] + [len(each) for each in self._wholes])
        points = self._surface(self._wholes)
        self._first, self._welded = weld(points)
        self._rest = rest = points[self._first]
        faces = (g.whole_triangles() + k for g, k in zip(garments, self._starts, strict=False))
        self._triangles = triangles = _distinct(self._welded[np.vstack(list(faces))])
        if not len(triangles):
            raise UserError(f'"{garments[0].name}" has no faces with any area: deselect it')

        painted = np.concatenate([_painted(each) for each in garments])
        painted = groups.maxima(self._welded, painted, len(rest))
        automatic = np.repeat([each.has_rigid_parts for each in garments], np.diff(self._starts))
        parts = _rigid_regions(skin.surface, rest, triangles, painted, automatic[self._first])
        fabric = Fabric.of(looseness)
        self._cloth = ClothFit(skin.surface, rest, triangles, painted, parts, fabric, progress)

    def fit(
        self,
        body: Floats,
        progress: Progress,
        *,
        clearance: float | None = None,
        scales_rigid_parts: bool = False,
    ) -> list[FittedMesh]:
        """The garments, when the body's (N, 3) vertices are here in the world."""
        skin, shape = self._skin, self._skin.shaped(body)
        if not (scale := skin.scale_of(shape)):
            raise UserError("The new shape has its vertices in one place: check its scale")
        clearance = None if clearance is None else clearance / skin.size
        part_scale = 1.0 if scales_rigid_parts else 1 / abs(scale)
        points, rotations = self._cloth.fit(shape / scale, progress, clearance, part_scale)
        moves = scale * points - self._rest
        moves *= skin.size * (np.abs(moves).max(axis=1, keepdims=True) > STILL)
        own = np.split(self._welded, self._starts[1:-1])
        return [
            FittedMesh(whole + limit.inverse(moves[each]), scale * rotations[each])
            for whole, limit, each in zip(self._wholes, self._limits, own, strict=True)
        ]

    def crossing(self, body: Floats, garments: list[Floats]) -> Bools:
        """Which triangles of the cloth cross the body or are in it, with all at these vertices."""
        cloth, skin = self._surface(garments)[self._first], self._skin.shaped(body)
        triangles = np.vstack([self._triangles, self._skin.surface.triangles + len(cloth)])
        count = len(self._triangles)
        among = arange(len(triangles)) < count
        pairs = np.sort(crossing_triangles(np.vstack([cloth, skin]), triangles, among))
        surface = SkinSurface(skin, self._skin.surface.triangles, self._skin.surface)
        is_under = surface.closest(cloth).heights(cloth) < -ON_SURFACE
        crosses = groups.present(pairs[pairs[:, 1] >= count, 0], count)
        return crosses | is_under[self._triangles].all(axis=1)

    def _surface(self, garments: list[Floats]) -> Floats:
        pairs = zip(self._limits, garments, strict=True)
        return self._skin.to_unit(np.vstack([limit(each) for limit, each in pairs]))


def is_worn(skin: BodySkin, points: Floats) -> bool:
    """Whether any of these (k, 3) points of the world is near the body."""
    points = skin.to_unit(points)
    distances = np.linalg.norm(points - skin.surface.closest(points).points, axis=1)
    return bool(distances.min() < MAX_DISTANCE)


def _distinct(triangles: Ints) -> Ints:
    """Without those that repeat a vertex, and with one side of two-sided faces."""
    corners = np.sort(triangles)
    first = np.sort(distinct_rows(corners)[0])
    return triangles[first[(np.diff(corners[first]) > 0).all(axis=1)]]


def _painted(mesh: WornMesh) -> Floats:
    own = np.zeros(len(mesh.points)) if mesh.stiffness is None else np.clip(mesh.stiffness, 0, 1)
    return mesh.space.mirror_values(own)


def _rigid_regions(
    skin: SkinSurface, rest: Floats, triangles: Ints, painted: Floats, automatic: Bools
) -> Ints:
    """(n,) as `rigid_parts`, and also for regions of a larger part that are painted rigid."""
    both = np.vstack([rest, skin.points]), np.vstack([triangles, skin.triangles + len(rest)])
    padding = 0, len(skin.points)
    parts = rigid_parts(*both, np.pad(painted, padding), np.pad(automatic, padding), BUTTON)
    is_rigid = (parts[: len(rest)] >= 0) | (painted >= RIGID)
    edges = element_edges(triangles)
    regions = components_of_edges(len(rest), edges[is_rigid[edges].all(axis=1)])
    return np.where(is_rigid, regions, -1)
