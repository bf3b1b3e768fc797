"""Fit Clothes, Push Out, and Map Volume's part outside its mesh. Each works on whole meshes."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, arange
from ...defaults import DEFAULT_LOOSENESS
from ...errors import UserError
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import element_edges
from ...runtime.progress import Progress, SilentProgress
from ..posing.space import transform
from ..proxy.soup import weld
from ..surface.tearing import TearTest
from .outfit import BodySkin, Outfit, is_worn
from .worn import WornMesh

# The halves of a mirrored garment are averaged, if that moves none by this fraction of the body.
MAX_ASYMMETRY = 0.03


class FittedShape(NamedTuple):
    """All garments on one shape of the body."""

    offsets: list[Floats]  # for each, (n, 3) in its own space
    crossing: int  # how many triangles cross the body, or are in it
    poking: int  # how many of those were clear before


def fit_clothes(
    body: WornMesh,
    garments: list[WornMesh],
    shapes: list[WornMesh],
    looseness: float,
    progress: Progress,
    clearance: float | None = None,
) -> list[FittedShape]:
    """Fit the garments to each of the body's `shapes`, with at least any `clearance`."""
    progress.begin("Preparing the cloth")
    skin, rest = BodySkin(body), body.whole()
    for each in garments:
        if not is_worn(skin, each.whole()):
            raise UserError(f'"{each.name}" is not on "{body.name}": put it there, or deselect it')
    outfit = Outfit(skin, garments, looseness, progress)
    tests = [TearTest(rest, body.whole_triangles(), g.whole(), g.triangles) for g in garments]
    before, found = outfit.crossing(rest, [each.whole() for each in garments]), []
    progress.begin("Fitting")
    for shape in shapes:
        whole, inner = shape.whole(), progress if len(shapes) == 1 else SilentProgress(progress)
        fitted, moved = outfit.fit(whole, inner, clearance=clearance), []
        for garment, test, (points, _) in zip(garments, tests, fitted, strict=True):
            moved.append(garment.moved_to(points))
            _require_symmetric(moved[-1].whole() - points, skin.size, garment.name, shape.name)
            test.require_whole(whole, moved[-1].whole(), garment.name, shape.name)
        after = outfit.crossing(whole, [each.whole() for each in moved])
        offsets = [new.points - old.points for new, old in zip(moved, garments, strict=True)]
        found.append(FittedShape(offsets, int(after.sum()), int((after & ~before).sum())))
        progress.report(len(found) / len(shapes))
    return found


def with_closed_seams(mesh: WornMesh, points: Floats, size: float, shape_name: str) -> Floats:
    """(k n, 3) shapes of a mesh in the world, with its Mirror modifiers' seams on their planes."""
    if not mesh.space.mirrors:
        return points
    vertices = arange(len(points)) % len(mesh.points)
    own = mesh.space.project_to_planes(vertices, transform(np.linalg.inv(mesh.to_world), points))
    closed = transform(mesh.to_world, own)
    _require_symmetric(closed - points, size, mesh.name, shape_name)
    return closed


def _require_symmetric(corrections: Floats, size: float, name: str, shape_name: str) -> None:
    if np.abs(corrections).max() > MAX_ASYMMETRY * size:
        raise UserError(
            f'"{shape_name}" is not symmetric about the Mirror modifier of "{name}", so nothing '
            "was changed. Apply that modifier"
        )


class WornPieces(NamedTuple):
    """Where the pieces of a mesh that are outside the body go, in the world."""

    is_worn: Bools  # (n,)
    points: Floats  # (n, 3)
    linear: Floats  # (n, 3, 3) takes a shape key's offsets along

    def replacing(self, rest: Floats, others: Floats) -> Floats:
        """`others`, with these pieces put in. Both are the vertices, then each key's: (k n, 3)."""
        keys = rest.reshape(-1, len(self.points), 3)
        moved = self.points + np.einsum("nij,knj->kni", self.linear, keys - keys[0])
        return np.where(self.is_worn[:, None], moved, others.reshape(moved.shape)).reshape(-1, 3)


def carry_outside(
    body: WornMesh, posed: Floats, meshes: list[WornMesh | None], progress: Progress
) -> list[WornPieces | None]:
    """For each mesh, the pieces that the body wears, if it has any.

    A connected piece is worn if it has faces, and lies mostly outside the body.
    """
    skin, found = BodySkin(body), list[WornPieces | None]([None] * len(meshes))
    given = {k: each for k, each in enumerate(meshes) if each is not None}
    masks = {k: mask for k, each in given.items() if (mask := _worn_pieces(skin, each)).any()}
    if not masks:
        return found
    progress.begin("Fitting what is outside")
    garments = [
        given[k]._replace(triangles=given[k].triangles[mask[given[k].triangles[:, 0]]])
        for k, mask in masks.items()
    ]
    outfit = Outfit(skin, garments, DEFAULT_LOOSENESS, progress)
    fitted = outfit.fit(posed, progress, scales_rigid_parts=True)
    for (k, mask), (points, linear) in zip(masks.items(), fitted, strict=True):
        found[k] = WornPieces(mask, points[: len(mask)], linear[: len(mask)])
    return found


def _worn_pieces(skin: BodySkin, mesh: WornMesh) -> Bools:
    count = len(mesh.points)
    points = mesh.whole()[:count]
    if not len(mesh.triangles) or not np.ptp(points, axis=0).any() or not is_worn(skin, points):
        return np.zeros(count, bool)
    welded = weld(points)[1]
    pieces = components_of_edges(count, element_edges(welded[mesh.triangles]))[welded]
    shares = groups.means(pieces, 1.0 * skin.surface.is_outside(skin.to_unit(points)), count)
    return ((shares > 0.5) & groups.present(pieces[mesh.triangles[:, 0]], count))[pieces]
